"""Splitting text into tokens. Python, Unicode and LaTeX spellings of a sign become one kind."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace

from derivations.checking.reading.source import MAX_DIGITS, MAX_NESTING, MAX_TEXT, Source
from derivations.checking.reading.spelling import WORD


@dataclass(frozen=True)
class Token:
    """A piece of the text. `depth` counts the brackets around it."""

    kind: str
    text: str
    start: int
    end: int
    depth: int = 0


def _commands(names: str) -> str:
    return rf"\\(?:{names})(?![A-Za-z])"


_ROW_END = r"(?=[\s.,;]*(?:$|\$|\\\\|\\end|\\\]))"
_RELATIONS = {
    "<=": rf"<=|[≤⩽]|{_commands('leq?|leqslant')}",
    ">=": rf">=|[≥⩾]|{_commands('geq?|geqslant')}",
    "=": rf"==?|≈|{_commands('approx')}",
    "<": rf"<|{_commands('lt')}",
    ">": rf">|{_commands('gt')}",
}
_PATTERNS = {
    "LABEL": rf"\\tag\*?\s*\{{[^{{}}]*\}}|"
    rf"(?:\\q?quad|\\eqno|[,.;])\s*\(\d+(?:\.\d+)?[a-z]?\){_ROW_END}",
    "MATRIX": r"\\begin\{[pb]?matrix\}",
    "END": r"\\end\{[pb]?matrix\}",
    "SUM": r"\\sum(?:\\limits)?_\{\s*[a-z]\s*=\s*[0-9]{1,3}\s*\}\^(?:[0-9]|\{[0-9]{1,3}\})",
    "NEWLINE": r"\n",
    "ROW": r"\\\\(?:\[\d+\w\w\])?",
    "STOP": r";|\\(?:text|mbox)\s*\{\s*(?:and|where|with)\s*\}|(?:and|where|with)(?=\s)",
    "SPACE": r"[^\S\n]+|[#%].*|[$~\u200b\u2061\u2062\ufeff]|\\[,;:! \n\[\]()]|\\label\{[^{}]*\}"
    r"|\\begin\{array\}\{l\}|\\(?:begin|end)\{(?:aligned|align|equation|eqnarray|split|gather"
    r"|gathered|multline|array|displaymath)\*?\}|\\(?:left|right)\s*\.|"
    + _commands("left|right|[bB]igg?[lr]?|q?quad|displaystyle|textstyle|nonumber|notag"),
    "DEFINE": rf":=|[≜≔≝≡]|{_commands('triangleq|coloneqq|equiv|doteq')}"
    r"|\\(?:stackrel|overset)\{(?:\\Delta|\\triangle|(?:\\\w+\{)?def\}?)\}\{=\}",
    "RELATION": "|".join(_RELATIONS.values()),
    "NUMBER": r"(?:[0-9]+(?:\.[0-9]+|\.(?=[*/)]))?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?",
    "SUPERSCRIPT": r"[⁺⁻]?[⁰¹²³⁴-⁹]+|ⁿ",
    "VULGAR": r"[¼-¾⅐-⅞]",
    "POWER": r"\*\*|\^",
    "SIGN": r"[-+−–‐‑]",
    "TIMES": rf"[*·⋅×∗∙]|{_commands('cdot|times|ast')}",
    "OVER": rf"[/÷⁄∕]|{_commands('div')}",
    "FRAC": _commands("[dtc]?frac"),
    "SQRT": rf"√|{_commands('sqrt')}(?!\s*\[)",
    "OPEN": rf"[(\[{{]|\\\{{|{_commands('lbrace|lbrack')}",
    "CLOSE": rf"[)\]}}]|\\\}}|{_commands('rbrace|rbrack')}",
    "COMMA": rf"[,|]|{_commands('mid')}",
    "COLUMN": "&",
    "PERIOD": r"\.",
    "WORD": WORD,
    "OTHER": r"(?s:.)",
}
_TOKEN = re.compile("|".join(f"(?P<{k}>{v})" for k, v in _PATTERNS.items()), re.MULTILINE)
_CLOSERS = {"(": ")", "[": "]", "{": "}", "\\{": "\\}", "\\lbrace": "\\rbrace"}
_CLOSERS["\\lbrack"] = "\\rbrack"


def tokenize(source: Source, start: int = 0, end: int | None = None) -> list[Token]:
    """The tokens of a span of text, whose brackets are known to balance."""
    if len(source.text) > MAX_TEXT:
        raise source.error(f"the text is longer than the limit of {MAX_TEXT:,} characters", 0)
    tokens: list[Token] = []
    opened: list[Token] = []
    for token in _scan(source, start, len(source.text) if end is None else end):
        if token.kind in ("CLOSE", "END"):
            _match(source, opened.pop() if opened else None, token)
        if opened and token.kind in ("RELATION", "DEFINE") and _starts_line(tokens, source, token):
            break
        in_matrix = bool(opened) and opened[-1].kind == "MATRIX"
        layout = token.kind == "COLUMN" or (opened and token.kind in ("ROW", "NEWLINE"))
        if not layout or (in_matrix and token.kind != "NEWLINE"):
            tokens.append(replace(token, depth=len(opened)))
        if token.kind in ("OPEN", "MATRIX"):
            opened.append(token)
            if len(opened) > MAX_NESTING:
                raise source.error(f"brackets nest past the limit of {MAX_NESTING}", token.start)
    if opened:
        raise source.error(f"this {opened[-1].text} is never closed", opened[-1].start)
    return tokens


def _starts_line(tokens: list[Token], source: Source, token: Token) -> bool:
    """Whether a new formula seems to have begun since the last bracket at the top level."""
    opening = next(each for each in reversed(tokens) if each.depth == 0)
    return "\n" in source.text[opening.start : token.start]


def _scan(source: Source, start: int, end: int) -> Iterator[Token]:
    arguments = 0
    for match in _TOKEN.finditer(source.text, start, end):
        kind, text, span = match.lastgroup or "", match[0], match.span()
        if kind == "SPACE":
            continue
        if kind == "NUMBER":
            _check_number(source, text, span)
            # In \frac12, each digit is an argument.
            while arguments and len(text) > 1 and text.isdigit():
                yield Token(kind, text[0], span[0], span[0] + 1)
                text, span, arguments = text[1:], (span[0] + 1, span[1]), arguments - 1
        arguments = 2 if kind == "FRAC" else 0
        for each_kind, each_text in _plain(kind, text):
            yield Token(each_kind, each_text, *span)


def _plain(kind: str, text: str) -> list[tuple[str, str]]:
    if kind == "SIGN":
        return [(kind, "+" if text == "+" else "-")]
    if kind == "RELATION":
        return [(kind, next(k for k, v in _RELATIONS.items() if re.fullmatch(v, text)))]
    if kind == "LABEL":
        return [(kind, re.split(r"[({]", text)[-1].strip(")} "))]
    if kind not in ("SUPERSCRIPT", "VULGAR"):
        return [(kind, text)]
    plain = unicodedata.normalize("NFKC", text).lstrip("+")
    if kind == "VULGAR":
        return [("FRAC", text), *(("NUMBER", each) for each in plain.split("⁄"))]
    sign = [("SIGN", "-")] if plain[0] == "−" else []
    return [("POWER", "^"), *sign, ("WORD" if plain == "n" else "NUMBER", plain.lstrip("−"))]


def _check_number(source: Source, text: str, span: tuple[int, int]) -> None:
    if len(text) > MAX_DIGITS or abs(int(text.lower().partition("e")[2] or 0)) > MAX_DIGITS:
        raise source.error(f"this number is past the limit of {MAX_DIGITS} digits", *span)


def _match(source: Source, opening: Token | None, closing: Token) -> None:
    if opening is None:
        raise source.error(f"this {closing.text} closes nothing", closing.start, closing.end)
    if closing.text != _CLOSERS.get(opening.text, opening.text.replace("begin", "end")):
        reason = f"this {closing.text} does not match the {opening.text} at"
        raise source.error(f"{reason} {source.place(opening.start)}", closing.start, closing.end)
