"""Checks on what a rule gives when it is run with numbers."""

import math
from numbers import Real
from typing import Any

from derivations.errors import InputError, ModelError
from derivations.simulating.point import Point
from derivations.stating.declarations import Rule


def whole(value: Any, what: str) -> int:
    """A count that a model's code gave, as an int."""
    if not (isinstance(value, Real) and value >= 0 and value == math.floor(value)):
        raise ModelError(f"{what} must be a whole number, 0 or more, but became {value!r}")
    return math.floor(value)


def checked_rate(point: Point, rate: Any) -> float:
    """A rate that a rule yielded, as a number."""
    value = point.number(rate)
    if not 0 <= value < math.inf:
        raise ModelError(f"the rate {rate} is {value:g} at this point")
    return value


def capacity_of(point: Point, rule: Rule) -> int | None:
    """The most customers that fit, if there is a limit."""
    if rule.capacity is None:
        return None
    capacity = whole(point.number(rule.capacity), "the capacity")
    if capacity < rule.start[0]:
        raise InputError(f"the capacity, {capacity}, is below the level at which the rule starts")
    return capacity
