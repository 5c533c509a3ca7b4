"""The arrivals of two classes at one point, as tables of probabilities."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from derivations.errors import InputError
from derivations.simulating.point import Point
from derivations.stating.classes import MARKS, Classes
from derivations.stating.general import LawFunction
from derivations.stating.parameters import symbol_values

_LARGEST_TABLE, _NOISE = 512, 3e-16


class Pairs:
    """A table has a row for each number of the first class, and a column for each of the second."""

    def __init__(self, point: Point) -> None:
        self._point = point
        # The largest share of a table that was too small to tell from rounding.
        self.dropped = 0.0
        self.gap, self._tables = cache(self._gap), cache(self._table)
        self._rates = cache(lambda gap: float(self.gap(gap)(0.0, 0.0)))

    def chances(self, law: Classes) -> np.ndarray:
        return self._tables(law.gap, law.continuous, self._time(law), "first" * law.first)

    def times(self, law: Classes) -> np.ndarray:
        """The mean time within a draw for which so many have come."""
        if law.first:
            return np.array([[1 / self.rate(law)]])
        return self._tables(law.gap, law.continuous, self._time(law), "times")

    def rate(self, law: Classes) -> float:
        """That of batches which are not empty, or the chance of one in a slot."""
        return self._rates(law.gap)

    def _time(self, law: Classes) -> Any:
        return None if law.time is None else self._point.law(law.time)

    def _gap(self, gap: Any) -> Callable[[Any, Any], Any]:
        plain = gap.xreplace(symbol_values(self._point.values)).replace(
            lambda node: isinstance(node, LawFunction),
            lambda node: sp.sympify(self._point.law(node.law).pgf(node.args[0])),
        )
        return sp.lambdify(MARKS, plain, "numpy")

    def _table(self, gap: Any, continuous: bool, time: Any, kind: str) -> np.ndarray:
        def transform(u: Any, v: Any) -> Any:
            rate = self.gap(gap)(u, v) + 0 * u * v
            if time is None:
                return 1 - rate / (self._rates(gap) if kind == "first" else 1)
            value = time.laplace(rate) if continuous else time.pgf(1 - rate)
            return (1 - value) / rate if kind == "times" else value

        if kind == "first" and not self._rates(gap):
            raise InputError("nobody ever arrives, so there are no departures to follow")
        size = 16
        while (size := 2 * size) <= _LARGEST_TABLE:
            turns = np.exp(2j * np.pi * (np.arange(size) + 0.5) / size)
            undo = turns[0] ** -np.arange(size) / size
            table = (np.fft.fft2(transform(turns[:, None], turns)) * np.outer(undo, undo)).real
            is_faint = abs(table) < _NOISE * 4 * abs(table).sum()
            dropped, table[is_faint] = abs(table[is_faint].sum() / table.sum()), 0
            if table.min() < 0:
                continue
            rows, columns = (1 + each.max() for each in table.nonzero())
            if max(rows, columns) < size * 3 // 4:
                self.dropped = max(self.dropped, float(dropped))
                return table[:rows, :columns]
        raise InputError("the arrivals of two classes are no distribution, or have too long a tail")
