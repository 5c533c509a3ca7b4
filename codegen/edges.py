"""Degenerate values that people really use, such as mu = 1, where a general formula is 0/0.

Each gets formulas of its own, derived from the rule, so that it needs no high precision.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from types import ModuleType
from typing import Any

import numpy as np

from codegen.plan import Plan
from derivations.algebra.nodes import PoleSum
from derivations.errors import InputError
from derivations.solving.quantities import Quantity
from derivations.solving.witnesses import stable_points
from derivations.stating.distributions import Constant, Distribution
from derivations.stating.parameters import LawParameter, Parameter, exact, symbol_values

# Past these, deriving the cases would take longer than it is worth, and mpmath serves them.
_MOST_EDGES, _MOST_ROOTS, _MOST_PARAMETERS = 12, 3, 8


@dataclass
class _Edge:
    values: dict[str, Any]
    # Zero on the edge.
    distance: Any

    @property
    def label(self) -> str:
        return " and ".join(f"{name} = {value}" for name, value in self.values.items())


def add_edges(plan: Plan, general: ModuleType) -> None:
    """Try the module of general formulas on each edge, and derive again what fails there."""
    d = plan.derivation
    if d._steady is None or len(d.roots) > _MOST_ROOTS or len(d._parameters) > _MOST_PARAMETERS:
        return
    points = list(islice(stable_points(plan.derivation), 6))

    def is_sound(edge: _Edge) -> bool:
        failing = _failing(plan, general, edge, points)
        if failing and len(plan.classes) <= _MOST_EDGES:
            _add_class(plan, edge, failing)
        return not failing

    sound_ends = [edge for edge in _ends(plan) if is_sound(edge)]
    for edge in _coincidences(plan):
        is_sound(edge)
    for first, second in combinations(sound_ends, 2):
        if first.values.keys() != second.values.keys():
            is_sound(_Edge(first.values | second.values, first.distance**2 + second.distance**2))


def _ends(plan: Plan) -> Iterator[_Edge]:
    for each in plan.model._parameters.values():
        if isinstance(each, LawParameter):
            least = each.law.minimum
            yield _Edge({each.name: Constant(least)}, each.law.mean - least)
            continue
        for end, allowed in (each.low, each.low_allowed), (each.high, each.high_allowed):
            if allowed and each.kind != "integer":
                yield _Edge({each.name: exact(end)}, each.symbol - exact(end))


def _coincidences(plan: Plan) -> Iterator[_Edge]:
    if plan.general.capacity:
        # At load 1, a finite buffer's kernel has a double root at 1.
        naming = plan.derivation._naming
        load = naming.exact(plan.derivation.load)
        for rate in (each for each in load.used_atoms() if not (load / each).has(each)):
            yield _Edge(
                {rate.name: (rate / load).to_sympy()}, naming.expand(plan.derivation.load) - 1
            )
            break
    numbers = [each for each in plan.model._parameters.values() if isinstance(each, Parameter)]
    for first, second in combinations(numbers, 2):
        if first.kind == second.kind != "integer":
            yield _Edge({second.name: first.symbol}, second.symbol - first.symbol)
        if first.kind == second.kind == "probability":
            yield _Edge({second.name: 1 - first.symbol}, first.symbol + second.symbol - 1)


def _failing(plan: Plan, module: Any, edge: _Edge, points: list[dict[str, Any]]) -> set[str]:
    """The formulas whose error bound is useless at the first ordinary point on the edge."""
    setting = plan.derivation._setting
    for point in points:
        numbers = symbol_values(point)
        moved = point | {
            name: value if isinstance(value, Distribution) else value.xreplace(numbers)
            for name, value in edge.values.items()
        }
        load = setting.valid_load(moved, strictly=False)
        # A load that is 0/0 is NaN here, and the module decides.
        if load is None or load >= 0.95:
            continue
        values = [_as_floats(moved[each.name]) for each in plan.arguments]
        one = module.Bounded(module.float_kind(np.float64), 1, sign=1)
        try:
            formulas = module.Evaluation(module._MODEL, values, None).point(0).formulas(one)
        except ValueError:
            continue
        names = [
            each for name in plan.prefixes for each in plan.closed_forms(name, plan.derivation)
        ]
        return {
            each for each in names if hasattr(type(formulas), each) and _fails(formulas, each)
        } - {"load"}
    return set()


def _fails(formulas: Any, name: str) -> bool:
    with np.errstate(all="ignore"):
        result = formulas.one * getattr(formulas, name)
        return not np.all((result.error <= 1e-5 * abs(result.value)) & np.isfinite(result.value))


def _add_class(plan: Plan, edge: _Edge, failing: set[str]) -> None:
    try:
        special = plan.derivation.given(**edge.values)
    except (InputError, ZeroDivisionError):
        return
    special._naming.polished = False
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
    general_capacity, capacity = plan.general.capacity, formulas.capacity
    if general_capacity and capacity and capacity.least > general_capacity.least:
        return
    if formulas.results:
        formulas.add("distance", "0 in this case.", edge.distance)
        plan.classes.append(formulas)


def _as_floats(value: Any) -> Any:
    return (
        value._with(map(float, value.parameters))
        if isinstance(value, Distribution)
        else float(value)
    )
