"""A customer's time in a model that is solved state by state."""

from typing import Any

import numpy as np

from qnumerics.chains.evaluation import ChainEvaluation
from qnumerics.chains.setting import ChainSolution
from qnumerics.chains.sojourn import Sojourn
from qnumerics.methods.laplace_inversion import Decay, Inverted, refined
from qnumerics.points.evaluation import Evaluation
from qnumerics.points.inputs import Specification
from qnumerics.points.precise import NoValue, PrecisePoint
from qnumerics.precision import mp
from qnumerics.quantities.continuous import Continuous
from qnumerics.quantities.inverter import ModelTransform
from qnumerics.quantities.poles import Tail, TimeTail
from qnumerics.quantities.quantity import Quantity, checked_argument
from qnumerics.quantities.time_at_point import TimeAtPoint

_MOST_STAGES = 2000


class ChainTime(Quantity):
    """A time in continuous units. It may have an atom at 0."""

    _evaluation: ChainEvaluation
    _variable, _in_slots = "x", False

    def cdf(self, n: Any) -> Any:
        """P(X <= n)."""
        return self._each_value("cdf", n)

    def sf(self, n: Any) -> Any:
        """P(X > n)."""
        return self._each_value("sf", n)

    def ppf(self, q: Any) -> Any:
        """The least x at which cdf(x) reaches q."""
        return self._each_value("ppf", q)

    def laplace(self, s: Any) -> Any:
        """E[exp(-s X)], for s with a real part that is not negative."""
        checked = checked_argument(s, "s", "fiubc")
        if np.any(checked.real < 0):
            raise ValueError("the real part of s must not be negative")
        return self._transform(np.exp(-checked) if self._in_slots else checked)

    def tail(self) -> Any:
        """The approximation of the tail by the transform's rightmost singularity."""
        parts = (self._each_point("tail", lambda *_: self._no_tail(), k) for k in range(3))
        return (Tail if self._in_slots else TimeTail)(*parts)

    def _fact(self, what: str, x: float = 0) -> Any:
        """The engine's way to the moments, which knows no formula for the mean."""
        if what == "variance":
            return self._fact("moment", 2) - self._fact("moment", 1) ** 2
        return self._each_value(what, x)

    def _no_tail(self) -> Any:
        raise NoValue("has no tail() here, since it is not one exponential; use sf")

    def _unknown(self, what: str) -> ValueError:
        return ValueError(f"{self._name} is not a count, so it has no {what}; use cdf, sf or ppf")

    def _formula(self, what: str, order: int) -> Any:
        if hasattr(self._evaluation.model.formulas[0], f"{self._name}_{what}"):
            return self._evaluation.number(f"{self._name}_{what}")
        moment = self._each_value("moment", order)
        return np.maximum(moment - self.mean() ** 2, 0) if what == "variance" else moment

    def _transform(self, t: Any) -> Any:
        flat = t.ravel()

        def part(take: Any) -> Any:
            def method(time: Sojourn, places: Any) -> Any:
                with np.errstate(all="ignore"):
                    return take(time.transform(flat[places.astype(int)]))

            self._require_floats()
            return self._each_point("transform", method, np.arange(t.size).reshape(t.shape))

        return part(np.real) + 1j * part(np.imag) if np.iscomplexobj(t) else part(np.real)

    def _each_value(self, what: str, argument: Any) -> Any:
        def method(time: Sojourn, xs: Any) -> Any:
            with np.errstate(all="ignore"):
                return [getattr(time, what)(x) for x in xs]

        self._require_floats()
        return self._each_point(what, method, argument)

    def _require_floats(self) -> None:
        if self._evaluation.digits:
            raise ValueError(f"the distribution of {self._name} is in floats; leave out digits")

    def _new_state(self, index: int) -> Any:
        with np.errstate(all="ignore"), mp.workdps(70):
            solution = self._evaluation.solution_at(index, self._name)
            return Sojourn(solution, self._name, self._in_slots)

    def _in_bulk(self, what: str, pairs: Any) -> Any:
        general, evaluation = self._evaluation.model.formulas[0], self._evaluation
        is_plain = not hasattr(general, f"{self._name}_plus")
        if not (is_plain and hasattr(general, f"{self._name}_speed")):
            return np.nan

        def question(solution: ChainSolution, places: Any, cases: Any) -> tuple[Any, Any]:
            value = _in_stages(solution, self._name, what, places, pairs.arguments[cases])
            # What has no quick answer is left for the inversion.
            return np.where(value == value, value, 1e300), 0 * places

        found = evaluation.answers(question, evaluation.columns(pairs.points), pairs.owners, 1)[0]
        return np.where(found == 1e300, np.nan, found)


