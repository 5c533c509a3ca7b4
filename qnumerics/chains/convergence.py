"""How far some times' transforms converge, established from a high term of their series.

With c_n = E[T^n]/n!, a part of the law of weight w that diverges at the tilt r has c_n r^n >= w.
So nothing heavier than 1e-30 diverges before r = (1e-30/c_n)^(1/n). The tilted law is a law too, so
the same step can be taken from there. In slots, the terms are the factorial moments.
"""

import math
from collections.abc import Callable
from typing import Any

from qnumerics.chains.long_series import LongSeries
from qnumerics.precision import exclusive, mp

# Each step covers about half of the way that is left to a pole.
_ORDER, _MOST_EXPANSIONS = 96, 10
_UNSEEN_PLACES, _SERIES_DIGITS = 30, 120


class Convergence:
    """E[exp(tilt T)] is finite up to the tilt `reach`, for each of the `transforms`."""

    def __init__(self, transforms: Callable[[Any], list[Any]], in_slots: bool) -> None:
        self._transforms, self._in_slots = transforms, in_slots
        self.reach, self._last_step, self._expansions = 0.0, 0.0, 0

    def is_limited(self) -> bool:
        """Whether the steps close in on a singularity. For T <= b none is below a constant/b."""
        while self.extend():
            pass
        return self._last_step < self.reach / (20 * _MOST_EXPANSIONS) < math.inf

    @exclusive
    def extend(self) -> bool:
        """Go further, and say whether that could be done."""
        if self._expansions == _MOST_EXPANSIONS or self.reach == math.inf:
            return False
        self._expansions += 1
        with mp.workdps(_SERIES_DIGITS):
            start = (
                [mp.exp(self.reach), mp.one] if self._in_slots else [-mp.mpf(self.reach), -mp.one]
            )
            clock = LongSeries([*start, *[mp.zero] * (_ORDER + 8)])
            found = ((clock * 0 + each).terms for each in self._transforms(clock))
            sizes = [abs(x[_ORDER] / x[0]) for x in found if x[0] and x[_ORDER]]
            # Rounding only makes a term larger, and so the step shorter.
            step = (max(sizes) * 10**_UNSEEN_PLACES) ** (-mp.one / _ORDER) if sizes else mp.inf
            reach = float(mp.log(start[0] + step) if self._in_slots else self.reach + step)
            self.reach, self._last_step = reach, reach - self.reach
        return True
