"""A formula with a free index, such as p(n) = (1 - rho) rho^n.

Its first instances are judged one by one. If a recurrence carries them on, it is proved for all.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import sympy as sp

from derivations.algebra.nodes import Modulus
from derivations.checking.cases import NO_POINT, Case, Rewrite, Screen, SpecialCase
from derivations.checking.context import Context
from derivations.checking.facts import HIGHEST_LEVEL
from derivations.checking.index_ranges import (
    is_about_levels,
    model_thresholds,
    own_thresholds,
    special_cases,
    within_the_room,
)
from derivations.checking.links import Link, links_of
from derivations.checking.proving import Prover
from derivations.checking.reading.evaluating import Edit, Evaluator
from derivations.checking.reading.expressions import as_it_is
from derivations.checking.reading.printing import plain
from derivations.checking.reading.tree import Formula, Value
from derivations.checking.recurrences import Recurrence, highest_shift, recurrence_of
from derivations.checking.verdicts import Verdict, worst
from derivations.derivation import stages_of
from derivations.errors import InputError
from derivations.stating.parameters import LawParameter, Parameter
from derivations.tabling.product import ProductForm

# Values that are tried beyond the last at which a condition changes. A general law's cost more.
_FURTHER, _FURTHER_IF_COSTLY = 6, 3
# Values that are tried about each threshold further out, and the most such thresholds.
_AROUND, _MOST_THRESHOLDS = range(-1, 3), 12
Instance = dict[Value, Any]


class Indexed:
    """`conditions` is complete, and `failing` is set, once there is a verdict."""

    def __init__(
        self, context: Context, rewrite: Rewrite, formula: Formula, edit: Edit | None
    ) -> None:
        self._context, self._rewrite, self._edit = context, rewrite, edit
        self._formula = formula = within_the_room(context, formula)
        self._n, self._capacity = formula.indices[0].expression, context.scope.algebra.capacity
        self._is_simple = self._has_one_form = len(formula.indices) == 1
        self.conditions = tuple(plain(each) for each in formula.conditions)
        self.failing: Instance = {}
        self._cases: list[Case] = []
        # From this value on, the conditions on the index alone stay as they are.
        self._settled, self._goes_on = max(special_cases(formula), default=0) + 1, True
        # Where the model or a helper changes. No formula agrees unless it was tried there.
        self._thresholds = special_cases(formula)
        # The ends of the index's range, where they lie at the capacity.
        self._low: Any = None
        self._high: Any = None
        # The least value that is tried: 0, unless a condition names a lower one.
        self._first = 0
        named = {node.meaning for each in formula.conditions for node in each.uses()}
        self._is_ranged = bool(named & {*formula.indices})
        for link in (x for each in formula.conditions for x in self._general(each) or ()):
            self._note_condition(link)
        self._links = self._general(formula)
        for bars in (x for link in self._links or () for x in link.margin.atoms(Modulus)):
            kinks = [root for root in sp.Add.make_args(bars.args[0]) if root.is_Rational]
            self._settled = max([self._settled, *(math.ceil(abs(each)) for each in kinks)])
        has_top = self._capacity is not None and is_about_levels(context.derivation, formula)
        if has_top and self._high is None and self._low is None:
            self._high = self._capacity - highest_shift(self._links or (), self._n)
            self.conditions += (f"{self._n} <= {self._high}",) * self._goes_on

    def verdict(self, numerically: bool = False) -> Verdict:
        recurrence = self._recurrence()
        found: list[Verdict] = []
        tried: list[Any] = []
        trouble: InputError | None = None
        skipped: Instance = {}
        stopped = False
        last = self._last_instance(recurrence)
        for instance in self._instances(last):
            try:
                case = Case(self._context.at(instance), self._rewrite, self._formula, self._edit)
            except SpecialCase:
                raise
            except InputError as error:
                # At first a divisor may be 0. Later that ends the trying.
                trouble = error
                if stopped := bool(tried):
                    break
                skipped = instance
                continue
            if not case.applies or (verdict := case.verdict(numerically)).reason == NO_POINT:
                recurrence = None if case.applies else recurrence
                continue
            if verdict.verdict == "refuted" and case.below_zero and not (tried or self._is_ranged):
                skipped = instance
                continue
            if len(skipped) == 1 and not tried:
                self.conditions += (f"{self._n} >= {instance[self._formula.indices[0]]}",)
            found.append(self._kept(case, instance, verdict))
            tried.append(instance)
        if trouble and not tried:
            raise trouble
        if found and all(found) and not stopped and (extent := self._proved_at_once(found, last)):
            return Verdict(verdict="proved", reason=extent)
        complete = not stopped and self._is_complete(recurrence, last, tried)
        if all(found) and not complete:
            for instance, verdict in self._further_out(tried[-1:], numerically):
                found.append(verdict)
                tried.append(instance)
        return self._summary(found, tried, complete=complete)

    def _kept(self, case: Case, instance: Instance, verdict: Verdict) -> Verdict:
        self._cases.append(case)
        self._keep_conditions(case, instance)
        if verdict.verdict != "refuted" or self.failing:
            return verdict
        self.failing = instance
        return replace(verdict, point={**verdict.point, **{k.name: x for k, x in instance.items()}})

    def _further_out(
        self, reached: list[Instance], numerically: bool
    ) -> Iterator[tuple[Instance, Verdict]]:
        """The verdicts on both sides of each threshold that the first instances did not reach."""
        done = max((x for each in reached for x in each.values() if x.is_Integer), default=-1)
        known = self._thresholds | own_thresholds(self._formula)
        thresholds = sorted(x for x in known if x + _AROUND[-1] > done)
        if len(thresholds) > _MOST_THRESHOLDS:
            thresholds = [*thresholds[: _MOST_THRESHOLDS - 2], *thresholds[-2:]]
        values = sorted({x + i for x in thresholds for i in _AROUND if x + i > done})
        for value, index in product(values, self._formula.indices):
            instance = dict.fromkeys(self._formula.indices, sp.S.One) | {index: sp.Integer(value)}
            try:
                case = Case(self._context.at(instance), self._rewrite, self._formula, self._edit)
            except InputError as error:
                if value in known or value - 1 in known:
                    cause = getattr(error, "reason", error)
                    reason = (
                        f"it may change at {index.name} = {value}, which is out of reach: {cause}"
                    )
                    yield instance, Verdict(verdict="undecided", reason=reason)
                    return
                continue
            if case.applies and (verdict := case.verdict(numerically)).reason != NO_POINT:
                yield instance, self._kept(case, instance, verdict)
                if not verdict:
                    return

    def screens(self) -> list[Screen]:
        """At three instances, the later ones first, since they show more of the formula."""
        chosen = [*self._cases[2:4][::-1], *self._cases[:2], *self._cases[:1]][:3]
        return [each.screens()[i] for i, each in enumerate(chosen) if len(each.screens()) > i]

    def _proved_at_once(self, found: list[Verdict], last: int) -> str | None:
        """A product form's probabilities are formulas in the index. Gives the proof's extent."""
        stated = [self._general(each) for each in self._formula.conditions]
        is_product = isinstance(stages_of(self._context.derivation).form, ProductForm)
        if not (is_product and self._links and self._first == 0) or None in stated:
            return None
        if not self._has_one_form:
            # The first instances have forms of their own, so their own proofs must do.
            is_proved = all(each.verdict == "proved" for each in found)
            if not (is_proved and self._is_simple and self._settled <= last):
                return None
            start = sp.Integer(self._settled)
            stated.append([Link(self._n, ">=", start, (as_it_is(self._n), as_it_is(start)))])
        # The model's own sums may run over the same letter.
        n, context = sp.Symbol(f"{self._n} "), self._context.copy()
        context.variables[n.name] = Parameter(n.name, "", "integer")
        links, assumed = (
            [x._replace(left=x.left.subs(self._n, n), right=x.right.subs(self._n, n)) for x in each]
            for each in (self._links, [x for each in stated for x in each or ()])
        )
        prover = Prover(context, assumed, [n])
        if any(link.is_inequality or prover.obstacle(link) for link in links):
            return None
        return prover.extent(links[0])

    def _general(self, formula: Formula) -> list[Link] | None:
        """With a symbol for the index, if the formula can be written so."""
        evaluate = Evaluator(self._context.scope, self._edit)
        with suppress(InputError):
            links = list(links_of(formula, [self._rewrite(evaluate(x)) for x in formula.sides]))
            provisos, d = evaluate.provisos, self._context.derivation
            if any(x.kind not in ("length", "case") and x.value.has(self._n) for x in provisos):
                self._is_simple = False
            for length in (x for x in provisos.values("length") if x.has(self._n)):
                self._has_one_form = False
                self._note_length(length)
            for gap in (x for x in provisos.values("case") if x.has(self._n)):
                self._has_one_form = False
                self._note_case(gap)
            self._thresholds |= model_thresholds(d, evaluate, self._n)
            return links
        self._is_simple = False
        self._thresholds |= model_thresholds(self._context.derivation, evaluate, self._n)
        return None

    def _note_case(self, gap: Any) -> None:
        """A helper's general definition holds but where the gap is 0."""
        slope, start = gap.diff(self._n), gap.xreplace({self._n: sp.S.Zero})
        if slope.is_Integer and slope and start.is_Integer:
            self._thresholds.add(place := math.ceil(-start / slope))
            self._settled = max(self._settled, place + 1)
        else:
            self._is_simple = False

    def _note_length(self, length: Any) -> None:
        """A sum's closed form holds only while its bounds have not crossed."""
        slope, start = length.diff(self._n), length.xreplace({self._n: sp.S.Zero})
        if slope.is_Integer and slope and start.is_Integer:
            self._settled = max(self._settled, math.ceil(-start / slope) + 1)
            self._is_simple &= bool(slope > 0)
        else:
            least = length.xreplace({self._n: self._capacity} if self._capacity else {})
            self._is_simple &= bool(slope.is_negative and least.is_nonnegative)

    def _note_condition(self, link: Link) -> None:
        if not link.margin.has(self._n):
            return
        slope = link.margin.diff(self._n)
        root = sp.expand(self._n - link.margin / slope) if slope.is_Rational and slope else None
        is_equation, rises = link.relation in "=≈", slope.is_positive
        if root is not None and root.is_Rational:
            self._settled = max(self._settled, math.ceil(root) + 1)
            self._first = max(min(self._first, math.ceil(root)), -HIGHEST_LEVEL)
            self._goes_on &= link.relation == "!=" or bool(rises and not is_equation)
            if root == self._capacity and not is_equation and link.is_inequality:
                self._low, self._high = (root, None) if rises else (self._low, root)
        elif root is not None and self._capacity is not None and (root - self._capacity).is_Integer:
            if is_equation or (rises and link.is_inequality):
                self._low = root + int(link.is_strict)
            if is_equation or (not rises and link.is_inequality):
                self._high = root - int(link.is_strict)
        else:
            self._is_simple = False

    def _recurrence(self) -> Recurrence | None:
        if not (self._is_simple and self._goes_on and self._low is None and self._links):
            return None
        if stages_of(self._context.derivation).form is not None:
            return None
        with suppress(InputError, ZeroDivisionError):
            return recurrence_of(self._context, self._links, self._n, self._settled)
        return None

    def _last_instance(self, recurrence: Recurrence | None) -> int:
        parameters = stages_of(self._context.derivation).setting.parameters.values()
        costly = any(isinstance(each, LawParameter) for each in parameters)
        further = _FURTHER_IF_COSTLY if costly or len(self._formula.indices) > 1 else _FURTHER
        if self._high is not None and self._high.is_Integer:
            return min(max(int(self._high), self._settled), HIGHEST_LEVEL)
        needed = max(recurrence.last, _FURTHER_IF_COSTLY) if recurrence else self._settled + further
        return min(needed if self._goes_on else self._settled, HIGHEST_LEVEL)

    def _instances(self, last: int) -> Iterator[Instance]:
        values = [sp.Integer(n) for n in range(self._first, last + 1)]
        if self._high is not None and self._high.is_Integer:
            values = [n for n in values if n <= self._high]
        elif self._low is not None:
            values = [self._low + i for i in range(_FURTHER_IF_COSTLY)]
        if self._high is not None and not self._high.is_Integer and self._goes_on:
            values += [x for i in self._near_the_top() if (x := self._high - i) not in values]
        for each in product(values, repeat=len(self._formula.indices)):
            yield dict(zip(self._formula.indices, each, strict=True))

    def _near_the_top(self) -> range:
        """How far below the range's end a level may still be one of a finite buffer's last."""
        capacity = stages_of(self._context.derivation).capacity
        special = max((room for room, _ in capacity.top), default=0) if capacity else 0
        highest = self._high + highest_shift(self._links or (), self._n)
        return range(max(int(highest - self._capacity) + special + 1, 0))

    def _keep_conditions(self, case: Case, instance: Instance) -> None:
        """That a numbered level exists is part of the index's range."""
        numbered = all(each.is_Integer for each in instance.values())
        implied = f"{self._capacity} >= " if numbered else "\0"
        more = [each for each in case.conditions if not each.startswith(implied)]
        self.conditions = tuple(dict.fromkeys([*self.conditions, *more]))

    def _is_complete(self, recurrence: Recurrence | None, last: int, tried: list[Instance]) -> bool:
        values = [x for each in tried for x in each.values()]
        if len(self._formula.indices) > 1:
            return False
        if self._high is not None and self._high.is_Integer:
            return bool(self._high <= last)
        if self._low is not None:
            return self._high is not None and bool(self._high - self._low < _FURTHER_IF_COSTLY)
        if not self._goes_on:
            return self._settled <= last
        return recurrence is not None and set(range(recurrence.first, recurrence.last + 1)) <= {
            *values
        }

    def _summary(self, found: list[Verdict], tried: list[Instance], *, complete: bool) -> Verdict:
        if not found:
            return Verdict(verdict="undecided", reason=NO_POINT)
        verdict, names = worst(found), ", ".join(each.name for each in self._formula.indices)
        if verdict.verdict == "refuted":
            holding = [x for x, each in zip(tried, found, strict=True) if each.verdict == "proved"]
            note = (
                f"it holds for {names} = {_listed(holding)}"
                if holding and len(tried[0]) == 1
                else ""
            )
            return replace(verdict, reason="; ".join(filter(None, [verdict.reason, note])))
        if verdict.verdict != "proved" or complete:
            return verdict
        reason = f"it is proved for {names} = {_listed(tried)}, and was not for every {names}"
        return Verdict(verdict="agrees", reason=reason)


def _listed(instances: list[Instance]) -> str:
    return as_range(list(dict.fromkeys(x for each in instances for x in each.values())))


def as_range(values: list[Any]) -> str:
    """The values, with each run of three or more as 0 to 6."""
    runs: list[list[Any]] = []
    for value in values:
        if runs and value - runs[-1][-1] == 1:
            runs[-1].append(value)
        else:
            runs.append([value])
    return ", ".join(f"{x[0]} to {x[-1]}" if len(x) > 2 else ", ".join(map(str, x)) for x in runs)
