"""The order in which people write a formula: a positive term first, and short factors first."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from derivations.algebra.nodes import NamedFunction

_Z = sp.Symbol("z")
# A bracket with more symbols than this closes its product.
_LONG = 12


@dataclass(frozen=True)
class Term:
    """One term of a sum: its sign, and the factors above and below the line."""

    negative: bool
    above: tuple[Any, ...]
    below: tuple[Any, ...]


@lru_cache(maxsize=2**14)
def size(expression: Any) -> int:
    """The number of symbols and numbers in it."""
    return sum(map(size, expression.args)) or 1


@lru_cache(maxsize=2**14)
def terms(expression: Any) -> tuple[Term, ...]:
    """The terms of a sum, or the one term of anything else."""
    parts = sorted(sp.Add.make_args(expression), key=_place_in_sum)
    found = [_term(each) for each in parts]
    if found[0].negative and not found[-1].negative and _degree(parts[-1]) > 1:
        found.reverse()
    for ways in (found, map(_turned, found)):
        for i, lead in enumerate(ways):
            if not lead.negative:
                return (lead, *found[:i], *found[i + 1 :])
    return tuple(found)


def is_plain(term: Term) -> bool:
    """Whether the term is one factor and nothing else."""
    return len(term.above) == 1 and not term.below and not term.negative


def _term(expression: Any) -> Term:
    coefficient, factors = expression.as_coeff_mul()
    above, below = [sp.Integer(abs(coefficient.p))], [sp.Integer(coefficient.q)]
    negative = bool(coefficient < 0)
    for factor in factors:
        if factor.is_Number and factor.is_extended_negative:
            negative, factor = not negative, -factor
        if factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
            below.append(factor.base**-factor.exp)
        else:
            above.append(factor)
    # Both sides of (a - 2)/(b - 1) are negative, as a rule.
    places = [
        next((i for i, x in enumerate(side) if _is_short_of(x)), -1) for side in (above, below)
    ]
    if min(places) >= 0:
        for side, i in zip((above, below), places, strict=True):
            side[i] = -side[i]
    return Term(negative, _ordered(above) or (sp.S.One,), _ordered(below))


def _is_short_of(factor: Any) -> bool:
    """Whether it is a bracket of parameters less a number."""
    if not factor.is_Add or factor.has(_Z, sp.Function):
        return False
    return bool(factor.as_coeff_Add()[0] < 0)


def _ordered(factors: list[Any]) -> tuple[Any, ...]:
    return tuple(sorted((each for each in factors if each != 1), key=_place_in_product))


def _turned(term: Term) -> Term:
    """The term with its minus sign taken into a bracket, if one can take it."""
    factors = [*term.above, *term.below]
    # 1 - p stays as it is: the reader knows that it is positive.
    brackets = [
        i
        for i, each in enumerate(factors)
        if each.is_Add and _minus_share(each) > 0 and not _is_complement(each)
    ]
    if not brackets:
        return term
    best = max(brackets, key=lambda i: (_minus_share(factors[i]), size(factors[i])))
    factors[best] = -factors[best]
    return Term(False, tuple(factors[: len(term.above)]), tuple(factors[len(term.above) :]))


def _is_complement(total: Any) -> bool:
    constant, rest = total.as_coeff_Add()
    return bool(constant > 0) and all((-x).is_Symbol and x != -_Z for x in sp.Add.make_args(rest))


def _minus_share(total: Any) -> float:
    constant = total.as_coeff_Add()[0]
    minus = sum(bool(each.as_coeff_Mul()[0] < 0) for each in total.args) / len(total.args)
    return minus * (2 if constant < 0 else 0.5 if constant > 0 else 1)


def _degree(term: Any) -> int:
    power = term.as_powers_dict().get(_Z, 0) if term.is_Mul or term.is_Pow else int(term == _Z)
    return int(power) if sp.sympify(power).is_Integer else 99


def _place_in_sum(term: Any) -> tuple[Any, ...]:
    if term.is_Number:
        return (0 if term > 0 else 2,)
    if unknowns := [each for each in sp.Mul.make_args(term) if _is_unknown(each)]:
        return 1, 100 + all(each.is_Symbol for each in unknowns), 0, str(unknowns), str(term)
    return 1, max(_degree(term), 0), size(term.as_coeff_Mul()[1]), _alphabetical(term)


def _is_unknown(factor: Any) -> bool:
    """Whether it is like U(z) or p(0,1), by which a reader looks a term up."""
    return isinstance(factor, NamedFunction) or (factor.is_Symbol and "(" in factor.name)


def _place_in_product(factor: Any) -> tuple[Any, ...]:
    base = factor.base if factor.is_Pow else factor
    if _is_unknown(base):
        rank = 6
    elif base.is_Number:
        rank = 0 if factor.is_Number else 3
    elif base.is_Symbol:
        rank = 3 if base == _Z else 1
    elif base.is_Add:
        rank = 7 if size(base) > _LONG else 4 if base.has(_Z) else 2
    else:
        rank = 5
    return rank, size(base), _alphabetical(factor)


@lru_cache(maxsize=2**14)
def _alphabetical(expression: Any) -> str:
    """A cheap key that is the same on every run."""
    if expression.is_Atom:
        return "" if expression.is_Number else str(expression)
    head = type(expression).__name__ if expression.is_Function else ""
    return (head + "".join(map(_alphabetical, expression.args)))[:60]
