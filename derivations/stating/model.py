"""The `Model` that a model file fills in."""

import inspect
import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import sympy as sp

from derivations.errors import ModelError
from derivations.shown import Typeset
from derivations.stating.arrivals import Arrivals
from derivations.stating.classes import Classes, two_classes
from derivations.stating.declarations import (
    BusyPeriod,
    Compound,
    Declared,
    Equations,
    FifoTime,
    Little,
    Observed,
    Rule,
    StateFunction,
    TwoCounts,
    Typed,
    rule_of,
)
from derivations.stating.general import General
from derivations.stating.parameters import LawParameter, Parameter, exact
from derivations.stating.renewal import HAZARD, Renewal
from derivations.stating.sizes import SizedCustomers
from derivations.stating.statement import Statement
from qnumerics.laws.distribution import Distribution
from qnumerics.laws.named import Bernoulli, Constant, Poisson

Function = Callable[..., Any]

MAX_PARAMETERS = 5_000
_RESERVED_PARAMETERS = {"z", "digits"}
_RESERVED_RESULTS = {"stable"}


class Model(Typeset):
    """A queueing model: parameters, one statement of its dynamics, and the results wanted."""

    def __init__(self, title: str = "", *, source: str = "", name: str = "model") -> None:
        self.title = title
        self.source = source
        self.name = name
        self._statement = Statement()

    def probability(
        self,
        name: str,
        description: str = "",
        *,
        zero: bool = True,
        one: bool = True,
        latex: str | None = None,
    ) -> sp.Symbol:
        """A parameter from 0 to 1. `zero` and `one` say whether the ends are allowed."""
        return self._add(Parameter(name, description, "probability", 0, 1, zero, one, latex))

    def rate(
        self, name: str, description: str = "", *, zero: bool = False, latex: str | None = None
    ) -> sp.Symbol:
        """A positive parameter. `zero` allows 0 too."""
        return self._add(Parameter(name, description, "rate", low_allowed=zero, latex=latex))

    def number(
        self,
        name: str,
        description: str = "",
        *,
        low: float = 0,
        high: float = math.inf,
        latex: str | None = None,
    ) -> sp.Symbol:
        """A parameter from `low` to `high`, both allowed."""
        ends = (low, high, math.isfinite(low), math.isfinite(high))
        return self._add(Parameter(name, description, "number", *ends, latex))

    def integer(
        self, name: str, description: str = "", *, low: int = 1, latex: str | None = None
    ) -> sp.Symbol:
        """A whole-number parameter, such as a capacity."""
        return self._add(Parameter(name, description, "integer", low, latex=latex))

    def distribution(
        self,
        name: str,
        description: str = "",
        *,
        pgf: str | None = None,
        laplace: str | None = None,
        minimum: int = 0,
        mean: str | None = None,
    ) -> General:
        """A general distribution, named by its `pgf` if discrete or its `laplace` transform."""
        letter = pgf or laplace
        if not letter or (pgf and laplace):
            raise ModelError(f'{name} needs one letter for its transform: pgf="B" or laplace="B"')
        law = General(name, letter, pgf is not None, minimum, mean)
        for taken in (letter, mean):
            if taken in self._statement.names:
                raise ModelError(f"{name} cannot use the name {taken!r}, which is already taken")
        self._add_parameter(LawParameter(name, description, law))
        return law

    def arrivals(
        self,
        law: str | Distribution = "arrivals",
        description: str = "arrivals in one slot",
        *,
        pgf: str = "E",
        mean: str | None = "lambda",
    ) -> Arrivals:
        """The arrivals in a slot: a general distribution of this name, or the given one."""
        if isinstance(law, str):
            law = self.distribution(law, description, pgf=pgf, mean=mean)
        self._statement.arrivals.append(Arrivals(law))
        return self._statement.arrivals[-1]

    def poisson_arrivals(self, rate: Any, batch: Distribution | None = None) -> Arrivals:
        """A Poisson process of customers, or of batches, for a rule at departures."""
        if batch is not None and not isinstance(batch, Distribution):
            batch = Constant(batch)
        self._statement.arrivals.append(Arrivals(Poisson(rate), True, batch))
        return self._statement.arrivals[-1]

    def renewal_arrivals(self, gaps: Any) -> Renewal:
        """Single arrivals with independent gaps of this law, for a slot rule or a rates rule."""
        if self._statement.gaps is not None or HAZARD.name in self._statement.names:
            raise ModelError(f"a model has one stream of renewal arrivals, and its name {HAZARD}")
        law = gaps if isinstance(gaps, Distribution) else Constant(gaps)
        self._statement.arrivals.append(stream := Renewal(Bernoulli(HAZARD), gaps=law))
        return stream

    def two_classes(self, first: Any, second: Any = None, *, split: Any = None) -> Classes:
        """Arrivals in pairs, for a rule with two counts.

        They are two independent streams; or one, of which each is of the first class with the
        chance `split`; or `first(z1, z2)` is the joint pgf of a slot's arrivals.
        """
        return two_classes(first, second, split)

    def sized_customers(
        self,
        rate: Any,
        size: Distribution,
        *,
        discipline: str,
        per_size: Any = 0,
        overhead: Distribution | None = None,
        limit: Any = None,
    ) -> SizedCustomers:
        """Poisson customers of length per_size * size + overhead, under "fifo" or "sharing"."""
        overhead = Constant(0) if overhead is None else overhead
        self._statement.customers = SizedCustomers(
            rate, size, per_size, overhead, discipline, limit
        )
        return self._statement.customers

    def slot(
        self,
        rule: Function | None = None,
        *,
        start: Any = None,
        capacity: Any = None,
        counts: Any = None,
    ) -> Any:
        """Decorate the rule that takes the state at one slot boundary to the next."""
        return self._rule("slot", rule, start, capacity, counts)

    def departures(
        self,
        rule: Function | None = None,
        *,
        start: Any = None,
        capacity: Any = None,
        counts: Any = None,
    ) -> Any:
        """Decorate the rule for a step of some spans of time, which ends with any departures."""
        return self._rule("departures", rule, start, capacity, counts)

    def rates(
        self,
        rule: Function | None = None,
        *,
        start: Any = None,
        capacity: Any = None,
        counts: Any = None,
    ) -> Any:
        """Decorate the rule that yields (rate, next state). Arrivals past `capacity` are lost."""
        return self._rule("rates", rule, start, capacity, counts)

    def equations(self, *, load: Any) -> Callable[[Function], Function]:
        """Decorate `f(z, U, ...)`, which lists equations in pgfs that add up to the content's."""

        def register(function: Function) -> Function:
            self._set_dynamics(Equations(function, load))
            return function

        return register

    def quantity(self, function: Function) -> Function:
        """Decorate a whole-number function of the state, to get its pgf and moments."""
        self._declare(Observed(function.__name__, _summary(function), StateFunction.of(function)))
        return function

    def little(
        self,
        name: str,
        count: str,
        description: str = "",
        *,
        arrivals: Any = None,
        admitted: bool = False,
    ) -> None:
        """The mean time that a customer spends among `count`, by Little's law.

        It is a mean over all arrivals, unless `arrivals` names a stream or a list of them, a
        quantity that the customers join, or their rate. `admitted` leaves out those turned away.
        """
        if admitted and arrivals is not None:
            raise ModelError(
                f"{name}: for the admitted customers of one class, name the quantity that they "
                f'join, as in arrivals="{count}", and leave out admitted'
            )
        whom = "content" if admitted else self._read_arrivals(name, arrivals)
        self._declare(Little(name, description, count, whom))

    def fifo_time(
        self,
        name: str,
        count: str,
        description: str = "",
        *,
        plus: Distribution | None = None,
        last_slot: bool = True,
        in_order: bool = False,
        all_join: bool = False,
        until_service: bool = False,
    ) -> None:
        """The distribution of the time spent among `count`, which is left in order of arrival.

        `plus` adds an independent service time, and `last_slot=False` takes off one of one slot.
        Where the rule leaves a doubt, `in_order` vouches that nobody overtakes,
        and `all_join` that nobody is turned away. With two counts at departures, `until_service`
        ends the time as the customer's service starts.
        """
        if plus is not None and not isinstance(plus, Distribution):
            raise ModelError(f"{name}: plus must be a distribution such as Constant({plus})")
        if plus is not None and not last_slot:
            raise ModelError(f"{name}: give either plus or last_slot=False")
        options = last_slot, in_order, all_join, until_service
        self._declare(FifoTime(name, description, count, plus, *options))

    def busy_period(
        self, name: str, description: str = "", *, low: int = 0, served: str | None = None
    ) -> None:
        """The time from the level rising above `low` until it is back there or below.

        `served` names a second result: the number who leave meanwhile.
        """
        if type(low) is not int or low < 0:
            raise ModelError(f"{name}: low must be a level, such as 0, not {low!r}")
        self._declare(BusyPeriod(name, description, low, served=False))
        if served is not None:
            self._declare(BusyPeriod(served, f"Customers served in {name}.", low, served=True))

    def compound(self, name: str, count: str, each: Distribution, description: str = "") -> None:
        """The sum of one independent draw of `each` for every unit of `count`."""
        if not isinstance(each, Distribution):
            raise ModelError(f"{name} needs a law to draw from, as Constant(3), not {each!r}")
        self._declare(Compound(name, description, count, each))

    def result(self, function: Function) -> Function:
        """Decorate `f(derivation)`, which gives a number."""
        return self._typed("result", function)

    def mean(self, function: Function) -> Function:
        """Decorate `f(derivation)`, which gives the mean of a quantity and nothing more."""
        return self._typed("mean", function)

    def pgf(self, function: Function) -> Function:
        """Decorate `f(derivation)`, which gives a quantity's pgf in `derivation.z`."""
        return self._typed("pgf", function)

    def laplace(self, function: Function) -> Function:
        """Decorate `f(derivation)`, which gives a Laplace transform in `derivation.s`."""
        return self._typed("laplace", function)

    def __repr__(self) -> str:
        return f"<Model {self.name}({', '.join(self._statement.parameters)})>"

    def _read_arrivals(self, name: str, arrivals: Any) -> Any:
        if arrivals is None or isinstance(arrivals, str):
            return arrivals
        streams = tuple(arrivals) if isinstance(arrivals, list | tuple) else (arrivals,)
        if streams and all(
            any(each is ours for ours in self._statement.arrivals) for each in streams
        ):
            return streams
        if isinstance(arrivals, sp.Expr | Real) and not isinstance(arrivals, bool):
            return exact(arrivals)
        raise ModelError(
            f"{name}: arrivals must be a stream from model.arrivals, a list of those, the name of "
            f"a quantity, or a rate, not {arrivals!r}"
        )

    def _add(self, parameter: Parameter) -> sp.Symbol:
        if not parameter.low < parameter.high:
            raise ModelError(f"the range of {parameter.name}, {parameter.range}, is empty")
        self._add_parameter(parameter)
        return parameter.symbol

    def _add_parameter(self, parameter: Parameter | LawParameter) -> None:
        _check_name(parameter.name, "parameter", _RESERVED_PARAMETERS)
        if len(self._statement.parameters) >= MAX_PARAMETERS:
            raise ModelError(f"the model has more parameters than the limit, {MAX_PARAMETERS:,}")
        if parameter.name in self._statement.names:
            raise ModelError(f"the name {parameter.name!r} is already taken in this model")
        self._statement.parameters[parameter.name] = parameter

    def _declare(self, result: Declared) -> None:
        _check_name(result.name, "result", _RESERVED_RESULTS)
        if result.name in self._statement.declared or result.name in self._statement.parameters:
            raise ModelError(f"the name {result.name!r} is already taken in this model")
        self._statement.declared[result.name] = result
        self._check_content()

    def _typed(self, kind: Any, function: Function) -> Function:
        self._declare(Typed(function.__name__, _summary(function), kind, function))
        return function

    def _set_dynamics(self, dynamics: Rule | TwoCounts | Equations) -> None:
        # A notebook cell that is edited and run again replaces its own earlier rule.
        self._statement.dynamics = dynamics
        self._check_content()

    def _check_content(self) -> None:
        if (
            "content" in self._statement.declared
            and getattr(self._statement.dynamics, "form", "slot") != "slot"
        ):
            raise ModelError(
                "in this form the level is the content, since its rises are the arrivals. Let it "
                "count every customer, those in service too, and declare a quantity for the queue"
            )

    def _rule(self, form: Any, rule: Function | None, *options: Any) -> Any:
        def register(function: Function) -> Function:
            self._set_dynamics(rule_of(form, function, *options))
            return function

        return register if rule is None else register(rule)


def statement_of(model: Model) -> Statement:
    """The engine's view of a model, which is no part of the public interface."""
    return model._statement


def _check_name(name: Any, what: str, reserved: set[str]) -> None:
    if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
        raise ModelError(f"a {what}'s name must be a word such as mu_1, not {name!r}")
    if name in reserved:
        raise ModelError(f"the name {name!r} is reserved; call this {what} something else")


def _summary(function: Function) -> str:
    return " ".join((inspect.getdoc(function) or "").split("\n\n")[0].split())
