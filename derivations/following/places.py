"""The transform of the time left, from each place in the pool.

If those behind a customer do not matter, only the moves at large levels apply, and the transform is
a linear recurrence in the place. Where they do, their number is carried beside the phase.
"""

import math
from collections.abc import Iterable
from functools import cache
from typing import Any

from derivations.algebra.field import Ratio
from derivations.algebra.linear import solve
from derivations.algebra.series import series
from derivations.errors import ModelError
from derivations.following.journey import CLOCK, Journey, Key, Moves, add_to
from derivations.solving.kernel import degree
from derivations.solving.steady import SteadyState
from derivations.stating.declarations import Phase

MOST_COUNTED = 24


class Places:
    """For one pool. `blind` are the phases from which those behind never matter."""

    def __init__(self, journey: Journey, state: SteadyState) -> None:
        assert state.chain is not None
        self._journey, self._transitions = journey, state.chain.transitions
        self._z, self._field = state.setting.z, state.field
        self._moves, self._first_terms = cache(journey.moves), {}  # type: ignore[var-annotated]
        # For each phase: by the pool's size, the levels that are not yet like large ones.
        self.near = {phase: self._near(phase) for phase in self._transitions.phases}
        self.blind = self._blind()
        seen = [(j, n, size) for j in {*self.near} - self.blind for size, n in self.near[j].items()]
        # The places at which the pool's size matters, and the most behind that it then does for.
        self._early = max((size for _, _, size in seen), default=0)
        self._counted = max((self._behind(*each) for each in seen), default=0)
        if self._counted > MOST_COUNTED:
            raise ModelError(
                f"up to {self._counted} of those behind a customer matter to it, and the limit is "
                f"{MOST_COUNTED}"
            )
        if self._counted and state.capacity:
            raise ModelError(
                "those behind a customer matter to it, and a capacity decides how many they can be"
            )

    def counted(self, phase: Phase) -> int:
        """How many of those behind are counted in a phase."""
        return 0 if phase in self.blind else self._counted

    def speed(self, level: int, phase: Phase) -> Ratio:
        """The mean outflow of a slot, or its rate; between departures, that of a step."""
        moves, origin = self._moves(level, phase, math.inf, 0), self._journey.origin
        outflow = self._field.total(moves.staying.values()) / moves.total
        mean = series(outflow, self._z, 1, 2)[1]
        time = series(moves.total, CLOCK, origin, 2)[1]
        return series(mean, CLOCK, origin, 1)[0] / time * (1 if origin else -1)

    def transforms(self, starts: Iterable[Key]) -> dict[Key, Ratio]:
        """For each key, the sum over places k >= 0 of z^k times the transform of the time left."""
        keys, z = self._reachable(starts), self._field.convert(self._z)
        if not keys:
            # Everyone's time ends within the step in which it arrives.
            return {}
        far = [key for key in keys if key[1] in self._transitions.large]
        # For each of the first places: the transform less 1, which is 0 once the customer has left.
        early: list[dict[Key, Ratio]] = [dict.fromkeys(keys, z * 0)]
        for _ in range(max(self._early, self._journey.special_places)):
            early.append(self._next_place(keys, early))
        found = {
            key: self._field.total((x[key] + 1) * z**k for k, x in enumerate(early)) for key in keys
        }
        rows, right = [], []
        for key in far:
            moves = self._from(key, math.inf)
            rows.append([int(key == other) - moves.staying.get(other, z * 0) for other in far])
            usual = [self._step(moves, early, k) for k in range(1, len(early))]
            unusual = (z**k * (early[k][key] - each) for k, each in enumerate(usual, 1))
            right.append((moves.total - 1) * z / (1 - z) + self._field.total(unusual))
        solved = solve(rows, right)[0] if far else []
        return found | {key: each + 1 / (1 - z) for key, each in zip(far, solved, strict=True)}

    def _near(self, phase: Phase) -> dict[int, int]:
        transitions = self._transitions
        levels = [level for level, j in transitions.boundary if j == phase]
        if phase in transitions.large:
            levels += range(transitions.thresholds[phase], self._journey.threshold(phase))
        near: dict[int, int] = {}
        for level in levels:
            if (size := self._journey.size(level, phase)) and near.setdefault(size, level) != level:
                raise ModelError("the quantity must rise with the level, once it is above 0")
        return near

    def _blind(self) -> set[Phase]:
        large = self._transitions.large
        blind = {
            phase
            for phase, near in self.near.items()
            if not near
            and phase not in large
            or phase in large
            and all(self._as_if_many_follow(level, phase, size) for size, level in near.items())
        }
        leads = {j: {k for _, k in self._moves(None, j, math.inf, 0).staying} for j in large}
        while seeing := {j for j in blind if not leads.get(j, set()) <= blind}:
            blind -= seeing
        return blind

    def _as_if_many_follow(self, level: int, phase: Phase, size: int) -> bool:
        """Whether each customer in a state fares as it would at a large level."""
        special = self._journey.special_places
        places = {*range(1, min(special, size) + 1), size}
        return all(self._is_usual(level, phase, place) for place in places)

    def _behind(self, phase: Phase, level: int, size: int) -> int:
        """How many behind a customer are enough for it not to be in a state that is unusual."""
        if phase not in self._transitions.large or size > MOST_COUNTED:
            return size
        unusual = (k for k in range(1, size + 1) if not self._is_usual(level, phase, k))
        return size + 1 - next(unusual, size + 1)

    def _is_usual(self, level: int, phase: Phase, place: int) -> bool:
        return self._fate(level, phase, place) == self._fate(None, phase, place)

    def _fate(self, level: int | None, phase: Phase, place: int) -> dict[Any, Ratio]:
        """The next change for a customer. Steps that change nothing, such as arrivals, drop out."""
        moves = self._moves(level, phase, self._kind_of(place), 0)
        fate: dict[Any, Ratio] = {"total": moves.total}
        for (_, following), pgf in moves.staying.items():
            for outflow, weight in enumerate(self._terms(pgf, place)):
                add_to(fate, (outflow, following), weight)
        still = fate.pop((0, phase), moves.total * 0)
        fate["total"] -= still
        return {key: weight / (1 - still) for key, weight in fate.items()}

    def _kind_of(self, place: Any) -> Any:
        return place if place <= self._journey.special_places else math.inf

    def _terms(self, pgf: Ratio, count: int) -> list[Ratio]:
        if not pgf.denominator.has(self._z) and degree(pgf, self._z) is not None:
            return [*pgf.coefficients(self._z), *[pgf * 0] * count][:count]
        key = str(pgf.top), str(pgf.bottom)
        if len(self._first_terms.get(key, ())) < count:
            self._first_terms[key] = series(pgf, self._z, 0, count)
        return self._first_terms[key][:count]

    def _from(self, key: Key, place: Any) -> Any:
        """The moves from a place, by the next key; None if there is no such state."""
        behind, phase = key
        level = None if behind is None else self.near[phase].get(place + behind)
        if level is None and phase not in self._transitions.large:
            return None
        wanted = 0 if behind is None else self._counted - behind
        moves = self._moves(level, phase, self._kind_of(place), wanted)
        staying: dict[Any, Ratio] = {}
        for (more, following), pgf in moves.staying.items():
            enough = behind is None or behind + more >= self.counted(following)
            add_to(staying, (None if enough else (behind or 0) + more, following), pgf)
        return Moves(staying, moves.total)

    def _reachable(self, starts: Iterable[Key]) -> list[Key]:
        keys = list(dict.fromkeys(starts))
        for key in keys:
            for place in [*range(1, self._early + 1), math.inf]:
                moves = self._from(key, place)
                keys += [each for each in (moves.staying if moves else ()) if each not in keys]
        return keys

    def _next_place(self, keys: list[Key], early: list[dict[Key, Ratio]]) -> dict[Key, Ratio]:
        place, zero, rows, right = len(early), self._field.convert(0), [], []
        known = [*early, dict.fromkeys(keys, zero)]
        for key in keys:
            moves = self._from(key, place) or Moves({}, zero + 1)
            level = {other: self._terms(pgf, 1)[0] for other, pgf in moves.staying.items()}
            rows.append([int(key == other) - level.get(other, zero) for other in keys])
            right.append(self._step(moves, known, place))
        return dict(zip(keys, solve(rows, right)[0], strict=True))

    def _step(self, moves: Any, early: list[dict[Key, Ratio]], place: int) -> Ratio:
        """The right side of the equation for one place."""
        return (moves.total - 1) + self._field.total(
            weight * early[place - outflow][key]
            for key, pgf in moves.staying.items()
            for outflow, weight in enumerate(self._terms(pgf, place))
            if weight
        )
