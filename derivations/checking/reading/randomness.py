"""The values of E[...], Var[...] and P(...), from the facts that a scope has about a quantity."""

from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from derivations.checking.reading.provisos import Proviso, Provisos
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.spelling import key
from derivations.checking.reading.terms import Term, terms_in
from derivations.checking.reading.tree import Function, Random
from derivations.errors import InputError


def mean(
    scope: Scope,
    randoms: Sequence[Random],
    above_zero: bool,
    expression: Any,
    *,
    provisos: Provisos,
) -> Any:
    """The mean of a sum of terms, each in one random quantity."""
    present = [each for each in dict.fromkeys(randoms) if expression.has(each.symbol)]
    if not present:
        return expression
    first, *others = present
    total = sp.S.Zero
    for term in terms_in(expression, first.symbol):
        rest = [each for each in others if sp.Tuple(term.factor, term.base).has(each.symbol)]
        if term.series is not None or (rest and (term.power or term.base != 1)):
            raise InputError("this needs a joint distribution, and only each one's own is known")
        factor = mean(scope, rest, False, term.factor, provisos=provisos)
        total += factor * _mean_of_term(scope, first, term, provisos)
    if not above_zero:
        return total
    busy = _fact(scope, first, "sf", sp.S.Zero)
    return (total - (1 - busy) * expression.xreplace({first.symbol: 0})) / busy


def variance(
    scope: Scope,
    randoms: Sequence[Random],
    above_zero: bool,
    expression: Any,
    *,
    provisos: Provisos,
) -> Any:
    for each in randoms:
        if expression == each.symbol and not above_zero:
            return scope.values[key(f"{each.name}.variance")].expression  # type: ignore[union-attr]
    first, second = (
        mean(scope, randoms, above_zero, expression**k, provisos=provisos) for k in (1, 2)
    )
    return second - first**2


def chance(
    scope: Scope,
    random: Random,
    relations: Sequence[str],
    above_zero: bool,
    *bounds: Any,
    provisos: Provisos,
) -> Any:
    """P(X > a), or with two relations P(X > a and X <= b) = P(X > a) + P(X <= b) - 1."""
    pairs = list(zip(relations, bounds, strict=True))
    if len(pairs) == 2 and _is_empty(random, relations, bounds, provisos):
        return sp.S.Zero
    total = sum(_chance(scope, random, *each) for each in pairs) - (len(pairs) - 1)
    if not above_zero:
        return total
    busy = _fact(scope, random, "sf", sp.S.Zero)
    at_zero = [_holds_at_zero(random, *each, provisos) for each in pairs]
    return (total - (1 - busy) * int(all(at_zero))) / busy


def _is_empty(
    random: Random, relations: Sequence[str], bounds: Sequence[Any], provisos: Provisos
) -> bool:
    """Whether the ends of an event have crossed. Those of a count are otherwise taken not to."""
    (low, high), is_open = bounds, [each in "<>" for each in relations]
    if random.discrete:
        first = _rounded(sp.floor, low) + 1 if is_open[0] else _rounded(sp.ceiling, low)
        last = _rounded(sp.ceiling, high) - 1 if is_open[1] else _rounded(sp.floor, high)
        width = sp.expand(last - first + 1)
        _require_whole_margin(width, provisos)
        return bool(width.is_number and width <= 0)
    if (gap := high - low).is_comparable:
        return bool(gap < 0 or (gap == 0 and any(is_open)))
    signs = {each.could_extract_minus_sign() for each in sp.Add.make_args(high)}
    if low != 0 or len(signs) > 1:
        raise InputError("the lower end must be sure to lie below the upper one")
    return True in signs


def _holds_at_zero(random: Random, relation: str, bound: Any, provisos: Provisos) -> bool:
    """Whether X = 0 meets a relation. A count's bound that is no number is taken to be large."""
    if bound.is_comparable:
        return bool(sp.Rel(0, bound, "==" if relation == "=" else relation))
    if random.discrete:
        _require_whole_margin(bound - int(relation not in (">", "<=")), provisos)
    elif bound.could_extract_minus_sign():
        return relation in (">", ">=", "!=")
    return relation in ("<", "<=", "!=")


def _rounded(rounding: Any, bound: Any) -> Any:
    return rounding(bound) if bound.is_comparable else bound


def _require_whole_margin(margin: Any, provisos: Provisos) -> None:
    """Indices and sizes are not negative, so a margin with no negative term needs no proviso."""
    if not margin.is_number and min(margin.as_coefficients_dict().values()) < 0:
        provisos.note("length", margin)


def _chance(scope: Scope, random: Random, relation: str, bound: Any) -> Any:
    if relation in ("<", "<=", "!="):
        return 1 - _chance(scope, random, {"<": ">=", "<=": ">", "!=": "="}[relation], bound)
    if relation == ">=" and bound == 0:
        return sp.S.One
    if random.discrete:
        if relation == ">=":
            bound = (sp.ceiling(bound) if bound.is_Rational else bound) - 1
        return _fact(scope, random, "pmf" if relation == "=" else "sf", bound)
    if relation == "=" and bound != 0:
        raise InputError(
            f"{random.name} is a time, so ask for it to be 0, or above or below a value"
        )
    above = _fact(scope, random, "sf", bound)
    if relation == ">=" and any(hasattr(each, "inverted") for each in sp.preorder_traversal(above)):
        raise InputError(f"{random.name} may have an atom here; write > or <=")
    return 1 - above if relation == "=" else above


def _mean_of_term(scope: Scope, random: Random, term: Term, provisos: Provisos) -> Any:
    if term.base == 1:
        return _fact(scope, random, "moment", sp.Integer(term.power)) if term.power else sp.S.One
    x = sp.Dummy("x")
    if random.discrete:
        _require_convergence(random, "pgf", term.base, provisos)
        pgf, k = _fact(scope, random, "pgf", x), term.power
        slopes = (term.base**i * scope.substitute(pgf, x, term.base, i) for i in range(k + 1))
        return sum(stirling(k, i) * each for i, each in enumerate(slopes))
    exponents = [each.as_base_exp() for each in sp.Mul.make_args(term.base)]
    if any(base != sp.E for base, _ in exponents):
        raise InputError(f"{random.name} is a time, so write a power of it as exp(-s X)")
    place = -sum(exponent for _, exponent in exponents)
    _require_convergence(random, "laplace", place, provisos)
    return (-1) ** term.power * scope.substitute(
        _fact(scope, random, "laplace", x), x, place, term.power
    )


def _require_convergence(random: Random, kind: str, argument: Any, provisos: Provisos) -> None:
    provisos.append(Proviso("mean", argument, random))
    if not random.converges(argument):
        raise InputError(
            f"this mean may be infinite. For the value of its formula, write {random.name}.{kind}"
            f"({argument})"
        )


def _fact(scope: Scope, random: Random, what: str, argument: Any) -> Any:
    name = f"{random.name}.{what}"
    function = scope.functions.get(key(name))
    if not isinstance(function, Function):
        raise InputError(scope.absent.get(key(name), f"there is no {name}"))
    return function.apply(argument)
