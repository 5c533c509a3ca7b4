"""Sets and lists of cases, written out as the inequalities and values that they stand for."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from derivations.checking.drafts.documents import Piece
from derivations.checking.drafts.prose import LISTED, Prose
from derivations.checking.reading.spelling import UNIT, is_index

_NAME = rf"(?P<name>{UNIT.pattern})"
_IN = r" *(?:∈|\\in(?![A-Za-z])) *"
_NUMBER = r"-?(?:\d+(?:\.\d+)?(?:/\d+)?|\\[dt]?frac\{\d+\}\{\d+\})"
_BOUND = r"(?:[^,()\[\]$\n]|\([^,()\n]*\))+?"
# The name must stand alone: a + t \in [0, 1] gives no range of t.
_MEMBER = re.compile(
    rf"(?P<lead>(?:^|[$,&∀]|\\\(|\\q?quad|\\forall|\\text\w*\{{[^{{}}]*\}})(?:\s|\\[ ,;])*)"
    rf"{_NAME}{_IN}"
    rf"(?:(?:\\left)?(?P<opens>[\[(])(?P<low>{_BOUND}),(?P<high>{_BOUND})(?:\\right)?(?P<ends>[\])])"
    r"|(?:\\math(?:bb|bf) *\{? *(?P<set>[NZR])(?: *\})?|(?P<sign>[ℕℤℝ]))"
    r"(?P<mark>(?:[_^](?:\{[^{}]*\}|[+0*])|₀)*))(?=\s*(?:$|[$,.;]|\\[)\]\\]|\\(?:q?quad|end|label)))"
)
_VALUES = re.compile(
    rf"{_NAME}(?: *= *(?P<a>{_NUMBER}(?:,(?:\s|\\[ ,;])+{_NUMBER})+)"
    rf"|{_IN}\\\{{ *(?P<b>{_NUMBER}(?:, *{_NUMBER})*) *\\\}})"
)
_VALUE = re.compile(rf"{_NAME} *(?P<sign>=|≈|\\approx) *{_NUMBER}")
_WHOLE_LINE = re.compile(rf"{_NAME}{_IN}(?:\\math(?:bb|bf) *\{{? *R *\}}?|ℝ)")
_UNBOUNDED = re.compile(rf"- *(?:\\infty|∞) *< *{_NAME} *< *\+?(?:\\infty|∞)")
_EVERY = ("all", "every", "each", "any")
_KIND = re.compile(
    rf"\b(real|non-?negative|negative|(?:{'|'.join(_EVERY)})(?!\s+real))"
    r"(\s+(integers?|numbers?|times?|reals?|levels?))?\s*$"
)
_OR = re.compile(
    r"(?:\\q?quad\s*)?\\(?:text|textrm|mathrm|mbox)\s*\{[\s,~]*or[\s~]*\}(?:\s*\\q?quad)?"
)
# One relation with no comma, so that "or" cannot be meant to bind less tightly than it seems.
_CASE = r"(?:[\w\s=<>≤≥/+-]|\.\d|\\(?!text|mbox|mathrm|q?quad|label|end)[A-Za-z]+|\\[ ;])+"
_ALTERNATIVES = re.compile(
    r"(?P<claim>(?:(?!\\\\).)*\\(?:text|textrm|mathrm|mbox)\s*\{[\s,~]*(?:for|if|when)[\s~]*\})"
    rf"(?P<cases>{_CASE}(?:{_OR.pattern}{_CASE})+)(?P<end>[\s.,]*(?:\\label\{{[^{{}}]*\}})?[\s.,]*)",
    re.DOTALL,
)
_TIMES = ("t", "x", "y", "u", "w", r"\tau")


def bare(piece: Piece) -> str:
    """Its mathematics, without the delimiters."""
    return piece.source.text.strip("$ ").removeprefix("\\(").removesuffix("\\)").strip(" .,")


def written_out(pieces: list[Piece], proses: Iterable[Prose]) -> Iterator[Piece]:
    """Each case has a piece of its own, so "$n = 0$, $1$" becomes "$n = 0$, $n = 1$"."""
    subject = ""
    for piece, prose in zip(pieces, proses, strict=True):
        text = _UNBOUNDED.sub(r"\g<name> \\in \\mathbb{R}", piece.source.text)
        piece = piece.with_text(_MEMBER.sub(_as_inequality, text))
        if either := _OR.search(piece.source.text) and _ALTERNATIVES.fullmatch(piece.source.text):
            yield from _one_by_one(piece, either)
            continue
        text = bare(piece) if piece.inline else ""
        is_listed = subject and LISTED.fullmatch(piece.before) and re.fullmatch(_NUMBER, text)
        # In "with $\lambda = 1$ and $2$ servers", the 2 counts something else.
        if is_listed and (not prose.goes_on or prose.opens_a_claim):
            yield piece.with_text(f"{subject} {text}")
            continue
        is_a_case = prose.mood == "supposed" or prose.pairs
        value = _VALUE.fullmatch(text) if is_a_case else None
        subject = f"{value['name']} {value['sign']}" if value else ""
        first, *rest = _cases(text, prose) if is_a_case else [text]
        if first == text:
            yield piece
            continue
        members = [piece.with_text(first)]
        members += [replace(piece.with_text(each), before=" or ") for each in rest]
        yield from (replace(x, after=f" or {x.after}") for x in members[:-1])
        yield members[-1]


def _one_by_one(piece: Piece, found: re.Match[str]) -> Iterator[Piece]:
    """A display that is claimed "for A or B", once for A and once for B."""
    *cases, last = _OR.split(found["cases"])
    for each in cases:
        yield piece.with_text(f"{found['claim']} {each}")
        piece = replace(piece, before=" and ")
    yield piece.with_text(f"{found['claim']} {last}{found['end']}")


def _cases(text: str, prose: Prose) -> list[str]:
    if listed := _VALUES.fullmatch(text):
        values = re.findall(_NUMBER, listed["a"] or listed["b"])
        return [f"{listed['name']} = {each}" for each in values]
    line, kind = _WHOLE_LINE.fullmatch(text), _KIND.search(prose.before)
    name = line["name"] if line else text
    # A transform's variable keeps to where the transform converges.
    if not ((line or kind) and (name in _TIMES or is_index(name))):
        return [text]
    if not line and kind and kind[1] in _EVERY:
        # In "for all $n$ large enough", the words give the range.
        return [text if prose.goes_on and not prose.opens_a_claim else f"{name} >= 0"]
    above, below = f"{name} >= 0", f"{name} < 0"
    if line or (kind and kind[1] == "real"):
        # Levels below 0 are not all tried, so that set stays unread.
        return [rf"{name} \in \mathbb{{R}}"] if is_index(name) else [above, below]
    return [below if kind and kind[1] == "negative" else above]


def _as_inequality(found: re.Match[str]) -> str:
    """t in [0, oo) as t >= 0. The natural numbers begin at 1, and R_+ and Z_+ at 0."""
    lead, name = found["lead"], found["name"]
    if found["opens"]:
        low, high = found["low"].strip(), found["high"].strip()
        has_low, has_high = (not re.search(r"\\infty|∞", x) for x in (low, high))
        from_low, to_high = "=" * (found["opens"] == "["), "=" * (found["ends"] == "]")
        if has_high:
            return lead + f"{low} <{from_low} " * has_low + f"{name} <{to_high} {high}"
        return f"{lead}{name} >{from_low} {low}" if has_low else rf"{lead}{name} \in \mathbb{{R}}"
    if not (name in _TIMES or is_index(name)):
        return found[0]
    mark = re.sub(r"[{} ]", "", found["mark"])
    if re.fullmatch(r"_0|₀|_\+|_0\^\+|\^\+_0|_(\\geq?|≥)0", mark):
        is_natural = (found["set"] or found["sign"]) in "Nℕ" and mark == "_+"
        return f"{lead}{name} >= {int(is_natural)}"
    if mark in ("^+", "_>0") or ((found["set"] or found["sign"]) in "Nℕ" and mark in ("", "^*")):
        return f"{lead}{name} > 0"
    return found[0]
