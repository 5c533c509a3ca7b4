"""`derive`, and the `Derivation` that shows each step as SymPy objects."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import sympy as sp

from derivations.algebra.specialising import specialise
from derivations.driver import run_stages
from derivations.errors import InputError, ModelError, hint
from derivations.results import recursions, stated
from derivations.results.catalogue import Results
from derivations.results.paired import PairedResults
from derivations.results.points import Point
from derivations.results.stages import Stages
from derivations.results.tabled import TabledResults
from derivations.shown import Typeset
from derivations.solving.balance import chain_of
from derivations.solving.chain import Chain
from derivations.solving.stability import saturate
from derivations.stating.declarations import Observed, Phase, StateFunction
from derivations.stating.loading import load
from derivations.stating.model import Model
from derivations.stating.values import check_values
from derivations.tracing.rules import trace
from derivations.tracing.setting import Setting
from qnumerics.precision import exclusive_members


def derive(model: str | Path | Model, *, expand: bool = False) -> "Derivation":
    """Solve a model: a `Model`, a built-in name, or the path of a model file.

    `expand` insists on pgfs, kernel and roots, however long a large model then takes.
    """
    return Derivation(run_stages(Setting(load(model), {}), tabled=False if expand else None))


@exclusive_members
class Derivation(Typeset):
    """A solved model. Index it by a result's name; its attributes are the steps on the way."""

    def __init__(self, stages: Stages) -> None:
        self._setting, self._naming, self._steady = stages.setting, stages.naming, stages.steady
        self.model, statement = stages.setting.model, stages.setting.statement
        self.z, self.s = stages.setting.z, stages.setting.fresh("s")
        self.kernel, self.roots, self.constants = stages.kernel, stages.roots, stages.constants
        self._stages, self._form = stages, stages.form
        kind = TabledResults if stages.form else PairedResults if stages.joint else Results
        self._results: Results = kind(stages, self)
        if stages.steady or stages.form or stages.joint:
            return
        if "load" not in statement.declared:
            raise ModelError(
                f"{statement.file or self.model.name}: the model has no rule. Decorate one with "
                "@model.slot, @model.departures, @model.rates or @model.equations"
            )
        if statement.customers is None or statement.customers.limit is None:
            # The load is a typed result, so only now is the stable region known.
            self._stages = replace(stages, region=replace(stages.region, load=self.load))
            self._results = Results(self._stages, self)

    def __getitem__(self, name: str) -> Any:
        """A result: a `Quantity`, or an expression such as p_empty."""
        known = list(self._results.builders)
        if name not in known:
            raise InputError(f"the model has no result {name!r}. {hint(name, known)}")
        return self._results[name]

    @property
    def results(self) -> dict[str, Any]:
        """Every result, by name."""
        return {name: self[name] for name in self._results.builders}

    @property
    def definitions(self) -> dict[Any, Any]:
        """The named parts, such as rho and K(z), of the formulas derived so far."""
        return dict(self._naming.definitions)

    def expand(self, expression: Any) -> Any:
        """The expression with the definitions put in. Roots and constants stay."""
        return self._naming.expand(expression)

    @property
    def load(self) -> Any:
        """The arrival rate over the most that the system can carry."""
        return self["load"]

    @property
    def stability(self) -> Any:
        """The condition for a steady state to exist."""
        load = self._stages.region.load
        if load == 0:
            return sp.true
        return sp.Lt(
            load if self._stages.load is None else self._stages.load, 1, evaluate=not self._form
        )

    @property
    def arrival_rate(self) -> Any:
        """The mean number of customers admitted in a slot, or in a unit of time."""
        return self._results.arrival_rate

    @property
    def phases(self) -> list[Phase]:
        """The phases that the rule reaches."""
        if solved := self._form or self._stages.joint:
            return list(solved.phases)
        return list(self._steady.solution.system.known) if self._steady else []

    def conditional_pgf(self, level: Any, *phase: Any) -> dict[Phase, Any]:
        """For each next phase, the pgf of the next level. A symbol stands for any large level."""
        return stated.conditional_pgf(self._chain("a conditional pgf"), self._naming, level, phase)

    @cached_property
    def matrix(self) -> Any:
        """A(z): the pgf, or rate, of the change of level at large levels, from row to column."""
        return stated.matrix(self._chain("A(z)"), self._naming)

    @cached_property
    def saturated(self) -> dict[Phase, Any]:
        """The share of each phase when customers never run out."""
        saturation = saturate(self._chain("the saturated system"))
        return {phase: self._naming.shorten(share) for phase, share in saturation.shares.items()}

    def saturated_mean(self, name: str) -> Any:
        """The mean of a bounded quantity when customers never run out."""
        declared = self._setting.statement.declared.get(name)
        if not isinstance(declared, Observed):
            raise InputError(f"{name} is not a function of the state")
        if self._form:
            return in_pgfs(self).saturated_mean(name)
        return self._naming.shorten(self._stages.of_rule(name).saturated_mean(declared.value))

    @cached_property
    def equations(self) -> list[Any]:
        """The functional equations, in the partial pgfs and the unknown probabilities."""
        if self._form:
            return stated.balance_equations(self._chain("a functional equation"), self._naming)
        return stated.functional_equations(self._steady, self._naming) if self._steady else []

    @cached_property
    def boundary_equations(self) -> list[Any]:
        """The unknowns that need no root, each in terms of those that do."""
        return stated.boundary_equations(self._steady, self._naming) if self._steady else []

    @property
    def root_count(self) -> int:
        """The number of the kernel's roots that fix the constants, not counting 0 and 1."""
        return len(self.roots)

    @cached_property
    def conditions(self) -> list[Any]:
        """Functions of z, linear in the constants, that vanish at every root."""
        return self._stages.conditions

    @cached_property
    def normalisation(self) -> Any:
        """The equation that makes the probabilities sum to 1, or None if it is already used."""
        return None if self._stages.mass is None else sp.Eq(self._stages.mass, 1)

    @cached_property
    def constant_values(self) -> dict[Any, Any]:
        """The constant in terms of the root, if there is one of each. More are left to numerics."""
        if self._steady is None or len(self.constants) != 1 or len(self.roots) != 1:
            return {}
        (constant,), condition = self.constants, self._steady.constants.conditions[0]
        value = self._naming.shorten(constant - condition / condition.partial(constant))
        return {constant: value.xreplace({self.z: self.roots[0]})}

    def p(self, level: Any, *phase: Any) -> Any:
        """The steady-state probability of one state."""
        if isinstance(self._results, TabledResults):
            stated.check_state(self._setting.statement.rule, phase)
            is_reached = phase in self.phases
            return self._results.part("pmf", level, phase) if is_reached else sp.S.Zero
        return stated.probability(self._stages.of_rule("p"), self._naming, level, phase)

    def partial_pgf(self, *phase: Any, of: Callable[..., Any] | None = None) -> Any:
        """E[z^level; phase], or the same for a function `of` the state."""
        if phase not in self.phases:
            raise InputError(f"{phase} is not one of the phases {self.phases}")
        if isinstance(self._results, TabledResults):
            return self._results.part("pgf", self.z, phase, of and StateFunction.of(of))
        assert self._steady is not None
        if of is None:
            return self._naming.present(self._steady.solution.partial(phase))
        return self._naming.present(
            self._stages.of_rule("of").observe(StateFunction.of(of), phase)[0]
        )

    def joint_pgf(self, z: Any, y: Any) -> Any:
        """E[z^first y^second] over time, for a rule with two counts."""
        if not isinstance(self._results, PairedResults) or self._stages.joint is None:
            raise InputError(
                f"a joint pgf needs a rule with two counts, and {self.model.name} has none"
            )
        arguments = {
            self.z: sp.sympify(z, strict=True),
            self._stages.joint.y: sp.sympify(y, strict=True),
        }
        if any(each == 1 for each in arguments.values()):
            return self._results.at(*arguments.values())
        return self._results.joint_pgf.xreplace(arguments)

    def generating_functions(self, equations: Sequence[Any]) -> dict[Any, Any]:
        """Solve recursions Eq(D(k), ...), giving for each D the sum of D(k) x^k."""
        solved = recursions.generating_functions(equations, self._setting.fresh("x"), self._naming)
        return {function: self._naming.shorten(value) for function, value in solved.items()}

    def average(self, equations: Sequence[Any], weights: Mapping[Any, Any]) -> Any:
        """The sum over D and k of D(k) P(k), given recursions for D and each D's pgf of k."""
        x = self._setting.fresh("x")
        solved = recursions.generating_functions(equations, x, self._naming)
        return recursions.average(solved, weights, x, self._naming)

    def given(self, /, **values: Any) -> "Derivation":
        """The special case with these numbers, expressions or distributions, derived afresh."""
        return special_case(self, values)

    def specialise(self, expression: Any, /, **values: Any) -> Any:
        """One expression with these numbers, expressions or distributions put in."""
        values = check_values(self._setting.parameters, values)
        return specialise(self.expand(expression), self._setting.parameters, values)

    def at(self, /, **values: Any) -> Point:
        """The derivation at one point, whose `value(expression)` gives numbers."""
        return Point(self._stages, values, self.load)

    def _chain(self, wanted: str) -> Chain:
        """A product form is traced level by level only if that is asked for."""
        rule = self._setting.statement.rule
        if self._form and rule and not self._stages.chain:
            return chain_of(rule, trace(rule, self._setting), self._setting)
        chain = self._stages.chain or self._stages.of_rule(wanted).chain
        assert chain is not None
        return chain

    def __repr__(self) -> str:
        return f"<Derivation of {self.model.name}: {', '.join(self._results.builders)}>"


