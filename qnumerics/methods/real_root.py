"""The kernel's one root in the unit disk, which is real."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qnumerics.numbers.bounded import Bounded
from qnumerics.numbers.tape import Node
from qnumerics.numbers.taylor import expand_at
from qnumerics.numbers.wide import Wide, narrowed


def real_root(function: Callable[[Any], Any], one: Bounded, zeros_at_one: int) -> Bounded:
    """The root in [-1, 1). It is the only one there, so its error bound also certifies it."""
    kind = one.kind

    def deflated(z: Any) -> tuple[Any, Any]:
        value, slope = (t.value for t in expand_at(function, Bounded(kind, z), 2)[:2])
        # Divide out the root at 1, or Newton's method finds that.
        for _ in range(zeros_at_one):
            value = value / (z - 1)
            slope = (slope - value) / (z - 1)
        return value, slope

    if isinstance(kind.one, Node):
        root = kind.one.search("newton", deflated)
    else:
        root = newton(deflated, kind.one, kind.eps)
    value, slope = expand_at(function, Bounded(kind, root), 2)[:2]
    residual = Bounded(kind, 0 * kind.one, slack=value.size / kind.eps + value.spread)
    slack = (residual / slope).slack
    # No bound at all if the root cannot be told from 1.
    margin = kind.rough(1 - root) - 4 * kind.eps * slack
    return Bounded(kind, root, slack=2 * slack * abs(margin) / (margin + abs(margin)))


def newton(function: Callable[[Any], tuple[Any, Any]], one: Any, eps: Any) -> Any:
    """Newton's method from 0, kept within [-1, 1]. The caller must check the result."""
    if isinstance(one, Wide):
        return _newton_in_wide(function, eps)
    z, tolerance = 0 * one, eps**0.56
    value, slope = function(z)
    if isinstance(value, np.ndarray):
        return _newton_on_arrays(function, z, value, slope, tolerance)
    low, high, rising = -one, one, None
    for _ in range(300):
        step = value / slope if slope else 2 * one
        if abs(step) <= tolerance * (1 - z) and z - step >= -1:
            return z - step
        if rising is None:
            rising = function(low)[0] <= 0
        low, high = (z, high) if (value < 0) == rising else (low, z)
        z = z - step if low <= z - step < high else (low + high) / 2
        value, slope = function(z)
    return z


def _newton_in_wide(function: Any, eps: float) -> Any:
    """Search in floats. One wide step then doubles the digits, if the root is well conditioned."""

    def roughly(z: Any) -> tuple[Any, Any]:
        value, slope = (np.atleast_1d(narrowed(each)) for each in function(Wide(z, None)))
        return value, slope

    z = Wide(_newton_on_arrays(roughly, 0.0, *roughly(0.0), 1e-9))
    for _ in range(6):
        value, slope = function(z)
        step = value / slope
        z = z - step
        if not np.fmax.reduce(abs(step) ** 2 / abs(1 - z), axis=None) > 1000 * eps:
            break
    return z


def _newton_on_arrays(function: Any, z: Any, value: Any, slope: Any, tolerance: Any) -> Any:
    """A bracket costs more than the steps do, so only extended precision keeps one."""
    careful = value.dtype != np.float64
    low, high, rising = z - 1, z + 1, careful and function(z - 1)[0] <= 0
    for count in range(100 if careful else 20):
        step = value / slope
        if careful:
            below = (value < 0) == rising
            low, high = np.where(below, z, low), np.where(below, high, z)
            inside = (low <= z - step) & (z - step <= high) & (z - step < 1)
            step = np.where(inside | (abs(step) < tolerance), step, z - (low + high) / 2)
        z = z - step
        np.clip(z, -1, 1 - 1e-9 * (not careful), out=z)
        if count > 1 and not np.fmax.reduce(abs(step)) > tolerance:
            break
        value, slope = function(z)
    return z
