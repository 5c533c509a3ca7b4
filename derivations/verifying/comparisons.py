"""Every result of a generated module at one point, beside the truncated chain.

Counts are read off the chain. A time's transform is compared with that of a tagged customer, and
its tails with an inversion of that transform which needs no singularity.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from derivations.errors import InputError
from derivations.simulating.chain import chain_at, numbers_of
from derivations.simulating.counts import Count
from derivations.simulating.followed import Followed
from derivations.simulating.inversion import Approximation, grain_of, slot_tails, time_tail
from derivations.simulating.point import Point
from derivations.simulating.random_points import LoadAt, Values
from derivations.stating.declarations import Rule, TwoCounts
from derivations.stating.model import Model, statement_of
from qnumerics.laws.distribution import Distribution
from qnumerics.quantities.continuous import Continuous

_RELATIVE, _OF_MOMENTS = 1e-7, 1e-6
# The share of the chain's usual limits that one point may take.
_EFFORT = 0.03
_LEVELS = 0.5, 0.99, 0.9999
# In units of E[X^2]/(2 E[X]), which is the scale of the tail. They are off every simple multiple.
_TIMES = 0.113, 1.07, 4.31, 9.7
_MOST_TERMS, _FEW_TERMS, _MOST_SLOTS, _MOST_LEVELS = 2**13, 2**7, 2**12, 2**16


class Comparison(NamedTuple):
    """A question such as waiting.sf(20), how to ask the module, and the range of right answers."""

    question: str
    ask: Callable[[], float]
    low: float
    high: float

    def allows(self, answer: float) -> bool:
        return self.low <= answer <= self.high


class Solved:
    """A module's results at a point, both as a scalar and as the last of an array."""

    def __init__(self, module: ModuleType, point: Values, grain: float, neighbour: Values) -> None:
        """The array's first point is the `neighbour`, which differs in numbers alone.

        `grain` is about the width of any steps in the distribution of a time.
        """
        self.module, self.point, self.grain = module, point, grain
        self.scalar = module.solve(**point)
        self.array = module.solve(**{k: _both(neighbour[k], x) for k, x in point.items()})

    def asked(self, name: str, method: str, *arguments: complex) -> Iterator[tuple[str, Any]]:
        """The question in words, and a function that asks it, for each of the two."""

        def ask(result: Any) -> Any:
            found = getattr(result, name)
            return np.ravel(getattr(found, method)(*arguments) if method else found)[-1]

        call = f".{method}({', '.join(map(repr, arguments))})" if method else ""
        yield f"{name}{call}", partial(ask, self.scalar)
        yield f"{name}{call} in an array", partial(ask, self.array)


def _both(first: Any, second: Any) -> Any:
    if isinstance(second, Distribution):
        return second._with(map(_both, first.parameters, second.parameters))
    return np.array([first, second], float)


def reference_at(
    model: Model, module: ModuleType, point: Values
) -> tuple[Solved, dict[str, Any], float]:
    """The module at a point; the chain's results by name; and its error in a probability.

    With no chain, or too large a one, tails are still compared with their own transforms.
    """
    numbers, known, floor = Point(model, point, _EFFORT), dict[str, Any](), 1.0
    if isinstance(statement_of(model).dynamics, Rule | TwoCounts):
        with suppress(InputError):
            chain = chain_at(model, numbers)
            known, floor = numbers_of(chain), 2e-12 + 30 * chain.neglected
    neighbour = _lighter(point, load_of(module))
    return Solved(module, point, grain_of(numbers.laws_of_times()), neighbour), known, floor


def _lighter(point: Values, load_at: LoadAt) -> Values:
    """Another point for the array to hold, if the first number can be moved to a lower load."""
    for name, value in point.items():
        for share in (0.7, 1.1) if isinstance(value, float) else ():
            load = load_at(other := point | {name: value * share})  # type: ignore[operator]
            if load is not None and load <= (load_at(point) or 0):
                return other
    return point


def load_of(module: ModuleType) -> LoadAt:
    """A point's load, or None if the module refuses the point."""

    def load_at(point: Values) -> float | None:
        try:
            result = module.solve(**{name: _both(x, x) for name, x in point.items()})
            load = float(result.load[0])
        except ValueError:
            return None
        return load if load >= 0 else None

    return load_at


def comparisons(solved: Solved, name: str, chain: Any, floor: float) -> Iterator[Comparison]:
    """For one result. `chain` has it too, or is None; `floor` is its error in a probability."""
    kind, near = solved.module.RESULTS[name], partial(_near, solved, name)
    if kind == "number":
        yield from () if chain is None else near("", (), chain, 10 * floor)
        return
    if chain is not None:
        if math.isnan(mean := chain.mean()):
            return
        yield from near("mean", (), mean, _OF_MOMENTS * mean + 1e3 * floor)
    if isinstance(chain, Count):
        yield from near("var", (), chain.var(), _OF_MOMENTS * chain.var() + 1e5 * floor)
    if isinstance(chain, Count) and kind == "pgf":
        yield from _of_count(solved, name, chain.sf(np.arange(_MOST_LEVELS)), floor)
    elif kind != "mean":
        yield from _of_transform(solved, name, kind, chain) if isinstance(chain, Followed) else ()
        yield from (_of_slots if kind == "pgf" else _of_time)(solved, name)


