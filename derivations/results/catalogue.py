"""Each result that a model declares, from the solved pgfs."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from derivations.algebra.field import Ratio
from derivations.algebra.series import compose, series
from derivations.errors import InputError, ModelError
from derivations.following.busy import Excursions
from derivations.results.expansions import Expansion, Kind, of_mean, of_ratio, result_symbol
from derivations.results.little import Divisors
from derivations.results.naming import LARGE
from derivations.results.quantities import Quantity, expansion_of
from derivations.results.short_forms import ShortForms
from derivations.results.stages import Stages
from derivations.results.times import Stay
from derivations.results.typed import typed_result
from derivations.solving.marked import Roots
from derivations.stating.blame import blamed_on_model, located
from derivations.stating.declarations import (
    BusyPeriod,
    Compound,
    Declared,
    FifoTime,
    Little,
    Observed,
    Typed,
    place_of,
)
from derivations.stating.parameters import bind
from derivations.tracing.plain_runs import compare_with_plain_runs

# The results that a rule gives by itself.
ABOUT = {
    "p_empty": "Chance that the system is empty.",
    "load": "Arrival rate over the most that can be carried.",
    "content": "Customers in the system.",
    "content_at_departures": "Customers left behind by a departure.",
    "queue": "Customers waiting.",
    "content_at_arrivals": "Customers that an arrival finds.",
    "loss": "Share of arrivals that are lost.",
}


class Results:
    """Builds each result once, when it is first needed. `derivation` is what typed ones get."""

    def __init__(self, stages: Stages, derivation: Any) -> None:
        self._stages, self._derivation, self._naming = stages, derivation, stages.naming
        self._state, self._z = stages.steady, stages.setting.z
        self._declared = stages.setting.statement.declared
        self.built: dict[str, Any] = {}
        self._building: list[str] = []
        self._conditional: set[str] = set()
        self._stays: dict[Any, Stay] = {}
        self.descriptions: dict[str, str] = {}
        self.short_forms = ShortForms(stages)
        self._divisors = Divisors(self._state, self._naming, lambda: self.arrival_rate)

    @cached_property
    def builders(self) -> dict[str, Callable[[], Any]]:
        """Every result by name: those that all models have, then the model's own."""
        standard = self._standard()
        builders = {name: build for name, (_, build) in standard.items()}
        self.descriptions = {name: about for name, (about, _) in standard.items()}
        for name, result in self._declared.items():
            builders[name] = partial(self._build, result)
            self.descriptions[name] = result.description or self.descriptions.get(name, "")
        return builders

    @cached_property
    def arrival_rate(self) -> Any:
        if "arrival_rate" in self._declared:
            return self["arrival_rate"]
        return self._naming.present(self._stages.of_rule("the arrival rate").arrival_rate())

    def __getitem__(self, name: str) -> Any:
        if name in self._building:
            raise ModelError(f"{name} is defined in terms of itself")
        if name not in self.built:
            self._building.append(name)
            try:
                value = self.builders[name]()
            finally:
                self._building.pop()
            is_random = isinstance(value, Expansion)
            self.built[name] = Quantity(value, self.descriptions[name]) if is_random else value
        return self.built[name]

    def _standard(self) -> dict[str, tuple[str, Callable[[], Any]]]:
        if (state := self._state) is None:
            return {}
        builders: dict[str, Callable[[], Any]] = {
            "p_empty": self._p_empty,
            "load": lambda: self._stages.load,
            "content": lambda: self._pgf("content", state.content()),
        }
        if state.form == "departures":
            builders["content_at_departures"] = self._at_departures
            if self._stages.setting.statement.has_queue:
                builders["queue"] = self._queue
        if gaps := state.gaps:
            builders["content_at_arrivals"] = lambda: self._pgf("content_at_arrivals", gaps.found)
        if state.chain and state.chain.rule.capacity is not None:
            builders["loss"] = lambda: self._naming.present(state.loss())
        return {name: (ABOUT[name], build) for name, build in builders.items()}

    def _pgf(self, name: str, pgf: Ratio) -> Expansion:
        return of_ratio(name, "pgf", self._naming, pgf, self._z)

    def _at_departures(self) -> Expansion:
        state = self._stages.of_rule("content_at_departures")
        assert state.chain is not None
        routes = [route for step in state.chain.transitions.steps for route in step.routes]
        pgf = state.solution.total()
        if any(route.leaving.count == 0 for route in routes):
            pgf = state.averages.at_departures()
            pgf = pgf / state.simplified(state.at(pgf, state.z**0))
        return self._pgf("content_at_departures", pgf)

    def _queue(self) -> Expansion:
        return self._pgf("queue", self._stages.of_rule("the queue").averages.queue())

    def _p_empty(self) -> Any:
        assert self._state is not None
        content = self._counted("content", "p_empty").ratio
        if content is None:
            raise ModelError("p_empty must be declared, since the content's pgf is not rational")
        return self._naming.present(self._state.simplified(self._state.coefficient(content, 0)))

    def _build(self, result: Declared) -> Any:
        if isinstance(result, Typed):
            with blamed_on_model(place_of(result.function)):
                return typed_result(result, result.function(self._derivation), self._stages)
        if isinstance(result, Compound):
            return self._compound(result)
        if isinstance(result, Little):
            return self._little(result)
        if isinstance(result, FifoTime):
            return self._fifo_time(result)
        if isinstance(result, BusyPeriod):
            return self._busy_period(result)
        return self._observed(result)

    @cached_property
    def roots(self) -> Roots:
        """Those that move with a second variable."""
        return Roots(self._stages.region, lambda: list(self._stages.roots))

    def _busy_period(self, period: BusyPeriod) -> Expansion:
        try:
            state = self._stages.of_rule("a busy period")
            excursions = Excursions(state, self.roots, period.low, served=period.served)
            variable = self._z if excursions.origin else self._stages.setting.fresh("s")
            transform = excursions.transform(variable)
        except InputError as error:
            raise ModelError(f"{period.name}: {error}") from None
        kind: Kind = "pgf" if excursions.origin else "laplace"
        return of_ratio(period.name, kind, self._naming, transform, variable)

    def stay(self, time: FifoTime) -> Stay:
        """The time in a pool, which several results may share."""
        key = time.count, time.in_order, time.all_join
        if key not in self._stays:
            count = partial(self._counted, time.count, time.name)
            self._stays[key] = Stay(self._wait_of(time) or time, self._stages, count)
        return self._stays[key]

    def littles_law(self, time: FifoTime) -> tuple[Any, Any]:
        """The mean time in a pool: from its transform, and from the pool's mean size."""
        return self.stay(time).littles_law()

    def _wait_of(self, time: FifoTime) -> FifoTime | None:
        """The declared result that is the same time without a service."""
        plain = replace(time, name="", description="", plus=None, last_slot=True)
        times = (each for each in self._declared.values() if isinstance(each, FifoTime))
        return next((x for x in times if replace(x, name="", description="") == plain), None)

    def _fifo_time(self, time: FifoTime) -> Expansion:
        wait = self._wait_of(time)
        try:
            stay = self.stay(time)
            if wait is None or wait is time:
                alone = stay.expansion(time.name)
            else:
                alone = expansion_of(self[wait.name])
            is_plain = time.plus is None and time.last_slot
            return alone if is_plain else stay.with_service(time, alone, is_result=bool(wait))
        except ModelError as error:
            named = str(error).partition(":")[0] in self._declared
            raise error if named else ModelError(f"{time.name}: {error}") from None

    def _observed(self, result: Observed) -> Expansion:
        state = self._stages.of_rule(f"the quantity {result.name}")
        assert state.chain is not None
        pgf, share = state.observe(result.value)
        compare_with_plain_runs(result.value, state.chain.transitions, state.setting.laws)
        if not share:
            raise located(result.value.place, f"{result.name} is None in every state")
        if share != 1:
            self._conditional.add(result.name)
        return self._pgf(result.name, pgf / share)

    def _counted(self, name: str, user: str) -> Expansion:
        count = self[name] if name in self.builders else None
        if not isinstance(count, Quantity):
            raise ModelError(f"{user} needs a quantity called {name!r}, and the model has none")
        return expansion_of(count)

    def _little_count(self, result: Little) -> Expansion:
        count, rule = self._counted(result.count, result.name), self._stages.setting.statement.rule
        if result.count in self._conditional:
            raise ModelError(f"{result.name}: Little's law needs {result.count} in every state")
        declared = self._declared.get(result.count)
        at_departures = isinstance(declared, Observed) or result.count == "content_at_departures"
        if rule is not None and rule.form == "departures" and at_departures:
            raise ModelError(
                f"{result.name}: Little's law needs a time average, but {result.count} is seen "
                "at departures. Use @model.mean"
            )
        return count

    def _little(self, result: Little) -> Expansion:
        count = self._little_count(result)
        rate, whom = self._divisors.of(result)
        if not rate:
            raise ModelError(f"{result.name} is not defined, since no customer ever arrives")
        if rate.size > LARGE or count.moment(1).size > LARGE:
            rate = self._naming.name_part("lambda_in", rate)
        about = f"{result.description} By Little's law, a mean over {whom}.".lstrip()
        self.descriptions[result.name] = about

        def relations() -> dict[str, Any]:
            return {"mean": result_symbol(count.name, "mean") / self._naming.present(rate)}

        expansion = of_mean(result.name, self._naming, lambda: count.moment(1) / rate)
        return replace(expansion, relations=relations)

    def _compound(self, result: Compound) -> Expansion:
        count, z, naming = self._counted(result.count, result.name), self._z, self._naming
        try:
            each = naming.setting.field.convert(bind(result.each, naming.setting.given).pgf(z))
        except TypeError as error:
            raise ModelError(
                f"{result.name}: {error}, as a compound's must be. For a sum of times or sizes, "
                "give its transform with @model.laplace"
            ) from None

        def pgf() -> Any:
            outer = naming.name_function(f"P_{count.name}", self[count.name].pgf)
            return outer(naming.shorten(each))

        def expand(terms: int) -> list[Ratio]:
            return compose(count.series(terms), series(each, z, 1, terms))

        def relations() -> dict[str, Any]:
            _, first, second = series(each, z, 1, 3)
            size, spread = map(naming.shorten, (first, 2 * second + first - first**2))
            mean, variance = (result_symbol(count.name, x) for x in ("mean", "variance"))
            return {"mean": mean * size, "variance": mean * spread + variance * size**2}

        return Expansion(result.name, "pgf", naming, pgf, expand, relations=relations)
