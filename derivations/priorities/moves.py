"""One path through a rule with two counts, and the joint transforms of its arrivals and time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import sympy as sp

from derivations.algebra.field import Ratio
from derivations.algebra.series import series
from derivations.errors import ModelError
from derivations.stating.classes import MARKS, Classes
from derivations.stating.declarations import Phase
from derivations.stating.parameters import bind
from derivations.tracing.setting import Setting

_COUNTS = sp.Dummy("first"), sp.Dummy("second")
ONE = sp.S.One


@dataclass
class Drawn:
    """A draw of arrivals. For each of its two values: the least, and the count that it joins."""

    law: Classes
    setting: Setting
    least: list[int]
    exactly: list[bool]
    joins: list[int | None]

    @property
    def origin(self) -> int:
        return int(not self.law.continuous)

    @property
    def is_free(self) -> bool:
        """Whether the path says nothing of its values."""
        return not any(self.least) and not any(self.exactly)

    def timed(self, marks: Any, t: Any = None) -> Ratio:
        """The arrivals, with a mark for each count, and the time if it takes any of its own."""
        t = sp.Integer(self.origin) if t is None else t

        def whole(counts: Any) -> Any:
            gap, idle = self._gap(marks, counts), self._gap((0, 0), (0, 0))
            if self.law.first:
                return (idle - gap) / (idle + (1 / t - 1 if self.origin else t))
            return self._transform(self._elapsed(gap, t)) if self.law.time is not None else 1 - gap

        return self._on_path(whole)

    def occupation(self, marks: Any) -> Ratio:
        """The mean time spent at each number of arrivals so far."""
        if self.law.first:
            return self.timed((ONE, ONE)) / self._gap((0, 0), (0, 0))
        gap = self._gap(marks, (ONE, ONE))
        return self.setting.convert((1 - self._transform(self._elapsed(gap, self.origin))) / gap)

    def tagged(self, before: Any, after: Any, mark: Any, t: Any) -> Ratio:
        """Summed over one class's arrivals. Its `mark` is on those up to that one alone."""

        def whole(counts: Any) -> Any:
            early, late = self._gap(before, counts), self._gap(after, counts)
            batch = mark * (late - early) / (mark - 1)
            if self.law.first:
                return batch / self._gap((0, 0), (0, 0))
            ends = self._elapsed(early, self.origin), self._elapsed(late, t)
            slope = (self._transform(ends[0]) - self._transform(ends[1])) / (ends[0] - ends[1])
            return batch * slope * (1 if self.origin else -1)

        return self._on_path(whole)

    def _gap(self, marks: Any, counts: Any) -> Any:
        tilts = (
            count * (1 if i is None else marks[i])
            for i, count in zip(self.joins, counts, strict=True)
        )
        return self.setting.specialised(self.law.gap).xreplace(
            dict(zip(MARKS, map(sp.sympify, tilts), strict=True))
        )

    def _elapsed(self, gap: Any, t: Any) -> Any:
        return t * (1 - gap) if self.origin else t + gap

    def _transform(self, x: Any) -> Any:
        assert self.law.time is not None
        if not self.setting.convert(x - self.origin):
            return ONE
        time = bind(self.law.time, self.setting.given)
        return time.pgf(x) if self.origin else time.laplace(x)

    def _on_path(self, whole: Callable[[Any], Any]) -> Ratio:
        known = [bool(k or exact) for k, exact in zip(self.least, self.exactly, strict=True)]
        value = self.setting.convert(
            whole([x if k else ONE for x, k in zip(_COUNTS, known, strict=True)])
        )
        for count, least, exactly in zip(_COUNTS, self.least, self.exactly, strict=True):
            if least or exactly:
                head = series(value, count, 0, least + exactly)
                value = head[-1] if exactly else series(value, count, 1, 1)[0] - sum(head)
        return value


@dataclass(frozen=True)
class Move:
    """For each count, `change` is what happens to it apart from the arrivals drawn."""

    weight: Ratio
    draws: list[Drawn]
    change: tuple[int, int]
    phase: Phase

    def leaving(self, which: int) -> int:
        return max(-self.change[which], 0)

    def arriving(self, marks: Any, t: Any = None) -> Ratio:
        """Those who join each count."""
        jumps = (x ** max(k, 0) for x, k in zip(marks, self.change, strict=True))
        return prod((each.timed(marks, t) for each in self.draws), start=self.weight * prod(jumps))

    def changing(self, marks: Any, t: Any = None) -> Ratio:
        """The whole change of each count."""
        return self.arriving(marks, t) / prod(x ** self.leaving(i) for i, x in enumerate(marks))

    def around_each(
        self, marks: Any, later: Any, times: Sequence[Any] = ()
    ) -> Iterator[tuple[Drawn, Ratio]]:
        """Each draw, with the weight of those before it and of those after, which `times` mark."""
        timed = list(zip(self.draws, times or [None] * len(self.draws), strict=False))
        for i, each in enumerate(self.draws):
            earlier = prod((x.timed(marks) for x in self.draws[:i]), start=self.weight)
            yield each, prod((x.timed(later, t) for x, t in timed[i + 1 :]), start=earlier)

    def require_accounted(self) -> None:
        for each in self.draws:
            is_zero = [exact and not k for k, exact in zip(each.least, each.exactly, strict=True)]
            used = [each.law.gap.has(mark) for mark in MARKS]
            if any(
                i is None and some and not zero
                for i, some, zero in zip(each.joins, used, is_zero, strict=True)
            ):
                raise ModelError(
                    "with two counts, every arrival that is drawn must join one of them"
                )
