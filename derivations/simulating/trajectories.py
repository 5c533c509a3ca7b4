"""One replication of a rule: a single long path, and the tallies along it."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, islice
from typing import Any

import numpy as np

from derivations.simulating.busy import busy_periods
from derivations.simulating.customers import changes_in, times_in
from derivations.simulating.events import Events
from derivations.simulating.point import Point
from derivations.simulating.rules import capacity_of, checked_rate, little_rate, next_state, whole
from derivations.simulating.sampling import Remembered, Sampler
from derivations.stating.admission import admitting
from derivations.stating.declarations import (
    BusyPeriod,
    Compound,
    FifoTime,
    Little,
    Observed,
    Rule,
    State,
    StateFunction,
)
from derivations.stating.flows import level_of
from derivations.stating.formula_levels import with_sizes
from derivations.stating.parameters import symbol_values
from derivations.stating.pools import Pool, pool_of
from derivations.stating.renewal import with_hazard
from derivations.stating.statement import Statement
from qnumerics.laws.distribution import Distribution

# The time, or the number of times, that each value was seen.
Tally = dict[Any, float]

_RANDOM_READINGS = 10_000


@dataclass
class Replication:
    """What one path adds up after its warm-up."""

    tallies: dict[str, Tally] = field(default_factory=dict)
    time: float = 0
    admitted: float = 0
    lost: float = 0
    # For each use of Little's law, the rate of its arrivals.
    rates: dict[str, float] = field(default_factory=dict)
    # For each time in order of arrival, that of each customer.
    times: dict[str, np.ndarray] = field(default_factory=dict)
    # Whether the level rose by more than the arrivals, which Little's law would then miss.
    undrawn_arrivals: bool = False
    # The mean level in the second half of the path, less that in the first.
    drift: float = 0


def replicate(
    point: Point, statement: Statement, seed: Any, steps: int, warmup: int
) -> Replication:
    """Run a model's rule for `warmup` steps unobserved, and then for `steps`."""
    statement = with_sizes(statement, symbol_values(point.values))
    rule, declared = statement.dynamics, statement.declared.values()
    assert isinstance(rule, Rule)
    sampler = Sampler(point, seed)
    path = _FORMS[rule.form](rule, statement.gaps, sampler)
    path.advance(warmup)
    path.forget()
    halves = [path.advance(count) for count in (steps // 2, steps - steps // 2)]
    time_in = {key: sum(half.get(key, 0) for half in halves) for key in halves[0] | halves[1]}
    run = path.finish(time_in)
    stated = statement
    if statement.gaps is not None:
        found = path.events.found
        run.tallies["content_at_arrivals"] = _by_level(found)
        rates = {state: count / (time_in.get(state) or 1) for state, count in found.items()}
        measured = with_hazard(rule, lambda *state: rates.get(state, 0))
        statement = replace(statement, dynamics=measured)
    run.drift = _mean_level(halves[1]) - _mean_level(halves[0])
    for each in declared:
        if isinstance(each, Observed):
            run.tallies[each.name] = _observe(each, time_in, sampler)
    for each in declared:
        if isinstance(each, Compound) and each.count in run.tallies:
            run.tallies[each.name] = _add_up(each, run.tallies[each.count], sampler)
    usual, capacity = run.admitted / (run.time or 1), capacity_of(point, rule)
    for each in declared:
        if isinstance(each, Little):
            mean_of = partial(_mean_flow, time_in=time_in, sampler=sampler)
            run.rates[each.name] = little_rate(statement, each, point, capacity, usual, mean_of)
    if not (run.undrawn_arrivals and "content" not in statement.declared):
        ever = partial(_mean_flow, time_in=time_in, sampler=sampler, budget=steps // 8)
        _follow(run, (stated, statement), ever, Sampler(point, sampler.rng), steps, warmup)
    for each in (x for x in declared if isinstance(x, BusyPeriod)):
        changes = changes_in(
            Pool("content", rule, level_of), stated.gaps, Sampler(point, sampler.rng)
        )
        at_once = rule.form != "departures"
        run.times[each.name] = busy_periods(
            islice(changes, steps), rule.start[0], each, at_once=at_once
        )
    return run


def _follow(
    run: Replication,
    statements: tuple[Statement, Statement],
    ever: Any,
    sampler: Sampler,
    *length: int,
) -> None:
    """Pools that agree on who arrives share a path. The second statement has measured hazards."""
    stated, statement = statements
    assert stated.rule is not None
    groups: dict[Any, dict[FifoTime, Pool]] = defaultdict(dict)
    declared = [each for each in statement.declared.values() if isinstance(each, FifoTime)]
    queue = FifoTime("", "", "queue")
    for time in declared + [queue] * statement.has_queue:
        pool = replace(pool_of(statement, time, ever), rule=stated.rule)
        groups[pool.turns_away, pool.present is pool.count and pool.name != "content"][time] = pool
    for pools in groups.values():
        waiting: Tally = defaultdict(float)
        found = times_in([*pools.values()], stated.gaps, sampler, waiting, *length)
        for time, stays in zip(pools, found, strict=True):
            times = stays[:, 1] - stays[:, 0] - (not time.last_slot)
            if time.plus is not None:
                times += sampler.sample(sampler.point.law(time.plus), len(times))
            if time is not queue:
                run.times[time.name] = times
            else:
                run.tallies["queue"] = {count: x for count, x in waiting.items() if x}


class _Path:
    def __init__(self, rule: Rule, gaps: Distribution | None, sampler: Sampler) -> None:
        self.capacity = capacity_of(sampler.point, rule)
        rule = admitting(rule, self.capacity)
        self.rule, self.sampler, self.state = rule, sampler, rule.start
        sampler.room = self.capacity or sampler.room
        timed = rule.form == "departures"
        self.events = Events(
            rule, gaps, sampler, lambda x: Remembered(x.step, sampler, self.outcome, timed)
        )
        self.step = self.events.slot
        self.run = Replication()

    def outcome(self, result: Any, state: State, arrived: int) -> Any:
        """What to remember of one run of the rule."""
        (level, phase), arrived = (
            next_state(result, state),
            whole(arrived, "the number of arrivals"),
        )
        highest = state[0] + arrived if self.rule.form == "departures" else level
        lost = max(highest - self.sampler.room, 0)
        return (level - lost, phase), arrived - lost, lost

    def advance(self, steps: int) -> Tally:
        """Take steps, and give the time spent in each state."""
        raise NotImplementedError

    def forget(self) -> None:
        """End the warm-up."""
        self.run = Replication()
        self.sampler.time_at.clear()
        self.events.found.clear()

    def finish(self, time_in: Tally) -> Replication:
        self.run.time = sum(time_in.values())
        self.run.tallies["content"] = _by_level(time_in)
        return self.run


class _Slots(_Path):
    """Also follows customers as if they leave in order of arrival."""

    def __init__(self, rule: Rule, gaps: Distribution | None, sampler: Sampler) -> None:
        super().__init__(rule, gaps, sampler)
        self.now, self.followed = 0, True
        self.batches = deque([[0, rule.start[0]]])

    def advance(self, steps: int) -> Tally:
        visits: Tally = defaultdict(int)
        delays = self.run.tallies.setdefault("fifo_delay", defaultdict(int))
        state, step, batches = self.state, self.step, self.batches
        for now in range(self.now + 1, self.now + steps + 1):
            visits[state] += 1
            level = state[0]
            state, arrived, lost = step(state)
            self.run.lost += lost
            if arrived:
                self.run.admitted += arrived
                batches.append([now, arrived])
            leaving = level + arrived - state[0]
            if leaving < 0:
                # The level rose by more than the arrivals, so it does not count customers.
                self.followed = False
            while leaving > 0 and self.followed:
                eldest = batches[0]
                count = min(leaving, eldest[1])
                delays[now - eldest[0]] += count
                leaving, eldest[1] = leaving - count, eldest[1] - count
                if not eldest[1]:
                    batches.popleft()
            if not self.followed:
                batches.clear()
        self.state, self.now = state, self.now + steps
        return visits

    def finish(self, time_in: Tally) -> Replication:
        if not self.followed:
            del self.run.tallies["fifo_delay"]
            self.run.undrawn_arrivals = True
        return super().finish(time_in)


class _Departures(_Path):
    def advance(self, steps: int) -> Tally:
        visits: Tally = defaultdict(int)
        left = self.run.tallies.setdefault("content_at_departures", defaultdict(int))
        for _ in range(steps):
            visits[self.state] += 1
            self.sampler.content = level = self.state[0]
            self.state, arrived, lost = self.step(self.state)
            self.run.lost += lost
            left[self.state[0]] += self.state[0] < level + arrived
            self.run.admitted += arrived
        return visits

    def finish(self, time_in: Tally) -> Replication:
        time_at = dict(self.sampler.time_at)
        self.run.time = sum(time_at.values())
        self.run.tallies = {"content": time_at, **self.run.tallies}
        return self.run


class _Rates(_Path):
    """Each step lasts its mean time, which lowers the variance and changes no average."""

    def outcome(self, result: Any, state: State, arrived: int) -> Any:
        rates, moves = [0.0], []
        for rate, following in result or ():
            if rate := checked_rate(self.sampler.point, rate):
                wanted, phase = next_state(following, state)
                level = wanted if self.capacity is None else min(wanted, self.capacity)
                rates.append(rate)
                moves.append(((level, phase), max(level - state[0], 0), wanted - level))
        return list(accumulate(rates)), [None, *moves, (state, 0, 0)]

    def advance(self, steps: int) -> Tally:
        time_in: Tally = defaultdict(float)
        state, jump, run = self.state, self.events.jump, self.run
        for _ in range(steps):
            time, (following, admitted, lost) = jump(state)
            if time:
                time_in[state] += time
            state = following
            run.admitted += admitted
            run.lost += lost
        self.state = state
        # With no way out of a state, all of the long run is spent there.
        return time_in if time_in or not steps else {state: 1.0}


_FORMS = {"slot": _Slots, "departures": _Departures, "rates": _Rates}


def _by_level(time_in: Tally) -> Tally:
    tally: Tally = defaultdict(float)
    for (level, _), time in time_in.items():
        tally[level] += time
    return tally


def _mean_level(time_in: Tally) -> float:
    return sum(state[0] * time for state, time in time_in.items()) / sum(time_in.values())


def _observe(quantity: Observed, time_in: Tally, sampler: Sampler) -> Tally:
    def checked(value: Any, *_: Any) -> int | None:
        return None if value is None else whole(value, quantity.name)

    read, tally = Remembered(quantity.value, sampler, checked), defaultdict[Any, float](float)
    for state, count in _readings(time_in, quantity.value.draws).items():
        for _ in range(count):
            tally[read(state)] += time_in[state] / count
    tally.pop(None, None)
    return dict(tally)


def _mean_flow(
    flow: StateFunction, time_in: Tally, sampler: Sampler, budget: float = math.inf
) -> float:
    def total(moves: Any, *_: Any) -> float:
        return sum(sampler.point.number(rate) * amount for rate, amount in moves)

    read = Remembered(flow, sampler, total)
    readings = _readings(time_in, True, budget).items()
    sums = (sum(read(state) for _ in range(n)) * time_in[state] / n for state, n in readings)
    return sum(sums) / sum(time_in.values())


def _add_up(compound: Compound, counts: Tally, sampler: Sampler) -> Tally:
    law, tally = sampler.point.law(compound.each), defaultdict[Any, float](float)
    for units, count in _readings(counts, True).items():
        for total in sampler.sample(law, count * units).reshape(count, units).sum(axis=1).tolist():
            tally[total] += counts[units] / count
    return dict(tally)


def _readings(time_in: Tally, random: bool, most: float = math.inf) -> dict[Any, int]:
    """How often to read a quantity in each state: if it is random, in proportion to the time."""
    total = sum(time_in.values())
    budget = min(_RANDOM_READINGS, most) if random else 0
    return {key: 1 + int(budget * time / total) for key, time in time_in.items()}
