"""A transform's value or derivative at a point where its formula may be 0/0, as U'(1) is."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import sympy as sp

from derivations.algebra.field import Field, Ratio
from derivations.algebra.nodes import PoleSum
from derivations.algebra.series import divide, taylor
from derivations.derivation import Derivation, results_of, stages_of
from derivations.errors import InputError
from derivations.results.identities import is_zero
from derivations.results.quantities import Quantity, expansion_of

_DEEPEST_ZERO = 40
_MOST_TERMS = 5_000


def derivative_at(d: Derivation, function: Any, x: Any, point: Any, order: int) -> Any:
    """The derivative of that order by x, at the point."""
    if function.is_Matrix:
        return function.applyfunc(lambda entry: derivative_at(d, entry, x, point, order))
    if powers := [each for each in _powers(function, x) if _is_indeterminate(d, each, x, point)]:
        if order:
            raise InputError(f"a power here is indeterminate at {point}, so it has no derivative")
        return _through_powers(d, function, x, point, powers)
    if not point.free_symbols <= {*stages_of(d).setting.symbols, *d.roots}:
        return function.diff(x, order).xreplace({x: point})
    if (known := _from_moments(d, function, x, point, order)) is not None:
        return known
    ratio = Field().convert(d.expand(function))
    if point == 0 and (known := _below_capacity(d, ratio, x, order)) is not None:
        return known
    if point in (0, 1) and any(isinstance(each, PoleSum) for each in ratio.used_atoms()):
        raise InputError(f"this limit at {point} cannot be taken; use the quantity's moments")
    above, below = taylor(ratio.numerator, x, point), taylor(ratio.denominator, x, point)
    for leading in islice(below, _DEEPEST_ZERO):
        if leading and not (point.has(*d.roots) and is_zero(stages_of(d), leading.to_sympy())):
            return _last_term(above, chain([leading], below), order) * sp.factorial(order)
        # The numerator may vanish only by the conditions that fix the constants.
        if (term := next(above)) and not is_zero(stages_of(d), term.to_sympy()):
            break
    raise InputError(f"this has no finite value at {point}, as far as can be shown")


def _powers(function: Any, x: Any) -> list[Any]:
    return [each for each in function.atoms(sp.Pow, sp.exp) if each.exp.has(x)]


def _is_indeterminate(d: Derivation, power: Any, x: Any, point: Any) -> bool:
    """Whether the exponent divides by 0 at the point, where SymPy would take 1^(a/0) for 1."""
    divisors = (each.base for each in power.exp.atoms(sp.Pow) if each.exp.is_negative)
    values = (d.expand(each).xreplace({x: point}) for each in divisors if each.has(x))
    return any(each.has(sp.nan, sp.zoo) or not Field().convert(each) for each in values)


def _through_powers(d: Derivation, function: Any, x: Any, point: Any, powers: list[Any]) -> Any:
    """If b tends to 1, then lim b^e = exp(lim e (b - 1)), since log(b)/(b - 1) tends to 1."""

    def limit(part: Any) -> Any:
        value = derivative_at(d, part, x, point, 0)
        if value.has(sp.nan, sp.zoo):
            raise InputError(f"this has no finite value at {point}, as far as can be shown")
        return value

    marks = {each: sp.Dummy() for each in powers}
    marked, values = d.expand(function.xreplace(marks)), {}
    for power in (each for each in powers if marked.has(marks[each])):
        base, exponent = power.as_base_exp()
        if is_zero(stages_of(d), (end := limit(base)) - 1):
            values[marks[power]] = sp.exp(limit(exponent * (base - 1)))
        else:
            values[marks[power]] = end ** limit(exponent)
    # The powers may give way to their limits only where the rest is continuous in them.
    for factor, _ in Field().convert(marked).denominator.factors()[1]:
        if factor.has(*values) and is_zero(stages_of(d), limit(factor.to_sympy().xreplace(values))):
            raise InputError(f"this has no finite value at {point}, as far as can be shown")
    return limit(marked).xreplace(values)


def _below_capacity(d: Derivation, function: Ratio, x: Any, order: int) -> Any:
    """The same at 0 for a finite buffer's pgf, in which x^capacity counts at a small capacity."""
    steady = stages_of(d).steady
    if not (
        steady and steady.capacity and (power := x**steady.capacity.size) in function.used_atoms()
    ):
        return None
    if function.partial(power).has(power) or (x != d.z and function.has(d.z)):
        raise InputError("this limit at 0 cannot be taken; use the probabilities p(0), p(1), ...")
    pgf = steady.field.convert(function.to_sympy().xreplace({x: d.z}))
    return steady.coefficient(pgf, order).to_sympy() * sp.factorial(order)


def _last_term(above: Iterator[Ratio], below: Iterator[Ratio], order: int) -> Any:
    """That coefficient of the quotient. Each is some times longer than the one before."""
    top: list[Ratio] = []
    bottom: list[Ratio] = []
    for _ in range(order + 1):
        top.append(next(above))
        bottom.append(next(below))
        if (term := divide(top, bottom)[-1]).size > _MOST_TERMS:
            raise InputError(
                f"this passes the limit of {_MOST_TERMS:,} terms; give the distribution, or "
                "some parameters, with --given"
            )
    return term.to_sympy()


def _from_moments(d: Derivation, function: Any, x: Any, point: Any, order: int) -> Any:
    """The same from a quantity's own series, if the function is its transform."""
    for result in list(results_of(d).built.values()):
        if not isinstance(result, Quantity):
            continue
        expansion = expansion_of(result)
        variable, origin = (d.z, 1) if expansion.kind == "pgf" else (d.s, 0)
        transform = vars(result).get(expansion.kind)
        if (
            expansion.kind == "mean"
            or transform is None
            or transform.xreplace({variable: x}) != function
        ):
            continue
        if point == origin:
            return expansion.naming.present(
                expansion.series(order + 1)[order] * sp.factorial(order)
            )
        if point == 0 and expansion.probability:
            return expansion.naming.present(expansion.probability(order) * sp.factorial(order))
    return None
