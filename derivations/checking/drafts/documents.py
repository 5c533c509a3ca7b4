"""Finding the mathematics in a LaTeX file, a Markdown page or a notebook."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from pylatexenc import latexwalker, macrospec

from derivations.checking.drafts.macros import Macros
from derivations.checking.reading.source import MAX_EQUATIONS, MAX_TEXT, Source
from derivations.errors import InputError
from derivations.stating.textfiles import read_text

MARKDOWN = (".md", ".markdown", ".rmd", ".qmd")
_ENVIRONMENTS = (
    r"(?:[a-zA-Z]*(?:equation|align|alignat|eqnarray|gather|multline|math|cases)|empheq)\*?"
)
_HIDDEN = re.compile(
    r"\\begin\{(verbatim|lstlisting|minted|comment|tikzpicture|thebibliography)\*?\}.*?\\end\{\1\*?\}"
    r"|\\(?:url|href)\{[^{}\n]*\}|\\iffalse\b.*?\\(?:fi|else)\b"
    r"|\\verb\*?([^A-Za-z\s])[^\n]*?\2|\\end\{document\}.*|(\\[\\%])|%[^\n]*",
    re.S,
)
_INPUT = re.compile(r"\\(?:input|include|subfile)(?![A-Za-z])\s*(?:\{([^{}]*)\}|([^\s{}]+))")
_IN_MARKDOWN = re.compile(
    r"\\\$|\$\d[\d.,]*(?= +[a-z]{2})|`[^`\n]*`|\$\$(?P<a>.+?)\$\$|\\\[(?P<b>.+?)\\\]"
    rf"|(?P<c>\\begin\{{({_ENVIRONMENTS})\}}.+?\\end\{{\4\}})"
    r"|\$`(?P<d>[^`]+)`\$|\$(?P<e>(?:[^$\n]|\n(?!\s*\n))+?)\$(?!\d)|\\\((?P<f>.+?)\\\)",
    re.S,
)
# MyST's fences that hold prose.
_ADMONITION = re.compile(r"\{(?!code|literal|raw|eval|mermaid|(?:r|python|julia|bash)\b)[\w:-]+\}")
_PICTURE = re.compile(r"(?<=;base64,)[A-Za-z0-9+/=]+")
_MOST_FILES, _AHEAD = 200, 300


@dataclass(frozen=True)
class Piece:
    """One piece of mathematics, and the prose since the last. A `problem` is why it has no text."""

    source: Source
    inline: bool = False
    before: str = "\n\n"
    problem: str = ""
    # The start of the text that follows it.
    after: str = ""

    def with_text(self, text: str) -> "Piece":
        is_same = text == self.source.text
        return self if is_same else replace(self, source=replace(self.source, text=text))


class _TooLong(InputError):
    """It refuses the whole draft, also when an included file passes the limit."""


class _Draft(Macros):
    """The macros so far, and the length of all that is read: no comments, outputs or pictures."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name, self._length = name, 0

    def count(self, text: str) -> None:
        self._length += len(text)
        if self._length > MAX_TEXT:
            raise self.too_long(f"{MAX_TEXT:,} characters of text")

    def too_long(self, limit: str) -> InputError:
        return _TooLong(f"{self._name} has more than the limit of {limit}. Check it in parts")


def is_document(source: Source) -> bool:
    """Whether it is sure to be one, and not a file of formulas."""
    marked = re.search(r"(?m)^[^%#\n]*\\(documentclass|begin\{document\})", source.text)
    return source.name.lower().endswith(".ipynb") or bool(marked and source.name)


def may_be_document(source: Source) -> bool:
    suffix, shown = (
        Path(source.name).suffix.lower(),
        re.search(r"\$|\\\[|\\begin|```math", source.text),
    )
    return suffix in (".tex", ".ltx", *MARKDOWN) and bool(shown)


def pieces_of(source: Source) -> list[Piece]:
    if len(source.text) > 20 * MAX_TEXT:
        raise InputError(f"{source.name} is longer than the limit of {20 * MAX_TEXT:,} characters")
    suffix, macros = Path(source.name).suffix.lower(), _Draft(source.name)
    if suffix == ".ipynb":
        pieces = [piece for cell in _cells(source) for piece in _in_markdown(cell, macros)]
    elif suffix in MARKDOWN:
        pieces = list(_in_markdown(source, macros))
    else:
        pieces = list(_in_latex(source, macros, [Path(source.name).resolve()]))
    if sum(each.source.text.count("=") or not each.inline for each in pieces) > MAX_EQUATIONS:
        raise macros.too_long(f"{MAX_EQUATIONS:,} equations")
    return pieces


def _in_latex(source: Source, macros: _Draft, opened: list[Path]) -> Iterator[Piece]:
    text, start = _HIDDEN.sub(lambda x: x[3] or _blank(x[0]), source.text), 0
    macros.count(text)
    for match in [*_INPUT.finditer(text), None]:
        part = macros.expanded(text[start : match.start() if match else None])
        yield from _walked(Source(part, source.name, text.count("\n", 0, start) + 1))
        if match:
            here, start = (
                Source(match[0], source.name, text.count("\n", 0, match.start()) + 1),
                match.end(),
            )
            yield from _included((match[1] or match[2] or "").strip(), here, macros, opened)


