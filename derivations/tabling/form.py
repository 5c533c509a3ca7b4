"""What a model that is solved state by state offers: tables over its states, and facts on those."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from derivations.algebra.nodes import Fact
from derivations.errors import ModelError
from derivations.solving.chain import Chain
from derivations.solving.region import Region
from derivations.stating.declarations import FifoTime, Phase, StateFunction
from derivations.stating.parameters import bind
from derivations.tracing.setting import Setting


class Unsuited(ModelError):
    """A rule that this form cannot hold."""


@dataclass(frozen=True)
class Member:
    """A formula, or a list of them, that the solver asks for. With `variables` it is a function."""

    about: str
    value: Any
    variables: tuple[Any, ...] | None = None


class Form:
    """A table has a result's name, or else one that ends in a space.

    `members` and `data` are all that the `solver` needs, by the table and the end of their names.
    """

    solver: Any
    region: Region
    load: Any
    phases: list[Phase]
    chain: Chain | None = None
    # The highest level.
    top: Any = sp.oo

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.members: dict[tuple[str, str], Member] = {}
        self.data: dict[tuple[str, str], Any] = {}
        # What must not be negative for the printed formulas to hold; and whether a module needs it.
        self.order: list[Any] = []
        self.needs_order = False

    def fact(self, what: str, table: str, *arguments: Any) -> Any:
        """The "mass", "variance", "moment", "pgf", "pmf" or "sf" of a table."""
        return Fact(what, table, *arguments)

    def counts(self) -> list[str]:
        """The quantities that the rule gives by itself."""
        return ["content"]

    def add_count(
        self, name: str, function: StateFunction | None, only: Phase | None = None
    ) -> None:
        """With no function, one of `counts`. With a phase, its mass is that phase's share."""
        raise NotImplementedError

    def leaves_out(self, name: str) -> bool:
        """Whether a count is None in some state."""
        raise NotImplementedError

    def add_time(self, time: FifoTime) -> None:
        raise NotImplementedError

    def time_fact(self, time: FifoTime, what: str, *arguments: Any) -> Any:
        """Of the time in the pool and any service. The mean is not asked for."""
        return Fact(f"time_{what}", time.name, *arguments)

    def admitted(self) -> Any:
        """The customers who join in a slot, or in a unit of time."""
        raise NotImplementedError

    def joining(self, time: FifoTime) -> Any:
        """The same for those whom a time is about."""
        return self.admitted()

    def lost(self) -> Any:
        """The same for those who find no room."""
        raise NotImplementedError

    def service(self, time: FifoTime, t: Any) -> Any:
        """The transform of what is added to the time in the pool."""
        in_slots = self.setting.statement.in_slots
        if time.plus is None:
            if not (time.last_slot or in_slots):
                raise ModelError("last_slot=False needs a rule in slots")
            return t**0 if time.last_slot else 1 / t
        law = bind(time.plus, self.setting.given)
        try:
            return self.setting.specialised(law.pgf(t) if in_slots else law.laplace(t))
        except TypeError:
            raise ModelError(f"{law!r} is not a whole number of slots") from None

    def _add_service(self, time: FifoTime, t: Any) -> None:
        if (service := self.service(time, t)) != 1:
            self.members[time.name, "plus"] = Member("The service's transform.", service, (t,))
