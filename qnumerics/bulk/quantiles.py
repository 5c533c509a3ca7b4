"""Quantiles at a block of points, from a way to find P(X > x) at any of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

# From the places of some points and an argument for each, the probabilities and their errors.
Beyond = Callable[[Any, Any], tuple[Any, Any]]
_MOST_STEPS = 80


def _is_apart(value: Any, error: Any, level: Any) -> Any:
    """Whether a value is surely not the level. Only a method that has settled knows its error."""
    return (abs(value - level) > 10 * error + 2e-16) & (error <= 1e-6 * np.maximum(value, level))


def whole_quantiles(beyond: Beyond, points: Any, q: Any, guess: Any) -> Any:
    """The least n with P(X > n) <= 1 - q; NaN where the errors leave a doubt."""
    wanted = 1 - q * (1 - 4e-16)
    low, high = np.full(len(q), -1.0), np.full(len(q), np.inf)
    n, index = np.clip(np.nan_to_num(np.ceil(guess), posinf=0), 0, 1e15), np.arange(len(q))
    for count in range(_MOST_STEPS):
        value, error = beyond(points[index], n)
        sure, short = _is_apart(value, error, wanted[index]), value > wanted[index]
        low[index] = below = np.where(short, n, low[index])
        high[index] = above = np.where(sure, np.where(short, high[index], n), np.nan)
        if not (going := above - below > 1).any():
            break
        # Widen from the guess, and halve once the answer is enclosed.
        middle = np.floor((below + above) / 2)
        n = np.where(short, np.fmin(n + 2.0**count, middle), np.fmax(n - 2.0**count, middle))[going]
        index = index[going]
    return np.where(high - low == 1, high, np.nan)


def real_quantiles(beyond: Beyond, points: Any, q: Any, decay: Any) -> Any:
    """The same for a time, by secants on log P(X > t), which is nearly straight in the tail."""
    wanted, zero = np.log1p(-q), np.zeros(len(q))
    start, error = beyond(points, zero)
    sure = _is_apart(start, error, 1 - q)
    result = np.where(sure & (start < 1 - q), 0, np.nan)
    index = np.flatnonzero(sure & (start > 1 - q))
    a, at_a = zero[index], np.log(start[index]) - wanted[index]
    b = at_a / decay[points[index]]
    low, high = a, a + np.inf
    for _ in range(_MOST_STEPS // 4):
        value, error = beyond(points[index], b)
        at_b = np.log(value) - wanted[index]
        low, high = np.where(at_b > 0, b, low), np.where(at_b > 0, high, b)
        slope = (at_b - at_a) / (b - a)
        doubt = abs(error / value / slope)
        done = (abs(at_b / slope) < 1e-10 * b) & (doubt < 1e-9 * b)
        result[index[done]] = b[done]
        following = b - at_b / slope
        following = np.where(
            (low < following) & (following < high),
            following,
            np.where(high < np.inf, (low + high) / 2, 2 * low),
        )
        going = ~done & (doubt < 1e-3 * b) & (abs(following - b) > 1e-11 * b)
        if not going.any():
            break
        a, at_a, b, low, high, index = (x[going] for x in (b, at_b, following, low, high, index))
    return result


def bisected_quantiles(cdf: Callable[[Any], Any], q: Any, largest: Any) -> Any:
    """The least whole number at which `cdf` reaches q: -1 at q = 0, and the `largest` at 1."""
    ordinary = (q > 0) & (q < 1)
    wanted = np.where(ordinary, q * (1 - 4e-16), 0)
    low, high = np.full(q.shape, -1.0), np.zeros(q.shape)
    while (short := np.array(cdf(high) < wanted, bool)).any():
        low, high = np.where(short, high, low), np.where(short, 2 * high + 1, high)
    while np.any((middle := np.floor((low + high) / 2)) > low):
        short = np.array(cdf(middle) < wanted, bool) | (middle <= low)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(ordinary, high, np.where(q > 0, largest, -1))
