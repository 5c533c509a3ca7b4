"""The transform of a customer's time at one point of a chain, in floats.

The clock's variable t is z in slots, and s otherwise. Each function gives the transform less 1.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qnumerics.chains.blocks import Blocks
from qnumerics.chains.convergence import Convergence
from qnumerics.chains.rows import StateRow
from qnumerics.chains.setting import ChainSolution
from qnumerics.chains.uniformisation import AbsorbingChain
from qnumerics.points.precise import NoValue
from qnumerics.precision import lazy

_MOST_WORK = 3e7
_NEGLECTED_MASS = 1e-40
# A series that lasts so many times the capacity falls too slowly for a wide circle to help.
_LONG_SERIES = 16


class Journey:
    """The time in the pool, and any service that is added to it."""

    def __init__(self, solution: ChainSolution, name: str, in_slots: bool) -> None:
        formulas, self._in_slots = solution.points.in_floats, in_slots
        self._wait: _ThroughPlaces | _ThroughStages = (
            _ThroughPlaces(solution, name, formulas)
            if isinstance(solution, Blocks)
            else _ThroughStages(solution, name, formulas)
        )
        self._plus = getattr(formulas, f"{name}_plus", None)
        self._is_timed = hasattr(formulas, f"{name}_timed")

        def laws(t: Any) -> list[Any]:
            """The transforms of general times. The exponential ones are left to `converges`."""
            precise = solution.points.precisely()
            found = [] if self._plus is None else [getattr(precise, f"{name}_plus")(t)]
            for part in ("spans", "steps") if self._is_timed else ():
                found += getattr(precise, f"{name}_{part}")(t)
            return found

        self.convergence = Convergence(laws, in_slots)

    def less_one(self, t: Any) -> Any:
        """For an array of the clock's values."""
        if self._plus is None:
            return self._wait(t)
        return (service := self._plus(t)) * self._wait(t) + (service - 1)

    def clock(self, tilts: Any) -> Any:
        """Its values at which the transform is E[exp(tilt T)]."""
        return np.exp(tilts) if self._in_slots else -tilts

    def tilted(self, tilts: Any) -> Any:
        """E[exp(tilt T)] - 1, or inf where that diverges, for tilts within the laws' reach."""
        t = self.clock(tilts)
        return np.where(self._wait.converges(t), self.less_one(t).real, np.inf)

    @lazy
    def phase_type(self) -> AbsorbingChain | None:
        """The same time as a chain of its own, under a slot or rates rule with no service added."""
        if self._plus is not None or self._is_timed or isinstance(self._wait, _ThroughStages):
            return None
        return self._wait.phase_type(self._in_slots)


class _ThroughStages:
    """A birth-death rule: each place takes an exponential time."""

    def __init__(self, solution: ChainSolution, name: str, formulas: Any) -> None:
        self._places, self._speed = solution.table(name), getattr(formulas, f"{name}_speed")
        dense = self._places.dense[:, 0]
        self._later = np.cumsum(dense[:1:-1])[::-1]

    def converges(self, s: Any) -> Any:
        """A geometric number of places takes an exponential time."""
        return -s < self._speed * (1 - sum(each.ratio.item() for each in self._places.tails))

    def __call__(self, s: Any) -> Any:
        """By the pgf of the tail probabilities, which has no 1 to take off."""
        z, total = self._speed / (self._speed + s), 0 * s
        for weight in self._later[::-1]:
            total = total * z + weight
        for tail in self._places.tails:
            first, ratio, start = tail.vector.item(), tail.ratio.item(), int(tail.start[0])
            before = np.polyval(np.ones(start), z) + z**start * ratio / (1 - ratio * z)
            total = total + first / (1 - ratio) * before
        return -s / (self._speed + s) * total / self._places.mass[0]


