"""A pool's moves in the truncated chain, for each form of rule."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from derivations.simulating.followed import Steps
from derivations.simulating.point import Point
from derivations.simulating.probabilities import probabilities
from derivations.simulating.replay import Run, least, settled, settled_law
from derivations.stating.admission import admitting
from derivations.stating.arrivals import FirstBatch, brings_customers, in_service
from derivations.stating.declarations import Phase, Rule, StateFunction, split_state
from derivations.stating.pools import Pool
from qnumerics.laws.named import Constant

# Arrivals that are rarer than this are left out.
_RARE = 1e-19


class Solved(Protocol):
    """The chain, with its stationary probabilities."""

    point: Point
    capacity: int | None
    top: int
    chances: np.ndarray

    def outcomes(self, function: StateFunction, finish: Any) -> Iterator[tuple[Run, Phase, Any]]:
        """Each run of a function over the states, its phase, and its value."""

    def numbers(self, levels: np.ndarray, phase: Phase) -> np.ndarray:
        """The places of states among the chances."""


class StepWalk:
    """Under a slot rule or a rates rule."""

    special_places = 0

    def __init__(self, chain: Solved, pool: Pool) -> None:
        self._in_slots, self.states = pool.rule.form == "slot", len(chain.chances)

        def moves(draw: Any, level: Any, *phase: Any) -> list[Any]:
            found = pool.moves(draw, level, phase, chain.capacity)
            return [
                (
                    x._replace(rate=settled(x.rate), phase=settled(x.phase)),
                    pool.outflow(level, phase, x),
                    pool.count(x.level, x.phase),
                )
                for x in found
                if chain.point.number(settled(x.rate))
            ]

        parts = [
            (
                chain.numbers(run.level.now(), phase),
                chain.numbers(run.array(move.level), move.phase),
                run.array(leaving),
                run.weights * chain.point.number(move.rate),
                run.array(move.joined),
                run.array(last),
            )
            for run, phase, found in chain.outcomes(pool.rule.step.wrapped(moves), list)
            for move, leaving, last in found
        ]
        sources, targets, outflows, weights, joined, last = map(
            np.concatenate, zip(*parts, strict=True)
        )
        ends = sources, outflows.astype(int) * self.states + targets
        summed = sparse.coo_array((weights, ends)).tocsr().tocoo()
        leaving, reached = np.divmod(summed.col, self.states)
        self._steps = Steps(summed.row, reached, leaving, summed.data)
        self._rates, self._chances = np.bincount(sources, weights, self.states), chain.chances
        # The arrivals of a move take the last places, so each adds to a run of them.
        flows, self.places = chain.chances[sources] * weights, chain.top
        changes = np.zeros((min(self.places, 4096) + 2, self.states))
        for places, sign in (last, 1), (last - joined, -1):
            np.add.at(
                changes, (places.clip(0, len(changes) - 1).astype(int), targets), sign * flows
            )
        with np.errstate(all="ignore"):
            self._starts = np.cumsum(changes[::-1], axis=0)[::-1] / (flows @ joined)

    def steps(self, t: complex, place: float) -> tuple[Steps, np.ndarray]:
        # A state at the cut may have no move, and then no time either.
        pace = t + self._rates + (self._rates == 0)
        unit = np.full(self.states, t) if self._in_slots else 1 / pace
        weights = self._steps.weights * unit[self._steps.sources]
        return self._steps._replace(weights=weights), self._rates * unit

    def arrivals(self, t: complex) -> tuple[np.ndarray, complex]:
        return self._starts, 1

    def crossings(self, t: complex, levels: np.ndarray, low: int) -> tuple[Any, Any, Any]:
        """The moves past a level: the next state, those who leave meanwhile, and the timed flow."""
        sources, targets, outflows, weights = self._steps
        return (
            targets,
            0 * outflows,
            weights * self._chances[sources] * (levels[sources] <= low) * (levels[targets] > low),
        )


class Trip(NamedTuple):
    """The cases of one run of a rule at departures. Each span has a law, counts and a serving."""

    steps: Steps
    levels: np.ndarray
    laws: list[Any]
    counts: list[np.ndarray]
    serving: list[int]


def trips_of(chain: Solved, rule: Rule, *, until_service: bool) -> list[Trip]:
    """Every way from one departure to the next."""
    rule = admitting(rule, chain.capacity, least)

    def step(draw: Any, level: Any, *phase: Any) -> Any:
        spans = []

        def noting(law: Any) -> Any:
            value = draw(law)
            spans.extend([(law, value)] * brings_customers(law))
            return value

        after, following = split_state(rule.step(noting, level, phase))
        laws, leaving = [law for law, _ in spans], level + sum(x for _, x in spans) - after
        after = after if chain.capacity is None else min(after, chain.capacity - leaving)
        marks = [settled(getattr(law, "serving", None)) for law in laws]
        serving = in_service(laws, marks, leaving, level) if until_service else [0] * len(laws)
        numeric = [chain.point.law(settled_law(law)) for law in laws]
        return after, settled(following), leaving, numeric, [x for _, x in spans], serving

    trips = []
    for run, phase, found in chain.outcomes(rule.step.wrapped(step), tuple):
        after, following, leaving, laws, counts, serving = found
        ends = chain.numbers(run.level.now(), phase), chain.numbers(run.array(after), following)
        steps = Steps(*ends, run.array(leaving), run.weights)
        trips.append(Trip(steps, run.level.now(), laws, list(map(run.array, counts)), serving))
    return trips


class SpanWalk:
    """Under a rule at departures, where a customer arrives within a span of time."""

    def __init__(self, chain: Solved, trips: list[Trip]) -> None:
        self._chances, self._trips = chain.chances, trips
        self._room = math.inf if chain.capacity is None else chain.capacity
        self.states, self.places = len(chain.chances), chain.top
        self.special_places = max(max(trip.serving, default=0) for trip in trips)
        chances = cache(probabilities)
        self._given_count = cache(lambda law, t: _timed_given_count(law, chances(law), t))

    def steps(self, t: complex, place: float) -> tuple[Steps, np.ndarray]:
        staying, total = [], np.zeros(self.states, complex)
        for trip in self._trips:
            weights = trip.steps.weights * self._later(trip, 0, t, place, slice(None))
            np.add.at(total, trip.steps.sources, weights)
            staying.append(
                trip.steps._replace(weights=weights * (place > max(trip.serving, default=0)))
            )
        return Steps(*map(np.concatenate, zip(*staying, strict=True))), total

    def arrivals(self, t: complex) -> tuple[np.ndarray, complex]:
        starts, whole, count = np.zeros((self.places + 1, self.states), complex), 0j, 0.0
        for trip in self._trips:
            flows, ahead = self._chances[trip.steps.sources] * trip.steps.weights, trip.levels
            for i, (law, counts) in enumerate(zip(trip.laws, trip.counts, strict=True)):
                if not (sizes := counts * (flows > _RARE)).any():
                    continue
                cases = np.repeat(np.arange(len(sizes)), sizes)
                before = np.arange(len(cases)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
                place, left = ahead[cases] + before + 1, self._given_count(law, t)[1]
                admitted = flows[cases] * (place <= self._room)
                weights = admitted * left[before, counts[cases] - 1 - before]
                weights = weights * self._later(trip, i + 1, t, place, cases)
                after = (place - trip.steps.outflows[cases]) * (place > max(trip.serving[i:]))
                np.add.at(starts, (after.clip(0, self.places), trip.steps.targets[cases]), weights)
                whole, count, ahead = whole + weights.sum(), count + admitted.sum(), ahead + counts
        return starts / count, whole / count

    def crossings(self, t: complex, levels: np.ndarray, low: int) -> tuple[Any, Any, Any]:
        """The same, from the arrival that takes the level past."""
        found = []
        for trip in self._trips:
            flows, ahead = self._chances[trip.steps.sources] * trip.steps.weights, trip.levels
            for i, (law, counts) in enumerate(zip(trip.laws, trip.counts, strict=True)):
                cases, before = np.flatnonzero((ahead <= low) & (low < ahead + counts)), low - ahead
                ahead = ahead + counts
                if not cases.size:
                    continue
                left = self._given_count(law, t)[1][before[cases], (counts - 1 - before)[cases]]
                weights = flows[cases] * left * self._later(trip, i + 1, t, math.inf, cases)
                found.append((trip.steps.targets[cases], trip.steps.outflows[cases], weights))
        targets, outflows, weights = map(np.concatenate, zip(*found, strict=True))
        return targets, outflows, weights

    def _later(self, trip: Trip, first: int, t: complex, place: Any, cases: Any) -> Any:
        """The time of the spans from one on, until the customer's service starts."""
        product: Any = 1
        for i, serving in enumerate(accumulate(trip.serving[first:], max), first):
            whole = self._given_count(trip.laws[i], t)[0][trip.counts[i][cases]]
            product = product * np.where(place > serving, whole, 1)
        return product


