"""A customer's time in a model that is solved state by state."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qnumerics.chains.evaluation import ChainEvaluation
from qnumerics.chains.journeys import journey_of
from qnumerics.chains.setting import ChainSolution
from qnumerics.methods.crossing import first_crossing
from qnumerics.methods.laplace_inversion import growth_rate, invert_laplace
from qnumerics.points.precise import NoValue
from qnumerics.precision import mp
from qnumerics.quantities.poles import Tail, TimeTail
from qnumerics.quantities.quantity import Quantity, checked_argument

_CAUCHY_NODES = 128
_MOST_STAGES = 2000
# Where the transform's rounding hides a small probability, it is known to within this.
_NOISE = 1e-11


class Journey:
    """A time at one point. `less_one` is its transform less 1, at an array."""

    def __init__(self, solution: ChainSolution, name: str, in_slots: bool) -> None:
        self.less_one, self._in_slots = journey_of(solution, name), in_slots
        self._is_rounded = hasattr(solution.points.general, f"{name}_timed")
        self._has_atoms = not all(each._is_smooth() for each in solution.points.inputs.laws)
        self._known: dict[tuple[bool, int], float] = {}
        self._terms: Any = None

    def transform(self, t: Any) -> Any:
        return 1 + self.less_one(np.array([t]))[0] if t != self._in_slots else 1.0

    def sf(self, x: float) -> float:
        if not 0 <= x < math.inf:
            return float(x < 0)
        if self._in_slots:
            return self._coefficient(math.floor(x), above=True)
        chance = -self.less_one(np.array([1 / (x or 1e-60)]))[0]
        is_rare = self._is_rounded and (chance < 1e-4 or self._has_atoms)
        found = self._inverted(lambda s: -self.less_one(s) / s, x, _NOISE * is_rare)
        return min(found, 1) if found > _NOISE * is_rare else 0.0

    def cdf(self, x: float) -> float:
        if (above := self.sf(x)) < 0.999 or x < 0:
            return 1 - above
        if self._in_slots:
            return math.fsum(self.pmf(n) for n in range(math.floor(x), -1, -1))
        found = self._inverted(lambda s: (1 + self.less_one(s)) / s, x, _NOISE)
        return found if found > _NOISE else 0.0

    def pmf(self, n: float) -> float:
        return self._coefficient(int(n), above=False) if 0 <= n < math.inf and n % 1 == 0 else 0.0

    def ppf(self, q: float) -> float:
        if q in (0, 1):
            return -float(self._in_slots) if q == 0 else math.inf
        if not self._in_slots:

            def excess(x: float) -> float:
                return math.log(max(self.sf(x), 1e-300) / (1 - q)) - 2e-9

            return first_crossing(excess, self.moment(1) / self.sf(0)) if excess(0) > 0 else 0.0
        low, high = -1, math.ceil(self.moment(1))
        while self.sf(high) > (1 - q) * (1 + 1e-10):
            low, high = high, 2 * high + 1
        while (middle := (low + high) // 2) > low:
            low, high = (middle, high) if self.sf(middle) > (1 - q) * (1 + 1e-10) else (low, middle)
        return high

    def moment(self, k: float) -> float:
        """By Cauchy's formula, on the widest circle on which the series is seen to end."""
        if k > 8:
            raise NoValue("has moments up to order 8 in a model of this size")
        turns, radius = np.exp(2j * np.pi * (np.arange(_CAUCHY_NODES) + 0.5) / _CAUCHY_NODES), 1.0
        while self._terms is None and not self._in_slots and radius < 1e30:
            # Outwards first, until the transform has moved half as far as it ever does.
            near, far = self.less_one(np.array([radius, radius * 1e9]))
            if not near > far / 2:
                break
            radius *= 16
        while self._terms is None and radius > 1e-30:
            values = self.less_one(np.exp(radius * turns) if self._in_slots else -radius * turns)
            terms = np.fft.fft(values) / _CAUCHY_NODES / turns[0] ** np.arange(_CAUCHY_NODES)
            stray, sizes = abs(terms[[0, *range(-8, 0)]]).max(), abs(terms)
            if stray <= 1e-13 * sizes[1] + 1e-14 and sizes.max() < 3:
                self._terms = terms.real[:9] / radius ** np.arange(9)
            radius /= 2
        if self._terms is None:
            raise NoValue("could not be computed to the promised accuracy")
        return self._terms[int(k)] * math.factorial(int(k))

    def _inverted(self, function: Callable[[Any], Any], x: float, noise: float = 0) -> float:
        try:
            return float(invert_laplace(_for_any_number(function), x, noise=noise))
        except ValueError as error:
            raise NoValue(f"could not be computed: {error}") from None

    def _coefficient(self, n: int, *, above: bool) -> float:
        """From a circle near the saddle point for n, which serves its neighbours too."""

        def function(z: Any) -> Any:
            return self.less_one(z) / (z - 1) if above else 1 + self.less_one(z)

        if (above, n) in self._known:
            return self._known[above, n]
        if n > 2**17:
            raise NoValue("is out of reach so far out")
        size = max(2 ** math.ceil(math.log2(12 * n + 12)), 256)
        values, errors = _on_circle(function, 0, size)
        if values[n] < 1e9 * errors[n]:
            growth = growth_rate(_for_any_number(lambda s: function(np.exp(-s))), n + 1)
            for share in 1, 0.75, 0.5, 0.25:
                found, bounds = _on_circle(function, -growth * share, size)
                # A circle that holds a pole disagrees with the one inside it.
                if np.all(abs(found - values) <= 10 * (bounds + errors)):
                    values, errors = np.where(bounds < errors, [found, bounds], [values, errors])
                if values[n] > 1e9 * errors[n] or errors[n] < 1e-40:
                    break
        for k in [*np.flatnonzero(values > 1e9 * errors).tolist(), n]:
            self._known.setdefault((above, k), min(values[k], 1) if values[k] > errors[k] else 0.0)
        return self._known[above, n]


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
            def method(journey: Journey, places: Any) -> Any:
                with np.errstate(all="ignore"):
                    return [take(journey.transform(flat[int(i)])) for i in places]

            self._require_floats()
            return self._each_point("transform", method, np.arange(t.size).reshape(t.shape))

        return part(np.real) + 1j * part(np.imag) if np.iscomplexobj(t) else part(np.real)

    def _each_value(self, what: str, argument: Any) -> Any:
        def method(journey: Journey, xs: Any) -> Any:
            with np.errstate(all="ignore"):
                return [getattr(journey, what)(x) for x in xs]

        self._require_floats()
        return self._each_point(what, method, argument)

    def _require_floats(self) -> None:
        if self._evaluation.digits:
            raise ValueError(f"the distribution of {self._name} is in floats; leave out digits")

    def _state_at(self, index: int) -> Any:
        if self._last is None or self._last[0] != index:
            with np.errstate(all="ignore"), mp.workdps(70):
                solution = self._evaluation.solution_at(index, self._name)
                self._last = index, Journey(solution, self._name, self._in_slots)
        return self._last[1]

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


def _in_stages(solution: ChainSolution, name: str, what: str, owners: Any, x: Any) -> Any:
    """For an exponential time at each place: one exponential, or a sum of Poisson terms."""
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


def _on_circle(function: Callable[[Any], Any], log_radius: float, size: int) -> tuple[Any, Any]:
    """The first coefficients of a power series, and their errors, from just within a radius."""
    logs = log_radius - 36 / size + 2j * np.pi * (np.arange(size // 2) + 0.5) / size
    upper, k = function(np.exp(logs)), np.arange(size // 10)
    spectrum = np.fft.fft(np.append(upper, upper[::-1].conj())) / size
    noise = 1e-15 * max(abs(upper).max(), 1) + abs(spectrum[-size // 10 :]).max()
    scale = np.exp(-logs[0].real * k)
    return (spectrum[k] * np.exp(-1j * logs[0].imag * k)).real * scale, noise * scale


def _for_any_number(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """The inversion also asks for single values, as mpmath numbers."""
    return lambda s: (
        function(s) if isinstance(s, np.ndarray) else function(np.array([complex(s)]))[0]
    )
