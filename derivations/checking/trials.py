"""The value of an expression at one trial point, with values for its free variables."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from derivations.checking.enclosures import Enclosure
from derivations.checking.spread import ORDINARY
from derivations.derivation import Derivation, stages_of
from derivations.errors import InputError
from derivations.stating.parameters import Parameter, exact
from qnumerics.laws.named import Constant
from qnumerics.precision import mp

# Sevenths and the like, which no parameter's value coincides with.
_SHARES = [sp.Rational(k, n) for n in (7, 11, 13) for k in (2, 5, 3, 6, 1, 4)]
_WIDER_SHARES = [sp.Rational(k, 101) for k in (2, 37, 99, 11, 88, 60, 23)]
_POLE = 1e25
# A tower of powers would otherwise be computed for ever.
LARGEST_EXPONENT = 1e6


class NoFiniteValue(InputError):
    """An expression that is infinite, or 0/0, at a point."""


class Trial:
    """One point, at which any expression of the derivation has a value."""

    def __init__(self, d: Derivation, values: Mapping[str, Any], index: int) -> None:
        self._d, self.values, self._index = d, dict(values), index
        self._free: dict[Any, Any] = {}
        self._numbers: dict[Any, Any] = {}

    def number(self, expression: Any, ranges: Mapping[str, Parameter]) -> Any:
        """The value, as an mpmath number or matrix. Raises InputError where there is none."""
        if expression.is_Matrix:
            return mp.matrix([[self.number(x, ranges) for x in row] for row in expression.tolist()])
        free = self.variables(expression, ranges)
        key = expression, tuple(free.values())
        if key not in self._numbers:
            for exponent in _exponents(expression):
                if abs(self.number(exponent, ranges)) > LARGEST_EXPONENT:
                    raise InputError("a side is too large to evaluate")
            named = {x.name: value for x, value in free.items() if type(x) is sp.Symbol}
            others = {x: value for x, value in free.items() if type(x) is not sp.Symbol}
            try:
                value = self.point.value(
                    expression.xreplace(others) if others else expression, **named
                )
            except (ArithmeticError, TypeError):
                value = mp.nan
            # The point is nudged off singularities, so a pole shows as a huge value.
            if not abs(value) < _POLE:
                raise NoFiniteValue("a side has no finite value")
            self._numbers[key] = mp.mpmathify(value)
        return self._numbers[key]

    def ball(self, expression: Any, ranges: Mapping[str, Parameter]) -> Any:
        """A ball that is sure to hold the value, or None if none is found."""
        return self._enclosure.of(expression, self.variables(expression, ranges))

    @property
    def is_smooth(self) -> bool:
        """Whether no time among the laws has an atom."""
        return not any(isinstance(each, Constant) for each in self.values.values())

    @cached_property
    def _enclosure(self) -> Enclosure:
        return Enclosure(self._d, self.values, self.point.value)

    def variables(self, expression: Any, ranges: Mapping[str, Parameter]) -> dict[Any, Any]:
        """A value for each symbol in the expression that the derivation does not fix."""
        d = self._d
        fixed = {
            *stages_of(d).setting.symbols,
            *d.roots,
            *d.constants,
            *stages_of(d).naming.definitions,
        }
        free = sorted(_free_atoms(expression) - fixed, key=str)
        for x in free:
            shares = _SHARES if self._index < ORDINARY else _WIDER_SHARES
            self._free.setdefault(x, shares[(5 * self._index + len(self._free)) % len(shares)])
        return {x: _within(ranges.get(str(x)), self._free[x], self._index) for x in free}

    @cached_property
    def point(self) -> Any:
        return self._d.at(**self.values)


@lru_cache(maxsize=50_000)
def _free_atoms(expression: Any) -> frozenset[Any]:
    """Like `free_symbols`, but with unknown functions too, and each shared part visited once."""
    if isinstance(expression, AppliedUndef):
        return frozenset([expression])
    if isinstance(expression, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Tuple):
        return frozenset().union(*map(_free_atoms, expression.args))
    return frozenset(expression.free_symbols)


@lru_cache(maxsize=50_000)
def _exponents(expression: Any) -> frozenset[Any]:
    """The outermost exponents and arguments that have another inside them."""
    if isinstance(expression, sp.Function) or (expression.is_Pow and not expression.exp.is_number):
        inner = expression.args[-1]
        towers = inner.has(sp.Function) or any(not x.exp.is_number for x in inner.atoms(sp.Pow))
        return frozenset([inner] if towers else []) | _exponents(expression.args[0])
    if isinstance(expression, sp.Add | sp.Mul | sp.Pow):
        return frozenset().union(*map(_exponents, expression.args))
    return frozenset()


def _within(span: Parameter | None, share: Any, index: int) -> Any:
    if span is None:
        return share
    low = exact(span.low) if math.isfinite(span.low) else min(exact(span.high), 0) - 2
    high = exact(span.high) if math.isfinite(span.high) else low + (4 if index < ORDINARY else 16)
    value = low + (high - low) * share
    return min(sp.ceiling(value) + index % 2, high) if span.kind == "integer" else value
