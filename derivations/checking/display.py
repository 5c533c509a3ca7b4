"""Verdicts as a readable list, and as typeset Markdown."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import sympy as sp

from derivations.checking.reading.printing import latex_name
from derivations.checking.verdicts import OUTCOMES, Verdict, assignments, number

_LONGEST_TYPESET = 1_500
_WIDTH = 100
_MINOR = ("drift", "last digit")


def verdicts_text(verdicts: Sequence[Verdict], *, everything: bool = False) -> str:
    """A line for each run of like verdicts and for each table, and any refutation in full."""
    if not any(each.recorded for each in verdicts):
        return "\n\n".join(map(repr, verdicts))
    blocks = []
    for model, group in groupby(verdicts, lambda each: each.model):
        ours = list(group)
        lines = [f"{model}: {tally(ours)}"]
        for outcome, claims, note, shown in _entries(ours, everything):
            # A claim's label stays on one line.
            text = re.sub(r"(?<!;) ", "\0", claims) + (f": {note}" if note else "")
            first = f"  {outcome:<10} "
            wrapped = textwrap.fill(
                text,
                _WIDTH,
                initial_indent=first,
                subsequent_indent=" " * len(first),
                break_on_hyphens=False,
            )
            lines.append(wrapped.replace("\0", " "))
            lines += [f"           {row}" for text in shown for row in text.split("\n")]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def verdicts_markdown(verdicts: Sequence[Verdict]) -> str:
    if not any(each.recorded for each in verdicts):
        return "\n\n".join(map(verdict_markdown, verdicts))
    blocks = []
    for model, group in groupby(verdicts, lambda each: each.model):
        ours = list(group)
        rows = [
            f"| {outcome} | {_escaped(claims)} | {_escaped(note)} |"
            for outcome, claims, note, _ in _entries(ours, False)
        ]
        blocks.append(f"**{_escaped(model)}**: {tally(ours)}")
        blocks.append("\n".join(["| verdict | claims | note |", "| :-- | :-- | :-- |", *rows]))
    return "\n\n".join(blocks)


def verdict_markdown(verdict: Verdict) -> str:
    blocks = [f"**{_escaped(verdict._heading())}**"]
    if verdict.given:
        blocks[0] += f", given {_point(verdict.given)}"
    if verdict.formula:
        blocks.append(_displayed(verdict._latex.get("formula"), verdict.formula))
    if verdict.quoted:
        blocks.append(f"Quoted from {_escaped(verdict.quoted)}.")
    if verdict.reason:
        blocks.append(_escaped(verdict.reason[0].upper() + verdict.reason[1:]) + ".")
    if verdict.values:
        pairs = list(zip(verdict._sides(), verdict.values, strict=False))
        pairs += [("difference", verdict.difference)] if verdict.difference is not None else []
        numbers = ", ".join(f"{name} {_escaped(number(value))}" for name, value in pairs)
        blocks.append(f"At {_point(verdict.point)}: {numbers}." if verdict.point else f"{numbers}.")
    if verdict.derived is not None and len(shown := sp.latex(verdict.derived)) <= _LONGEST_TYPESET:
        parts = [f"${sp.latex(name)} = {sp.latex(x)}$" for name, x in verdict._parts.items()]
        blocks += ["The derived form is", f"$${shown}$$"]
        if parts and sum(map(len, parts)) <= _LONGEST_TYPESET:
            blocks.append("with " + ", ".join(parts) + ".")
    if verdict.repair:
        change = _escaped(verdict._change.split("\n")[0])
        blocks += [
            f"**Repair**, proved: {change}.",
            _displayed(verdict._latex.get("repair"), verdict.repair),
        ]
    elif verdict.correction:
        blocks += [
            "**Correction**:",
            _displayed(verdict._latex.get("correction"), verdict.correction),
        ]
    return "\n\n".join(blocks)


def tally(verdicts: Sequence[Verdict]) -> str:
    counts = Counter(map(_kind, verdicts))
    kinds = (*OUTCOMES, "quoted", *_MINOR)
    words = {"agrees": "agree", "drift": "drift", "last digit": "off in the last digit"}
    text = ", ".join(f"{counts[kind]} {words.get(kind, kind)}" for kind in kinds if counts[kind])
    surprises = sum(not each.as_recorded for each in verdicts)
    return text + (f"; {surprises} NOT AS RECORDED" if surprises else "")


def _kind(verdict: Verdict) -> str:
    if verdict.quoted and verdict.verdict == "undecided" and verdict.as_recorded:
        return "quoted"
    return verdict.cause if verdict.cause in _MINOR else verdict.verdict


def _entries(
    verdicts: Sequence[Verdict], everything: bool
) -> Iterator[tuple[str, str, str, list[str]]]:
    """(verdict, claims, note, details) for each line."""
    for table, group in groupby(verdicts, lambda each: None if everything else each._table):
        run = list(group)
        if table:
            yield from _table_entries(table, run)
            run = [each for each in run if not each.as_recorded or _kind(each) == "refuted"]
        for plain, alike in groupby(run, lambda each: not everything and _is_plain(each)):
            if not plain:
                yield from map(_entry, alike)
            else:
                yield "proved", "; ".join(each.claim for each in alike), "", []


def _is_plain(verdict: Verdict) -> bool:
    """Whether there is nothing to say about a claim but that it is proved."""
    return verdict.verdict == "proved" and verdict.as_recorded and not verdict.quoted


def _table_entries(table: str, cells: list[Verdict]) -> Iterator[tuple[str, str, str, list[str]]]:
    for kind in ("agrees", *_MINOR, "undecided"):
        alike = [each for each in cells if _kind(each) == kind]
        note = f"{len(alike)} of {len(cells)} cells"
        if alike and kind in _MINOR:
            note += f", by up to {max(abs(each.difference) for each in alike):.2g}"
        if alike:
            yield kind, table, note, []


def _entry(verdict: Verdict) -> tuple[str, str, str, list[str]]:
    notes = [] if verdict.as_recorded else [f"NOT AS RECORDED ({verdict._on_record()})"]
    if verdict.quoted:
        notes.append(
            f"quoted from {verdict.quoted}".removeprefix("quoted " * (_kind(verdict) == "quoted"))
        )
    if verdict.given:
        notes.append(f"given {assignments(verdict.given)}")
    if verdict.cause == "formula":
        return "refuted", verdict.claim, "; ".join(notes), verdict._details()
    if verdict.values:
        computed, printed = map(number, verdict.values)
        notes.append(f"printed {printed}, computed {computed}")
    if (
        verdict.reason
        and (not verdict.values or _kind(verdict) == "refuted")
        and _kind(verdict) != "quoted"
    ):
        notes.append(verdict.reason.split("\n")[0])
    return _kind(verdict), verdict.claim, "; ".join(notes), verdict.reason.split("\n")[1:]


def _point(values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"${latex_name(name)} = {sp.latex(value)}$"
        if isinstance(value, sp.Basic)
        else _escaped(f"{name} = {value}")
        for name, value in values.items()
    )


def _displayed(latex: str | None, plain: str) -> str:
    return f"$${latex}$$" if latex else _escaped(plain)


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_|$<>\[\]])", r"\\\1", " ".join(text.split()))
