"""What the second judge knows at one parameter point: the rule's chain, and what it borrows."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from derivations.checking.witness.doubts import Abstains, Jitter, NoSteadyState, Number
from derivations.checking.witness.randoms import LawSource, Time, TimeSource, Variable, Whole
from derivations.derivation import Derivation, stages_of
from derivations.errors import InputError
from derivations.simulating.chain import TruncatedChain, chain_at, numbers_of
from derivations.simulating.counts import Count
from derivations.simulating.followed import Followed
from derivations.simulating.inversion import grain_of
from derivations.simulating.point import Point
from derivations.simulating.probabilities import probabilities
from derivations.stating.declarations import Rule, TwoCounts
from derivations.stating.model import statement_of
from derivations.stating.parameters import bind, exact, symbol_values
from qnumerics.laws.distribution import Distribution
from qnumerics.precision import mp

# The share of the chain's usual limits that one point may take.
_EFFORT = 0.01
_FLOOR = 1e-14


def model_values(d: Derivation, point: Mapping[str, Any]) -> dict[str, Any]:
    """The values of the model's own parameters, at a point of a special case's."""
    numbers = symbol_values(point)
    given = {
        name: bind(x, point) if isinstance(x, Distribution) else exact(x).xreplace(numbers)
        for name, x in stages_of(d).setting.given.items()
    }
    own = statement_of(d.model).parameters
    return {name: x for name, x in (dict(point) | given).items() if name in own}


def to_number(value: Any) -> Number:
    """An exact number at the working precision."""
    value = exact(value)
    if value.is_Rational:
        return mp.mpf(value.p) / value.q
    real, imaginary = (mp.mpf(str(x)) for x in value.evalf(mp.dps).as_real_imag())
    return mp.mpc(real, imaginary) if imaginary else real


def to_exact(x: Number) -> sp.Expr:
    if mp.im(x):
        return to_exact(mp.re(x)) + sp.I * to_exact(mp.im(x))
    return sp.Rational(mp.nstr(mp.re(x), mp.dps - 5))


class ChainPoint:
    """`point` has the derivation's free parameters. Everything else is found on first use."""

    def __init__(self, d: Derivation, point: Mapping[str, Any]) -> None:
        self._d, self.point, self.values = d, dict(point), model_values(d, point)
        self.is_numerical = stages_of(d).form is not None
        self._variables: dict[tuple[str, int], Variable] = {}
        self._sources: dict[str, TimeSource] = {}
        self._neighbours: dict[tuple[str, Any], ChainPoint] = {}
        self._borrowed: dict[Any, Number] = {}

    def moved(self, name: str, value: Number) -> "ChainPoint":
        """The same point with another value of one parameter."""
        if (name, value) not in self._neighbours:
            self._neighbours[name, value] = ChainPoint(
                self._d, self.point | {name: to_exact(value)}
            )
        return self._neighbours[name, value]

    def parameter(self, name: str) -> Number | None:
        value = (self.values | self.point).get(
            name, statement_of(self._d.model).arguments.get(name)
        )
        return None if value is None or isinstance(value, Distribution) else to_number(value)

    def law(self, name: str) -> Distribution:
        """With mpmath's numbers as its parameters."""
        law = self.values[name]
        return law._with(map(to_number, law.parameters))

    def result(self, name: str) -> Any:
        """A number, a count or a time of the chain's; None if it has no such result."""
        if not isinstance(statement_of(self._d.model).dynamics, Rule | TwoCounts):
            return None
        return numbers_of(self.chain).get(name)

    def variable(self, name: str, jitter: Jitter) -> Variable | None:
        """A law or a result, if its distribution is known here."""
        if (name, jitter.seed) not in self._variables:
            if (found := self._variable(name, jitter)) is None:
                return None
            self._variables[name, jitter.seed] = found
        return self._variables[name, jitter.seed]

    def borrowed(self, expression: sp.Expr, variables: Mapping[str, Number]) -> Number:
        """A formula of the derivation's, with values for its free variables."""
        used = {x.name for x in self._d.expand(expression).free_symbols} & set(variables)
        key = expression, *((name, variables[name]) for name in sorted(used))
        if key not in self._borrowed:
            values = {name: to_exact(variables[name]) for name in used}
            if self._is_unstable and not expression.free_symbols <= {*map(sp.Symbol, used)}:
                raise NoSteadyState
            self._borrowed[key] = mp.mpmathify(self._derived.value(expression, **values))
        return self._borrowed[key]

    @cached_property
    def load(self) -> Number:
        """Its definition is the derivation's, but it needs no steady state."""
        value = stages_of(self._d).setting.at(self._d.expand(self._d.load), self.point)
        if value.is_Rational:
            return to_number(value)
        return mp.mpmathify(self._derived.value(self._d.load))

    @property
    def chain(self) -> TruncatedChain:
        if self._is_unstable:
            raise NoSteadyState
        if isinstance(self._chain, str):
            raise Abstains(self._chain)
        return self._chain

    @property
    def transforms_computed(self) -> int:
        """How many times a customer has been followed through the chain."""
        return sum(len(each.known) for each in self._sources.values())

    @cached_property
    def floor(self) -> float:
        """The absolute error of the chain's probabilities."""
        return _FLOOR + 10 * self.chain.neglected

    @cached_property
    def _is_unstable(self) -> bool:
        return (stages_of(self._d).region.valid_load(self.point, strictly=False) or 0) > 1

    @cached_property
    def _derived(self) -> Any:
        return self._d.at(**self.point)

    @cached_property
    def _chain(self) -> TruncatedChain | str:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return chain_at(self._d.model, Point(self._d.model, self.values, _EFFORT))
        except InputError:
            return "the truncated chain is too large, or has no solution, where it was tried"

    def _variable(self, name: str, jitter: Jitter) -> Variable | None:
        if isinstance(law := self.values.get(name), Distribution):
            plain = law._with(map(float, law.parameters))
            if statement_of(self._d.model).parameters[name].law.discrete:  # type: ignore[union-attr]
                chances = probabilities(plain)
                return Whole(chances, _FLOOR / 100, chances[-1] > 1e-12, jitter)
            source = LawSource(plain, self.law(name), grain_of([plain]))
            return Time(self._sources.setdefault(name, source), jitter)
        found = self.result(name)
        if isinstance(found, Count):
            return Whole(np.array(found.chances), self.floor, self._is_finite(found), jitter)
        if isinstance(found, Followed):
            source_of_time = TimeSource(found, found.in_slots, self.chain._grain)
            return Time(self._sources.setdefault(name, source_of_time), jitter)
        return None

    def _is_finite(self, count: Count) -> bool:
        """Whether its last value is a true end, and not where its tail became negligible."""
        return bool(count.chances[np.flatnonzero(count.chances).max(initial=0)] > 1e-11) or (
            statement_of(self._d.model).capacity is not None and not self.chain.neglected
        )
