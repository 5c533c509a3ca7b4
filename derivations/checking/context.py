"""A derivation with the names that formulas may use, and the points at which they are tried."""

import copy
from collections.abc import Iterator, Mapping
from itertools import islice, tee
from typing import Any, Self

import sympy as sp

from derivations.algebra.nodes import Modulus
from derivations.checking.given import Given, read_given
from derivations.checking.reading.tree import Value
from derivations.checking.spread import trial_points
from derivations.checking.trials import Trial
from derivations.checking.vocabulary import vocabulary
from derivations.derivation import Derivation, stages_of
from derivations.errors import InputError
from derivations.results.inverse_laplace import Density, Tail
from derivations.stating.parameters import Parameter, exact
from derivations.tracing.setting import NOT_NEGATIVE, PROBABILITY

_TRIALS_OF_ONE_POINT = 8
_ONE_ROOT = Parameter("", "", "number", -1, 1, True, False)


class Context:
    """What a formula is read and judged in."""

    def __init__(self, derivation: Derivation, pinned: Mapping[str, Any] | None = None) -> None:
        # A capacity stays a symbol in any derivation, so a value for it is kept here.
        self.derivation, self.pinned = derivation, dict(pinned or {})
        self.scope = vocabulary(derivation, self.pinned)
        self.variables: dict[str, Parameter] = {}
        # Copies share these, so that each special case and each point is solved once.
        self._cases: dict[str, Self] = {}
        self.witness_points: dict[int | str, Any] = {}
        # With every parameter given, the trials differ only in the free variables.
        several = set(stages_of(derivation).setting.parameters) - set(self.pinned)
        first = [] if several else [self.pinned] * _TRIALS_OF_ONE_POINT
        points = first or trial_points(derivation, self.pinned)
        (self._trials,) = tee((Trial(derivation, x, k) for k, x in enumerate(points)), 1)

    def given(self, given: Given) -> Self:
        """The special case, derived afresh, with only the model's own names."""
        values = self.read_values(given)
        key = repr(sorted(values.items()))
        if values and key not in self._cases:
            self._cases[key] = self._special_case(values)
        return self._cases[key] if values else self

    def read_values(self, given: Given) -> dict[str, Any]:
        return read_given(self.derivation, given, self.variables)

    def trials(self, count: int) -> Iterator[Trial]:
        return islice(copy.copy(self._trials), count)

    def range_of(self, atom: Any) -> Parameter | None:
        """A range that a part of a formula is sure to lie in."""
        d = self.derivation
        if found := stages_of(d).setting.range_of(atom) or self.variables.get(str(atom)):
            return found
        if atom == stages_of(d).naming.empty and atom in d.constants:
            return PROBABILITY
        if [atom] == d.roots and stages_of(d).region.load != 0:
            return _ONE_ROOT
        if isinstance(atom, Tail):
            return PROBABILITY
        return NOT_NEGATIVE if isinstance(atom, Modulus | Density) else None

    def copy(self, variables: Mapping[str, Parameter] | None = None) -> Self:
        """The same, with a scope of its own and these further free variables."""
        other = copy.copy(self)
        other.scope, other.variables = self.scope.copy(), {**self.variables, **(variables or {})}
        for name in variables or ():
            other.scope.put(name, sp.Symbol(name))
        return other

    def at(self, instance: Mapping[Value, Any]) -> Self:
        """The same, with these values for a formula's indices."""
        other = self.copy()
        other.scope.instance = dict(instance)
        return other

    def _special_case(self, values: dict[str, Any]) -> Self:
        d = self.derivation
        load = d.specialise(stages_of(d).region.load, **values)
        if load.is_comparable and load >= 1:
            raise InputError(f"the given values are unstable: the load is {float(load):.6g}")
        capacity = str(getattr(stages_of(d).capacity, "size", ""))
        pinned = {name: exact(x) for name, x in values.items() if name == capacity}
        if not all(each.is_Integer for each in pinned.values()):
            raise InputError(f"{capacity} can only be given as a whole number")
        rest = {name: x for name, x in values.items() if name not in pinned}
        case, pinned = d.given(**rest) if rest else d, self.pinned | pinned
        for name, least in stages_of(case).least.items():
            if pinned.get(name, least) < least:
                # Below this, the pgfs' formulas fail, and the few states are solved one by one.
                return type(self)(case.given(**pinned))
        return type(self)(case, pinned)
