"""Several complex roots, of the kernel or of a polynomial."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from qnumerics.methods.aberth import refine_roots, starting_roots
from qnumerics.methods.few_roots import deflated, polynomial_at, real_roots
from qnumerics.numbers.bounded import Arithmetic, Bounded
from qnumerics.numbers.tape import Node
from qnumerics.numbers.taylor import expand_at
from qnumerics.numbers.wide import WIDE, Wide, narrowed
from qnumerics.points.running import float_kind
from qnumerics.precision import mp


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
    if isinstance(kind.one, Node):
        return _recorded_roots(function, one, count, dict(known))

    def at(z: Any) -> tuple[Any, Any, Any]:
        value, slope = expand_at(function, Bounded(kind, z), 2)[:2]
        return value.value, slope.value + 0 * z, value.error + 0 * abs(z)

    evaluate = np.frompyfunc(at, 1, 3) if precise else at
    if kind is WIDE:
        roots = _wide_roots(at, count, known, in_disk, start)
    else:
        roots = _search_roots(evaluate, kind, count, known, in_disk, start, patient=False)
    value, slope, error = evaluate(roots)
    radius = (abs(value) + error) / abs(slope)
    gaps = abs(roots[:, None] - roots[None, :]) + np.eye(count, dtype=int)[:, :, None] * (
        1 + abs(roots)
    )
    nearest = gaps.min(axis=1)
    for zero, multiplicity in known:
        nearest = np.minimum(nearest, abs(roots - zero)) if multiplicity else nearest
    sound = (radius * 1000 < nearest) & ((abs(roots) <= radius + 1) | (not in_disk))
    slack = np.where(sound.all(axis=0), radius * (2 / kind.eps), kind.unbounded)
    pairs = (
        zip(roots[:, 0], slack[:, 0], strict=True) if precise else zip(roots, slack, strict=True)
    )
    return [Bounded(kind, root, 1, bound) for root, bound in pairs]


def _recorded_roots(
    function: Any, one: Bounded, count: int, known: dict[int, int]
) -> list[Bounded]:
    """All the roots of a polynomial but the known ones."""
    terms = expand_at(function, one * 0, count + sum(known.values()) + 1)[known.get(0, 0) :]
    for _ in range(known.get(1, 0)):
        terms = deflated(terms, 1)
    return real_roots([one * each for each in terms])


def _search_roots(
    evaluate: Any,
    kind: Arithmetic,
    count: int,
    known: Any,
    in_disk: bool,
    start: Any,
    *,
    patient: bool,
) -> Any:
    precise = hasattr(kind.one, "context")
    if start is None:
        start = starting_roots(count)
        start = np.frompyfunc(mp.mpc, 1, 1)(start) if precise else start * kind.one
        start = start + 0 * evaluate(start)[0]

    def settled(z: Any) -> tuple[Any, Any]:
        value, slope, error = evaluate(z)
        return np.where(abs(value) <= error, 0 * value, value), slope

    rounds = 60 + 2 * mp.dps if precise else 60
    return refine_roots(
        settled, start, known, kind.eps**0.6, in_disk=in_disk, rounds=rounds, patient=patient
    )


def _wide_roots(evaluate: Any, count: int, known: Any, in_disk: bool, start: Any) -> Any:
    """Search in floats, then take Newton's steps."""
    floats = float_kind(float)

    def roughly(z: Any) -> tuple[Any, Any, Any]:
        value, slope, error = evaluate(Wide(z, None))
        return narrowed(value), narrowed(slope), error * (floats.eps / WIDE.eps)

    roots = Wide(_search_roots(roughly, floats, count, known, in_disk, start, patient=True))
    for _ in range(6):
        value, slope, _ = evaluate(roots)
        step = value / slope
        roots = roots - step
        if not np.any(abs(step) > 1e-14 * abs(roots)):
            break
    return roots


def polynomial_roots(coefficients: Sequence[Any], one: Bounded) -> list[Bounded]:
    """The roots of a polynomial, given its coefficients from the constant term up."""
    terms = [one * each for each in coefficients]
    if len(terms) == 2:
        return [-terms[0] / terms[1]]
    if not isinstance(one, Bounded):
        return _plain_roots(terms)
    start = None
    if len(terms) == 3:
        values = [one.kind.rough(each.value + 0j * one.kind.one) for each in terms]
        start = np.array(_quadratic_roots(*values)).reshape(2, -1)
    elif hasattr(one.kind.one, "context"):
        start = _from_floats([complex(each.value) for each in terms])
    return all_roots(partial(polynomial_at, terms), one, len(terms) - 1, in_disk=False, start=start)


def _from_floats(terms: list[complex]) -> Any:
    """Where a search in mpmath may start, so that it needs few steps; None if floats overflow."""
    if not all(1e-100 < abs(each) < 1e100 for each in (terms[0], terms[-1], sum(map(abs, terms)))):
        return None
    # Equal starts would repel each other without end.
    roots = np.array(_plain_roots(terms))[:, None] * (1 + 1e-13 * starting_roots(len(terms) - 1))
    return np.frompyfunc(mp.mpc, 1, 1)(roots)


def _quadratic_roots(c: Any, b: Any, a: Any) -> list[Any]:
    spread = (b * b - 4 * a * c) ** 0.5
    half = -(b + spread * (2 * ((b.conjugate() * spread).real >= 0) - 1)) / 2
    return [half / a, c / half]


def _plain_roots(terms: list[Any]) -> list[Any]:
    """For arrays of floats, with no bound on the error."""
    if len(terms) == 3:
        return _quadratic_roots(*(each + 0j for each in terms))
    *lower, top = np.broadcast_arrays(*terms)
    companion = np.eye(len(lower), k=-1) + np.zeros((*top.shape, 1, 1), complex)
    companion[..., -1] = np.nan_to_num(-np.stack(lower, -1) / top[..., None], posinf=0, neginf=0)
    return list(np.moveaxis(np.linalg.eigvals(companion), -1, 0))


def over_poles(gather: Any, term: Any, polynomial: Any, one: Bounded, *arguments: Any) -> Any:
    """The sum or the product of `term(x, *arguments)` over the polynomial's roots x."""
    return gather(term(x, *arguments) for x in polynomial_roots(polynomial(*arguments), one))


def at_poles(term: Any, polynomial: Any, one: Any, *arguments: Any) -> Any:
    """A divisor in a sum over poles that are arguments of pgfs: its product over them.

    The rightmost pole is the largest, and so the first to meet a singularity. A block of points
    wants only that first one.
    """
    roots = polynomial_roots(polynomial(*arguments), one)
    if isinstance(one, Bounded):
        return math.prod(term(x, *arguments) for x in roots)
    return term(np.max(np.real(np.array(roots)), axis=0), *arguments)
