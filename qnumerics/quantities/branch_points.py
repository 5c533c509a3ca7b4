"""Where a transform's moving roots meet others, and the tail that this gives."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from qnumerics.methods.moving_roots import PastBranchPoint
from qnumerics.numbers.bounded import Bounded
from qnumerics.points.precise import FLOAT_PLACES, NoValue, PrecisePoint
from qnumerics.points.running import FLOAT_TYPES
from qnumerics.precision import mp
from qnumerics.quantities.poles import Tail, seeded_formulas


def branch_point_of(point: PrecisePoint, name: str) -> Any:
    """Its distance beyond 1, up to which each largest root is real, positive and rising."""
    formulas = seeded_formulas(point, FLOAT_TYPES[-1], converging=True)
    kind, is_time = formulas.one.kind, not hasattr(formulas, f"{name}_pgf")

    def regular(excess: Any) -> Any:
        good, at = np.ones(len(excess), bool), Bounded(kind, -excess if is_time else 1 + excess)
        for roots in getattr(formulas, f"{name}_roots")(at):
            values = np.array([each.value + 0 * excess for each in roots])
            largest = np.take_along_axis(values, np.nan_to_num(abs(values)).argmax(0)[None], 0)[0]
            good &= abs(largest.imag) < 1e-9 * largest.real
            good[1:] &= largest.real[1:] > largest.real[:-1] * (1 - 1e-6)
        return good

    grid = np.append(0, np.logspace(-15, 30, 451)) * kind.one
    # A transform that cancels near 0, as the uniform law's does, loses its root there in floats.
    doubtful = np.flatnonzero(~regular(grid[1:]))
    # Before a decade of regular places, one look at the whole stretch settles that.
    early = doubtful[: 1 + np.flatnonzero(np.diff(doubtful) > 10).max(initial=-1)]
    if (
        early.size
        and (end := grid[early[-1] + 1]) < 1
        and _rises_through(point, name, grid[1], end)
    ):
        doubtful = doubtful[len(early) :]
    for count in doubtful:
        low, high = grid[count : count + 2]
        if high > 1 or not _rises_through(point, name, low or high / 2, high):
            break
    else:
        return math.inf
    rough = _narrowed(low, high, regular, 32)
    precise = rough and _polished_branch(point, name, _precisely(rough))
    if low and not precise:
        bisected = _narrowed(low, high, lambda x: [_rises_through(point, name, low, x[0])], 2)
        precise = _polished_branch(point, name, _precisely(bisected))
    return kind.one * float(precise) + float(precise - float(precise)) if precise else rough


def _narrowed(low: Any, high: Any, regular: Callable[[Any], Any], parts: int) -> Any:
    """The last regular place, after cutting the interval into so many parts 12 times."""
    for _ in range(12):
        grid = np.linspace(low, high, parts + 1)
        count = int(np.append(regular(grid[1:-1]), False).argmin())
        low, high = grid[count : count + 2]
    return low


def tail_at_branch(point: PrecisePoint, name: str, excess: Any) -> Tail:
    """A pole nearby spoils a fit, so two must agree. Otherwise the coefficient is NaN."""
    room = _polished_branch(point, name, _precisely(excess)) or _precisely(excess)
    for far, near in pairwise(_fitted_tail(point, name, room, 0.1**k) for k in range(6, 11)):
        if (
            far.order == near.order
            and abs(far.coefficient - near.coefficient) < 1e-5 * far.coefficient
        ):
            return far
    return Tail(1 + room, mp.nan, mp.nan)


def _polished_branch(point: PrecisePoint, name: str, room: Any, step: float = 1e-10) -> Any:
    """Floats place a branch point too roughly for the fits. None if no two roots meet near it.

    Where a root x meets another, the distance e beyond 1 is a smooth function of x with a maximum.
    So the branch point is the top of a polynomial through some pairs (x(e), e) just before it.
    """

    def top_near(guess: Any) -> Any:
        places = [guess * (1 - mp.mpf(step) * k * k) for k in range(1, 8)]
        try:
            roots = [_largest_roots(point, name, each) for each in places]
        except (PastBranchPoint, NoValue):
            return None
        tops = [_top(each, places) for each in zip(*roots, strict=True)]
        return min((top for top in tops if abs(top - guess) < step * guess), default=None)

    if (top := top_near(room)) is not None or step > 1e-3:
        return top
    better = _polished_branch(point, name, room, 100 * step)
    return better and top_near(better)


def _rises_through(point: PrecisePoint, name: str, before: Any, excess: Any) -> bool:
    """Whether each largest root is still real and rising, in mpmath."""
    try:
        roots = [_largest_roots(point, name, _precisely(each)) for each in (before, excess)]
    except (PastBranchPoint, NoValue):
        return False
    return all(0 < low <= high for low, high in zip(*roots, strict=True))


def _precisely(excess: Any) -> Any:
    head = float(excess)
    return mp.mpf(head) + float(excess - head)


def _largest_roots(point: PrecisePoint, name: str, excess: Any) -> list[Any]:
    """One for each kernel, at this distance beyond 1."""

    def largest(f: Any) -> list[Any]:
        at = Bounded(f.one.kind, 1 + excess if hasattr(f, f"{name}_pgf") else -excess, 1)
        return [max(each, key=lambda x: abs(x.value)) for each in getattr(f, f"{name}_roots")(at)]

    return [each.real for each in point.values(largest, 25, FLOAT_PLACES)]


def _top(roots: Sequence[Any], places: Sequence[Any]) -> Any:
    """The maximum of the polynomial through these points, by Newton's method on its slope."""
    try:
        scaled = [(x - roots[0]) / (roots[0] - roots[1]) for x in roots]
        powers = range(len(roots) - 1, -1, -1)
        terms = list(mp.lu_solve([[x**k for k in powers] for x in scaled], places))
        slope, x = [k * each for k, each in zip(powers[:-1], terms, strict=False)], 1
        for _ in range(8):
            value, bend = mp.polyval(slope, x, derivative=True)
            x -= value / bend
    except ZeroDivisionError:
        return mp.inf
    return mp.polyval(terms, x)


def _fitted_tail(point: PrecisePoint, name: str, room: Any, step: float) -> Tail:
    """Just before a branch point the transform is a series in the distance's square root."""
    roots = [mp.sqrt(room * step) * k for k in range(1, 8)]

    def near(f: Any) -> list[Any]:
        return [f.generating(name, Bounded(f.one.kind, 1 + room - x * x, 1)) for x in roots]

    values = [each.real for each in point.values(near, 25, FLOAT_PLACES)]
    # A pole that lies on the branch point adds a term in the reciprocal.
    powers = range(-1, 6) if values[0] > 1.5 * values[1] else range(7)
    terms = mp.lu_solve([[(x / roots[0]) ** k for k in powers] for x in roots], values)
    order, term = (0.5, terms[0]) if powers[0] else (-0.5, terms[1])
    scale = (roots[0] / mp.sqrt(1 + room)) ** (2 * order)
    return Tail(1 + room, term * scale / math.gamma(order), order)
