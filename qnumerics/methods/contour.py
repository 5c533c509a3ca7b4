"""Moments of any order, by Cauchy's integral on a tiny circle in high precision."""

import math
from collections.abc import Callable
from typing import Any

from qnumerics.numbers.bounded import Bounded
from qnumerics.precision import mp


def taylor_coefficient(function: Callable[[Any], Any], k: int, decades: int) -> Any:
    """The coefficient of t^k, from a circle of radius 10^-decades, which stays clear of t = 0."""
    return _laurent_terms(function, k, decades)[0]


def _laurent_terms(function: Callable[[Any], Any], k: int, decades: int) -> tuple[Any, Any]:
    """The coefficient of t^k, and on the same scale the term in 1/t.

    That term is 0 but for a pole within the circle, or for the aliasing of t^(k + 4).
    """
    radius, points = mp.mpf(10) ** -decades, k + 5
    turns = [radius * mp.expjpi(mp.mpf(2 * i + 1) / points) for i in range(points)]
    values = [(t, function(t)) for t in turns]
    stray = sum(x * t for t, x in values) / radius ** (k + 1)
    return sum(x / t**k for t, x in values) / points, stray / points


def contour_moment(
    transform: Callable[[Any], Any], one: Bounded, k: int, digits: int, *, discrete: bool
) -> Bounded:
    """E[X^k]: the k-th derivative at 0 of the pgf at exp(t), or of the Laplace transform at -t."""

    def excess(t: Any) -> Any:
        x = Bounded(one.kind, t, 2 * k)
        return transform(x.exp() if discrete else -x) - 1

    # A time in vast units has its nearest pole within the first circle.
    for decades in range(digits // 4 + 25, digits // 4 + 400, 40):
        term, stray = _laurent_terms(excess, k, decades)
        if abs(stray.value) <= stray.error + abs(term.value) * mp.mpf(10) ** -(digits + 10):
            break
    return term * math.factorial(k)
