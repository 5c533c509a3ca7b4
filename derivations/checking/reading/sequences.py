"""The members of a sequence that are defined apart, as q_0 is beside q_n."""

import re
from dataclasses import replace

from derivations.checking.reading.scope import Scope
from derivations.checking.reading.spelling import is_index, key
from derivations.checking.reading.tree import Definition, Meaning

_MEMBER = re.compile(r"(.+_)(\d+)")


class ScopeWithCases(Scope):
    """Here a member's own definition overrides the general one, whichever comes first."""

    def add(self, meaning: Meaning, *aliases: str, fixed: bool = False) -> None:
        super().add(meaning, *aliases, fixed=fixed)
        if not isinstance(meaning, Definition):
            return
        if not meaning.arguments:
            self._add_member(meaning)
            return
        if _is_case(meaning):
            if isinstance(meaning.earlier, Definition):
                _stand_for(meaning, meaning.earlier)
            return
        for case in _cases_before(meaning):
            self._put_in_front(case)
        for name, each in self.values.items():
            if isinstance(each, Definition) and _sequence_of(name) == key(meaning.name):
                self._add_member(each)

    def _add_member(self, member: Definition) -> None:
        if match := _MEMBER.fullmatch(spelled := _with_mark(member.name)):
            general = self.functions.get(_sequence_of(spelled))
            if isinstance(general, Definition) and len(general.arguments) == 1:
                self._put_in_front(replace(member, name=general.name, arguments=(match[2],)))

    def _put_in_front(self, case: Definition) -> None:
        general = self.functions[key(case.name)]
        assert isinstance(general, Definition)
        self.functions[key(case.name)] = front = replace(case, earlier=general)
        _stand_for(front, general)


def _stand_for(case: Definition, earlier: Definition) -> None:
    """A formula names only the last definition, which must so speak for the general one too."""
    earlier.conditions += [x for x in case.conditions if x not in earlier.conditions]
    case.conditions = earlier.conditions
    case.counts = earlier.counts or is_index(earlier.arguments[0])


def _with_mark(name: str) -> str:
    """q_0, for q0 too."""
    return re.sub(r"_?\{?(\d+)\}?$", r"_\1", name, count=1)


def _sequence_of(name: str) -> str:
    match = _MEMBER.fullmatch(_with_mark(name))
    return key(match[1]) if match else ""


def _is_case(definition: Definition) -> bool:
    return any(each.isdigit() for each in definition.arguments)


def _cases_before(general: Definition) -> list[Definition]:
    """Oldest first. Those of an earlier general definition went with it."""
    cases, earlier = [], general.earlier
    while isinstance(earlier, Definition):
        if not _is_case(earlier):
            return []
        cases.append(earlier)
        earlier = earlier.earlier
    return cases[::-1]
