"""Results that are found one point at a time: by inverting a transform, or by simulation."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from qnumerics.points.evaluation import Evaluation
from qnumerics.points.precise import NoValue, to_mpmath
from qnumerics.precision import exclusive, for_caller, mp
from qnumerics.quantities.inverter import Inverter
from qnumerics.sampling.estimates import Estimate, warn_unless_settled
from qnumerics.sampling.events import SizedQueue, run_sized_queue, sized_shares

_SIMULATED_RUNS, _SIMULATED_CUSTOMERS, _SIMULATED_CONFIDENCE = 16, 250_000, 0.95


class Estimates(np.ndarray):
    """An array in which some values are simulated. Their intervals run from `low` to `high`.

    Where there is a formula, both ends are the value. A slice or a sum is a plain array.
    """

    low: np.ndarray
    high: np.ndarray

    def __new__(cls, values: Any, low: Any, high: Any) -> "Estimates":
        array = np.asarray(values).view(cls)
        array.low, array.high = low, high
        return array

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        ends = [getattr(self, end, None) for end in ("low", "high")]
        return type(self), (np.asarray(self), *ends)

    def __repr__(self) -> str:
        return f"{np.asarray(self)!r} (simulated: see .low and .high)"


def pointwise(evaluation: Evaluation, name: str) -> Any:
    """A result at each stable point."""
    values = np.full(evaluation.shape or (), np.nan, object)
    for index in np.flatnonzero(evaluation.stable).tolist():
        try:
            values.flat[index] = _at_one_point(evaluation, name, index)
        except NoValue as error:
            if evaluation.shape is None:
                raise NoValue(f"at this point, {name} {error}") from None
            warnings.warn(f"NaN at a point where {name} {error}", RuntimeWarning, stacklevel=4)
    if evaluation.shape is None or evaluation.digits:
        return values[()]
    if not any(isinstance(each, Estimate) for each in values.flat):
        return values.astype(float)
    ends = ([getattr(each, end, each) for each in values.flat] for end in ("low", "high"))
    return Estimates(values.astype(float), *(np.reshape(each, values.shape) for each in ends))


@exclusive
def _at_one_point(evaluation: Evaluation, name: str, index: int) -> Any:
    point, digits = evaluation.point(index), evaluation.digits
    with mp.workdps((digits or 10) + 10):
        numbers = [to_mpmath(each) if digits else float(each) for each in point.numbers]
        one = mp.mpf(1) if digits else 1.0
        formulas = point.model.formulas[0](*point.inputs.bind(numbers, one))
        formulas._inverter, formulas._digits = Inverter(point, digits), digits
        # One simulation serves every result at its point.
        formulas._shares = vars(evaluation).setdefault("_shares", {}).setdefault(index, {})
        try:
            value = getattr(formulas, name)
        except ZeroDivisionError:
            raise NoValue("is 0/0") from None
    if isinstance(value, Estimate):
        return value
    with mp.workdps(digits or 15):
        # Further digits are noise, which could take a probability past 1.
        return for_caller(+mp.mpmathify(value)) if digits else float(f"{float(value):.10g}")


def inverse_laplace(
    formulas: Any, transform: Callable[[Any], Any], divisors: Callable[[Any], Any], t: Any
) -> Any:
    """The function whose Laplace transform is this method of the formulas, at t."""
    inverter, name = formulas._inverter, divisors.__name__.removesuffix("_divisors")
    return inverter.invert(
        lambda each, s: getattr(each, transform.__name__)(s), t, lambda _: inverter.cleared(name)
    )


def formula_or_simulation(name: str, formula: Any, defect: Any, queue: SizedQueue) -> Any:
    """The formula where the defect is 0 for all s and q, and otherwise a simulated `Estimate`."""
    formulas, scales = formula.__self__, 1000.0 ** np.arange(-4, 5)

    def defect_of(each: Any, s: Any, q: Any) -> Any:
        # The 1 spares the work of showing that a zero is very small.
        return 1 + getattr(each, defect.__name__)(s, q)

    defects = (
        formulas._inverter.precisely(defect_of, s, q, digits=15) for s in scales for q in scales
    )
    if all(abs(each - 1) < 1e-13 for each in defects):
        return formula()
    if formulas._digits:
        raise NoValue("has no formula and is simulated, so leave out digits")
    if not formulas._shares:
        formulas._shares.update(_simulated_shares(queue))
    return formulas._shares[name]


def _simulated_shares(queue: SizedQueue) -> dict[str, Estimate]:
    seeds, customers = np.random.SeedSequence(0).spawn(_SIMULATED_RUNS), _SIMULATED_CUSTOMERS
    try:
        runs = [run_sized_queue(queue, seed, customers, customers // 10) for seed in seeds]
    except TypeError as error:
        raise NoValue(f"has no formula, and {error}") from None
    warn_unless_settled([run.drift for run in runs])
    return sized_shares(runs, _SIMULATED_CONFIDENCE)
