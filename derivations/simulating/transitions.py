"""The transitions of a rule's chain, collected for a growing range of levels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from derivations.errors import InputError, ModelError
from derivations.simulating.point import Point
from derivations.simulating.replay import (
    Many,
    Negligible,
    Replayer,
    Run,
    TooMuchWork,
    least,
    settled,
)
from derivations.simulating.rules import capacity_of, checked_rate, whole
from derivations.stating.admission import admitting
from derivations.stating.blame import blamed_on_model
from derivations.stating.declarations import Phase, Rule, split_state
from derivations.stating.endless import StepBudget
from qnumerics.laws.distribution import Distribution

# A state is stored as level * MOST_PHASES + the number of its phase.
MOST_PHASES = 1024
_MOST_TRANSITIONS = 40_000_000
_LEVELS_AT_ONCE = 1024

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]


class Transitions:
    """Runs the rule at every level of each phase that can be reached."""

    def __init__(self, point: Point, rule: Rule) -> None:
        self.capacity = capacity_of(point, rule)
        self.rule, self.replayer = admitting(rule, self.capacity, least), Replayer(point)
        self.phases: dict[Phase, int] = {}
        self.start = rule.start[0] * MOST_PHASES + self._number(rule.start[1])
        # By law of arrivals: the state, the arrivals before the draw, and the chance of the draw.
        self.arrival_draws: dict[Distribution, list[Entries]] = {}
        # The states from which a slot raises the level by more than its arrivals.
        self.undrawn_arrivals: list[np.ndarray] = [np.empty(0, int)]
        # The steps that end with no departure: the state, the next level and the chance.
        self.no_departures: list[Entries] = []
        # For rates or a capacity: the state, and the flows of those admitted and lost there.
        self.offered: list[Entries] = []
        self._moves: list[Entries] = []
        self._size = 0
        self._levels_done: dict[int, int] = {}
        # A failure counts only if its state turns out to be reachable.
        self._failures: list[tuple[np.ndarray, Exception]] = []

    def up_to(self, top: int) -> tuple[np.ndarray, sparse.csr_array]:
        """The reachable states up to a level, in order, and the weights of the moves among them."""
        while True:
            states, moves = self._reachable(top)
            for failed, error in self._failures:
                if np.isin(failed, states).any():
                    raise error
            numbers = np.unique(states % MOST_PHASES).tolist()
            unexplored = [n for n in numbers if self._levels_done.get(n, 0) <= top]
            if not unexplored:
                return states, _matrix(states, *moves)
            for number in unexplored:
                for low in range(self._levels_done.get(number, 0), top + 1, _LEVELS_AT_ONCE):
                    self._explore(number, np.arange(low, min(low + _LEVELS_AT_ONCE, top + 1)))
                self._levels_done[number] = top + 1

    def past(self, top: int) -> tuple[np.ndarray, np.ndarray]:
        """The source and the weight of each move to above a level."""
        sources, targets, weights = joined(self._moves)
        above = targets >= (top + 1) * MOST_PHASES
        return sources[above], weights[above]

    def _explore(self, number: int, levels: np.ndarray) -> None:
        phase, moves = list(self.phases)[number], []
        for run in self.replayer.runs(levels):
            try:
                with blamed_on_model(self.rule.step.place), StepBudget(self.rule.step):
                    moves += self._follow(run, number, phase)
            except Negligible:
                pass
            except InputError as error:
                self._failures.append((run.level.now() * MOST_PHASES + number, error))
            for law, level, earlier, weights in run.arrival_draws:
                entries = _summed(level, earlier, weights)
                record = entries[0] * MOST_PHASES + number, *entries[1:]
                self.arrival_draws.setdefault(law, []).append(record)
            if len(moves) > 1000:
                moves = [_merged(moves)]
        if moves:
            self._moves.append(_merged(moves))
            self._size += len(self._moves[-1][0])
        if self._size > _MOST_TRANSITIONS:
            raise TooMuchWork(f"the chain has more than {_MOST_TRANSITIONS:,} transitions")

    def _follow(self, run: Run, number: int, phase: Phase) -> list[Entries]:
        outcomes = list(self._outcomes(run, phase))
        level, moves = run.level.now(), []
        for rate, following, next_phase in outcomes:
            after, weights = run.array(following), rate * run.weights
            arrived = (
                (after - level).clip(0) if self.rule.form == "rates" else run.array(run._arrived)
            )
            quiet, beyond = after - level == arrived, after - level > arrived
            highest = level + arrived if self.rule.form == "departures" else after
            excess = 0 * after if self.capacity is None else (highest - self.capacity).clip(0)
            after = after - excess
            if self.rule.form == "rates" or self.capacity is not None:
                record = (
                    level * MOST_PHASES + number,
                    weights * (arrived - excess),
                    weights * excess,
                )
                self.offered.append(record)
            if self.rule.form != "rates":
                self.undrawn_arrivals.append(np.unique(level[beyond]) * MOST_PHASES + number)
            if self.rule.form == "departures" and quiet.any():
                rows, *rest = _summed(level[quiet], after[quiet], weights[quiet])
                self.no_departures.append((rows * MOST_PHASES + number, rest[0], rest[1]))
            sources, targets, weights = _summed(level, after, weights)
            target_phase = self._number(next_phase)
            moves.append(
                (sources * MOST_PHASES + number, targets * MOST_PHASES + target_phase, weights)
            )
        return moves

    def _outcomes(self, run: Run, phase: Phase) -> Iterator[tuple[float, Any, Phase]]:
        result = self.rule.step(run.draw, run.level, phase)
        for rate, state in (result or ()) if self.rule.form == "rates" else [(1, result)]:
            if rate := checked_rate(self.replayer.point, settled(rate)):
                level, following = split_state(state)
                if len(following) != len(phase):
                    raise ModelError(f"the rule must give a state of {1 + len(phase)} parts")
                if not isinstance(level, Many) or level < 0:
                    level = whole(settled(level), "the level")
                yield rate, level, settled(following)

    def _number(self, phase: Phase) -> int:
        if phase not in self.phases and len(self.phases) == MOST_PHASES:
            raise ModelError(f"the rule has more than {MOST_PHASES} phases; is one unbounded?")
        return self.phases.setdefault(phase, len(self.phases))

    def _reachable(self, top: int) -> tuple[np.ndarray, Entries]:
        self._moves = [joined(self._moves)]
        sources, targets, _ = self._moves[0]
        count = len(self.phases)
        size, inside = (top + 1) * count, targets < (top + 1) * MOST_PHASES
        start, rows, columns = (
            each // MOST_PHASES * count + each % MOST_PHASES
            for each in (self.start, sources[inside], targets[inside])
        )
        graph = sparse.csr_array((np.ones(inside.sum()), (rows, columns)), shape=(size, size))
        found = np.sort(csgraph.breadth_first_order(graph, start, return_predecessors=False))
        return found.astype(int) // count * MOST_PHASES + found % count, self._moves[0]


def joined(parts: list[Entries]) -> Entries:
    """Several lists of entries as one."""
    empty = np.zeros(0, int)
    first, second, third = (np.concatenate([empty, *(p[i] for p in parts)]) for i in range(3))
    return first, second, third


def _merged(parts: list[Entries]) -> Entries:
    sources, targets, weights = joined(parts)
    low = sources.min()
    entries = sparse.coo_array((weights, (sources - low, targets))).tocsr().tocoo()
    return entries.row.astype(int) + low, entries.col.astype(int), entries.data


def _summed(rows: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> Entries:
    """The entries, with the weights of equal ones added up."""
    steps = columns - rows
    first, lowest = rows.min(), steps.min()
    width = int(steps.max() - lowest) + 1
    if width * int(rows.max() - first) > 16 * len(rows) + 2**16 or width > 2**20:
        return rows, columns, weights
    totals = np.bincount((rows - first) * width + steps - lowest, weights)
    places = np.flatnonzero(totals)
    rows = places // width + first
    return rows, rows + places % width + lowest, totals[places]


def _matrix(
    states: np.ndarray, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> sparse.csr_array:
    """A move past the top goes to the highest reachable state of its phase, if it has one."""
    position = np.full(states[-1] + 2, -1, np.int32)
    position[states] = np.arange(len(states))
    highest = np.full(MOST_PHASES, -1)
    np.maximum.at(highest, states % MOST_PHASES, np.arange(len(states)))
    rows, columns = position.take(sources, mode="clip"), position.take(targets, mode="clip")
    columns = np.where(columns < 0, highest[targets % MOST_PHASES], columns)
    columns = np.where(columns < 0, len(states) - 1, columns)
    kept = (rows >= 0) & (rows != columns)
    entries = weights[kept].astype(float), (rows[kept], columns[kept])
    return sparse.csr_array(entries, shape=(len(states), len(states)))
