"""A SciPy law that has no closed transform, and serves where only its moments are needed.

A moment that is infinite or unknown gets a huge stand-in. A result that changes when the stand-ins
grow depends on such a moment.
"""

import importlib
import math
import warnings
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from qnumerics.laws.distribution import Distribution
from qnumerics.numbers.taylor import Series

KNOWN_MOMENTS = 8
# Large enough to show in any result, and too small to bring a pole near the origin.
_STAND_IN, _LARGER_STAND_IN = 1e12, 1e15
# Cauchy's integrals for moments stay this close to the origin.
_AT_THE_ORIGIN = 1e-20


class NoTransform(ValueError):
    """A result needs more of a law than its moments."""


class ByMoments(Distribution):
    """Its parameters are its first moments, factorial ones for a count."""

    def __init__(self, frozen: Any, label: str, moments: Iterable[Any]) -> None:
        self._frozen, self._label, self._moments = frozen, label, tuple(moments)
        # One more stands for all that follow.
        self._moments += (np.where(self._moments[-1] == np.inf, np.inf, np.nan)[()],)
        self.parameters = self._standing_in(_STAND_IN, _STAND_IN)

    def pgf(self, z: Any) -> Any:
        return self._near_origin(z - 1) if self._has_pgf() else super().pgf(z)

    def laplace(self, s: Any) -> Any:
        return super().laplace(s) if self._has_pgf() else self._near_origin(-s)

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return self._frozen.rvs(size=size, random_state=rng)

    def _near_origin(self, x: Any) -> Any:
        place = x
        while isinstance(place, Series):
            place = place.terms[0]
        place = getattr(place, "value", place)
        if hasattr(place, "free_symbols") or np.any(abs(place) > _AT_THE_ORIGIN):
            raise NoTransform(
                f"{self!r} has no transform in closed form, and this result needs more than its "
                "moments. Simulate it, or give a Gamma, Mixture or PhaseType law that fits it"
            )
        total = 0
        for k, moment in reversed(list(enumerate(self.parameters, 1))):
            total = (total + moment) * x / k
        return 1 + total

    def _standing_in(self, infinite: float, unknown: float) -> tuple[Any, ...]:
        mean = self._moments[0]
        scale, missing, values = np.where(np.isfinite(mean), mean, 1) + self._has_pgf(), 0, []
        for k, moment in enumerate(self._moments, 1):
            # The second missing moment outgrows the square of the first, as a cut-off tail's does.
            size = np.where(moment == np.inf, infinite, unknown) ** np.where(missing, 3, 1)
            values.append(np.where(np.isfinite(moment), moment, size * scale**k)[()])
            missing = missing + ~np.isfinite(moment)
        return tuple(values)

    def _other_stand_ins(self, infinite: bool) -> Distribution | None:
        if infinite and not any(np.any(each == np.inf) for each in self._moments):
            return None
        sizes = (_LARGER_STAND_IN, _STAND_IN)[:: 1 if infinite else -1]
        return self._with(self._standing_in(*sizes))

    def _exact_moment(self, k: int, discrete: bool) -> Any:
        moment = self._moments[min(k, KNOWN_MOMENTS + 1) - 1]
        if discrete != self._has_pgf() and k > 1:
            return None
        if np.isnan(moment):
            raise NoTransform(f"the moment of order {k} of {self!r} is not known")
        return self.parameters[k - 1] if moment < np.inf else moment

    def _has_pgf(self) -> bool:
        return hasattr(self._frozen.dist, "pmf")

    def _is_smooth(self) -> bool:
        return False

    def _form(self) -> Any:
        return None

    def _limits(self, discrete: bool) -> list[tuple[float, float, bool]]:
        return [(0, np.inf, False)] * len(self.parameters)

    def _check(self, name: str, discrete: bool, minimum: int = 0) -> None:
        if discrete and not self._has_pgf():
            raise ValueError(f"{name} must be a distribution on 0, 1, 2, ..., not {self!r}")
        if np.any(self._frozen.support()[0] < minimum):
            raise ValueError(f"{name} must never be less than {minimum}, and {self!r} can be")
        if np.any(np.isnan(self._moments[0])):
            raise ValueError(f"{name}: the mean of {self!r} is infinite or could not be found")

    def __repr__(self) -> str:
        return self._label


