"""SciPy's frozen distributions as laws. SciPy itself is loaded by whoever made one."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from qnumerics.laws.by_moments import ByMoments, scipy_name, standard_moments
from qnumerics.laws.distribution import Distribution, exp, scale_if_sharp
from qnumerics.laws.named import (
    Bernoulli,
    Binomial,
    Constant,
    Exponential,
    Gamma,
    Geometric,
    NegativeBinomial,
    Poisson,
    Table,
    Uniform,
)

_LONGEST_TABLE = 2000


class Shifted(Distribution):
    """A law, plus a constant."""

    def __init__(self, shift: Any, law: Distribution) -> None:
        self.parameters, self._parts = (shift, *law.parameters), (law,)

    def pgf(self, z: Any) -> Any:
        return z ** self.parameters[0] * self._parts[0].pgf(z)

    def laplace(self, s: Any) -> Any:
        return exp(-s * self.parameters[0]) * self._parts[0].laplace(s)

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return self.parameters[0] + self._parts[0].sample(rng, size)

    def _with(self, parameters: Iterable[Any]) -> Distribution:
        shift, *rest = parameters
        return Shifted(shift, self._parts[0]._with(rest))

    def _has_pgf(self) -> bool:
        return self._parts[0]._has_pgf()

    def _is_smooth(self) -> bool:
        return False

    def _form(self) -> Any:
        return Shifted, self._parts[0]._form()

    def _limits(self, discrete: bool) -> list[tuple[float, float, bool]]:
        return [(0, np.inf, discrete), *self._parts[0]._limits(discrete)]

    def _check(self, name: str, discrete: bool, minimum: int = 0) -> None:
        self._parts[0]._check(name, discrete)
        Constant(self.parameters[0])._check(name, discrete)
        super()._check(name, discrete, minimum)

    def __repr__(self) -> str:
        return f"{self.parameters[0]} + {self._parts[0]!r}"


class InverseGaussian(Distribution):
    """With the given shape and mean. Its squared coefficient of variation is 1 / shape."""

    _ranges = (("shape", 0, np.inf, False), ("mean", 0, np.inf, False))

    def __init__(self, shape: Any, mean: Any) -> None:
        self.parameters = (shape, mean)

    def laplace(self, s: Any) -> Any:
        shape, mean = self.parameters
        half = 1 / (shape * 0 + 2)
        return exp(-2 * mean * s / (1 + (1 + 2 * mean * s / shape) ** half))

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        shape, mean = self.parameters
        return rng.wald(mean, shape * mean, size)

    def _abscissa(self) -> Any:
        return self.parameters[0] / (2 * self.parameters[1])

    def _sharp_scale(self) -> Any:
        return scale_if_sharp(*self.parameters[::-1])


# From the scale and the shapes, at location 0. A count has scale 1.
_CLOSED_LAWS: dict[str, Callable[..., Distribution]] = {
    "bernoulli": lambda _, p: Bernoulli(p),
    "binom": lambda _, n, p: Binomial(n, p),
    "chi2": lambda scale, df: Gamma(df / 2, df * scale),
    "erlang": lambda scale, a: Gamma(a, a * scale),
    "expon": Exponential,
    "gamma": lambda scale, a: Gamma(a, a * scale),
    "geom": lambda _, p: Geometric((1 - p) / p),
    "invgauss": lambda scale, mu: InverseGaussian(1 / mu, mu * scale),
    "nbinom": lambda _, n, p: NegativeBinomial(n, n * (1 - p) / p),
    "planck": lambda _, rate: Geometric(1 / np.expm1(rate)),
    "poisson": lambda _, mean: Poisson(mean),
}


def is_frozen(law: Any) -> bool:
    """Whether this is one of SciPy's distributions, with all of its parameters given."""
    return hasattr(getattr(law, "dist", None), "rvs") or getattr(law, "numargs", None) == 0


def from_frozen(name: str, frozen: Any) -> Distribution:
    """A named law if there is one, a table for a bounded count, or else a law of moments."""
    frozen = frozen if hasattr(frozen, "dist") else frozen()
    family, label = frozen.dist, _frozen_label(frozen)
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    *shapes, location, scale = (np.asarray(given[each], float)[()] for each in names)
    least, most = frozen.support()
    if np.any(np.isnan(least)):
        raise ValueError(f"{name}: the parameters of {label} are not valid")
    if np.any(least < 0):
        raise ValueError(f"{name} must never be negative, and {label} can be")
    kind, is_count = scipy_name(family), hasattr(family, "pmf")
    if kind == "uniform":
        return Uniform(least, most)
    if kind in _CLOSED_LAWS:
        law = _CLOSED_LAWS[kind](scale, *shapes)
        return Shifted(least, law) if np.any(least) else law
    if is_count and np.all(most <= _LONGEST_TABLE):
        chances = [frozen.pmf(n) for n in range(int(np.max(most)) + 1)]
        if not np.all(abs((total := sum(chances)) - 1) < 1e-9):
            raise ValueError(f"{name}: {label} is not on whole numbers; for a sample use Empirical")
        return Table(each / total for each in chances)
    return ByMoments(
        frozen, label, _moved(standard_moments(family, shapes), location, scale, is_count)
    )


def _moved(moments: list[Any], location: Any, scale: Any, factorial: bool) -> list[Any]:
    """The moments at another location and scale."""
    standard, found = [1, *moments], []
    for k in range(1, len(standard)):
        powers = [math.prod(location - j * factorial for j in range(k - i)) for i in range(k + 1)]
        with np.errstate(invalid="ignore"):
            terms = [math.comb(k, i) * powers[i] * scale**i * standard[i] for i in range(k + 1)]
            found.append(np.where(standard[k] == np.inf, np.inf, sum(terms))[()])
    return found


def _frozen_label(frozen: Any) -> str:
    arguments = [*map(str, frozen.args), *(f"{name}={x}" for name, x in frozen.kwds.items())]
    return f"{frozen.dist.name}({', '.join(arguments)})"