class _ThroughPlaces:
    """The time left from each place follows from the places ahead, as those behind do not matter.

    A row of the time's own table gives the places that arrivals take; `less` is the level's excess
    over the place. A row of its steps is for some places, and its `lowest` is the outflow, or -1
    for the sum of all the moves.
    """

    def __init__(self, solution: Blocks, name: str, formulas: Any) -> None:
        self._solution, self._name, self._formulas = solution, name, formulas
        self._rows = [StateRow(*each) for each in getattr(formulas, f"{name}_rows")]
        self._steps = [StateRow(*each) for each in getattr(formulas, f"{name}_steps_rows")]
        self._weights = getattr(formulas, f"{name}_steps")
        self._reach = max(1, *(x.lowest for x in self._steps))
        self._is_timed = hasattr(formulas, f"{name}_timed")
        plain = solution.weights(name, _LONG_SERIES)
        self._is_cut = bool(plain.rests)
        self._plain = np.split(plain.values[0], np.cumsum(plain.lengths)[:-1])
        self._chances = self._enough_levels()
        self._places = len(self._chances) + max(plain.lengths) + max(x.lowest for x in self._rows)
        self._places = min(self._places, solution.capacity or self._places)
        if self._places * formulas.phases**2 > _MOST_WORK / 10:
            raise NoValue("has too many places to follow a customer through")
        self._total = self._averaged(self._plain, np.ones((self._places + 1, formulas.phases, 1)))

    def __call__(self, t: Any) -> Any:
        size = max(
            int(_MOST_WORK / 30 / (self._places + self._formulas.phases) / self._formulas.phases), 1
        )
        return np.concatenate([self._at(t[i : i + size]) for i in range(0, len(t), size)])

    def _at(self, t: Any) -> Any:
        left = self._time_left(t)
        if not self._is_timed:
            return self._averaged(self._plain, left) / self._total
        return self._averaged(self._timed(t), left + 1) / self._total - 1

    def converges(self, t: Any) -> Any:
        """At real values: whether the moves within a place add up, as I - M is an M-matrix.

        That is so just if M has no negative entry, and (I - M) x = 1 has a positive solution.
        """
        weights, phases = self._weights(t), self._formulas.phases
        found = np.ones(len(t), bool)
        for weight in weights:
            found &= np.isfinite(weight) & (weight >= 0)
        for place in {x.first for x in self._steps}:
            still = self._still(self._moves(place, weights, t))
            solved = self._solution.eliminator.inverse(still) @ np.ones(phases)
            found &= np.all(np.isfinite(solved) & (solved > 0), axis=1)
        return found

    def phase_type(self, in_slots: bool) -> AbsorbingChain:
        phases, far = self._formulas.phases, 1.0 if in_slots else 1e100
        starts = np.zeros((self._places + 1, phases))
        for weight, chances, places, target in self._arrivals(self._plain):
            starts[places, target] += weight * chances
        # A move's weight is its chance times t, or its rate over t plus the total rate.
        weights, moves = self._weights(far), np.zeros((self._reach + 1, phases, phases))
        for row in (x for x in self._steps if x.lowest >= 0):
            moves[row.lowest, row.phase, row.target] += weights[row.weight] * far
        return AbsorbingChain(starts / starts.sum(), moves, in_slots)

    def _enough_levels(self) -> Any:
        count = 64
        while True:
            chances = self._solution.levels(count)[0]
            if not self._solution.mass_beyond(chances) > _NEGLECTED_MASS:
                return chances[
                    : 1 + np.flatnonzero(chances.sum(axis=1) > _NEGLECTED_MASS**1.5).max()
                ]
            count = 2 * len(chances)
            if count * chances.shape[1] > _MOST_WORK:
                raise NoValue("has too many places to follow a customer through")

    def _arrivals(self, weights: list[Any]) -> Iterator[tuple[Any, Any, slice, int]]:
        """Each weight, with the chances of the levels that lead to some places, and the phase."""
        capacity = self._solution.capacity
        for row in self._rows:
            last = len(self._chances) - 1 if row.last < 0 else min(row.last, len(self._chances) - 1)
            top = self._places if capacity is None else capacity - row.less
            for k, weight in enumerate(weights[row.weight], row.lowest):
                if not row.slope and 0 <= k <= top:
                    chance = self._chances[row.first : last + 1, row.phase].sum(keepdims=True)
                    yield weight, chance, slice(k, k + 1), row.target
                elif row.slope and (low := max(row.first, -k)) < (high := min(last, top - k) + 1):
                    chances = self._chances[low:high, row.phase]
                    yield weight, chances, slice(low + k, high + k), row.target

    def _averaged(self, weights: list[Any], by_place: Any) -> Any:
        total = 0 * by_place[0, 0]
        for weight, chances, places, target in self._arrivals(weights):
            total = total + weight * (chances @ by_place[places, target])
        return total

    def _moves(self, place: int, weights: list[Any], t: Any) -> Any:
        """The columns: the places ahead from the foremost, this one, and the sum less 1."""
        phases, reach = self._formulas.phases, self._reach
        moves = np.zeros((len(t), phases, (reach + 1) * phases + 1), np.result_type(t, float))
        for row in (x for x in self._steps if x.first <= place <= (x.last % 2**62)):
            column = -1 if row.lowest < 0 else (reach - row.lowest) * phases + row.target
            moves[:, row.phase, column] += weights[row.weight] - (row.lowest < 0)
        return moves

    def _still(self, moves: Any) -> Any:
        """I - M, for the moves that keep the place."""
        phases = self._formulas.phases
        return np.eye(phases) - np.nan_to_num(moves[..., -1 - phases : -1], posinf=0, neginf=0)

    def _time_left(self, t: Any) -> Any:
        phases, weights, reach = self._formulas.phases, self._weights(t), self._reach
        special = max(x.first for x in self._steps)
        left = np.zeros((len(t), (reach + self._places + 1) * phases, 1), np.result_type(t, float))
        for place in range(1, self._places + 1):
            if place <= special:
                moves = self._moves(place, weights, t)
                moves = self._solution.eliminator.inverse(self._still(moves)) @ moves
                ahead, source = np.ascontiguousarray(moves[..., : reach * phases]), moves[..., -1:]
            low, high = place * phases, (place + reach) * phases
            left[:, high : high + phases] = ahead @ left[:, low:high] + source
        return np.ascontiguousarray(left[:, reach * phases :, 0].T).reshape(-1, phases, len(t))

    def _timed(self, t: Any) -> list[Any]:
        """Each weight's coefficients, from two circles: the wider one has the small ones better.

        The series' rest is known to be below 1e-48 after `count` terms, so that one holds no pole.
        Of a series that was cut short only the first terms are used, and an inner circle has those.
        """
        count = max(map(len, self._plain))
        size, k = 2 * count + 8, np.arange(count)[:, None]
        turns = np.exp(2j * np.pi * (np.arange(size) + 2**-0.5) / size)[:, None]
        found: list[Any] = []
        radii = [10 ** (-17 / size)] if self._is_cut else [1, min(10 ** (26 / count), 8)]
        for radius in radii:
            for i, values in enumerate(
                getattr(self._formulas, f"{self._name}_timed")(radius * turns, t)
            ):
                values = np.broadcast_to(values, (size, len(t)))
                terms = np.fft.fft(values, axis=0)[:count] / size / (radius * turns[0]) ** k
                noise = abs(values).max(axis=0) / radius**k
                if radius == radii[0]:
                    found.append((terms, noise))
                else:
                    found[i] = np.where(noise < found[i][1], terms, found[i][0]), noise
        return [
            (terms if np.iscomplexobj(t) else terms.real)[: len(plain)]
            for (terms, _), plain in zip(found, self._plain, strict=True)
        ]
