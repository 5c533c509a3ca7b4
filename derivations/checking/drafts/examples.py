"""The verdict on a worked example, such as L = rho/(1 - rho) = 0.5/0.5 = 1."""

from dataclasses import replace
from decimal import Decimal
from functools import partial

import sympy as sp

from derivations.checking.drafts.claims import DraftClaim, query
from derivations.checking.drafts.settings import Example, is_number, is_numerical
from derivations.checking.reading.evaluating import Evaluator
from derivations.checking.reading.expressions import as_it_is
from derivations.checking.reading.printing import plain
from derivations.checking.reading.tree import Formula, Node
from derivations.checking.verdicts import Verdict, worst
from derivations.derivation import stages_of
from derivations.errors import InputError

_TRIALS = 6
# Hours, minutes and seconds; and a percentage.
_UNITS = (60, 1 / 60, 3600, 1 / 3600, 100)
# How far a result may move with the rounding of the example's own values.
_CARRIED = 0.02


def worked(claim: DraftClaim, example: Example) -> Verdict:
    """Each numerical side against the first named one, at the example's values."""
    formula = claim.formula
    case = in_example(claim, example)
    if {*formula.relations} <= {"=", "≈"}:
        subject = next((i for i, x in enumerate(formula.sides) if not is_numerical(x)), 0)
        others = [i for i, x in enumerate(formula.sides) if is_numerical(x) and i != subject]
        links = [case.changed(partial(_link, subject, i)) for i in others]
    else:
        links = [case]
    verdict = worst(_with_rounding(each, example) for each in links)
    if verdict.verdict == "refuted" and len(links) > 1 and _rounds_by_steps(case, subject, others):
        verdict = query(verdict, "each step is right, but their rounding adds up; keep more digits")
    given = claim.context.pinned | stages_of(claim.context.derivation).setting.given
    return replace(verdict, formula=plain(formula), given=given | example.written, _latex={})


def in_example(claim: DraftClaim, example: Example) -> DraftClaim:
    case = claim.given(example.values)
    return case.changed(partial(_with_moments, example.moments)) if example.moments else case


def without_numbers(claim: DraftClaim) -> Formula:
    """The named sides of a chain of equations, which must be equal whatever the values."""
    formula = claim.formula
    places = [i for i, each in enumerate(formula.sides) if not is_numerical(each)]
    relations = (_relation(formula, i, k) for i, k in zip(places, places[1:], strict=False))
    return replace(formula, sides=(*(formula.sides[i] for i in places),), relations=(*relations,))


def only_numbers(claim: DraftClaim) -> Formula:
    """The numbers at the end of a chain, as of rho = 2/3 = 0.67."""
    formula = claim.formula
    first = next(i for i, each in enumerate(formula.sides) if is_number(each))
    return replace(formula, sides=formula.sides[first:], relations=formula.relations[first:])


def _link(one: int, other: int, claim: DraftClaim) -> Formula:
    formula = claim.formula
    sides = formula.sides[one], formula.sides[other]
    return replace(formula, sides=sides, relations=(_relation(formula, one, other),))


def _relation(formula: Formula, one: int, other: int) -> str:
    return "≈" if "≈" in formula.relations[min(one, other) : max(one, other)] else "="


def _with_moments(moments: dict[sp.Expr, sp.Expr], claim: DraftClaim) -> Formula:
    def put_in(side: Node) -> Node:
        value = claim.context.derivation.expand(Evaluator(claim.context.scope)(side))
        return as_it_is(value.xreplace(moments)) if value.has(*moments) else side

    formula = claim.formula
    return formula if formula.indices else replace(formula, sides=(*map(put_in, formula.sides),))


