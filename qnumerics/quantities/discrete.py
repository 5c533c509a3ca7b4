"""Quantities on 0, 1, 2, ... that have a pgf."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from qnumerics.bulk.circle import Circle, InnerCircle
from qnumerics.bulk.geometric import GeometricTerms
from qnumerics.bulk.pairs import Pairs
from qnumerics.bulk.quantiles import bisected_quantiles, whole_quantiles
from qnumerics.points.precise import PrecisePoint
from qnumerics.points.running import FLOAT_TYPES
from qnumerics.precision import lazy, mp
from qnumerics.quantities.coefficients import Coefficients
from qnumerics.quantities.poles import Tail
from qnumerics.quantities.quantity import Quantity, checked_argument, where_accurate
from qnumerics.quantities.singularities import Singularity, nearest_singularity, period_of

_HIGHEST_DEGREE = 2000


class Probabilities:
    """The distribution of one quantity at one point, from its pgf."""

    def __init__(self, point: PrecisePoint, name: str, digits: int | None) -> None:
        self._point, self._name, self._digits = point, name, digits
        self.largest = getattr(point.model.formulas[0], f"{name}_largest", np.inf)
        # This raises if the steady state depends on the start.
        point.value(lambda f: self._pgf(f, f.one * 37 / 101), 12)

    @lazy
    def singularity(self) -> Singularity:
        return nearest_singularity(self._point, self._name, self._digits or 15)

    @lazy
    def period(self) -> int:
        return period_of(self._point, self._name, self.singularity.tail)

    @lazy
    def top(self) -> float:
        """The largest value. At some points, as with a sure service, the pgf is a polynomial."""
        if self.singularity.tail.pole < math.inf:
            return self.largest
        before = mp.one
        # A faster rise ends the search early, while its values are still in range.
        for decades in range(2, 32, 2):
            value = self._point.values(partial(self._far_out, decades), 12, 300)[0].real
            degree, before = float(mp.log10(abs(value / before))) / 2, value
            if not abs(degree) < min(self.largest + 1, _HIGHEST_DEGREE):
                return self.largest
        return round(degree) if abs(degree - round(degree)) < 1e-6 else self.largest

    def pmf(self, n: Any) -> Any:
        return self._pmf(n)

    def sf(self, n: Any) -> Any:
        return self._sf(n)

    def cdf(self, n: Any) -> Any:
        above = self.sf(n)
        with mp.workdps(self._digits or 15):
            result = 1 - above
            # Where little lies below, 1 - sf would lose its relative accuracy.
            if (early := np.array(above > 0.5, bool) & (n < 2**23)).any():
                places = n[early].astype(int)
                result[early] = np.cumsum(self.pmf(np.arange(places.max() + 1.0)))[places]
        return result

    @lazy
    def _pmf(self) -> Coefficients:
        return Coefficients(self._point, self._pgf, self.singularity.tail.pole, self._digits)

    @lazy
    def _sf(self) -> Coefficients:
        def excess(formulas: Any, z: Any) -> Any:
            return (1 - self._pgf(formulas, z)) / (1 - z)

        return Coefficients(self._point, excess, self.singularity.tail.pole, self._digits)

    def _far_out(self, decades: int, formulas: Any) -> list[Any]:
        return [self._pgf(formulas, (formulas.one * 10) ** decades)]

    def _pgf(self, formulas: Any, z: Any) -> Any:
        return getattr(formulas, f"{self._name}_pgf")(z)


class Discrete(Quantity):
    """A quantity on 0, 1, 2, ..."""

    def pmf(self, n: Any) -> Any:
        """P(X = n)."""

        def method(state: Any, n: Any) -> Any:
            possible = (n >= 0) & (n <= state.largest) & (n == np.floor(n)) & (n < np.inf)
            return self._where(possible, state.pmf, n, 0)

        return self._ask("pmf", method, n)

    def cdf(self, n: Any) -> Any:
        """P(X <= n)."""
        return self._ask("cdf", self._cdf, n)

    def sf(self, n: Any) -> Any:
        """P(X > n)."""

        def method(state: Any, n: Any) -> Any:
            return self._where((n >= 0) & (n < state.largest), state.sf, np.floor(n), n < 0)

        return self._ask("sf", method, n)

    def ppf(self, q: Any) -> Any:
        """The least n at which cdf(n) reaches q. As in SciPy, it is a float, and -1 at q = 0."""

        def method(state: Any, q: Any) -> Any:
            def reached(n: Any) -> Any:
                # A q from cdf(n) may come by another method, whose last digits differ.
                below = self._cdf(state, n)
                slack = 0 if self._evaluation.digits else 1e-11 * np.minimum(below, 1 - below)
                return below + slack

            return bisected_quantiles(reached, q, state.top if np.any(q == 1) else state.largest)

        return self._ask("ppf", method, q)

    def pgf(self, z: Any) -> Any:
        """E[z^X], for real or complex z inside the radius of convergence."""
        checked = checked_argument(z, "z", "fiubc")
        if np.any(abs(checked) > 1 + 1e-15) and np.any(abs(checked) >= self._tails(quiet=True)[0]):
            raise ValueError(f"the pgf of {self._name} converges only for |z| < tail().pole")
        exact = self._evaluation.digits and not checked.ndim
        return self._evaluation.number(f"{self._name}_pgf", z if exact else checked[()])

    def tail(self) -> Tail:
        """The approximation of the tail by the pgf's nearest singularity."""
        return Tail(*self._tails(quiet=False))

    def _ask(self, what: str, method: Any, argument: Any) -> Any:
        """One probability of one point needs no arrays, if it is a sum of geometric terms."""
        evaluation = self._evaluation
        alone = evaluation.shape is None and type(argument) is int and 0 <= argument < 2**53
        if alone and what != "ppf" and self._is_rational and not evaluation.digits:
            with suppress(ArithmeticError, ValueError, TypeError):
                terms = self._terms(evaluation.inputs.flat, what != "pmf", float)
                value, error = terms.at(None, argument)
                value, error = (1 - value, error + 2e-16) if what == "cdf" else (value, error)
                if error <= 5e-9 * value < math.inf:
                    return min(value, 1.0)
        return self._each_point(what, method, argument)

    def _in_bulk(self, what: str, pairs: Pairs) -> Any:
        general, x = self._evaluation.model.formulas[0], pairs.arguments
        least, largest = (
            getattr(general, f"{self._name}_least", 0),
            getattr(general, f"{self._name}_largest", np.inf),
        )
        if what == "ppf":
            ordinary, result = (x > 0) & (x < 1), np.where(x > 0, largest, -1.0)
        elif what == "pmf":
            ordinary, result = (x >= least) & (x <= largest) & (x % 1 == 0), np.zeros(len(x))
        else:
            ordinary, result = (x >= least) & (x < largest), 1.0 * ((x < least) == (what == "sf"))
        result[ordinary] = np.nan
        if what == "ppf" and (tops := np.flatnonzero(x == 1)).size:
            # A tail with a pole has no end.
            used, owners = np.unique(pairs.owners[tops], return_inverse=True)
            result[tops] += 0 * self._tails_in_bulk(pairs.points[used])[0, owners]
        index = np.flatnonzero(ordinary)
        for method in self._methods():
            if not index.size:
                break
            whole = len(index) == len(pairs.owners) == len(pairs.points)
            used, owners = (
                (pairs.owners,) * 2
                if whole
                else np.unique(pairs.owners[index], return_inverse=True)
            )
            source = method(pairs.points[used], what != "pmf")
            result[index] = found = _probabilities(source, what, owners, x[index])
            index = index[np.isnan(found)]
        return result

    def _tails_in_bulk(self, points: Any) -> Any:
        result, index = np.full((3, len(points)), np.nan), np.arange(len(points))
        for method in self._methods()[:4]:
            pole, coefficient, error = method(points[index], False).leading()
            good = (error < 1e-10) & (coefficient > 0) & (pole > 1)
            result[:, index] = np.where(good, np.broadcast_arrays(pole, coefficient, 1), np.nan)
            if not (index := index[np.isnan(result[0, index])]).size:
                break
        return result

    @property
    def _is_rational(self) -> bool:
        general, inputs = self._evaluation.model.formulas[0], self._evaluation.inputs
        return hasattr(general, f"{self._name}_fraction") and inputs.key is not None

    def _methods(self) -> list[Callable[[Any, bool], Any]]:
        """The quickest first."""

        def terms(precision: Any, points: Any, beyond: bool) -> GeometricTerms:
            columns = [each * precision(1) for each in self._evaluation.columns(points)]
            return self._terms(columns, beyond, precision)

        def circle(kind: Any, precision: Any, points: Any, beyond: bool, **options: float) -> Any:
            def prepare() -> Any:
                return kind(self._block(points, precision), beyond=beyond, **options)

            return self._kept((kind, precision, beyond, *options.values()), points, prepare)

        # One point alone is worth the last digits.
        first, extended = np.float64 if self._evaluation.shape else FLOAT_TYPES[-1], FLOAT_TYPES[-1]
        return [
            *(partial(terms, each) for each in FLOAT_TYPES if self._is_rational),
            partial(circle, Circle, first, most_nodes=64),
            partial(circle, InnerCircle, first, nodes=128, farthest=0.5),
            partial(circle, Circle, first, most_nodes=2048),
            partial(circle, InnerCircle, extended, nodes=128, farthest=0.5),
            partial(circle, InnerCircle, extended, nodes=128, farthest=20),
            partial(circle, InnerCircle, extended, nodes=128, farthest=400),
            partial(circle, InnerCircle, extended, nodes=2048, farthest=0.5),
            *[partial(circle, Circle, extended, most_nodes=2048)] * (extended is not first),
        ]

    def _terms(self, columns: list[Any], beyond: bool, precision: Any) -> GeometricTerms:
        general, inputs = self._evaluation.model.formulas[0], self._evaluation.inputs
        return GeometricTerms(
            general, self._name, inputs, columns, beyond=beyond, precision=precision
        )

    def _tail_at(self, index: int) -> tuple[Singularity, float]:
        state = self._state_at(index)
        swings = not state.singularity.doubt and state.period > 1
        return state.singularity, state.period if swings else 0

    def _state(self, point: PrecisePoint) -> Any:
        return Probabilities(point, self._name, self._evaluation.digits)

    def _cdf(self, state: Any, n: Any) -> Any:
        return self._where((n >= 0) & (n < state.largest), state.cdf, np.floor(n), n >= 0)

    def _where(self, inside: Any, method: Any, n: Any, otherwise: Any) -> Any:
        result = np.zeros(n.shape) + otherwise
        if self._evaluation.digits:
            result = np.frompyfunc(mp.mpf, 1, 1)(result)
        if inside.any():
            result[inside] = method(n[inside])
        return result


def _probabilities(source: Any, what: str, owners: Any, x: Any) -> Any:
    if what == "ppf":
        pole, coefficient, _ = (each[owners % len(each)] for each in source.leading())
        return whole_quantiles(source.at, owners, x, np.log(coefficient / (1 - x)) / np.log(pole))
    value, error = source.at(owners, np.floor(x))
    return where_accurate(*((1 - value, error + 2e-16) if what == "cdf" else (value, error)))
