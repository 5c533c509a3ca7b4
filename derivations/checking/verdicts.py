"""What the checker concludes about a claim."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from derivations.shown import Typeset, as_text

Outcome = Literal["proved", "agrees", "refuted", "undecided"]
# From best to worst.
OUTCOMES: tuple[Outcome, ...] = ("proved", "agrees", "undecided", "refuted")


@dataclass(frozen=True, kw_only=True, repr=False)
class Verdict(Typeset):
    """The verdict on one claim. It is true if the claim is proved or agrees.

    `formula` and `definitions` show how the text was read, and `conditions` where it is claimed.
    A refutation has a `point`, the
    `values` of the two sides there, the `derived` form, a `cause` and perhaps a proved `repair`.
    A published claim has a `recorded` verdict, and may have a `correction` or be `quoted`.
    If it only restates something that the model takes as given, `rests_on` names that.
    An equation of a draft has a `place`. It may be `unchecked`, for want of the `unbound` names.
    If the second judge could not confirm the verdict, `abstention` says why.
    """

    verdict: Outcome
    model: str = ""
    claim: str = ""
    formula: str = ""
    definitions: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    given: Mapping[str, Any] = field(default_factory=dict)
    reason: str = ""
    cause: Literal["formula", "figure", "last digit", "drift"] | None = None
    point: Mapping[str, Any] = field(default_factory=dict)
    values: tuple[Any, ...] = ()
    difference: Any = None
    derived: Any = None
    repair: str | None = None
    recorded: Outcome | None = None
    correction: str | None = None
    quoted: str | None = None
    rests_on: str | None = None
    place: str = ""
    unchecked: bool = False
    unbound: tuple[str, ...] = ()
    abstention: str = ""
    # The named parts of `derived`, the repair in words, and LaTeX for the texts above.
    _parts: Mapping[Any, Any] = field(default_factory=dict)
    _change: str = ""
    _latex: Mapping[str, str] = field(default_factory=dict)
    _model: Any = None
    _recorded_cause: str | None = None
    _table: str | None = None

    def __bool__(self) -> bool:
        return self.verdict in ("proved", "agrees")

    @property
    def as_recorded(self) -> bool:
        """Whether this is the verdict on record. A last digit gone plainly wrong is not."""
        return self.recorded in (None, self.verdict) and self._recorded_cause in (None, self.cause)

    def as_dict(self) -> dict[str, Any]:
        """The verdict in JSON's types, without the attributes that are empty."""
        entries = {"model": self.model, "claim": self.claim, "verdict": self.verdict}
        for name, value in vars(self).items():
            empty = (
                value is None
                or value is False
                or (isinstance(value, str | tuple | Mapping) and not value)
            )
            if not name.startswith("_") and not empty:
                entries[name] = str(value) if name == "derived" else _for_json(value)
        more = {"derived_parts": self._parts, "repair_edit": self._change.split("\n")[0]}
        entries |= {name: _for_json(value) for name, value in more.items() if value}
        return entries | ({"as_recorded": self.as_recorded} if self.recorded else {})

    def __repr__(self) -> str:
        return as_text(self)


class Verdicts(Typeset, list[Verdict]):
    """A list of verdicts. `verdict` is the worst of those that were checked."""

    @property
    def verdict(self) -> Outcome:
        checked = [each for each in self if not each.unchecked]
        return worst(checked).verdict if checked else "undecided"

    @property
    def as_recorded(self) -> bool:
        return all(each.as_recorded for each in self)

    def __repr__(self) -> str:
        return as_text(self)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on claims that must all hold."""
    return max(verdicts, key=lambda each: OUTCOMES.index(each.verdict))


def _for_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(name): str(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return [_for_json(each) for each in value]
    finite = isinstance(value, float) and abs(value) < float("inf")
    return value if finite or isinstance(value, str | bool) else str(value)
