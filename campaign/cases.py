"""One random model, from its number to its findings; and the smallest model that still fails."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from random import Random
from types import ModuleType

import codegen
from campaign.findings import Findings
from campaign.formulas import judge_formulas
from campaign.numbers import judge_more_tails, judge_numbers, random_point
from campaign.recipes import Recipe, random_recipe
from derivations import Model, load
from derivations.simulating.random_points import Values
from derivations.stating.model import statement_of
from qnumerics.laws.distribution import Distribution

_MOST_SHRINKING_STEPS = 12


@dataclass(frozen=True)
class Case:
    """With no `point`, one is drawn from the seed."""

    seed: str
    recipe: Recipe
    point: Values | None = None

    @classmethod
    def drawn(cls, seed: int, number: int) -> "Case":
        name = f"{seed}-{number}"
        return cls(name, random_recipe(Random(name)))


@dataclass(frozen=True)
class Report:
    """`case` has the point that was used."""

    case: Case
    findings: Findings
    seconds: float

    @property
    def model_file(self) -> str:
        """The model, with its point and its faults as its docstring."""
        point = ", ".join(f"{name}={x!r}" for name, x in (self.case.point or {}).items())
        faults = "\n".join(f"{x.outcome}: {x.question}: {x.detail}" for x in self.findings.faults)
        heading = f"Case {self.case.seed} of the campaign.\n\nAt {point}\n\n{faults}"
        return f"r'''{heading}\n'''\n\n{self.case.recipe.written.source}"


def run(case: Case) -> Report:
    findings, writer, start = Findings(), case.recipe.written, time.process_time()
    chooser, point = Random(f"{case.seed} point"), case.point
    with findings.guarded("the module"):
        model, module = _built(writer.source)
        names = statement_of(model).parameters
        drawn = random_point(model, module, chooser)
        # A plainer rule keeps the values of the parameters that it still has.
        point = drawn and {name: (point or {}).get(name, drawn[name]) for name in names}
        if point:
            judge_numbers(model, writer, module, point, findings)
            judge_more_tails(model, module, Random(f"{case.seed} tails"), findings)
            empties = module.solve(**point).p_empty > 1e-12
            judge_formulas(model, writer, point, empties, Random(f"{case.seed} formulas"), findings)
    return Report(replace(case, point=point), findings, time.process_time() - start)


@lru_cache(maxsize=400)
def _built(source: str) -> tuple[Model, ModuleType]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "random_model.py").write_text(source, encoding="utf-8")
        model = load(path)
        return model, codegen.build(model)


def shrunk(report: Report) -> Report:
    """Drop features and parts of laws, for as long as a fault of the same outcome stays."""
    outcome, steps = report.findings.faults[0].outcome, 0
    candidates = _plainer(report.case)
    # Each try at a hang would take the whole limit.
    while outcome != "hung" and steps < _MOST_SHRINKING_STEPS and (case := next(candidates, None)):
        other, steps = run(case), steps + 1
        if any(each.outcome == outcome for each in other.findings.faults):
            report, candidates = other, _plainer(other.case)
    return report


def _plainer(case: Case) -> Iterator[Case]:
    yield from (replace(case, recipe=each) for each in case.recipe.plainer())
    for name, value in (point := case.point or {}).items():
        for part in value._parts if isinstance(value, Distribution) else ():
            yield replace(case, point=point | {name: part})
