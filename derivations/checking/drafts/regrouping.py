"""Pieces of mathematics as a reader sees them: some are one formula, and some hold another."""

import re
from collections.abc import Iterator
from dataclasses import replace

from derivations.checking.drafts.documents import Piece
from derivations.checking.drafts.equation import RELATION
from derivations.checking.reading.source import Source
from derivations.checking.reading.tokens import outer_tokens

CLOSED = re.compile(r"\.\s*(\\label\{.*\}|\\end\{\w+\*?\}|\\\]|\$|\s)*$")
_NO_WORDS = re.compile(r"(?:\s|~|\\\\|\\(?:noindent|new(?:line|page)|[vh]space\*?\{[^{}]*\}))*")
_SIGN_IN_TEXT = re.compile(r"[ ~]*([=+])[ ~]*")
_VALUE_IN_TEXT = re.compile(r"[ ~]*(=[ ~]*\d+(?:[./]\d+)?)(?=[.,;:)]?(?:\s|$))(?!\s*[-+*/$\\%])")
_RANGE_AS_TAG = re.compile(r"\\tag\*?\s*\{\s*\$\(?([^$]*?(?:[<>≤≥]|\\[lg]eq?)[^$]*?)\)?\$\s*\}")
_INLINE = re.compile(r"\$[^$]+\$|\\\(.+?\\\)")


def regrouped(pieces: list[Piece]) -> list[Piece]:
    joined: list[Piece] = []
    for piece in pieces:
        if joined and (sign := _joint(joined[-1], piece)) is not None:
            # The lines between them are kept, for the places that verdicts give.
            lines = "\n" * piece.before.count("\n")
            text = f"{joined[-1].source.text} {sign}{lines}{piece.source.text}"
            joined[-1] = replace(joined[-1].with_text(text), after=piece.after)
        else:
            joined.append(piece)
    return [x for each in _with_values(joined) for x in (_untagged(each), *_in_remarks(each))]


def _joint(last: Piece, piece: Piece) -> str | None:
    """What stands between two pieces of one formula; None if they are apart."""
    if last.problem or piece.problem or last.source.name != piece.source.name:
        return None
    has_relation = RELATION.search(last.source.text)
    if last.inline and piece.inline and (sign := _SIGN_IN_TEXT.fullmatch(piece.before)):
        return sign[1]
    if not (_NO_WORDS.fullmatch(piece.before) and has_relation) or CLOSED.search(last.source.text):
        return None
    ends, starts = outer_tokens(last.source)[-1:], outer_tokens(piece.source)[:1]
    if any(x.kind in ("SIGN", "TIMES", "RELATION") for x in ends):
        return ""
    is_new = any(x.text == "-" for x in starts) and RELATION.search(piece.source.text)
    return "" if any(x.kind in ("SIGN", "TIMES") for x in starts) and not is_new else None


def _with_values(pieces: list[Piece]) -> Iterator[Piece]:
    """As in "$L$ = 0.5", where the value is set as text."""
    taken = 0
    for piece in pieces:
        piece, taken = replace(piece, before=piece.before[taken:]), 0
        if piece.inline and (value := _VALUE_IN_TEXT.match(piece.after)):
            taken, piece = value.end(), piece.with_text(f"{piece.source.text} {value[1]}")
        yield replace(piece, after=piece.after[taken:])


def _untagged(piece: Piece) -> Piece:
    return piece.with_text(_RANGE_AS_TAG.sub(r"\\quad (\1)", piece.source.text))


def _in_remarks(piece: Piece) -> Iterator[Piece]:
    """The equations within words that a display sets apart."""
    source = piece.source
    tokens = outer_tokens(source) if r"\text" in source.text else []
    for remark in (each for each in tokens if each.kind == "REMARK"):
        for found in (each for each in _INLINE.finditer(remark.text) if "=" in each[0]):
            line = source.line(remark.start + found.start())
            yield Piece(Source(found[0], source.name, line), inline=True, before=" ")
