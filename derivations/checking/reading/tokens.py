"""Splitting text into tokens. Python, Unicode and LaTeX spellings of a sign become one kind."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import takewhile

from derivations.checking.reading.source import (
    MAX_DIGITS,
    MAX_NESTING,
    MAX_TEXT,
    FormulaError,
    Source,
)
from derivations.checking.reading.spelling import BRACED, WORD


class Gap(IntEnum):
    """The layout before a token."""

    NONE = 0
    THIN = 1
    # Wide enough that it may part two formulas.
    MEDIUM = 2
    # Never stands for a product.
    WIDE = 3


@dataclass(frozen=True)
class Token:
    """A piece of the text. `depth` counts the brackets around it."""

    kind: str
    text: str
    start: int
    end: int
    depth: int = 0
    gap: Gap = Gap.NONE


OPERAND_STARTS = ("WORD", "NUMBER", "OPEN", "FRAC", "SQRT", "SUM", "MATRIX", "BINOM", "CASES")
OPERAND_ENDS = ("WORD", "NUMBER", "CLOSE", "END", "FACTORIAL")


def _commands(names: str) -> str:
    return rf"\\(?:{names})(?![A-Za-z])"


def _in_words(words: str) -> str:
    return rf"\\(?:text|textrm|mathrm|mbox)\s*\{{[\s,~]*(?:{words})[\s,.~]*\}}|(?:{words})(?=[\s$])"


# "For" and "if" in the other languages that notes are often written in.
_FOR_ELSEWHERE = "si|se|para|pour|per|für|falls|wenn|voor|als|dla|для|при|если|当|若"
_ROW_END = r"(?=[\s.,;]*(?:$|\$|\\\\|\\end|\\\]))"
_RELATIONS = {
    "<=": rf"<=|[≤⩽]|{_commands('leq?|leqslant')}",
    ">=": rf">=|[≥⩾]|{_commands('geq?|geqslant')}",
    "!=": rf"!=|≠|\\not\s*=|{_commands('neq?')}",
    "=": "==?",
    "≈": rf"≈|{_commands('approx')}",
    "<": rf"<|{_commands('lt')}",
    ">": rf">|{_commands('gt')}",
}
_ANY_RELATION = "|".join(_RELATIONS.values())
# A note over or under a sign is passed over, unless it has a relation, and so may be a condition.
_NOTED = (
    rf"\\(?:stackrel|overset|underset)\s*(?!\{{[^{{}}]*(?:{_ANY_RELATION}|\\to|arrow|→))"
    rf"(?:{BRACED}|\\[A-Za-z]+|[^\s\\{{])"
)
_ENVIRONMENTS = (
    "aligned|align|flalign|equation|eqnarray|split|gather|gathered|multline|displaymath|math|dmath"
)
# Those whose first argument only sets the layout.
_WITH_LAYOUT = r"(?:array|x?align(?:ed)?at|IEEEeqnarray|empheq)\*?"
_COLOUR = r"(?:\[\w+\])?\s*\{[^{}]*\}"
_ARRAY = r"(?:array\}\s*\{[lcr ]+|matrix|aligned)\}"
_BRACED_ROWS = r"(?s:(?!\\end).)*\\end\{\w+\}\s*\\right\s*\\\}"
SCRIPT = rf"\s*[_^]\s*({BRACED}|\\[A-Za-z]+|[0-9]{{1,3}}|\w|∞)"
_BAR = rf"\s*(?:\||{_commands('vert')})"
# All that is passed over, by the gap that it leaves. The guide to checking has this list.
_LAYOUT = {
    "WIDE": rf"(?:(?:~|\\[;: ]) *){{3,}}|{_commands('q?quad|hfill')}|\\hspace\*?\{{[^{{}}]*\}}",
    "MEDIUM": r"[^\S\n]{2,}|[\t~\u2003]|\\[;: ]",
    "THIN": r"[^\S\n]|\\[,>\n]|[#%].*|"
    + _commands("(?:neg)?(?:thin|med|thick)space|enspace|space"),
    "NONE": r"[\u200b\u2061\u2062\ufeff]|\\!|\\label\{[^{}]*\}|\\(?:left|right)\s*\.|\{\}|"
    + _commands("left|right|middle|[bB]igg?[lrm]?|displaystyle|textstyle|nonumber|notag")
    + "|"
    + _commands("ensuremath|checkmark|qed|qedhere|(?:black)?square|IEEE(?:no|yes)\\w*number")
    + rf"|(?<!\{{)\\color{_COLOUR}(?!\s*\{{)",
}
_PATTERNS = {
    "LABEL": rf"\\tag\*?\s*\{{[^{{}}]*\}}|(?:\\q?quad|\\hfill|\\eqno|[,.;])\s*"
    rf"\((?:[A-Z]\.)?\d+(?:\.\d+)*[a-z]?\){_ROW_END}",
    "REMARK": rf"\\q?quad\s*(?!.*\b(?:for|if|when|and|where|with|otherwise|else)\b)\\text\w*\s*"
    rf"\{{(?:\s*\([^\n]*?\)\s*|[^{{}}]*[a-z] [a-z][^{{}}]*)\}}{_ROW_END}"
    rf"|\\text\w*\s*\{{[^{{}}]*(?:[:：]\s*\}}|\}}\s*&?\s*[:：](?!\s*=))",
    # Between two braces, an array only breaks a long expression into rows.
    "CASES": rf"\\begin\{{d?cases\*?\}}|\\left\s*\\\{{\s*\\begin\{{{_ARRAY}(?!{_BRACED_ROWS})",
    "MATRIX": r"\\begin\{[pb]?matrix\}",
    "END": r"\\end\{(?:array|matrix|aligned)\}\s*\\right\s*\.|"
    r"\\end\{(?:[pb]?matrix|d?cases\*?)\}",
    "SUM": rf"(?:{_commands('sum|prod|lim')}|[∑∏])(?:\s*{_commands('limits|nolimits')})?"
    rf"(?:{SCRIPT}){{0,2}}",
    "AT": rf"(?:{_commands('right|[bB]igg?r?')}\s*)?(?:\||\\r?vert)"
    rf"\s*_\s*(?=\{{[^{{}}]*=){BRACED}",
    "BOX": rf"\\boxed\s*\{{|\{{\s*{_commands('displaystyle|textstyle')}"
    rf"|(?:\\(?:math(?:bf|rm|it|sf)|boldsymbol|bm|underline|(?:text)?color{_COLOUR})\s*\{{"
    rf"|\{{\s*\\color{_COLOUR})(?=(?:[^{{}}=]|{BRACED})*=)",
    "NEWLINE": r"\n",
    "ROW": r"\\\\(?:\[\d+\w\w\])?",
    # Where a piece of mathematics begins or ends.
    "EDGE": rf"\$|\\[\[\]()]|\\(?:begin|end)\{{(?:{_ENVIRONMENTS})\*?\}}"
    rf"|\\begin\{{{_WITH_LAYOUT}\}}(?:\[[^\[\]]*\])?\{{[\w* ]+\}}|\\end\{{{_WITH_LAYOUT}\}}",
    "STOP": ";",
    "AND": _in_words("and"),
    "WHERE": _in_words("where|with"),
    "FOR": _in_words("for all|for each|for any|for|if|when|provided that|provided")
    + rf"|∀|{_commands('forall')}|\\text\w*\s*\{{[\s,]*(?:{_FOR_ELSEWHERE})\s*\}}",
    "ELSE": _in_words("otherwise|else|elsewhere") + r"|otherwise\b",
    "THUS": rf"[⇒⟹⇔∴]|{_commands('(?:R|Longr|Leftr)ightarrow|iff|implies|therefore')}",
    "DOTS": rf"\.\.\.|…|{_commands('[lc]?dots[bc]?')}",
    "IN": rf"∈|{_commands('in')}",
    "INFIX": _commands("over|choose"),
    "BINOM": _commands("[dt]?binom"),
    "LEFT_BAR": rf"{_commands('left|[bB]igg?l')}{_BAR}|(?:\\left\s*)?{_commands('lvert')}",
    "RIGHT_BAR": rf"{_commands('right|[bB]igg?r')}{_BAR}|(?:\\right\s*)?{_commands('rvert')}",
    "BAR": rf"[|∣]|{_commands('vert')}",
    "MID": _commands("mid"),
    **_LAYOUT,
    "DEFINE": rf":=|[≜≔≝≡]|{_commands('triangleq|coloneqq|equiv|doteq')}"
    r"|\\(?:stackrel|overset)\{(?:\\Delta|\\triangle|(?:\\\w+\{)?def\}?)\}\{=\}",
    "RELATION": rf"{_ANY_RELATION}|(?:{_NOTED}|\\mathrel)?\s*\{{\s*(?:{_ANY_RELATION})\s*\}}",
    "FACTORIAL": "!(?!!)",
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
    "COMMA": ",",
    "COLUMN": "&",
    "PERIOD": r"\.(?!\.)",
    "RAISED": r"(?:\\[A-Za-z]+|[^\W\d_])\^(?:\d|\{\d\})_(?:[^\W_]|\{[^{}]*\})",
    "WORD": WORD,
    "OTHER": r"\.+|(?s:.)",
}
_TOKEN = re.compile("|".join(f"(?P<{k}>{v})" for k, v in _PATTERNS.items()), re.MULTILINE)
_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|", "\\{": "\\}", "\\lbrace": "\\rbrace"}
_CLOSERS["\\lbrack"] = "\\rbrack"


def tokenize(source: Source, start: int = 0, end: int | None = None) -> list[Token]:
    """The tokens of a span of text, whose brackets are known to balance."""
    if len(source.text) > MAX_TEXT:
        raise source.error(f"the text is longer than the limit of {MAX_TEXT:,} characters", 0)
    scanned = list(_scan(source, start, len(source.text) if end is None else end))
    lone_bars = _lone_bars(scanned)
    sided = {each.start for each in scanned if each.kind == "LEFT_BAR"}
    tokens: list[Token] = []
    opened: list[Token] = []
    gap = Gap.NONE
    for token in scanned:
        bare = token.kind == "BAR"
        if token.kind == "BOX":
            token = replace(token, kind="OPEN", text="{")
        token = _as_bracket(token, tokens, opened, token.start in lone_bars, sided)
        if bare and token.kind == "OPEN" and _could_close(tokens, len(opened), sided):
            reason = "these bars pair up in two ways; write \\left| and \\right|, or abs(...)"
            raise source.error(reason, token.start)
        if token.kind in ("CLOSE", "END"):
            _match(source, opened.pop() if opened else None, token)
        if opened and token.kind in ("RELATION", "DEFINE") and _starts_line(opened, source, token):
            break
        if (left := _gap_left(token, opened)) is not None:
            gap = max(gap, left)
            continue
        tokens.append(replace(token, depth=len(opened), gap=gap))
        gap = Gap.NONE
        if token.kind in ("OPEN", "MATRIX", "CASES"):
            opened.append(token)
            if len(opened) > MAX_NESTING:
                raise source.error(f"brackets nest past the limit of {MAX_NESTING}", token.start)
    if opened:
        raise source.error(f"this {opened[-1].text} is never closed", opened[-1].start)
    return tokens


def outer_tokens(source: Source) -> list[Token]:
    """The tokens of any text, without its layout and whether or not its brackets balance."""
    passed = {*_LAYOUT, "EDGE", "NEWLINE", "ROW", "COLUMN", "LABEL"}
    try:
        return [each for each in _scan(source, 0, len(source.text)) if each.kind not in passed]
    except FormulaError:
        return []


def bracketed(tokens: Sequence[Token], opening: int) -> int:
    """The place of the bracket that closes the one at this place."""
    depth = tokens[opening].depth
    return next(i for i in range(opening + 1, len(tokens)) if tokens[i].depth <= depth)


def split_at(tokens: Sequence[Token], kinds: Sequence[str], depth: int) -> list[list[Token]]:
    """The stretches between tokens of these kinds, at one depth."""
    parts: list[list[Token]] = [[]]
    for token in tokens:
        if token.kind in kinds and token.depth == depth:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def deeper(tokens: Sequence[Token], by: int) -> list[Token]:
    return [replace(each, depth=each.depth + by) for each in tokens]


def enclosed(tokens: Sequence[Token], depth: int) -> list[Token]:
    """The tokens in braces, which stand at that depth."""
    start, end = tokens[0].start, tokens[-1].end
    inside = deeper([replace(tokens[0], gap=Gap.NONE), *tokens[1:]], depth + 1 - tokens[0].depth)
    return [Token("OPEN", "{", start, start, depth), *inside, Token("CLOSE", "}", end, end, depth)]


def _gap_left(token: Token, opened: list[Token]) -> Gap | None:
    """The gap that a token leaves if it is layout here, and otherwise None."""
    if token.kind in _LAYOUT:
        return Gap[token.kind]
    if opened and token.kind == "NEWLINE":
        return Gap.THIN
    if opened and opened[-1].kind in ("MATRIX", "CASES"):
        return None
    breaks = token.kind == "COLUMN" or (opened and token.kind in ("ROW", "EDGE"))
    return Gap.WIDE if breaks else None


def _could_close(earlier: list[Token], depth: int, sided: set[int]) -> bool:
    """Whether the next bar is the third of |a|b|c|, which is also |a (|b|) c|."""
    level = list(takewhile(lambda token: token.depth >= depth, reversed(earlier)))
    bars = [i for i, each in enumerate(level) if each.depth == depth and each.text == "|"]
    if len(bars) < 2 or not bars[0] or level[bars[1]].start in sided:
        return False
    between = level[: bars[0]]
    if any(each.depth == depth and each.kind in ("RELATION", "DEFINE") for each in between):
        return False
    return between[0].kind in OPERAND_ENDS and between[-1].kind in OPERAND_STARTS


def _as_bracket(
    token: Token, earlier: list[Token], opened: list[Token], lone: bool, sided: set[int]
) -> Token:
    """A bar closes an absolute value whenever it can. One with no partner parts two arguments."""
    if token.kind not in ("BAR", "LEFT_BAR", "RIGHT_BAR", "MID"):
        return token
    after_operand = bool(earlier) and earlier[-1].kind in OPERAND_ENDS
    in_bars = bool(opened) and opened[-1].text == "|"
    if token.kind == "MID" or (lone and opened and not in_bars):
        kind = "COMMA" if opened else "OTHER"
    elif token.kind == "BAR":
        kind = "CLOSE" if in_bars and after_operand and opened[-1].start not in sided else "OPEN"
    else:
        kind = "OPEN" if token.kind == "LEFT_BAR" else "CLOSE"
    return replace(token, kind=kind, text="|")


def _lone_bars(tokens: list[Token]) -> set[int]:
    """The places of the bars that are the only one within their brackets."""
    lone: set[int] = set()
    levels: list[list[int]] = [[]]
    for token in tokens:
        if token.kind == "OPEN":
            levels.append([])
        elif token.kind == "BAR":
            levels[-1].append(token.start)
        elif token.kind == "CLOSE" and len(levels) > 1 and len(bars := levels.pop()) == 1:
            lone.update(bars)
    return lone


def _starts_line(opened: list[Token], source: Source, token: Token) -> bool:
    """Whether a new formula seems to have begun since the last bracket was opened."""
    inner = opened[-1]
    holds_relations = inner.kind == "CASES" or inner.end - inner.start > 2
    return not holds_relations and source.text.find("\n", inner.start, token.start) >= 0


def _scan(source: Source, start: int, end: int) -> Iterator[Token]:
    arguments = 0
    for match in _TOKEN.finditer(source.text, start, end):
        kind, text, span = match.lastgroup or "", match[0], match.span()
        if kind == "NUMBER":
            _check_number(source, text, span)
            # In \frac12, each digit is an argument.
            while arguments and len(text) > 1 and text.isdigit():
                yield Token(kind, text[0], span[0], span[0] + 1)
                text, span, arguments = text[1:], (span[0] + 1, span[1]), arguments - 1
        if kind not in _LAYOUT:
            arguments = 2 if kind in ("FRAC", "BINOM") else 0
        for each_kind, each_text in _plain(kind, text):
            yield Token(each_kind, each_text, *span)


def _plain(kind: str, text: str) -> list[tuple[str, str]]:
    if kind == "SIGN":
        return [(kind, "+" if text == "+" else "-")]
    if kind == "RELATION":
        text = text.rpartition("{")[2].strip("} \n")
        return [(kind, next(k for k, v in _RELATIONS.items() if re.fullmatch(v, text)))]
    if kind == "RAISED":
        # C^2_s is C_s^2. Spaces keep the subscript at its place in the text.
        base, power, subscript = re.split(r"[_^]", text, maxsplit=2)
        word = f"{base}{' ' * (len(power) + 1)}_{subscript}"
        return [("WORD", word), ("POWER", "^"), ("NUMBER", power.strip("{}"))]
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
    if opening.kind == "CASES" and closing.kind == "END":
        return
    if closing.text != _CLOSERS.get(opening.text, opening.text.replace("begin", "end")):
        reason = f"this {closing.text} does not match the {opening.text} at"
        raise source.error(f"{reason} {source.place(opening.start)}", closing.start, closing.end)
