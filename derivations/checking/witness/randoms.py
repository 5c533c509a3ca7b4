"""A count or a time as the second judge knows it: by its probabilities, or by its transform."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from derivations.checking.witness.calculus import Body, series
from derivations.checking.witness.doubts import Abstains, Jitter, Number, Undefined
from derivations.simulating.followed import Followed
from derivations.simulating.inversion import Approximation, slot_tails, time_tail
from derivations.simulating.probabilities import moments
from qnumerics.laws.distribution import Distribution
from qnumerics.precision import mp

# The errors of the chain's probabilities, of a tagged customer's transform, and of its moments.
_RELATIVE, _OF_TRANSFORM, _OF_MOMENTS = 1e-11, 1e-12, 1e-8
_MOST_TERMS, _MOST_SLOTS, _HIGHEST_MOMENT = 70, 64, 4


class Whole:
    """A count. Unless it `ends`, its list of probabilities is cut off where they are negligible."""

    is_whole = True

    def __init__(self, chances: np.ndarray, floor: float, ends: bool, jitter: Jitter) -> None:
        if np.isnan(chances).any():
            raise Abstains("it is conditional on states that do not occur")
        self._jitter, self._floor = jitter, floor
        self.largest = int(np.flatnonzero(chances).max()) if ends else math.inf
        # The last levels of a truncated chain also hold all that lies beyond.
        trusted = np.cumsum(chances[::-1])[::-1] > 300 * floor
        self._trusted = len(chances) if ends else int(trusted.sum())
        moved = [mp.mpf(x) for x in jitter.each(chances, _RELATIVE * chances)]
        total = mp.fsum(moved)
        self._chances = [each / total for each in moved]

    def pmf(self, n: Number) -> Number:
        if n < 0 or n % 1 or n > self.largest:
            return mp.zero
        return self._jitter(self._chances[int(n)] if n < len(self._chances) else 0, self._floor)

    def sf(self, x: Number) -> Number:
        if x < 0 or x >= self.largest:
            return mp.mpf(x < 0)
        return self._jitter(mp.fsum(self._chances[int(x) + 1 :]), self._floor)

    def is_negligible(self, n: Number) -> bool:
        """Whether the chain has only noise to offer at this level."""
        return self.largest == math.inf and bool(n >= self._trusted)

    def mean_of(self, function: Body) -> Number:
        """E[f(X)]."""
        terms = [p and p * function(mp.mpf(n)) for n, p in enumerate(self._chances)]
        total, rest = mp.fsum(terms), mp.fsum(terms[self._trusted :], absolute=True)
        if self.largest < math.inf or rest < 1e-6 * mp.fsum(terms, absolute=True):
            return self._jitter(total, rest / 100)
        return self._jitter(*series(terms[: self._trusted]))

    def moment(self, k: int) -> Number:
        return self.mean_of(lambda n: n**k)

    def pgf(self, z: Number) -> Number:
        if mp.isinf(value := self.mean_of(lambda n: z**n)):
            raise Abstains("a pgf in it is taken outside its circle of convergence")
        return value

    def laplace(self, s: Number) -> Number:
        return self.pgf(mp.exp(-s))


class Time:
    """A time, in slots or not, of which a transform and a few moments are known."""

    largest = math.inf

    def __init__(self, source: "TimeSource", jitter: Jitter) -> None:
        self._source, self._jitter, self.is_whole = source, jitter, source.in_slots

    def moment(self, k: int) -> Number:
        value = mp.mpf(self._source.moment(k))
        return self._jitter(value, self._source.error_of_moments * value)

    def laplace(self, s: Number) -> Number:
        if self._source.in_slots:
            return self.pgf(mp.exp(-s))
        return self._transform(s, beyond=-mp.re(s))

    def pgf(self, z: Number) -> Number:
        if not self._source.in_slots:
            raise Abstains("it takes the pgf of a time")
        return self._transform(z, beyond=abs(z) - 1)

    def sf(self, x: Number) -> Number:
        if x < 0:
            return mp.one
        value, error = self._source.tail(float(x))
        if not error < 1e-2:
            raise Abstains("the chain's transform of a time could not be inverted there")
        return self._jitter(mp.mpf(value), error)

    def pmf(self, x: Number) -> Number:
        if self._source.in_slots:
            return mp.zero if x % 1 else self.sf(x - 1) - self.sf(x)
        # Where the tail can be inverted at all, it has no jump.
        return 1 - self.sf(x) if x == 0 else 0 * self.sf(x)

    def is_negligible(self, n: Number) -> bool:
        return bool(n >= _MOST_SLOTS - 1 or self._source.tail(float(n)).value < 1e-6)

    def mean_of(self, function: Body) -> Number:
        """E[f(X)], for an f that its values show to be a polynomial, or a + b exp(-s x)."""
        xs = [mp.mpf(k) for k in range(_HIGHEST_MOMENT + 4)]
        values = rows = [function(x) for x in xs]
        noises, differences = [1e-25 * max(map(abs, values[: k + 1])) for k in range(len(xs))], []
        for noise in noises:
            differences.append(rows[0] if abs(rows[0]) > noise else 0)
            rows = [b - a for a, b in pairwise(rows)]
        if not any(differences[_HIGHEST_MOMENT + 1 :]):
            return mp.fsum(x * self._binomial_moment(k) for k, x in enumerate(differences) if x)
        # The differences of a + b r^x at 0 are b (r - 1)^k.
        step = differences[1] and differences[2] / differences[1]
        if not step or any(
            abs(b - a * step) > 1e3 * noises[-1] for a, b in pairwise(differences[1:])
        ):
            raise Abstains("the chain has only the moments and the transform of a time")
        size = differences[1] / step
        if mp.im(step) == 0 and step > 0 and self._source.diverges(float(mp.log1p(step))):
            return size * mp.inf
        transform = self.pgf(1 + step) if self._source.in_slots else self.laplace(-mp.log1p(step))
        return values[0] - size + size * transform

    def _binomial_moment(self, k: int) -> Number:
        """E[X (X - 1) ... (X - k + 1)] / k!"""
        terms = np.polynomial.polynomial.polyfromroots(range(k))
        return mp.fsum(int(x) * self.moment(j) for j, x in enumerate(terms) if x) / mp.factorial(k)

    def _transform(self, x: Number, beyond: Number) -> Number:
        if beyond > 0 and not self._source.converges(float(beyond)):
            raise Abstains("a transform in it is taken where it may not converge")
        return self._jitter(self._source.transform(x), self._source.error_of_transform)


class TimeSource:
    """What is known of a time without any jitter, so that each value is computed once."""

    error_of_transform, error_of_moments = _OF_TRANSFORM, _OF_MOMENTS

    def __init__(self, time: Followed, in_slots: bool, grain: float) -> None:
        self._time, self.in_slots, self._grain = time, in_slots, grain
        self.known: dict[complex, complex] = {}
        self.tail: Callable[[float], Approximation] = cache(self._tail)

    def transform(self, x: Number) -> Number:
        if x == int(self.in_slots):
            return mp.one
        value = self._at(complex(x) or 1e-30)
        return mp.mpc(value) if mp.im(x) else mp.mpf(value.real)

    def moment(self, k: int) -> float:
        return self._time.mean() if k == 1 else self._time.moment(k) if k else 1.0

    def converges(self, growth: float) -> bool:
        """A truncated chain's transform is finite almost anywhere, so only near 0 is it trusted."""
        return growth * self._scale < 0.15

    def diverges(self, growth: float) -> bool:
        """Whether E[exp(growth X)] is plainly infinite, since the tail has settled on a slope."""
        if self.in_slots or self.converges(growth):
            return False
        logs = np.log([max(self.tail(k * self._scale).value, 1e-7) for k in (3, 6, 9)])
        first, second = -np.diff(logs) / (3 * self._scale)
        return bool(abs(second - first) < 0.02 * first and growth > 1.2 * second)

    @cached_property
    def _scale(self) -> float:
        return self.moment(2) / (2 * self.moment(1)) if self.moment(1) else 0.0

    def _at(self, x: complex) -> complex:
        if x not in self.known:
            self.known[x] = self._time.transform(x)
        return self.known[x]

    def _on(self, places: np.ndarray) -> np.ndarray:
        return np.array([self._at(complex(x)) for x in places])

    def _tail(self, x: float) -> Approximation:
        if self.in_slots:
            count = 16 if x < 16 else _MOST_SLOTS
            return slot_tails(self._on, count)[int(x)] if x < count else Approximation(0, math.inf)
        if x:
            return time_tail(self._on, x, self._grain, _MOST_TERMS)
        near, far = (self._at(complex(s)).real for s in (1e9, 1e13))
        return Approximation(1 - far, abs(near - far) + 1e-10)


class LawSource(TimeSource):
    """The same for a parameter's law in continuous time, whose transform is exact."""

    error_of_transform, error_of_moments = 1e-35, 1e-15

    def __init__(self, law: Distribution, precise: Distribution, grain: float) -> None:
        self._law, self._precise, self.in_slots, self._grain = law, precise, False, grain
        self.known, self.tail = {}, cache(self._tail)

    def _at(self, x: complex) -> complex:
        return self._law.laplace(x)

    def transform(self, x: Number) -> Number:
        return self._precise.laplace(x) if x else mp.one

    def moment(self, k: int) -> float:
        return moments(self._law, k)[k]

    def converges(self, growth: float) -> bool:
        return bool(growth < self._law._abscissa())

    def diverges(self, growth: float) -> bool:
        return self._law._is_standard() and not self.converges(growth)


Variable = Whole | Time


def whole_number(x: Number) -> int:
    if mp.im(x) or mp.isinf(x) or abs(x - mp.nint(x)) > 1e-20:
        raise Undefined
    return int(mp.nint(x))
