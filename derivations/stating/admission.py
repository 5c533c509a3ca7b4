"""A rule at departures beside a capacity: it sees only the customers who are admitted."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from derivations.stating.arrivals import brings_customers
from derivations.stating.declarations import Rule, split_state
from qnumerics.laws.distribution import Distribution


def admitting(rule: Rule, capacity: int | None, least: Callable[[Any, Any], Any] = min) -> Rule:
    """The rule with each draw of arrivals cut down to the room that is left.

    The next level still counts those who are lost, so that a caller can tell their number.
    """
    if capacity is None or rule.form != "departures":
        return rule

    def step(draw: Callable[[Distribution], Any], level: Any, *phase: Any) -> Any:
        room, lost = capacity - level, 0

        def admitted(law: Distribution) -> Any:
            nonlocal room, lost
            value = draw(law)
            if not brings_customers(law):
                return value
            joined = least(value, room)
            room, lost = room - joined, lost + (value - joined)
            return joined

        state = rule.step(admitted, level, phase)
        if state is None:
            return None
        after, following = split_state(state)
        return after + lost, *following

    return replace(rule, step=rule.step.wrapped(step))
