"""The values of sums, products, limits and derivatives."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy as sp

from derivations.algebra.convergence import limiting_ratios
from derivations.algebra.nodes import Coefficient
from derivations.checking.reading.provisos import Proviso, Provisos
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.source import MAX_SUMMANDS
from derivations.checking.reading.terms import Term, Z, terms_in
from derivations.checking.reading.tree import Binder, Node
from derivations.errors import InputError

# The body of a binder, as a function of its variable.
Body = Callable[[Any], Any]
_MOST_TERMS = 50 * MAX_SUMMANDS


class Calculus:
    """What a value takes for granted, such as that a series converges, goes into `provisos`."""

    def __init__(self, scope: Scope, provisos: Provisos) -> None:
        self._scope, self._algebra, self._terms = scope, scope.algebra, 0
        self._provisos = provisos

    def series(self, binder: Binder, low: Any, high: Any, body: Body) -> Any:
        count = high - low + 1
        if (
            any(x.is_number and not x.is_Integer for x in (low, high) if x is not sp.oo)
            or low is sp.oo
        ):
            raise InputError("the bounds must be whole numbers")
        if count.is_Integer and count <= MAX_SUMMANDS:
            self._terms += max(count, 0)
            if self._terms > _MOST_TERMS:
                raise InputError(f"together, these sums pass the limit of {_MOST_TERMS:,} terms")
            parts = [body(low + i) for i in range(count)]
            start = sp.S.Zero if binder.name == "sum" else sp.S.One
            combine = (lambda a, b: a + b) if binder.name == "sum" else (lambda a, b: a * b)
            return reduce(combine, parts) if parts else start
        n = sp.Dummy(binder.variable)
        with self._provisos.apart() as inner:
            general = body(n)
        if general.is_Matrix or count.is_Integer:
            raise InputError(f"this sum is past the limit of {MAX_SUMMANDS} terms")
        first, last = self._general_part(inner, n, low, high)
        if (first, last) != (low, high):
            ends = [(low, first - 1), (first, last), *[(last + 1, high)] * (last != high)]
            parts = [self.series(binder, *each, body) for each in ends]
            return sp.Add(*parts) if binder.name == "sum" else sp.Mul(*parts)
        for each in inner:
            if not each.value.has(n):
                self._provisos.append(each)
            elif each.kind == "length":
                self._provisos.note("length", _least(each.value, n, low, high))
            elif each.kind in ("time", "instant"):
                self._provisos.note(each.kind, each.value.xreplace({n: low}))
            elif each.kind != "case":
                raise InputError(f"whether each term is finite may depend on {binder.variable}")
        if high is not sp.oo:
            self._provisos.note("length", count)
        if self._algebra.keeps_sums and (binder.name == "sum" or high is not sp.oo):
            for ratio in limiting_ratios(self._algebra.expand(general), n) if high is sp.oo else ():
                self._provisos.note("ratio", ratio)
            return (sp.Sum if binder.name == "sum" else sp.Product)(general, (n, low, high))
        if binder.name == "sum":
            terms = terms_in(general, n)
            # Below level 0 a tail's probability is 1, which its series does not show.
            shift = min((x.shift for x in terms if x.series not in (None, sp.exp(Z))), default=0)
            early = range(low, -shift) if low.is_Integer else range(0)
            if early and high is not sp.oo:
                self._provisos.note("length", count - len(early))
            rest = (x.factor * self._sum(x, low + len(early), high) for x in terms)
            return sp.Add(*(body(sp.Integer(k)) for k in early), *rest)
        if general.has(n) or high is sp.oo:
            raise InputError("a product whose factors vary needs numbers as its bounds")
        return general**count

    def _general_part(self, inner: Provisos, n: Any, low: Any, high: Any) -> tuple[Any, Any]:
        """The range of a sum, less the terms at its ends that have a definition of their own."""
        first, last = low, high
        for gap in (each for each in inner.values("case") if each.has(n)):
            slope = gap.diff(n)
            place = sp.expand(n - gap / slope) if slope.is_Rational else sp.nan
            if place.is_Rational and not place.is_Integer:
                continue
            if (place - low).is_Integer:
                first = low + max(first - low, place + 1 - low)
            elif high is not sp.oo and (place - high).is_Integer:
                last = high + min(last - high, place - 1 - high)
            elif place.is_Integer:
                self._provisos.note("length", low - place - 1)
            else:
                raise InputError("which terms have a definition of their own cannot be told")
        return first, last

    def of_function(self, binder: Binder, place: Any, body: Body) -> Any:
        """The derivative of a function, as its primes ask for it."""
        x = sp.Dummy(binder.variable)
        with self._provisos.apart() as inner:
            value = body(x)
        self.restate(inner, {x: place}, is_limit=place.is_number)
        return self._scope.substitute(value, x, place, binder.order)

    def restate(self, inner: Provisos, places: dict[Any, Any], *, is_limit: bool) -> None:
        """The provisos of an expression, once its variables have gone to these places."""
        for each in inner:
            if each.kind == "move":
                pairs = sp.Tuple(*each.value.args, *places.items())
                self._provisos.append(each._replace(value=pairs))
            elif not (value := self._algebra.expand(each.value)).has(*places):
                self._provisos.append(each)
            elif not (is_limit and each.kind in ("case", "instant")):
                value = value.xreplace(places)
                if value is sp.oo and each.kind != "ratio":
                    continue
                if value.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
                    raise InputError("a sum or a mean in this may be infinite near the limit")
                # A sum that is left standing would be taken at the limit itself.
                is_edge = is_limit and not (each.kind == "ratio" and self._algebra.keeps_sums)
                self._provisos.append(each._replace(value=value, approached=is_edge))

    def at(self, binder: Binder, place: Any, body: Body, outer: Any, steady: Node | None) -> Any:
        """A limit, or a derivative. `outer` is the value of the variable's name outside it.

        `steady` is the whole of it, if it is about the steady state.
        """
        x = sp.Dummy(binder.variable)
        with self._provisos.apart() as inner:
            value = body(x)
        own = None if outer is None else self._algebra.expand(outer)
        places = {x: place} | ({own: place} if own is not None and own.is_Symbol else {})
        is_before = place.could_extract_minus_sign() or (binder.from_below and place == 0)
        if is_before and any(each.has(*places) for each in inner.values("time")):
            # Before time 0, a distribution has another formula.
            with self._provisos.apart() as inner:
                value = body(-x).xreplace({x: -x})
            if own is not None and value.has(*own.free_symbols):
                raise InputError(f"write this out in {binder.variable}, which is negative here")
            places = {x: -place}
        value = self._in_variable(binder, value, x, outer)
        if any(_counts_with(each, x) for each in value.atoms(sp.Function, Coefficient)):
            raise InputError(f"{binder.variable} is a whole number here, so this cannot be taken")
        if steady and binder.name == "lim" and getattr(binder.outer, "role", "") != "variable":
            inner.append(Proviso("move", sp.Tuple(), node=steady))
        self.restate(inner, places, is_limit=binder.name == "lim")
        inverted = [each for each in sp.preorder_traversal(value) if hasattr(each, "inverted")]
        if any(each.has(x) for each in inverted) and (binder.from_below or place is sp.oo):
            raise InputError("this limit of a distribution with no closed form cannot be taken")
        if place is sp.oo:
            if any(each.has(x) for each in value.atoms(sp.Function)) or any(
                each.exp.has(x) for each in value.atoms(sp.Pow)
            ):
                raise InputError("a limit at infinity can be taken only of a ratio of polynomials")
            value, place = value.xreplace({x: 1 / x}), sp.S.Zero
        if not place.is_Symbol and any(x in each.variables for each in value.atoms(sp.Derivative)):
            raise InputError("the derivative in this has no closed form to evaluate")
        if binder.name == "diff" and not place.is_number:
            return value.diff(x, binder.order).xreplace({x: place})
        return self._scope.substitute(value, x, place, binder.order)

    def _in_variable(self, binder: Binder, value: Any, x: Any, outer: Any) -> Any:
        """The names in the value may hold the variable too, as content.pgf holds z."""
        if outer is None:
            return value
        role, expand = getattr(binder.outer, "role", ""), self._algebra.expand
        if role == "variable":
            return value.xreplace({outer: x}) if outer.is_Symbol else value
        value, whole = expand(value), expand(outer)
        hidden = any(self._algebra.hides(value, each) for each in whole.free_symbols)
        if (
            hidden
            or not whole.free_symbols
            or (not whole.is_Symbol and value.has(*whole.free_symbols))
        ):
            raise InputError(
                f"this holds {binder.variable} in a way that cannot be followed; write it out in "
                f"{binder.variable}"
            )
        return value.xreplace({whole: x})

    def _sum(self, term: Term, low: Any, high: Any) -> Any:
        base, x = term.base, sp.Dummy("x")
        is_one = sp.cancel(self._algebra.expand(base)) == 1
        capacity = self._algebra.capacity
        if high is sp.oo and term.series != sp.exp(Z) and not (is_one and term.series is not None):
            if capacity is None or term.series is None:
                self._provisos.note("ratio", base)
            if capacity is None and term.series is not None and (abs(base) - 1).is_positive:
                raise InputError("this sum may not converge; for its formula's value, use the pgf")
        if term.series is None:
            if is_one and high is sp.oo:
                raise InputError("this sum does not converge")
            if is_one:
                return sp.summation(x**term.power, (x, low, high))
            rest = 0 if high is sp.oo else x ** (high + 1)
            return _weighted((x**low - rest) / (1 - x), x, term.power).xreplace({x: base})
        if not low.is_Integer or (high is not sp.oo and term.series == sp.exp(Z)):
            raise InputError("this sum has no closed form that is known here")
        if term.series == sp.exp(Z) and low + term.shift < 0:
            raise InputError("this sum holds the factorial of a negative number")
        first = [
            self._algebra.coefficient(term.series, sp.Integer(k)) * x**k
            for k in range(low + term.shift)
        ]
        whole = _weighted(
            (term.series.xreplace({Z: x}) - sp.Add(*first)) / x**term.shift, x, term.power
        )
        if high is not sp.oo and (capacity is None or not (high - capacity).is_Integer):
            return self._algebra.coefficient(whole.xreplace({x: base * Z}) / (1 - Z), high)
        total = self._scope.substitute(whole, x, sp.S.One if is_one else base, 0)
        # In a finite buffer, the sum to its end less the few terms that are left out.
        for n in (
            () if high is sp.oo else (high + i for i in range(1, capacity - high - term.shift + 1))
        ):
            total -= (
                n**term.power * base**n * self._algebra.coefficient(term.series, n + term.shift)
            )
        return total


def _least(length: Any, n: Any, low: Any, high: Any) -> Any:
    """An inner sum's length, at the end of the outer one's range where it is least."""
    slope = length.diff(n)
    if not slope.is_number or (slope < 0 and high is sp.oo):
        raise InputError("the bounds of the inner sum or event may cross")
    least = length.xreplace({n: low if slope >= 0 else high})
    if least.is_negative:
        raise InputError("the inner sum's or event's bounds cross; start the outer sum later")
    return least


def _counts_with(node: Any, x: Any) -> bool:
    is_counted = isinstance(node, Coefficient | sp.factorial)
    return (is_counted or getattr(node, "role", "") == "probability") and node.args[-1].has(x)


def _weighted(series: Any, x: Any, power: int) -> Any:
    """The power series with each term multiplied by that power of its exponent."""
    for _ in range(power):
        series = x * series.diff(x)
    return series
