"""Finding a formula at each of a batch of points, each in the least precision that is enough.

All points run in floats with an error bound. The doubtful ones go on to the formulas for their
degenerate case if there is one, to wider numbers, to a limit, and last to mpmath.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from codegen.runtime.inputs import Inputs, Specification
from codegen.runtime.limits import extrapolated
from codegen.runtime.running import FLOAT_TYPES, run_formula
from codegen.runtime.wide import Wide, narrowed

# Blocks stay in the processor's cache.
_BLOCK = 8192
_LIMIT_STEPS = (2.0**-16,)


class Tiers:
    """One formula at a batch of points. `pending` holds the places that are still in doubt."""

    def __init__(
        self,
        model: Specification,
        inputs: Inputs,
        name: str,
        columns: Sequence[Any],
        result: Any,
        tolerance: float,
    ) -> None:
        self._model, self._inputs, self._name, self._columns = model, inputs, name, columns
        self._result, self._tolerance = result, tolerance
        self.pending: Any = None
        # The places that have no unique value.
        self.ambiguous: list[int] = []

    def in_floats(self) -> None:
        """Fill in the result where floats or extended floats are enough."""
        for precision in FLOAT_TYPES:
            self._each_case(precision)

    def in_wide_numbers(self) -> None:
        """Fill in more. One point alone is as quick in mpmath."""
        self._each_case(Wide)
        for step in _LIMIT_STEPS if self._tolerance > 1e-13 else ():
            self.pending = self._attempt(partial(self._limit, step), self.pending, _BLOCK // 8)

    def _each_case(self, precision: Any) -> None:
        general, *cases = self._model.formulas
        self.pending = self._attempt(partial(self._run, general, precision), self.pending)
        for case in cases:
            if self.pending.size and hasattr(case, self._name):
                columns = take_points(self._columns, self.pending)[: len(self._inputs.flat)]
                distance, error = run_formula(case, "distance", self._inputs, columns, np.float64)
                on_edge = np.broadcast_to(abs(distance) <= 2 * error, self.pending.shape)
                if on_edge.any():
                    left = self._attempt(partial(self._run, case, precision), self.pending[on_edge])
                    self.pending = np.concatenate([self.pending[~on_edge], left])

    def _run(self, formulas: Any, precision: Any, block: Any) -> tuple[Any, Any]:
        columns = take_points(self._columns, block)
        value, error = run_formula(formulas, self._name, self._inputs, columns, precision)
        return narrowed(value), error

    def _limit(self, step: float, block: Any) -> tuple[Any, Any]:
        columns = take_points(self._columns, block)
        limit = extrapolated(self._model, self._name, self._inputs, columns, block.size, step)
        self.ambiguous += block[limit.ambiguous].tolist()
        settled = limit.ambiguous
        return np.where(settled, 1, limit.value), np.where(settled, 0, limit.error)

    def _attempt(self, method: Callable[[Any], Any], index: Any, size: int = _BLOCK) -> Any:
        """Fill in the result at the index, or everywhere, and give the places still in doubt."""
        result, doubtful = self._result, [np.empty(0, int)]
        for start in range(0, len(result if index is None else index), size):
            block = slice(start, start + size) if index is None else index[start : start + size]
            value, error = method(block)
            with np.errstate(all="ignore"):
                # Adding 0 turns -0.0 into 0.0.
                result[block] = (value if result.dtype == complex else np.real(value)) + 0.0
                good = error - self._tolerance * abs(value) <= 0
                good &= np.isfinite(value)
            if not np.all(good):
                places = (
                    np.arange(start, min(start + size, len(result))) if index is None else block
                )
                doubtful.append(places[~np.broadcast_to(good, np.shape(places))])
        return np.concatenate(doubtful)


def take_points(columns: Sequence[Any], index: Any) -> list[Any]:
    """Some points of each column. Scalars stay scalars."""
    return [each[index] if isinstance(each, np.ndarray) and each.ndim else each for each in columns]