def _included(name: str, here: Source, macros: _Draft, opened: list[Path]) -> Iterator[Piece]:
    folder = opened[0].parent
    paths = [(folder / each).resolve() for each in (f"{name}.tex", name)]
    path = next((each for each in paths if each.is_relative_to(folder) and each.is_file()), None)
    if not paths[0].is_relative_to(folder):
        yield Piece(here, problem="this file is outside the draft's folder")
    elif path is None:
        yield Piece(here, problem="there is no such file")
    elif path in opened or len(opened) > _MOST_FILES:
        yield Piece(
            here, problem=f"this file is read already, or is past the limit of {_MOST_FILES}"
        )
    else:
        opened.append(path)
        shown = Path(here.name).parent / path.relative_to(folder) if len(opened) == 2 else path
        shown = shown.relative_to(Path.cwd()) if shown.is_relative_to(Path.cwd()) else shown
        try:
            yield from _in_latex(Source(read_text(path), str(shown)), macros, opened)
        except _TooLong:
            raise
        except InputError as error:
            yield Piece(here, problem=str(error))


def _walked(source: Source) -> Iterator[Piece]:
    # With no macros known, every argument is a plain group, whose mathematics is found too.
    context = macrospec.LatexContextDb()
    walker, end = latexwalker.LatexWalker(source.text, latex_context=context), 0
    try:
        nodes = list(_mathematics(walker.get_latex_nodes()[0]))
    except (RecursionError, latexwalker.LatexWalkerError):
        yield Piece(source, problem="the LaTeX from here on could not be parsed")
        return
    for node in nodes:
        text, line = source.text[node.pos : node.pos + node.len], source.line(node.pos)
        is_group = isinstance(node, latexwalker.LatexGroupNode)
        inline = is_group or getattr(node, "displaytype", "") == "inline"
        text = f"${text[1:-1]}$" if is_group else text
        before, end = source.text[end : node.pos].removesuffix(r"\ensuremath"), node.pos + node.len
        after = source.text[end : end + _AHEAD]
        yield Piece(Source(text, source.name, line), inline, before, after=after)


def _mathematics(nodes: list[Any]) -> Iterator[Any]:
    for before, node in pairwise([None, *filter(None, nodes)]):
        is_ensured = getattr(before, "macroname", "") == "ensuremath" and hasattr(node, "nodelist")
        is_display = re.fullmatch(_ENVIRONMENTS, getattr(node, "environmentname", ""))
        if is_display or is_ensured or isinstance(node, latexwalker.LatexMathNode):
            yield node
        else:
            yield from _mathematics(getattr(node, "nodelist", None) or [])


def _in_markdown(source: Source, macros: _Draft) -> Iterator[Piece]:
    source = replace(source, text=_PICTURE.sub("", source.text))
    macros.count(source.text)
    lines = [re.sub(r"^(\s*>)+", "", each) for each in source.text.split("\n")]
    for block in MarkdownIt().disable("inline").parse(source.text):
        if block.type == "fence" and block.map:
            first, end = block.map
            if block.info.strip() in ("math", "{math}"):
                lines[first] = lines[end - 1] = "$$"
            elif _ADMONITION.match(block.info.strip()):
                lines[first] = lines[end - 1] = ""
            else:
                lines[first:end] = [""] * (end - first)
    text = re.sub(r"(?s)<!--.*?-->", lambda x: _blank(x[0]), "\n".join(lines))
    text = re.sub(r"\{math\}`([^`\n]+)`", r"$\1$", text)
    whole, end = Source(macros.expanded(text), source.name, source.first_line), 0
    for match in _IN_MARKDOWN.finditer(whole.text):
        if kind := next((each for each in "abcdef" if match[each]), None):
            found = Source(match[kind], source.name, whole.line(match.start(kind)))
            before, end = "\n\n" * (not end) + whole.text[end : match.start()], match.end()
            yield Piece(found, kind in "def", before, after=whole.text[end : end + _AHEAD])


def _cells(source: Source) -> Iterator[Source]:
    """The Markdown cells, each at its line of the file."""
    try:
        cells = [x for x in json.loads(source.text)["cells"] if x["cell_type"] == "markdown"]
        texts = ["".join(each["source"]) for each in cells]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{source.name} is not a Jupyter notebook") from None
    position = 0
    for text in filter(None, texts):
        first = text.split("\n")[0]
        places = (
            source.text.find(json.dumps(first, ensure_ascii=x)[:-1], position)
            for x in (False, True)
        )
        position = next((each for each in places if each >= 0), position)
        yield Source(text, source.name, source.line(position))
        position += 1


def _blank(text: str) -> str:
    return "\n" * text.count("\n")
