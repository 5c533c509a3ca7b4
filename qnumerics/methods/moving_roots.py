"""The roots of a kernel that has a second variable, such as a time's or a second class's mark."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qnumerics.methods.aberth import refine_roots, starting_roots
from qnumerics.numbers.bounded import Bounded, Unchecked, elementary
from qnumerics.numbers.taylor import Series, expand_at
from qnumerics.numbers.wide import Wide

_MOST_ROOT_STEPS, _STEPS_OUTWARDS = 60, 6


class PastBranchPoint(ArithmeticError):
    """No more digits will give a root here."""


def moving_root(
    kernel: Callable[[Any, Any], Any], t: Any, one: Any, origin: int, index: int = 0, count: int = 1
) -> Any:
    """Of the `count` roots x of least modulus, one. At the `origin` of t they fill the unit disk.

    On the real axis past a branch point, a root is NaN in floats, and in mpmath an error.
    """
    if isinstance(t, Series):
        start = moving_root(kernel, t.terms[0], one, origin, index, count)
        slope, root = expand_at(lambda x: kernel(x, t.terms[0]), start, 2)[1], t * 0 + start
        for _ in t.terms[1:]:
            root = root - Series([start * 0, *kernel(root, t).terms[1:]]) / slope
        return root
    if not isinstance(one, Bounded):
        eps = np.finfo(one).eps if not hasattr(one, "context") else one.context.eps
        return _plain_root(kernel, t * one, eps, origin, index, count)
    kind, t = one.kind, one * t
    if isinstance(kind.one, Wide):
        return Bounded(kind, t.value * 0, slack=kind.unbounded)

    def unwrapped(x: Any, at: Any) -> Any:
        if not isinstance(x, Series):
            return kernel(Unchecked(kind, x), Unchecked(kind, at)).value
        found = kernel(Series([Unchecked(kind, each) for each in x.terms]), Unchecked(kind, at))
        return Series([(one * each).value for each in found.terms])

    root = _plain_root(unwrapped, kind.one * t.value, kind.eps, origin, index, count)
    value, slope = expand_at(lambda x: kernel(x, t), Bounded(kind, root), 2)[:2]
    residual = Bounded(
        kind,
        0 * kind.one,
        slack=value.size / kind.eps + (value.spread if value.spread is not None else 0),
    )
    return Bounded(kind, root, 1, 2 * (residual / slope).slack)


def _plain_root(kernel: Any, t: Any, eps: Any, origin: int, index: int, count: int) -> Any:
    if count > 1:
        return _followed(kernel, t, eps, origin, count)[index]
    # On the way to a real root, a step may have to leave the axis.
    is_real = not hasattr(t, "context") and not np.iscomplexobj(t)
    x = t * (0j if is_real else 0)
    for _ in range(_MOST_ROOT_STEPS):
        # Cauchy's step takes the nearer root of a parabola, and so copes with a double root.
        value, slope, bend = kernel(Series([x, x * 0 + 1, x * 0]), t).terms
        step = 2 * value / slope / (1 + elementary("sqrt", 1 - 4 * value * bend / slope**2))
        x = x - step
        if not np.any(unsettled := abs(step) > eps**0.6 * abs(x)):
            break
    if not hasattr(x, "context"):
        lost = unsettled | (is_real & (abs(np.imag(x)) > eps**0.4 * abs(x)))
        return np.where(lost, np.nan, np.real(x) if is_real else x)[()]
    if unsettled and (abs(t) <= 1 if origin else t.real >= 0):
        # There is no branch point here, so the kernel has cancelled, and more digits will help.
        raise ZeroDivisionError
    if unsettled or (not t.imag and abs(x.imag) > eps**0.4 * abs(x)):
        raise PastBranchPoint
    return x if t.imag else x.real


def _followed(kernel: Any, t: Any, eps: Any, origin: int, count: int) -> Any:
    """From the nearest t at which they lie in the unit disk."""
    shape, is_precise = np.shape(kernel(t * 0 + 0.5, t)), hasattr(t, "context")
    beyond = abs(t) > 1 if origin else t.real < 0
    inside = np.where(beyond, t / (abs(t) + (t == 0)) if origin else t - t.real, t)[()]
    roots = starting_roots(count) + np.zeros(int(np.prod(shape)))
    roots = np.frompyfunc(t.context.mpc, 1, 1)(roots) if is_precise else roots * (eps * 0 + 1)
    last = _STEPS_OUTWARDS * bool(np.any(beyond))
    before, first_separation = roots, 1
    on_axis = (t.imag == 0) & (t.real > 1 if origin else t.real < 0)
    for step in range(1 + last):
        at = inside + (t - inside) * step / _STEPS_OUTWARDS
        if origin and step:
            # A root grows about as a power of t, so each step repeats the last one's factor.
            at = inside * np.where(beyond, abs(t), 1)[()] ** (step / _STEPS_OUTWARDS)
            at = t if step == last else at
            roots, before = roots * (roots / before) if step > 1 else roots, roots

        def pair(x: Any, at: Any = at) -> Any:
            if not is_precise:
                y = x.reshape(len(x), *shape)
                return np.array(kernel(Series([y, y * 0 + 1]), at).terms).reshape(2, len(x), -1)
            found = [
                kernel(Series([y, y * 0 + 1]), at).terms
                for y in (row.reshape(shape)[()] for row in x)
            ]
            return np.array(found).reshape(len(x), 2, -1).swapaxes(0, 1)

        # A real root must be free to leave the axis at a branch point.
        roots = roots * (1 + 1e-3j * bool(step))
        tolerance = eps**0.6 if step == last else 1e-2
        roots = refine_roots(
            pair, roots, [], tolerance, in_disk=not step, rounds=_MOST_ROOT_STEPS * 2
        )
        if not step and np.any(on_axis):
            first_separation = _separation(roots, pair(roots)[1])
    value, slope = pair(roots)
    lost = (abs(value) > eps**0.4 * abs(slope * roots)).any(axis=0).reshape(shape)
    largest = np.take_along_axis(roots, abs(roots).argmax(axis=0)[None], 0).reshape(shape)[()]
    if np.any(on_axis):
        turn = (_separation(roots, slope) / first_separation).reshape(shape)[()]
        lost = lost | (on_axis & (turn.real < 0))
    lost = lost | (on_axis & np.logical_not(abs(largest.imag) < eps**0.4 * largest.real))
    if is_precise and lost:
        raise PastBranchPoint
    return [np.where(lost, np.nan, row.reshape(shape))[()] for row in roots]


def _separation(roots: Any, slopes: Any) -> Any:
    """prod_i K'(x_i) / prod_(j != i) (x_i - x_j), which changes sign where one passes another root.

    Where two roots of nearly separate phases meet, they leave the axis too briefly to be seen.
    """
    gaps = roots[:, None] - roots[None, :] + np.eye(len(roots), dtype=int)[:, :, None]
    return slopes.prod(axis=0) / gaps.prod(axis=(0, 1))
