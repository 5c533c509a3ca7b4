"""Proving inequalities over ranges of parameters.

Each range is mapped onto the positive numbers. A polynomial whose coefficients then all have
one sign has that sign throughout. The test is sufficient, not necessary.
"""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import sympy as sp

from derivations.algebra.field import Ratio
from derivations.solving.derivation import Derivation
from derivations.stating.general import LawFunction
from derivations.stating.parameters import Parameter, exact

_NOT_NEGATIVE = Parameter("", "", "number")
_PROBABILITY = Parameter("", "", "probability", 0, 1, True, True)
_ONE_ROOT = Parameter("", "", "number", -1, 1, True, False)


def ranges_of(
    atoms: Iterable[Any], d: Derivation, variables: Mapping[str, Parameter]
) -> dict[Any, Parameter]:
    """A range that each atom is sure to lie in, for those that have one."""
    ranges = {}
    for atom in atoms:
        name = atom.name if atom.is_Symbol else ""
        span = d._parameters.get(name) or variables.get(name)
        if isinstance(span, Parameter):
            ranges[atom] = span
        elif atom in d._setting.symbols:
            ranges[atom] = _NOT_NEGATIVE
        elif atom == d._naming.empty and atom in d.constants:
            ranges[atom] = _PROBABILITY
        elif [atom] == d.roots and d._setting.stability_load != 0:
            ranges[atom] = _ONE_ROOT
        elif isinstance(atom, LawFunction) and atom.role == "probability":
            ranges[atom] = _PROBABILITY
        elif isinstance(atom, LawFunction) and atom == atom.law.mean:
            ranges[atom] = Parameter("", "", "number", atom.law.minimum)
        elif isinstance(atom, LawFunction) and (
            atom.role == "moment" or (atom.law.discrete and atom.args == (1,))
        ):
            ranges[atom] = _NOT_NEGATIVE
    return ranges


def is_positive(value: Ratio, ranges: Mapping[Any, Parameter], *, strictly: bool) -> bool:
    """Whether a rational function is shown to be > 0, or >= 0, wherever it is defined."""
    if not value:
        return not strictly
    if not set(value.used_atoms()) <= set(ranges):
        return False
    constant, factors = value.factors()
    sign = sp.sign(constant)
    for factor, power in factors:
        never_zero = strictly and power > 0
        if power % 2 or never_zero:
            sign *= _sign(factor, ranges, never_zero) ** abs(power)
    return bool(sign > 0)


def _sign(polynomial: Ratio, ranges: Mapping[Any, Parameter], never_zero: bool) -> int:
    """1 or -1 if the polynomial keeps that sign, else 0."""
    field, ends = polynomial.field, []
    for atom in polynomial.used_atoms():
        span, coefficients = ranges[atom], polynomial.coefficients(atom)
        if math.isinf(span.low):
            return 0
        x, degree = field.convert(atom), len(coefficients) - 1
        above, below = x + exact(span.low), field.convert(1)
        if math.isfinite(span.high):
            above, below = x * exact(span.high) + exact(span.low), x + 1
        terms = (c * above**k * below ** (degree - k) for k, c in enumerate(coefficients))
        polynomial = field.total(terms)
        # At an allowed end of the range, only the lowest or highest power of x is left.
        powers = [0] * span.low_allowed + [degree] * span.high_allowed
        ends += [[(field.atoms.index(atom), power) for power in powers]] if powers else []
    signs = {1 if each > 0 else -1 for each in polynomial.top.coeffs()}
    monomials = polynomial.top.monoms()
    for corner in product(*ends) if never_zero and len(signs) == 1 else ():
        if not any(all(powers[i] == k for i, k in corner) for powers in monomials):
            return 0
    return signs.pop() if len(signs) == 1 else 0
