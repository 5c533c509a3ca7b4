"""Residues, and sums over the roots of a polynomial, in exact arithmetic."""

from itertools import islice
from math import factorial
from typing import Any

from derivations.algebra.field import Ratio
from derivations.algebra.linear import solve
from derivations.algebra.series import divide, order, series, taylor


def explicit_root(polynomial: Ratio, x: Any) -> Any:
    """The root of a polynomial of degree 1, and otherwise None."""
    root = root_in_field(polynomial, x)
    return None if root is None else root.to_sympy()


def root_in_field(polynomial: Ratio, x: Any) -> Ratio | None:
    """That root without a passage through SymPy, which merges powers and so hides a zero."""
    constant, *rest = polynomial.coefficients(x)
    return -constant / rest[0] if len(rest) == 1 else None


def residue_weights(function: Ratio, polynomial: Ratio, x: Any) -> list[Ratio]:
    """The c_j for which f g has the residue sum of c_j g_j, where g has the Taylor terms g_j.

    That is at a root of the irreducible polynomial, which x stands for unless it is explicit.
    """
    if (root := root_in_field(polynomial, x)) is not None:
        depth = order(function.denominator, x, root)
        above = list(islice(taylor(function.numerator, x, root), depth))
        below = list(islice(taylor(function.denominator, x, root), depth, 2 * depth))
        return divide(above, below)[::-1]
    depth = 0
    while not (function.denominator / polynomial).denominator.has(x):
        function, depth = function * polynomial, depth + 1
    terms, slope = _derivatives(function, x, depth), _derivatives(polynomial, x, depth + 1)[1:]
    for _ in range(depth):
        terms = divide(terms, slope)
    return terms[::-1]


def sum_over_roots(function: Ratio, polynomial: Ratio, x: Any) -> Ratio | None:
    """The sum over an irreducible polynomial's roots; None unless it is rational in x there."""
    inner = [atom for atom in function.used_atoms() if atom != x and atom.has(x)]
    try:
        plain = function.subs({atom: 3 + k for k, atom in enumerate(inner)})
        if ((function - plain).numerator / polynomial).denominator.has(x):
            return None
        # The sum of the residues of h/g is the leading term of h modulo g.
        wanted = remainder(plain.numerator * polynomial.partial(x), polynomial, x)
        columns = [remainder(plain.denominator, polynomial, x)]
        while len(columns) < len(wanted):
            shifted = function.field.total(c * x ** (k + 1) for k, c in enumerate(columns[-1]))
            columns.append(remainder(shifted, polynomial, x))
        reduced, _ = solve(list(zip(*columns, strict=True)), wanted)
    except ZeroDivisionError:
        return None
    return reduced[-1] / polynomial.coefficients(x)[-1]


def remainder(value: Ratio, polynomial: Ratio, x: Any) -> list[Ratio]:
    """The coefficients of 1, x, ... of one polynomial modulo another."""
    divisor = polynomial.coefficients(x)
    parts = value.coefficients(x)
    while len(parts) >= len(divisor):
        lead = parts.pop() / divisor[-1]
        for i, coefficient in enumerate(divisor[:-1], len(parts) + 1 - len(divisor)):
            parts[i] -= lead * coefficient
    return parts + [value * 0] * (len(divisor) - 1 - len(parts))


def terms_at_root(function: Ratio, polynomial: Ratio, x: Any, count: int) -> list[Ratio]:
    """Taylor's terms at a root of the polynomial, which x stands for unless it is explicit."""
    root = root_in_field(polynomial, x)
    return _derivatives(function, x, count) if root is None else series(function, x, root, count)


def _derivatives(function: Ratio, x: Any, count: int) -> list[Ratio]:
    """Taylor's terms at x itself."""
    found = [function]
    while len(found) < count:
        found.append(found[-1].diff(x))
    return [each / factorial(k) for k, each in enumerate(found[:count])]
