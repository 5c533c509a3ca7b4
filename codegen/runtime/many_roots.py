"""Several complex roots, and the linear system that they give for the constants."""

from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import numpy as np

from codegen.runtime.bounded import Arithmetic, Bounded
from codegen.runtime.taylor import expand_at
from codegen.runtime.wide import WIDE, Wide, narrowed
from derivations.algebra.roots import refine_roots, starting_roots


def all_roots(
    function: Callable[[Any], Any],
    one: Bounded,
    count: int,
    known: Sequence[tuple[int, int]] = (),
    *,
    in_disk: bool = True,
    start: Any = None,
) -> list[Bounded]:
    """That many distinct roots. One that cannot be told from another has no error bound."""
    kind, precise = one.kind, hasattr(one.kind.one, "context")

    def at(z: Any) -> tuple[Any, Any, Any]:
        value, slope = expand_at(function, Bounded(kind, z), 2)[:2]
        return value.value, slope.value + 0 * z, value.error + 0 * abs(z)

    evaluate = np.frompyfunc(at, 1, 3) if precise else at
    if kind is WIDE:
        roots = _wide_roots(at, count, known, in_disk, start)
    else:
        roots = _search_roots(evaluate, kind, count, known, in_disk, start)
    value, slope, error = evaluate(roots)
    radius = (abs(value) + error) / abs(slope)
    gaps = abs(roots[:, None] - roots[None, :]) + np.eye(count, dtype=int)[:, :, None] * (
        1 + abs(roots)
    )
    nearest = gaps.min(axis=1)
    for zero, multiplicity in known:
        nearest = np.minimum(nearest, abs(roots - zero)) if multiplicity else nearest
    sound = (radius * 1000 < nearest) & ((abs(roots) <= radius + 1) | (not in_disk))
    slack = np.where(sound.all(axis=0), radius * (2 / kind.eps), _unbounded(kind))
    pairs = (
        zip(roots[:, 0], slack[:, 0], strict=True) if precise else zip(roots, slack, strict=True)
    )
    return [Bounded(kind, root, 1, bound) for root, bound in pairs]


def _search_roots(
    evaluate: Any, kind: Arithmetic, count: int, known: Any, in_disk: bool, start: Any
) -> Any:
    precise = hasattr(kind.one, "context")
    if start is None:
        start = starting_roots(count)
        start = np.frompyfunc(mpmath.mpc, 1, 1)(start) if precise else start * kind.one
        start = start + 0 * evaluate(start)[0]

    def settled(z: Any) -> tuple[Any, Any]:
        value, slope, error = evaluate(z)
        return np.where(abs(value) <= error, 0 * value, value), slope

    rounds = 60 + 2 * mpmath.mp.dps if precise else 60
    return refine_roots(settled, start, known, kind.eps**0.6, in_disk=in_disk, rounds=rounds)


def _wide_roots(evaluate: Any, count: int, known: Any, in_disk: bool, start: Any) -> Any:
    """Search in floats, then take Newton's steps."""
    floats = Arithmetic(1.0, 2.0**-53)

    def roughly(z: Any) -> tuple[Any, Any, Any]:
        value, slope, error = evaluate(Wide(z, None))
        return narrowed(value), narrowed(slope), error * (floats.eps / WIDE.eps)

    roots = Wide(_search_roots(roughly, floats, count, known, in_disk, start))
    for _ in range(6):
        value, slope, _ = evaluate(roots)
        step = value / slope
        roots = roots - step
        if not np.any(abs(step) > 1e-14 * abs(roots)):
            break
    return roots


def _unbounded(kind: Arithmetic) -> Any:
    return kind.rough(kind.one) * np.inf


def polynomial_roots(coefficients: Sequence[Any], one: Bounded) -> list[Bounded]:
    """The roots of a polynomial, given its coefficients from the constant term up."""
    terms = [one * each for each in coefficients]
    if len(terms) == 2:
        return [-terms[0] / terms[1]]

    def polynomial(x: Any) -> Any:
        value = terms[-1]
        for term in terms[-2::-1]:
            value = x * value + term
        return value

    start = None
    if len(terms) == 3:
        c, b, a = (one.kind.rough(each.value + 0j * one.kind.one) for each in terms)
        spread = (b * b - 4 * a * c) ** 0.5
        half = -(b + spread * (2 * ((b.conjugate() * spread).real >= 0) - 1)) / 2
        start = np.array([half / a, c / half]).reshape(2, -1)
    return all_roots(polynomial, one, len(terms) - 1, in_disk=False, start=start)


