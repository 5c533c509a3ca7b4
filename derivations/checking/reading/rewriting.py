"""TeX's ways to write a thing that has a plainer spelling, which takes their place."""

import re
from dataclasses import replace

from derivations.checking.reading.source import Source
from derivations.checking.reading.spelling import is_index, spelled
from derivations.checking.reading.statement import has_relation
from derivations.checking.reading.tokens import (
    Gap,
    Token,
    bracketed,
    deeper,
    enclosed,
    split_at,
    tokenize,
)

_OPERATORS = ("E", "Var", "var")
_INFINITY = (r"\infty", "∞")
_ENDS_OF_A_FORMULA = ("EDGE", "ROW", "NEWLINE", "STOP", "PERIOD", "COMMA", "LABEL")
_IN_A_LIST = ("WORD", "NUMBER", "SIGN", "COMMA", "DOTS")


def plain_tokens(source: Source, start: int = 0, end: int | None = None) -> list[Token]:
    """The tokens of a span of text, rewritten."""
    tokens = _without_systems(_unboxed(tokenize(source, start, end)))
    return _with_open_ranges(_with_ranges(_with_expectations(_with_fractions(source, tokens))))


def _unboxed(tokens: list[Token]) -> list[Token]:
    """Braces or square brackets round a whole formula, as after \\boxed, are only layout."""
    i = 0
    while i < len(tokens):
        if tokens[i].text in ("{", "[") and not tokens[i].depth:
            end = bracketed(tokens, i)
            inside = deeper(tokens[i + 1 : end], -1)
            is_box = tokens[i].end - tokens[i].start > 1
            before, after = tokens[max(i - 1, 0) : i], tokens[end + 1 : end + 2]
            is_alone = all(x.kind in _ENDS_OF_A_FORMULA for x in (*before, *after))
            if (is_box or is_alone) and _holds_a_formula(inside):
                inside[0] = replace(inside[0], gap=tokens[i].gap)
                tokens[i : end + 1] = inside
                continue
        i += 1
    return tokens


def _holds_a_formula(tokens: list[Token]) -> bool:
    while tokens and tokens[0].text == "{" and bracketed(tokens, 0) == len(tokens) - 1:
        tokens = deeper(tokens[1:-1], -1)
    return has_relation(tokens)


def _with_open_ranges(tokens: list[Token]) -> list[Token]:
    """0 <= n < infinity, and "for all n", as 0 <= n."""
    for i in reversed(range(1, len(tokens))):
        before, name, after = tokens[i - 1], tokens[i], tokens[i + 1 : i + 3]
        if name.kind != "WORD" or not re.fullmatch(r"[a-z]|tau|rho|lambda|mu", spelled(name.text)):
            continue
        is_endless = len(after) > 1 and after[0].text in ("<", "<=") and after[1].text in _INFINITY
        if is_endless and before.text in ("<", "<="):
            del tokens[i + 1 : i + 3]
        elif (
            re.search("all|each|any|∀", before.text)
            and before.kind == "FOR"
            and (is_index(name.text) or name.text == "t")
            and all(each.kind in _ENDS_OF_A_FORMULA for each in after[:1])
        ):
            sign = Token("RELATION", ">=", name.end, name.end, name.depth)
            tokens[i + 1 : i + 1] = [sign, replace(sign, kind="NUMBER", text="0")]
    return tokens


def _without_systems(tokens: list[Token]) -> list[Token]:
    """A brace before several whole formulas is layout too."""
    for i in reversed(range(len(tokens))):
        if tokens[i].kind != "CASES":
            continue
        alone = not i or tokens[i - 1].kind in ("EDGE", "NEWLINE", "ROW", "STOP", "THUS")
        earlier = (x.kind for x in reversed(tokens[:i]) if x.kind != "NEWLINE")
        if alone and next(earlier, "") not in ("RELATION", "DEFINE"):
            end = bracketed(tokens, i)
            inside = deeper(tokens[i + 1 : end], -1)
            for k in (k for k, each in enumerate(inside[:-1]) if each.kind == "COLUMN"):
                inside[k + 1] = replace(inside[k + 1], gap=Gap.WIDE)
            tokens[i : end + 1] = [each for each in inside if each.kind != "COLUMN"]
    return tokens


