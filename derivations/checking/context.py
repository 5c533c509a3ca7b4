"""A derivation with the names that formulas may use: what claims are checked in."""

import copy
import inspect
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import islice, product, tee
from typing import Any

import sympy as sp

from derivations.checking.given import Given, read_given
from derivations.checking.judging import Judge
from derivations.checking.reading.evaluating import Evaluator
from derivations.checking.reading.expressions import as_it_is
from derivations.checking.reading.source import Source
from derivations.checking.reading.spelling import spelled
from derivations.checking.reading.statements import Formula, read, read_expression
from derivations.checking.reading.tree import Value
from derivations.checking.stability import stability_verdict
from derivations.checking.trials import Trial, Unknowns
from derivations.checking.verdicts import Verdict, worst
from derivations.checking.vocabulary import function_of, vocabulary
from derivations.errors import InputError
from derivations.solving.derivation import Derivation
from derivations.solving.witnesses import stable_points
from derivations.stating.parameters import Parameter, exact

_TRIALS_OF_ONE_POINT = 3


class Context:
    """A claim's Python function gets one of these, with the paper's names in its `scope`."""

    def __init__(self, derivation: Derivation, pinned: Mapping[str, Any] | None = None) -> None:
        # A capacity stays a symbol in any derivation, so a value for it only fixes the trials.
        self.derivation, self.pinned = derivation, dict(pinned or {})
        self.scope = vocabulary(derivation)
        self.variables: dict[str, Parameter] = {}
        # Copies share these, so that each special case and each point is solved once.
        self._cases: dict[str, Context] = {}
        self._points: dict[str, Any] = {}
        self._unknowns: dict[Any, Unknowns] = {}
        # With every parameter given, the trials differ only in the free variables.
        several = set(derivation._parameters) - set(self.pinned)
        points = (each | self.pinned for each in stable_points(derivation))
        first = [] if several else [self.pinned] * _TRIALS_OF_ONE_POINT
        trials = (Trial(derivation, values, k) for k, values in enumerate(first or points))
        (self._trials,) = tee(trials, 1)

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
            self._unknowns[assuming] = Unknowns(self.derivation, assuming(self.derivation))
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
                    _latex={"formula": latex},
                )
            numbers = {k: v for k, v in zip(cases or {}, case, strict=True) if k != v}
            point = {**verdict.point, **numbers} if verdict.point else {}
            verdicts.append(replace(verdict, claim="", point=point))
        return worst(verdicts)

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
        variables = {name: values.pop(name) for name in list(values) if name not in d._parameters}
        if set(values) != set(d._parameters):
            number = d.specialise(expression, **values).subs(variables).evalf(30)
            if not number.is_comparable:
                missing = ", ".join(name for name in d._parameters if name not in values)
                raise InputError(f"the formula has no value without {missing}")
            return float(number)
        key = repr(sorted(values.items()))
        point = self._points[key] = self._points.get(key) or d.at(**values)
        if not point.stable and expression != d.load:
            return math.nan
        return float(point.value(expression, **variables).real)

    def given(self, given: Given) -> "Context":
        """The special case, derived afresh, with only the model's own names."""
        values = self.read_values(given)
        key = repr(sorted(values.items()))
        if values and key not in self._cases:
            self._cases[key] = self._special_case(values)
        return self._cases[key] if values else self

    def read_values(self, given: Given) -> dict[str, Any]:
        return read_given(self.derivation, given, self.variables)

    def trials(self, count: int) -> Iterator[Trial]:
        return islice(copy.copy(self._trials), count)

    def copy(self, variables: Mapping[str, Parameter] | None = None) -> "Context":
        """The same, with a scope of its own and these further free variables."""
        other = copy.copy(self)
        other.scope, other.variables = self.scope.copy(), {**self.variables, **(variables or {})}
        for name in variables or ():
            other.scope.put(name, sp.Symbol(name))
        return other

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
            raise InputError(f"this is a claim, not a definition: {formulas[0].plain()}")

    def _special_case(self, values: dict[str, Any]) -> "Context":
        d = self.derivation
        load = d.specialise(d._setting.stability_load, **values)
        if load.is_comparable and load >= 1:
            raise InputError(f"the given values are unstable: the load is {float(load):.6g}")
        capacity = str(getattr(d.model._dynamics, "capacity", None))
        pinned = {name: exact(x) for name, x in values.items() if name == capacity}
        if not all(each.is_Integer for each in pinned.values()):
            raise InputError(f"{capacity} can only be given as a whole number")
        rest = {name: x for name, x in values.items() if name not in pinned}
        return Context(d.given(**rest) if rest else d, self.pinned | pinned)

    def _formulas(self, left: Any, relation: str, right: Any) -> list[Formula]:
        if right is not None:
            sides = (self.expression(x) if isinstance(x, str) else x for x in (left, right))
            return [Formula(tuple(map(as_it_is, sides)), (relation,))]
        if formulas := read(Source(left), self.scope, may_define=False):
            return formulas
        raise InputError("there is no formula to check")
