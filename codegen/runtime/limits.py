"""Where a formula is 0/0, its limit at many points at once.

The formula is run in wide numbers at a few steps from each point, in two directions, and a
polynomial is carried back to it. The result stands if both directions and two degrees agree.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from codegen.runtime.inputs import Inputs, Specification
from codegen.runtime.running import run_formula
from codegen.runtime.wide import Wide, narrowed

_NODES = 4


class Limit(NamedTuple):
    """The limit at each point, an estimate of its error, and where there clearly is none."""

    value: Any
    error: Any
    ambiguous: Any


class _Coordinate(NamedTuple):
    low: float
    high: float
    moves: bool
    # Where it moves towards in each direction, if the model knows of such places.
    targets: tuple[float, ...] = ()


def extrapolated(
    model: Specification, name: str, inputs: Inputs, columns: Sequence[Any], count: int, step: float
) -> Limit:
    """The limit from steps of this size, as a share of each point's distance from the edges."""
    coordinates = list(_coordinates(model, inputs))
    rooms = [
        np.broadcast_to(np.minimum(x - each.low, each.high - x), (count,))
        for x, each in zip(columns, coordinates, strict=False)
    ]
    moving = [(room, each) for room, each in zip(rooms, coordinates, strict=True) if each.moves]
    nearest = _least_room([room for room, _ in moving], count)
    within = _least_room([room for room, each in moving if each.high - each.low < np.inf], count)
    # The axes are direction, node and point.
    t = step * np.arange(1, _NODES + 1)[:, None] * np.ones((2, 1, count))
    numbers = [np.broadcast_to(x, t.shape).ravel() if np.ndim(x) else x for x in columns]
    for i, (room, each) in enumerate(zip(rooms, coordinates, strict=True)):
        if each.moves:
            heading = _heading(i, each, columns[i], np.maximum(room, nearest), within)
            numbers[i] = Wide(t.ravel()) * (heading + 0 * t).ravel() + numbers[i]
    mixing = Wide(t.ravel()) * (within + 0 * t).ravel(), np.repeat([0.6, 1.7], t[0].size)
    value, error = run_formula(model.formulas[0], name, inputs, numbers, Wide, mixing)
    with np.errstate(all="ignore"):
        value, error = ((x + 0 * t.ravel()).reshape(*t.shape) for x in (narrowed(value), error))
        # Floats are enough from here on, since nothing more cancels.
        ends, lower = (_carried_back(value[:, :nodes]) for nodes in (_NODES, _NODES - 1))
        doubt = (abs(ends - lower) + error.max(axis=1) * 2**_NODES).max(axis=0)
        gap = abs(ends[0] - ends[1])
        # Two directions cannot see past detail that is finer than their steps.
        error = np.where(nearest > 1e-8, gap + doubt, np.inf)
        ambiguous = (gap > 1e-4 * abs(ends).sum(axis=0) + 1e5 * doubt) & (nearest > 1e-3)
    # A law whose mean is 0 is the last to reach its limit, which these steps do not respect.
    for x, each in zip(columns, coordinates, strict=False):
        ambiguous &= (x != 0) | (not each.moves or bool(each.targets))
    return Limit(ends[0], error, ambiguous)


def _coordinates(model: Specification, inputs: Inputs) -> Iterator[_Coordinate]:
    laws = iter(inputs.laws)
    for each, *targets in zip(model.inputs, *model.ordinary, strict=True):
        if each.kind in ("pgf", "laplace"):
            law = next(laws)
            for low, high, whole in law._limits(each.kind == "pgf"):
                yield _Coordinate(low, high, bool(law._ranges) and not whole)
        else:
            yield _Coordinate(each.low, each.high, each.kind != "integer", tuple(targets))


def _least_room(rooms: list[Any], count: int) -> Any:
    """The least distance from an edge, of the numbers that are not on one."""
    return np.min([np.ones(count), *(np.where(room > 0, room, 1) for room in rooms)], axis=0)


def _heading(place: int, coordinate: _Coordinate, x: Any, room: Any, within: Any) -> Any:
    """How fast a number moves in each direction: inwards, and at a speed of its own."""
    low, high, _, targets = coordinate
    shares = 0.2 + 0.7 * (np.sqrt([[[2.0]], [[7.0]]]) * (place + 1) ** 2 % 1)
    if high - low == np.inf:
        return shares * np.minimum(room, abs(x) + 1) * (1 if high == np.inf else -1)
    towards = np.reshape(targets, (2, 1, 1)) if targets else low + (high - low) * shares
    return (towards - x) * within / (high - low)


def _carried_back(values: Any) -> Any:
    """At 0, the polynomial through values at 1, 2, 3, ..."""
    nodes = values.shape[1]
    return sum((-1) ** k * math.comb(nodes, k + 1) * values[:, k] for k in range(nodes))
