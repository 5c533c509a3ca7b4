"""Whether a printed inequality is the stability condition."""

from dataclasses import replace
from typing import Any

from derivations.checking.judging import Judge
from derivations.checking.reading.evaluating import Evaluator
from derivations.checking.reading.statements import Formula
from derivations.checking.verdicts import Verdict, worst
from derivations.errors import InputError
from derivations.solving.witnesses import search


def stability_verdict(judge: Judge, formula: Formula) -> Verdict:
    """For `a < b`, or `a < b = c`. It is proved if (b - a)/(1 - load) is always positive."""
    if formula.relations[0] not in "<>" or set(formula.relations[1:]) - {"="}:
        raise InputError("a stability condition is written a < b")
    left, right = map(Evaluator(judge.context.scope), formula.sides[:2])
    verdicts = [
        _equivalent(judge, *((left, right) if formula.relations[0] == "<" else (right, left)))
    ]
    if len(formula.sides) > 2:
        rest = Formula(formula.sides[1:], formula.relations[1:])
        verdicts.append(judge.verdict(rest, repair=True))
    verdict = worst(verdicts)
    latex = {**verdict._latex, "formula": formula.latex()}
    return replace(verdict, formula=formula.plain(), _latex=latex)


def _equivalent(judge: Judge, low: Any, high: Any) -> Verdict:
    d = judge.d
    ratio = (high - low) / (1 - d.load)
    if judge.positive(ratio, strictly=False, stable=False) and not d._is_zero(ratio):
        return Verdict(verdict="proved")
    low, high = d.expand(low), d.expand(high)

    def where_they_differ(point: dict[str, Any]) -> float | None:
        load, gap = d._setting.valid_load(point), d._setting.at(high - low, point)
        differ = load is not None and load != 1 and gap.is_comparable and (load < 1) != (gap > 0)
        return 0 if differ else None

    for point in search(d._parameters, where_they_differ):
        a, b = (float(d._setting.at(each, point)) for each in (low, high))
        return Verdict(
            verdict="refuted",
            cause="formula",
            reason=f"the load is {d._setting.valid_load(point):.6g} at this point",
            point=point,
            values=(a, b),
            difference=a - b,
            derived=d.expand(d.stability),
        )
    return Verdict(verdict="undecided", reason="it was not shown to be the same as load < 1")
