"""The first pole of a pgf beyond 1, and the tail that it gives."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from qnumerics.numbers.bounded import Bounded
from qnumerics.points.inputs import converging_only
from qnumerics.points.precise import FLOAT_PLACES, PrecisePoint
from qnumerics.points.running import FLOAT_TYPES, float_kind
from qnumerics.precision import mp

_ZOOMS = 7


class Tail(NamedTuple):
    """For large n, P(X = n) is about coefficient * n^(order - 1) * pole^-n.

    At a branch point the order is not a positive whole number: -1/2 gives n^(-3/2). A tail lighter
    than any geometric one has an infinite pole.
    """

    pole: Any
    coefficient: Any
    order: Any

    def pmf(self, n: Any) -> Any:
        """The approximation of P(X = n)."""
        n = np.asarray(n, float) if np.ndim(n) else float(n)
        growth = np.where(self.order > 1, n, np.maximum(n, 1)) ** (self.order - 1)
        return self.coefficient * growth * self.pole**-n

    def sf(self, n: Any) -> Any:
        """The approximation of P(X > n)."""
        return self.pmf(n) / (self.pole - 1)


class TimeTail(NamedTuple):
    """For large t, the density is about coefficient * t^(order - 1) * exp(pole * t).

    The pole is the Laplace transform's rightmost singularity, and -inf for a lighter tail.
    """

    pole: Any
    coefficient: Any
    order: Any

    def pdf(self, t: Any) -> Any:
        """The approximation of the density."""
        t = np.asarray(t, float) if np.ndim(t) else float(t)
        return self.coefficient * t ** (self.order - 1) * math.e ** (self.pole * t)

    def sf(self, t: Any) -> Any:
        """The approximation of P(X > t)."""
        return self.pdf(t) / -self.pole


def seeded_formulas(point: PrecisePoint, dtype: Any, *, converging: bool = False) -> Any:
    """The formulas in floats, with constants that were solved for in high precision.

    If `converging`, a law is NaN past its abscissa of convergence.
    """
    kind = float_kind(dtype)
    numbers = [kind.one * float(each) for each in point.numbers]
    is_known = converging and all(law._is_standard() for law in point.inputs.laws)
    adjust = converging_only if is_known else None
    formulas = point.model.formulas[0](
        *point.inputs.bind(numbers, Bounded(kind, 1, sign=1), adjust)
    )
    if names := formulas.constants:
        values = point.values(lambda f: [getattr(f, name) for name in names], 22, FLOAT_PLACES)
        for name, value in zip(names, values, strict=True):
            head = float(value)
            setattr(formulas, name, Bounded(kind, kind.one * head + float(value - head), 1))
    return formulas


def dominant_pole(point: PrecisePoint, name: str, digits: int, limit: Any = math.inf) -> Tail:
    """The first zero of a divisor at which the pgf does blow up, within `limit` beyond 1."""
    search = _PoleSearch(point, name, digits)
    with mp.workdps(3 * digits + 90), np.errstate(all="ignore"):
        examined, same = list[Any](), mp.mpf(10) ** -(digits + 50)
        for low, high, which in search.candidates(limit):
            zero = _polished(partial(search.exact, which), low, high, digits + 55)
            # Several divisors may share a zero, and each look takes in them all.
            if zero is None or any(mp.almosteq(zero, x, same, 0) for x in examined):
                continue
            if tail := search.examine(zero, zero - 1):
                return tail
            examined.append(zero)
    return Tail(mp.inf, mp.mpf(0), 0)


class _PoleSearch:
    def __init__(self, point: PrecisePoint, name: str, digits: int) -> None:
        self._point, self._name, self._digits = point, name, digits
        self._formulas = seeded_formulas(point, FLOAT_TYPES[-1])
        self._one = self._formulas.one.kind.one

    def candidates(self, limit: Any) -> list[tuple[Any, Any, int]]:
        """Intervals of z - 1 in which a divisor may vanish, from the left."""
        grid, found = np.logspace(-17, 30, 47 * 30 + 1) * self._one, []
        if limit < math.inf:
            grid = np.append(grid[grid < 0.9 * limit], limit * (1 - np.logspace(-1, -10, 46)))
        if (edge := self._edge_of_convergence(grid)) is not None and edge < limit:
            # The pole of a rare part of a mixture, and the zero before it, show only from nearby.
            grid = np.unique(np.append(grid, edge * (1 - np.logspace(-1.5, -13, 47))))
            before, after = (mp.mpf(float(edge)) * (1 + sign * 1e-12) for sign in (-1, 1))
            for which, (values, _) in enumerate(self._scan(edge * (1 - np.logspace(-11, -13, 2)))):
                found += [(before, after, which)] * bool(abs(values[1]) < abs(values[0]) / 10)
        for which, first in enumerate(self._scan(grid)):

            def scan(excess: Any, which: int = which, first: Any = first) -> tuple[Any, Any]:
                return first if excess is grid else self._scan(excess)[which]

            for low, high in _brackets(scan, grid, partial(self.exact, which)):
                ends = float(low) * (1 - 1e-15), float(high) * (1 + 1e-15)
                found.append((mp.mpf(ends[0]), mp.mpf(ends[1]), which))
        return sorted(found)

    def _edge_of_convergence(self, grid: Any) -> Any:
        """The z - 1 from which some law's transform diverges, if that is within the grid."""
        formulas = seeded_formulas(self._point, FLOAT_TYPES[-1], converging=True)
        for zoom in range(_ZOOMS + 3):
            values = [each.value + 0 * grid for each in self._divisors(formulas, 1 + grid)]
            plain = [value for value, _ in self._scan(grid)]
            past = (np.isnan(values) & ~np.isnan(plain)).any(axis=0)
            if not np.any(past) or not (place := int(past.argmax())):
                return grid[0] if zoom else None
            grid = np.linspace(grid[place - 1], grid[place], 65)
        return grid[0]

    def exact(self, which: int, z: Any) -> Any:
        return self._all_exact(z, slice(which, which + 1))[0]

    def examine(self, zero: Any, room: Any) -> Tail | None:
        """The pole at this zero, or one that hides just before it. `room` is the scale there.

        At light loads the kernel vanishes a hair before a pole of one of the laws.
        """
        tail = self._behaviour(zero, room)
        approach = float(zero - 1) * (1 - np.logspace(-1, -13, 49) * self._one)
        clear = [value[abs(value) > 2 * error] for value, error in self._scan(approach)]
        if tail and all(abs(np.sign(each).sum()) == len(each) for each in clear):
            return tail

        @cache
        def closer(decades: float) -> list[Any]:
            values = self._all_exact(zero - room * mp.mpf(10) ** -decades)
            return [
                np.ldexp(self._one * float(m), max(-900, min(e, 900)))
                for m, e in map(mp.frexp, values)
            ]

        def scan(which: int, grid: Any) -> tuple[Any, Any]:
            """In floats as far as those have some digits left."""
            end = self._one * float(zero - 1) + float(zero - 1 - float(zero - 1))
            values, errors = self._scan(end - float(room) * 10 ** -(grid * self._one))[which]
            for place in np.flatnonzero(~(abs(values) > 1e3 * errors)):
                values[place] = closer(float(grid[place]))[which]
            return values, 0 * grid

        first = max(-1.0, float(mp.log10(room / (zero - 1))) + 0.3)
        grid = np.concatenate([np.arange(first, 2, 0.05), np.arange(2, 20, 0.1)])
        found = [
            (span, which)
            for which in range(len(clear))
            for span in _brackets(partial(scan, which), grid, depth=_ZOOMS - 2)
        ]
        for span, which in sorted(found):
            low, high = (zero - 1 - room * mp.mpf(10) ** -float(each) for each in span)
            earlier = _polished(partial(self.exact, which), low, high, self._digits + 55)
            apart = earlier is not None and zero - earlier > room * 1e-21
            if apart and (hidden := self.examine(earlier, zero - earlier)):
                return hidden
        return tail

    def _behaviour(self, pole: Any, room: Any) -> Tail | None:
        """Measure how the pgf grows towards a possible pole. None if the numerator cancels it."""
        gaps = [room * mp.mpf(10) ** -(self._digits + k) for k in (8, 10)]

        def near(f: Any) -> list[Any]:
            return [f.generating(self._name, Bounded(f.one.kind, pole - gap, 1)) for gap in gaps]

        farther, nearer = (
            each.real for each in self._point.values(near, self._digits + 5, FLOAT_PLACES)
        )
        order = float(mp.log10(abs(nearer / farther)) / 2) if farther else 0
        if order < 0.01:
            return None
        order = round(order) if abs(order - round(order)) < 1e-6 else order
        return Tail(pole, nearer * (gaps[1] / pole) ** order / math.gamma(order), order)

    def _divisors(self, formulas: Any, z: Any) -> list[Any]:
        values = formulas.divisors(self._name, Bounded(formulas.one.kind, z, 1))
        return [formulas.one * each for each in values]

    def _all_exact(self, z: Any, part: slice = slice(None)) -> list[Any]:
        digits = 2 * self._digits + 70
        values = self._point.values(lambda f: self._divisors(f, +z)[part], digits, digits + 60)
        return [each.real for each in values]

    def _scan(self, excess: Any) -> list[tuple[Any, Any]]:
        values = self._divisors(self._formulas, 1 + excess)
        return [(np.real(each.value) + 0 * excess, each.error + 0 * excess) for each in values]


