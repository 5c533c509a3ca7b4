"""The verdict on one formula. Only algebra proves it, and only if the second judge allows."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from derivations.checking.cases import NO_POINT, Case
from derivations.checking.context import Context
from derivations.checking.explaining import explained
from derivations.checking.indices import Indexed
from derivations.checking.reading.evaluating import Edit
from derivations.checking.reading.printing import latex, plain
from derivations.checking.reading.tree import Formula
from derivations.checking.repairs import MOST_SECONDS, smallest_repair
from derivations.checking.verdicts import Verdict
from derivations.checking.witness.testimony import Testimony, Witness
from derivations.errors import InputError
from qnumerics.precision import mp

_DIGITS = 30
# Each record is a fault in one of the judges. The tests fail on any.
DISAGREEMENTS = logging.getLogger("derivations.disagreements")


class Judge:
    """Decides the formulas of one context. `rewrite` applies whatever else may be assumed."""

    def __init__(self, context: Context, rewrite: Callable[[Any], Any] | None = None) -> None:
        self.context, self.d = context, context.derivation
        self._has_unknowns = rewrite is not None
        self.rewrite = rewrite or (lambda expression: expression)

    def verdict(self, formula: Formula, *, repair: bool, numerically: bool = False) -> Verdict:
        with mp.lock, mp.workdps(_DIGITS):
            case = self._case(formula)
            verdict = self._witnessed(formula, case, case.verdict(numerically))
            if verdict.cause == "formula":
                verdict = explained(self.context.at(getattr(case, "failing", {})), formula, verdict)
            # Any number could be edited into the right one.
            is_figure = not verdict.point and any(
                all(node.meaning is None for node in side.walk()) for side in formula.sides
            )
            if (
                repair
                and not is_figure
                and verdict.difference is not None
                and verdict.cause == "formula"
                and set(formula.relations) == {"="}
            ):
                verdict = self._repaired(formula, case, verdict)
        # A refutation by an infinite side holds just where the added conditions fail.
        is_infinite = verdict.cause == "formula" and verdict.difference is None
        return replace(
            verdict,
            claim=formula.label,
            formula=plain(formula),
            definitions=formula.preamble,
            conditions=tuple(map(plain, formula.conditions)) if is_infinite else case.conditions,
            _model=self.d.model,
            _latex={**verdict._latex, "formula": latex(formula)},
        )

    def _witnessed(
        self, formula: Formula, case: Case | Indexed, verdict: Verdict, edit: Edit | None = None
    ) -> Verdict:
        witness = Witness(self.context, formula, dict([edit] if edit else []))
        if verdict.reason == NO_POINT and len(case.conditions) > len(formula.conditions):
            # The formula's conditions leave no place where the prover can show it to converge.
            refutation = witness.divergence()
            return verdict if refutation is None else refutation
        if verdict.verdict == "undecided":
            return verdict
        stance, reason = Testimony("abstains", "it is claimed for any values of some unknowns")
        if not self._has_unknowns:
            stance, reason = witness.testimony(replace(verdict, conditions=case.conditions))
        if stance != "dissents":
            return replace(verdict, abstention=reason)
        reason = f"the two judges disagree: the first says '{verdict.verdict}', but {reason}"
        DISAGREEMENTS.info("%s: %s", plain(formula), reason)
        return Verdict(verdict="undecided", reason=f"{reason}. Please report this fault in qderive")

    def _case(self, formula: Formula, edit: Edit | None = None) -> Case | Indexed:
        return (Indexed if formula.indices else Case)(self.context, self.rewrite, formula, edit)

    def _repaired(self, formula: Formula, case: Case | Indexed, verdict: Verdict) -> Verdict:
        def proves(edit: Edit) -> bool:
            try:
                edited = self._case(formula, edit)
                found = edited.verdict()
                if found.verdict != "proved" or edited.conditions != case.conditions:
                    return False
                return bool(self._witnessed(formula, edited, found, edit))
            except InputError:
                return False

        try:
            repair = smallest_repair(formula, self.context.scope, case.screens(), proves)
        except TimeoutError:
            return replace(verdict, _change=f"none found in the limit of {MOST_SECONDS} s")
        if repair is None:
            return verdict
        return replace(
            verdict, repair=repair.plain, _change=repair.change, _latex={"repair": repair.latex}
        )
