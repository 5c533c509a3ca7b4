"""A birth-death rule: its product form, and sums of that over symbolic ranges."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import sympy as sp

from derivations.algebra.field import Field
from derivations.algebra.nodes import Fact, Holds
from derivations.algebra.signs import is_positive
from derivations.algebra.sums import Run, irrational_part, product_of, tidy
from derivations.errors import ModelError
from derivations.solving.region import region_of
from derivations.stating import flows
from derivations.stating.declarations import FifoTime, Little, Observed, Phase, Rule, StateFunction
from derivations.stating.formula_levels import LEVEL, Case
from derivations.tabling import births
from derivations.tabling.form import Form, Member, Unsuited
from derivations.tabling.ordering import below_top, stand_ins
from derivations.tabling.pieces import Piece, above, exactly, generating, joined, power
from derivations.tracing.setting import Setting
from qnumerics.chains.birth_death import BirthDeath

_S = sp.Dummy("s")
# Up to here, a rule with plain numbers is solved by pgfs like any other.
MOST_EXPANDED_LEVELS = 27


class ProductForm(Form):
    """`met` holds the sizes that the level is compared with, and `empty` stands for p(0)."""

    solver, phases = BirthDeath, [()]

    def __init__(self, setting: Setting, rule: Rule, met: set[Any], *, in_formulas: bool) -> None:
        super().__init__(setting)
        self.n, self.empty, self._in_formulas = (
            setting.fresh("n", "m"),
            setting.fresh("p_0"),
            in_formulas,
        )
        self.parts: dict[Any, Any] = {}
        self._rule, self._met, self._tables = rule, met, dict[str, list[Case]]()
        self._sizes = {x.symbol for x in setting.numbers.values() if x.kind == "integer"}
        self._death = births.rate_of(rule, -1)
        self._counted = {
            name: self._traced(each.value)
            for name, each in setting.statement.declared.items()
            if isinstance(each, Observed)
        }
        self.births, self.deaths = self._traced(births.rate_of(rule, 1)), self._traced(self._death)
        self._check()
        birth, death = births.last_case(self.births), births.last_case(self.deaths)
        self.capacity = None if rule.capacity is None else setting.specialised(rule.capacity)
        self.top = self._top(birth)
        is_bounded = self.top is not sp.oo
        has_load = not is_bounded or (self.top == self.capacity and birth != 0)
        self.load = births.limiting_load(birth, death, setting) if has_load else sp.S.Zero
        self.load = sp.S.Zero if is_bounded and self.load.has(sp.oo) else self.load
        if not is_bounded and (
            self.load.has(sp.oo) or self.load.is_comparable and self.load >= 1 and not setting.given
        ):
            raise ModelError("the model is never stable: deaths do not outrun births in the end")
        self.region = region_of(setting, sp.S.Zero if is_bounded else self.load)
        cuts = self._cuts([x for each in self._functions() for x in each])
        self._add_rates(cuts, [] if is_bounded else births.trends(birth, death))
        self.order = self._in_doubt(self._assumed_order(cuts))

    @property
    def is_large(self) -> bool:
        """Whether the level's formula never settles, or only far up."""
        rates = births.last_case(self.births), births.last_case(self.deaths)
        numbers = [x for x in [*self._ratios, self.top] if x.is_Integer]
        grows = any(each.has(LEVEL) for each in rates) and not self.top.is_Integer
        return grows or max(numbers) > MOST_EXPANDED_LEVELS

    @property
    def steady_births(self) -> Any:
        """Their rate, if it is the same at every level."""
        first, *others = self.births
        return None if others or first.result.has(LEVEL) else first.result

    @cached_property
    def runs(self) -> list[Run]:
        """p(n)/p(0), on each range."""
        n, k, runs = self.n, self.setting.fresh("k", "j"), list[Run]()
        firsts = [*self._ratios]
        for (first, ratio), following in zip(
            self._ratios.items(), [*firsts[1:], self.top + 1], strict=True
        ):
            term = product_of(ratio, LEVEL, first, n - 1, k, self._sizes)
            start = runs[-1].at(first) if runs else 1
            runs.append(Run(start * term, n, first, following - 1, ratio.xreplace({LEVEL: n})))
        return runs

    @cached_property
    def total(self) -> Any:
        """1/p(0)."""
        return self._in_parts(sp.Add(*(each.total(sp.S.One) for each in self.runs)))

    def on(self, cases: list[Case], level: Any) -> Any:
        """The formula that holds at a level, with the sizes in their assumed order."""
        rank = self._rank(level)
        inside = (x for x in cases if all(self._rank(low) <= rank for low in x.lows))
        return next(x.result for x in inside if all(rank < self._rank(high) for high in x.highs))

    def is_at_least(self, x: Any, y: Any) -> bool:
        """Whether that follows from the sizes' ranges and their order."""
        gap = sp.expand(x - y)
        options = [gap, *(sp.expand(gap - each) for each in self.order)]
        return x is sp.oo or (y is not sp.oo and any(not self._in_doubt([x]) for x in options))

    def fact(self, what: str, table: str, *arguments: Any) -> Any:
        if not self._in_formulas:
            return Fact(what, table, *arguments)
        if what == "mass":
            mass = self._mean(table, lambda piece: piece.run.total(piece.weight))
            return self._name("lambda", mass) if sp.count_ops(mass) > 6 else mass
        if what == "variance":
            mean = self.parts.setdefault(
                name := self.setting.fresh(
                    f"m_1_{table}{'_place' * ((table, 'speed') in self.members)}"
                ),
                self.fact("moment", table, 1),
            )
            return self.fact("moment", table, 2) - (name if sp.count_ops(mean) > 6 else mean) ** 2
        (x,), is_whole = arguments, all(piece.weight == 1 for piece in self._pieces(table))
        parts: dict[str, Any] = {
            "moment": power,
            "pgf": generating,
            "pmf": partial(exactly, self.is_at_least),
            "sf": partial(above, self.is_at_least),
        }
        value = self._mean(table, lambda piece: parts[what](piece, sp.sympify(x)))
        return value if is_whole else value / self.fact("mass", table)

    def add_count(
        self, name: str, function: StateFunction | None, only: Phase | None = None
    ) -> None:
        def counted(draw: Any, level: Any) -> Any:
            value = level if function is None else function(draw, level, ())
            return (0, 0) if value is None else (value, 1)

        self._add_table(name, (function or self._rule.step).wrapped(counted))

    def leaves_out(self, name: str) -> bool:
        return any(each.result[1] != 1 for each in self._tables[name])

    def add_time(self, time: FifoTime) -> None:
        """Arrivals to a level are as many as departures from it, and take its last place."""
        count = flows.quantity_named(self.setting.statement, time.count)

        def place(draw: Any, level: Any) -> Any:
            return (count(level, ()), self._death(draw, level, ())) if level > 0 else (0, 0)

        self._add_table(time.name, self._death.wrapped(place))
        pieces = self._pieces(time.name)
        waiting = [
            x
            for x in pieces
            if any(x.value.xreplace({self.n: k}) != 0 for k in (x.run.first, x.run.last))
        ]
        speeds = {x.weight for x in waiting} or {sp.S.One}
        if len(speeds) != 1 or any(
            x.weight.has(self.n) or x.value.diff(self.n) != 1 for x in waiting
        ):
            raise ModelError(
                f"those in {time.count} leave at a rate that depends on their number, so they may "
                "overtake or abandon. With several servers, take the wait among the queue and add "
                "plus=LAW; for a mean, use model.little"
            )
        speed = speeds.pop()
        # With the sizes in another order, other cases apply, and a module must not use this speed.
        self.needs_order |= not all(
            births.is_idle(x) or (x.result[1] == speed and x.result[0].diff(LEVEL) == 1)
            for x in self._tables[time.name]
            if not any(self._is_past_the_top(low) for low in x.lows)
        )
        self.members[time.name, "speed"] = Member("The rate at which a place is gained.", speed)
        self._add_service(time, _S)

    def time_fact(self, time: FifoTime, what: str, *arguments: Any) -> Any:
        speed, name = self.members[time.name, "speed"].value, time.name
        if what == "transform" and self._in_formulas:
            (s,) = arguments
            return self.fact("pgf", name, speed / (speed + s)) * self.service(time, s)
        if what == "variance":
            variance, mean = self.fact("variance", name), self.fact("moment", name, 1)
            return (
                variance + next((k for k, x in self.parts.items() if x == mean), mean)
            ) / speed**2
        *_, last = pieces = self._pieces(name)
        is_geometric = last.run.last is sp.oo and not last.run.ratio.has(self.n)
        start = sp.expand(last.value.xreplace({self.n: last.run.first}))
        is_single = is_geometric and start in (0, 1) and not any(x.value for x in pieces[:-1])
        if what == "sf" and self._in_formulas and is_single and time.plus is None:
            return self.fact("sf", name, 0) * sp.exp(
                sp.factor(speed * (last.run.ratio - 1)) * arguments[0]
            )
        if what == "sf" and arguments == (0,) and time.plus is None:
            return self.fact("sf", name, 0)
        return super().time_fact(time, what, *arguments)

    def admitted(self) -> Any:
        if self.capacity is None and self.steady_births is not None:
            return self.steady_births
        return self._flow("admitted ", lambda level: 1)

    def lost(self) -> Any:
        def refused(draw: Any, level: Any) -> Any:
            return 0, births.rate_of(self._rule, 1)(
                draw, level, ()
            ) if level >= self._rule.capacity else 0

        self._add_table("lost ", self._death.wrapped(refused))
        if not self._in_formulas:
            return Fact("mass", "lost ")
        rate = self.on(self.births, self.capacity).xreplace({LEVEL: self.capacity})
        return (
            self.empty
            * self._in_parts(rate * self.runs[-1].at(self.capacity))
            * int(self.top == self.capacity)
        )

    def divisor(self, little: Little) -> tuple[Any, str]:
        """The rate that Little's law divides by, and those whom it counts in words."""
        whom = little.arrivals
        if flows.is_formula(whom):
            return self.setting.specialised(whom), f"customers who arrive at the rate {whom}"
        if whom in (None, "content"):
            return (
                self.admitted(),
                "all arrivals" if self.capacity is None else "admitted customers",
            )
        count = flows.quantity_named(self.setting.statement, whom)
        rate = self._flow(f"joining_{whom} ", lambda n: max(count(n, ()) - count(n - 1, ()), 0))
        return rate, f"those who join {whom}"

    def _flow(self, name: str, each: Callable[[Any], Any]) -> Any:
        def flow(draw: Any, level: Any) -> Any:
            return 0, self._death(draw, level, ()) * each(level) if level > 0 else 0

        self._add_table(name, self._death.wrapped(flow))
        return self.fact("mass", name)

    def _traced(self, function: StateFunction) -> list[Case]:
        return births.traced(function, self.setting, self._met)

    def _check(self) -> None:
        rates = [x.result for x in (*self.births, *self.deaths)]
        if stray := sp.Tuple(*rates).free_symbols - self.setting.known - {LEVEL}:
            raise Unsuited(f"{min(map(str, stray))} is not a parameter")
        for rate in (each for each in rates if not each.has(LEVEL)):
            self.setting.laws.require_non_negative(self.setting.field.convert(rate), "a rate")
        if any(x.result.xreplace({LEVEL: 0}) != 0 for x in self.deaths if set(x.lows) == {0}):
            raise Unsuited("the level goes negative from 0")
        if any(x.result == 0 and 1 not in x.highs for x in self.deaths):
            raise Unsuited("the level must be able to fall from every level above 0")

    def _top(self, birth: Any) -> Any:
        """The highest level."""
        ends = [self.capacity] if self.capacity is not None else []
        numbers = [x for x in self.setting.numbers.values() if x.symbol in self._sizes]
        cuts = {x for y in self._functions() for z in y for x in (*z.lows, *z.highs)}
        self._stand_ins = stand_ins(numbers, cuts, None)
        ends += [max(x.lows, key=self._rank) for x in self.births if x.result == 0]
        ends.append((births.end_of_births(birth, self._sizes) if birth != 0 else None) or sp.oo)
        last = max(ends[0].free_symbols, key=self._stand_ins.__getitem__, default=None)
        self._ends_of_births, self._stand_ins = ends, stand_ins(numbers, cuts, last)
        if (top := min(ends, key=self._rank)).is_Integer:
            free = [x for x in numbers if not sp.Tuple(*ends).has(x.symbol)]
            self._stand_ins |= below_top(free, cuts, int(top), self._stand_ins)
        return top

    def _functions(self) -> list[list[Case]]:
        return [self.births, self.deaths, *self._counted.values()]

    def _assumed_order(self, cuts: list[Any]) -> list[Any]:
        """What must not be negative for the cuts to lie as ranked, those past the top too."""
        top = self.top
        levels = sorted({*self._ratios, *cuts} - {top}, key=self._rank)
        inside = [x for x in levels if self._rank(x) < self._rank(top + 1)]
        if top is sp.oo:
            return [b - a for a, b in pairwise(inside)]
        margins = [b - a for a, b in pairwise([*inside, top + 1])]
        beyond = [x for x in self._cuts(self.births) if self._rank(x) > self._rank(top)]
        # A cut may lie at the top itself if it changes no value there.
        margins += [x - top - int(self._jumps_at(x)) for x in beyond + levels[len(inside) :]]
        margins += [x - top for x in self._ends_of_births if x is not sp.oo]
        return list(dict.fromkeys(map(sp.expand, margins)))

    def _jumps_at(self, cut: Any) -> bool:
        before = cut - sp.Rational(1, 10**6)
        return not all(
            births.is_same(self.on(x, cut), self.on(x, before), {LEVEL: cut})
            for x in self._functions()
        )

    def _is_past_the_top(self, level: Any) -> bool:
        return self.top is not sp.oo and not self._in_doubt([sp.expand(level - self.top - 1)])

    def _rank(self, level: Any) -> Any:
        return sp.sympify(level).xreplace(self._stand_ins)

    def _cuts(self, cases: list[Case]) -> list[Any]:
        return sorted({x for each in cases for x in (*each.lows, *each.highs)}, key=self._rank)

    @cached_property
    def _ratios(self) -> dict[Any, Any]:
        """p(n + 1)/p(n), by the level from which each formula holds."""
        cuts = {*self._cuts(self.births), *(x - 1 for x in self._cuts(self.deaths) if x != 0)}
        found: list[tuple[Any, Any]] = []
        for first in sorted(cuts, key=self._rank):
            if first == 0 or self._rank(first) < self._rank(self.top):
                death = self.on(self.deaths, first + 1).xreplace({LEVEL: LEVEL + 1})
                found.append((first, self.on(self.births, first) / death))
            if len(found) > 1 and sp.cancel(found[-1][1] - found[-2][1]) == 0:
                found.pop()
            # A single level joins a neighbour whose formula holds there too.
            if len(found) > 1 and found[-1][0] == (single := found[-2][0]) + 1:
                same = [
                    sp.cancel((x - found[-2][1]).xreplace({LEVEL: single})) == 0
                    for _, x in found[-3:]
                ]
                if len(same) == 3 and same[0]:
                    del found[-2]
                elif same[-1]:
                    found[-2:] = [(single, found[-1][1])]
        for i in range(1, len(found)):
            # Textbooks cut at c, not at c - 1.
            first, gap = found[i][0], found[i][1] - found[i - 1][1]
            if first.as_coeff_Add()[0] < 0 and sp.cancel(gap.xreplace({LEVEL: first})) == 0:
                found[i] = first + 1, found[i][1]
        return dict(found)

    def _in_doubt(self, margins: list[Any]) -> list[Any]:
        field, ranges = Field(), self.setting.range_of
        return [x for x in margins if not is_positive(field.convert(x), ranges, strictly=False)]

    def _add_rates(self, cuts: list[Any], trends: list[Any]) -> None:
        limited = (
            self.births
            if self.capacity is None
            else births.with_capacity(self.births, self.capacity)
        )
        ends = [x for x in cuts if x != 0] + [self.top] * (self.top is not sp.oo)
        self.members |= {
            ("", "birth"): Member("The rate of births.", births.in_cases(limited), (LEVEL,)),
            ("", "death"): Member(
                "The rate of deaths.", births.in_cases(self._above_0(self.deaths)), (LEVEL,)
            ),
            ("", "cuts"): Member(
                "The levels at which a formula changes.", list(dict.fromkeys(ends))
            ),
            ("", "trends"): Member("Where these are 0, the last rates are constant.", trends),
        }

    def _above_0(self, cases: list[Case]) -> list[Case]:
        return [
            replace(x, lows=tuple(y for y in x.lows if y != 1)) for x in cases if 1 not in x.highs
        ]

    def _add_table(self, name: str, function: StateFunction) -> None:
        cases = self._tables[name] = self._traced(function)
        for value in (x.result[0] for x in cases):
            if not value.diff(LEVEL).is_Integer or not value.free_symbols <= {LEVEL, *self._sizes}:
                raise ModelError(
                    f"{name} must be a whole number, linear in the level on each range"
                )
        both = [births.in_cases(cases, k) for k in range(2)]
        self.members[name, "table"] = Member(
            "The value and the weight of each level.", both, (LEVEL,)
        )

    def _pieces(self, name: str) -> list[Piece]:
        cases, pieces = self._tables[name], list[Piece]()
        for run in self.runs:
            inner = (
                x
                for x in self._cuts(cases)
                if self._rank(run.first) < self._rank(x) < self._rank(run.last + 1)
            )
            own: list[Piece] = []
            for first, following in pairwise([run.first, *inner, run.last + 1]):
                parts = (x.xreplace({LEVEL: self.n}) for x in self.on(cases, first))
                own.append(Piece(replace(run, first=first, last=following - 1), *parts))
                if len(own) > 1 and (both := joined(*own[-2:])):
                    own[-2:] = [both]
            pieces += own
        return pieces

    def _mean(self, table: str, part: Callable[[Piece], Any]) -> Any:
        return self.empty * self._in_parts(sp.Add(*map(part, self._pieces(table))))

    def _in_parts(self, total: Any) -> Any:
        """With a name for each long factor that holds only parameters."""

        def named(key: Any) -> Any:
            factors = sp.Mul.make_args(key)
            fixed = sp.Mul(
                *(x for x in factors if x.free_symbols <= self.setting.symbols and not x.has(Holds))
            )
            is_usual = fixed.has(sp.Sum) or any(fixed == x for x in self._ends)
            return (
                key / fixed * self._name("S" if fixed.has(sp.Sum) else "T", fixed)
                if is_usual and sp.count_ops(fixed) > 3
                else key
            )

        return tidy(total, named)

    @cached_property
    def _ends(self) -> list[Any]:
        places = (
            (x, at) for x in self.runs for at in (x.first, x.last, x.last + 1) if at is not sp.oo
        )
        return [irrational_part(run.at(place)) for run, place in places]

    def _name(self, letter: str, value: Any) -> Any:
        known = next((name for name, each in self.parts.items() if each == value), None)
        if known is None:
            count = sum(name.name.startswith(f"{letter}_") for name in self.parts)
            self.parts[known := self.setting.fresh(f"{letter}_{count + 1}")] = value
        return known
