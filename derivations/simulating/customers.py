"""A path of a rule on which every customer is followed, to measure its time in a pool."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, islice, pairwise
from operator import sub
from typing import Any

import numpy as np

from derivations.simulating.events import Events
from derivations.simulating.rules import capacity_of, checked_rate, next_state
from derivations.simulating.sampling import Remembered, Sampler
from derivations.stating.admission import admitting
from derivations.stating.arrivals import brings_customers, in_service
from derivations.stating.declarations import Rule, State
from derivations.stating.pools import Pool
from qnumerics.laws.distribution import Distribution

# After one step: when each new customer came, and for each pool how many left it and when.
_Event = tuple[list[float], Any]


def times_in(
    pools: list[Pool],
    gaps: Distribution | None,
    sampler: Sampler,
    queue: dict[Any, float],
    steps: int,
    warmup: int,
) -> list[np.ndarray]:
    """For each pool, a row for each who leaves it after the warm-up: when it came and left.

    Under a rule at departures, `queue` gets the time for which each number waited.
    """
    rule = pools[0].rule
    at_departures = rule.form == "departures"
    events = _departures(pools, sampler, queue) if at_departures else _moves(pools, gaps, sampler)
    waiting = [deque([0.0] * pool.count(*rule.start)) for pool in pools]
    for count in warmup, steps:
        queue.clear()
        times: list[list[float]] = [[] for _ in pools]
        for came, leaving in islice(events, count):
            for present, found, groups in zip(waiting, times, leaving, strict=True):
                present.extend(came)
                for number, when in groups:
                    for _ in range(number):
                        found += present.popleft(), when
    return [np.reshape(each, (-1, 2)) for each in times]


def changes_in(pool: Pool, gaps: Distribution | None, sampler: Sampler) -> Iterator[Any]:
    """For each step: when each new customer came, how many left, and when."""
    at_departures = pool.rule.form == "departures"
    events = _departures([pool], sampler, {}) if at_departures else _moves([pool], gaps, sampler)
    return ((came, *leaving[0][0]) for came, leaving in events)


def _moves(pools: list[Pool], gaps: Distribution | None, sampler: Sampler) -> Iterator[_Event]:
    rule, point = pools[0].rule, sampler.point
    capacity, in_slots = capacity_of(point, rule), rule.form == "slot"

    def remember(each: Rule) -> Remembered:
        pool = replace(pools[0], rule=each)

        def moves(draw: Any, level: int, *phase: Any) -> Any:
            return pool.moves(draw, level, phase, capacity)

        return Remembered(each.step.wrapped(moves), sampler, outcome)

    def outcome(found: Any, state: State, _: int) -> Any:
        found = [each for each in found if checked_rate(point, each.rate)]
        ends = [
            (
                (int(x.level), x.phase),
                int(x.joined),
                [int(pool.outflow(*state, x)) for pool in pools],
            )
            for x in found
        ]
        rates = accumulate((point.number(each.rate) for each in found), initial=0.0)
        return list(rates), [None, *ends, (state, 0, [0] * len(pools))]

    events, state, now = Events(rule, gaps, sampler, remember), rule.start, 0.0
    while True:
        time, move = (1, events.slot(state)[1][1]) if in_slots else events.jump(state, timed=True)
        now, (state, joined, leaving) = now + time, move
        yield [now] * joined, [((number, now),) for number in leaving]


def _departures(pools: list[Pool], sampler: Sampler, queue: dict[Any, float]) -> Iterator[_Event]:
    capacity = capacity_of(sampler.point, pools[0].rule)
    rule, marked = admitting(pools[0].rule, capacity), any(each.until_service for each in pools)

    def noted(draw: Any, level: int, *phase: Any) -> Any:
        laws = []

        def noting(law: Any) -> Any:
            laws.extend([law] * brings_customers(law))
            return draw(law)

        return rule.step(noting, level, phase), laws

    def outcome(found: Any, state: State, arrived: int) -> Any:
        after, laws = next_state(found[0], state), found[1]
        leaving, marks = state[0] + arrived - after[0], [getattr(x, "serving", None) for x in laws]
        after = min(after[0], sampler.room - leaving), after[1]
        return after, leaving, in_service(laws, marks, leaving, state[0]) if marked else []

    step = Remembered(rule.step.wrapped(noted), sampler, outcome, timed=True)
    sampler.room = capacity or sampler.room
    sampler.follows, state, started = True, rule.start, 0
    while True:
        sampler.content, sampler.came, sampler.began = state[0], [], []
        waiting, (state, leaving, serving) = state[0], step(state)
        changes = [(when, 1) for when in sampler.came] + [(sampler.now, 0)]
        changes += zip(sampler.began, map(sub, [0, *serving], serving), strict=False)
        for (when, change), (until, _) in pairwise(sorted(changes)) if serving else ():
            waiting += change
            queue[waiting] += until - when
        starts = []
        for number, when in [*zip(serving, sampler.began, strict=False), (leaving, sampler.now)]:
            starts.append((max(number - started, 0), when))
            started = max(started, number)
        started -= leaving
        ends = [(leaving, sampler.now)]
        yield sampler.came, [starts if each.until_service else ends for each in pools]
