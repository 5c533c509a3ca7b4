"""The dominant singularity of a pgf, which sets its radius of convergence and its tail."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import mpmath
import numpy as np

from codegen.runtime.bounded import Bounded
from codegen.runtime.evaluation import FLOAT_TYPES, float_kind
from codegen.runtime.precise import PrecisePoint


class Tail(NamedTuple):
    """For large n, P(X = n) is about coefficient * n^(order - 1) * pole^-n.

    A tail lighter than any geometric one has an infinite pole. If X lies on a lattice, such as
    the even numbers, this is the average over the lattice's period.
    """

    pole: Any
    coefficient: Any
    order: Any

    def pmf(self, n: Any) -> Any:
        """The approximation of P(X = n)."""
        n = np.asarray(n, float) if np.ndim(n) else float(n)
        growth = np.where(self.order > 1, n, 1) ** (self.order - 1)
        return self.coefficient * growth * self.pole**-n

    def sf(self, n: Any) -> Any:
        """The approximation of P(X > n)."""
        return self.pmf(n) / (self.pole - 1)


def seeded_formulas(point: PrecisePoint, dtype: Any) -> Any:
    """The formulas in floats, with constants that were solved for in high precision."""
    kind = float_kind(dtype)
    formulas = point.formulas(Bounded(kind, 1, sign=1))
    if names := formulas.constants:
        values = point.values(lambda f: [getattr(f, name) for name in names], 22, 330)
        for name, value in zip(names, values, strict=True):
            head = float(value)
            setattr(formulas, name, Bounded(kind, kind.one * head + float(value - head), 1))
    return formulas


def dominant_singularity(point: PrecisePoint, name: str, digits: int) -> Tail:
    """The first zero beyond 1 of one of the pgf's divisors at which the pgf does blow up."""
    formulas = seeded_formulas(point, FLOAT_TYPES[-1])
    kind, divisors = formulas.one.kind, getattr(formulas, f"{name}_divisors")

    def scan(which: int, excess: Any) -> tuple[Any, Any]:
        with np.errstate(all="ignore"):
            value = formulas.one * divisors(Bounded(kind, 1 + excess))[which]
            return np.real(value.value) + 0 * excess, value.error + 0 * excess

    def precise(which: int, z: Any, f: Any) -> Any:
        return getattr(f, f"{name}_divisors")(Bounded(f.one.kind, +z))[which]

    grid = np.logspace(-17, 30, 47 * 30 + 1).astype(kind.one.dtype)
    candidates = []
    with mpmath.workdps(3 * digits + 60):
        with np.errstate(all="ignore"):
            count = len(divisors(Bounded(kind, 1 + grid[:1])))
        for i in range(count):

            def exact(z: Any, which: int = i) -> Any:
                return point.values(lambda f: [precise(which, z, f)], 2 * digits + 40, 330)[0].real

            for low, high in _brackets(lambda x, which=i: scan(which, x), grid, exact):  # type: ignore[misc]
                candidates.append((mpmath.mpf(float(low)), mpmath.mpf(float(high)), exact))
        for low, high, exact in sorted(candidates, key=lambda each: each[0]):
            pole = _polished(exact, low, high, digits + 25)
            if pole is not None and (tail := _behaviour(point, name, pole, digits)):
                return tail
    return Tail(mpmath.inf, mpmath.mpf(0), 0)


def _brackets(
    scan: Callable[[Any], tuple[Any, Any]], grid: Any, exact: Any = None, depth: int = 0
) -> Iterator[tuple[Any, Any]]:
    """Intervals of z - 1 that may hold a zero: sign changes, dips, and the end of finite values."""
    values, errors = scan(grid)
    clear = abs(values) > 2 * errors
    places = np.flatnonzero(clear)
    if not places.size:
        return
    if (
        exact
        and places[0]
        and exact(1 + mpmath.mpf(10) ** -40) * float(np.sign(values[places[0]])) < 0
    ):
        yield 1e-40, grid[places[0]]
    sizes, signs = abs(values[places]), np.sign(values[places])
    changes = set(np.flatnonzero(signs[1:] != signs[:-1]).tolist())
    dips = np.flatnonzero((sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] <= sizes[2:]))
    spans = [(i, i + 1) for i in changes]
    # A dip that is deep for its width may hide two close zeros, or a double one.
    deep = [i for i in dips.tolist() if sizes[i] + sizes[i + 2] > 4 * sizes[i + 1]]
    spans += [(i, i + 2) for i in deep if not {i, i + 1} & changes]
    for first, last in sorted(spans):
        low, high = grid[places[first]], grid[places[last]]
        if depth == 7 or places[last] - places[first] > 8:
            yield low, high
        else:
            yield from _brackets(scan, np.linspace(low, high, 65), None, depth + 1)
    end = places[-1]
    if end + 1 < len(grid) and np.isnan(values[end + 1]) and 1e-300 < sizes[-1] < 1e300:
        if depth == 7:
            yield grid[end], grid[end + 1]
        else:
            yield from _brackets(scan, np.linspace(grid[end], grid[end + 1], 65), None, depth + 1)


def _polished(function: Callable[[Any], Any], low: Any, high: Any, digits: int) -> Any:
    """The zero near the bracket, of whatever multiplicity, or None if there is none."""
    if high > 2 * low:
        sign = function(1 + low)
        while high > low * 1.001:
            middle = mpmath.sqrt(low * high)
            low, high = (middle, high) if function(1 + middle) * sign > 0 else (low, middle)
    x, step = (low + high) / 2, high - low + low * 1e-15
    for _ in range(40):
        h = max(abs(step) * 1e-9, x * mpmath.mpf(10) ** -(digits + 9))
        before, here, after = (function(1 + x + k * h) for k in (-1, 0, 1))
        slope, bend = (after - before) / (2 * h), (after - 2 * here + before) / h**2
        # Schroeder's step: Newton's for f / f', whose zeros are all simple.
        step = here * slope / (slope * slope - here * bend) if here else 0
        x -= step
        if not low / 1.01 < x < high * 1.01:
            return None
        if abs(step) < x * mpmath.mpf(10) ** -digits:
            return 1 + x
    return None


def _behaviour(point: PrecisePoint, name: str, pole: Any, digits: int) -> Tail | None:
    """Measure how the pgf grows towards a possible pole. None if the numerator cancels it."""
    gaps = [(pole - 1) * mpmath.mpf(10) ** -(digits + k) for k in (8, 10)]

    def near(f: Any) -> list[Any]:
        return [getattr(f, f"{name}_pgf")(Bounded(f.one.kind, pole - gap)) for gap in gaps]

    farther, nearer = (each.real for each in point.values(near, digits + 5, 330))
    order = float(mpmath.log10(abs(nearer / farther)) / 2) if farther else 0
    if order < 0.01:
        return None
    order = round(order) if abs(order - round(order)) < 1e-6 else order
    return Tail(pole, nearer * (gaps[1] / pole) ** order / math.gamma(order), order)
