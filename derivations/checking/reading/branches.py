"""A formula by cases, as one formula for each case, with its conditions."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import prod
from typing import NamedTuple

from derivations.checking.reading.source import Source
from derivations.checking.reading.tokens import Gap, Token, bracketed, deeper, enclosed, split_at
from derivations.checking.reading.tree import Formula

_PUNCTUATION = ("COMMA", "PERIOD", "STOP", "FOR", "AND", "EDGE", "COLUMN")
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "!=", "!=": "="}
_MOST_STRETCHES = 64


class Branch(NamedTuple):
    """The tokens with one value in the place of the cases, and the conditions for that value."""

    tokens: list[Token]
    conditions: list[list[Token]]
    is_remainder: bool = False


class Remainder(Formula):
    """A further stretch of an "otherwise", which may be empty. It shares the last one's verdict."""


def branches(source: Source, tokens: list[Token]) -> Iterator[Branch]:
    """An "otherwise" has a branch for each way in which all the rows above it can fail."""
    start, *more = (i for i, each in enumerate(tokens) if each.kind == "CASES")
    opening, end = tokens[start], bracketed(tokens, start)
    if more:
        raise source.error("a formula may hold only one set of cases", tokens[more[0]].start)
    earlier: list[list[list[Token]]] = []
    for row in filter(
        None, split_at(deeper(tokens[start + 1 : end], -opening.depth - 1), ["ROW"], 0)
    ):
        value, *conditions = filter(None, split_at(row, _PUNCTUATION, 0))
        if value[-1].kind == "ELSE":
            value, conditions = value[:-1], [value[-1:]]
        if not (value and conditions):
            raise source.error(
                "this case needs a value, & and a condition", row[0].start, row[-1].end
            )
        inside = enclosed(value, opening.depth)
        inside[0] = replace(inside[0], gap=min(opening.gap, Gap.THIN))
        whole = [*tokens[:start], *inside, *tokens[end + 1 :]]
        if conditions[0][0].kind != "ELSE":
            earlier.append(conditions)
            yield Branch(whole, conditions)
            continue
        failures = [
            [x for each in above[::-1] for x in opposites(source, each)] for above in earlier
        ]
        if prod(map(len, failures)) > _MOST_STRETCHES:
            reason = "too many ranges come before this case; state its own range"
            raise source.error(reason, row[0].start, row[-1].end)
        for i, stretch in enumerate(product(*failures)):
            yield Branch(whole, list(stretch), i > 0)


def opposites(source: Source, condition: list[Token]) -> list[list[Token]]:
    """The ways in which a chain can fail: for 1 <= n <= K, these are n > K and 1 > n."""
    signs = [i for i, each in enumerate(condition) if each.text in _OPPOSITE and not each.depth]
    if not signs:
        raise source.error("this is not a condition", condition[0].start, condition[-1].end)
    edges, found = [-1, *signs, len(condition)], []
    for before, at, after in zip(edges, edges[1:], edges[2:], strict=False):
        turned = replace(condition[at], text=_OPPOSITE[condition[at].text])
        found.append([*condition[before + 1 : at], turned, *condition[at + 1 : after]])
    return found[::-1]
