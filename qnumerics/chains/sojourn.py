"""The distribution of a customer's time at one point of a chain.

A phase-type time is taken step by step. Any other is inverted from its transform, on a contour
that never goes past a tilt at which the transform is known to converge.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qnumerics.chains.journeys import Journey
from qnumerics.chains.setting import ChainSolution
from qnumerics.methods.crossing import percentile, top_percentile
from qnumerics.methods.laplace_inversion import DAMPING, invert_laplace
from qnumerics.points.precise import NoValue

_CAUCHY_NODES, _HIGHEST_MOMENT = 128, 8
# Where the transform's rounding hides a small probability, it is known to within this.
_NOISE = 1e-11
# A tilt times a time that is larger than this would overflow.
_STEEPEST = 600
_OVERFLOWS = "could not be computed: its transform overflows there"


class Sojourn:
    """A time at one point."""

    def __init__(self, solution: ChainSolution, name: str, in_slots: bool) -> None:
        self._journey, self._in_slots = Journey(solution, name, in_slots), in_slots
        self._less_one = self._journey.less_one
        self._is_rounded = hasattr(solution.points.general, f"{name}_timed")
        self._has_atoms = not all(each._is_smooth() for each in solution.points.inputs.laws)
        self._has_atoms |= not in_slots and _has_fixed_time(solution, name)
        self._known: dict[tuple[bool, int], float] = {}
        self._terms, self._errors = (
            np.zeros(_HIGHEST_MOMENT + 1),
            np.full(_HIGHEST_MOMENT + 1, np.inf),
        )

    def transform(self, t: Any) -> Any:
        return np.where(t == self._in_slots, 1.0, 1 + self._less_one(t))

    def sf(self, x: float) -> float:
        if not 0 <= x < math.inf:
            return float(x < 0)
        if (exact := self._by_steps("sf", x)) is not None:
            return exact
        if self._in_slots:
            return self._coefficient(math.floor(x), above=True)
        chance = -self._less_one(np.array([1 / (x or 1e-60)]))[0]
        noise = _NOISE * (self._is_rounded and (chance < 1e-4 or self._has_atoms))
        found = _on_line(lambda s: -self._less_one(s) / s, x, noise)
        if x and not noise and found < 1e-3 * chance:
            tilt = self._saddle(x)
            # The contour must not pass through 0, where the transform of the tail is 0/0.
            tilt = (DAMPING - 1) / x if abs(tilt * x - DAMPING) < 1 else tilt
            found = _on_line(lambda s: self._less_one(s - tilt) / (tilt - s), x, 0)
            found *= math.exp(-tilt * x)
        return min(found, 1) if found > noise else 0.0

    def cdf(self, x: float) -> float:
        if (above := self.sf(x)) < 0.999 or x < 0:
            return 1 - above
        if (exact := self._by_steps("cdf", x)) is not None:
            return exact
        if self._in_slots:
            return math.fsum(self.pmf(n) for n in range(math.floor(x), -1, -1))
        found = _on_line(lambda s: (1 + self._less_one(s)) / s, x, _NOISE)
        return found if found > _NOISE else 0.0

    def pmf(self, n: float) -> float:
        if not (0 <= n < math.inf and n % 1 == 0):
            return 0.0
        exact = self._by_steps("pmf", int(n))
        return self._coefficient(int(n), above=False) if exact is None else exact

    def ppf(self, q: float) -> float:
        if q in (0, 1):
            return -float(self._in_slots) if q == 0 else self._longest()
        if not self._in_slots:
            return percentile(q, self.cdf, self.sf, self._scale)
        low, high = -1, math.ceil(self._scale())
        while self.sf(high) > (1 - q) * (1 + 1e-10):
            low, high = high, 2 * high + 1
        while (middle := (low + high) // 2) > low:
            low, high = (middle, high) if self.sf(middle) > (1 - q) * (1 + 1e-10) else (low, middle)
        return high

    def moment(self, k: float) -> float:
        """E[T^k]/k! is a coefficient of E[exp(tilt T)], which Cauchy's formula gives."""
        if (k := int(k)) > _HIGHEST_MOMENT:
            raise NoValue(f"has moments up to order {_HIGHEST_MOMENT} in a model of this size")
        convergence = self._journey.convergence
        while k and not self._errors[k] <= 1e-10 * self._terms[k] + 1e-300:
            if not convergence.extend() and np.isfinite(self._errors).any():
                break
            if self._add_circle() < convergence.reach:
                break
        # At departures, a time that is rarely above 0 is known only to within the rounding.
        is_rare = self._is_rounded and self._terms[1] < 1e11 * self._errors[1] and self.sf(0) < 1e-4
        if k and not (self._errors[k] <= 1e-7 * self._terms[k] + 1e-300 or is_rare):
            raise NoValue("could not be computed to the promised accuracy")
        return max(self._terms[k], 0) * math.factorial(k) if k else 1.0

    def _longest(self) -> float:
        if not self.sf(0):
            return 0.0
        is_exponential = self._journey.phase_type is not None and not self._in_slots
        return top_percentile(is_unbounded=is_exponential or self._journey.convergence.is_limited())

    def _add_circle(self) -> float:
        """Improve the coefficients from the widest circle that is safe, and give its tilt.

        None is negative, so the value at a real tilt bounds them all, and with them the aliasing.
        """
        tilt = min(self._journey.convergence.reach, _STEEPEST if self._in_slots else 1e30)
        tilts = tilt * 2.0 ** -np.arange(0, 208, 8)
        for finer in 2.0 ** -np.arange(0, 8.5, 0.5), None:
            # The first that is small enough lies after all that are not.
            large = np.flatnonzero(~(self._journey.tilted(tilts) < 3))
            if finer is None or not large.size:
                tilt = tilts[min(large.max(initial=-1) + 1, len(tilts) - 1)]
                break
            tilts = tilts[large.max()] * finer
        turns = np.exp(2j * np.pi * (np.arange(_CAUCHY_NODES) + 0.5) / _CAUCHY_NODES)
        radius, k = 0.7 * tilt, np.arange(_HIGHEST_MOMENT + 1)
        values = self._less_one(self._journey.clock(radius * turns))
        spectrum = np.fft.fft(values) / _CAUCHY_NODES
        # The highest terms are below 0.7^112, so what shows there is rounding.
        noise = 2 * abs(spectrum[[0, *range(-16, 0)]]).max() + 1e-16 * abs(values).max()
        terms = (spectrum[k] / turns[0] ** k).real / radius**k
        better = (errors := noise / radius**k) < self._errors
        self._terms[better], self._errors[better] = terms[better], errors[better]
        return float(tilt)

    def _scale(self) -> float:
        """About the mean of a time that is not 0, where a search may start."""
        rates = 4.0 ** np.arange(-40, 3 if self._in_slots else 41)
        moved = -self._less_one(self._journey.clock(-rates))
        # Off the round numbers, at which a kink would slow the inversion.
        return float(1 / rates[np.flatnonzero(~(moved > moved[-1] / 2)).max(initial=0)]) / 3**0.5

    def _by_steps(self, what: str, x: float) -> float | None:
        steps = self._journey.phase_type
        return None if steps is None else getattr(steps, what)(x)

    def _saddle(self, x: float) -> float:
        """The tilt that gives the least Chernoff bound at x, of those known to converge.

        The bound is convex in the tilt, so each grid brackets it.
        """
        convergence = self._journey.convergence
        while True:
            low, high = 0.0, min(convergence.reach, _STEEPEST / x)
            best, limit = 0.0, high
            while (high - low) * x > 1 or high == limit > best == 0:
                tilts = np.linspace(low, high, 18)[1:]
                excess = abs(self._journey.tilted(tilts)) + 1e-15 * self._is_rounded + 1e-300
                bounds = np.log(excess / tilts) - tilts * x
                place = int(np.nan_to_num(bounds, nan=np.inf, posinf=np.inf).argmin())
                if np.isfinite(bounds[place]):
                    best = tilts[place]
                low, high = tilts[place - 1] if place else low, tilts[min(place + 1, 16)]
            before = convergence.reach
            if best < before or not convergence.extend():
                return float(best)
            if before and (convergence.reach - before) * x < 0.5:
                return float(best)

    def _coefficient(self, n: int, *, above: bool) -> float:
        """From the unit circle, or else from one at the saddle point. Each serves others too."""

        def function(z: Any) -> Any:
            return self._less_one(z) / (z - 1) if above else 1 + self._less_one(z)

        if (above, n) in self._known:
            return self._known[above, n]
        if n > 2**17:
            raise NoValue("is out of reach so far out")
        size = max(2 ** math.ceil(math.log2(12 * n + 12)), 256)
        values, errors = _on_circle(function, 0, size)
        if values[n] < 1e9 * errors[n]:
            found, bounds = _on_circle(function, self._saddle(n + 1), size)
            values, errors = np.where(bounds < errors, [found, bounds], [values, errors])
        if math.isnan(values[n]):
            raise NoValue(_OVERFLOWS)
        for k in [*np.flatnonzero(values > 1e9 * errors).tolist(), n]:
            self._known.setdefault((above, k), min(values[k], 1) if values[k] > errors[k] else 0.0)
        return self._known[above, n]


