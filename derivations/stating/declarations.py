"""What a model declares beside its parameters: its dynamics and the results wanted."""

import inspect
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Literal, Protocol, overload

from derivations.errors import ModelError
from derivations.stating.arrivals import Race
from derivations.stating.blame import note_model_code
from derivations.stating.classes import Classes
from qnumerics.laws.distribution import Distribution


class Draw(Protocol):
    """The type of a rule's first argument, for annotations."""

    @overload
    def __call__(self, law: Distribution, /) -> int:
        """One independent value from a distribution on the integers."""

    @overload
    def __call__(self, law: Race, /) -> tuple[int, bool]:
        """The arrivals in a race, and whether the time ended before the clock rang."""

    @overload
    def __call__(self, law: Classes, /) -> tuple[int, int]:
        """The arrivals of each of two classes."""


Phase = tuple[Hashable, ...]
State = tuple[int, Phase]


@dataclass(frozen=True)
class StateFunction:
    """A user's function of the state: `f(draw, level, *phase)`, where `draw` is optional."""

    function: Callable[..., Any]
    draws: bool
    variables: tuple[str, ...]
    # For a function of ours that runs one of the user's: that one.
    inner: Callable[..., Any] | None = None

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "StateFunction":
        note_model_code(function)
        names = tuple(inspect.signature(function).parameters)
        draws = names[:1] == ("draw",)
        if "draw" in names[1:]:
            raise ModelError(f"draw must be the first argument of {function.__name__}")
        return cls(function, draws, names[1:] if draws else names)

    def __call__(self, draw: Callable[[Distribution], Any], level: Any, phase: Phase) -> Any:
        if self.draws:

            def drawing(law: Any) -> Any:
                return law.run(draw) if type(law) is Race else draw(law)

            return self.function(drawing, level, *phase)
        return self.function(level, *phase)

    @property
    def place(self) -> str:
        """The file and line of the definition."""
        return place_of(self.inner or self.function)

    def wrapped(self, outer: Callable[..., Any]) -> "StateFunction":
        """`outer(draw, level, *phase)`, whose failures are this function's."""
        return StateFunction(outer, True, self.variables, self.inner or self.function)


@dataclass(frozen=True)
class Rule:
    """The dynamics. A slot or departures rule returns the next state; rates yield (rate, state)."""

    form: Literal["slot", "departures", "rates"]
    step: StateFunction
    start: State
    capacity: Any = None

    @property
    def place(self) -> str:
        return self.step.place


@dataclass(frozen=True)
class TwoCounts:
    """The same for a state (first count, second count, *phase). `counts` names their results."""

    form: Literal["slot", "departures", "rates"]
    step: StateFunction
    start: tuple[Any, ...]
    counts: tuple[str, str]

    @property
    def place(self) -> str:
        return self.step.place


@dataclass(frozen=True)
class Equations:
    """Functional equations typed directly: `function(z, *unknown_functions)` lists them."""

    function: Callable[..., Any]
    load: Any

    @property
    def place(self) -> str:
        return place_of(self.function)


@dataclass(frozen=True)
class Observed:
    """A whole number read off the state. Where it is None, the state is left out."""

    name: str
    description: str
    value: StateFunction


@dataclass(frozen=True)
class Little:
    """The mean time spent in a counted quantity, by Little's law."""

    name: str
    description: str
    count: str
    # Who arrives: a tuple of streams, the name of a quantity that they join, or their rate.
    arrivals: Any = None


@dataclass(frozen=True)
class FifoTime:
    """The time spent among a quantity that is left in order of arrival, and then a service."""

    name: str
    description: str
    count: str
    plus: Distribution | None = None
    last_slot: bool = True
    # What the model vouches for: that nobody overtakes, and that nobody is turned away.
    in_order: bool = False
    all_join: bool = False
    until_service: bool = False


@dataclass(frozen=True)
class BusyPeriod:
    """The time for which the level stays above `low`, or the number `served` meanwhile."""

    name: str
    description: str
    low: int
    served: bool


@dataclass(frozen=True)
class Compound:
    """The sum of one independent draw for each unit of a counted quantity."""

    name: str
    description: str
    count: str
    each: Distribution


@dataclass(frozen=True)
class Typed:
    """A result that `function(derivation)` builds from earlier ones."""

    name: str
    description: str
    kind: Literal["result", "mean", "pgf", "laplace"]
    function: Callable[[Any], Any]


Declared = Observed | Little | FifoTime | BusyPeriod | Compound | Typed


def rule_of(
    form: Any, function: Callable[..., Any], start: Any, capacity: Any, counts: Any
) -> Rule | TwoCounts:
    """A rule, from its function and its decorator's keywords."""
    step = StateFunction.of(function)
    first = split_state((0,) * len(step.variables) or 0 if start is None else start)
    if len(step.variables) != 1 + len(first[1]):
        raise ModelError(
            f"{step.place}: the rule must take the level and then the phase, "
            f"{1 + len(first[1])} in all to match the start state"
        )
    if counts is None:
        return Rule(form, step, first, capacity)
    names = tuple(counts) if isinstance(counts, tuple | list) else ()
    is_named = all(isinstance(x, str) and x.isidentifier() for x in names) and len(set(names)) == 2
    if (
        not is_named
        or len(names) != 2
        or not first[1]
        or capacity is not None
        or "content" in names
    ):
        raise ModelError(
            f"{step.place}: counts names the rule's first two arguments, as in "
            'counts=("content1", "content2"), and goes with no capacity'
        )
    return TwoCounts(form, step, (first[0], *first[1]), (names[0], names[1]))


def place_of(function: Callable[..., Any]) -> str:
    """The file and line at which a model defines a function."""
    return f"{function.__code__.co_filename}, line {function.__code__.co_firstlineno}"


def split_state(state: Any) -> tuple[Any, Phase]:
    """A state as a rule writes it, a level or (level, *phase), as a level and a phase."""
    if isinstance(state, tuple | list):
        return state[0], tuple(state[1:])
    return state, ()
