"""Simple, stable and unremarkable parameter points, the same on every run."""

import math
import random
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import sympy as sp

from derivations.stating.general import General
from derivations.stating.parameters import LawParameter, Parameter, Parameters
from qnumerics.laws.composite import Mixture
from qnumerics.laws.distribution import Distribution
from qnumerics.laws.named import (
    Constant,
    Erlang,
    Exponential,
    Geometric,
    Poisson,
    ShiftedGeometric,
    Table,
)

Values = dict[str, Any]

_TRIES = 600
_SCALES = [sp.Rational(n, 20) for n in (10, 6, 4, 2, 1, 16, 20, 30, 40, 60, 100, 200)]


def search(parameters: Parameters, load_at: Callable[[Values], float | None]) -> Iterator[Values]:
    """Points at which `load_at` is moderate or, failing that, below 1. None marks a bad point."""
    chooser, found = random.Random(0), 0
    sizes = [name for name, x in parameters.items() if getattr(x, "kind", None) == "integer"]
    for low, high in ((0.2, 0.85), (0.0, 0.99), (0.0, 0.9999)):
        for attempt in range(_TRIES):
            # Smaller probabilities, as tries fail, meet conditions such as p + q <= 1.
            point = _candidate(parameters, chooser, found, shrink=1 + attempt // 25 % 6)
            # And larger sizes meet those such as K >= 64.
            for name in sizes if attempt > _TRIES // 3 else ():
                point[name] += 2 ** (attempt % 14)
            load = load_at(point)
            if load is not None and (load == 0 or low <= load <= high):
                found += 1
                yield point


def _candidate(parameters: Parameters, chooser: random.Random, kind: int, shrink: int) -> Values:
    for _ in range(20):
        point = {
            name: some_law(each.law, chooser, kind)
            if isinstance(each, LawParameter)
            else _number(each, chooser, shrink)
            for name, each in parameters.items()
        }
        numbers = [value for value in point.values() if not isinstance(value, Distribution)]
        if all(a != b and a + b != 1 for a, b in combinations(numbers, 2)):
            break
    return point


def _number(parameter: Parameter, chooser: random.Random, shrink: int) -> Any:
    if parameter.kind == "integer":
        return sp.Integer(int(parameter.low) + chooser.randint(3, 6) * shrink)
    if math.isinf(parameter.high):
        start = sp.Rational(str(parameter.low)) if math.isfinite(parameter.low) else 0
        size = chooser.choice([*range(2, 10), *_SCALES[:3]]) * sp.S.One
        return start + (size / shrink**2 if shrink > 1 and chooser.random() < 0.5 else size)
    high = sp.Rational(str(parameter.high))
    low = sp.Rational(str(parameter.low)) if math.isfinite(parameter.low) else high - 1
    share = sp.Rational(chooser.choice([2, 4, 5, 6, 8, 12, 14, 15, 16, 18]), 20 * shrink)
    return low + (high - low) * share


def some_law(general: General, chooser: random.Random, kind: int, shrink: int = 1) -> Distribution:
    """A named law that can stand for a general one. Its family follows from `kind`."""
    mean = chooser.choice(_SCALES) / shrink
    if not general.discrete:
        return Erlang(kind % 3 + 1, mean) if kind % 3 else Exponential(mean)
    shape = [sp.Rational(n, 10) for n in (5, 2, 1, 2)]
    if general.minimum > 1 or (general.minimum == 1 and kind % 2):
        return Table([0] * general.minimum + shape)
    if general.minimum == 1:
        return ShiftedGeometric(sp.ceiling(mean) + 1)
    if kind % 3 == 2 and mean < 1:
        return Table([1 - mean, *(mean * share for share in shape)])
    return Geometric(mean) if kind % 3 else Poisson(mean)


def extreme_law(
    general: General, chooser: random.Random, kind: int, shrink: int = 1
) -> Distribution:
    """For an even `kind`, a law far more variable than the exponential. Else the least variable."""
    mean, least, rare = chooser.choice(_SCALES) / shrink, general.minimum, sp.Rational(1, 10)
    if not general.discrete:
        if kind % 2:
            return Constant(mean)
        # The squared coefficient of variation is 9.
        return Mixture([1 - rare, rare], [Exponential(mean / 3), Exponential(7 * mean)])
    share = min(mean, 1 - rare)
    if kind % 2:
        return Table([*[0] * least, 1 - share, share])
    return Table([*[0] * least, 1 - share / 4, share / 8, *[0] * 5, share / 8])
