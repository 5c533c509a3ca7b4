"""One equation of a draft, and the ranges that its prose gives it."""

import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from derivations.checking.drafts.prose import Prose
from derivations.checking.reading.source import Source
from derivations.checking.reading.statement import Statement

RELATION = re.compile(r"[=<>≤≥≈]|\\(?:[lg]eq?|approx|equiv|triangleq|coloneqq)\b")


class Clause(NamedTuple):
    """A range from the prose, as in "for $n > 0$". It is `sure` if it plainly applies.

    If it is `claimed`, the equation may be meant throughout it, and must not fail there.
    """

    statements: list[Statement]
    sure: bool = True
    claimed: bool = True
    # After "or": apart from the ranges before it, and not within them.
    is_alternative: bool = False
    # After "including": a case besides all that is claimed without it.
    is_extra: bool = False
    # A value in words that may only be an aside, as in "it vanishes at z = 1, so ...".
    is_loose: bool = False

    @property
    def is_value(self) -> bool:
        return any(x.text == "=" for each in self.statements for x in each.tokens)

    @property
    def names(self) -> set[str]:
        return {x.text for each in self.statements for x in each.tokens if x.kind == "WORD"}

    @property
    def text(self) -> str:
        return ", ".join(" ".join(x.text for x in each.tokens) for each in self.statements)


@dataclass(eq=False)
class Equation:
    """Statements that belong together; or none, and the `problem` with its text.

    Equations are judged in the order of their `rank`: in "$L = 1$ if $a = 2$", the value is first.
    """

    source: Source
    statements: list[Statement] = field(default_factory=list)
    label: str = ""
    problem: str = ""
    inline: bool = False
    prose: Prose = Prose()
    clauses: list[Clause] = field(default_factory=list)
    rank: float = 0
    # Whether the prose since the last equation may have changed an example's values.
    follows_a_change: bool = False
    # The words of its paragraph so far, and the names that the draft's prose has introduced.
    words: str = ""
    introduced: frozenset[str] = frozenset()
    # How it is joined to the value before it, in a list such as "$a = 1$ or $a = 2$".
    joined: Literal["", "and", "or"] = ""
    # Its place among its sentence's equations with the same subject, and their number.
    turn: tuple[int, int] = (0, 1)
    # Whether the prose plainly claims it for the values in its sentence.
    is_at_values: bool = False
    # Why the prose may claim more than was read, and why it may claim less.
    may_claim_more: str = ""
    may_claim_less: str = ""

    @property
    def subject(self) -> str:
        return "".join(RELATION.split(self.text)[0].split())

    @property
    def span(self) -> tuple[int, int]:
        tokens = self.statements[0].tokens if self.statements else []
        if tokens and self.statements[0].inherits is not None:
            # Its left side is in a row above.
            tokens = tokens[tokens.index(self.statements[0].signs[0]) :]
        start = len(self.source.text) - len(self.source.text.lstrip())
        return (tokens[0].start, tokens[-1].end) if tokens else (start, len(self.source.text))

    @property
    def place(self) -> str:
        return f"{self.source.name}:{self.source.line(self.span[0])}"

    @property
    def text(self) -> str:
        return " ".join(self.source.text[slice(*self.span)].split())
