"""What the checker concludes about a claim, as an object, as text and as JSON."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

Outcome = Literal["proved", "agrees", "refuted", "undecided"]
# From best to worst.
OUTCOMES: tuple[Outcome, ...] = ("proved", "agrees", "undecided", "refuted")

_LONGEST_SHOWN = 1_500


@dataclass(frozen=True, kw_only=True, repr=False)
class Verdict:
    """The verdict on one claim. It is true if the claim is proved or agrees.

    `formula` and `definitions` show how the text was read. A refutation has a `point`, the
    `values` of the two sides there, the `derived` form, a `cause` and perhaps a proved `repair`.
    A published claim has a `recorded` verdict, and may have a `correction` or be `quoted`.
    """

    verdict: Outcome
    model: str = ""
    claim: str = ""
    formula: str = ""
    definitions: tuple[str, ...] = ()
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
    # The named parts of `derived`, the repair in words, and LaTeX for the texts above.
    _parts: Mapping[Any, Any] = field(default_factory=dict)
    _change: str = ""
    _latex: Mapping[str, str] = field(default_factory=dict)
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
            empty = value is None or (isinstance(value, str | tuple | Mapping) and not value)
            if not name.startswith("_") and not empty:
                entries[name] = str(value) if name == "derived" else _for_json(value)
        more = {"derived_parts": self._parts, "repair_edit": self._change.split("\n")[0]}
        entries |= {name: _for_json(value) for name, value in more.items() if value}
        return entries | ({"as_recorded": self.as_recorded} if self.recorded else {})

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *self._details()])

    def _repr_markdown_(self) -> str:
        from derivations.checking.display import verdict_markdown

        return verdict_markdown(self)

    def _heading(self) -> str:
        named = f"{self.claim}: " if self.claim and self.claim != self.formula else ""
        cause = f" ({self.cause})" if self.cause in ("last digit", "drift") else ""
        surprise = "" if self.as_recorded else f", but on record: {self._on_record()}"
        return f"{named}{self.verdict}{cause}{surprise}"

    def _on_record(self) -> str:
        return f"{self.recorded}" + (f" ({self._recorded_cause})" if self._recorded_cause else "")

    def _sides(self) -> tuple[str, str]:
        return ("left", "right") if self.cause == "formula" else ("computed", "printed")

    def _details(self) -> list[str]:
        rows = [("where", each) for each in self.definitions]
        rows += [("read as", self.formula), ("given", assignments(self.given))]
        rows += [("quoted from", self.quoted or ""), ("why", self.reason)]
        rows += [("at", assignments(self.point))]
        rows += zip(self._sides(), map(number, self.values), strict=False)
        if self.difference is not None:
            rows += [("difference", number(self.difference))]
        if self.derived is not None:
            rows += [("derived", _shortened(self.derived))]
            rows += [("with", f"{name} = {_shortened(x)}") for name, x in self._parts.items()]
        rows += [("repair", self._change), ("proved", self.repair or "")]
        rows += [("correction", self.correction or "")]
        return [
            f"  {name:<12}{textwrap.indent(text, ' ' * 10).lstrip()}" for name, text in rows if text
        ]


class Verdicts(list[Verdict]):
    """A list of verdicts. `verdict` is the worst of them."""

    @property
    def verdict(self) -> Outcome:
        return worst(self).verdict if self else "undecided"

    @property
    def as_recorded(self) -> bool:
        return all(each.as_recorded for each in self)

    def __repr__(self) -> str:
        from derivations.checking.display import verdicts_text

        return verdicts_text(self)

    def _repr_markdown_(self) -> str:
        from derivations.checking.display import verdicts_markdown

        return verdicts_markdown(self)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on claims that must all hold."""
    return max(verdicts, key=lambda each: OUTCOMES.index(each.verdict))


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def number(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def _shortened(expression: Any) -> str:
    text = sp.sstr(expression).replace("**", "^")
    if len(text) <= _LONGEST_SHOWN:
        return text
    return f"{text[:200]} ... ({len(text):,} characters; `qderive derive` prints it)"


def _for_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(name): str(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return [_for_json(each) for each in value]
    finite = isinstance(value, float) and abs(value) < float("inf")
    return value if finite or isinstance(value, str) else str(value)
