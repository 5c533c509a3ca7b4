"""The errata, from the verdicts. `make errata` writes them."""

import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from derivations import verify
from derivations.checking.papers import published_claims
from derivations.checking.verdicts import Verdict
from derivations.presenting.verdicts_text import assignments_text
from derivations.stating.loading import load

MARKER = "<!-- From here on, written by `make errata`. -->"
_WIDTH = 100
_LABEL = 12

Corrections = Mapping[tuple[str, str], Verdict]


def sources() -> dict[str, str]:
    """The paper behind each model that has one, and published claims."""
    models = (load(paper.model) for paper in published_claims())
    return {model.name: model.source for model in models if model.source}


def authors(source: str) -> str:
    """A short name for a paper that is cited by its authors and then its title."""
    first, comma, _ = source.partition(",")
    return first + " et al." * bool(comma and " and " not in first)


def with_errata(page: str, verdicts: Sequence[Verdict]) -> str:
    """The page, with all that follows its marker written afresh."""
    papers = sources()
    corrections = {(each.model, each.claim): each for each in verdicts if each}
    blocks = [page.partition(MARKER)[0] + MARKER]
    for source in sorted(set(papers.values())):
        models = sorted(model for model in papers if papers[model] == source)
        refuted = [
            x for model in models for x in verdicts if (x.model, x.verdict) == (model, "refuted")
        ]
        blocks += [f"## {authors(source)}", f"{source}."]
        blocks += _paper(refuted, corrections) if refuted else ["No claim is refuted."]
    return "\n\n".join(blocks) + "\n"


def _paper(refuted: list[Verdict], corrections: Corrections) -> Iterator[str]:
    formulas, figures, minor = (
        [each for each in refuted if each.cause in causes]
        for causes in (("formula", None), ("figure",), ("last digit", "drift"))
    )
    if formulas:
        yield "### Wrong formulas and statements"
        for verdict in formulas:
            yield f"`{verdict.model}`, **{verdict.claim}**"
            yield _formula(verdict, _correction(verdict, corrections))
    if figures:
        yield "### Wrong figures"
        yield _table(figures, corrections)
    if minor:
        yield f"<details><summary>Last digits and drift: {len(minor)} cells</summary>"
        yield _table(minor, corrections)
        yield "</details>"


def _correction(verdict: Verdict, corrections: Corrections) -> Verdict | None:
    return corrections.get((verdict.model, f"{verdict.claim}, corrected"))


def _formula(verdict: Verdict, better: Verdict | None) -> str:
    rows = [("claim", verdict.formula), ("given", assignments_text(verdict.given))]
    rows += [("fails at", assignments_text(verdict.point))]
    rows += [("values", " against ".join(f"{each:.6g}" for each in verdict.values))]
    rows += [("why", verdict.reason)]
    if better is not None:
        rows += [("correction", better.formula)]
        rows += [("given", assignments_text(better.given) if better.given != verdict.given else "")]
        rows += [("verdict", f"{better.verdict}: {better.reason}".strip(": "))]
    lines = (
        textwrap.fill(
            text.replace(" = ", "\0=\0"),
            _WIDTH,
            initial_indent=name.ljust(_LABEL),
            subsequent_indent=" " * _LABEL,
        )
        for name, text in rows
        if text
    )
    return "\n".join(["```text", *lines, "```"]).replace("\0", " ")


def _table(cells: list[Verdict], corrections: Corrections) -> str:
    rows = ["| model | claim | printed | computed | note | at |", "| --- " * 6 + "|"]
    for cell in cells:
        note = cell.reason if cell.cause == "figure" else str(cell.cause)
        if better := _correction(cell, corrections):
            changed = {k: x for k, x in better.point.items() if str(x) != str(cell.point.get(k))}
            note = f"holds with {assignments_text(changed)}"
        entries = [
            f"`{cell.model}`",
            cell.claim,
            *_figures(cell),
            note,
            assignments_text(cell.point),
        ]
        rows.append(f"| {' | '.join(entries)} |")
    return "\n".join(rows)


def _figures(cell: Verdict) -> tuple[str, str]:
    """The printed figure, and the computed one to one more place."""
    computed, printed = cell.values
    if isinstance(computed, str) or not isinstance(printed, str):
        return _short(printed), _short(computed)
    places = len(printed.rstrip("%").partition(".")[2]) + 1
    return printed, f"{computed:.{places}f}" + "%" * printed.endswith("%")


def _short(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.6g}"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    page = with_errata(path.read_text(encoding="utf-8"), verify(*sources()))
    path.write_text(page, encoding="utf-8")
