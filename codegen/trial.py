"""Trying a module of general formulas at ordinary points, to see what else it needs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from codegen.plan import Plan
from derivations.solving.setting import Setting
from derivations.stating.distributions import Constant, Distribution, Table
from derivations.stating.values import as_floats


class Trial:
    """A plan's module before it has any degenerate cases."""

    def __init__(self, plan: Plan, module: Any) -> None:
        self._plan, self._module = plan, module

    def failing(self, values: Mapping[str, Any]) -> set[str]:
        """The formulas whose error bound is useless with these values, at two stable points."""
        names: list[str] | None = None
        for formulas in islice(self._in_floats(values), 2):
            names = [name for name in names or self._plan.numbers if _fails(formulas, name)]
            if not names:
                break
        return set(names or ())

    def precisely(self, point: Mapping[str, Any], names: Sequence[str]) -> list[float]:
        """The formulas at a point, to 15 digits or decimal places."""
        values = self._at(point).values(lambda f: [getattr(f, name) for name in names], 15, 15)
        return [float(each.real) for each in values]

    def _in_floats(self, values: Mapping[str, Any]) -> Iterator[Any]:
        module, setting = self._module, self._plan.derivation._setting
        for point in self._plan.witnesses:
            moved = point | {name: _as_used(each, setting, point) for name, each in values.items()}
            load = setting.valid_load(moved, strictly=False)
            # A load that is 0/0 is NaN here, and the module decides.
            if load is not None and not load >= 0.95:
                with suppress(ValueError):
                    one = module.Bounded(module.float_kind(np.float64), 1, sign=1)
                    yield self._at(moved).formulas(one)

    def _at(self, point: Mapping[str, Any]) -> Any:
        floats = as_floats(point)
        values = [floats[each.name] for each in self._plan.arguments]
        return self._module.Evaluation(self._module._MODEL, values, None).point(0)


def _as_used(value: Any, setting: Setting, point: Mapping[str, Any]) -> Any:
    """An edge's value at a point. A sweep ends on a table or the like, which is not exact."""
    if isinstance(value, Constant):
        return Table([0] * value.parameters[0] + [1]) if value.parameters[0] else value
    if isinstance(value, Distribution):
        return value._with(setting.at(each, point) for each in value.parameters)
    return setting.at(value, point)


def _fails(formulas: Any, name: str) -> bool:
    with np.errstate(all="ignore"):
        result = formulas.one * getattr(formulas, name)
        return not np.all((result.error <= 1e-5 * abs(result.value)) & np.isfinite(result.value))
