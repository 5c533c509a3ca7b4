"""Random quantities, which behave like SciPy's frozen distributions."""

import math
import warnings
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from qnumerics.bulk.block import Block
from qnumerics.bulk.pairs import Pairs, stable_pairs
from qnumerics.points.evaluation import Evaluation
from qnumerics.points.precise import NoValue
from qnumerics.precision import exclusive, for_caller, mp

_Prepared = TypeVar("_Prepared")
_FEW_POINTS, _MOST_PREPARED = 4, 100


class Quantity:
    """A quantity of which only the mean is known. The others extend this."""

    # The name of the methods' argument, and the size of a block of points.
    _variable, _points_at_once = "n", 4096

    def __init__(self, evaluation: Evaluation, name: str) -> None:
        self._evaluation, self._name = evaluation, name
        self._states: dict[int, Any] = {}
        self._prepared: dict[Hashable, Any] = {}

    def mean(self) -> Any:
        """The mean."""
        return self._formula("mean", 1)

    def var(self) -> Any:
        """The variance."""
        return self._formula("variance", 2)

    def std(self) -> Any:
        """The standard deviation."""
        variance, digits = self.var(), self._evaluation.digits
        if not digits:
            return variance**0.5
        return self._combined(lambda x: x ** mp.mpf(0.5), variance)

    def moment(self, k: int) -> Any:
        """E[X^k]."""
        if not (np.ndim(k) == 0 and 0 <= k <= 50 and k == int(k)):
            raise ValueError(f"the order of a moment must be a whole number up to 50, not {k!r}")
        if k < 2:
            return self.mean() if k else self.mean() * 0 + 1
        if k == 2 and not self._evaluation.digits:
            return self.var() + self.mean() ** 2
        return self._formula("moment", int(k))

    def pmf(self, n: Any) -> Any:
        """P(X = n)."""
        raise self._unknown("pmf")

    def cdf(self, n: Any) -> Any:
        """P(X <= n)."""
        raise self._unknown("cdf")

    def sf(self, n: Any) -> Any:
        """P(X > n)."""
        raise self._unknown("sf")

    def ppf(self, q: Any) -> Any:
        """The least n at which cdf(n) reaches q."""
        raise self._unknown("ppf")

    def pgf(self, z: Any) -> Any:
        """E[z^X]."""
        raise self._unknown("pgf")

    def tail(self) -> Any:
        """The geometric approximation of the tail."""
        raise self._unknown("tail")

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_states": {}, "_prepared": {}}

    def __repr__(self) -> str:
        return f"<{self._name}>"

    def _unknown(self, what: str) -> ValueError:
        return ValueError(f"only the mean of {self._name} is known, so it has no {what}")

    def _formula(self, what: str, order: int) -> Any:
        evaluation, name = self._evaluation, self._name
        formulas = evaluation.model.formulas[0]
        if what != "moment" and hasattr(formulas, f"{name}_{what}"):
            return evaluation.number(f"{name}_{what}")
        if not any(hasattr(formulas, f"{name}_{each}") for each in ("pgf", "laplace")):
            raise self._unknown(what)
        moment = evaluation.number(f"{name}_moment", order)
        if what != "variance":
            return moment
        mean = self.mean()
        # An infinite mean makes the variance infinite too.
        mean = (
            np.where(mean == np.inf, 0, mean) if np.ndim(mean) else (mean, 0)[bool(mean == np.inf)]
        )
        return self._combined(lambda second, mean: second - mean**2, moment, mean)

    @exclusive
    def _combined(self, function: Callable[..., Any], *results: Any) -> Any:
        """Arithmetic on results, at their own precision."""
        if not self._evaluation.digits:
            return function(*results)
        with mp.workdps(self._evaluation.digits):
            return for_caller(function(*map(np.frompyfunc(mp.mpmathify, 1, 1), results)))

    def _each_point(self, what: str, method: Callable[[Any, Any], Any], argument: Any) -> Any:
        """At each stable point: in bulk, or if that leaves a doubt `method(state, arguments)`."""
        evaluation = self._evaluation
        argument = checked_argument(argument, "q" if what == "ppf" else self._variable)
        shape = evaluation.broadcast(argument)
        result = np.full(math.prod(shape or ()), np.nan, object if evaluation.digits else float)
        for pairs in stable_pairs(evaluation, argument, self._points_at_once):
            if not evaluation.digits:
                with np.errstate(all="ignore"):
                    result[pairs.places] = self._in_bulk(what, pairs)
            left = np.flatnonzero(result[pairs.places] != result[pairs.places])
            for group in np.split(left, np.flatnonzero(np.diff(pairs.owners[left])) + 1):
                if group.size:
                    point = int(pairs.points[pairs.owners[group[0]]])
                    result[pairs.places[group]] = self._at_point(
                        method, point, pairs.arguments[group]
                    )
        result = for_caller(result)
        return result.item() if shape is None else result.reshape(shape)

    def _in_bulk(self, what: str, pairs: Pairs) -> Any:
        """The values in floats, with NaN wherever they may not be accurate enough."""
        return np.nan

    def _tails_in_bulk(self, points: Any) -> Any:
        """The same for the pole, the coefficient and the order."""
        return np.nan

    def _block(self, points: Any, precision: Any = np.float64) -> Block:
        evaluation = self._evaluation

        def block() -> Block:
            general, columns = evaluation.model.formulas[0], evaluation.columns(points)
            return Block(general, self._name, evaluation.inputs, columns, len(points), precision)

        return self._kept(precision, points, block)

    def _kept(self, what: Hashable, points: Any, prepare: Callable[[], _Prepared]) -> _Prepared:
        """At a few points, the next question reuses the search for a singularity and the series."""
        if len(points) > _FEW_POINTS or len(self._prepared) > _MOST_PREPARED:
            return prepare()
        if (key := (what, *points.tolist())) not in self._prepared:
            self._prepared[key] = prepare()
        return self._prepared[key]

    @exclusive
    def _at_point(self, method: Callable[[Any, Any], Any], index: int, arguments: Any) -> Any:
        try:
            return method(self._state_at(index), arguments)
        except NoValue as error:
            raise NoValue(f"the distribution of {self._name} {error}") from None

    @exclusive
    def _tails(self, *, quiet: bool) -> Any:
        """The pole, the coefficient and the order at each point."""
        evaluation = self._evaluation
        kind = object if evaluation.digits else float
        parts = np.full((3, *(evaluation.shape or ())), np.nan, kind)
        flat = parts.reshape(3, -1)
        # One point alone is worth the last digits.
        bulk = evaluation.shape and not evaluation.digits
        for pairs in stable_pairs(evaluation, np.zeros(()), self._points_at_once) if bulk else ():
            with np.errstate(all="ignore"):
                flat[:, pairs.points] = self._tails_in_bulk(pairs.points)
        for index in np.flatnonzero(np.ravel(evaluation.stable) & (flat[1] != flat[1])).tolist():
            flat[:, index] = np.nan
            (tail, doubt), period = self._tail_at(index)
            if quiet or self._can_tell(doubt, period):
                with mp.workdps(evaluation.digits or 20):
                    flat[:, index] = [+each for each in tail]
        parts = for_caller(parts)
        return parts if evaluation.shape else parts.tolist()

    def _tail_at(self, index: int) -> tuple[Any, float]:
        """The nearest singularity, and the period with which the tail swings, or 0."""
        raise self._unknown("tail")

    def _can_tell(self, doubt: str, period: float) -> bool:
        if doubt:
            message = f"the tail of {self._name} cannot be told: {doubt}. Use sf"
            if self._evaluation.shape is None:
                raise NoValue(message)
            warnings.warn(f"NaN at a point where {message}", RuntimeWarning, stacklevel=5)
        elif period:
            message = (
                f"the tail of {self._name} swings with period {period:g}, which tail() cannot "
                "tell: its coefficient is the average over a period. Use sf"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=5)
        return not doubt

    def _state_at(self, index: int) -> Any:
        if index not in self._states:
            self._states = dict([*self._states.items()][1 - _FEW_POINTS :])
            self._states[index] = self._new_state(index)
        return self._states[index]

    def _new_state(self, index: int) -> Any:
        return self._state(self._evaluation.point(index))

    def _state(self, point: Any) -> Any:
        return point


def where_accurate(value: Any, error: Any) -> Any:
    """A probability, or NaN if its error may pass half of what is promised."""
    good = (error <= 5e-9 * value) | (abs(value) + error < 1e-40)
    return np.where(good, np.clip(value, 0, 1), np.nan)


def checked_argument(value: Any, name: str, kinds: str = "fiub") -> Any:
    """A method's argument as an array, with NaN and non-numbers refused."""
    array = np.asarray(value)
    if array.dtype.kind == "O":
        array = array.astype(float)
    if array.dtype.kind not in kinds or np.isnan(array).any():
        raise ValueError(f"{name} must be a number or an array of them, not {value!r}")
    if name == "q" and ((array < 0) | (array > 1)).any():
        raise ValueError("q must lie in [0, 1]")
    return array.astype(complex if array.dtype.kind == "c" else float)
