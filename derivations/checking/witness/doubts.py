"""Why an expression may have no value for the second judge, and how far a value can be trusted."""

from random import Random
from typing import Any

import numpy as np

# An mpmath number, real or complex.
Number = Any


class Abstains(Exception):
    """The second judge cannot evaluate this. The message says why."""


class Undefined(ArithmeticError):
    """The expression has no meaning at this instance, as the factorial of -1 has none."""


class NoSteadyState(Exception):
    """The expression asks about the steady state of an unstable queue."""


class Jitter:
    """Moves each inexact number at random, by about its error; with seed 0, by nothing.

    How far the result then moves is its error bar. Unlike intervals, this lets errors cancel where
    they really do, as in a difference quotient.
    """

    def __init__(self, seed: int) -> None:
        self.seed, self._chooser = seed, Random(seed)

    def __call__(self, value: Number, error: Number) -> Number:
        if not self.seed:
            return value
        return value + error * self._chooser.uniform(0.5, 1.5) * self._chooser.choice([-1, 1])

    def each(self, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return np.array([self(x, error) for x, error in zip(values, errors, strict=True)])