def _near(
    solved: Solved, name: str, method: str, arguments: tuple[Any, ...], value: float, error: float
) -> Iterator[Comparison]:
    error += _RELATIVE * abs(value)
    for question, ask in solved.asked(name, method, *arguments) if error < math.inf else ():
        yield Comparison(question, ask, float(value - error), float(value + error))


def _of_count(solved: Solved, name: str, tails: np.ndarray, floor: float) -> Iterator[Comparison]:
    last = min(int(np.sum(tails > 300 * floor)), len(tails) - 1)
    for n in sorted({0, 1, last // 7, last // 3, last * 2 // 3, last}):
        yield from _near(solved, name, "sf", (n,), tails[n], floor)
    chances = -np.diff(tails[: last + 1], prepend=1)
    for n in sorted({int(np.argmax(chances > 300 * floor)), last // 5, last // 2}):
        yield from _near(solved, name, "pmf", (n,), chances[n], 2 * floor)
    n = max(last // 9, int(np.argmax(chances > 300 * floor)))
    yield from _near(solved, name, "cdf", (n,), 1 - tails[n], floor)
    for q in _LEVELS:
        ends = [int(np.argmax(tails <= (1 - q) * (1 + x * 1e-6) + x * floor)) for x in (1, -1)]
        for question, ask in solved.asked(name, "ppf", q) if tails[-1] < (1 - q) / 2 else ():
            yield Comparison(question, ask, *ends)


def _of_transform(solved: Solved, name: str, kind: str, chain: Followed) -> Iterator[Comparison]:
    try:
        for share in 0.3, 2.0:
            s = float(f"{share / (scale_of(solved, name) or 1):.3g}")
            x = float(f"{1 / (1 + s):.6g}") if kind == "pgf" else s
            yield from _near(solved, name, kind, (x,), getattr(chain, kind)(x), 1e-8)
    except InputError:
        # The chain cannot follow this customer.
        return


def _of_slots(solved: Solved, name: str) -> Iterator[Comparison]:
    count = min(math.ceil(14 * scale_of(solved, name)) + 4, _MOST_SLOTS)
    values, errors = np.transpose(slot_tails(getattr(solved.scalar, name).pgf, count))
    yield from _of_count(solved, name, values, 2 * errors.max())


def _of_time(solved: Solved, name: str) -> Iterator[Comparison]:
    quantity, scale = getattr(solved.scalar, name), scale_of(solved, name)
    grain = solved.grain
    # A model that is solved state by state takes a millisecond for each value of a transform.
    is_quick = isinstance(quantity, Continuous)

    @cache
    def tail(t: float) -> Approximation:
        return time_tail(quantity.laplace, t, grain, _MOST_TERMS if is_quick else _FEW_TERMS)

    def at_quantile(ask: Callable[[], float], side: int) -> float:
        """The tail just before or after it, with its error counted in its favour."""
        if not (t := ask() * (1 + side * 1e-7)):
            return 1.0 if side < 0 else tail(1e-9 * scale).value - 1e-6
        return tail(t).value - side * tail(t).error if tail(t).error < math.inf else 0.5 - side

    for t in (float(f"{x * scale:.4g}") for x in _TIMES if scale):
        yield from _near(solved, name, "sf", (t,), *tail(t))
    if t := float(f"{0.37 * scale:.4g}"):
        yield from _near(solved, name, "cdf", (t,), 1 - tail(t).value, tail(t).error)
    # Among atoms, each percentile takes seconds.
    is_quick &= grain == math.inf
    for q in (_LEVELS if is_quick else _LEVELS[1:2]) if scale else ():
        for question, ask in islice(solved.asked(name, "ppf", q), 1 + is_quick):
            once, slack = cache(ask), 1e-6 * (1 - q)
            before, after = (partial(at_quantile, once, side) for side in (-1, 1))
            yield Comparison(f"the tail just before {question}", before, 1 - q - slack, math.inf)
            yield Comparison(f"the tail just after {question}", after, -math.inf, 1 - q + slack)


def scale_of(solved: Solved, name: str) -> float:
    """E[X^2]/(2 E[X]), and 0 for a quantity that is always 0."""
    quantity = getattr(solved.scalar, name)
    return float(quantity.moment(2) / (2 * mean)) if (mean := quantity.mean()) > 1e-30 else 0.0
