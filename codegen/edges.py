"""Degenerate values that people really use, such as mu = 1, where a general formula is 0/0.

Each gets formulas of its own, derived from the rule, so that it needs no high precision.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp

from codegen.plan import Plan
from derivations.algebra.nodes import PoleSum
from derivations.errors import InputError
from derivations.solving.quantities import Quantity
from derivations.solving.witnesses import stable_points
from derivations.stating.distributions import Constant, Distribution
from derivations.stating.parameters import LawParameter, Parameter, exact

_MOST_EDGES = 12


@dataclass
class _Edge:
    name: str
    value: Any
    # Zero on the edge.
    distance: Any

    @property
    def label(self) -> str:
        return f"{self.name} = {self.value}"


def add_edges(plan: Plan, general: ModuleType) -> None:
    """Try the module of general formulas on each edge, and derive again what fails there."""
    if plan.general.attributes["recordable"] != "True" or plan.derivation._steady is None:
        return
    points = list(islice(stable_points(plan.derivation), 6))
    for edge in _candidates(plan):
        failing = _failing(plan, general, edge, points)
        if failing and len(plan.classes) <= _MOST_EDGES:
            _add_class(plan, edge, failing)


def _candidates(plan: Plan) -> Iterator[_Edge]:
    numbers = [each for each in plan.model._parameters.values() if isinstance(each, Parameter)]
    for each in plan.model._parameters.values():
        if isinstance(each, LawParameter):
            yield _Edge(each.name, Constant(each.law.minimum), each.law.mean - each.law.minimum)
            continue
        for end, allowed in (each.low, each.low_allowed), (each.high, each.high_allowed):
            if allowed and each.kind != "integer":
                yield _Edge(each.name, exact(end), each.symbol - exact(end))
    for first, second in combinations(numbers, 2):
        if first.kind == second.kind != "integer":
            yield _Edge(second.name, first.symbol, second.symbol - first.symbol)
        if first.kind == second.kind == "probability":
            yield _Edge(second.name, 1 - first.symbol, first.symbol + second.symbol - 1)


def _failing(plan: Plan, module: Any, edge: _Edge, points: list[dict[str, Any]]) -> set[str]:
    """The formulas whose error bound is useless at the first ordinary point on the edge."""
    setting = plan.derivation._setting
    for point in points:
        value = edge.value
        if not isinstance(value, Distribution):
            value = value.xreplace({sp.Symbol(name): each for name, each in point.items()})
        moved = {**point, edge.name: value}
        load = setting.valid_load(moved, strictly=False)
        if load is None or not load < 0.95:
            continue
        values = [_as_floats(moved[each.name]) for each in plan.arguments]
        evaluation, failing = module.Evaluation(module._MODEL, values, None), set()
        for member in plan.general.results:
            if member.arguments is None and member.name != "load" and member.name in plan.taken:
                number, error = evaluation.in_floats(
                    0, member.name, evaluation.inputs.flat, np.float64
                )
                failing |= set() if error <= 1e-5 * abs(number) < np.inf else {member.name}
        return failing
    return set()


def _add_class(plan: Plan, edge: _Edge, failing: set[str]) -> None:
    try:
        special = plan.derivation.given(**{edge.name: edge.value})
    except (InputError, ZeroDivisionError):
        return
    name = f"_Edge{len(plan.classes)}"
    formulas = plan.new_class(name, f"The case {edge.label}, where the general ones fail.", special)
    for result, general in plan.derivation.results.items():
        for formula, derive in plan.closed_forms(result, special).items():
            # A variance that is not a plain quotient of series takes too long to derive again.
            costly = (
                isinstance(general, Quantity)
                and general._kind == "pgf"
                and general.pgf.has(PoleSum)
            )
            if formula in failing and not (costly and formula.endswith("_variance")):
                try:
                    formulas.add(formula, "", derive())
                except (InputError, ZeroDivisionError):
                    continue
    if formulas.results:
        formulas.add("distance", "0 in this case.", edge.distance)
        plan.classes.append(formulas)


def _as_floats(value: Any) -> Any:
    return (
        value._with(map(float, value.parameters))
        if isinstance(value, Distribution)
        else float(value)
    )
