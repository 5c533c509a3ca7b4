"""Where a falling function, which may jump, first reaches 0: the search for a percentile."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from qnumerics.methods.laplace_inversion import probing

_MOST_JUMPS = 200_000
# Just before a jump, and yet not so near as to count as on it.
_BEFORE = 1 - 2e-9


class _Unresolved(Exception):
    """At this place the longest series could not tell the side, and nearer probes would not."""


def percentile(
    q: float,
    cdf: Callable[[float], float],
    sf: Callable[[float], float],
    scale: Callable[[], float],
    atoms: Sequence[float] = (),
) -> float:
    """The least x at which cdf(x) reaches q. The smaller of the two tails keeps the most digits."""

    doubts: dict[float, list[str]] = {}

    @cache
    def falling(x: float) -> float:
        with probing(q, 1 - q) as doubts[x]:
            ratio = q / max(cdf(x), 1e-300) if q < 0.1 else max(sf(x), 1e-300) / (1 - q)
        if abs(ratio - 1) < 1e-3 and any("relative error" in each for each in doubts[x]):
            raise _Unresolved(x)
        # The margin keeps rounding from deciding where the cdf is flat at exactly q.
        return math.log(ratio) - 2e-9

    try:
        found = _first_crossing(falling, scale(), atoms) if q and falling(0) > 0 else 0.0
    except _Unresolved as stop:
        (found,) = stop.args
    # Only a rough value at the answer deserves a warning.
    for message in doubts.get(min(doubts, key=lambda x: abs(x - found), default=0), []):
        warnings.warn(message, RuntimeWarning, stacklevel=5)
    return found


def top_percentile(*, is_unbounded: bool) -> float:
    """ppf(1). Only a singularity of the transform shows that a time has no bound."""
    if not is_unbounded:
        message = "this time may be bounded, so ppf(1) = inf is only an upper limit; use q below 1"
        warnings.warn(message, RuntimeWarning, stacklevel=5)
    return math.inf


def _first_crossing(
    falling: Callable[[float], float], high: float, atoms: Sequence[float]
) -> float:
    """The least x at which a function that is positive at 0 is no longer so.

    `high` is a first guess. If it jumps only at sums of the `atoms`, those are searched first,
    since closing in on a jump from both sides is slow.
    """
    low = 0.0
    while falling(high) > 0:
        low, high = high, 2 * high
    jumps = _sums_up_to(atoms, high)
    jumps, is_at_jump = jumps[jumps > low], False
    while jumps.size:
        middle = len(jumps) // 2
        if falling(x := float(jumps[middle])) > 0:
            low, jumps = x, jumps[middle + 1 :]
        else:
            high, jumps, is_at_jump = x, jumps[:middle], True
    if is_at_jump and falling(high * _BEFORE) > 0:
        return float(f"{high:.12g}")
    high *= _BEFORE if is_at_jump else 1
    return _between(falling, low, high)


def _sums_up_to(atoms: Sequence[float], end: float) -> np.ndarray:
    """In order; or none, if they are too many."""
    sums = np.zeros(1)
    for atom in atoms:
        if len(sums) * end / atom > 10 * _MOST_JUMPS:
            return np.zeros(0)
        sums = np.sort(np.add.outer(sums, atom * np.arange(math.floor(end / atom) + 1)), axis=None)
        sums = sums[np.append(True, np.diff(sums) > 1e-12 * end) & (sums <= end)]
    return sums if len(sums) <= _MOST_JUMPS else np.zeros(0)


def _between(falling: Callable[[float], float], low: float, high: float) -> float:
    """By false position, with a halving wherever that stops gaining."""
    at_low, at_high, interpolate = falling(low), falling(high), True
    while high - low > 1e-10 * high:
        share = at_low / (at_low - at_high) if interpolate else 0.5
        x = low + (high - low) * min(max(share, 1e-3), 1 - 1e-3)
        if abs(value := falling(x)) < 2e-10:
            return x
        interpolate = abs(value) < min(at_low, -at_high) / 2 or not interpolate
        if value > 0:
            low, at_low = x, value
        else:
            high, at_high = x, value
    return float(f"{high:.9g}")
