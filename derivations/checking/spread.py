"""The points at which formulas are tried: a few ordinary ones, then all over the ranges."""

import math
import random
from collections.abc import Iterator, Mapping
from itertools import count, islice, product
from typing import Any

import sympy as sp

from derivations.algebra.nodes import Fact
from derivations.derivation import Derivation, stages_of
from derivations.solving.witnesses import Values, extreme_law, some_law
from derivations.stating.parameters import LawParameter, Parameter, exact
from derivations.tabling.blocks import BlockForm

ORDINARY = 3
# Of a bounded range, from its low end; above the low end of an unbounded one; above a least count.
_SHARES = [sp.Rational(x) for x in ("1/10", "97/100", "1/50", "5/7", "3/11", "8/9", "6/13")]
_SIZES = [sp.Rational(x) for x in ("1/10", "17", "1/97", "3/2", "1", "130", "2/7")]
_COUNTS = [0, 12, 1, 30, 2, 7, 3]
# The loads that the points aim for in turn. None takes the first that is stable.
_LOADS = [None, 1, None, 0]
# The kinds of extreme law that a general one is in turn. None is an ordinary law.
_EXTREMES = [None, 0, None, 1, 0]
_TRIES, _MOST_POINTS = 24, 200
_HEAVY_LOAD, _HIGHEST_LOAD, _FLOODED, _HALVINGS = 0.98, 0.999, 8, 20


def trial_points(d: Derivation, pinned: Mapping[str, Any]) -> Iterator[Values]:
    """Valid and stable points, the same on every run. Two in three reach out to the ends."""
    ordinary = (_with_room(d, each) | dict(pinned) for each in stages_of(d).region.stable_points())
    spread = (each | dict(pinned) for each in _spread(d))
    yield from (first := list(islice(ordinary, ORDINARY)))
    yield from _least_sizes(d, first[0]) if first and stages_of(d).form else ()
    while batch := [*islice(spread, 2), *islice(ordinary, 1)]:
        yield from batch


def _least_sizes(d: Derivation, point: Values) -> Iterator[Values]:
    """Where the sizes are as small as they can be, a formula in them is most easily wrong."""
    setting, region = stages_of(d).setting, stages_of(d).region
    lows = {name: int(x.low) for name, x in setting.numbers.items() if x.kind == "integer"}
    for extra in range(3 * bool(lows)):
        sizes = {
            name: sp.Integer(low + extra * i // len(lows))
            for i, (name, low) in enumerate(lows.items(), 1)
        }
        for each in [point, *islice(region.stable_points(), 1, 12)]:
            if (
                load := region.valid_load(each | sizes, strictly=False)
            ) is not None and load < 0.99:
                yield each | sizes
                break


def _with_room(d: Derivation, point: Values) -> Values:
    return point | {name: max(point[name], sp.Integer(x)) for name, x in stages_of(d).least.items()}


def _spread(d: Derivation) -> Iterator[Values]:
    chooser = random.Random(1)
    for turn in islice(count(), _MOST_POINTS):
        aim, found = _LOADS[turn % len(_LOADS)], []
        for attempt in range(_TRIES):
            point = _candidate(d, chooser, turn, keep=1 - attempt / _TRIES)
            load = stages_of(d).region.valid_load(point)
            if load is not None and 0 <= load <= _HIGHEST_LOAD and not _is_flooded(d, point):
                found.append((abs(load - (aim or 0)), attempt, point))
                if aim is None or found[-1][0] < 0.1 or not load:
                    break
        if found:
            yield _heavier(d, min(found)[-1], chooser) if aim else min(found)[-1]


def _is_flooded(d: Derivation, point: Values) -> bool:
    """Under a capacity any load is stable, but thousands of arrivals in a step are slow to list."""
    if not isinstance(form := stages_of(d).form, BlockForm):
        return False
    load = stages_of(d).setting.at(form.load, point) if not form.load.has(Fact) else sp.S.Zero
    return bool(load.is_comparable and load > _FLOODED)


def _heavier(d: Derivation, point: Values, chooser: random.Random) -> Values:
    """The point, with one number moved until the load is nearly 1, if there is such a number."""
    spans = [
        x
        for x in stages_of(d).setting.parameters.values()
        if isinstance(x, Parameter) and x.kind != "integer"
    ]
    chooser.shuffle(spans)
    for span, k in product(spans, (2, 1, 5)):
        stable, unstable = point[span.name], _within(span, k, chooser)
        if (stages_of(d).region.valid_load(point | {span.name: unstable}) or 0) <= _HIGHEST_LOAD:
            continue
        for halvings in range(_HALVINGS):
            middle = ((stable + unstable) / 2).limit_denominator(2**halvings * 100)
            load = stages_of(d).region.valid_load(moved := point | {span.name: middle})
            if load is not None and _HEAVY_LOAD <= load <= _HIGHEST_LOAD:
                return moved
            light = load is not None and load < _HEAVY_LOAD
            stable, unstable = (middle, unstable) if light else (stable, middle)
    return point


def _candidate(d: Derivation, chooser: random.Random, turn: int, keep: float) -> Values:
    """Each parameter takes its values in turn, but for those that must change for stability."""
    point = {}
    for place, (name, each) in enumerate(stages_of(d).setting.parameters.items()):
        k = turn * (1 + place % 6) + place // 2
        k = (k if chooser.random() < keep else chooser.randrange(len(_SHARES))) % len(_SHARES)
        if isinstance(each, LawParameter):
            shrink, kind = 100 if turn % 8 == 3 else 1, _EXTREMES[(turn + place) % len(_EXTREMES)]
            law = some_law if kind is None else extreme_law
            point[name] = law(each.law, chooser, turn if kind is None else kind, shrink)
        elif each.kind == "integer":
            point[name] = sp.Integer(stages_of(d).least.get(name, int(each.low)) + _COUNTS[k])
        else:
            point[name] = _within(each, k, chooser)
    return point


def _within(span: Parameter, k: int, chooser: random.Random) -> Any:
    low, high = exact(span.low), exact(span.high)
    if math.isfinite(span.low) and math.isfinite(span.high):
        return low + (high - low) * _SHARES[k]
    if math.isfinite(span.low) or math.isfinite(span.high):
        return low + _SIZES[k] if math.isfinite(span.low) else high - _SIZES[k]
    return _SIZES[k] * chooser.choice([1, -1])
