"""A rule's transitions kept as blocks of short formulas, for a module to solve."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import sympy as sp

from derivations.algebra.field import Ratio
from derivations.algebra.nodes import Fact
from derivations.algebra.series import series
from derivations.errors import ModelError
from derivations.following.departing import Departing
from derivations.following.journey import CLOCK
from derivations.following.order import check_order
from derivations.following.places import Places
from derivations.following.stepping import Stepping
from derivations.solving.balance import chain_of
from derivations.solving.region import region_of
from derivations.solving.stability import closed_class, saturate
from derivations.solving.steady import SteadyState
from derivations.stating.declarations import FifoTime, Observed, Phase, Rule, StateFunction
from derivations.stating.pools import Pool, pool_of
from derivations.tabling.capacities import with_small_capacities
from derivations.tabling.form import Form, Member, Unsuited
from derivations.tabling.rows import UNBOUNDED_FALL, Rows
from derivations.tracing.paths import Terms
from derivations.tracing.setting import Setting
from derivations.tracing.steps import Step, trace_flow, trace_quantity
from derivations.tracing.transitions import Transitions
from qnumerics.chains.blocks import Blocks

# A load in more phases than this is not written out, unless there are few parameters too.
_FEW_PHASES, _SOME_PHASES, _FEW_PARAMETERS = 4, 12, 4
# From a level, or None for the large ones, and a phase: rows' parts, and the least large level.
Tracer = Callable[[int | None, Phase], tuple[list[tuple[Phase, Terms, int]], int]]


class BlockForm(Form):
    solver = Blocks

    def __init__(self, setting: Setting, rule: Rule, transitions: Transitions) -> None:
        super().__init__(setting)
        self._rule, self._transitions, self.phases = rule, transitions, transitions.phases
        self._z = setting.field.convert(setting.z)
        self._refuse_unbounded_falls()
        least = 0 if rule.capacity is None else self._least()
        if rule.capacity is not None and rule.form == "departures":
            transitions, least = with_small_capacities(rule, setting, transitions, least)
            self._transitions = transitions
        self._numbers = {phase: i for i, phase in enumerate(self.phases)}
        self.chain = chain_of(replace(rule, capacity=None), transitions, setting)
        self.state = _Unsolved(self)
        self._pools: dict[str, Pool] = {}
        self._partial: set[str] = set()
        self._add_table("moves ", self._moves)
        start = rule.start[0] * len(self.phases) + self._numbers[rule.start[1]]
        facts = {"phases": len(self.phases), "start": start, "endless": bool(transitions.large)}
        self.data |= {("", name): value for name, value in facts.items()}
        self.saturation, escape = None, None
        few = len(setting.parameters) <= _FEW_PARAMETERS
        if len(transitions.large) <= (_SOME_PHASES if few else _FEW_PHASES):
            self.saturation = saturate(self.chain)
            self.load, escape = sp.factor(self.saturation.load.to_sympy()), self.saturation.escape
        else:
            self.load = self._numerical_load()
        if rule.capacity is not None:
            self.top = capacity = setting.specialised(rule.capacity)
            self.members["", "capacity_"] = Member("The highest level.", capacity)
            setting.laws.require_non_negative(setting.convert(capacity - least), "the room")
        self.region = region_of(setting, self.load if rule.capacity is None else sp.S.Zero, escape)

    def counts(self) -> list[str]:
        if self._rule.form != "departures":
            return ["content"]
        return ["content", "content_at_departures", *["queue"] * self.setting.statement.has_queue]

    def add_count(
        self, name: str, function: StateFunction | None, only: Phase | None = None
    ) -> None:
        def observed(level: int | None, phase: Phase) -> Any:
            if only not in (None, phase):
                return [], 0
            if function is None:
                return [(phase, self._at(level, self._z**0), -1)], 0
            terms, least = trace_quantity(function, self.setting.laws, self._z, level, phase)
            if self._z.field.total(series(c, self.setting.z, 1, 1)[0] for _, c in terms) != 1:
                self._partial.add(name)
            return [(phase, terms, -1)], least

        def departed(level: int | None, phase: Phase) -> Any:
            return [each for each in self._moves(level, phase)[0] if each[2]], 0

        def occupied(level: int | None, phase: Phase) -> Any:
            ways = self.state.averages.ways(level, phase, name == "queue")
            spans = (each for way in ways for each in way.occupations(self.setting.z))
            return [(phase, self._at(level, time), serving) for serving, time in spans], 0

        own = {"content": occupied, "queue": occupied, "content_at_departures": departed}
        is_own = self._rule.form == "departures" and function is None
        self._add_table(name, own.get(name, observed) if is_own else observed)

    def leaves_out(self, name: str) -> bool:
        return name in self._partial

    def add_time(self, time: FifoTime) -> None:
        state, name = self.state, time.name
        pool = self._pools[name] = pool_of(self.setting.statement, time, state.perhaps)
        journey: Any = (
            Departing(state, until_service=pool.until_service)
            if self._rule.form == "departures"
            else Stepping(pool, state)
        )
        places = Places(journey, state)
        check_order(time, state, journey, places)
        if places.blind != set(self.phases):
            raise ModelError(
                "those behind a customer matter to it, which cannot be followed at this size or "
                "with a capacity. For a limit on the level, use capacity=; for a mean, model.little"
            )
        rows = self._add_table(name, journey.starts)
        if any(each.has(CLOCK) for each in rows.weights):
            plain = [series(each, CLOCK, journey.origin, 1)[0] for each in rows.weights]
            timed = [each.to_sympy() for each in rows.weights]
            self.members.pop((name, "totals"), None)
            self.members |= rows.members(name, plain)
            self.members[name, "timed"] = Member(
                "The same with the time.", timed, (self.setting.z, CLOCK)
            )
            spans = [series(each, self.setting.z, 1, 1)[0].to_sympy() for each in rows.weights]
            self.members[name, "spans"] = Member("The same for the time alone.", spans, (CLOCK,))
        self._add_steps(name, journey)
        self._add_service(time, CLOCK)

    def admitted(self) -> Any:
        if self._rule.form != "departures":
            offered = self.flow("offered ", lambda *state: (self._step(*state).arrivals, 0))
            return offered - (0 if self._rule.capacity is None else self.lost())

        def leaving(*state: Any) -> Any:
            routes = self._step(*state).routes
            return [(base, c * x.leaving.count) for x in routes for base, c in x.mass], 0

        return self.flow("leaving ", leaving) / self._duration()

    def joining(self, time: FifoTime) -> Any:
        """A slot rule may turn arrivals away by itself."""
        if self._rule.form != "slot" or not self._pools[time.name].turns_away:
            return self.admitted()
        flow, laws = self._pools[time.name].joining(lambda _: None), self.setting.laws
        joined = self.flow(
            f"joining_{time.name} ", lambda *at: trace_flow(flow, laws, self._z, *at)
        )
        return joined - (0 if self._rule.capacity is None else self.lost())

    def lost(self) -> Any:
        return Fact("lost", "") / self._duration()

    def flow(self, name: str, traced: Callable[[int | None, Phase], tuple[Terms, int]]) -> Any:
        """The mean over the states of some terms."""

        def tracer(level: int | None, phase: Phase) -> Any:
            terms, least = traced(level, phase)
            return [(phase, terms, -1)], least

        rows = self._add_table(name, tracer)
        everywhere = [(x.first, x.last) for x in rows.rows] == [(0, -1)] * len(self.phases)
        return (
            rows.weights[0].to_sympy()
            if everywhere and len(rows.weights) == 1
            else Fact("mass", name)
        )

    def _duration(self) -> Any:
        if self._rule.form != "departures":
            return 1
        self.add_count("content", None)
        return Fact("mass", "content")

    def _step(self, level: int | None, phase: Phase) -> Step:
        return self.state.averages.step(level, phase)

    def _at(self, level: int | None, factor: Ratio) -> Terms:
        return [(self._z, factor) if level is None else (self._z**0, factor * self._z**level)]

    def _moves(self, level: int | None, phase: Phase) -> Any:
        if self._rule.form != "departures":
            return [(*each, 0) for each in self._step(level, phase).targets.items()], 0
        ways = self.state.averages.ways(level, phase, False)
        pgfs = ((way.route, way.arrivals(self.setting.z)) for way in ways)
        return [(route.phase, self._at(level, pgf), route.leaving.count) for route, pgf in pgfs], 0

    def _refuse_unbounded_falls(self) -> None:
        terms = (
            x for step in self._transitions.large.values() for y in step.targets.values() for x in y
        )
        routes = (route for step in self._transitions.steps for route in step.routes)
        if any(base != self._z for base, _ in terms) or any(
            x.leaving.count is None for x in routes
        ):
            raise Unsuited(UNBOUNDED_FALL)

    def _states(self, tracer: Tracer) -> Iterator[tuple[int, int, Phase, Any]]:
        for level, phase in self._transitions.boundary:
            yield level, level, phase, tracer(level, phase)[0]
        for phase, first in self._transitions.thresholds.items():
            parts, least = tracer(None, phase)
            yield from ((n, n, phase, tracer(n, phase)[0]) for n in range(first, least))
            yield max(first, least), -1, phase, parts

    def _add_table(self, name: str, tracer: Tracer) -> Rows:
        rows = Rows(self._z)
        for first, last, phase, parts in self._states(tracer):
            for target, terms, less in parts:
                rows.add((first, last, self._numbers[phase], self._numbers[target]), terms, less)
        self.data[name, "rows"] = tuple(map(tuple, rows.rows))
        if not any(each.has(CLOCK) for each in rows.weights):
            self.members |= rows.members(name)
        return rows

    def _add_steps(self, name: str, journey: Any) -> None:
        """A customer's moves, in the same form: by place, and by the outflow."""
        table, found = Rows(self._z), []
        for phase in self._transitions.large:
            for place in range(1, journey.special_places + 2):
                usual = place > journey.special_places
                moves = journey.moves(None, phase, float("inf") if usual else place, 0)
                span = place, -1 if usual else place, self._numbers[phase]
                found.append((*span, 0, 0, -1, -1, table.index(moves.total)))
                for (_, target), pgf in moves.staying.items():
                    for outflow, weight in pgf.by_power(self.setting.z).items():
                        found.append(
                            (*span, self._numbers[target], 0, outflow, -1, table.index(weight))
                        )
        self.data[name, "steps_rows"] = tuple(found)
        weights = [each.to_sympy() for each in table.weights]
        self.members[name, "steps"] = Member("The timed weights of its steps.", weights, (CLOCK,))

    def _least(self) -> int:
        """The least capacity holds the start, all who are served at once, and those who pass."""
        leaving = [x.leaving.count or 0 for step in self._transitions.steps for x in step.routes]
        times = [x for x in self.setting.statement.declared.values() if isinstance(x, FifoTime)]
        counts = [self.setting.statement.declared.get(x.count) for x in times]
        far = 10**6
        passing = [
            far - x.value.function(far, *phase)
            for x in counts
            if isinstance(x, Observed) and not x.value.draws
            for phase in self._transitions.large
        ]
        return max(1, self._rule.start[0], *leaving, *passing)

    def _numerical_load(self) -> Any:
        assert self.chain is not None
        chain, z, large = self.chain, self.setting.z, self._transitions.large
        expanded = {
            (j, k): series(chain.matrix(j, k), z, 1, 2) for j in large for k in large[j].targets
        }
        closed = closed_class(chain, {pair: terms[0] for pair, terms in expanded.items()})
        pairs = [(j, k) for j, k in expanded if j in closed] + [(closed[-1], closed[-1])]
        arrivals = [chain.field.total(c for _, c in large[j].arrivals) for j in closed]
        drifts = [chain.field.total(expanded[j, k][1] for k in large[j].targets) for j in closed]
        zero = [chain.field.convert(0)]
        values = [expanded.get(pair, zero)[0] for pair in pairs] + arrivals
        values += [a - drift for a, drift in zip(arrivals, drifts, strict=True)]
        self.data["", "switches"] = tuple((closed.index(j), closed.index(k)) for j, k in pairs)
        about = "At large levels: each switch of phase, then each phase's arrivals and departures."
        self.members["", "saturated"] = Member(about, [sp.factor(x.to_sympy()) for x in values], ())
        return Fact("load", "")


class _Unsolved(SteadyState):
    """The rule alone, for what follows a customer or counts the arrivals."""

    def __init__(self, form: BlockForm) -> None:
        assert form.chain is not None
        self._form, self.chain, self.setting = form, form.chain, form.setting
        self.field, self.z, self.form = form.setting.field, form.chain.z, form.chain.rule.form
        self.capacity, self.gaps, self._flows = None, None, 0

    def rate_of(self, flow: Callable[[int | None], StateFunction]) -> Ratio:
        if self.setting.statement.capacity is not None:
            raise ModelError(
                "with this capacity, Little's law is for all admitted customers. For others, give "
                "their rate, as arrivals=FORMULA"
            )
        self._flows += 1
        laws, function = self.setting.laws, flow(None)
        mean = self._form.flow(
            f"flow_{self._flows} ", lambda *at: trace_flow(function, laws, self.z, *at)
        )
        return self.field.convert(mean)
