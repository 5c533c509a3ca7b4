"""The truncated chain: a model's rule run with numbers, and solved as a sparse matrix."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from derivations.errors import InputError, ModelError
from derivations.simulating.busy import busy_period
from derivations.simulating.counts import Count, Total
from derivations.simulating.followed import (
    Followed,
    Walk,
    refuse_if_later_ones_matter,
    transform_of,
)
from derivations.simulating.inversion import grain_of
from derivations.simulating.measured import MeanOnly
from derivations.simulating.paired_chain import PairedChain
from derivations.simulating.point import Point
from derivations.simulating.probabilities import (
    added,
    moments,
    time_at_each_count,
)
from derivations.simulating.renewal import AtArrivals
from derivations.simulating.replay import Many, Negligible, Run, settled
from derivations.simulating.rules import little_rate, whole
from derivations.simulating.stationary import stationary
from derivations.simulating.transitions import MOST_PHASES, Transitions, joined
from derivations.simulating.walks import SpanWalk, StepWalk, trips_of
from derivations.stating.blame import blamed_on_model
from derivations.stating.declarations import (
    BusyPeriod,
    Compound,
    FifoTime,
    Little,
    Observed,
    Phase,
    Rule,
    StateFunction,
    TwoCounts,
)
from derivations.stating.endless import StepBudget
from derivations.stating.formula_levels import with_sizes
from derivations.stating.loading import load
from derivations.stating.model import Model, statement_of
from derivations.stating.parameters import symbol_values
from derivations.stating.pools import Pool, pool_of
from derivations.stating.renewal import with_hazard
from derivations.stating.statement import Statement
from qnumerics.laws.distribution import Distribution

_FIRST_TOP = 64
_MOST_LEVELS = 2**17
# Below this level a queue may only seem unstable, such as one with very many servers.
_TOP_TO_JUDGE_STABILITY = 4096
_NEGLECTED = 1e-13


class TruncatedChain:
    """The results at one point, as attributes: `p_empty`, `content`, and what the model declares.

    `levels` is the highest level kept, and `neglected` the probability of the top eighth of the
    levels, which shows whether the truncation matters.
    """

    def __init__(
        self,
        results: dict[str, Any],
        levels: int,
        neglected: float,
        point: Point,
        solution: "_Solution | None" = None,
    ) -> None:
        self.levels, self.neglected = levels, neglected
        self._results, self._solution = results, solution
        # About the width of any steps in the distribution of a time.
        self._grain = grain_of(point.laws_of_times())
        vars(self).update(results)

    def _chance_of(self, level: int, labels: list[Any]) -> float | None:
        """The probability of a state between steps, or None if no phase has those labels."""
        assert self._solution is not None
        for phase, number in self._solution.transitions.phases.items():
            if [int(x) if isinstance(x, int) else str(x) for x in phase] == labels:
                return float(self._solution._chance_of(np.array([level * MOST_PHASES + number]))[0])
        return None

    def __getattr__(self, name: str) -> Any:
        known = ", ".join(vars(self).get("_results", ()))
        raise AttributeError(f"the truncated chain has no {name!r}; it has {known}")

    def __repr__(self) -> str:
        return f"<truncated chain with {', '.join(self._results)}>"


def numbers_of(chain: TruncatedChain) -> dict[str, Any]:
    """Each of its results, by name."""
    return dict(vars(chain)["_results"])


def truncated_chain(
    model: str | Path | Model, levels: int | None = None, /, **values: Any
) -> TruncatedChain:
    """Solve a model numerically from its rule alone, as a check on the derivation.

    `levels` fixes the highest level kept. By default it grows until the rest is negligible.
    """
    model = load(model)
    if "levels" in values and "levels" not in statement_of(model).parameters:
        levels = values.pop("levels")
    rule = statement_of(model).dynamics
    if not isinstance(rule, Rule | TwoCounts):
        raise ModelError(f"{model.name} has no rule, so it has no truncated chain")
    if levels is not None and not (
        isinstance(levels, int | np.integer) and max(rule.start[0], 1) <= levels <= _MOST_LEVELS
    ):
        raise InputError(f"levels must be a whole number from 1 to {_MOST_LEVELS}, not {levels!r}")
    return chain_at(model, Point(model, values), levels)


def chain_at(model: Model, point: Point, levels: int | None = None) -> TruncatedChain:
    """What `truncated_chain` gives, for a model that has a rule."""
    rule = statement_of(model).dynamics
    assert isinstance(rule, Rule | TwoCounts)
    if isinstance(rule, TwoCounts):
        pair = PairedChain(point, rule, levels)
        return TruncatedChain(pair.results(), max(pair.sizes) - 1, pair.neglected, point)
    stated = with_sizes(statement_of(model), symbol_values(point.values))
    solution = _Solution(point, stated.rule or rule, stated.gaps, levels)
    statement = replace(stated, dynamics=solution.rule)
    return TruncatedChain(
        solution.results(statement), solution.top, solution.neglected, point, solution
    )


class _Solution:
    """The stationary probabilities, and the results that are read off them."""

    def __init__(
        self, point: Point, rule: Rule, gaps: Distribution | None, levels: int | None
    ) -> None:
        self.transitions, self.rule, self._stated = Transitions(point, rule), rule, rule
        self.point, self.capacity = point, self.transitions.capacity
        self._renewal = None if gaps is None else AtArrivals(point, rule, gaps)
        self._pools: dict[Any, tuple[Pool, float]] = {}
        self._walks: dict[Any, Callable[[complex], complex]] = {}
        self._solve(levels or max(_FIRST_TOP, 2 * self.rule.start[0]))
        while levels is None and self.neglected > _NEGLECTED:
            self._solve(self._higher_top())
        if self.neglected > 1e-9:
            message = f"{self.top} levels are too few: the top ones hold {self.neglected:.2g}"
            warnings.warn(message, stacklevel=3)

    def _solve(self, top: int) -> None:
        capacity = self.transitions.capacity
        self.top = top if capacity is None else min(top, capacity)
        if self._renewal:
            self.rule, self._found = self._renewal.up_to(self.top)
            self.transitions = Transitions(self.point, self.rule)
        self.states, moves = self.transitions.up_to(self.top)
        self.chances = stationary(moves)
        self.by_level = np.bincount(self.states // MOST_PHASES, self.chances, self.top + 1)
        near_top = self.by_level[self.top * 7 // 8 + 1 :].sum()
        self.neglected = 0.0 if self.top == capacity else max(float(near_top), self._escaping())

    def _escaping(self) -> float:
        """The flow past the top, which a long jump can make without coming near it."""
        sources, weights = self.transitions.past(self.top)
        return float(self._chance_of(sources) @ weights.clip(0, 1))

    def _higher_top(self) -> int:
        unlimited = self.transitions.capacity is None
        if unlimited and self.top >= _TOP_TO_JUDGE_STABILITY and self.neglected > 0.124:
            raise InputError(
                f"the queue is unstable at this point: cut off at {self.top} levels, it fills them"
            )
        if self.top >= _MOST_LEVELS * self.point.effort:
            raise InputError(f"the chain is too big: it needs more than {_MOST_LEVELS} levels")
        return min(2 * self.top, _MOST_LEVELS)

    def results(self, statement: Statement) -> dict[str, Any]:
        results: dict[str, Any] = {"content": Count(self.by_level)}
        duration = 1.0
        if self.rule.form == "departures":
            time = self._time_at_each_content()
            duration = time.sum()
            results = {
                "content": Count(time / duration),
                "content_at_departures": self._at_departures(),
            }
            if statement.has_queue:
                results["queue"] = Count(self._time_at_each_queue() / duration)
        if self._renewal:
            results["content_at_arrivals"] = Count(self._found)
        admitted, lost = self._arrivals()
        for each in statement.declared.values():
            if isinstance(each, Observed):
                results[each.name] = self._observe(each)
        for each in statement.declared.values():
            if isinstance(each, Compound) and each.count in results:
                law = self.transitions.replayer.point.law(each.each)
                results[each.name] = Total(results[each.count], law)
        undrawn = self._chance_of(np.concatenate(self.transitions.undrawn_arrivals)).any()
        miscounted = undrawn and "content" not in statement.declared
        for each in statement.declared.values():
            if isinstance(each, Little) and each.count in results and not miscounted:
                rate = self._little_rate(statement, each, admitted / duration)
                mean = results[each.count].mean() / rate if rate else math.nan
                results[each.name] = MeanOnly(each.name, float(mean))
            if isinstance(each, FifoTime) and not miscounted:
                results[each.name] = self._followed(statement, each, results, admitted / duration)
            if isinstance(each, BusyPeriod):
                results[each.name] = busy_period(
                    self, self.rule, self.states // MOST_PHASES, each, statement.in_slots
                )
        if self.transitions.capacity is not None:
            results["loss"] = lost / (admitted + lost) if lost else 0.0
        return {"p_empty": float(results["content"].pmf(0)), **results}

    def _chance_of(self, states: np.ndarray) -> np.ndarray:
        places = np.searchsorted(self.states, states).clip(0, len(self.states) - 1)
        return np.where(self.states[places] == states, self.chances[places], 0)

    def _arrivals(self) -> tuple[float, float]:
        """Customers admitted and lost, for each step or unit of time."""
        if self.rule.form == "rates" or self.capacity is not None:
            states, admitted, lost = joined(self.transitions.offered)
            chances = self._chance_of(states)
            return float(chances @ admitted), float(chances @ lost)
        total = 0.0
        for law, draws in self.transitions.arrival_draws.items():
            states, _, weights = joined(draws)
            mean = Count(self.transitions.replayer.chances(law)).mean()
            total += mean * float(self._chance_of(states) @ weights)
        return total, 0.0

    def _at_departures(self) -> Count:
        states, levels, weights = joined(self.transitions.no_departures)
        quiet = np.bincount(
            levels.clip(0, self.top), self._chance_of(states) * weights, self.top + 1
        )
        left = (self.by_level - quiet).clip(0)
        return Count(left / left.sum())

    def _time_at_each_content(self) -> np.ndarray:
        """From one departure to the next. Time passes only in the draws of arrivals."""
        time = np.zeros(1)
        for law, draws in self.transitions.arrival_draws.items():
            states, earlier, weights = joined(draws)
            starts = np.bincount(states // MOST_PHASES + earlier, self._chance_of(states) * weights)
            time = added(time, np.convolve(starts, time_at_each_count(law)))
        if not time.any():
            raise ModelError(f"{self.rule.step.place}: no time passes between departures")
        return self._within_room(time)

    def _within_room(self, time: np.ndarray) -> np.ndarray:
        """By the content, which stays at the capacity while later arrivals are lost."""
        room = self.capacity
        return (
            time if room is None or len(time) <= room else np.append(time[:room], time[room:].sum())
        )

    def _little_rate(self, statement: Statement, little: Little, usual: float) -> float:
        replayer, capacity = self.transitions.replayer, self.transitions.capacity
        return little_rate(statement, little, replayer.point, capacity, usual, self._mean_flow)

    def _mean_flow(self, flow: StateFunction) -> float:
        point, total = self.transitions.replayer.point, 0.0
        for run, phase, moves in self.outcomes(
            flow, lambda moves: [(settled(r), n) for r, n in moves]
        ):
            weights = self._weights(run, phase)
            total += sum(point.number(rate) * float(run.array(n) @ weights) for rate, n in moves)
        return total

    def _observe(self, quantity: Observed) -> Count:
        def checked(value: Any) -> Any:
            sure = value is None or (isinstance(value, Many) and not value < 0)
            return value if sure else whole(settled(value), quantity.name)

        total = np.zeros(1)
        for run, phase, value in self.outcomes(quantity.value, checked):
            if value is not None:
                total = added(total, np.bincount(run.array(value), self._weights(run, phase)))
        # A quantity of states that never occur has no distribution.
        return Count(total / total.sum() if total.any() else total + np.nan)

    def outcomes(self, function: StateFunction, finish: Any) -> Iterator[tuple[Run, Phase, Any]]:
        """Each run of a function over the states that occur, its phase, and its value."""
        for phase, number in self.transitions.phases.items():
            states = self.states[(self.states % MOST_PHASES == number) & (self.chances > 0)]
            for run in self.transitions.replayer.runs(states // MOST_PHASES) if len(states) else ():
                try:
                    with blamed_on_model(function.place), StepBudget(function):
                        value = finish(function(run.draw, run.level, phase))
                except Negligible:
                    continue
                yield run, phase, value

    def numbers(self, levels: np.ndarray, phase: Phase) -> np.ndarray:
        """The places of states among the chances. Past the top, the highest of the phase."""
        own = np.flatnonzero(self.states % MOST_PHASES == self.transitions.phases.get(phase))
        if not len(own):
            return np.full(len(levels), len(self.states) - 1)
        return own[np.searchsorted(self.states[own] // MOST_PHASES, levels).clip(0, len(own) - 1)]

    def _followed(
        self, statement: Statement, time: FifoTime, results: dict[str, Any], rate: float
    ) -> Followed:
        """Nothing is solved until more than the mean is asked for."""
        key = time.count, time.all_join
        if key not in self._pools:
            pool = pool_of(statement, time, self._mean_flow)
            if self.rule.form != "departures":
                rate = self._mean_flow(pool.joining(lambda _: self.capacity))
            self._pools[key] = pool, rate
        pool, rate = self._pools[key]
        service = None if time.plus is None else self.point.law(time.plus)
        mean = results[time.count].mean() / rate - (not time.last_slot) if rate else math.nan
        mean += 0 if service is None else moments(service, 1)[1]

        def transform(t: complex) -> complex:
            if key not in self._walks:
                walk: Walk = (
                    SpanWalk(self, trips_of(self, self.rule, until_service=pool.until_service))
                    if self.rule.form == "departures"
                    else StepWalk(self, pool)
                )
                if self._renewal:
                    quiet = replace(pool, rule=with_hazard(self._stated, lambda *_: 0))
                    refuse_if_later_ones_matter(walk, StepWalk(self, quiet), t)
                self._walks[key] = cache(partial(transform_of, walk))
            value = self._walks[key](t) / (1 if time.last_slot else t)
            if service is None:
                return value
            return value * (service.pgf(t) if statement.in_slots else service.laplace(t))

        return Followed(time.name, transform, statement.in_slots, float(mean))

    def _time_at_each_queue(self) -> np.ndarray:
        time = np.zeros(1)
        for trip in trips_of(self, self.rule, until_service=True):
            flows, present = self.chances[trip.steps.sources] * trip.steps.weights, trip.levels
            for law, counts, serving in zip(trip.laws, trip.counts, trip.serving, strict=True):
                spent = np.convolve(np.bincount(present, flows), time_at_each_count(law))
                time, present = added(time, self._within_room(spent)[serving:]), present + counts
        return time

    def _weights(self, run: Run, phase: Phase) -> np.ndarray:
        number = self.transitions.phases[phase]
        return self._chance_of(run.level.now() * MOST_PHASES + number) * run.weights