# What can be checked or verified.
Subject = str | Path | Model | Derivation


def stages_of(derivation: Derivation) -> Stages:
    """The engine's view of a derivation, which is no part of the public interface."""
    return derivation._stages


def results_of(derivation: Derivation) -> Results:
    """The same for its results."""
    return derivation._results


def in_pgfs(d: Derivation) -> Derivation:
    """The same model with its kernel and roots, for what cannot do without them."""
    if stages_of(d).form is None:
        return d
    return Derivation(run_stages(Setting(d.model, stages_of(d).setting.given), tabled=False))


def special_case(d: Derivation, values: Mapping[str, Any], *, polished: bool = True) -> Derivation:
    """What `Derivation.given` gives."""
    general = stages_of(d).setting
    values = check_values(general.statement.parameters, values)
    # A special case of a small model is small, and only a capacity can change its method.
    has_room = str(general.statement.capacity) in {**general.given, **values}
    tabled = None if stages_of(d).form or has_room else False
    stages = run_stages(
        Setting(d.model, {**general.given, **values}), polished=polished, tabled=tabled
    )
    if stages.load == 0 and not stages_of(d).form:
        # The case may never reach the long queue from which a load is read.
        with suppress(ZeroDivisionError):
            load = stages.naming.shorten(stages.setting.convert(d.expand(d.load)))
            stages = replace(stages, load=load)
    return Derivation(stages)
