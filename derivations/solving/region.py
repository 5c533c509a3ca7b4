"""Where a derivation holds: the parameter values that are valid, and those that are stable."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from derivations.algebra.field import Ratio
from derivations.algebra.signs import is_whole, sign
from derivations.errors import InputError, ModelError
from derivations.solving.witnesses import Values, search
from derivations.stating.parameters import Parameter, exact
from derivations.tracing.setting import Setting

# A size that must stay below this is chosen from its own few values.
_FEW_VALUES = 30


@dataclass(frozen=True)
class Region:
    """Conditions beyond each parameter's own range."""

    setting: Setting
    # What must be below 1 for a steady state to exist.
    load: Any
    # What must not be negative, must not be zero, and must be a whole number.
    constraints: list[Any]
    non_zero: list[Any]
    whole: list[Any]
    # For a load that has no formula.
    load_at: Callable[[Mapping[str, Any]], float] | None = None
    # For each factor of a determinant met so far, its number of zeros in the unit disk.
    zero_counts: dict[str, int] = field(default_factory=dict, init=False)
    # Roots that formulas in z hold. Each lies between 0 and 1.
    inner_roots: list[Any] = field(default_factory=list, init=False)

    def valid_load(self, point: Mapping[str, Any], *, strictly: bool = True) -> float | None:
        """The load that decides stability, or None if the point breaks a constraint."""
        at = self.setting.at
        try:
            for each in self.constraints:
                # A size with few values may have none that is off every edge.
                is_strict = strictly and not self._few_values.keys() & map(str, each.free_symbols)
                if (margin := at(each, point)) < 0 or (is_strict and margin == 0):
                    return None
            if any(at(each, point) == 0 for each in self.non_zero):
                return None
            if not all(at(each, point).is_Integer for each in self.whole):
                return None
            load = self.load_at(point) if self.load_at else at(self.load, point)
            return None if strictly and load is sp.nan else float(load)
        except (TypeError, InputError):
            return None

    def stable_points(self) -> Iterator[Values]:
        """Valid points of moderate load. The first have Poisson arrivals; later ones vary."""
        points = search(self.setting.parameters, lambda x: self.valid_load(self._fitted(x)))
        return map(self._fitted, points)

    def _fitted(self, point: Values) -> Values:
        """The point with its bounded sizes folded into their ranges."""
        return point | {name: x[int(point[name]) % len(x)] for name, x in self._few_values.items()}

    @cached_property
    def _few_values(self) -> dict[str, list[Any]]:
        """The values of the sizes that a number bounds, as 4 - c >= 0 does."""
        numbers = self.setting.numbers.values()
        lows = {x.symbol: int(x.low) for x in numbers if x.kind == "integer"}
        margins = [x for x in self.constraints if x.free_symbols and x.free_symbols <= set(lows)]
        falling = (x for x in margins if all(x.coeff(k).is_negative for k in x.free_symbols))
        bound = max((int(x.as_coeff_Add()[0]) for x in falling), default=-1)
        return {
            size.name: list(map(sp.Integer, range(low, bound + 1)))
            for size, low in lows.items()
            if low <= bound < _FEW_VALUES and any(x.coeff(size).is_negative for x in margins)
        }

    @cached_property
    def witness(self) -> Values:
        """One ordinary stable point."""
        for point in self.stable_points():
            return point
        needs = "".join(f" and {each} >= 0" for each in self.constraints)
        raise ModelError(f"found no parameter values with {self.load} < 1{needs}")


def region_of(setting: Setting, load: Any, escape: Ratio | None = None) -> Region:
    """The region for the laws met so far. Where `escape` is 0, the load does not decide."""
    convert = setting.field.convert
    whole = [each for each in setting.laws.whole if not is_whole(convert(each), setting.range_of)]
    non_zero = [] if escape is None else list(_may_vanish(setting, escape))
    return Region(setting, load, _in_doubt(setting), non_zero, whole)


def _in_doubt(setting: Setting) -> list[Any]:
    """What must not be negative, without the factors whose signs the parameters' ranges fix."""
    found: dict[Any, None] = {}
    for expression in setting.laws.non_negative:
        constant, factors = setting.field.convert(expression).factors()
        doubtful = []
        for factor, count in factors:
            if kept := sign(factor, setting.range_of):
                constant *= kept**count
            elif count % 2:
                doubtful.append(factor.to_sympy())
        if doubtful or constant < 0:
            product = sp.sign(constant) * sp.Mul(*doubtful)
            found[product if doubtful else expression] = None
    return list(found)


def _may_vanish(setting: Setting, value: Ratio) -> Iterator[Any]:
    """Each factor that the parameters' ranges allow to be 0."""
    for factor, _ in value.numerator.factors()[1]:
        corners = [factor]
        for atom in factor.used_atoms():
            each = setting.parameters.get(str(atom))
            if isinstance(each, Parameter):
                ends = [exact(end) for end in (each.low, each.high) if each.allows(end)]
                corners += [corner.subs({atom: end}) for corner in corners for end in ends]
            else:
                corners.append(factor * 0)
        if not (all(corners) and sign(factor, setting.range_of)):
            yield factor.to_sympy()