def _timed_given_count(law: Any, chances: np.ndarray, t: complex) -> tuple[np.ndarray, np.ndarray]:
    """Given a span's arrivals: its time's transform; that of the time left, by those around one."""
    count, arrivals = len(chances), getattr(law, "arrivals", law)
    inverse = np.pad(np.where(chances > 0, 1 / np.maximum(chances, 1e-300), 0), (0, count))
    # The two grids are apart, and off every simple angle, so that nothing is 0/0.
    size, shifts = count + 8, (2**0.5 - 1, 3**0.5 - 1)
    u, v = (np.exp(2j * np.pi * (np.arange(size) + each) / size) for each in shifts)
    undo_u, undo_v = (np.exp(-2j * np.pi * np.arange(count) * x / size) / size for x in shifts)
    u, time = u[:, None], getattr(law, "time", Constant(1))
    if arrivals.continuous:
        gap_of, transform = arrivals.gap, time.laplace
        batch, before, after = (gap_of(v) - gap_of(u)) / (u - v), gap_of(u), t + gap_of(v)
        gap, idle = after - before, gap_of(0.0) / (t + gap_of(0.0))
    else:
        pgf, transform = arrivals.pgf, time.pgf
        batch, before, after = (pgf(u) - pgf(v)) / (u - v), pgf(u), t * pgf(v)
        gap, idle = before - after, t * (1 - pgf(0.0)) / (1 - t * pgf(0.0))
    if isinstance(law, FirstBatch):
        return np.full(count, idle), np.ones((count, count))
    whole = np.fft.fft(transform(after) + 0 * v)[:count] * undo_v * inverse[:count]
    if count == 1:
        return whole, np.zeros((1, 1))
    left = np.fft.fft2(batch * (transform(before) - transform(after)) / gap)[:count, :count]
    totals = np.add.outer(np.arange(count), np.arange(count)) + 1
    return whole, left * np.outer(undo_u, undo_v) * inverse[totals]
