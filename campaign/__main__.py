"""`make campaign SEED=n`: many random models on all cores. Exits 1 if any answer is at fault."""

import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

import click
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from campaign.cases import Case, Report, run, shrunk
from campaign.findings import FAULTS

_REASONS_SHOWN = 25


@click.command()
@click.option("--seed", type=int, required=True)
@click.option("--models", default=700, show_default=True, help="How many to draw.")
@click.option("--only", type=int, multiple=True, help="Run only the model of this number.")
@click.option("--shrink/--no-shrink", default=True, show_default=True)
@click.option("--workers", type=int, help="By default, one for each core.")
@click.option("--out", type=Path, default=Path("campaign-failures"), show_default=True)
def main(
    seed: int, models: int, only: tuple[int, ...], shrink: bool, workers: int | None, out: Path
) -> None:
    """Look for wrong answers, and write each failing model to a file."""
    cases = [Case.drawn(seed, number) for number in only or range(models)]
    # Equal rules go together, so that each is derived once.
    by_source: dict[str, list[Case]] = {}
    for case in cases:
        by_source.setdefault(case.recipe.written.source, []).append(case)
    reports, console = list[Report](), Console(stderr=True, soft_wrap=True, markup=False)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with ProcessPoolExecutor(workers) as pool, Progress(*columns, console=console) as bar:
        task = bar.add_task(f"Seed {seed}", total=len(cases))
        for future in as_completed([pool.submit(_run, x, shrink) for x in by_source.values()]):
            for report, smallest in future.result():
                reports.append(report)
                bar.advance(task)
                if report.findings.faults:
                    console.print(_written(smallest, out))
    counts = sum((each.findings.counts for each in reports), Counter[str]())
    click.echo("\n".join(_summary(reports, counts, len(by_source))))
    sys.exit(any(counts[each] for each in FAULTS))


def _run(cases: list[Case], shrink: bool) -> list[tuple[Report, Report]]:
    return [(x, shrunk(x) if shrink and x.findings.faults else x) for x in map(run, cases)]


def _written(report: Report, folder: Path) -> str:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"case_{report.case.seed.replace('-', '_')}.py"
    path.write_text(report.model_file, encoding="utf-8")
    outcome, question, detail = report.findings.faults[0]
    return f"{path}: {outcome}: {question}: {detail.strip().splitlines()[-1]}"


def _summary(reports: list[Report], counts: Counter[str], rules: int) -> list[str]:
    """Refusals are listed by their reasons, for a reader to see that those are true."""
    refusals = (x for each in reports for x in each.findings.others if x.outcome == "refused")
    reasons = Counter(
        re.sub(r"^/.*?: |[-\d.e]*\d", "", x.detail).split("\n")[0][:110] for x in refusals
    )
    slowest = sorted(reports, key=lambda each: -each.seconds)[:8]
    answered = sum(bool(each.findings.right) for each in reports)
    return [
        *(f"{count:6} refused: {why}" for why, count in reasons.most_common(_REASONS_SHOWN)),
        "Slowest: " + ", ".join(f"{x.case.seed} ({x.seconds:.0f} s)" for x in slowest),
        f"{len(reports)} models of {rules} different rules, {answered} of them answered, in "
        f"{sum(each.seconds for each in reports):.0f} s of processor time.",
        ", ".join(f"{counts[name]} {name}" for name in ("right", "refused", *FAULTS)),
    ]


if __name__ == "__main__":
    main()