class ChainSlots(ChainTime):
    """A time in slots."""

    _variable, _in_slots = "n", True

    def pmf(self, n: Any) -> Any:
        """P(X = n)."""
        return self._each_value("pmf", n)

    def pgf(self, z: Any) -> Any:
        """E[z^X], for real or complex z in the unit disk."""
        checked = checked_argument(z, "z", "fiubc")
        if np.any(abs(checked) > 1 + 1e-15):
            raise ValueError(f"the pgf of {self._name} is given for |z| <= 1")
        return self._transform(np.where(checked == 0, 1e-100, checked))


class TimeInBlocks(Continuous):
    """A time whose closed form cancels too much to invert in floats. Blocks give those values."""

    def __init__(self, evaluation: Evaluation, name: str, blocks: Specification) -> None:
        super().__init__(evaluation, name)
        self._in_blocks = ChainTime(ChainEvaluation(blocks, evaluation.inputs.values, None), name)

    def _each_value(self, what: str, method: Any, argument: Any) -> Any:
        if self._evaluation.digits:
            return super()._each_value(what, method, argument)
        return getattr(self._in_blocks, what)(argument)

    def _state(self, point: PrecisePoint) -> TimeAtPoint:
        return _WithoutFloats(point, self._name, self._evaluation.digits)


class _WithoutFloats(TimeAtPoint):
    """A phase-type time has no kink, so it needs no first inversion in floats to look for one."""

    def invert(self, transform: ModelTransform, t: Any, decay: Decay = 0) -> Any:
        unknown, digits = Inverted(0, np.inf, 0), self._digits or 15
        value = refined(lambda s: self.precisely(transform, s, digits=mp.dps), t, unknown, digits)
        if value is None:
            raise NoValue("could not be computed to so many digits; leave out digits")
        return value


def _in_stages(solution: ChainSolution, name: str, what: str, owners: Any, x: Any) -> Any:
    """For an exponential time at each place: one exponential, or a sum of Poisson terms.

    The places are a list and then one geometric tail. The test for one exponential covers the whole
    list and the tail's first terms, and so every place.
    """
    places, points = solution.table(name), solution.points
    speed = points.stacked([getattr(points.formulas, f"{name}_speed")])[owners, 0].astype(float)
    count = len(places.dense)
    if what not in ("sf", "cdf", "ppf", "tail") or count * len(owners) > _MOST_STAGES * 2**12:
        return x * np.nan
    k = np.arange(count, dtype=float)
    later = places.sf(np.repeat(owners, count), np.tile(k, len(owners))).reshape(-1, count)
    ratio = sum(each.ratio[owners, 0, 0] for each in places.tails) + 0 * x
    if places.tails or count < 5:
        is_single = (
            abs(later[:, 1:] - later[:, :-1] * ratio[:, None]) <= 1e-13 * later[:, 1:]
        ).all(1)
        if is_single.all() or places.tails:
            decay, chance = np.where(is_single, speed * (1 - ratio), np.nan), later[:, 0]
            if what == "tail":
                return np.choose(x.astype(int), [-decay, chance * decay, decay / decay])
            if what == "ppf":
                return np.maximum(np.log(np.where(chance, chance / (1 - x), 1)), 0) / decay
            above = np.where(x < 0, 1, chance * np.exp(-decay * x))
            return above if what == "sf" else np.where(above < 1 - 1e-7, 1 - above, np.nan)
    mean = np.where((x >= 0) & (x < np.inf) & (what in ("sf", "cdf")), speed * x, np.nan)[:, None]
    logs = np.cumsum(np.where(k, np.log(mean / k), 0), axis=1) - mean
    above = (np.exp(logs) * later).sum(axis=1)
    return above if what != "cdf" else np.where(above < 0.999, 1 - above, np.nan)
