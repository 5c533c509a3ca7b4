"""A time's tail from its transform, where that is sure to converge: on Re s > 0, or in |z| < 1.

Nothing here looks for a singularity, so it can check the methods that do. Its errors are absolute.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from qnumerics.laws.distribution import Distribution
from qnumerics.laws.named import Uniform

# Complex arguments to the transform's values there.
Transform = Callable[[np.ndarray], np.ndarray]

_DAMPING, _AVERAGED, _FIRST_TERMS = 22, 11, 14
# The transform's own noise, magnified by the damping.
_FLOOR = 5e-9


class Approximation(NamedTuple):
    """A number, and how far off it may be."""

    value: float
    error: float


def time_tail(transform: Transform, t: float, grain: float, most_terms: int) -> Approximation:
    """P(X > t) for t > 0, by Abate and Whitt's Euler summation of the Bromwich integral.

    P(X > t) = exp(A/2)/t sum'_k (-1)^k Re F((A + 2 pi i k)/(2 t)), where F(s) = (1 - L(s))/s.
    A series that is too short to resolve steps of width `grain` would settle on a wrong value.
    """
    count, terms = max(_FIRST_TERMS, math.ceil(6 * t / grain)), np.zeros(0, complex)
    weights = np.array([math.comb(_AVERAGED, k) for k in range(_AVERAGED + 1)]) / 2**_AVERAGED
    found = Approximation(math.nan, math.inf)
    while count + _AVERAGED < most_terms and not found.error < 2 * _FLOOR:
        k = np.arange(len(terms), count + _AVERAGED + 1)
        s = (_DAMPING + 2j * np.pi * k) / (2 * t)
        terms = np.append(terms, (-1.0) ** k * (1 - transform(s)) / s / (1 + (k == 0)))
        sums = np.cumsum(terms) * math.exp(_DAMPING / 2) / t
        fine, *coarse = (weights @ sums[n : n + len(weights)] for n in _lengths(count))
        # The imaginary part counts too: it alone shows a jump that lies exactly at t.
        # There the sum is off by half the jump, and the lengths differ by a tenth of it or more.
        found = Approximation(fine.real, _FLOOR + 6 * max(abs(fine - x) for x in coarse))
        count *= 2
    return found


def _lengths(count: int) -> tuple[int, ...]:
    return count, count * 7 // 8, count * 3 // 4, count * 2 // 3


def slot_tails(pgf: Transform, count: int) -> list[Approximation]:
    """P(X > n) for n below `count`, as the coefficients of (1 - G(z))/(1 - z).

    The trapezoid rule on N points of the circle of radius r is off by at most r^N.
    """
    size = 4 * count + 4
    radius, n = 1e-11 ** (1 / size), np.arange(count)
    z = radius * np.exp(2j * np.pi * (np.arange(size // 2) + 0.5) / size)
    upper = (1 - pgf(z)) / (1 - z)
    spectrum = np.fft.fft(np.append(upper, upper[::-1].conj()))[:count] / size
    values = (spectrum * np.exp(-1j * np.pi * n / size)).real / radius**n
    errors = 2e-11 + 2e-12 / radius**n
    return [Approximation(float(x), float(e)) for x, e in zip(values, errors, strict=True)]


def grain_of(laws: Iterable[Distribution]) -> float:
    """The least distance between 0 and the points at which these laws of times jump or kink."""
    gaps = [math.inf]
    for law in laws:
        ends = law.parameters if isinstance(law, Uniform) else law._atoms()
        places = sorted({0.0, *map(float, ends), *[1.0] * (law._has_pgf() and not ends)})
        gaps += [*np.diff(places), grain_of(law._parts)]
    return float(min(gaps))
