"""Renewal arrivals in the truncated chain: the chain at arrivals, by uniformisation.

It gives the rate at which a gap ends in each state. With those rates the rule is an ordinary one,
whose probabilities are the true averages over time.
"""

from typing import Any

import numpy as np
from scipy import sparse

from derivations.errors import InputError
from derivations.simulating.point import Point
from derivations.simulating.probabilities import moments, probabilities, tails, time_at_each_count
from derivations.simulating.stationary import stationary
from derivations.simulating.transitions import MOST_PHASES, Transitions
from derivations.stating.arrivals import Arrivals, During
from derivations.stating.declarations import Phase, Rule
from derivations.stating.renewal import with_hazard
from qnumerics.laws.distribution import Distribution
from qnumerics.laws.named import Poisson


class AtArrivals:
    """The rule's moves are linear in that rate, so two values of it part them."""

    def __init__(self, point: Point, rule: Rule, gaps: Distribution) -> None:
        self._rule, self._gaps = rule, point.law(gaps)
        if not (mean := moments(self._gaps, 1)[1]) > 0:
            raise InputError("the gaps between arrivals cannot all be 0")
        self._unit = 0.25 if rule.form == "slot" else 1 / mean
        self._one = Transitions(point, with_hazard(rule, lambda *_: self._unit))
        self._two = Transitions(point, with_hazard(rule, lambda *_: 2 * self._unit))

    def up_to(self, top: int) -> tuple[Rule, np.ndarray]:
        """The ordinary rule, and the probabilities of the level that an arrival finds."""
        (states, one), (_, two) = self._one.up_to(top), self._two.up_to(top)
        quiet, arriving = _generator(2 * one - two), _generator(two - one) / self._unit
        stay = sparse.eye_array(len(states), format="csr")
        if self._rule.form == "slot":
            tick, first = stay + quiet, stay + quiet + arriving
            ends = probabilities(self._gaps)[1:]
            lasts = tails(probabilities(self._gaps))
        else:
            rate = float(abs(quiet.diagonal()).max()) or self._unit
            tick, first = stay + quiet / rate, stay + arriving
            ticks = During(Arrivals(Poisson(rate), continuous=True), self._gaps)
            ends, lasts = probabilities(ticks), time_at_each_count(ticks)
        moves = sparse.csr_array(_after(first, tick, ends))
        moves = moves - sparse.diags_array(moves.diagonal())
        found = stationary(_without_noise(moves, 0))
        time = _after(found @ first, tick, lasts)
        # A state that the queue leaves for good must still be left.
        rates = np.divide(found, time, out=np.full_like(time, self._unit), where=time > 0)
        rates = rates.clip(0, 1 if self._rule.form == "slot" else None)
        phases = list(self._one.phases)
        keys = ((int(x) // MOST_PHASES, phases[x % MOST_PHASES]) for x in states)
        table = dict(zip(keys, rates.tolist(), strict=True))

        def hazard(level: Any, phase: Phase) -> float:
            return table.get((int(level), phase), 0.0)

        return with_hazard(self._rule, hazard), np.bincount(states // MOST_PHASES, found)


def _generator(moves: Any) -> Any:
    moves = _without_noise(moves, 1e-15)
    return moves - sparse.diags_array(moves.sum(axis=1))


def _without_noise(moves: Any, share: float) -> sparse.csr_array:
    moves = sparse.csr_array(moves)
    moves.data[abs(moves.data) <= share * abs(moves.data).max(initial=0)] = 0
    moves.eliminate_zeros()
    return moves


def _after(start: Any, tick: Any, weights: np.ndarray) -> Any:
    """The sum over k of weights[k] times where k ticks lead."""
    total = start * 0.0
    for weight in weights:
        total, start = total + weight * start, start @ tick
    return total
