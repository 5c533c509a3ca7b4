"""Defining a helper: a value, a function, a sequence, or a name for a random quantity."""

import re
from dataclasses import replace
from typing import NamedTuple

from sympy.core.alphabets import greeks

from derivations.checking.reading.names import Resolver, subscripted
from derivations.checking.reading.parsing import parse
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.source import FormulaError, Source
from derivations.checking.reading.spelling import MEAN, UNIT, VARIANCE, is_index, key, spelled
from derivations.checking.reading.tokens import Token
from derivations.checking.reading.tree import Definition, Node, Value

_TRANSFORMS, _DERIVED = (".pgf", ".laplace"), ("result", "part", "root")
_POWERS = {"": 1, "^{-1}": -1, "^-1": -1, "^(-1)": -1, "**-1": -1, "^2": 2, "^{2}": 2, "**2": 2}


class Head(NamedTuple):
    """The left side of a definition: f, f(x, y), f^{-1} or f^2. A sequence's name ends in _."""

    name: str
    arguments: tuple[str, ...] = ()
    power: int = 1


def head_of(tokens: list[Token]) -> Head | None:
    name, rest = tokens[0], [each.text for each in tokens[1:]]
    if name.kind != "WORD" or "." in name.text:
        return None
    if power := _POWERS.get("".join(rest)):
        return Head(name.text, (), power)
    arguments = tokens[2:-1:2]
    simple = all(each.kind == "WORD" or each.text.isdigit() for each in arguments)
    commas = all(each.kind == "COMMA" for each in tokens[3:-1:2])
    if rest[0] == "(" and rest[-1] == ")" and len(rest) % 2 and arguments and simple and commas:
        return Head(name.text, tuple(spelled(each.text) for each in arguments))
    return None


def as_sequence(head: Head, following: list[Token], scope: Scope) -> Head:
    """a_n is a sequence if n is no other name, and what follows uses it."""
    match = None if head.arguments else subscripted(head.name)
    index = match and not match[2] and (match[3] or match[4]).strip()
    if not (match and index and is_index(index)) or scope.find(index) or scope.find(head.name):
        return head
    texts = [re.sub(r"\\[A-Za-z]+", " ", each.text) for each in following]
    letters = [
        each for text in texts if not scope.find(text) for each in re.findall(r"[a-z]", text)
    ]
    return Head(f"{match[1]}_", (index,), head.power) if index in letters else head


def is_phrase(source: Source, sides: list[list[Token]], scope: Scope) -> bool:
    """Whether the left side is a closed notation with no meaning yet, and no function's head."""
    left, right = sides
    if (
        len(left) < 3
        or left[0].kind != "WORD"
        or not (left[-1].kind == "CLOSE" or left[-1].text == r"\rangle")
    ):
        return False
    if any(each.kind in ("SIGN", "TIMES", "OVER") and not each.depth for each in left):
        return False
    if head := head_of(left):
        words = [
            each
            for each in head.arguments
            if len(each) > 1 and each.isalpha() and each.lower() not in greeks
        ]
        used = {spelled(each.text) for each in right}
        return (
            any(each not in used and not scope.find(each) for each in words)
            and key(head.name) not in scope.fixed
        )
    try:
        parse(source, left, scope)
    except FormulaError:
        return True
    return False


def defines(source: Source, head: Head, relation: Token, scope: Scope, may_define: bool) -> bool:
    name = head.name
    known = scope.find(name) or scope.find(spelled(name).rstrip("'")) or key(name)
    if known in scope.fixed:
        return False
    if relation.kind == "DEFINE":
        return True
    if spelled(name) in (*MEAN, *VARIANCE) and any(key(x) in scope.random for x in head.arguments):
        return False
    # A product such as `zE(z)` or `mu x` is not a new name.
    units = UNIT.findall(name)
    product = len(units) > 1 and all(scope.find(each) for each in units)
    taken = scope.functions if head.arguments else {*scope.values, *scope.random}
    free = known not in taken and not spelled(name).endswith("'")
    if not head.arguments and not scope.find(name):
        member = Resolver(source, scope).indexed(Token("WORD", name, 0, len(name)))
        known, free = (member[0], False) if member else (known, free)
    is_mean = "[" in name and name.partition("[")[2].rstrip("]") in scope.random
    free = (free and not is_mean) or (known in scope.replaceable and head.power != 2)
    return may_define and relation.text == "=" and free and not product


def refuse_slip(source: Source, side: list[Token], name: str, sign: Token, scope: Scope) -> None:
    """A misspelt result must not pass, unchecked, as a helper's definition."""
    close = scope.closest(name, 0.8)
    if sign.kind != "DEFINE" and close and key(close) in scope.fixed and len(key(name)) > 3:
        reason = f"unknown name {spelled(name)!r}. Did you mean {close}? To define it, write :="
        raise source.error(reason, side[0].start, side[0].end)


def define(source: Source, head: Head, tokens: list[Token], scope: Scope) -> Definition:
    """x^2 := ... takes x not to be negative."""
    name, arguments, power = head
    body = parse(source, tokens, scope, [each for each in arguments if not each.isdigit()])
    if power == -1:
        one = replace(body, kind="number", text="1", children=())
        body = replace(body, kind="fraction", children=(one, body))
    if power == 2:
        body = replace(body, kind="root", children=(body,))
    definition = Definition(spelled(name), arguments, body, scope.functions.get(key(name)))
    used = {key(node.text) for node in body.walk() if node.kind == "name" and not node.meaning}
    for argument in (key(each) for each in arguments if not each.isdigit()):
        outer = scope.values.get(argument)
        if outer and any(_holds(node, outer) for node in body.uses()):
            definition.captured[argument] = outer
        elif argument not in used and any(node.role in _DERIVED for node in body.uses()):
            definition.idle.add(argument)
    scope.add(definition)
    scope.sequences |= {key(name)} if name.endswith("_") else set()
    return definition


def _holds(node: Node, outer: Value | Definition) -> bool:
    """Whether a node stands for a name, or for something that varies with it."""
    if isinstance(outer, Definition):
        within = [x.meaning for x in outer.body.uses() if isinstance(x.meaning, Value)]
        # After a := lam/mu, a function of a may well have mu as a factor.
        may_vary = outer.body.bare().kind == "name" or node.role not in ("parameter", "variable")
        return node.meaning is outer or (may_vary and any(_holds(node, x) for x in within))
    if outer.role == "variable":
        return node.meaning is outer or (node.kind == "name" and node.text.endswith(_TRANSFORMS))
    return outer.role in ("parameter", *_DERIVED) and (
        node.meaning is outer or node.role in _DERIVED
    )
