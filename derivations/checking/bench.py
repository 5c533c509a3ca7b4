"""What a published claim is put to: a context with the paper's names, and ways to ask about it."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import sympy as sp

from derivations.checking.context import Context
from derivations.checking.facts import function_of
from derivations.checking.judging import Judge
from derivations.checking.reading.evaluating import Evaluator
from derivations.checking.reading.expressions import as_it_is
from derivations.checking.reading.printing import plain
from derivations.checking.reading.reader import read, read_expression
from derivations.checking.reading.source import Source
from derivations.checking.reading.spelling import spelled
from derivations.checking.reading.tree import Formula, Value
from derivations.checking.stability import stability_verdict
from derivations.checking.unknowns import Unknowns
from derivations.checking.verdicts import Verdict, worst
from derivations.derivation import Derivation, stages_of
from derivations.errors import InputError
from derivations.stating.parameters import Parameter


class Bench(Context):
    """A claim's Python function gets one of these, with the paper's names in its `scope`."""

    def __init__(self, derivation: Derivation, pinned: Mapping[str, Any] | None = None) -> None:
        super().__init__(derivation, pinned)
        self._points: dict[str, Any] = {}
        self._unknowns: dict[Any, Unknowns] = {}

    def expression(self, text: str) -> Any:
        """A formula's text as SymPy."""
        return Evaluator(self.scope)(read_expression(Source(text), self.scope))

    def holds(
        self,
        left: Any,
        relation: str = "=",
        right: Any = None,
        *,
        cases: Mapping[str, Iterable[Any]] | None = None,
        assuming: Callable[[Derivation], Iterable[Any]] | None = None,
        numerically: bool = False,
        repair: bool = False,
    ) -> Verdict:
        """The verdict on `holds("a = b")`, or on SymPy's `holds(a, "<=", b)`."""
        if assuming and assuming not in self._unknowns:
            equations = assuming(self.derivation)
            self._unknowns[assuming] = Unknowns(self.derivation, equations, self.range_of)
        verdicts = []
        for case in product(*(cases or {}).values()):
            context = self.copy()
            for name, value in zip(cases or {}, case, strict=True):
                context.scope.put(name, sp.Symbol(value) if isinstance(value, str) else value)
                if value == name and name not in self.variables:
                    least = max((x for x in (cases or {})[name] if x != name), default=0)
                    context.variables[name] = Parameter(name, "", "integer", least)
            judge = Judge(context, self._unknowns[assuming] if assuming else None)
            formulas = context._formulas(left, relation, right)
            found = [
                judge.verdict(each, repair=repair, numerically=numerically) for each in formulas
            ]
            verdict = worst(found)
            if verdict and len(found) > 1:
                latex = "\n".join(each._latex["formula"] for each in found)
                verdict = replace(
                    verdict,
                    formula="; ".join(each.formula for each in found),
                    conditions=tuple(x for each in found for x in each.conditions),
                    _latex={"formula": latex},
                )
            numbers = {k: v for k, v in zip(cases or {}, case, strict=True) if k != v}
            point = {**verdict.point, **numbers} if verdict.point else {}
            verdicts.append(replace(verdict, claim="", point=point))
        conditions = dict.fromkeys(x for each in verdicts for x in each.conditions)
        return replace(worst(verdicts), conditions=tuple(conditions))

    def stability(self, text: str) -> Verdict:
        """The verdict on an inequality as the condition for a steady state."""
        (formula,) = self._formulas(text, "", None)
        return stability_verdict(Judge(self), formula)

    def value(self, what: Any, /, **values: Any) -> float:
        """The value of a formula, as text or SymPy, at a point. It is NaN if that is unstable.

        Parameters that the formula does not involve may be left out.
        """
        d = self.derivation
        expression = self.expression(what) if isinstance(what, str) else what
        values = self.pinned | self.read_values(values)
        variables = {
            name: values.pop(name)
            for name in list(values)
            if name not in stages_of(d).setting.parameters
        }
        if set(values) != set(stages_of(d).setting.parameters):
            number = d.specialise(expression, **values).subs(variables).evalf(30)
            if not number.is_comparable:
                missing = ", ".join(
                    name for name in stages_of(d).setting.parameters if name not in values
                )
                raise InputError(f"the formula has no value without {missing}")
            return float(number)
        key = repr(sorted(values.items()))
        point = self._points[key] = self._points.get(key) or d.at(**values)
        if not point.stable and expression != d.load:
            return math.nan
        return float(point.value(expression, **variables).real)

    def name(self, notation: Mapping[str, Any]) -> None:
        """Add a paper's names, as `Claims.notation` describes."""
        for name, meaning in notation.items():
            function = inspect.isfunction(meaning) or inspect.ismethod(meaning)
            lazy = function and not inspect.signature(meaning).parameters
            body = cache(meaning) if lazy else lambda meaning=meaning: meaning
            if match := re.fullmatch(r"(.+)\((.+)\)", name):
                variables = [sp.Symbol(each.strip()) for each in match[2].split(",")]
                self.scope.put(match[1], function_of(self.scope, variables, body))
            elif lazy:
                self.scope.add(Value(spelled(name), body))
            else:
                self.scope.put(name, meaning)
                self.scope.sequences |= {self.scope.find(name) or ""} if function else set()

    def define(self, text: str) -> None:
        if formulas := read(Source(text), self.scope, may_define=False):
            raise InputError(f"this is a claim, not a definition: {plain(formulas[0])}")

    def _formulas(self, left: Any, relation: str, right: Any) -> list[Formula]:
        if right is not None:
            sides = (self.expression(x) if isinstance(x, str) else x for x in (left, right))
            return [Formula(tuple(map(as_it_is, sides)), (relation,))]
        if formulas := read(Source(left), self.scope, may_define=False):
            return formulas
        raise InputError("there is no formula to check")
