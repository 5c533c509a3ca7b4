"""The truncated chain of a rule with two counts."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from derivations.errors import InputError
from derivations.simulating.counts import Count
from derivations.simulating.pairs import Pairs
from derivations.simulating.point import Point
from derivations.simulating.probabilities import added
from derivations.simulating.replay import Negligible, Replayer, Run, settled
from derivations.simulating.rules import checked_rate
from derivations.simulating.stationary import stationary
from derivations.stating.blame import blamed_on_model
from derivations.stating.classes import Classes
from derivations.stating.declarations import Phase, TwoCounts

_MOST_STATES, _MOST_PHASES, _NEGLECTED = 40_000, 32, 1e-11


class PairedChain:
    """Each count is cut off where its top eighth is negligible. A move beyond ends at the top."""

    def __init__(self, point: Point, rule: TwoCounts, top: int | None) -> None:
        self._point, self._rule, self._pairs = point, rule, Pairs(point)
        self.sizes = [24, 48] if top is None else [top + 1] * 2
        while True:
            self._solve()
            tops = [self._marginal(i)[size * 7 // 8 :].sum() for i, size in enumerate(self.sizes)]
            # A draw that was left out is a long jump, and counts for as long as it would last.
            self.neglected = float(max(tops)) + self._pairs.dropped * max(self.sizes)
            if top is not None or max(tops) < _NEGLECTED:
                return
            self.sizes = [
                size * 3 // 2 if x >= _NEGLECTED else size
                for size, x in zip(self.sizes, tops, strict=True)
            ]
            if np.prod(self.sizes) > _MOST_STATES * point.effort**0.5:
                raise InputError("the chain in two counts is too big at this load; simulate it")

    def results(self) -> dict[str, Any]:
        over_time = [self._over_time(weights) for weights in ((1, 0), (0, 1), (1, 1))]
        duration = over_time[0].sum()
        counts = [Count(each / duration) for each in over_time]
        results: dict[str, Any] = dict(zip((*self._rule.counts, "content"), counts, strict=True))
        results["covariance"] = (counts[2].var() - counts[0].var() - counts[1].var()) / 2
        return {"p_empty": float(counts[2].pmf(0)), **results}

    def _solve(self) -> None:
        phases, found = [self._rule.start[2:]], list[Any]()
        self._spans: list[Any] = []
        for number, phase in enumerate(phases):
            for run in Replayer(self._point).runs(np.arange(np.prod(self.sizes))):
                try:
                    with blamed_on_model(self._rule.place):
                        found += self._moves(run, number, phase, phases)
                except Negligible:
                    continue
            if len(phases) > _MOST_PHASES:
                raise InputError(f"a chain in two counts may have {_MOST_PHASES} phases")
        sources, targets, weights = map(np.concatenate, zip(*found, strict=True))
        size = np.prod(self.sizes) * _MOST_PHASES
        moves = sparse.csr_array(
            (weights * (sources != targets), (sources, targets)), shape=(size, size)
        )
        moves.eliminate_zeros()
        start = self._state(self._rule.start[:2], 0)
        states = np.sort(csgraph.breadth_first_order(moves, start, return_predecessors=False))
        self._chances = np.zeros(size)
        self._chances[states] = stationary(moves[states][:, states])

    def _moves(self, run: Run, number: int, phase: Phase, phases: list[Phase]) -> list[Any]:
        counts = run.level % self.sizes[0], run.level // self.sizes[0]
        present, spans = list(counts), []

        def draw(law: Any) -> Any:
            if not isinstance(law, Classes):
                return run.draw(law)
            table = self._pairs.chances(law)
            pair = (place := run.among(table.ravel())) // table.shape[1], place % table.shape[1]
            spans.append((law, *present))
            present[:] = (a + b for a, b in zip(present, pair, strict=True))
            return pair

        result = self._rule.step(draw, counts[0], (counts[1], *phase))
        outcomes = list(result or ()) if self._rule.form == "rates" else [(1, result)]
        moves = [
            (checked_rate(self._point, settled(x)), state[:2], settled(tuple(state[2:])))
            for x, state in outcomes
        ]
        source, found = self._state(map(run.array, counts), number), []
        for rate, after, following in moves:
            phases += [following] * (following not in phases)
            ends = [run.array(each) for each in after]
            # A count of -1 is from a state that is never reached.
            target = self._state(
                (x.clip(0, k - 1) for x, k in zip(ends, self.sizes, strict=True)),
                phases.index(following),
            )
            found.append((source, target, rate * run.weights))
        self._spans += [(law, source, run.weights, *map(run.array, there)) for law, *there in spans]
        return found

    def _state(self, counts: Any, phase: int) -> Any:
        first, second = counts
        return (second * self.sizes[0] + first) * _MOST_PHASES + phase

    def _marginal(self, which: int) -> np.ndarray:
        return self._chances.reshape(self.sizes[1], self.sizes[0], -1).sum(axis=(which, 2))

    def _over_time(self, weights: tuple[int, int]) -> np.ndarray:
        """The time at each value of a weighted sum of the counts."""

        def gathered(table: np.ndarray) -> np.ndarray:
            rows, columns = np.indices(table.shape)
            return np.bincount((rows * weights[0] + columns * weights[1]).ravel(), table.ravel())

        if self._rule.form != "departures":
            return gathered(self._chances.reshape(self.sizes[1], self.sizes[0], -1).sum(axis=2).T)
        total = np.zeros(1)
        for law, sources, flows, first, second in self._spans:
            starts = np.bincount(
                first * weights[0] + second * weights[1], self._chances[sources] * flows
            )
            total = added(total, np.convolve(starts, gathered(self._pairs.times(law))))
        return total