def over_poles(gather: Any, term: Any, polynomial: Any, one: Bounded, *arguments: Any) -> Any:
    """The sum or the product of `term(x, *arguments)` over the polynomial's roots x."""
    return gather(term(x, *arguments) for x in polynomial_roots(polynomial(*arguments), one))


def weigh_ends(low: Sequence[Any], top: Sequence[Any], root: Bounded, capacity: Any) -> list[Any]:
    """The row low + root^capacity top, scaled so that it cannot overflow."""
    outside = abs(root.value) > 1

    def choose(first: Bounded, second: Bounded) -> Bounded:
        if not isinstance(outside, np.ndarray):
            return first if outside else second
        spreads = (0 if each.spread is None else each.spread for each in (first, second))
        value = np.where(outside, first.value, second.value)
        return Bounded(root.kind, value, 0, np.where(outside, *spreads))

    power, one = choose(1 / root, root) ** capacity, root.lift(1)
    lower, upper = choose(power, one), choose(one, power)
    return [lower * a + upper * b for a, b in zip(low, top, strict=True)]


def solve_constants(rows: Sequence[Sequence[Any]], one: Bounded) -> list[Bounded]:
    """Solve row[0] x0 + row[1] x1 + ... + row[-1] = 0, for at least as many rows as constants."""
    kind, precise = one.kind, hasattr(one.kind.one, "context")
    cells = [one * cell for row in rows for cell in row]

    shape = np.broadcast_shapes((1,), *(np.shape(narrowed(cell.value)) for cell in cells))

    def stack(parts: list[Any], unit: Any) -> Any:
        ones = unit * np.ones(shape, int)
        return np.stack([ones * part for part in parts], axis=-1).reshape(-1, *size)

    size = len(rows), len(rows[0])
    values = stack([cell.value for cell in cells], kind.one)
    errors = stack([cell.error for cell in cells], kind.rough(kind.one))
    # A row that is only rounding noise must not look large after scaling.
    scale = (abs(values) + errors / kind.eps)[:, :, :-1].max(axis=2, keepdims=True)
    values, errors = values / scale, errors / scale + abs(values / scale) * (len(rows) * kind.eps)
    matrix, right = values[:, :, :-1], -values[:, :, -1:]
    inverse = _left_inverse(matrix)
    x = inverse @ right
    x = x + inverse @ (right - matrix @ x)
    doubt = abs(right - matrix @ x) + errors[:, :, :-1] @ abs(x) + errors[:, :, -1:]
    weakest = (abs(inverse) @ errors[:, :, :-1].sum(axis=2, keepdims=True)).max(axis=1)[:, None]
    slack = np.where(weakest < 0.1, abs(inverse) @ doubt * (2 / kind.eps), _unbounded(kind))
    if precise:
        return [
            Bounded(kind, v.real, 1, s) for v, s in zip(x[0, :, 0], slack[0, :, 0], strict=True)
        ]
    return [Bounded(kind, x[:, i, 0].real, 1, slack[:, i, 0]) for i in range(x.shape[1])]


def _left_inverse(matrix: Any) -> Any:
    """Gauss-Jordan at every point at once, in any precision, which LAPACK does not offer."""
    points, rows, columns = matrix.shape
    identity = np.broadcast_to(np.eye(rows, dtype=int), (points, rows, rows))
    work, each = np.concatenate([matrix, identity], axis=2), np.arange(points)
    row = np.arange(rows)[:, None]
    for k in range(columns):
        best = k + abs(work[:, k:, k]).argmax(axis=1)
        pivot = work[each, best]
        work = np.where(row == best[:, None, None], work[:, k : k + 1], work)
        pivot = (pivot / pivot[:, k : k + 1])[:, None, :]
        work = np.where(row == k, pivot, work - work[:, :, k : k + 1] * pivot)
    return work[:, :columns, columns:]