def _with_rounding(claim: DraftClaim, example: Example) -> Verdict:
    """A false number is refuted only if the values that are known settle what it should be."""
    verdict, formula = claim.verdict(), claim.formula
    if verdict or not verdict.values:
        return verdict
    if _is_within_rounding(claim):
        reason = "within the rounding of its figures"
        return Verdict(verdict="agrees", reason=reason, conditions=verdict.conditions)
    if not is_settled(claim, verdict):
        if not example.premises and not _is_a_figure(formula):
            return verdict
        known = f"more than {example.text}" if example.premises else "the parameters"
        reason = f"it is no identity, as its value depends on {known}"
        return query(verdict, f"{reason}; if it is an example, state the values with --given")
    value, printed = (
        float(x) if isinstance(x, str | float) else float("nan") for x in verdict.values
    )
    if example.premises and value and is_number(formula.sides[-1]):
        if any(abs(printed / value / each - 1) < _CARRIED / 4 for each in _UNITS):
            return query(verdict, "it holds in another unit; keep to the unit of the rates")
        if _has_rounded_values(example) and abs(printed / value - 1) < _CARRIED:
            return query(verdict, f"it may hold if {example.text} is rounded; give exact values")
    if formula.indices and any(map(_rounding, formula.sides[-1].walk())):
        return query(verdict, "it fails as printed; if its figures are rounded, give exact ones")
    if formula.relations == ("≈",) and is_number(formula.sides[-1]) and not verdict.cause:
        reason = "not within its printed rounding"
        is_far = abs(printed - value) > abs(value) / 4
        return (
            replace(verdict, verdict="refuted", cause="figure", reason=reason)
            if is_far
            else verdict
        )
    return verdict


def _is_a_figure(formula: Formula) -> bool:
    """The 1 of a sum of probabilities, or the 0 of a balance equation, is no example."""
    has_terms = any(x.bare().kind not in ("name", "call") for x in formula.sides[:1])
    is_total = has_terms and plain(formula.sides[-1]) in ("0", "1")
    return any(map(is_number, formula.sides)) and not is_total


def is_settled(claim: DraftClaim, verdict: Verdict) -> bool:
    """Whether the sides, where they fail, are the same for all the parameters that are left."""
    context, formula = claim.context, claim.formula
    if stages_of(context.derivation).setting.parameters.keys() <= context.pinned.keys():
        return True
    free = {x.meaning for x in formula.uses() if x.role == "variable" and x.meaning}
    instance = {x: sp.sympify(verdict.point[x.name]) for x in free if x.name in verdict.point}
    try:
        for side in map(Evaluator(context.at(instance).scope), formula.sides):
            first, *rest = (x.number(side, context.variables) for x in context.trials(_TRIALS))
            if side.is_Matrix or any(abs(x - first) > 1e-9 * abs(first) + 1e-30 for x in rest):
                return False
    except InputError:
        return False
    return True


def _is_within_rounding(claim: DraftClaim) -> bool:
    """|left - right| <= the sum, over its rounded figures, of what half a last digit moves."""
    context, formula = claim.context, claim.formula
    if formula.indices or formula.relations not in (("=",), ("≈",)):
        return False
    numerical = [each for each in formula.sides if is_numerical(each)]
    # Of two lone figures, only the second is a rounding of the other.
    lone = [x.bare() for x in numerical[-1:] if "." in x.bare().text or "≈" in formula.relations]
    figures = [x for side in numerical if side.bare().children for x in side.walk()]
    halves = {x: _rounding(x) for x in figures} | {x: _rounding(x, least=1) for x in lone}
    edits = [(x, replace(x, text=str(Decimal(x.text) + h))) for x, h in halves.items() if h]
    try:
        sides = [[*map(Evaluator(context.scope, x), formula.sides)] for x in (None, *edits)]
        if not edits or any(each.is_Matrix for each in sides[0]):
            return False
        for trial in context.trials(_TRIALS):
            gap, *moved = (trial.number(a - b, context.variables) for a, b in sides)
            if abs(gap) > sum(abs(each - gap) for each in moved) * (1 + 1e-9):
                return False
    except InputError:
        return False
    return True


def _rounding(node: Node, least: int = 2) -> Decimal:
    """Half the last digit of a figure. Within a formula, 2 and 0.5 are taken to be exact."""
    if node.kind != "number" or (least > 1 and "." not in node.text):
        return Decimal(0)
    _, digits, exponent = Decimal(node.text).as_tuple()
    return (
        Decimal(5).scaleb(int(exponent) - 1) if len(digits) >= least and any(digits) else Decimal(0)
    )


def _rounds_by_steps(case: DraftClaim, subject: int, others: list[int]) -> bool:
    """As L = 0.67/0.33 = 2.03 does, where L is 2."""
    steps = zip([subject, *others], others, strict=False)
    links = [case.changed(partial(_link, *each)) for each in steps]
    return all(
        each.verdict() or (not i and _is_within_rounding(each)) for i, each in enumerate(links)
    )


def _has_rounded_values(example: Example) -> bool:
    """As 0.33 and 0.667 may be, and 0.5 and 0.75 are not."""
    decimals = (each.partition(".")[2] for each in example.written.values())
    return any(len(each) > 1 and each.isdigit() and each[-1] not in "05" for each in decimals)
