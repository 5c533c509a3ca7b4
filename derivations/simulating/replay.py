"""Every way that a rule can run, found by replaying its choices.

One run follows many cases at once. The level, and any draw with more than two values, is a
`Many`: one whole number for each case. Where the rule's next step differs between cases, the run
keeps those that agree, and the others get a run of their own.
"""

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from derivations.errors import ModelError
from derivations.simulating.point import Point
from derivations.simulating.probabilities import NEGLIGIBLE, probabilities
from derivations.stating.arrivals import During, brings_customers
from derivations.stating.clocks import Clocked
from qnumerics.laws.distribution import Distribution

_MOST_CASES_AT_ONCE = 2**20
_MOST_RUNS = 2_000_000
# A loop that nobody interrupts is replayed from its start at each turn.
_MOST_DRAWS = 1_000_000
_MOST_CASES = 1_000_000_000


class TooMuchWork(ModelError):
    """The rule has more paths than the chain will follow."""


class Negligible(BaseException):
    """Ends a run whose cases are all too unlikely to matter. A rule cannot catch it by mistake."""


class Replayer:
    """Hands out runs at one point, and keeps count of the work done."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self._chances: dict[int, np.ndarray] = {}
        self._runs = self._cases = self._draws = 0

    def runs(self, levels: np.ndarray) -> Iterator["Run"]:
        """Runs that together cover every path from these levels. Finish each before the next."""
        scripts: list[list[int]] = [[]]
        while scripts:
            self.spend(runs=1)
            yield Run(self, levels, scripts)

    def chances(self, law: Distribution) -> np.ndarray:
        """The probabilities of a law that `point.law` gave."""
        if id(law) not in self._chances:
            self._chances[id(law)] = probabilities(law)
        return self._chances[id(law)]

    def spend(self, runs: int = 0, cases: int = 0, draws: int = 0) -> None:
        self._runs, self._cases = self._runs + runs, self._cases + cases
        self._draws += draws
        shares = self._runs / _MOST_RUNS, self._cases / _MOST_CASES, self._draws / _MOST_DRAWS
        if max(shares) > self.point.effort:
            raise TooMuchWork("the rule has too many paths for a truncated chain; simulate it")


class Run:
    """One pass through a rule, for the cases that take the same path."""

    def __init__(self, replayer: Replayer, levels: np.ndarray, scripts: list[list[int]]) -> None:
        self._replayer, self._scripts = replayer, scripts
        self._script, self._position = scripts.pop(), 0
        self.selections: list[np.ndarray] = []
        self.weights = np.ones(len(levels))
        self.level = Many(self, levels)
        self._arrived: Any = 0
        # For each draw of arrivals: its law, and by case the level, earlier arrivals and weight.
        self.arrival_draws: list[tuple[Distribution, np.ndarray, np.ndarray, np.ndarray]] = []

    def draw(self, law: Distribution) -> Any:
        self._replayer.spend(draws=1)
        law = self._replayer.point.law(settled_law(law))
        chances = self._replayer.chances(law)
        # What precedes the last replayed choice was recorded by an earlier run.
        if brings_customers(law) and self._position == len(self._script):
            record = law, self.array(self.level), self.array(self._arrived), self.weights
            self.arrival_draws.append(record)
        value = self.among(chances)
        if brings_customers(law):
            self._arrived = self._arrived + value
        return value

    def among(self, chances: np.ndarray) -> Any:
        """A draw with these probabilities."""
        values = np.flatnonzero(chances)
        return (self._draw_one if len(values) <= 2 else self._draw_all)(values, chances)

    def array(self, value: Any) -> np.ndarray:
        """A whole number's value in each of the present cases."""
        return value.now() if isinstance(value, Many) else np.full(len(self.weights), value)

    def decide(self, values: np.ndarray) -> int:
        """Keep the cases that share one of these values, and give it."""
        if (values == values[0]).all():
            return int(values[0])
        value = self._choose(lambda: [0, 1] if values.dtype == bool else np.unique(values).tolist())
        self._keep(np.flatnonzero(values == value))
        return value

    def _draw_one(self, values: np.ndarray, chances: np.ndarray) -> int:
        value = self._choose(values.tolist)
        self.weights = self.weights * chances[value]
        if self.weights.max() < NEGLIGIBLE:
            raise Negligible
        return value

    def _draw_all(self, values: np.ndarray, chances: np.ndarray) -> "Many":
        while (count := len(self.weights)) * len(values) > _MOST_CASES_AT_ONCE:
            self.decide(np.arange(count) < count // 2)
        self._replayer.spend(cases=count * len(values))
        joint = np.multiply.outer(self.weights, chances[values])
        likely = joint > NEGLIGIBLE
        cases, drawn = np.nonzero(likely)
        if not len(cases):
            raise Negligible
        self.selections.append(cases)
        self.weights = joint[likely]
        return Many(self, values[drawn])

    def _choose(self, options: Callable[[], list[int]]) -> int:
        if self._position == len(self._script):
            first, *others = options()
            self._scripts += [[*self._script, other] for other in others]
            self._script.append(first)
        self._position += 1
        return self._script[self._position - 1]

    def _keep(self, cases: np.ndarray) -> None:
        self.selections.append(cases)
        self.weights = self.weights[cases]


def _by_case(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Many", other: Any) -> Any:
        if not isinstance(other, Many | int | np.integer):
            return _on_one_value(function, reflected)(self, other)
        pair = self.now(), other.now() if isinstance(other, Many) else other
        return Many(
            self._run, function(*(pair[::-1] if reflected else pair)).astype(int, copy=False)
        )

    return method


def _on_one_value(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Many", *others: Any) -> Any:
        operands = [settled(each) for each in (self, *others)]
        return function(*(operands[::-1] if reflected else operands))

    return method


def _division(function: Callable[..., Any]) -> Callable[..., Any]:
    def method(self: "Many", other: Any) -> Any:
        other = settled(other)
        # NumPy would divide by zero without raising.
        return (_by_case if other else _on_one_value)(function)(self, other)

    return method


class Many:
    """A whole number with one value in each case of a run. To a rule it behaves as an int."""

    __array_ufunc__ = None

    def __init__(self, run: Run, values: np.ndarray) -> None:
        self._run, self._values, self._seen = run, values, len(run.selections)

    def now(self) -> np.ndarray:
        """The values in the cases that the run has now."""
        for cases in self._run.selections[self._seen :]:
            self._values = self._values[cases]
        self._seen = len(self._run.selections)
        return self._values

    def __bool__(self) -> bool:
        return bool(self._run.decide(self.now() != 0))

    def __index__(self) -> int:
        return self._run.decide(self.now())

    def __neg__(self) -> "Many":
        return 0 - self

    def __pos__(self) -> "Many":
        return self

    def __abs__(self) -> "Many":
        return Many(self._run, abs(self.now()))

    __add__ = __radd__ = _by_case(operator.add)
    __mul__ = __rmul__ = _by_case(operator.mul)
    __and__ = __rand__ = _by_case(operator.and_)
    __or__ = __ror__ = _by_case(operator.or_)
    __xor__ = __rxor__ = _by_case(operator.xor)
    __sub__, __rsub__ = _by_case(operator.sub), _by_case(operator.sub, True)
    __eq__, __ne__ = _by_case(operator.eq), _by_case(operator.ne)
    __lt__, __le__ = _by_case(operator.lt), _by_case(operator.le)
    __gt__, __ge__ = _by_case(operator.gt), _by_case(operator.ge)
    __floordiv__, __rfloordiv__ = (
        _division(operator.floordiv),
        _on_one_value(operator.floordiv, True),
    )
    __mod__, __rmod__ = _division(operator.mod), _on_one_value(operator.mod, True)
    __truediv__, __rtruediv__ = (
        _on_one_value(operator.truediv),
        _on_one_value(operator.truediv, True),
    )
    __pow__, __rpow__ = _on_one_value(pow), _on_one_value(pow, True)
    __divmod__, __rdivmod__ = _on_one_value(divmod), _on_one_value(divmod, True)
    __hash__, __repr__, __format__ = map(_on_one_value, (hash, repr, format))
    __round__ = _on_one_value(round)

    def _sympy_(self) -> Any:
        from sympy import Integer

        return Integer(int(self))


def least(a: Any, b: Any) -> Any:
    """min(a, b) without a comparison, which would double the runs at each turn of a loop."""
    return (a + b - abs(a - b)) // 2


def settled(value: Any) -> Any:
    """The value with a plain int in place of each `Many` within it."""
    if isinstance(value, Many):
        return int(value)
    if isinstance(value, tuple | frozenset):
        rebuild: Callable[[Iterable[Any]], Any] = getattr(value, "_make", type(value))
        return rebuild(map(settled, value))
    return value


def settled_law(law: Any) -> Any:
    """The same for a law's parameters."""
    if isinstance(law, During):
        return During(law.arrivals, settled_law(law.time))
    if isinstance(law, Clocked):
        return law.mapped(settled_law, settled)
    if any(isinstance(each, Many) for each in getattr(law, "parameters", ())):
        return law._with(settled(law.parameters))
    return law
