"""A model's parameters: checking the values given, and handing them to the formulas."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qnumerics.laws.adopting import adopted
from qnumerics.laws.convergence import within_convergence
from qnumerics.laws.distribution import check_range
from qnumerics.numbers.bounded import Bounded
from qnumerics.numbers.taylor import Law, expand_at

# A larger array is not copied, to save memory; a change to it is detected instead.
_COPY_LIMIT = 2**18


class Input(NamedTuple):
    """A parameter. Its kind is "number", "integer", "pgf" or "laplace"."""

    name: str
    kind: str
    low: float = 0
    high: float = math.inf
    ends: str = "[]"

    @property
    def minimum(self) -> int | None:
        """The least value of a law on the integers, and None for a time."""
        return int(self.low) if self.kind == "pgf" else None


class Specification(NamedTuple):
    """Everything about one model that the helpers need."""

    inputs: tuple[Input, ...]
    # The general formulas, then those for degenerate values at which they are 0/0.
    formulas: tuple[Any, ...]
    stability: str | None
    # A formula, what it must be ("at least 0", "positive" or "whole"), and that in words.
    constraints: tuple[tuple[str, str, str], ...]
    # Two ordinary points, towards which a degenerate one is moved by a hair.
    ordinary: tuple[tuple[float, ...], ...]


class Inputs:
    """Checked values, as one flat list of floats and arrays."""

    def __init__(self, inputs: Sequence[Input], values: Sequence[Any]) -> None:
        self.inputs, self.values = inputs, values
        self.flat: list[Any] = []
        self.given: list[Any] = []
        self.laws: list[Any] = []
        self.shape: tuple[int, ...] | None = None
        # What a recorded formula depends on, or None if a law has state that a tape cannot see.
        self.key: Any = ()
        self._sums: list[tuple[str, Any, float]] = []
        for (name, kind, low, high, ends), value in zip(inputs, values, strict=True):
            if kind in ("pgf", "laplace"):
                self._add_law(name, kind == "pgf", int(low), value)
                continue
            number = self._add(name, value)
            if not (kind == "number" and type(number) is float and low < number < high):
                check_range(name, number, low, high, kind == "integer", ends)

    def check_unchanged(self) -> None:
        for name, array, total in self._sums:
            if array.sum() != total:
                raise ValueError(f"{name} was changed in place after solve(); call solve() again")

    def with_other_stand_ins(self, infinite: bool) -> list[Any] | None:
        """The values, with larger stand-ins for missing moments; None if no law has such."""
        others = [law._other_stand_ins(infinite) for law in self.laws]
        if all(each is None for each in others):
            return None
        laws = (old if new is None else new for old, new in zip(self.laws, others, strict=True))
        pairs = zip(self.inputs, self.values, strict=True)
        return [next(laws) if each.kind in ("pgf", "laplace") else x for each, x in pairs]

    def bind(
        self, numbers: Sequence[Any], one: Any, adjust: Callable[..., Any] | None = None
    ) -> list[Any]:
        """The formulas' arguments, from the flat values. `one` says what kind of number to use."""

        def wrap(value: Any, low: float, high: float, whole: bool) -> Any:
            if not isinstance(one, Bounded):
                return value
            number = Bounded(one.kind, value, sign=int(low >= 0))
            number.at_most_one, number.integer = high <= 1, whole
            return number

        remaining, laws, arguments = iter(numbers), iter(self.laws), [one]
        for each in self.inputs:
            if each.kind not in ("pgf", "laplace"):
                arguments.append(wrap(next(remaining), each.low, each.high, each.kind == "integer"))
                continue
            law, discrete = next(laws), each.kind == "pgf"
            parts = [wrap(next(remaining), *limits) for limits in law._limits(discrete)]
            law = law._with(parts)
            transform = _transform(law, discrete, one)
            arguments.append(Law(adjust(each, law, transform) if adjust else transform, one, law))
        return arguments

    def _add(self, name: str, value: Any) -> Any:
        self.given.append(value)
        number = value if type(value) is float else self._as_floats(name, value)
        self.flat.append(number)
        return number

    def _as_floats(self, name: str, value: Any) -> Any:
        if type(value) is int:
            return float(value)
        try:
            array = np.asarray(value)
            if array.dtype.kind not in "fiubO" or value is None or np.ma.is_masked(value):
                raise TypeError
            array = array.astype(float, copy=array.size <= _COPY_LIMIT)
        except (TypeError, ValueError):
            raise ValueError(
                f"{name} must be a number or an array of them, not {value!r}"
            ) from None
        if not array.ndim:
            return float(array)
        try:
            self.shape = np.broadcast_shapes(self.shape or (), array.shape)
        except ValueError:
            raise ValueError(
                f"{name} has shape {array.shape}, which does not broadcast with the shape "
                f"{self.shape} of the parameters before it"
            ) from None
        if array.size > _COPY_LIMIT:
            self._sums.append((name, array, array.sum()))
        return array

    def _add_law(self, name: str, discrete: bool, minimum: int, law: Any) -> None:
        law = adopted(name, law, discrete)
        law = law._with([self._add(name, value) for value in law.parameters])
        law._check(name, discrete, minimum)
        self.laws.append(law)
        if self.key is not None:
            self.key = (*self.key, form) if (form := law._form()) else None
        if self.key is None and not law._is_standard():
            _check_own_law(name, law, discrete, self.shape)


def converging_only(parameter: Input, law: Any, transform: Any) -> Any:
    """For `Inputs.bind`: each law's transform is NaN where it does not converge."""
    return within_convergence(law, transform, discrete=parameter.kind == "pgf")


def respelled(names: Sequence[str], values: list[Any], spelled: dict[str, Any]) -> list[Any]:
    """Let a parameter whose name Python does not take, such as lambda, come by that name too."""
    if unknown := [name for name in spelled if name not in names]:
        raise TypeError(f"solve() got an unexpected keyword argument {unknown[0]!r}")
    return [spelled.get(name, value) for name, value in zip(names, values, strict=True)]


def _transform(law: Any, discrete: bool, one: Any) -> Callable[[Any], Any]:
    transform = law.pgf if discrete else law.laplace
    if law._is_standard() and not law._rounded_total:
        return transform
    # High precision would notice that 0.1, 0.2 and 0.7 do not sum to exactly 1.
    total = expand_at(transform, one * int(discrete), 2)[0]
    return lambda x: transform(x) / total


def _check_own_law(name: str, law: Any, discrete: bool, shape: Any) -> None:
    try:
        value = expand_at(_transform(law, discrete, 1.0), 0.5, 2)[0]
    except (TypeError, AttributeError):
        raise ValueError(
            f"{name}: write the transform with arithmetic, numpy.exp, numpy.log and numpy.sqrt "
            "alone, so that it can be differentiated"
        ) from None
    if np.shape(value) and shape is None:
        raise ValueError(f"{name}: a distribution of your own must keep arrays in `parameters`")
