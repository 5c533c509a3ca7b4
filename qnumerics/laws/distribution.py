"""What every distribution has, defined once for SymPy, floats, arrays and mpmath."""

import sys
from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np


def exp(x: Any) -> Any:
    """The exponential, for any kind of number that a transform is given."""
    if hasattr(x, "exp") and callable(x.exp):
        return x.exp()
    if hasattr(x, "free_symbols"):
        return sys.modules["sympy"].exp(x)
    if hasattr(x, "context"):
        return x.context.exp(x)
    return np.exp(x)


def check_range(
    name: str, value: Any, low: float, high: float, whole: bool = False, ends: str = "[]"
) -> None:
    """Raise a ValueError that names the parameter, unless every value is finite and in range."""
    if not getattr(value, "size", 1):
        return
    least, most = (value.min(), value.max()) if getattr(value, "ndim", 0) else (value, value)
    above = least >= low if ends[0] == "[" and low > -np.inf else least > low
    below = most <= high if ends[1] == "]" and high < np.inf else most < high
    if above and below and not (whole and np.any(value % 1)):
        return
    wrong = most if above else least
    if above and below:
        wrong = np.extract(np.ravel(value) % 1, value)[0]
    interval = f"{ends[0]}{low:g}, {high:g}{ends[1] if high < np.inf else ')'}"
    kind = "a whole number" if whole else "a number"
    raise ValueError(f"{name} must be {kind} in {interval}, not {wrong}")


class Distribution:
    """A law on the non-negative numbers. Subclass it with `pgf` or `laplace` to make your own."""

    parameters: tuple[Any, ...] = ()
    # For each parameter: its name, its least and greatest value, and whether it is whole.
    _ranges: tuple[tuple[str, float, float, bool], ...] = ()
    # The laws that it is made of. Their parameters come after its own.
    _parts: tuple["Distribution", ...] = ()
    # Whether its probabilities may miss 1 by rounding, as 0.1, 0.2 and 0.7 do.
    _rounded_total = False
    # Whether its transform converges everywhere.
    _is_entire = False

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

    def __bool__(self) -> bool:
        raise TypeError(f"{self!r} is a distribution, not a value; write draw({self!r})")

    def _is_standard(self) -> bool:
        """Whether it is one of the named laws, and not a user's own."""
        home = type(self).__module__
        ours = home == __name__ or home.startswith("qnumerics.laws.")
        return ours and all(each._is_standard() for each in self._parts)

    def _has_pgf(self) -> bool:
        return type(self).pgf is not Distribution.pgf

    def _is_smooth(self) -> bool:
        """Whether it is known to have no atom, other than at 0."""
        return self._is_standard() and not self._has_pgf()

    def _abscissa(self) -> Any:
        """The s up to which E[exp(s X)] is known to be finite. Its parameters are floats."""
        parts = (each._abscissa() for each in self._parts)
        return reduce(np.minimum, parts) if self._parts else np.inf if self._is_entire else 0.0

    def _sharp_scale(self) -> Any:
        """The mean of a part with so little variance that its sums form steps; or infinity."""
        return reduce(np.minimum, (each._sharp_scale() for each in self._parts), np.inf)

    def _atoms(self) -> tuple[Any, ...]:
        """Its values of positive probability, if they need not be whole numbers."""
        return tuple(x for each in self._parts for x in each._atoms())

    def _form(self) -> Any:
        """All that its transform depends on beside the parameters, or None if that is unknown."""
        plain = len(vars(self)) == 1 and self._is_standard()
        return (type(self), len(self.parameters)) if plain else None

    def _shares(self) -> tuple[Any, ...]:
        """The parameters that must sum to 1."""
        return ()

    def _exact_moment(self, k: int, discrete: bool) -> Any:
        """E[X^k], factorial if discrete, where the transform is a poor way to it; or else None."""
        return None

    def _other_stand_ins(self, infinite: bool) -> "Distribution | None":
        """With larger stand-ins for its infinite moments, or its unknown ones, if it has such."""
        return None

    def _limits(self, discrete: bool) -> list[tuple[float, float, bool]]:
        """For each parameter: its least and greatest value, and whether it is whole."""
        unknown = [(-np.inf, np.inf, False)] * len(self.parameters)
        return [each[1:] for each in self._ranges] or unknown

    def _check(self, name: str, discrete: bool, minimum: int = 0) -> None:
        """Raise a ValueError, naming the parameter, unless this is a law of the wanted kind."""
        for value, (part, low, high, whole) in zip(self.parameters, self._ranges, strict=False):
            label = f"{name}: the {part} of {type(self).__name__}"
            check_range(label, value, low, high, whole, "(]" if part == "shape" else "[]")
        if discrete and not self._has_pgf():
            raise ValueError(f"{name} must be a distribution on 0, 1, 2, ..., not {self!r}")
        if minimum and np.any(self._below(minimum)):
            raise ValueError(f"{name} must never be less than {minimum}, and {self!r} can be")
        if not self._ranges:
            total = self.pgf(1.0) if discrete else self.laplace(1e-13)
            if not np.all(abs(total - 1) < (1e-12 if discrete else 1e-3)):
                raise ValueError(f"{name}: the probabilities of {self!r} do not sum to 1")

    def _below(self, minimum: int) -> Any:
        """Whether there is probability below the minimum, seen in how fast the pgf vanishes."""
        small = 2.0**-60
        return self.pgf(0.0) > 0 if minimum == 1 else self.pgf(small) > 2 * small**minimum

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(str, self.parameters))})"


def scale_if_sharp(mean: Any, shape: Any) -> Any:
    """For `_sharp_scale`, where the squared coefficient of variation is 1 / shape.

    The steps in sums of n draws fade as exp(-2 pi^2 n / shape).
    """
    return np.where((shape > 12) & (mean > 0), mean, np.inf)


def check_shares(name: str, what: str, shares: Iterable[Any]) -> None:
    """Raise a ValueError unless these are probabilities that sum to 1."""
    shares = list(shares)
    for value in shares:
        check_range(f"{name}: each of the {what}", value, 0, 1)
    excess = np.ravel(sum(shares) - 1)
    if abs(worst := excess[abs(excess).argmax()]) > 1e-12:
        raise ValueError(f"{name}: the {what} sum to {1 + worst}, not 1")
