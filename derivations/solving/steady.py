"""The steady state of a rule or of typed equations, and the means of things over it."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

from derivations.algebra.field import Ratio
from derivations.algebra.linear import substitute
from derivations.algebra.nodes import AtLeast
from derivations.algebra.series import series, valuation
from derivations.errors import ModelError
from derivations.solving.averages import Averages
from derivations.solving.balance import Balance
from derivations.solving.boundary import Solution
from derivations.solving.constants import Constants, fix_constants
from derivations.solving.renewal import Gaps, solve_renewal
from derivations.stating.blame import located
from derivations.stating.declarations import (
    Observed,
    Phase,
    StateFunction,
)
from derivations.stating.renewal import HAZARD
from derivations.tracing.paths import Terms
from derivations.tracing.steps import trace_flow, trace_quantity


def settle(balance: Balance, solution: Solution) -> "SteadyState":
    """Normalise a solution, and choose the constants that the roots must fix."""
    unsettled = SteadyState(balance, solution, Constants(), solution.solved)
    is_linear = unsettled.form != "departures" or unsettled.averages.by_crossings
    content = unsettled.content if is_linear else None
    return SteadyState(balance, *fix_constants(solution, content), solution.solved)


def settle_renewal(balance: Balance) -> "SteadyState":
    """The same under renewal arrivals, which leave no constants."""
    solution, constants, gaps = solve_renewal(balance)
    return SteadyState(balance, solution, constants, {}, gaps)


class SteadyState:
    """A solution in its constants. `boundary` holds the unknowns that needed no root."""

    def __init__(
        self,
        balance: Balance,
        solution: Solution,
        constants: Constants,
        boundary: dict[Any, Ratio],
        gaps: Gaps | None = None,
    ) -> None:
        self.balance, self.solution, self.gaps = balance, solution, gaps
        self.constants, self.boundary = constants, boundary
        self.chain, self.saturation = balance.chain, balance.saturation
        self.setting, self.field = solution.setting, solution.setting.field
        self.z = self.field.convert(self.setting.z)
        self.form = self.chain.rule.form if self.chain else "equations"
        self.capacity = solution.system.capacity

    def content(self) -> Ratio:
        """The pgf of the content at an arbitrary time."""
        declared = self.setting.statement.declared.get("content")
        if isinstance(declared, Observed) and self.chain:
            return self.observe(declared.value)[0]
        if self.form != "departures":
            return self.solution.total()
        return self.averages.content(self.solution.total())

    @cached_property
    def averages(self) -> Averages:
        """For a rule at departures."""
        assert self.chain is not None

        def mean(terms: Callable[[int | None, Phase], Terms]) -> Ratio:
            return self._expect(lambda state: terms(*state), lambda j: (terms(None, j), 0))

        return Averages(self.chain, self.setting, mean, self.simplified)

    def observe(self, function: StateFunction, only: Phase | None = None) -> tuple[Ratio, Ratio]:
        """The partial pgf of a function of the state, and the chance that it has a value."""

        @cache
        def traced(level: int | None, phase: Phase) -> tuple[Terms, int]:
            if only is not None and phase != only:
                return [], 0
            return trace_quantity(function, self.setting.laws, self.z, level, phase)

        pgf = self._expect(lambda state: traced(*state)[0], lambda phase: traced(None, phase))
        return pgf, self.simplified(self.at(pgf, self.field.convert(1)))

    def ever(self, flow: StateFunction) -> bool:
        """Whether a flow is anything but 0 in some state."""
        assert self.chain is not None
        laws, transitions = self.setting.laws, self.chain.transitions
        states = list(transitions.boundary)
        for phase, least in transitions.thresholds.items():
            terms, threshold = trace_flow(flow, laws, self.z, None, phase)
            if terms:
                return True
            states += [(level, phase) for level in range(least, threshold)]
        return any(trace_flow(flow, laws, self.z, *state)[0] for state in states)

    def perhaps(self, flow: StateFunction) -> bool:
        """The same, but False where running the rule twice is more than the tracer takes."""
        with suppress(ModelError):
            return self.ever(flow)
        return False

    def rate_of(self, flow: Callable[[int | None], StateFunction]) -> Ratio:
        """The long-run mean of `flow(room)`, where the room is None but near a capacity."""

        def traced(level: int | None, phase: Phase, room: int | None) -> tuple[Terms, int]:
            return trace_flow(flow(room), self.setting.laws, self.z, level, phase)

        return self.simplified(self.mean_of(traced))

    def mean_of(
        self, traced: Callable[[int | None, Phase, int | None], tuple[Terms, int]]
    ) -> Ratio:
        """The same for `traced(level, phase, room)`: terms, and the level from which they hold."""
        capacity = self.capacity
        total = self._expect(
            lambda at: traced(at[0], at[1], None)[0], lambda j: traced(None, j, None)
        )
        for (room, phase), unknown in capacity.top.items() if capacity else ():
            assert capacity is not None
            for sign, space in (1, room), (-1, None):
                terms, threshold = traced(None, phase, space)
                if threshold + room > capacity.least:
                    raise ModelError(
                        "who joins depends on a level that may lie beyond the capacity; use "
                        "model.little, and give it the rate itself, as arrivals=FORMULA"
                    )
                powers = (c * base.to_sympy() ** capacity.size / base**room for base, c in terms)
                total += self.field.total(powers) * self.value(unknown) * sign
        return total

    def at(self, function: Ratio, point: Ratio) -> Ratio:
        """A pgf's value at a point, or the pgf of another argument."""
        if point.has(self.setting.z):
            return function if point == self.z else function.subs({self.setting.z: point})
        if not point:
            return self.coefficient(function, 0)
        return self.solution.expand(function, point, 1)[1][0]

    def coefficient(self, function: Ratio, n: int, reached_from: int = 0) -> Ratio:
        """A pgf's coefficient of z^n. It is 0 at any capacity below `reached_from`."""
        solution, z = self.solution, self.setting.z
        if (capacity := self.capacity) is None:
            return solution.expand(function, 0, n + 1)[1][n]
        low, top = solution.split_at_capacity(function)
        usual = solution.expand(low, 0, n + 1)[1][n]
        # Below this capacity, z^capacity top reaches down to z^n.
        lowest = valuation(top, z) if top else n + 1
        if (enough := n + 1 - lowest) <= capacity.least:
            return usual

        def at_least(size: int) -> Ratio:
            return self.field.convert(AtLeast(capacity.size, size) if size > capacity.least else 1)

        small = range(max(capacity.least, reached_from), enough)
        more = series(top / self.z**lowest, z, 0, len(small))
        return usual * at_least(enough) + self.field.total(
            (at_least(k) - at_least(k + 1)) * (usual + more[n - k - lowest]) for k in small
        )

    def probability(self, level: int, phase: Phase) -> Ratio:
        """p(level, phase), in the constants."""
        if self.chain and (level, phase) in self.chain.probabilities:
            return self.value(self.chain.probabilities[level, phase])
        if phase not in self.solution.tails or level < self.solution.system.shifts[phase]:
            return self.field.convert(0)
        return self.coefficient(self.solution.partial(phase), level, reached_from=level)

    def value(self, unknown: Any) -> Ratio:
        """One of the original unknowns, in the constants."""
        return substitute(self.field.convert(unknown), self.solution.solved)

    def simplified(self, form: Ratio) -> Ratio:
        """The form without its constants, if normalisation alone fixes it."""
        normalisation, symbols = self.constants.normalisation, self.constants.symbols
        if normalisation is None or form.denominator.has(*symbols):
            return form
        pivot = next(each for each in symbols if normalisation.partial(each))
        reduced = form - normalisation * (form.partial(pivot) / normalisation.partial(pivot))
        return form if reduced.has(*symbols) else reduced

    def arrival_rate(self) -> Ratio:
        """The mean number of customers admitted in a slot, or in a unit of time."""
        if self.chain is None:
            raise ModelError("typed equations do not say what the arrival rate is")
        if self.form == "departures":
            return self.averages.arrival_rate
        return self._offered() - self._lost()

    def has_no_arrivals(self, values: dict[Any, Any]) -> bool:
        """Whether nobody arrives in any state, once these values are put in."""
        assert self.chain is not None
        laws = self.setting.laws
        rates = [c for step in self.chain.transitions.steps for _, c in step.arrivals]
        rates = (
            [laws[x].mean for x in laws.sources.values()] if self.form == "departures" else rates
        )
        return not any(rate.numerator.subs(values) for rate in rates)

    def loss(self) -> Ratio:
        """The share of arrivals that find no room."""
        return self._lost() / self._offered()

    def saturated_mean(self, function: StateFunction) -> Ratio:
        """The mean of a bounded function of the state when customers never run out."""
        assert self.saturation is not None
        means = {}
        for phase in self.saturation.shares:
            terms, _ = trace_quantity(function, self.setting.laws, self.z, None, phase)
            if any(base.has(self.setting.z) for base, _ in terms):
                raise located(function.place, "the quantity has no limit at large levels")
            means[phase] = [(base, series(c, self.setting.z, 1, 2)[1]) for base, c in terms]
        return self.saturation.mean(means)

    def _expect(self, in_state: Callable[..., Terms], at_large: Callable[..., Any]) -> Ratio:
        assert self.chain is not None

        def partial(phase: Phase, base: Ratio) -> Ratio:
            return self.at(self.solution.partial(phase), base)

        if self.gaps is None:
            return self.chain.expect(in_state, at_large, partial, self.probability)
        # What goes with an arrival is weighted by the flow of arrivals, and the rest by time.
        flow = self.gaps.found * self.gaps.rate
        quiet = self.chain.expect(
            *_changed(lambda c: c.subs({HAZARD: 0}), in_state, at_large), partial, self.probability
        )
        return quiet + self.chain.expect(
            *_changed(lambda c: c.partial(HAZARD), in_state, at_large),
            lambda _, base: self.at(flow, base),
            lambda level, _: self.coefficient(flow, level),
        )

    def _offered(self) -> Ratio:
        assert self.chain is not None
        boundary, large = self.chain.transitions.boundary, self.chain.transitions.large
        steps = self.chain.transitions.steps
        usual = self.field.total(c for base, c in steps[-1].arrivals if base == 1)
        if not self.gaps and all(
            step.arrivals == ([(1, usual)] if usual else []) for step in steps
        ):
            return usual
        total = self._expect(
            lambda state: boundary[state].arrivals, lambda j: (large[j].arrivals, 0)
        )
        return self.simplified(total)

    def _lost(self) -> Ratio:
        assert self.chain is not None
        return self.field.total(
            rate * excess * self.value(symbol)
            for target in self.chain.transitions.large
            for symbol, rate, excess in self.chain.overflows(target)
        )


def _changed(
    change: Callable[[Ratio], Ratio], in_state: Callable[..., Terms], at_large: Callable[..., Any]
) -> tuple[Callable[..., Terms], Callable[..., Any]]:
    def each(terms: Terms) -> Terms:
        return [(base, change(c)) for base, c in terms if change(c)]

    return lambda state: each(in_state(state)), lambda j: (each(at_large(j)[0]), at_large(j)[1])
