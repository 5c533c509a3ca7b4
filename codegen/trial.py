"""Trying a module of general formulas at ordinary points, to see what else it needs."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from codegen.plan import Plan
from derivations.solving.witnesses import stable_points
from derivations.stating.distributions import Distribution
from derivations.stating.parameters import symbol_values
from derivations.stating.values import as_floats


class Trial:
    """A plan's module before it has any degenerate cases."""

    def __init__(self, plan: Plan, module: Any) -> None:
        self._plan, self._module = plan, module
        self.points = list(islice(stable_points(plan.derivation), 6))

    def failing(self, values: Mapping[str, Any]) -> set[str]:
        """The formulas whose error bound is useless at the first stable point with these values."""
        plan, module = self._plan, self._module
        for point in self.points:
            numbers = symbol_values(point)
            moved = point | {
                name: value if isinstance(value, Distribution) else value.xreplace(numbers)
                for name, value in values.items()
            }
            load = plan.derivation._setting.valid_load(moved, strictly=False)
            # A load that is 0/0 is NaN here, and the module decides.
            if load is None or load >= 0.95:
                continue
            one = module.Bounded(module.float_kind(np.float64), 1, sign=1)
            try:
                formulas = self._at(moved).formulas(one)
            except ValueError:
                continue
            return {name for name in plan.numbers if _fails(formulas, name)} - {"load"}
        return set()

    def precisely(self, point: Mapping[str, Any], names: Sequence[str]) -> list[float]:
        """The formulas at a point, to 15 digits or decimal places."""
        values = self._at(point).values(lambda f: [getattr(f, name) for name in names], 15, 15)
        return [float(each.real) for each in values]

    def _at(self, point: Mapping[str, Any]) -> Any:
        floats = as_floats(point)
        values = [floats[each.name] for each in self._plan.arguments]
        return self._module.Evaluation(self._module._MODEL, values, None).point(0)


def _fails(formulas: Any, name: str) -> bool:
    with np.errstate(all="ignore"):
        result = formulas.one * getattr(formulas, name)
        return not np.all((result.error <= 1e-5 * abs(result.value)) & np.isfinite(result.value))