def _has_fixed_time(solution: ChainSolution, name: str) -> bool:
    """Whether a span's transform still turns at high frequencies, as one in exp(-h s) does."""
    spans = getattr(solution.points.formulas, f"{name}_spans", None)
    far = [spans(np.array([1j * x])) for x in (1e14, 1.37e14)] if spans else [(), ()]
    return any(np.any(abs(a - b) > 1e-5) for a, b in zip(*far, strict=True))


def _on_line(function: Callable[[Any], Any], x: float, noise: float) -> float:
    """On a line with Re s > 0. The inversion also asks for single values, as mpmath numbers."""

    def transform(s: Any) -> Any:
        if isinstance(s, np.ndarray):
            return function(s)
        # Far out, a real power overflows to infinity, and a complex one to NaN.
        return function(np.array([complex(s) if x else float(s)]))[0]

    try:
        # With some noise, the inversion looks for no contour of its own.
        found = float(invert_laplace(transform, x, noise=noise or 1e-300))
    except ValueError as error:
        raise NoValue(f"could not be computed: {error}") from None
    if math.isnan(found):
        raise NoValue(_OVERFLOWS)
    return found


def _on_circle(function: Callable[[Any], Any], log_radius: float, size: int) -> tuple[Any, Any]:
    """The first coefficients of a series with none negative, and their errors.

    It converges at the radius. The circle lies within, so the aliasing is at most exp(-36) times
    the value there, and the end of the spectrum shows only rounding.
    """
    logs = log_radius - 36 / size + 2j * np.pi * (np.arange(size // 2) + 0.5) / size
    upper, k = function(np.exp(logs)), np.arange(size // 10)
    spectrum = np.fft.fft(np.append(upper, upper[::-1].conj())) / size
    # At 1 the terms are probabilities.
    outer = abs(function(np.exp([log_radius]))[0]) if log_radius else 1
    noise = 1e-15 * max(abs(upper).max(), outer, 1) + abs(spectrum[-size // 10 :]).max()
    scale = np.exp(-logs[0].real * k)
    return (spectrum[k] * np.exp(-1j * logs[0].imag * k)).real * scale, noise * scale
