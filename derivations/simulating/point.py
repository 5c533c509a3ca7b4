"""A model with numbers for its parameters, as both the chain and the simulator need it."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp

from derivations.errors import ModelError
from derivations.stating.arrivals import Arrivals, During
from derivations.stating.composed import Composed
from derivations.stating.general import General
from derivations.stating.model import Model, statement_of
from derivations.stating.parameters import symbol_values
from derivations.stating.values import check_point
from qnumerics.laws.distribution import Distribution


class Point:
    """Turns what a rule writes in symbols, a rate or a law, into plain numbers."""

    def __init__(self, model: Model, values: Mapping[str, Any], effort: float = 1) -> None:
        """`effort` is the share of a truncated chain's usual limits that it may use."""
        self.effort = effort
        values = check_point(statement_of(model).parameters, values)
        self.values = dict(values)
        self._symbols = symbol_values(values)
        self._numbers: dict[Any, float] = {}
        self._laws: dict[Hashable, Distribution] = {}

    def number(self, value: Any) -> Any:
        """An expression in the parameters as a float, or as an int if it is whole."""
        if type(value) in (int, float):
            return value
        if not isinstance(value, Real | sp.Expr):
            raise ModelError(f"{value!r} is not a number")
        if value not in self._numbers:
            exact = sp.sympify(value, strict=True).xreplace(self._symbols)
            try:
                self._numbers[value] = int(exact) if exact.is_Integer else float(exact)
            except TypeError:
                raise ModelError(f"{value} is not a real number at this point") from None
        return self._numbers[value]

    def law(self, law: Any) -> Distribution:
        """The law with numbers for its parameters. Equal laws give the same object."""
        key = _key(law)
        if key not in self._laws:
            self._laws[key] = self._numeric(law)
        return self._laws[key]

    def laws_of_times(self) -> list[Distribution]:
        """Those that are parameters, and those that draws have lasted for so far."""
        laws = [self.law(x) for x in self.values.values() if isinstance(x, Distribution)]
        laws += [each.time for each in self._laws.values() if hasattr(each, "time")]
        return [x for x in laws if not isinstance(x, Composed) and (x._atoms() or not x._has_pgf())]

    def _numeric(self, law: Distribution) -> Distribution:
        if isinstance(law, General):
            return self.law(self.values[law.name])
        if isinstance(law, Composed):
            timed = replace(law, serving=None) if isinstance(law, During) else law
            return timed.mapped(self.law, self.number)
        return law._with(self.number(each) for each in law.parameters)


def _key(law: Any) -> Hashable:
    if not isinstance(law, Distribution):
        raise ModelError(f"draw needs a distribution such as Bernoulli(p), not {law!r}")
    if isinstance(law, General | Arrivals):
        return law
    return type(law), *map(_hashable, vars(law).values())


def _hashable(value: Any) -> Hashable:
    if isinstance(value, Distribution):
        return _key(value)
    if isinstance(value, dict):
        return tuple(map(_hashable, value.items()))
    if isinstance(value, list | tuple | set | np.ndarray):
        return tuple(map(_hashable, value))
    return value
