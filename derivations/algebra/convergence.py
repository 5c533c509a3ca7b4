"""Where a series converges, by d'Alembert's ratio test."""

from collections.abc import Iterator

import sympy as sp

from derivations.algebra.field import Field
from derivations.algebra.nodes import Fact, Holds
from derivations.algebra.sums import ratio_of
from derivations.errors import InputError


def limiting_ratios(term: sp.Expr, n: sp.Symbol) -> list[sp.Expr]:
    """lim t(n + 1)/t(n) for each part t of a term. Its series converges if all are within 1.

    A part whose ratio is not rational in n has no closed sum either, and is left to the numbers.
    """
    cases = [x for x in term.atoms(Holds) if x.args[0].diff(n).is_Rational and x.has(n)]
    eventually = {x: sp.Integer(type(x) is Holds and bool(x.args[0].diff(n) > 0)) for x in cases}
    found = []
    for part in _parts(term.xreplace(eventually), n):
        if part == 0 or part.has(Fact, sp.Sum):
            continue
        ratio = Field().convert(ratio_of(part, n))
        if any(atom != n and n in atom.free_symbols for atom in ratio.used_atoms()):
            continue
        above, below = (each.coefficients(n) for each in (ratio.numerator, ratio.denominator))
        if len(above) > len(below):
            raise InputError("this sum does not converge")
        if len(above) == len(below):
            found.append((above[-1] / below[-1]).to_sympy())
    return found


def _parts(term: sp.Expr, n: sp.Symbol) -> Iterator[sp.Expr]:
    """The term multiplied out, but for polynomials in n, and without the factors free of n."""
    factors = [each for each in sp.Mul.make_args(term) if n in each.free_symbols]
    for i, factor in enumerate(factors):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and power > 0 and not base.is_rational_function(n):
            rest = sp.Mul(*factors[:i], *factors[i + 1 :], base ** (power - 1))
            for each in base.args:
                yield from _parts(each * rest, n)
            return
    yield sp.Mul(*factors) if term != 0 else term
