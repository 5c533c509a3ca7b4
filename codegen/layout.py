"""Python text: names that are safe to use, docstrings, and long lines broken by precedence."""

import keyword
import re
import textwrap
import unicodedata
from collections.abc import Iterable

WIDTH = 100
_DEEPEST = 48
_BREAKS = ((", ",), (" + ", " - "), (" * ", " / "))


def identifier(name: str) -> str:
    """The nearest thing to a name that Python takes."""
    text = unicodedata.normalize("NFKC", name).replace("'", "_prime")
    if not text.isidentifier():
        text = re.sub(r"\W+", "_", text).strip("_")
        text = text if text.isidentifier() else "x_" + re.sub(r"[^A-Za-z0-9_]", "_", text)
    return text + "_" * keyword.iskeyword(text)


class Names:
    """Hands out identifiers that differ from each other and from the reserved ones."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._taken = set(reserved)

    def new(self, name: str, suffixes: Iterable[str] = ()) -> str:
        """An identifier that is free, also with each of the suffixes."""
        text, endings = identifier(name), ["", *suffixes]
        while any(text + ending in self._taken for ending in endings):
            text += "_"
        self._taken.update(text + ending for ending in endings)
        return text


def docstring(text: str, indent: int = 0) -> str:
    """A docstring that holds any text as text. Lines that start with a space keep their indent."""
    shown = "".join(c if c.isprintable() or c == "\n" else " " for c in text.strip())
    escaped = shown.replace("\\", "\\\\").replace('"', '\\"')
    lines = []
    for line in escaped.split("\n"):
        hang = " " * 8 * line.startswith(" ")
        room = WIDTH - indent - 6
        lines += textwrap.wrap(line, room, subsequent_indent=hang, break_long_words=False) or [""]
    if len(lines) == 1:
        return f'"""{lines[0]}"""'
    return textwrap.indent('"""' + "\n".join(lines) + '\n"""', " " * indent).lstrip()


def statement(head: str, expression: str, indent: int) -> list[str]:
    """`head` and an expression, over several lines if need be."""
    pad = " " * indent
    if len(pad + head + expression) <= WIDTH:
        return [pad + head + expression]
    if any(len(_split(expression, marks)) > 1 for marks in _BREAKS):
        return [f"{pad}{head}(", *_broken(expression, indent + 4), f"{pad})"]
    return _bracketed(head + expression, indent)


def _broken(text: str, indent: int) -> list[str]:
    pad = " " * indent
    if len(pad + text) <= WIDTH:
        return [pad + text]
    pieces = next((p for marks in _BREAKS if len(p := _split(text, marks)) > 1), None)
    if pieces is None:
        return _bracketed(text, indent)
    return [line for piece in pieces for line in _broken(piece, indent)]


def _bracketed(text: str, indent: int) -> list[str]:
    """Open the longest bracket that is inside no other, and inside no quotes."""
    spans, depth, start, quoted = [], 0, 0, False
    for i, character in enumerate(text):
        if quoted := quoted ^ (character == '"'):
            continue
        if character in "([{":
            start, depth = i if depth == 0 else start, depth + 1
        elif character in ")]}":
            depth -= 1
            spans += [(start + 1, i)] * (depth == 0)
    pad = " " * indent
    if not spans:
        return [pad + text]
    start, stop = max(spans, key=lambda span: span[1] - span[0])
    inner = _broken(text[start:stop], min(indent + 4, _DEEPEST))
    return [pad + text[:start], *inner, pad + text[stop:]]


def _split(text: str, marks: tuple[str, ...]) -> list[str]:
    """Cut outside brackets and quotes: after each comma, or before each operator."""
    pieces, depth, start, quoted = [], 0, 0, False
    for i, character in enumerate(text):
        quoted ^= character == '"'
        depth += (character in "([{") - (character in ")]}") if not quoted else 0
        if not depth and not quoted and i > start and text.startswith(marks, i):
            pieces.append(text[start : i + (character == ",")])
            start = i + 1 + (character == ",")
    return [*pieces, text[start:]]
