"""The parts of one statement: its sides, its signs and the names in it."""

import re

from derivations.checking.reading.definitions import Head, head_of
from derivations.checking.reading.names import subscripted
from derivations.checking.reading.source import Source
from derivations.checking.reading.spelling import UNIT, key
from derivations.checking.reading.statement import RELATIONS
from derivations.checking.reading.tokens import Token

_IN_WORDS = re.compile(r"\\(lim|sum|Pr)(?![a-zA-Z])|.*\bProb\b")


def names_in(tokens: list[Token]) -> set[str]:
    """The keys of whatever the words could name."""
    words = [each.text for each in tokens if each.kind == "WORD"]
    names = {key(name) for word in words for name in (word, *UNIT.findall(word))}
    stems = {key(f"{match[1]}_") for match in map(subscripted, words) if match}
    return names | stems | {name.rstrip("'") for name in names}


def first_sign(tokens: list[Token]) -> Token:
    """The first relation, or the last token if there is none."""
    return next((x for x in tokens if x.kind in RELATIONS and not x.depth), tokens[-1])


def defined_name(tokens: list[Token]) -> str | None:
    head = head_of_statement(tokens)
    return key(head.name) if head else None


def head_of_statement(tokens: list[Token]) -> Head | None:
    """What a statement would define, if that name were free."""
    sign = first_sign(tokens)
    left = tokens[: tokens.index(sign)]
    return head_of(left) if left and (sign.kind == "DEFINE" or sign.text == "=") else None


def sides_of(
    source: Source, tokens: list[Token], notes: list[str]
) -> tuple[list[list[Token]], list[Token]]:
    sides: list[list[Token]] = [[]]
    relations: list[Token] = []
    for token in tokens:
        if token.depth or token.kind not in RELATIONS:
            sides[-1].append(token)
        else:
            relations.append(token)
            sides.append([])
    if not relations:
        reason = "this has no = sign. Write RESULT = FORMULA"
        raise source.error(reason, tokens[0].start, tokens[-1].end)
    for index, side in enumerate(sides):
        if not side:
            sign = relations[max(index - 1, 0)]
            raise source.error("one side of this is missing", sign.start, sign.end)
    # A paper's definition says what a thing is in words or limits, and then gives its value.
    defined_twice = len(sides) > 2 and relations[0].kind == "DEFINE" and relations[1].text == "="
    if defined_twice and any(
        x.kind in ("WORD", "SUM") and _IN_WORDS.match(x.text) for x in sides[1]
    ):
        notes.append(f"passed over: {text_of(source, sides[1])}")
        del sides[1], relations[1]
    return sides, relations


def text_of(source: Source, tokens: list[Token]) -> str:
    return " ".join(source.text[tokens[0].start : tokens[-1].end].split())
