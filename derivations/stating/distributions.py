"""The named distributions, defined once for SymPy, floats, arrays and mpmath.

Generated modules embed this file, so it may import only NumPy and mpmath.
"""

from collections.abc import Iterable
from functools import singledispatch
from typing import Any

import numpy as np


@singledispatch
def exp(x: Any) -> Any:
    """The exponential, for any kind of number that a transform is given."""
    if hasattr(x, "exp") and callable(x.exp):
        return x.exp()
    if hasattr(x, "context"):
        return x.context.exp(x)
    return np.exp(x)


class Distribution:
    """A law on the non-negative numbers. Subclass it with `pgf` or `laplace` to make your own."""

    parameters: tuple[Any, ...] = ()

    def pgf(self, z: Any) -> Any:
        """E[z^X], for a law on the integers."""
        raise TypeError(f"{self!r} is not a distribution on the integers")

    def laplace(self, s: Any) -> Any:
        """E[exp(-s X)]."""
        return self.pgf(exp(-s))

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        """Independent draws, as an array."""
        raise TypeError(f"{self!r} has no sample method, so it cannot be simulated")

    def _with(self, parameters: Iterable[Any]) -> "Distribution":
        """The same kind of law with other parameter values."""
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__, parameters=tuple(parameters))
        return other

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(str, self.parameters))})"


class Poisson(Distribution):
    """Poisson with the given mean."""

    def __init__(self, mean: Any) -> None:
        self.parameters = (mean,)

    def pgf(self, z: Any) -> Any:
        return exp(self.parameters[0] * (z - 1))

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.poisson(self.parameters[0], size)


class Bernoulli(Distribution):
    """1 with probability p, else 0."""

    def __init__(self, p: Any) -> None:
        self.parameters = (p,)

    def pgf(self, z: Any) -> Any:
        (p,) = self.parameters
        return 1 - p + p * z

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.binomial(1, self.parameters[0], size)


class Binomial(Distribution):
    """Successes in n trials of probability p."""

    def __init__(self, n: Any, p: Any) -> None:
        self.parameters = (n, p)

    def pgf(self, z: Any) -> Any:
        n, p = self.parameters
        return (1 - p + p * z) ** n

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.binomial(int(self.parameters[0]), self.parameters[1], size)


class Geometric(Distribution):
    """Geometric on 0, 1, ... with the given mean."""

    def __init__(self, mean: Any) -> None:
        self.parameters = (mean,)

    def pgf(self, z: Any) -> Any:
        return 1 / (1 + self.parameters[0] * (1 - z))

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.geometric(1 / (1 + self.parameters[0]), size) - 1


class ShiftedGeometric(Distribution):
    """Geometric on 1, 2, ... with the given mean."""

    def __init__(self, mean: Any) -> None:
        self.parameters = (mean,)

    def pgf(self, z: Any) -> Any:
        return z / (1 + (self.parameters[0] - 1) * (1 - z))

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.geometric(1 / self.parameters[0], size)


class Constant(Distribution):
    """Always the given value."""

    def __init__(self, value: Any) -> None:
        self.parameters = (value,)

    def pgf(self, z: Any) -> Any:
        return z ** self.parameters[0]

    def laplace(self, s: Any) -> Any:
        return exp(-s * self.parameters[0])

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return np.full(size, self.parameters[0])


class Table(Distribution):
    """The probabilities of 0, 1, 2, ..., listed."""

    def __init__(self, probabilities: Iterable[Any]) -> None:
        self.parameters = tuple(probabilities)

    def pgf(self, z: Any) -> Any:
        value = self.parameters[-1]
        for probability in self.parameters[-2::-1]:
            value = value * z + probability
        return value

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.choice(len(self.parameters), size, p=self.parameters)

    def __repr__(self) -> str:
        return f"Table([{', '.join(map(str, self.parameters))}])"


class Exponential(Distribution):
    """Exponential with the given mean."""

    def __init__(self, mean: Any) -> None:
        self.parameters = (mean,)

    def laplace(self, s: Any) -> Any:
        return 1 / (1 + self.parameters[0] * s)

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.exponential(self.parameters[0], size)


class Erlang(Distribution):
    """The sum of k equal exponential stages, with the given mean in all."""

    def __init__(self, k: Any, mean: Any) -> None:
        self.parameters = (k, mean)

    def laplace(self, s: Any) -> Any:
        k, mean = self.parameters
        return 1 / (1 + mean * s / k) ** k

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        k, mean = self.parameters
        return rng.gamma(k, mean / k, size)


class Uniform(Distribution):
    """Uniform on the interval from low to high."""

    def __init__(self, low: Any, high: Any) -> None:
        self.parameters = (low, high)

    def laplace(self, s: Any) -> Any:
        low, high = self.parameters
        return (exp(-s * low) - exp(-s * high)) / (s * (high - low))

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.uniform(self.parameters[0], self.parameters[1], size)
