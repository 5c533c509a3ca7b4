"""Splitting text into statements, each a helper's definition or a formula to check."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from derivations.checking.reading import printing
from derivations.checking.reading.evaluating import Edit
from derivations.checking.reading.names import with_expectations
from derivations.checking.reading.parsing import parse
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.source import MAX_FORMULA, Source
from derivations.checking.reading.spelling import UNIT, key, spelled
from derivations.checking.reading.tokens import Token, tokenize
from derivations.checking.reading.tree import Definition, Node

_Head = tuple[str, tuple[str, ...], bool]

_RELATIONS = ("RELATION", "DEFINE")
_JOINING = (*_RELATIONS, "SIGN", "TIMES", "OVER", "POWER")
_SEPARATORS = ("NEWLINE", "ROW", "STOP", "COMMA", "PERIOD", "LABEL")
_IN_WORDS = re.compile(r"\\(lim|sum|Pr)(?![a-zA-Z])|.*\bProb\b")


@dataclass(frozen=True)
class Formula:
    """Two or more sides, with =, <, <=, > or >= between each and the next."""

    sides: tuple[Node, ...]
    relations: tuple[str, ...]
    label: str = ""
    # How each helper defined since the last formula was read, and what was passed over.
    preamble: tuple[str, ...] = ()

    def plain(self, edit: Edit | None = None) -> str:
        return self._joined([printing.plain(each, edit) for each in self.sides], {})

    def latex(self, edit: Edit | None = None) -> str:
        sides = [printing.latex(each, edit) for each in self.sides]
        return self._joined(sides, {"<=": r"\le", ">=": r"\ge"})

    def _joined(self, sides: list[str], signs: dict[str, str]) -> str:
        pairs = zip(self.relations, sides[1:], strict=True)
        return sides[0] + "".join(f" {signs.get(sign, sign)} {side}" for sign, side in pairs)


@dataclass
class _Statement:
    source: Source
    tokens: list[Token]
    label: str = ""


def read(
    sources: Source | Sequence[Source], scope: Scope, *, may_define: bool = True
) -> list[Formula]:
    """The formulas in a text. Its definitions are added to the scope.

    `a := ...` defines a helper. So does `a = ...`, if `may_define` and a is a new name. If a
    is only a name on offer, such as rho, that defines it if a later statement uses it.
    """
    texts = [sources] if isinstance(sources, Source) else sources
    statements = [statement for source in texts for statement in _statements(source)]
    last_uses = {name: each for each in statements for name in _names(each.tokens)}
    formulas: list[Formula] = []
    preamble: list[str] = []
    for statement in statements:
        source = statement.source
        sides, relations = _sides(source, statement.tokens, preamble)
        head = _head(sides[0])
        used = head and last_uses[key(head[0])] is not statement
        helper = statement is not statements[-1] and (used or not (head and scope.find(head[0])))
        if head and _defines(head, relations[0], scope, may_define and bool(helper)):
            _refuse_slip(source, sides[0], head[0], relations[0], scope)
            preamble.append(_define(source, head, sides[1], scope))
            if len(sides) == 2 or relations[1].text != "=":
                for remark in relations[1:2]:
                    preamble.append(f"passed over: {_text(source, [remark, *sides[-1]])}")
                continue
            sides, relations = sides[1:], relations[1:]
        trees = tuple(parse(source, each, scope) for each in sides)
        signs = tuple("=" if each.kind == "DEFINE" else each.text for each in relations)
        formulas.append(Formula(trees, signs, statement.label, tuple(preamble)))
        preamble = []
    return formulas


def read_expression(source: Source, scope: Scope) -> Node:
    """Text that holds one expression and no relation."""
    tokens = [each for each in tokenize(source) if each.kind != "NEWLINE"]
    if not tokens:
        raise source.error("there is nothing here to read", 0)
    _check_length(source, tokens)
    return parse(source, with_expectations(tokens), scope)


def describe(definition: Definition, edit: Edit | None = None) -> str:
    arguments = f"({', '.join(definition.arguments)})" if definition.arguments else ""
    return f"{definition.name}{arguments} := {printing.plain(definition.body, edit)}"


def _names(tokens: list[Token]) -> set[str]:
    """The keys of whatever the words could name."""
    words = [each.text for each in tokens if each.kind == "WORD"]
    names = {key(name) for word in words for name in (word, *UNIT.findall(word))}
    return names | {name.rstrip("'") for name in names}


def _rows(source: Source) -> Iterator[tuple[list[Token], list[Token]]]:
    """Each stretch of tokens between separators, and the separators before it."""
    row: list[Token] = []
    before: list[Token] = []
    for token in with_expectations(tokenize(source)):
        if token.depth or token.kind not in _SEPARATORS:
            row.append(token)
        elif row:
            yield row, before
            row, before = [], [token]
        else:
            before.append(token)
    yield row, before


def _statements(source: Source) -> list[_Statement]:
    statements: list[_Statement] = []
    for row, before in _rows(source):
        for label in (each for each in before if each.kind == "LABEL"):
            for statement in statements[-1:]:
                statement.label = f"eq {label.text}"
        if row and statements and _continues(source, statements[-1].tokens, before, row):
            statements[-1].tokens += row
        elif row:
            statements.append(_Statement(source, row))
    for statement in statements:
        _check_length(source, statement.tokens)
    return statements


def _continues(
    source: Source, previous: list[Token], between: list[Token], row: list[Token]
) -> bool:
    kinds = {each.kind for each in between}
    if row[0].kind in _RELATIONS:
        return True
    if not kinds <= {"NEWLINE", "ROW"}:
        return False
    if previous[-1].kind in _JOINING:
        return True
    if row[0].text == "-" and "ROW" not in kinds and any(t.kind in _RELATIONS for t in row):
        indented = source.text[row[0].start - 1] in " \t&" and source.text[row[0].end] == " "
        if not indented:
            reason = "is this a new formula? If so, end the last with ; and if not, with the minus"
            raise source.error(reason, row[0].start)
    return row[0].kind in _JOINING


def _check_length(source: Source, tokens: list[Token]) -> None:
    if tokens[-1].end - tokens[0].start > MAX_FORMULA:
        reason = f"this formula is longer than the limit of {MAX_FORMULA:,} characters"
        raise source.error(reason, tokens[0].start)


def _sides(
    source: Source, tokens: list[Token], notes: list[str]
) -> tuple[list[list[Token]], list[Token]]:
    sides: list[list[Token]] = [[]]
    relations: list[Token] = []
    for token in tokens:
        if token.depth or token.kind not in _RELATIONS:
            sides[-1].append(token)
        else:
            relations.append(token)
            sides.append([])
    if not relations:
        reason = "this has no = sign. Write RESULT = FORMULA"
        if re.fullmatch(r"\d,\d", source.text[max(tokens[0].start - 2, 0) : tokens[0].start + 1]):
            reason = "a decimal is written with a point, as in 0.5"
        raise source.error(reason, tokens[0].start, tokens[-1].end)
    for index, side in enumerate(sides):
        if not side:
            sign = relations[max(index - 1, 0)]
            raise source.error("one side of this is missing", sign.start, sign.end)
    # A paper's definition says what a thing is in words or limits, and then gives its value.
    defined_twice = len(sides) > 2 and relations[0].kind == "DEFINE" and relations[1].text == "="
    if defined_twice and any(_IN_WORDS.match(each.text) for each in sides[1]):
        notes.append(f"passed over: {_text(source, sides[1])}")
        del sides[1], relations[1]
    return sides, relations


def _text(source: Source, tokens: list[Token]) -> str:
    return " ".join(source.text[tokens[0].start : tokens[-1].end].split())


def _head(tokens: list[Token]) -> _Head | None:
    """The name, arguments and whether it is inverted, if a side is f, f(x, y) or f^{-1}."""
    name, rest = tokens[0], [each.text for each in tokens[1:]]
    if name.kind != "WORD" or "." in name.text:
        return None
    if not rest or "".join(rest) in ("^{-1}", "^-1", "^(-1)", "**-1"):
        return name.text, (), bool(rest)
    arguments = tokens[2:-1:2]
    simple = all(each.kind == "WORD" or each.text.isdigit() for each in arguments)
    commas = all(each.kind == "COMMA" for each in tokens[3:-1:2])
    if rest[0] == "(" and rest[-1] == ")" and len(rest) % 2 and arguments and simple and commas:
        return name.text, tuple(spelled(each.text) for each in arguments), False
    return None


def _defines(head: _Head, relation: Token, scope: Scope, may_define: bool) -> bool:
    name, arguments, _ = head
    known = scope.find(name) or scope.find(spelled(name).rstrip("'")) or key(name)
    if known in scope.fixed:
        return False
    if relation.kind == "DEFINE":
        return True
    # A product such as `zE(z)` or `mu x` is not a new name.
    units = UNIT.findall(name)
    product = len(units) > 1 and all(scope.find(each) for each in units)
    free = known not in (scope.functions if arguments else scope.values)
    free = (free and not spelled(name).endswith("'")) or known in scope.replaceable
    return may_define and relation.text == "=" and free and not product


def _refuse_slip(source: Source, side: list[Token], name: str, sign: Token, scope: Scope) -> None:
    """A misspelt result must not pass, unchecked, as a helper's definition."""
    close = scope.closest(name, 0.8)
    if sign.kind != "DEFINE" and close and key(close) in scope.fixed and len(key(name)) > 3:
        reason = f"unknown name {spelled(name)!r}. Did you mean {close}? To define it, write :="
        raise source.error(reason, side[0].start, side[0].end)


def _define(source: Source, head: _Head, tokens: list[Token], scope: Scope) -> str:
    name, arguments, inverted = head
    body = parse(source, tokens, scope, [each for each in arguments if not each.isdigit()])
    if inverted:
        one = replace(body, kind="number", text="1", children=())
        body = replace(body, kind="fraction", children=(one, body))
    definition = Definition(spelled(name), arguments, body, scope.functions.get(key(name)))
    scope.add(definition)
    return describe(definition)
