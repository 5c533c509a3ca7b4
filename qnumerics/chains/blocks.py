"""A chain of levels and phases, solved in blocks of as many levels as its longest fall.

The blocks are eliminated from the top down. With no capacity, all from some block on are alike, and
cyclic reduction eliminates those at once.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from qnumerics.chains.listed import Listed, MatrixTail
from qnumerics.chains.long_series import coefficients_of
from qnumerics.chains.rows import MOST_CELLS, TOO_LARGE, Gathering, spelled_out
from qnumerics.chains.setting import ChainSolution, Regroup
from qnumerics.points.precise import NoValue
from qnumerics.precision import exclusive, lazy

# In states: the largest block in floats, in extended floats, and in mpmath.
_LARGEST_BLOCKS = 1500, 300, 40


class Weights(NamedTuple):
    """All the coefficients of a table, in a row for each point."""

    values: Any
    lengths: tuple[int, ...]
    # Where a series was cut short: the place of its rest, and how far the rest's mean lies beyond.
    rests: dict[int, Any]


class _Band(NamedTuple):
    """For each block, the moves into it: from `reach` lower blocks, itself and the next."""

    depth: int
    blocks: int
    reach: int
    top: int
    gathering: Gathering
    sources: Any
    # The states that have no moves, and the cell of a move that stands in.
    unused: Any
    stand_ins: Any


class Blocks(ChainSolution):
    """The formulas give each table, such as `moves`, as rows and a method for their weights."""

    @property
    def error(self) -> Any:
        _, ratio, sums = self.solved
        spread = 1 if ratio is None else (self.solved[0][:, -1:] @ sums).sum(axis=(1, 2))
        spread = spread if ratio is None else self._conditioning(spread)
        return self.points.kind.eps * 20 * (self._band.blocks**0.5 + spread)

    def fact(self, what: str, table: str, *arguments: Any) -> Any:
        if what == "load":
            return self._load()
        return self._lost() if what == "lost" else super().fact(what, table, *arguments)

    def has_arrivals(self, time: str) -> bool:
        return bool(np.isfinite(self.solved[0]).all() and self.weights(time).values.any())

    def tail_of(self, name: str) -> Any:
        found = [np.zeros(self.points.count) + each for each in (np.inf, 0, 0)]
        for tail in self.table(name).tails:
            has_one = np.array(tail.moment(0, 0) > 0, bool)
            pole, coefficient = tail.leading(self.points.kind.eps)
            if np.any(has_one & (pole != pole)):
                raise NoValue("cannot be told, since its pole is not simple. Use sf")
            # A count may rise at another slope in some phases, and the nearest pole wins.
            is_same = np.array(abs(found[0] / pole - 1) < 1e-12, bool)
            parts = pole, coefficient / self.table(name).mass + found[1] * is_same, 1
            wins = has_one & (is_same | np.array(pole < found[0], bool))
            found = [np.where(wins, *pair) for pair in zip(parts, found, strict=True)]
        return found

    @lazy
    def capacity(self) -> int | None:
        if (size := self.points.formulas.capacity_) is None:
            return None
        sizes = np.broadcast_to(np.array(size, float), self.points.count)
        if sizes.min() < sizes.max():
            raise Regroup([np.flatnonzero(sizes == each) for each in np.unique(sizes)])
        return int(sizes[0])

    def weights(self, name: str, capacities: int = 1) -> Weights:
        """A series is cut short beyond so many times the capacity."""
        points = self.points
        if not hasattr(points.general, f"{name}_totals"):
            values = getattr(points.formulas, f"{name}_weights")()
            return Weights(points.stacked(values), (1,) * len(values), {})
        points.require_alone()
        fall = -min(row[5] for row in getattr(points.general, f"{name}_rows"))
        most = math.inf if self.capacity is None else capacities * (self.capacity + max(fall, 0))
        found = exclusive(coefficients_of)(
            lambda z: getattr(points.precisely(), f"{name}_weights")(z),
            lambda: getattr(points.precisely(), f"{name}_totals")(),
            most,
            points.digits,
        )
        rests, flat = {}, list[Any]()
        for terms, beyond in found:
            flat += terms
            if beyond is not None:
                rests[len(flat) - 1] = points.cast(beyond)
        lengths = tuple(len(each.terms) for each in found)
        return Weights(points.cast(np.array([flat], object)), lengths, rests)

    def levels(self, count: int) -> Any:
        """Probabilities by point, level and phase, for so many levels or more if they exist."""
        chances, ratio, _ = self.solved
        more, power = chances[:, -1:], ratio
        while (
            ratio is not None and (chances.shape[1] + more.shape[1] - 1) * self._band.depth < count
        ):
            more, power = np.concatenate([more, more @ power], axis=1), power @ power
        chances = np.concatenate([chances, more[:, 1:]], axis=1)
        return chances.reshape(len(chances), -1, self.points.general.phases)

    def mass_beyond(self, chances: Any) -> Any:
        """At one point, the probability of all levels above these, which `levels` gave."""
        _, ratio, sums = self.solved
        return 0 if ratio is None else (chances.ravel()[-ratio.shape[1] :] @ ratio @ sums).sum()

    @lazy
    def solved(self) -> tuple[Any, Any, Any]:
        """The probabilities by block; then R, which carries the last on, and I - R's inverse."""
        points, band, eliminator = self.points, self._band, self.eliminator
        size, reach = band.depth * points.general.phases, band.reach
        cells = band.blocks * (reach + 2) * size * size
        if size > _LARGEST_BLOCKS[2 if points.digits else points.dtype is not np.float64]:
            raise NoValue(TOO_LARGE if size > _LARGEST_BLOCKS[0] else "needs too many digits")
        points.require_room(cells // 4)
        moves = np.zeros((points.count, cells), points.dtype)
        moves[:, band.gathering.places] = band.gathering.summed(self._moves.values[:, band.sources])
        moves[:, band.stand_ins] = points.kind.one
        moves = moves.reshape(points.count, band.blocks, (reach + 2) * size, size)
        own, ratio, sums = slice(reach * size, (reach + 1) * size), None, None
        if self._is_endless:
            down = moves[:, -2, own.stop :]
            ratio = eliminator.rate_matrix(down, moves[:, -1, own], moves[:, -1, :size])
            sums = eliminator.inverse(np.eye(size, dtype=int) - ratio)
            moves = moves[:, :-1]
            moves[:, -1, own] += ratio @ down
        for j in range(moves.shape[1] - 1, 0, -1):
            down, rising = moves[:, j - 1, own.stop :], moves[:, j, : own.start]
            rising[:] = rising @ eliminator.times_in(moves[:, j, own], down.sum(axis=2))
            moves[:, j - 1, size : own.stop] += rising @ down
        chances = self._upwards(moves, own)
        total = chances.sum(axis=(1, 2))
        if ratio is not None:
            total = total + (chances[:, -1:] @ ratio @ sums).sum(axis=(1, 2))
        chances = chances / total[:, None, None]
        if self.capacity and np.any(chances.reshape(points.count, -1)[:, band.unused] > 1e-90):
            raise NoValue("meets a state that the rule reaches only through this capacity")
        return chances, ratio, sums

    def _upwards(self, moves: Any, own: slice) -> Any:
        count, blocks, _, size = moves.shape
        chances = np.zeros((count, 1, own.start + blocks * size), moves.dtype)
        chances[:, 0, own] = self.eliminator.shares(
            moves[:, 0, own], _root_state(self.points.general, size)
        )
        for j in range(1, blocks):
            low, high = j * size, j * size + own.start
            found = chances[..., high : high + size] = (
                chances[..., low:high] @ moves[:, j, : own.start]
            )
            if (largest := found.max(axis=2, keepdims=True)).max() > 1e50:
                chances /= np.maximum(largest, 1)
        return chances[..., own.start :].reshape(count, blocks, size)

    def _conditioning(self, mass: Any) -> Any:
        """About 1/(1 - R's largest eigenvalue), however little weight that one has.

        Each eigenvalue adds at least 1/2 to the trace of the inverse of I - R.
        """
        chances, _, sums = self.solved
        usual = abs((chances[:, -1:] @ sums @ sums).sum(axis=(1, 2))) / np.where(mass > 0, mass, 1)
        return np.maximum(usual, abs(np.trace(sums, 0, 1, 2)) - (sums.shape[1] - 1) / 2)

    @lazy
    def _moves(self) -> Weights:
        return self.weights("moves")

    @lazy
    def _is_endless(self) -> bool:
        return self.capacity is None and self.points.general.endless

    @lazy
    def _band(self) -> _Band:
        return _band_of(self.points.general, self._moves.lengths, self.capacity)

    def _listed(self, name: str) -> Listed:
        (_, ratio, sums), depth = self.solved, self._band.depth
        rows, weights = getattr(self.points.general, f"{name}_rows"), self.weights(name)
        settled = max([0, *(max(row[:2]) for row in rows)]) + 1
        chances = self.levels(settled + depth)
        top = self._band.top if ratio is None else chances.shape[1] - depth - 1
        flat = chances.reshape(len(chances), -1)

        def gathered(rows: Any, low: int, high: int, flat: Any) -> tuple[Any, Any]:
            way, states, sources = _by_value(
                rows, weights.lengths, low, high, self.capacity, chances.shape[2]
            )
            return way.places, way.summed(flat[:, states] * weights.values[:, sources])

        parts, tails = [gathered(rows, 0, top, flat)], []
        for slope in sorted({row[4] for row in rows if row[1] < 0}) if ratio is not None else ():
            own = tuple(row for row in rows if row[1] < 0 and row[4] == slope)
            vector = flat[:, None, -ratio.shape[1] :]
            if not slope:
                parts.append(gathered(own, top + 1, top + depth, (vector @ sums)[:, 0]))
                continue
            way, sources, start, width = _by_end(
                own, weights.lengths, top + 1, depth, chances.shape[2]
            )
            ends = np.zeros((len(flat), ratio.shape[1] * width), flat.dtype)
            ends[:, way.places] = way.summed(weights.values[:, sources])
            starts = self.points.stacked([start])[:, 0]
            ends = ends.reshape(len(flat), -1, width)
            tails.append(MatrixTail(starts, slope * depth, vector, ratio, sums, ends))
        values = np.concatenate([each for each, _ in parts])[:, None] * self.points.kind.one
        return Listed(values, np.concatenate([each for _, each in parts], axis=1).T, tails)

    def _lost(self) -> Any:
        general, moves, chances = self.points.general, self._moves, self.levels(0)
        entries = spelled_out(general.moves_rows, moves.lengths, 0, self._band.top, self.capacity)
        over = np.flatnonzero(entries.excess)
        flows = chances[:, entries.level[over], entries.phase[over]]
        lost = (flows * moves.values[:, entries.source[over]]) @ entries.excess[over]
        for source, beyond in moves.rests.items():
            lost = lost + flows[:, entries.source[over] == source].sum(axis=1) * beyond
        return lost * self.points.kind.one

    def _load(self) -> Any:
        """The phases' shares at large levels weigh their arrivals and departures."""
        points, (sources, targets) = self.points, np.array(self.points.general.switches).T
        size = max(sources) + 1
        points.require_room(size * size // 4)
        values = points.stacked(points.formulas.saturated())
        moves = np.zeros((points.count, size, size), values.dtype)
        moves[:, sources, targets] = values[:, : len(sources)]
        flows = values[:, len(sources) :].reshape(-1, 2, size)
        arrivals, departures = (flows @ self.eliminator.shares(moves)[..., None])[..., 0].T
        return arrivals / departures


def _root_state(general: Any, size: int) -> int:
    """The start, if it is in the lowest block."""
    return general.start if general.start < size else 0


@lru_cache(maxsize=16)
def _band_of(general: Any, lengths: tuple[int, ...], capacity: int | None) -> _Band:
    rows, phases = general.moves_rows, general.phases
    settled = max(max(row[:2]) for row in rows)
    top = settled if capacity is None else capacity if general.endless else min(capacity, settled)
    entries = spelled_out(rows, lengths, 0, top, capacity)
    jumps, is_endless = entries.value - entries.level, capacity is None and general.endless
    depth = int(max(1, -jumps.min(initial=0), jumps.max(initial=0) * is_endless))
    if is_endless:
        top = (max(-(-settled // depth), 1) + 2) * depth - 1
        entries = spelled_out(rows, lengths, 0, top, None)
    inside = entries.value <= top
    blocks, size = top // depth + 1, depth * phases
    sources = (entries.level * phases + entries.phase)[inside]
    targets = (entries.value * phases + entries.target)[inside]
    reach = int(max(1, (targets // size - sources // size).max(initial=0)))
    if blocks * (reach + 2) * size * size > MOST_CELLS:
        raise NoValue(TOO_LARGE)

    def cell(source: Any, target: Any) -> Any:
        block = target // size
        return ((block * (reach + 2) + reach - block) * size + source) * size + target % size

    unused = np.setdiff1d(np.arange(blocks * size), entries.level * phases + entries.phase)
    stand_ins = cell(unused, np.where(unused < size, _root_state(general, size), unused - size))
    way = Gathering.of(cell(sources, targets))
    return _Band(
        depth, blocks, reach, top, way, entries.source[inside][way.order], unused, stand_ins
    )


@lru_cache(maxsize=64)
def _by_value(rows: Any, lengths: Any, low: int, high: int, capacity: Any, phases: int) -> Any:
    entries = spelled_out(rows, lengths, low, high, capacity)
    way, states = Gathering.of(entries.value), (entries.level - low) * phases + entries.phase
    return way, states[way.order], entries.source[way.order]


@lru_cache(maxsize=64)
def _by_end(rows: Any, lengths: Any, low: int, depth: int, phases: int) -> Any:
    """For one block: by its states, and by the values from the least on."""
    entries = spelled_out(rows, lengths, low, low + depth - 1, None)
    start, width = int(entries.value.min()), int(np.ptp(entries.value)) + 1
    states = (entries.level - low) * phases + entries.phase
    way = Gathering.of(states * width + entries.value - start)
    return way, entries.source[way.order], start, width
