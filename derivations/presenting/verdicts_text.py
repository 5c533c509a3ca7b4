"""Verdicts as readable text."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from derivations.checking.verdicts import OUTCOMES, Verdict
from derivations.presenting.plain import plain

_WIDTH = 100
_LONGEST_SHOWN = 1_500
_MOST_NAMES = 15
ABSTAINS = "the second abstains"
_MINOR = ("drift", "last digit")


def verdicts_text(verdicts: Sequence[Verdict], *, everything: bool = False) -> str:
    """A line for each run of like verdicts and for each table, and any refutation in full."""
    if any(each.place for each in verdicts):
        return "\n".join([*map(_in_draft, verdicts), "", *draft_summary(verdicts)])
    if not any(each.recorded for each in verdicts):
        return "\n\n".join(map(repr, verdicts))
    blocks = []
    for model, group in groupby(verdicts, lambda each: each.model):
        ours = list(group)
        lines = [f"{model}: {tally(counted(ours))}"]
        for outcome, claims, note, shown in entries(ours, everything):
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


def verdict_text(verdict: Verdict) -> str:
    return "\n".join([heading(verdict), *_details(verdict)])


def _in_draft(verdict: Verdict) -> str:
    """One that holds takes a line."""
    if verdict.unchecked:
        text = textwrap.shorten(verdict.formula, _WIDTH - 4)
        return f"{heading(verdict)}: {verdict.reason}\n    {text}"
    if not verdict:
        return verdict_text(verdict)
    notes = [f"for {', '.join(verdict.conditions)}"] * bool(verdict.conditions)
    notes += [f"given {assignments_text(verdict.given)}"] * bool(verdict.given)
    notes += [f"one judge, since {ABSTAINS}"] * bool(verdict.abstention)
    return "; ".join(
        [f"{heading(verdict)}: {verdict.formula}", *notes, *[verdict.reason] * bool(verdict.reason)]
    )


def draft_summary(verdicts: Sequence[Verdict]) -> list[str]:
    """How many were checked, and the names that would let the most others be."""
    checked = [each for each in verdicts if not each.unchecked]
    done = (
        f"{len(checked)} checked: {tally(counted(checked))}" if checked else "Nothing was checked"
    )
    lines = [f"{done}. {len(verdicts) - len(checked)} not checked."]
    names = Counter(name for each in verdicts for name in each.unbound).most_common(_MOST_NAMES)
    if names:
        listed = ", ".join(f"{name} ({count})" for name, count in names)
        lines.append(f"Unbound names, with the equations that wait for each: {listed}.")
        lines.append(f"Bind one before the draft, as in '{names[0][0]} := ...'.")
    return lines


def heading(verdict: Verdict) -> str:
    named = f"{verdict.claim}: " if verdict.claim and verdict.claim != verdict.formula else ""
    cause = f" ({verdict.cause})" if verdict.cause in _MINOR else ""
    surprise = "" if verdict.as_recorded else f", but on record: {_on_record(verdict)}"
    outcome = "not checked" if verdict.unchecked else verdict.verdict
    return f"{verdict.place}{': ' * bool(verdict.place)}{named}{outcome}{cause}{surprise}"


def numbers(verdict: Verdict) -> list[tuple[str, str]]:
    """Both values and their difference, each with its name."""
    is_query = bool(verdict.place) and verdict.verdict == "undecided"
    sides = ("left", "right") if verdict.cause == "formula" or is_query else ("computed", "printed")
    pairs = [*zip(sides, verdict.values, strict=False), ("difference", verdict.difference)]
    return [(name, x if isinstance(x, str) else f"{x:.10g}") for name, x in pairs if x is not None]


def counted(verdicts: Sequence[Verdict]) -> Counter[str]:
    """How many there are of each kind, and how many are not as recorded or not confirmed."""
    return Counter(map(_kind, verdicts)) + Counter(
        surprises=sum(not x.as_recorded for x in verdicts),
        abstentions=sum(bool(x.abstention) for x in verdicts),
    )


def tally(counts: Counter[str]) -> str:
    kinds = (*OUTCOMES, "quoted", *_MINOR)
    words = {"agrees": "agree", "drift": "drift", "last digit": "off in the last digit"}
    text = ", ".join(f"{counts[kind]} {words.get(kind, kind)}" for kind in kinds if counts[kind])
    surprises, alone = counts["surprises"], counts["abstentions"]
    text += f" ({alone} by one judge)" * bool(alone)
    return text + (f"; {surprises} NOT AS RECORDED" if surprises else "")


def _kind(verdict: Verdict) -> str:
    if verdict.quoted and verdict.verdict == "undecided" and verdict.as_recorded:
        return "quoted"
    return verdict.cause if verdict.cause in _MINOR else verdict.verdict


def entries(
    verdicts: Sequence[Verdict], everything: bool
) -> Iterator[tuple[str, str, str, list[str]]]:
    """(verdict, claims, note, details) for each line."""
    for table, group in groupby(verdicts, lambda each: None if everything else each._table):
        run = list(group)
        if table:
            yield from _table_entries(table, run)
            run = [each for each in run if not each.as_recorded or _kind(each) == "refuted"]
        for proved, alike in groupby(run, lambda each: not everything and _is_plain(each)):
            if not proved:
                yield from map(_entry, alike)
            else:
                yield "proved", "; ".join(each.claim for each in alike), "", []


def _is_plain(verdict: Verdict) -> bool:
    """Whether there is nothing to say about a claim but that it is proved."""
    notes = verdict.quoted or verdict.conditions or verdict.rests_on
    return verdict.verdict == "proved" and verdict.as_recorded and not notes


def _table_entries(table: str, cells: list[Verdict]) -> Iterator[tuple[str, str, str, list[str]]]:
    for kind in ("agrees", *_MINOR, "undecided"):
        alike = [each for each in cells if _kind(each) == kind]
        note = f"{len(alike)} of {len(cells)} cells"
        if alike and kind in _MINOR:
            note += f", by up to {max(abs(each.difference) for each in alike):.2g}"
        if alike:
            yield kind, table, note, []


def _entry(verdict: Verdict) -> tuple[str, str, str, list[str]]:
    kind, (reason, *pointer) = _kind(verdict), verdict.reason.split("\n")
    notes = [] if verdict.as_recorded else [f"NOT AS RECORDED ({_on_record(verdict)})"]
    if verdict.quoted:
        notes.append(f"{'from' if kind == 'quoted' else 'quoted from'} {verdict.quoted}")
    if verdict.cause == "formula":
        return kind, verdict.claim, "; ".join(notes), _details(verdict)
    if verdict.conditions:
        notes.append(f"for {', '.join(verdict.conditions)}")
    if verdict.rests_on:
        notes.append(f"follows from what the model states, {verdict.rests_on}")
    if verdict.given:
        notes.append(f"given {assignments_text(verdict.given)}")
    if verdict.abstention:
        notes.append(f"{ABSTAINS}: {verdict.abstention}")
    if verdict.values:
        notes.append(", ".join(" ".join(pair) for pair in numbers(verdict)[1::-1]))
    if reason and kind != "quoted" and (kind == "refuted" or not verdict.values):
        notes.append(reason)
    return kind, verdict.claim, "; ".join(notes), pointer


def _details(verdict: Verdict) -> list[str]:
    notes = (each.rpartition("passed over: ") for each in verdict.definitions)
    rows = [(mark.strip(": ") or "where", text) for _, mark, text in notes]
    rows += [
        ("read as", verdict.formula),
        ("for", ", ".join(verdict.conditions)),
        ("given", assignments_text(verdict.given)),
    ]
    rows += [("quoted from", verdict.quoted or ""), ("why", verdict.reason)]
    rows += [("at", assignments_text(verdict.point)), *numbers(verdict)]
    rows.append(("one judge", verdict.abstention and f"{ABSTAINS}: {verdict.abstention}"))
    if verdict.derived is not None:
        rows.append(("derived", _shortened(verdict.derived)))
        rows += [("with", f"{name} = {_shortened(x)}") for name, x in verdict._parts.items()]
    rows += [("repair", verdict._change), ("proved", verdict.repair or "")]
    if verdict.correction != verdict.repair:
        rows.append(("correction", verdict.correction or ""))
    return [
        f"  {name:<12}{textwrap.indent(text, ' ' * 10).lstrip()}" for name, text in rows if text
    ]


def _on_record(verdict: Verdict) -> str:
    cause = f" ({verdict._recorded_cause})" if verdict._recorded_cause else ""
    return f"{verdict.recorded}{cause}"


def assignments_text(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def _shortened(expression: Any) -> str:
    text = " ".join(plain(expression).split())
    if len(text) <= _LONGEST_SHOWN:
        return text
    return f"{text[:200]} ... ({len(text):,} characters in all)"
