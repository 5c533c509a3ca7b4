"""Where one statement ends and the next begins. Nothing is joined without a sign that joins it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, takewhile

from derivations.checking.reading.alignment import Alignment, with_inherited_ranges
from derivations.checking.reading.branches import branches
from derivations.checking.reading.rewriting import plain_tokens
from derivations.checking.reading.source import MAX_FORMULA, Source
from derivations.checking.reading.spelling import PROBABILITY, spelled
from derivations.checking.reading.statement import JOINING, RELATIONS, Statement, has_relation
from derivations.checking.reading.tokens import OPERAND_ENDS, OPERAND_STARTS, Gap, Token

_BREAKS = {"NEWLINE", "ROW", "EDGE"}
_SEPARATORS = {
    *_BREAKS,
    "STOP",
    "COMMA",
    "PERIOD",
    "LABEL",
    "AND",
    "WHERE",
    "FOR",
    "THUS",
    "REMARK",
}
_PERCENT = re.compile(r"%|[ \t]%[ \t.,;]*$", re.MULTILINE)
_WHICH_MINUS = "is this a new formula? If so, end the last with ; and if not, with the minus"


def statements_in(source: Source) -> list[Statement]:
    """The statements of a text, in order."""
    tokens = _conditions_unwrapped(plain_tokens(source))
    joined: list[Statement] = []
    alignment = Alignment(source, tokens, joined)
    # Where the latest conditions end at the latest: at their bracket, if they have one.
    conditions_end = 0
    for row, before in _rows(tokens):
        for word in (each for each in before if each.kind == "FOR"):
            conditions_end = word.end if word.text == "(" else len(source.text)
        for label in (each for each in before if each.kind == "LABEL" and joined):
            joined[-1].label = f"eq {label.text}"
        if joined and before[:1] and before[0].kind == "REMARK":
            joined[-1].remark = " ".join(before[0].text.split()[1:]) or before[0].text
        if all(each.kind == "DOTS" for each in row) and row:
            continue
        if row and joined and _ends_a_row(source, before):
            alignment.end_row(_side_by_side)
        last, kinds = joined[-1] if joined else None, {each.kind for each in before}
        if row and last and _continues(source, last.tokens, before, row):
            is_repeated = _repeats_a_sign(last.tokens[-1], before, row)
            alignment.go_on(row[is_repeated:], is_first=_ends_a_row(source, before))
        elif row:
            _check_separators(source, before, row[0])
            beside = last is not None and _is_beside(kinds, row[0])
            goes_on = beside and last is not None and last.is_condition and "WHERE" not in kinds
            goes_on &= row[0].start < conditions_end
            # In brackets, with no formula before it, a relation stands for itself.
            is_condition = any(x.kind == "FOR" and (last or x.text != "(") for x in before)
            own, *rest = alignment.cells(row)
            joined.append(Statement(source, own, "", beside, is_condition or goes_on))
            joined[-1].follows, joined[-1].may_be_a_claim = "THUS" in kinds, not is_condition
            for cell in rest:
                alignment.go_on(cell, is_first=False)
        elif words := [each for each in before if each.kind == "FOR"]:
            raise source.error("the condition is missing", words[0].start, words[0].end)
    apart = [piece for each in joined for piece in _side_by_side(each)]
    statements = _by_cases([*with_inherited_ranges(apart)])
    for statement in statements:
        _take_leading_label(statement)
        _check(source, statement.tokens)
    return statements


def expression_in(source: Source) -> list[Token]:
    """The tokens of a text that holds one expression."""
    tokens, gap = [], Gap.NONE
    for token in plain_tokens(source):
        if token.kind in ("NEWLINE", "EDGE"):
            gap = max(gap, Gap.WIDE if token.kind == "EDGE" else Gap.THIN)
        else:
            tokens.append(replace(token, gap=max(gap, token.gap)))
            gap = Gap.NONE
    if not tokens:
        raise source.error("there is nothing here to read", 0)
    _check(source, tokens)
    return tokens


def _ends_a_row(source: Source, between: list[Token]) -> bool:
    """In a draft's mathematics, as in TeX, the end of a line is only a space."""
    ends = _BREAKS - ({"NEWLINE"} if source.first_line is not None else set())
    return any(each.kind in ends for each in between)


def _take_leading_label(statement: Statement) -> None:
    """(3) before a formula, with a gap after it."""
    opening, *rest = tokens = statement.tokens
    if len(rest) > 3 and opening.text == "(" and rest[0].text.isdigit() and rest[1].text == ")":
        is_apart = rest[2].gap >= Gap.MEDIUM and rest[2].kind in OPERAND_STARTS
        statement.tokens, statement.label = (
            (rest[2:], f"eq {rest[0].text}") if is_apart else (tokens, statement.label)
        )


def _by_cases(statements: list[Statement]) -> list[Statement]:
    """What stands beside a formula by cases goes with each of them."""
    result: list[Statement] = []
    for i, statement in enumerate(statements):
        if all(each.kind != "CASES" for each in statement.tokens):
            result.append(statement)
            continue
        source, shared = statement.source, list(takewhile(lambda x: x.beside, statements[i + 1 :]))
        for number, case in enumerate(branches(source, statement.tokens), 1):
            result += map(replace, shared if number > 1 else ())
            result.append(replace(statement, tokens=case.tokens, branch=number, beside=False))
            result[-1].is_remainder = case.is_remainder
            result += (Statement(source, each, "", True, True) for each in case.conditions)
    return result


def _rows(tokens: list[Token]) -> Iterator[tuple[list[Token], list[Token]]]:
    """Each stretch of tokens between separators, and the separators before it."""
    row: list[Token] = []
    before: list[Token] = []
    for token in tokens:
        if token.depth or token.kind not in _SEPARATORS:
            row.append(token)
        elif row:
            yield row, before
            row, before = [], [token]
        else:
            before.append(token)
    if row:
        yield row, before
    yield [], [] if row else before