def _brackets(
    scan: Callable[[Any], tuple[Any, Any]], grid: Any, exact: Any = None, depth: int = 0
) -> Iterator[tuple[Any, Any]]:
    """Intervals of z - 1 that may hold a zero: sign changes, dips, and the end of finite values."""
    values, errors = scan(grid)
    clear = abs(values) > 2 * errors
    places = np.flatnonzero(clear)
    if not places.size:
        return
    if exact and places[0] and exact(1 + mp.mpf(10) ** -40) * float(np.sign(values[places[0]])) < 0:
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
        if depth == _ZOOMS or places[last] - places[first] > 8:
            yield low, high
        else:
            yield from _brackets(scan, np.linspace(low, high, 65), None, depth + 1)
    end = places[-1]
    if end + 1 < len(grid) and np.isnan(values[end + 1]) and 1e-300 < sizes[-1] < 1e300:
        if depth == _ZOOMS:
            yield grid[end], grid[end + 1]
        else:
            yield from _brackets(scan, np.linspace(grid[end], grid[end + 1], 65), None, depth + 1)


def _polished(function: Callable[[Any], Any], low: Any, high: Any, digits: int) -> Any:
    """The zero near the bracket, of whatever multiplicity, or None if there is none."""
    if high > 2 * low:
        sign = function(1 + low)
        while high > low * 1.001:
            middle = mp.sqrt(low * high)
            low, high = (middle, high) if function(1 + middle) * sign > 0 else (low, middle)
    x, step = (low + high) / 2, high - low
    reach = 1000 * step
    for _ in range(40):
        h = max(abs(step) * 1e-9, x * mp.mpf(10) ** -(digits + 9))
        # The last step may have hit a law's pole exactly, where the formula divides by 0.
        x += h / 3
        before, here, after = (function(1 + x + k * h) for k in (-1, 0, 1))
        slope, bend = (after - before) / (2 * h), (after - 2 * here + before) / h**2
        # Schroeder's step is Newton's for f / f', whose zeros are simple. It finds poles too.
        if here and (slope * slope - here * bend) <= 0:
            return None
        step = here * slope / (slope * slope - here * bend) if here else 0
        x -= step
        if not max(low - reach, 0) < x < high + reach:
            return None
        if abs(step) < x * mp.mpf(10) ** -digits:
            return 1 + x
    return None
