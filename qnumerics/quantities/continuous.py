"""Quantities on the non-negative numbers that have a Laplace transform."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qnumerics.bulk.inversion import Inversion
from qnumerics.bulk.pairs import Pairs
from qnumerics.bulk.quantiles import real_quantiles
from qnumerics.methods.crossing import percentile, top_percentile
from qnumerics.points.precise import PrecisePoint
from qnumerics.points.running import FLOAT_TYPES
from qnumerics.precision import mp
from qnumerics.quantities.poles import TimeTail
from qnumerics.quantities.quantity import Quantity, checked_argument, where_accurate
from qnumerics.quantities.singularities import nearest_singularity
from qnumerics.quantities.time_at_point import TimeAtPoint


class Continuous(Quantity):
    """A quantity known by its Laplace transform. It may have atoms, as at 0."""

    _variable = "x"

    def cdf(self, n: Any) -> Any:
        """P(X <= n)."""
        return self._each_value("cdf", self._cdf, n)

    def sf(self, n: Any) -> Any:
        """P(X > n)."""
        return self._each_value("sf", self._sf, n)

    def ppf(self, q: Any) -> Any:
        """The least x at which cdf(x) reaches q, to nine digits."""
        if self._evaluation.digits:
            raise ValueError(f"the ppf of {self._name} is computed in floats; leave out digits")
        return self._each_value("ppf", self._ppf, q)

    def laplace(self, s: Any) -> Any:
        """E[exp(-s X)], for s with a real part that is not negative."""
        checked = checked_argument(s, "s", "fiubc")
        if np.any(checked.real < 0):
            raise ValueError("the real part of s must not be negative")
        exact = self._evaluation.digits and not checked.ndim
        return self._evaluation.number(f"{self._name}_laplace", s if exact else checked[()])

    def tail(self) -> TimeTail:
        """The approximation of the tail by the transform's rightmost singularity."""
        return TimeTail(*self._tails(quiet=False))

    def _tail_at(self, index: int) -> tuple[Any, float]:
        digits = self._evaluation.digits or 15
        (radius, scale, order), doubt = nearest_singularity(
            self._evaluation.point(index), self._name, digits
        )
        with mp.workdps(3 * digits + 60):
            period = 0 if doubt else self._period_at(index, radius - 1)
            return ((1 - radius, scale and scale * radius**order, order), doubt), period

    def _period_at(self, index: int, decay: Any) -> float:
        return 0 if self._is_smooth else self._state_at(index).period(self._transform, decay)

    def _unknown(self, what: str) -> ValueError:
        return ValueError(f"{self._name} is not a count, so it has no {what}; use cdf, sf or ppf")

    def _state(self, point: PrecisePoint) -> TimeAtPoint:
        return TimeAtPoint(point, self._name, self._evaluation.digits)

    def _each_value(
        self, what: str, method: Callable[[TimeAtPoint, Any], Any], argument: Any
    ) -> Any:
        return self._each_point(what, lambda state, xs: [method(state, x) for x in xs], argument)

    def _in_bulk(self, what: str, pairs: Pairs) -> Any:
        result, index = np.full(len(pairs.owners), np.nan), np.arange(len(pairs.owners))
        for precision in FLOAT_TYPES if self._is_smooth else ():
            used, owners = np.unique(pairs.owners[index], return_inverse=True)
            inversion = Inversion(self._block(pairs.points[used], precision))
            result[index] = _inverted(inversion, what, owners, pairs.arguments[index].astype(float))
            if not (index := index[np.isnan(result[index])]).size:
                break
        return result

    def _tails_in_bulk(self, points: Any) -> Any:
        if self._evaluation.inputs.key is None:
            return np.nan
        inversion = Inversion(self._block(points))
        residue, error = inversion.residue()
        good = (error < 1e-10) & (residue > 0)
        # A block's laws are of one form, so its ends show whether its tails swing.
        for place in np.flatnonzero(good)[[0, -1]] if good.any() else ():
            good &= not self._period_at(int(points[place]), float(inversion.decay[place]))
        return np.where(good, np.broadcast_arrays(-inversion.decay, residue, 1), np.nan)

    @property
    def _is_smooth(self) -> bool:
        """A law with atoms can make a staircase too fine for a short series to see."""
        is_fixed = hasattr(self._evaluation.model.formulas[0], f"{self._name}_fixed_times")
        return not is_fixed and all(each._is_smooth() for each in self._evaluation.inputs.laws)

    def _transform(self, formulas: Any, s: Any) -> Any:
        return getattr(formulas, f"{self._name}_laplace")(s)

    def _cdf(self, inverter: TimeAtPoint, x: float) -> Any:
        if (below := inverter.near_start(self._transform, x)) is not None:
            return below
        above = self._sf(inverter, x)
        if above > 0.5 and x >= 0:
            # Where little lies below, 1 - sf would lose its relative accuracy.
            return inverter.invert(lambda f, s: self._transform(f, s) / s, x)
        with mp.workdps(self._evaluation.digits or 15):
            return 1 - above

    def _sf(self, inverter: TimeAtPoint, x: float) -> Any:
        if not 0 <= x < math.inf:
            return mp.mpf(int(x < 0))
        if (below := inverter.near_start(self._transform, x)) is not None and below < 0.9:
            return 1 - below
        if (tail := inverter.on_lattice(self._transform, x)) is not None:
            return tail
        tail = inverter.invert(lambda f, s: (1 - self._transform(f, s)) / s, x, inverter.decay)
        return min(tail, 1)

    def _ppf(self, inverter: TimeAtPoint, q: float) -> float:
        if q == 1:
            if not self._sf(inverter, 0):
                return 0.0
            return top_percentile(is_unbounded=inverter.decay(math.inf) < math.inf)
        return percentile(
            q,
            lambda x: float(self._cdf(inverter, x)),
            lambda x: float(self._sf(inverter, x)),
            lambda: self._scale(inverter),
            inverter.atoms(self._transform),
        )

    def _scale(self, inverter: TimeAtPoint) -> float:
        """About the mean of the values above 0: where the transform has fallen halfway."""
        halfway, s = 1 - self._sf(inverter, 0) / 2, 2.0**-100
        while inverter.precisely(self._transform, s, digits=17).real > halfway and s < 1e30:
            s *= 16
        return 1 / s


def _inverted(inversion: Inversion, what: str, owners: Any, x: Any) -> Any:
    if what == "ppf":
        return real_quantiles(
            inversion.at, owners, np.where(x < 1, x, np.nan), inversion.decay.astype(float)
        )
    value, error = inversion.at(owners, np.where(x < np.inf, x, -1))
    outside = (x < 0) | (x == np.inf)
    value, error = np.where(outside, x < 0, value), np.where(outside, 0, error)
    return where_accurate(*((1 - value, error + 2e-16) if what == "cdf" else (value, error)))
