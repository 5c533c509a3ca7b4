"""The evaluation plan: everything that goes into a module, before it is text."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import sympy as sp

from codegen.bundling import helper_names
from codegen.formulas import RESERVED, TABLE_SUFFIXES, FormulaClass
from codegen.layout import Names
from codegen.transforms import add_transform
from derivations.algebra.nodes import PoleSum, TaylorCoefficient
from derivations.derivation import Derivation, results_of, stages_of
from derivations.errors import InputError, ModelError
from derivations.results.expansions import result_symbol
from derivations.results.inverse_laplace import InverseLaplace
from derivations.results.points import non_zero_condition, whole_condition
from derivations.results.quantities import Quantity, expansion_of
from derivations.stating.model import statement_of
from derivations.stating.parameters import LawParameter, Parameter
from derivations.stating.sizes import Simulated
from qnumerics.points.running import DISTANCES

_SUFFIXES = [
    f"_{each}"
    for each in (
        "mean",
        "variance",
        "moment",
        "pgf",
        "laplace",
        "divisors",
        "fraction",
        "least",
        "largest",
        "mode",
        "ends",
        "extent",
        "roots",
    )
] + TABLE_SUFFIXES


@dataclass
class Argument:
    """A parameter of `solve`."""

    name: str
    keyword: str
    about: str
    specification: str
    is_law: bool


@dataclass
class Output:
    """An attribute of the result. `helper` computes it from the formulas called `prefix`."""

    name: str
    attribute: str
    prefix: str
    about: str
    kind: str
    helper: str


class Plan:
    """The general formulas of a model, and room for those of its degenerate cases."""

    # The helpers that the formulas extend, and that evaluate them.
    base, evaluation, class_name = "Formulas", "Evaluation", "_Formulas"

    def __init__(self, derivation: Derivation) -> None:
        # For the capacities below those at which these formulas hold, or for times that cancel.
        self.blocks: Plan | None = None
        self.inverts_in_blocks = False
        self.derivation = d = derivation
        self.model, self.stages = d.model, stages_of(d)
        if "load" not in d.results or "p_empty" not in d.results:
            raise ModelError("a model without a rule must declare the results load and p_empty")
        names = Names({*RESERVED, *helper_names(), "load"})
        self.prefixes = {n: n if n == "load" else names.new(n, _SUFFIXES) for n in d.results}
        self.taken = {
            prefix + each for prefix in self.prefixes.values() for each in ["", *_SUFFIXES]
        }
        self._symbols = {
            result_symbol(name, aspect): f"{prefix}_{aspect}"
            for name, prefix in self.prefixes.items()
            for aspect in ("mean", "variance")
        }
        self.attributes = {
            name: names.new(each.law.letter if isinstance(each, LawParameter) else name)
            for name, each in statement_of(self.model).parameters.items()
        }
        keywords = Names(["digits", "spelled", "Result", "Evaluation", "respelled"])
        self.arguments = [
            _argument(each, keywords) for each in statement_of(self.model).parameters.values()
        ]
        self.general = self._new_class(
            self.class_name, "The derived results and their named parts.", d
        )
        self.classes = [self.general]
        # The formulas without an argument that a degenerate case can derive again.
        self.numbers: list[str] = []
        attributes = Names(["stable"])
        self.outputs = [self._output(name, attributes.new(name)) for name in d.results]
        self.constraints = self._constraints()
        self.general.settings["parameters"] = literal(list(self.attributes.values()))
        if self.general.has_closed_roots:
            numbers = [
                x.name
                for x in self.general.results
                if x.arguments is None and x.name in self.numbers
            ]
            self.general.settings["closed"] = literal(numbers)
        if solved := d.constants or d.roots * bool(self.stages.steady and self.stages.steady.gaps):
            self.general.settings["constants"] = literal([*map(self.general.member, solved)])

    def derived_again(
        self, special: Derivation, wanted: set[str], finish: Callable[[Any], Any] = lambda x: x
    ) -> dict[str, Any]:
        """The wanted formulas in a special case, but for those that do not exist there."""
        found = {}
        for name in self.prefixes:
            for formula, derive in self._closed_forms(name, special).items():
                if formula in wanted:
                    with suppress(InputError, ZeroDivisionError):
                        found[formula] = finish(derive())
        return found

    def referring(self, derivation: Derivation, formulas: dict[str, Any]) -> dict[str, Any]:
        """The formulas, with each that is a simple function of others among them stated so."""
        shorter = dict(formulas)
        for name, prefix in self.prefixes.items():
            result = derivation[name] if f"{prefix}_mean" in formulas else None
            for aspect, relation in expansion_of(result).relations().items() if result else ():
                used = {self._symbols[x] for x in relation.free_symbols & self._symbols.keys()}
                if {f"{prefix}_{aspect}", *used} <= formulas.keys():
                    shorter[f"{prefix}_{aspect}"] = relation
        return shorter

    def add_case(
        self, about: str, derivation: Derivation, values: dict[str, Any], *distances: Any
    ) -> None:
        """Formulas that hold where each distance, an expression or code, is 0."""
        formulas = self._new_class(f"_Edge{len(self.classes)}", about, derivation)
        formulas.general, formulas.settings["covers"] = self.general, literal(list(values))
        for name, value in values.items():
            formulas.add(name, "", value)
        if not values or formulas.least_capacity > self.general.least_capacity:
            return
        for name, distance in zip(DISTANCES, distances, strict=False):
            if isinstance(distance, str):
                formulas.add_code(name, "0 in this case.", None, distance)
            else:
                formulas.add(name, "0 in this case.", distance)
        self.classes.append(formulas)

    def _new_class(self, name: str, about: str, derivation: Derivation) -> FormulaClass:
        return FormulaClass(name, about, derivation, self.attributes, self.taken, self._symbols)

    def _closed_forms(self, name: str, derivation: Derivation) -> dict[str, Any]:
        """For each number that a result gives without an argument, a function that derives it."""
        prefix, result = self.prefixes[name], self.derivation[name]
        if not isinstance(result, Quantity):
            return {prefix: lambda: derivation[name]}
        forms = {f"{prefix}_mean": lambda: derivation[name].mean}
        if expansion_of(result).kind != "mean":
            forms[f"{prefix}_variance"] = lambda: derivation[name].variance
        return forms

    @property
    def stability(self) -> str | None:
        """The condition in words, or None if every point is stable."""
        load = self.stages.region.load
        if load == 0:
            return None
        written = str(self.derivation.expand(self.derivation.load))
        return f"load = {written} < 1" if len(written) < 200 and written != "load" else "load < 1"

    @cached_property
    def witnesses(self) -> list[dict[str, Any]]:
        """A few stable and unremarkable points."""
        return list(islice(self.stages.region.stable_points(), 6))

    @property
    def ordinary_points(self) -> list[list[float]]:
        """Two stable points, with 0 in the place of each law.

        Each number of the second is lowered by a share of its own. Otherwise both might lie in one
        direction from a corner, and a limit that depends on the direction would pass for unique.
        """
        first, second = (self.witnesses * 2)[:2]
        points: list[list[float]] = [[], []]
        for i, each in enumerate(statement_of(self.model).parameters.values(), 1):
            if isinstance(each, LawParameter):
                pair = 0.0, 0.0
            else:
                x = float(second[each.name])
                shift = min(x - each.low, 1) * (i**2 * 2**0.5 % 1) / 50
                pair = float(first[each.name]), round(x - shift, 9)
            for point, value in zip(points, pair, strict=True):
                point.append(value)
        return points

    def _output(self, name: str, attribute: str) -> Output:
        result, prefix = self.derivation[name], self.prefixes[name]
        about = results_of(self.derivation).descriptions[name]
        relations = expansion_of(result).relations() if isinstance(result, Quantity) else {}
        for formula, derive in self._closed_forms(name, self.derivation).items():
            what = formula.removeprefix(prefix).strip("_")
            value = relations.get(what, sp.nan)
            used = {self._symbols[x] for x in value.free_symbols & self._symbols.keys()}
            value = value if used and used <= {x.name for x in self.general.results} else derive()
            if not value.has(TaylorCoefficient):
                self.general.add(formula, f"The {what} of {name}." if what else about, value)
                # A variance that is not a plain quotient of series takes too long to derive.
                costly = what == "variance" and (result.pgf or result.laplace).has(PoleSum)
                self.numbers += [] if costly or formula == "load" else [formula]
        if not isinstance(result, Quantity):
            helper = "pointwise" if result.has(InverseLaplace, Simulated) else "number"
            return Output(name, attribute, prefix, about, "number", helper)
        helper = (
            "Quantity"
            if expansion_of(result).kind == "mean"
            else add_transform(self.general, prefix, result)
        )
        return Output(name, attribute, prefix, about, expansion_of(result).kind, helper)

    @property
    def least_capacity(self) -> tuple[Any, int] | None:
        """The capacity, and the least that the formulas hold for, if its range has smaller ones."""
        capacity, least = self.general.capacity, self.general.least_capacity
        if capacity and least > self.stages.setting.numbers[capacity.size.name].low:
            return capacity.size, least
        return None

    def _constraints(self) -> list[tuple[str, str, str]]:
        """Each formula's name, what it must be, and the condition in words."""
        region, general, found = self.stages.region, self.general, []
        margins = list(region.constraints)
        if (form := self.stages.form) and form.needs_order:
            margins += form.order
        if self.least_capacity:
            margins.append(self.least_capacity[0] - self.least_capacity[1])
        wanted = [(each, "at least 0", f"{each} >= 0") for each in margins]
        wanted += [(each**2, "positive", non_zero_condition(each)) for each in region.non_zero]
        wanted += [(each, "whole", whole_condition(each)) for each in region.whole]
        for i, (formula, kind, words) in enumerate(wanted, 1):
            name = general.new_name(f"constraint_{i}")
            general.add(name, f"This must be {kind}.", formula)
            found.append((name, kind, words))
        return found


def literal(value: Any) -> str:
    """Text, numbers and sequences of them as Python, with sequences as tuples."""
    if isinstance(value, list | tuple):
        return f"({', '.join(map(literal, value))}{',' * (len(value) == 1)})"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return repr(value).replace("inf", "math.inf")


def _argument(parameter: Parameter | LawParameter, keywords: Names) -> Argument:
    name = parameter.name
    if isinstance(parameter, LawParameter):
        law = parameter.law
        values = f"on {law.minimum}, {law.minimum + 1}, ..." if law.discrete else "on [0, inf)"
        allowed = f"a distribution {values}"
    else:
        allowed = f"{'a whole number ' * (parameter.kind == 'integer')}in {parameter.range}"
    about = f"{parameter.description}; {allowed}".lstrip("; ")
    is_law = isinstance(parameter, LawParameter)
    return Argument(
        name, keywords.new(name), about, f"Input{literal([name, *parameter.specification])}", is_law
    )