def _conditions_unwrapped(tokens: list[Token]) -> list[Token]:
    """A trailing `(a < b)`, set off from a formula, becomes `for a < b`."""
    result: list[Token] = []
    opening = 0
    for token, following in zip(tokens, [*tokens[1:], None], strict=False):
        opening = len(result) if token.kind == "OPEN" and not token.depth else opening
        result.append(token)
        ends = following is None or following.kind in _SEPARATORS or following.gap == Gap.WIDE
        if token.text == ")" and not token.depth and ends and opening:
            first, *inside, _ = result[opening:]
            inside = [replace(each, depth=each.depth - 1) for each in inside]
            before = result[opening - 1]
            is_event = before.kind == "WORD" and spelled(before.text) in PROBABILITY
            apart = before.kind in _SEPARATORS or (first.gap and not is_event)
            if has_relation(inside) and apart:
                closed = [replace(token, kind="STOP")] * bool(
                    following and following.kind not in _SEPARATORS
                )
                result[opening:] = [replace(first, kind="FOR", end=token.end), *inside, *closed]
    return result


def _continues(
    source: Source, previous: list[Token], between: list[Token], row: list[Token]
) -> bool:
    kinds = {each.kind for each in between}
    if row[0].kind in RELATIONS:
        return not kinds & {"FOR", "WHERE", "THUS"}
    if not kinds - {"LABEL"} <= _BREAKS:
        return False
    # In a draft's mathematics, as in TeX, the end of a line is only a space.
    is_wrapped = source.first_line is not None and kinds == {"NEWLINE"} and not has_relation(row)
    if is_wrapped or previous[-1].kind in JOINING:
        return True
    if row[0].text == "-" and has_relation(row):
        # In TeX only a column or a command indents. In plain text, so do spaces.
        plain = kinds == {"NEWLINE"} and source.text[row[0].end : row[0].end + 1] == " "
        in_one_piece = "EDGE" not in kinds
        if not (in_one_piece and (row[0].gap == Gap.WIDE or (plain and row[0].gap))):
            raise source.error(_WHICH_MINUS, row[0].start)
    return row[0].kind in JOINING


def _repeats_a_sign(last: Token, between: list[Token], row: list[Token]) -> bool:
    """Some styles set the sign both before a break and after it."""
    is_broken = any(each.kind in ("ROW", "EDGE") for each in between)
    return is_broken and len(row) > 1 and last.kind in JOINING and last.text == row[0].text


def _is_beside(kinds: set[str], first: Token) -> bool:
    if kinds & {"FOR", "WHERE"}:
        return True
    wrapped = "NEWLINE" in kinds and first.gap < Gap.WIDE and "AND" not in kinds
    return not (wrapped or kinds & {"ROW", "STOP", "PERIOD", "THUS"})


def _check_separators(source: Source, before: list[Token], first: Token) -> None:
    """Refuse a comma or a point that may be part of a number or a product."""
    if len(before) != 1 or first.gap == Gap.WIDE:
        return
    (mark,) = before
    if mark.kind == "COMMA" and re.fullmatch(r"\d,\d", source.text[mark.start - 1 : mark.end + 1]):
        raise source.error("a decimal is written with a point, as in 0.5", first.start, first.end)
    if mark.kind == "PERIOD" and (mark.gap or not first.gap):
        raise source.error("is this point a product or a full stop? Write * or ;", mark.start)


def _side_by_side(statement: Statement) -> Iterator[Statement]:
    """Formulas that only a gap parts, as the columns of an alignment are."""
    source, tokens, start = statement.source, statement.tokens, 0
    places = [i for i, each in enumerate(tokens) if each.kind in RELATIONS and not each.depth]
    for i, (before, token) in enumerate(pairwise(tokens), 1):
        if token.depth or token.gap < Gap.MEDIUM or before.kind not in OPERAND_ENDS:
            continue
        if not (places and places[-1] > i and has_relation(tokens[start:i])):
            continue
        if token.gap == Gap.WIDE and token.text == "-":
            raise source.error(_WHICH_MINUS, token.start)
        if token.kind in OPERAND_STARTS and token.gap == Gap.MEDIUM:
            reason = "is this a factor, or a new formula? Write * or a comma before it"
            raise source.error(reason, token.start, token.end)
        if token.kind in OPERAND_STARTS:
            yield replace(statement, tokens=tokens[start:i], label="")
            statement, start = replace(statement, beside=True), i
    yield replace(statement, tokens=tokens[start:])


def _check(source: Source, tokens: list[Token]) -> None:
    if tokens[-1].end - tokens[0].start > MAX_FORMULA:
        reason = f"this formula is longer than the limit of {MAX_FORMULA:,} characters"
        raise source.error(reason, tokens[0].start)
    for before, token in pairwise(tokens):
        if token.gap == Gap.WIDE and before.kind in OPERAND_ENDS and token.kind in OPERAND_STARTS:
            reason = (
                "this stands apart from what is before it. If it is a factor, write * before it"
            )
            raise source.error(reason, token.start, token.end)
    kinds = [each.kind for each in tokens[-3:] if each.kind != "SIGN"]
    lone = kinds[-2:] == ["RELATION", "NUMBER"] and tokens[-2].kind in ("RELATION", "SIGN")
    if lone and (match := _PERCENT.match(source.text, tokens[-1].end)):
        reason = (
            "is this a percentage or a comment? Write a share such as 0.25, or a comment with #"
        )
        raise source.error(reason, match.start() + match[0].index("%"))
