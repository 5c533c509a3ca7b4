"""Choosing where a long formula breaks: outside brackets if possible, and into even lines."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Piece:
    """Text that stays on one line, after `depth` open brackets. `glue` joins it to the last."""

    text: str
    width: float
    depth: int
    glue: str = " "
    # What a line that begins with this piece is headed by, such as a multiplication sign.
    lead: str = ""


def indent(piece: Piece) -> int:
    """The steps by which a line that begins with this piece is set in."""
    return 1 + min(piece.depth, 3)


def fill(pieces: Sequence[Piece], width: float, first: float, step: float) -> list[list[Piece]]:
    """Lines of at most `width`, where `first` is already taken and an indent takes `step`."""
    best: list[tuple[float, int]] = [(0.0, len(pieces))] * (len(pieces) + 1)
    for start in reversed(range(len(pieces))):
        piece = pieces[start]
        used = step * (indent(piece) + bool(piece.lead)) if start else first
        options: list[tuple[float, int]] = []
        outermost = _level(piece)
        for end in range(start + 1, len(pieces) + 1):
            used += pieces[end - 1].width
            outermost = min(outermost, _level(pieces[end - 1]))
            if used > width and options:
                break
            slack = 1 - used / width
            cost = 1 + best[end][0] + 100 * max(-slack, 0)
            # A line that begins or ends deep in brackets hides the outer terms in its middle.
            cost += 0.9 * (_level(piece) > outermost + 0.5)
            if end < len(pieces):
                cost += 0.5 * slack**2 + 0.7 * _level(pieces[end])
            options.append((cost, end))
        best[start] = min(options)
    lines, start = [], 0
    while start < len(pieces):
        lines.append(list(pieces[start : best[start][1]]))
        start = best[start][1]
    return lines


def _level(piece: Piece) -> float:
    """How tightly a piece holds to the last: products hold more than sums."""
    return piece.depth + 0.5 * bool(piece.lead)


def joined(line: Sequence[Piece]) -> str:
    return line[0].text + "".join(each.glue + each.text for each in line[1:])
