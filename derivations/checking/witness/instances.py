"""Where the second judge tries a formula: parameter points, indices and free variables."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count, islice, product
from random import Random
from typing import Any

from derivations.checking.context import Context
from derivations.checking.reading.tree import Formula, Value
from derivations.checking.witness.chain_point import ChainPoint
from derivations.checking.witness.doubts import Number
from derivations.checking.witness.literal import Literal, Place
from derivations.derivation import Derivation, stages_of
from derivations.errors import InputError
from derivations.simulating.random_points import point_of_load
from derivations.stating.model import statement_of
from derivations.stating.parameters import Parameter, bind, exact
from qnumerics.laws.distribution import Distribution
from qnumerics.precision import mp

# In turn: a law that varies more than an exponential one, a law with atoms, and a mild one.
_FAMILIES = ("hyperexponential", "negative binomial", "stages"), ("constant", "table"), ("erlang",)
_LOADS = 0.4, 0.55, 0.25, 0.7
_MOST_POINTS = 14
_SHARES = "0.37", "0.83", "0.11"
# Tried where a condition names the variable, from the outside in.
_FAR_AND_NEAR = "-1.3", "11", "-0.4", "0", "4.3", "0.07", "1.7", "0.83", "0.37"
_INDICES, _HIGHEST_INDEX, _FAR = 9, 64, 1000


def points(context: Context) -> Iterator[ChainPoint]:
    """The same on every run. Each chain is solved once for all the formulas of a context."""
    known, d = context.witness_points, context.derivation
    parameters = stages_of(d).setting.parameters
    sizes = {name: int(x) for name, x in context.pinned.items()}
    for turn in range(_MOST_POINTS if set(parameters) - set(sizes) else 1):
        if turn not in known:
            # A chain in two counts grows with the square of its levels.
            load = _LOADS[turn % len(_LOADS)] * (0.6 if stages_of(d).joint else 1)
            point = point_of_load(
                parameters,
                lambda x: _load(d, _exactly(x)),
                load,
                Random(turn),
                spread=1.6,
                families=_FAMILIES[turn % len(_FAMILIES)],
                sizes=sizes,
            )
            point = point if parameters else {}
            known[turn] = None if point is None else ChainPoint(d, _exactly(point))
        yield from [known[turn]] * (known[turn] is not None)


def _load(d: Derivation, point: Mapping[str, Any]) -> float | None:
    """Under a capacity every point is stable, and the load then serves to fill the room."""
    load = stages_of(d).region.valid_load(point, strictly=False)
    if load == 0 and statement_of(d.model).capacity is not None:
        with suppress(InputError, TypeError):
            return float(stages_of(d).setting.at(d.expand(d.load), point))
    return load


def point_at(context: Context, point: Mapping[str, Any]) -> ChainPoint:
    """One that the prover chose."""
    return context.witness_points.setdefault(repr(point), ChainPoint(context.derivation, point))


def _exactly(point: Mapping[str, Any]) -> dict[str, Any]:
    return {k: bind(x, {}) if isinstance(x, Distribution) else exact(x) for k, x in point.items()}


def usual_variables(context: Context, turn: int) -> dict[str, Number]:
    """A value in its range for each variable that a model or a paper has."""
    d, spans = context.derivation, context.variables
    taken = stages_of(d).setting.parameters
    names = dict.fromkeys(x for x in ("z", d.s.name, "t", "x", "y", *spans) if x not in taken)
    shares = (mp.mpf(_SHARES[k % len(_SHARES)]) * 0.97 ** (k // 3) for k in count(turn))
    return {
        name: _within(spans.get(name), share) for name, share in zip(names, shares, strict=False)
    }


def _within(span: Parameter | None, share: Number) -> Number:
    if span is None:
        return share
    low = span.low if span.low > -mp.inf else min(span.high, 0) - 2
    value = low + (min(span.high, low + 4) - low) * share
    return mp.ceil(value) if span.kind == "integer" else value


class Instances:
    """The values of a formula's indices and variables that meet its conditions, at one point."""

    def __init__(
        self, context: Context, formula: Formula, conditions: Sequence[Formula], literal: Literal
    ) -> None:
        self._context, self._formula, self._literal = context, formula, literal
        self._conditions = conditions
        used = [x.meaning for each in (formula, *conditions) for x in each.uses()]
        named = (x for x in used if isinstance(x, Value) and x.role == "variable")
        self._variables = [x for x in dict.fromkeys(named) if x not in formula.indices]

    def at(self, at: ChainPoint, turn: int) -> Iterator[Place]:
        """The indices rise in the inner loop."""
        usual = usual_variables(self._context, turn)
        others = zip((*self._variables, *self._formula.indices), count(turn + 1), strict=False)
        usual = {x.name: mp.mpf(_SHARES[k % len(_SHARES)]) * 0.93 for x, k in others} | usual
        start = Place(at, usual | {x.name: mp.one for x in self._formula.indices})
        ranges = {x.name: self._values_of(x, start) for x in self._variables}
        ranges |= {x.name: self._levels_of(x, start) for x in self._formula.indices}
        for values in product(*ranges.values()):
            place = Place(at, usual | dict(zip(ranges, values, strict=True)))
            if all(self._meets(each, place) for each in self._conditions):
                yield place

    def _values_of(self, variable: Value, start: Place) -> list[Number]:
        stated = self._about(variable, self._formula.conditions)
        if not (own := self._about(variable, self._conditions)):
            return [start.variables[variable.name]]
        has_floor = self._excludes(stated, variable, -_FAR, start)
        tried = [
            x
            for x in map(mp.mpf, _FAR_AND_NEAR)
            if (0 < x < 1 or (stated and (x > 0 or has_floor)))
            and not self._excludes(own, variable, x, start)
        ]
        return list(dict.fromkeys([*tried[:2], *tried[-1:]]))

    def _levels_of(self, index: Value, start: Place) -> list[Number]:
        """Past each size, and each whole number that the formula names."""
        statement, formula = statement_of(self._context.derivation.model), self._formula
        sizes = [*start.at.values.values(), *statement.arguments.values(), statement.capacity]
        written = [x.text for each in (formula, *formula.conditions) for x in each.uses()]
        wholes = [int(x) for x in map(str, (*sizes, *written)) if x.isdecimal()]
        last = max([_INDICES, *(x + 3 for x in wholes if x < _HIGHEST_INDEX)])
        last = last if len(formula.indices) == 1 else 4
        has_floor = self._excludes(self._about(index, formula.conditions), index, -_FAR, start)
        return [mp.mpf(n) for n in islice(count(-3 * has_floor), last + 1 + 3 * has_floor)]

    def _about(self, name: Value, conditions: Sequence[Formula]) -> list[Formula]:
        return [each for each in conditions if any(x.meaning is name for x in each.uses())]

    def _excludes(self, conditions: list[Formula], name: Value, x: Number, start: Place) -> bool:
        place = Place(start.at, {**start.variables, name.name: mp.mpf(x)})
        return not all(self._meets(each, place) for each in conditions)

    def _meets(self, condition: Formula, place: Place) -> bool:
        try:
            return self._literal.holds(condition, place)
        except ArithmeticError:
            return False
