"""One replication of a rule with two counts, on which every customer is followed."""

from collections import defaultdict, deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from derivations.errors import ModelError
from derivations.simulating.pairs import Pairs
from derivations.simulating.point import Point
from derivations.simulating.rules import checked_rate
from derivations.simulating.sampling import Remembered, Sampler, Stream, stream
from derivations.simulating.trajectories import Replication, Tally
from derivations.stating.arrivals import brings_customers
from derivations.stating.blame import blamed_on_model, located
from derivations.stating.classes import Classes
from derivations.stating.declarations import FifoTime, Little, State, TwoCounts
from derivations.stating.statement import Statement
from qnumerics.laws.distribution import Distribution


def replicate_pair(
    point: Point, statement: Statement, seed: Any, steps: int, warmup: int
) -> Replication:
    """Run the rule for `warmup` steps unobserved, and then for `steps`."""
    rule = statement.dynamics
    assert isinstance(rule, TwoCounts)
    _check_results(rule, statement)
    path, run = _PairedPath(rule, Sampler(point, seed)), Replication()
    with blamed_on_model(rule.place):
        path.advance(warmup)
        path.forget()
        halves = [path.advance(count) for count in (steps // 2, steps - steps // 2)]
    run.time, run.drift = sum(path.time_in.values()), halves[1] - halves[0]
    names = {"content": (0, 1), rule.counts[0]: (0,), rule.counts[1]: (1,)}
    for name, parts in names.items():
        tally = run.tallies[name] = defaultdict(float)
        for counts, time in path.time_in.items():
            tally[sum(counts[i] for i in parts)] += time
    for each in statement.declared.values():
        if isinstance(each, Little):
            run.rates[each.name] = sum(len(path.stays[i]) for i in names[each.count]) / run.time
        if isinstance(each, FifoTime):
            came, began, left = np.reshape(path.stays[rule.counts.index(each.count)], (-1, 3)).T
            times = (began if each.until_service else left) - came - (not each.last_slot)
            service = (
                0 if each.plus is None else path.sampler.sample(point.law(each.plus), len(times))
            )
            run.times[each.name] = times + service
    return run


def _check_results(rule: TwoCounts, statement: Statement) -> None:
    for each in statement.declared.values():
        if not isinstance(each, FifoTime | Little) or each.count in rule.counts:
            continue
        advice = f"name one of the counts, {' or '.join(rule.counts)}"
        if each.count != "content":
            raise located(rule.place, f"{each.name}: {each.count!r} is not counted, so {advice}")
        if isinstance(each, FifoTime):
            raise located(
                rule.place, f"{each.name}: the two classes overtake each other, so {advice}"
            )


class _RememberedPair(Remembered):
    """The rule's paths, where each draw is made by the path that follows the customers."""

    def __init__(self, rule: TwoCounts, sampler: Sampler, draw: Callable[[Any], Any]) -> None:
        super().__init__(rule.step, sampler, self._checked)
        self._rule, self._draw = rule, draw

    def _stream(self, law: Distribution) -> Stream:
        return partial(self._draw, law)

    def _checked(self, result: Any, state: State, arrived: int) -> Any:
        parts = len(self._rule.start)
        for after in [x for _, x in result or ()] if self._rule.form == "rates" else [result]:
            if not isinstance(after, tuple | list) or len(after) != parts:
                raise ModelError(f"the rule must give a state of {parts} parts")
        return result


class _Arrived(int):
    """A slot's arrivals. Added to a count, they are still seen as its own."""

    among: int

    @classmethod
    def of(cls, value: int, among: int) -> "_Arrived":
        self = cls(value)
        self.among = among
        return self

    def __add__(self, other: Any) -> Any:
        return _Arrived.of(int(self) + int(other), self.among + getattr(other, "among", 0))

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return _Arrived.of(int(self) - int(other), self.among)


class _PairedPath:
    def __init__(self, rule: TwoCounts, sampler: Sampler) -> None:
        self._rule, self.sampler, self._pairs = rule, sampler, Pairs(sampler.point)
        self._state, self._now = rule.start, 0.0
        # For each class: the latest span's kind, and when its eldest first met one of each kind.
        self._kinds: list[Any] = [None, None]
        self._began: list[dict[Any, float]] = [{}, {}]
        self._present = [deque([0.0] * count) for count in rule.start[:2]]
        self._uniform = stream(lambda: sampler.rng.random(1024))
        self._exponential = stream(lambda: sampler.rng.exponential(size=1024))
        self._batches: dict[Any, Stream] = {}
        self._step = _RememberedPair(rule, sampler, self._draw)
        self.forget()

    def forget(self) -> None:
        self.time_in: Tally = defaultdict(float)
        # For each class: when each customer came, began its first service, and left.
        self.stays: list[list[tuple[float, float, float]]] = [[], []]

    def advance(self, steps: int) -> float:
        """Gives the mean content after a step."""
        total, form = 0, self._rule.form
        for _ in range(steps):
            before = self._state
            result = self._step((before[0], before[1:]))
            after = self._jump(list(result or ())) if form == "rates" else result
            self._wait(form == "slot")
            for i, present in enumerate(self._present):
                joined = getattr(after[i], "among", 0) if form == "slot" else 0
                present.extend([self._now] * max(joined, after[i] - len(present)))
                if after[i] < 0:
                    raise ModelError("a count goes negative")
                while len(present) > after[i]:
                    # It leaves after a service, so the first span of that kind was one too.
                    began = self._began[i].get(self._kinds[i], self._now)
                    self.stays[i].append((present.popleft(), began, self._now))
                    self._began[i].clear()
            self._state = int(after[0]), int(after[1]), *after[2:]
            total += after[0] + after[1]
        return total / (steps or 1)

    def _jump(self, moves: list[Any]) -> Any:
        rates = [checked_rate(self.sampler.point, rate) for rate, _ in moves]
        self._wait(self._exponential() / (sum(rates) or 1))
        left = self._uniform() * sum(rates)
        for rate, (_, state) in zip(rates, moves, strict=True):
            if (left := left - rate) < 0:
                return state
        return self._state

    def _wait(self, time: float) -> None:
        if time:
            self.time_in[len(self._present[0]), len(self._present[1])] += time
            self._now += time

    def _draw(self, law: Any) -> Any:
        if not isinstance(law, Classes):
            value = self.sampler.stream(self.sampler.point.law(law))()
            return _Arrived.of(value, value) if brings_customers(law) else value
        if law.time is None and not law.first:
            return tuple(_Arrived.of(each, each) for each in self._batch(law))
        rate, before = self._pairs.rate(law), [*map(len, self._present)]
        if law.time is not None:
            span = law.gap, id(self.sampler.point.law(law.time)), self._state[2:]
            self._kinds = [span, (span, before[0])]
            for count, began, kind in zip(before, self._began, self._kinds, strict=True):
                if count:
                    began.setdefault(kind, self._now)
        left = (
            np.inf if law.time is None else self.sampler.stream(self.sampler.point.law(law.time))()
        )
        while (wait := self._gap(rate, law.continuous)) <= left:
            self._wait(wait)
            for present, count in zip(
                self._present,
                self._batch(Classes(law.gap, law.continuous, first=True)),
                strict=True,
            ):
                present.extend([self._now] * count)
            left = 0 if law.first else left - wait
        self._wait(left)
        return tuple(len(now) - then for now, then in zip(self._present, before, strict=True))

    def _gap(self, rate: float, continuous: bool) -> float:
        if continuous or not rate:
            return self._exponential() / (rate or 1e-300)
        return 1 if rate >= 1 else 1 + self._exponential() // -np.log1p(-rate)

    def _batch(self, law: Classes) -> tuple[int, int]:
        if (key := (law.gap, law.first)) not in self._batches:
            table, rng = self._pairs.chances(law), self.sampler.rng
            self._batches[key] = stream(
                lambda: np.column_stack(
                    np.divmod(
                        rng.choice(table.size, 1024, p=table.ravel() / table.sum()), table.shape[1]
                    )
                )
            )
        return self._batches[key]()
