"""The distributions that a few numbers give."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from qnumerics.laws.distribution import Distribution, check_range, check_shares, exp, scale_if_sharp


class Poisson(Distribution):
    """Poisson with the given mean."""

    _is_entire = True
    _ranges = (("mean", 0, np.inf, False),)

    def __init__(self, mean: Any) -> None:
        self.parameters = (mean,)

    def pgf(self, z: Any) -> Any:
        return exp(self.parameters[0] * (z - 1))

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.poisson(self.parameters[0], size)


class Bernoulli(Distribution):
    """1 with probability p, else 0."""

    _is_entire = True
    _ranges = (("p", 0, 1, False),)

    def __init__(self, p: Any) -> None:
        self.parameters = (p,)

    def pgf(self, z: Any) -> Any:
        (p,) = self.parameters
        return 1 + p * (z - 1)

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.binomial(1, self.parameters[0], size)


class Binomial(Distribution):
    """Successes in n trials of probability p."""

    _is_entire = True
    _ranges = (("n", 0, np.inf, True), ("p", 0, 1, False))

    def __init__(self, n: Any, p: Any) -> None:
        self.parameters = (n, p)

    def pgf(self, z: Any) -> Any:
        n, p = self.parameters
        return (1 + p * (z - 1)) ** n

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.binomial(int(self.parameters[0]), self.parameters[1], size)


class Geometric(Distribution):
    """Geometric on 0, 1, ... with the given mean."""

    _ranges = (("mean", 0, np.inf, False),)

    def __init__(self, mean: Any) -> None:
        self.parameters = (mean,)

    def pgf(self, z: Any) -> Any:
        return 1 / (1 + self.parameters[0] * (1 - z))

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.geometric(1 / (1 + self.parameters[0]), size) - 1

    def _abscissa(self) -> Any:
        return np.log1p(1 / self.parameters[0])


class ShiftedGeometric(Distribution):
    """Geometric on 1, 2, ... with the given mean."""

    _ranges = (("mean", 1, np.inf, False),)

    def __init__(self, mean: Any) -> None:
        self.parameters = (mean,)

    def pgf(self, z: Any) -> Any:
        return z / (1 + (self.parameters[0] - 1) * (1 - z))

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.geometric(1 / self.parameters[0], size)

    def _abscissa(self) -> Any:
        return np.log1p(1 / (self.parameters[0] - 1))


class NegativeBinomial(Distribution):
    """A Poisson count whose own mean is gamma distributed, with the given shape and mean."""

    _ranges = (("shape", 0, np.inf, False), ("mean", 0, np.inf, False))

    def __init__(self, shape: Any, mean: Any) -> None:
        self.parameters = (shape, mean)

    def pgf(self, z: Any) -> Any:
        shape, mean = self.parameters
        return 1 / (1 + mean * (1 - z) / shape) ** shape

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        shape, mean = self.parameters
        return rng.negative_binomial(shape, shape / (shape + mean), size)

    def _abscissa(self) -> Any:
        return np.log1p(self.parameters[0] / self.parameters[1])


class Constant(Distribution):
    """Always the given value."""

    _is_entire = True

    def __init__(self, value: Any) -> None:
        self.parameters = (value,)

    def pgf(self, z: Any) -> Any:
        return z ** self.parameters[0]

    def laplace(self, s: Any) -> Any:
        return exp(-s * self.parameters[0])

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return np.full(size, self.parameters[0])

    def _limits(self, discrete: bool) -> list[tuple[float, float, bool]]:
        return [(0, np.inf, discrete)]

    def _atoms(self) -> tuple[Any, ...]:
        return self.parameters

    def _is_smooth(self) -> bool:
        return not np.any(self.parameters[0])

    def _check(self, name: str, discrete: bool, minimum: int = 0) -> None:
        check_range(f"{name}: the value of Constant", self.parameters[0], minimum, np.inf, discrete)


class Table(Distribution):
    """The probabilities of 0, 1, 2, ..., listed."""

    _is_entire = True
    _rounded_total = True

    def __init__(self, probabilities: Iterable[Any]) -> None:
        self.parameters = tuple(probabilities)

    def pgf(self, z: Any) -> Any:
        value = self.parameters[-1]
        for probability in self.parameters[-2::-1]:
            value = value * z + probability
        return value

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.choice(len(self.parameters), size, p=self.parameters)

    def _limits(self, discrete: bool) -> list[tuple[float, float, bool]]:
        return [(0, 1, False)] * len(self.parameters)

    def _check(self, name: str, discrete: bool, minimum: int = 0) -> None:
        check_shares(name, "probabilities of Table", self.parameters)
        if np.any(sum(self.parameters[:minimum]) > 0):
            raise ValueError(f"{name} must never be less than {minimum}, and {self!r} can be")

    def _shares(self) -> tuple[Any, ...]:
        return self.parameters

    def __repr__(self) -> str:
        return f"Table([{', '.join(map(str, self.parameters))}])"


class Exponential(Distribution):
    """Exponential with the given mean."""

    _ranges = (("mean", 0, np.inf, False),)

    def __init__(self, mean: Any) -> None:
        self.parameters = (mean,)

    def laplace(self, s: Any) -> Any:
        return 1 / (1 + self.parameters[0] * s)

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.exponential(self.parameters[0], size)

    def _abscissa(self) -> Any:
        return 1 / self.parameters[0]


class Erlang(Distribution):
    """The sum of k equal exponential stages, with the given mean in all."""

    _ranges = (("k", 1, np.inf, True), ("mean", 0, np.inf, False))

    def __init__(self, k: Any, mean: Any) -> None:
        self.parameters = (k, mean)

    def laplace(self, s: Any) -> Any:
        k, mean = self.parameters
        return 1 / (1 + mean * s / k) ** k

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        k, mean = self.parameters
        return rng.gamma(k, mean / k, size)

    def _abscissa(self) -> Any:
        return self.parameters[0] / self.parameters[1]

    def _sharp_scale(self) -> Any:
        return scale_if_sharp(*self.parameters[::-1])


class Gamma(Distribution):
    """Gamma with the given shape and mean. Its squared coefficient of variation is 1 / shape."""

    _ranges = (("shape", 0, np.inf, False), ("mean", 0, np.inf, False))

    def __init__(self, shape: Any, mean: Any) -> None:
        self.parameters = (shape, mean)

    def laplace(self, s: Any) -> Any:
        shape, mean = self.parameters
        return 1 / (1 + mean * s / shape) ** shape

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        shape, mean = self.parameters
        return rng.gamma(shape, mean / shape, size)

    def _abscissa(self) -> Any:
        return self.parameters[0] / self.parameters[1]

    def _sharp_scale(self) -> Any:
        return scale_if_sharp(*self.parameters[::-1])


class Uniform(Distribution):
    """Uniform on the interval from low to high."""

    _is_entire = True
    _ranges = (("low", 0, np.inf, False), ("high", 0, np.inf, False))

    def __init__(self, low: Any, high: Any) -> None:
        self.parameters = (low, high)

    def laplace(self, s: Any) -> Any:
        low, high = self.parameters
        return (exp(-s * low) - exp(-s * high)) / (s * (high - low))

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.uniform(self.parameters[0], self.parameters[1], size)

    def _check(self, name: str, discrete: bool, minimum: int = 0) -> None:
        super()._check(name, discrete, minimum)
        if np.any(self.parameters[0] >= self.parameters[1]):
            raise ValueError(f"{name}: Uniform needs low < high; for one value use Constant")

    def _sharp_scale(self) -> Any:
        low, high = self.parameters
        return scale_if_sharp((low + high) / 2, 3 * ((high + low) / (high - low)) ** 2)
