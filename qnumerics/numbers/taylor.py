"""Derivatives of any distribution's transform, by running it on a truncated power series."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qnumerics.numbers.bounded import Bounded, Operand, elementary


class Series(Operand):
    """The first Taylor coefficients of a function."""

    def __init__(self, terms: list[Any]) -> None:
        self.terms = terms

    def __neg__(self) -> "Series":
        return Series([-term for term in self.terms])

    def __add__(self, other: Any) -> "Series":
        if isinstance(other, Series):
            return Series([a + b for a, b in zip(self.terms, other.terms, strict=False)])
        return Series([self.terms[0] + other, *self.terms[1:]])

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Series":
        if isinstance(other, Series):
            return Series([a - b for a, b in zip(self.terms, other.terms, strict=False)])
        return Series([self.terms[0] - other, *self.terms[1:]])

    def __mul__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series([term * other for term in self.terms])
        a, b = self.terms, other.terms
        count = min(len(a), len(b))
        return Series(
            [sum((a[i] * b[k - i] for i in range(1, k + 1)), a[0] * b[k]) for k in range(count)]
        )

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Series":
        if not isinstance(other, Series):
            return Series([term / other for term in self.terms])
        above, below = self.terms, other.terms
        while len(below) > 1 and is_nothing(above[0]) and is_nothing(below[0]):
            above, below = above[1:], below[1:]
        quotient: list[Any] = []
        for k, term in enumerate(above[: len(below)]):
            known = [q * below[k - i] for i, q in enumerate(quotient)]
            quotient.append((term - sum(known[1:], known[0]) if k else term) / below[0])
        return Series(quotient)

    def __rtruediv__(self, other: Any) -> "Series":
        return (self * 0 + other) / self

    def __pow__(self, exponent: Any) -> "Series":
        if isinstance(exponent, int | float) and exponent == int(exponent):
            return self._repeated(int(exponent))
        base, choose, outer = self.terms[0], 1, []
        for k in range(len(self.terms)):
            # A whole exponent may meet a base of 0, where the binomial coefficient is 0 too.
            lower = exponent.less(k) if getattr(exponent, "integer", False) else exponent - k
            outer.append(choose * base**lower)
            choose = choose * (exponent - k) / (k + 1)
        return self.inside(outer)

    def exp(self) -> "Series":
        value = elementary("exp", self.terms[0])
        return self.inside([value / math.factorial(k) for k in range(len(self.terms))])

    def log(self) -> "Series":
        base = self.terms[0]
        later = [(-1) ** (k + 1) / (k * base**k) for k in range(1, len(self.terms))]
        return self.inside([elementary("log", base), *later])

    def inside(self, outer: list[Any]) -> "Series":
        """f of this series, given f's Taylor coefficients at its constant term."""
        shift = Series([self.terms[0] * 0, *self.terms[1:]])
        result = shift * 0 + outer[-1]
        for coefficient in outer[-2::-1]:
            result = result * shift + coefficient
        return result


def is_nothing(term: Any) -> bool:
    """Whether a term is 0 at every point."""
    value = term.whole if isinstance(term, Bounded) else term
    return not getattr(value, "ndim", 0) and value == 0


def expand_at(function: Callable[[Any], Any], x: Any, count: int) -> list[Any]:
    """At least `count` Taylor coefficients of a function at x."""
    zero = x * 0
    for spare in (0, 2):
        value = function(Series([x, zero + 1, *[zero] * (count + spare)][: count + spare]))
        terms = value.terms if isinstance(value, Series) else [zero + value, *[zero] * count]
        if len(terms) >= count:
            break
    return terms


def derivative(function: Callable[[Any], Any], x: Any, order: int) -> Any:
    """A function's derivative of that order at x."""
    return expand_at(function, x, order + 1)[order] * math.factorial(order)


class Law:
    """A distribution as the formulas see it: its pgf or Laplace transform, and derivatives."""

    def __init__(self, transform: Callable[[Any], Any], one: Any, law: Any) -> None:
        self._transform, self._one, self.law = transform, one, law
        self._latest: Any = None, None

    def __call__(self, x: Any, order: int = 0) -> Any:
        if type(x) is int:
            x = self._one * x
        if isinstance(x, Series):
            if order:
                terms = expand_at(self._transform, x.terms[0], order + len(x.terms))
                outer = [t * math.perm(k + order, order) for k, t in enumerate(terms[order:])]
                return x.inside(outer[: len(x.terms)])
        elif order:
            return expand_at(self._transform, x, order + 2)[order] * math.factorial(order)
        elif isinstance(x, np.ndarray):
            # A formula and its kernel ask for the same values.
            if (latest := self._latest)[0] is not x:
                latest = self._latest = x, self._transform(x)
            return latest[1]
        return self._transform(x)

    @property
    def rate_of_single_arrivals(self) -> Any:
        """0 just where a named law, such as Poisson(0), is a limit of rare single arrivals."""
        if not (self.law._is_standard() and self.law._ranges):
            return self._one
        # With no trials, as in Binomial(0, 0), this is 0/0.
        *counts, last = self.law.parameters
        return last / math.prod(counts)

    def probability(self, k: int) -> Any:
        """P(X = k)."""
        return self(0, k) / math.factorial(k)

    def moment(self, k: int) -> Any:
        """E[X^k], from a Laplace transform."""
        return self(0, k) * (-1) ** k
