"""A model's names and descriptions as text, whatever characters they hold."""

import re
import unicodedata

from derivations.presenting.symbols import greek

_LATEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    '"': r"\textquotedbl{}",
}
_MATHEMATICS = {
    "−": "-",
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "≈": r"\approx",
    "∞": r"\infty",
    "→": r"\to",
    "∈": r"\in",
    "∑": r"\sum",
}
# What pdflatex can set with the T1 encoding, beyond Latin-1 and letters with one accent.
_KNOWN = "ŁłĐđŒœıŊŋ–—‘’“”„…€"


def markdown_text(text: str) -> str:
    """The text on one line, with nothing in it that Markdown or MathJax would act on."""
    # MathJax reads the page after Markdown has, and does not look across elements.
    special = {"$": "<span>&#36;</span>", "\\": "<span>&#92;</span>"}

    def escaped(match: re.Match[str]) -> str:
        return special.get(match[0]) or f"&#{ord(match[0])};"

    marks = r"[\\$`*|<>\[\]&~#]|(?<![^\W_])_|_(?![^\W_])|^[-+=]|(?<=^\d)[.)]"
    return re.sub(marks, escaped, re.sub(r"\s+", " ", text))


def latex_text(text: str) -> str:
    """The text on one line, with nothing in it that TeX would act on."""
    escaped = "".join(_LATEX.get(each, each) for each in re.sub(r"\s+", " ", text))
    return re.sub(r"([-,])(?=\1)", r"\1{}", escaped)


def portable(tex: str) -> str:
    """LaTeX in which every character is one that pdflatex knows, or is named by its code."""
    return re.sub(r"[^\n -~]", lambda match: _known(match[0]), unicodedata.normalize("NFC", tex))


def _known(character: str) -> str:
    if command := _MATHEMATICS.get(character) or greek(character):
        return rf"\ensuremath{{{command}}}"
    code = ord(character)
    accented = code < 0x180 and len(unicodedata.normalize("NFD", character)) == 2
    if accented or character in _KNOWN or 0xA0 <= code <= 0xFF:
        return character
    if (simpler := unicodedata.normalize("NFKC", character)).isascii() and simpler.isalnum():
        return simpler
    return rf"\mbox{{[U+{code:04X}]}}"