def _with_fractions(source: Source, tokens: list[Token]) -> list[Token]:
    """{a \\over b} as \\frac{a}{b}, and {n \\choose k} as \\binom{n}{k}."""
    while found := [i for i, each in enumerate(tokens) if each.kind == "INFIX"]:
        sign = tokens[i := found[0]]
        opening = max((k for k in range(i) if tokens[k].depth < sign.depth), default=None)
        end = i if opening is None else bracketed(tokens, opening)
        if opening is None or tokens[opening].text != "{" or not opening + 1 < i < end - 1:
            reason = (
                f"{sign.text} needs braces round it and its two parts, as in {{a {sign.text} b}}"
            )
            raise source.error(reason, sign.start, sign.end)
        above, below = tokens[opening + 1 : i], tokens[i + 1 : end]
        kind, place = "FRAC" if "over" in sign.text else "BINOM", above[0].start
        head = Token(kind, sign.text, place, place, sign.depth)
        tokens[opening + 1 : end] = [
            head,
            *enclosed(above, sign.depth),
            *enclosed(below, sign.depth),
        ]
    return tokens


def _with_expectations(tokens: list[Token]) -> list[Token]:
    """Each E[u] or Var[u] as one word."""
    joined: list[Token] = []
    for token in tokens:
        joined.append(token)
        if token.text == "]" and [each.kind for each in joined[-4:-1]] == ["WORD", "OPEN", "WORD"]:
            word, _, inside, _ = joined[-4:]
            if spelled(word.text).endswith(_OPERATORS):
                text = f"{word.text}[{spelled(inside.text)}]"
                joined[-4:] = [replace(word, text=text, end=token.end)]
    return joined


def _with_ranges(tokens: list[Token]) -> list[Token]:
    """n = 1, 2, ..., K as: for 1 <= n <= K."""
    for i in reversed(range(len(tokens) - 2)):
        name, sign, first = tokens[i : i + 3]
        if name.kind != "WORD" or not (sign.text == "=" or sign.kind == "IN"):
            continue
        if sign.kind == "IN" and first.kind == "OPEN":
            end = bracketed(tokens, i + 2) + 1
            listed = deeper(tokens[i + 3 : end - 1], -1)
        else:
            end = _end_of_list(tokens, i + 2)
            listed = tokens[i + 2 : end]
        items = split_at(listed, ["COMMA"], name.depth)
        if is_index(name.text) and (ends := _ends_of(items)):
            at_most = replace(sign, kind="RELATION", text="<=")
            upper = [at_most, *ends[1]] if ends[1] else []
            lead = replace(name, kind="FOR", end=name.start)
            low = [replace(each, start=name.start, gap=Gap.NONE) for each in ends[0]]
            tokens[i:end] = [lead, *low, at_most, replace(name, gap=Gap.NONE), *upper]
    return tokens


def _end_of_list(tokens: list[Token], start: int) -> int:
    end = start
    while end < len(tokens) and tokens[end].kind in _IN_A_LIST:
        if end > start and tokens[end].gap == Gap.WIDE:
            break
        end += 1
    if end < len(tokens) and tokens[end].kind in ("RELATION", "DEFINE", "OPEN", "POWER", "OVER"):
        # What follows the last comma begins another formula.
        end = max((k for k in range(start, end) if tokens[k].kind == "COMMA"), default=start)
    return end - (end > start and tokens[end - 1].kind == "COMMA")


def _ends_of(items: list[list[Token]]) -> tuple[list[Token], list[Token]] | None:
    """The first and last of a list that rises in ones. An endless one has no last."""
    dots = [(i, k) for i, x in enumerate(items) for k, y in enumerate(x) if y.kind == "DOTS"]
    if len(dots) > 1 or len(items) < 2 or not all(items):
        return None
    shown, last = items, items[-1]
    if dots:
        ((i, k),) = dots
        shown = [each for each in (*items[:i], items[i][:k]) if each]
        after = [each for each in (items[i][k + 1 :], *items[i + 1 :]) if each]
        last = after[-1] if after else []
    steps = [_as_offset(each) for each in shown]
    rising = all(b == (a[0], a[1] + 1) for a, b in zip(steps, steps[1:], strict=False))
    return (shown[0], last) if shown and rising else None


def _as_offset(item: list[Token]) -> tuple[str, int]:
    """c + 2 as ("c", 2)."""
    text = "".join(each.text for each in item)
    match = re.fullmatch(r"(|.+?(?=[-+]))([-+]?\d{1,9})", text)
    return (match[1], int(match[2])) if match else (text, 0)