def despite_stand_ins(value: Any, with_larger: Callable[[bool], Any], what: str) -> Any:
    """The result, and infinite where it grows with the stand-ins for infinite moments.

    `with_larger(infinite)` gives it with larger stand-ins of that kind, or None if there are none.
    """
    heavier, unsure = with_larger(True), with_larger(False)
    grows = np.False_ if heavier is None else np.array((heavier > 2 * value) & (value > 0), bool)
    for other in heavier, unsure:
        if other is not None and np.any(~grows & (abs(other - value) > 1e-9 * abs(value))):
            raise NoTransform(
                f"{what} needs a moment of a law that is infinite, or that is not known: only the "
                f"first {KNOWN_MOMENTS} are looked for"
            )
    if np.ndim(value):
        return np.where(grows, np.inf, value)
    return value + math.inf if grows else value


def standard_moments(family: Any, shapes: list[Any]) -> list[Any]:
    """At location 0 and scale 1, and factorial for a count: NaN for those that are in doubt."""
    orders = range(1, KNOWN_MOMENTS + 1)
    if formula := _MOMENT_FORMULAS.get(scipy_name(family)):
        gamma = importlib.import_module("scipy.special").gamma
        with np.errstate(all="ignore"):
            return [formula(gamma, k, *shapes) + np.float64(0) for k in orders]
    method = _summed_moments if hasattr(family, "pmf") else _integrated_moments
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        each = np.vectorize(lambda _, *x: method(family(*x)), signature=_signature(shapes))
        return list(np.moveaxis(each(0, *shapes), -1, 0))


def scipy_name(family: Any) -> str:
    """A family's name, unless it is a user's own, which may have any name."""
    kind = type(family)
    return kind.__name__.removesuffix("_gen") if kind.__module__.startswith("scipy.") else ""


def _signature(shapes: list[Any]) -> str:
    return ",".join(["()"] * (len(shapes) + 1)) + "->(k)"


def _integrated_moments(law: Any) -> Any:
    quad = importlib.import_module("scipy.integrate").quad
    if scipy_name(law.dist) == "rv_histogram":
        return np.array([law.moment(k) for k in range(1, KNOWN_MOMENTS + 1)])
    low, high = law.support()
    ends = [low, *law.isf([0.99, 0.5, 1e-2, 1e-5, 1e-9, 1e-14]), high]
    moments = np.full(KNOWN_MOMENTS, np.nan)
    # Quadrature can miss a narrow part of the density altogether, and then its error is small too.
    masses = [quad(law.pdf, a, b, epsabs=0, epsrel=1e-13, limit=100)[0] for a, b in pairwise(ends)]
    is_seen = np.allclose(masses, -np.diff(law.sf(ends)), 1e-7, 1e-13)
    for k in range(1, KNOWN_MOMENTS + 1) if is_seen else ():
        pieces = [
            quad(lambda t, k=k: t**k * law.pdf(t), a, b, epsabs=0, epsrel=1e-13, limit=100)
            for a, b in pairwise(ends)
        ]
        total, error = np.sum(pieces, axis=0)
        # Extrapolation gives a divergent integral a value too, so the far end must be small.
        if not (error < 1e-11 * total and 0 <= pieces[-1][0] < 1e-4 * total):
            break
        moments[k - 1] = total
    return moments


def _summed_moments(law: Any) -> Any:
    counts = np.arange(2.0**18)
    terms, moments = law.pmf(counts), np.full(KNOWN_MOMENTS, np.nan)
    for k in range(KNOWN_MOMENTS if abs(terms.sum() - 1) < 1e-11 else 0):
        terms = terms * (counts - k)
        if terms[len(terms) // 2 :].sum() <= 1e-12 * terms.sum():
            moments[k] = terms.sum()
    return moments


def _below(k: int, index: Any, moment: Any) -> Any:
    """A tail that falls as a power has moments only below its index."""
    return np.where(k < index, moment, np.inf)


_MOMENT_FORMULAS: dict[str, Callable[..., Any]] = {
    "lognorm": lambda _, k, s: np.exp((k * s) ** 2 / 2),
    "weibull_min": lambda gamma, k, c: gamma(1 + k / c),
    "rayleigh": lambda gamma, k: 2 ** (k / 2) * gamma(1 + k / 2),
    "halfnorm": lambda gamma, k: 2 ** (k / 2) * gamma((1 + k) / 2) / math.sqrt(math.pi),
    "beta": lambda _, k, a, b: math.prod((a + i) / (a + b + i) for i in range(k)),
    "pareto": lambda _, k, b: _below(k, b, b / (b - k)),
    "lomax": lambda _, k, c: _below(k, c, math.prod(i / (c - i) for i in range(1, k + 1))),
    "invgamma": lambda _, k, a: _below(k, a, math.prod(1 / (a - i) for i in range(1, k + 1))),
    "fisk": lambda gamma, k, c: _below(k, c, gamma(1 + k / c) * gamma(1 - k / c)),
}
