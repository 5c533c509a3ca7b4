"""Probabilities from a pgf, each with a small relative error however far out in the tail.

An FFT on a circle just inside the dominant pole sees a tail that is almost flat, so rounding does
not swamp it. Once the scaled tail has settled, it is simply continued.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from qnumerics.numbers.bounded import Bounded
from qnumerics.points.precise import NoValue, PrecisePoint
from qnumerics.points.running import FLOAT_TYPES
from qnumerics.precision import mp
from qnumerics.quantities.poles import seeded_formulas

# A probability is right to this relative error, or else to so many decimal places.
_RELATIVE, _PLACES = 1e-9, 40
_MOST_COEFFICIENTS, _LONGEST_CYCLE, _PRECISE_SAMPLES = 2**21, 32, 128


class Coefficients:
    """The power series of `function(formulas, z)`, whose coefficients lie in [0, 1]."""

    def __init__(
        self,
        point: PrecisePoint,
        function: Callable[[Any, Any], Any],
        pole: Any,
        digits: int | None,
    ) -> None:
        self._point, self._function, self._digits = point, function, digits
        self._decay = float(mp.log1p(pole - 1))
        self._known: Any = np.empty(0, object if digits else float)
        # The last coefficients before the series becomes periodic, but for its decay.
        self._period = 0
        self._ended = False

    def __call__(self, n: Any) -> Any:
        """The coefficients at these whole, non-negative places."""
        while n.size and n.max() >= len(self._known) and not (self._period or self._ended):
            with np.errstate(all="ignore"):
                self._extend(int(n.max()) + 1)
        count, result = len(self._known), np.zeros(n.shape, self._known.dtype)
        inside = n < count
        result[inside] = self._known[n[inside].astype(int)]
        if self._period:
            far = n[~inside]
            back = count - self._period + ((far - count) % self._period).astype(int)
            result[~inside] = self._known[back] * np.exp((back - far) * self._decay)
        return result

    def _extend(self, wanted: int) -> None:
        known = len(self._known)
        count = max(4 * known, 128) if not self._digits else max(wanted, 2 * known, 8)
        if count > _MOST_COEFFICIENTS:
            raise NoValue(f"probabilities beyond n = {known:,} are out of reach at this point")
        if self._digits:
            self._known = np.array(self._by_mpmath(count, self._digits + _PLACES), object)
            return
        values, errors = np.zeros(count), np.full(count, np.inf)
        values[:known], errors[:known] = self._known, 0
        passes = [(x, False) for x in FLOAT_TYPES[count <= 512 and len(FLOAT_TYPES) > 1 :]]
        for dtype, mend in passes + [(FLOAT_TYPES[-1], True)] * (count > 2 * _PRECISE_SAMPLES):
            formulas = seeded_formulas(self._point, dtype)
            for log_radius in self._radii(8 * count)[: 2 if mend else None]:
                if _doubtful(values, errors).any():
                    found, bounds = self._by_fft(formulas, log_radius, count, mend=mend)
                    clash = abs(found - values) > 4 * (bounds + errors) + _RELATIVE * abs(values)
                    if log_radius > 0 and clash.any():
                        # The circle holds a pole that the search missed. Trust only the unit disk.
                        self._decay = 0.0
                        self._extend(wanted)
                        return
                    better = bounds < errors
                    values[better], errors[better] = found[better], bounds[better]
        self._clear_empty_classes(values, errors)
        if (doubtful := np.flatnonzero(_doubtful(values, errors))).size:
            precise = self._by_mpmath(int(doubtful[-1]) + 1, _PLACES)
            values[doubtful], errors[doubtful] = (
                [float(precise[n]) for n in doubtful],
                10.0**-_PLACES,
            )
        self._known = np.where(values > errors, np.minimum(values, 1), 0)
        self._period = self._settled_period(errors)
        self._ended = not self._period and self._is_negligible_from(count)

    def _clear_empty_classes(self, values: Any, errors: Any) -> None:
        """Floats cannot show that a probability is 0, as every other one is with batches of two.

        The mass of the class n = r mod d bounds each of its terms. With w = exp(2 pi i/d), it is
        sum_j w^(-r j) f(x w^j)/d = sum c_n x^n, and x^n > 1/e for the terms at hand.
        """
        doubtful, count = _doubtful(values, errors), len(values)
        for period in range(2, min(_LONGEST_CYCLE, count // 4) + 1) if doubtful.any() else ():
            faint = [r for r in range(period) if np.all((values <= errors)[r::period])]
            if not any(doubtful[r::period].any() for r in faint):
                continue

            def masses(f: Any, period: int = period, faint: list[int] = faint) -> list[Any]:
                kind, x = f.one.kind, 1 - mp.mpf(1) / (count + 1)
                turns = [Bounded(kind, mp.expjpi(mp.mpf(2 * j) / period), 2) for j in range(period)]
                found = [self._function(f, each * x) for each in turns]
                return [sum(y * turns[-r * j % period] for j, y in enumerate(found)) for r in faint]

            for r, mass in zip(faint, self._point.values(masses, 3, _PLACES + 3), strict=True):
                if abs(mass) < 10.0 ** -(_PLACES + 1):
                    values[r::period], errors[r::period] = 0, 10.0**-_PLACES
            return

    def _radii(self, points: int) -> list[float]:
        inside = 32 / points
        if self._decay < np.inf:
            shares = (0, 1, 0.5, 0.75, 0.25) if self._decay else (0,)
            return [self._decay * share - inside for share in shares]
        return [-inside, 0.01, 0.7, 1.5, 3, 6, 12, 24, -1]

    def _by_fft(self, formulas: Any, log_radius: float, count: int, *, mend: bool) -> Any:
        """Coefficients and their error bounds, from a circle of 8 * count points off the axis.

        A formula cancels most beside z = 1. To `mend` that, the worst samples are taken in mpmath.
        """
        kind, points = formulas.one.kind, 8 * count
        half_turn = 4 * np.arctan(kind.one) / points
        parts = []
        for start in range(0, points // 2, 8192):
            odd = 2 * np.arange(start, min(start + 8192, points // 2)) + 1
            z = Bounded(kind, np.exp(kind.one * log_radius + 1j * (half_turn * odd)), 4)
            sample = formulas.one * self._function(formulas, z)
            parts.append((sample.value + 0 * z.value, sample.error + 0 * abs(z.value)))
        upper, errors = map(np.concatenate, zip(*parts, strict=True))
        if mend:
            worst = np.argsort(np.nan_to_num(errors, nan=np.inf))[-_PRECISE_SAMPLES:]
            upper[worst] = self._precise_samples(log_radius, (2 * worst + 1) / points, kind.one)
            errors[worst] = 0
        noise = np.sum(errors + 8 * kind.eps * abs(upper))
        spectrum = np.fft.fft(np.concatenate([upper, upper[::-1].conj()])) / points
        # The end of the spectrum shows what wraps around, and any pole inside the circle.
        bound, stray = 2 * noise / points, abs(spectrum[-count // 2 :]).max()
        bound += stray if stray <= 10 * bound + 1e-11 * abs(spectrum).max() else np.inf
        n = np.arange(count)
        scale = np.exp(-n * (kind.one * log_radius))
        values = (spectrum[:count] * np.exp(-1j * (half_turn * n))).real * scale
        return values.astype(float), np.nan_to_num((bound * scale).astype(float), nan=np.inf)

    def _precise_samples(self, log_radius: float, half_turns: Any, one: Any) -> list[Any]:
        def samples(f: Any) -> list[Any]:
            places = (mp.exp(log_radius) * mp.expjpi(each) for each in half_turns.tolist())
            return [self._function(f, Bounded(f.one.kind, z, 4)) for z in places]

        found = self._point.values(samples, 22, _PLACES)
        with mp.workdps(40):
            return [one * complex(x) + complex(x - complex(x)) for x in found]

    def _by_mpmath(self, count: int, places: int) -> list[Any]:
        """A circle so small that nothing wraps around, and digits enough to make up for that."""
        points = 1 << max(count - 1, 1).bit_length()
        places += 3

        def samples(f: Any) -> list[Any]:
            radius = mp.mpf(10) ** (-mp.mpf(places) / points)
            turns = [mp.expjpi(mp.mpf(2 * k + 1) / points) for k in range(points // 2)]
            return [self._function(f, Bounded(f.one.kind, radius * turn, 4)) for turn in turns]

        upper = self._point.values(samples, 2 * places, 2 * places)
        with mp.workdps(2 * places + 10):
            spectrum = _precise_fft([*upper, *(each.conjugate() for each in reversed(upper))])
            step = mp.expjpi(-mp.mpf(1) / points) * 10 ** (mp.mpf(places) / points)
            values = [(spectrum[n] * step**n).real / points for n in range(count)]
        with mp.workdps(self._digits or 20):
            floor = mp.mpf(10) ** (3 - places)
            return [+value if value > floor else mp.mpf(0) for value in values]

    def _settled_period(self, errors: Any) -> int:
        """The period of the scaled coefficients over the later half, or 0 if they still drift."""
        count = len(self._known)
        later, bounds = self._known[count // 2 :], errors[count // 2 :]
        if (
            not 0 < self._decay * count < 1200
            or not later.any()
            or np.any(bounds[later > 0] > _RELATIVE * later[later > 0])
        ):
            return 0
        scaled = later * np.exp(np.arange(len(later)) * self._decay)
        for period in range(1, _LONGEST_CYCLE + 1):
            expected = np.resize(scaled[-period:][::-1], len(scaled))[::-1]
            if np.all(abs(scaled - expected) <= _RELATIVE / 10 * expected):
                return period if self._adds_up(period) else 0
        return 0

    def _adds_up(self, period: int) -> bool:
        """Whether the continued series has the right sum near its pole, where later mass shows."""
        count, formulas = len(self._known), seeded_formulas(self._point, FLOAT_TYPES[-1])
        kind = formulas.one.kind
        # Halfway to the pole if that is near, so as to keep off z = 1.
        gap = min(0.5 / count, self._decay / 2)
        terms = self._known * np.exp(kind.one * (self._decay - gap) * np.arange(count))
        total = terms.sum() + terms[-period:].sum() / np.expm1(gap * period)
        z = Bounded(kind, np.exp(np.array([kind.one * (self._decay - gap)])) + 0j)
        exact = formulas.one * self._function(formulas, z)
        return not np.any(abs(exact.value - total) > 10 * _RELATIVE * total + 4 * exact.error)

    def _is_negligible_from(self, count: int) -> bool:
        """Chernoff's bound: a coefficient is at most f(r) / r^n."""
        formulas = seeded_formulas(self._point, FLOAT_TYPES[-1])
        logs = np.geomspace(1e-4, 1, 40) * min(0.99 * self._decay, 30) * formulas.one.kind.one
        value = formulas.one * self._function(formulas, Bounded(formulas.one.kind, np.exp(logs)))
        bounds = np.log(abs(value.value) + value.error) - count * logs
        return bool(np.any(bounds < -_PLACES * np.log(10)))


def _doubtful(values: Any, errors: Any) -> Any:
    return ~(errors <= np.maximum(_RELATIVE * values, 10.0**-_PLACES))


def _precise_fft(values: list[Any]) -> list[Any]:
    size = len(values)
    roots = [mp.expjpi(-mp.mpf(2 * k) / size) for k in range(size // 2)]

    def transform(part: list[Any]) -> list[Any]:
        if len(part) == 1:
            return part
        even = transform(part[::2])
        odd = [
            a * b for a, b in zip(transform(part[1::2]), roots[:: size // len(part)], strict=True)
        ]
        return [a + sign * b for sign in (1, -1) for a, b in zip(even, odd, strict=True)]

    return transform(values)
