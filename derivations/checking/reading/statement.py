"""One statement of a text, as tokens, and its place among its neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass

from derivations.checking.reading.source import Source
from derivations.checking.reading.tokens import Token

RELATIONS = ("RELATION", "DEFINE")
JOINING = (*RELATIONS, "SIGN", "TIMES", "OVER", "POWER")


@dataclass
class Statement:
    """Tokens with a relation among them, and how they follow the statement before."""

    source: Source
    tokens: list[Token]
    label: str = ""
    # Set beside the last one, after a comma, a wide gap or a word such as "where".
    beside: bool = False
    # After a word such as "for", or in brackets.
    is_condition: bool = False
    # A condition only because one comes before it. An equation about a result is then a claim.
    may_be_a_claim: bool = False
    # After an arrow, so that the last statement may be its premise.
    follows: bool = False
    # Its place among the cases of one formula, from 1.
    branch: int = 0
    # A further stretch of the "otherwise" before it.
    is_remainder: bool = False
    # Words that were set after it.
    remark: str = ""
    # If it takes its left side from a row above: what stands beside that one.
    inherits: "tuple[Statement, ...] | None" = None

    @property
    def signs(self) -> list[Token]:
        return [each for each in self.tokens if each.kind in RELATIONS and not each.depth]


def has_relation(tokens: Sequence[Token]) -> bool:
    return any(each.kind in RELATIONS and not each.depth for each in tokens)
