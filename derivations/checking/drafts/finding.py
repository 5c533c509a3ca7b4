"""A document's pieces of mathematics as equations, each with the conditions that go with it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

from derivations.checking.drafts.clauses import UNREAD_CASES, Mention, attach
from derivations.checking.drafts.documents import Piece
from derivations.checking.drafts.equation import RELATION, Equation
from derivations.checking.drafts.macros import ENDLESS
from derivations.checking.drafts.prose import PARAGRAPH, SENTENCE_ENDS, Prose
from derivations.checking.drafts.ranges import bare, written_out
from derivations.checking.drafts.regrouping import CLOSED, regrouped
from derivations.checking.reading.layout import statements_in
from derivations.checking.reading.source import FormulaError, Source
from derivations.checking.reading.spelling import PROBABILITY, is_index, key, spelled
from derivations.checking.reading.statement import RELATIONS, Statement, has_relation
from derivations.checking.reading.tokens import Token, split_at

_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")
_ROW_PARTS = re.compile(r"\\(?:begin|end)\{(?:d?cases|[pb]?matrix)\}|\\.|[{}]")
_GOES_ON = re.compile(
    r"(\s|&|\\q?quad|\\nonumber|\[\d+\w\w\])*([-+=<>]|\\(times|cdot|[lg]eq?|approx)\b)"
)
_CONTINUES = re.compile(r"((?:\\begin\{\w+\*?\}|\\\[|\\q?quad|[\s$&])*)(?==|\\approx)")
_ROUNDED = re.compile(r"(≈|\\approx)\s*-?[\d.]+\W*$")
_LONGEST_RANGE, _LONGEST_SENTENCE = 15, 2_000


def equations_in(pieces: list[Piece], gives_a_value: Callable[[Equation], bool]) -> list[Equation]:
    """Only a range is ever a condition. Any other equation in prose is an equation of its own."""
    equations: list[Equation] = []
    sentences: dict[int, list[Mention]] = {}
    words, changed, introduced = "", False, frozenset[str]()
    pieces = regrouped(pieces)
    pieces = list(written_out(pieces, _proses(pieces)))
    for piece, prose in zip(pieces, _proses(pieces), strict=True):
        words = PARAGRAPH.split(f"{words} {piece.before}")[-1][-_LONGEST_SENTENCE:]
        changed |= prose.alters_values
        found = list(_equations_of(_continued(piece, equations)))
        ranges = _ranges(found) if piece.inline else []
        if piece.inline:
            text = bare(piece)
            changed |= bool(re.fullmatch(r"[\d./ ]+", text))
            introduced |= {key(text.partition("(")[0])} if not found else set()
            found = [x for x in found if not ranges and _is_claimed(x)]
        for each in found:
            each.prose, each.rank, each.words = prose, len(equations), words
            each.follows_a_change, each.introduced, changed = changed, introduced, False
            equations.append(each)
        is_aside = bool(ranges) or (piece.inline and all(map(gives_a_value, found)))
        if found or ranges:
            mention = Mention(prose, found, ranges, is_aside)
            sentences.setdefault(prose.sentence, []).append(mention)
    attach(sentences.values())
    return equations


def _proses(pieces: list[Piece]) -> Iterator[Prose]:
    prose = Prose()
    for piece, previous in zip(pieces, [None, *pieces], strict=False):
        ends = list(SENTENCE_ENDS.finditer(piece.before))
        is_new = bool(ends or previous is None or CLOSED.search(previous.source.text))
        is_new |= len(prose.lead) > _LONGEST_SENTENCE
        words = piece.before[ends[-1].end() if ends else 0 :][-_LONGEST_SENTENCE:]
        prose = Prose(
            piece.before,
            words if is_new else f"{prose.lead}${words}",
            prose.sentence + is_new,
            prose.paragraph + len(PARAGRAPH.findall(piece.before)),
            "" if CLOSED.search(piece.source.text) else SENTENCE_ENDS.split(piece.after)[0],
        )
        yield prose


def _ranges(found: list[Equation]) -> list[Statement]:
    """The statements of a piece, if each is a short inequality or gives a variable a value."""
    statements = [statement for each in found for statement in each.statements]
    for tokens, signs in ((each.tokens, each.signs) for each in statements):
        is_equation = any(x.kind == "DEFINE" or x.text in "=≈" for x in signs)
        name, is_number = tokens[0].text, all(x.kind != "WORD" for x in tokens[1:])
        is_free = is_index(name) or name == "z" or (name in ("s", "t", "x") and is_number)
        is_a_place = is_free and tokens[1:2] == signs[:1]
        if _is_a_set(tokens):
            continue
        if not signs or len(tokens) > _LONGEST_RANGE or (is_equation and not is_a_place):
            return []
    return [replace(each, is_condition=True, beside=True) for each in statements]


def _is_a_set(tokens: list[Token]) -> bool:
    return [each.kind for each in tokens[:2]] == ["WORD", "IN"]


def _is_claimed(inline: Equation) -> bool:
    signs = (x.kind for each in inline.statements for x in each.tokens)
    return "=" in inline.text or "DEFINE" in signs or bool(_ROUNDED.search(inline.text))


def _continued(piece: Piece, earlier: list[Equation]) -> Piece:
    """A piece that begins with = goes on with the chain before it, and gets its subject."""
    start = _CONTINUES.match(piece.source.text)
    if not (start and earlier and earlier[-1].statements) or PARAGRAPH.search(piece.before):
        return piece
    last = earlier[-1].statements[0]
    is_equal = all(x.text == "=" for x in last.signs)
    side = split_at(last.tokens, RELATIONS, 0)[0 if is_equal else -1]
    if not side or len(earlier[-1].statements) > 1:
        return piece
    subject = " ".join(last.source.text[side[0].start : side[-1].end].split())
    text = f"{start[1]}{subject} {piece.source.text[start.end() :]}"
    return replace(piece, source=replace(piece.source, text=text))


def _equations_of(piece: Piece) -> Iterator[Equation]:
    if piece.problem:
        yield Equation(piece.source, problem=piece.problem)
        return
    try:
        yield from _grouped(piece.source, piece.inline)
    except FormulaError:
        # One row that cannot be read must not take the others with it.
        for row in _rows(piece.source):
            try:
                yield from _grouped(row, piece.inline)
            except FormulaError as error:
                if RELATION.search(row.text):
                    label = "".join(_LABEL.findall(row.text)[:1])
                    yield Equation(row, [], label, error.reason, piece.inline)


def _grouped(source: Source, inline: bool) -> list[Equation]:
    if ENDLESS in source.text:
        raise source.error("a macro in it expands without end", source.text.index(ENDLESS))
    equations: list[Equation] = []
    statements = statements_in(source)
    for statement in statements:
        if equations and (
            statement.is_condition or statement.beside or statement.follows or statement.branch > 1
        ):
            equations[-1].statements.append(statement)
            if statement.tokens[0].text in ("+", r"\times") and not has_relation(statement.tokens):
                equations[-1].problem = "a term stands apart from it; join the two"
            if (
                all(x.kind == "NUMBER" for x in statement.tokens)
                and len(equations[-1].statements) > 2
            ):
                equations[-1].may_claim_more = UNREAD_CASES
        elif has_relation(statement.tokens) or (inline and _is_a_set(statement.tokens)):
            equations.append(Equation(source, [statement], inline=inline))
        elif equations and _may_go_on(equations[-1], statement):
            equations[-1].problem = "the next row has no sign that joins it to this one"
    if not equations and _hides_an_equation(statements):
        raise source.error("its = sign is inside something that could not be read", 0)
    rows = [0, *(x.end() for x in re.finditer(r"\\\\", source.text)), len(source.text) + 1]
    for label in _LABEL.finditer(source.text):
        row_end = min(each for each in rows if each > label.start())
        owners = [each for each in equations if each.span[0] < row_end] or equations
        for owner in owners[-1:]:
            owner.label = owner.label or label[1]
    return equations


def _hides_an_equation(statements: list[Statement]) -> bool:
    """An = in braces or after a command, which is no event's as in P(N = 0)."""
    tokens = [token for each in statements for token in each.tokens]
    outermost = None
    for before, token in pairwise([None, *tokens]):
        if token and token.kind == "OPEN" and not token.depth:
            is_event = before and before.kind == "WORD" and spelled(before.text) in PROBABILITY
            outermost = None if is_event or token.text != "{" else token
        elif token and token.text == "=" and token.depth == 1 and outermost:
            return True
    return False


def _may_go_on(equation: Equation, row: Statement) -> bool:
    """Whether a row with no relation may be a further factor, so that the equation is cut short."""
    first = row.tokens[0]
    between = row.source.text[equation.span[1] : first.start]
    is_remark = re.match(r"\\(\w*text|mbox|vdots)", first.text)
    return not (is_remark or re.search(r"(?<!\\)[.,;]", between))


def _rows(source: Source) -> Iterator[Source]:
    depth, start = 0, 0
    for match in _ROW_PARTS.finditer(source.text):
        depth += match[0].startswith(("{", "\\begin")) - match[0].startswith(("}", "\\end"))
        if match[0] == "\\\\" and depth <= 0 and not _GOES_ON.match(source.text, match.end()):
            yield Source(source.text[start : match.start()], source.name, source.line(start))
            start = match.end()
    yield Source(source.text[start:], source.name, source.line(start))
