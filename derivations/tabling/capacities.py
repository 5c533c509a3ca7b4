"""The capacities at which lost customers would change the course of a rule at departures.

A traced step counts every arrival. If the rule only asks whether the content has reached T, then
min(content, K) gives the same answers for every capacity K >= T. For each smaller capacity, the
step is traced again with the lost customers hidden from the rule.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from derivations.algebra.field import Ratio
from derivations.algebra.nodes import IsZero
from derivations.errors import ModelError
from derivations.stating.admission import admitting
from derivations.stating.arrivals import brings_customers
from derivations.stating.blame import located
from derivations.stating.declarations import Phase, Rule, split_state
from derivations.tracing.levels import LEVEL, Level, Linear, form_of, variable
from derivations.tracing.paths import Path
from derivations.tracing.routes import Route
from derivations.tracing.runs import paths_of
from derivations.tracing.setting import Setting
from derivations.tracing.steps import Step, trace_rule
from derivations.tracing.transitions import Transitions

# A rule that tells higher contents apart within a step needs a capacity that holds them.
_MOST_RETRACED = 6
_AT_ANY_CAPACITY = (
    "the rule's course depends on how many arrive in a span, and near the capacity some of those "
    "are lost. Compare the content instead, as in: if u + arrived >= 3. The truncated chain and "
    "the simulator can run the rule as it stands"
)


def with_small_capacities(
    rule: Rule, setting: Setting, transitions: Transitions, least: int
) -> tuple[Transitions, int]:
    """Routes that hold at every capacity from the least, which is given back and may have risen."""
    z, capacity = setting.field.convert(setting.z), setting.specialised(rule.capacity)
    boundary, thresholds = dict(transitions.boundary), dict(transitions.thresholds)
    for phase, first in transitions.thresholds.items():
        thresholds[phase] = max(first, _room_needed(rule, setting, None, phase))
        for level in range(first, thresholds[phase]):
            boundary[level, phase] = trace_rule(rule, setting.laws, z, level, phase)
    needs = {state: _room_needed(rule, setting, *state) for state in boundary}
    if not capacity.is_number:
        least = max([least, *(x for (n, _), x in needs.items() if x > max(n, _MOST_RETRACED))])
    for (level, phase), need in needs.items():
        routes, usual = list[Route](), z**0
        for size in range(need - 1, max(level, least) - 1, -1):
            if not (is_it := setting.field.convert(IsZero(capacity - size))):
                continue
            if not (step := _step_at(size, rule, setting, (level, phase), transitions.phases)):
                least = size + 1
                break
            routes, usual = routes + _scaled(step.routes, is_it), usual - is_it
        step = boundary[level, phase]
        boundary[level, phase] = replace(step, routes=_scaled(step.routes, usual) + routes)
    ordered = dict(sorted(boundary.items(), key=lambda each: each[0][0]))
    return replace(transitions, boundary=ordered, thresholds=thresholds), least


def _step_at(
    capacity: int, rule: Rule, setting: Setting, state: tuple[int, Phase], phases: list[Phase]
) -> Step | None:
    """None if the rule cannot run there, as when it waits for more customers than fit."""
    z = setting.field.convert(setting.z)
    try:
        step = trace_rule(admitting(rule, capacity), setting.laws, z, *state)
    except ModelError:
        return None
    return step if all(route.phase in phases for route in step.routes) else None


def _scaled(routes: list[Route], factor: Ratio) -> list[Route]:
    scaled = (replace(x, mass=[(base, c * factor) for base, c in x.mass]) for x in routes)
    return list(scaled) if factor else []


def _room_needed(rule: Rule, setting: Setting, level: int | None, phase: Phase) -> int:
    """The least capacity from which no lost customer changes a step. None is any large level."""
    origin = variable(LEVEL) if level is None else Linear(level)

    def finish(path: Any, state: Any) -> None:
        after, following = split_state(state)
        path.plain(following)
        leaving = sum(map(variable, path.keys), origin) - form_of(after)
        path.questions.append(_Question(leaving, None))

    paths: Any = paths_of(
        rule.step, setting.laws, level, phase, finish, finds_loops=True, kind=_Watched
    )
    needs = [path.room_for(each, origin) for path, _ in paths for each in path.questions]
    if None in needs:
        raise located(rule.step.place, _AT_ANY_CAPACITY)
    return max(needs, default=0)


class _Question(NamedTuple):
    """Whether a form is at least 0, with the answer; or its value, with None."""

    form: Linear
    answer: bool | None


class _Watched(Path):
    """Notes what the rule asks about the arrivals. `keys` are the variables of their draws."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.keys: list[int] = []
        self.questions: list[_Question] = []

    def draw(self, law: Any) -> Any:
        value = super().draw(law)
        if not brings_customers(law):
            return value
        if not isinstance(value, Level):
            # A plain number would be compared unseen.
            key = len(self._low) + 1
            self._low[key], self._solved[key] = value, Linear(value)
            value = Level(self, variable(key))
        self.keys += value.form.terms
        return value

    def at_least_zero(self, form: Linear) -> bool:
        asked = len(self.questions)
        answer = super().at_least_zero(form)
        # What the path asked itself on the way is not the rule's question.
        self.questions[asked:] = [_Question(form, answer)]
        return answer

    def whole_number(self, form: Linear) -> int:
        self.questions.append(_Question(form, None))
        return super().whole_number(form)

    def room_for(self, question: _Question, origin: Linear) -> int | None:
        """A capacity from which the answer is the same for the admitted alone, if there is one."""
        form, answer = question
        if (last := self._last_draw(form)) is None:
            return 0
        if answer is None:
            return self._known(self._content(last, origin))
        if form.terms[last] < 0:
            form, answer = form * -1 - 1, not answer
        # A loss only lowers a draw, and not below 0.
        if min(form.terms.values()) > 0 and (not answer or form.constant >= 0):
            return 0
        content = self._content(last, origin)
        rest = form - content * form.terms[last]
        earlier = self.room_for(_Question(rest, None), origin)
        if (constant := self._known(rest)) is None or earlier is None:
            return None
        cut, exact = -(constant // form.terms[last]), self._known(content)
        return max(earlier, cut if exact is None else min(cut, exact))

    def _last_draw(self, form: Linear) -> int | None:
        return next((key for key in reversed(self.keys) if key in form.terms), None)

    def _content(self, last: int, origin: Linear) -> Linear:
        """The level and the arrivals, up to this draw of them."""
        return sum(map(variable, self.keys[: self.keys.index(last) + 1]), origin)

    def _known(self, form: Linear) -> int | None:
        form = self.resolve(form)
        return None if form.terms else form.constant
