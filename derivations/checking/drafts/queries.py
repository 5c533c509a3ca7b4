"""Why an equation that is false as it stands may be meant otherwise, and what would settle that."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from derivations.algebra.field import Field
from derivations.checking.cases import NO_POINT, SpecialCase
from derivations.checking.drafts.claims import DraftClaim, query, reason_of
from derivations.checking.drafts.examples import in_example
from derivations.checking.drafts.prose import TURNS
from derivations.checking.drafts.reading import Entry
from derivations.checking.drafts.settings import Example, is_number, is_numerical, premises_of
from derivations.checking.proving import Prover
from derivations.checking.reading.evaluating import Evaluator
from derivations.checking.reading.printing import plain
from derivations.checking.reading.reader import names_a_result
from derivations.checking.reading.sides import first_sign, names_in
from derivations.checking.reading.spelling import key
from derivations.checking.reading.tree import Definition, Formula, Node
from derivations.checking.verdicts import Verdict
from derivations.derivation import stages_of
from derivations.errors import InputError
from derivations.stating.parameters import LawParameter
from qnumerics.laws.named import Constant, Exponential

_LAWS = {
    Exponential: re.compile(r"[Ee]xponential|[Mm]emoryless|\bM/M/|/M/\w"),
    Constant: re.compile(r"[Dd]eterministic|[Cc]onstant|[Ff]ixed|\bD/|/D/"),
}
_STATE_IT = "to claim only that, write the condition within the equation's own mathematics"
# Names that the model offers, and that mean the same in nearly every paper.
_CUSTOMARY = {"rho", "p0", "p", "p_", "p_n", "U", "e"}


def by_range(claim: DraftClaim, verdict: Verdict) -> Iterator[Verdict]:
    """The prose has a range that does not plainly limit the equation, or that was not read."""
    for narrowed in claim.narrowed():
        added = narrowed.formula.conditions[len(claim.formula.conditions) :]
        ranges = ", ".join(map(plain, added))
        with suppress(InputError):
            if _stands(found := narrowed.verdict()):
                yield query(verdict, f"it holds for {ranges}; {_STATE_IT}")
            elif found.reason == NO_POINT and not any(map(_has_variables, added)):
                yield out_of_reach(claim.entry, verdict, ranges)
    for each in claim.entry.unread:
        yield query(verdict, f"it may hold for {each}, which could not be read; bind its names")


def beyond_what_holds(claim: DraftClaim, verdict: Verdict) -> Iterator[Verdict]:
    """It holds, but the prose may claim it where it fails, or where there is no steady state."""
    entry, narrowed = claim.entry, claim.narrowed()
    if entry.equation.may_claim_more:
        yield query(verdict, entry.equation.may_claim_more)
    for each in entry.sets:
        yield query(verdict, f"the range {each} was not read; write it as an inequality")
    if len(verdict.conditions) > len(claim.formula.conditions):
        for each in entry.unread:
            yield query(verdict, f"it is claimed for {each}, which could not be read")
    for within in (narrowed[i] for i in entry.claimed):
        added = within.formula.conditions[len(claim.formula.conditions) :]
        ranges = ", ".join(map(plain, added))
        with suppress(InputError, SpecialCase):
            found = within.verdict()
            if any(map(_has_variables, added)):
                if found.verdict == "refuted":
                    reason = f"it fails for {ranges}, which the prose may mean"
                    yield query(verdict, f"{reason}; write its range within its own mathematics")
            elif found.reason == NO_POINT:
                yield replace(query(verdict, NO_POINT), conditions=(ranges,))


def out_of_reach(entry: Entry, verdict: Verdict, case: str) -> Verdict:
    """Its sentence is about a case that this model does not have. In a family, another may."""
    prose = entry.equation.prose
    if prose.is_general or TURNS.search(prose.lead):
        return query(verdict, f"it may be meant only for {case}; check it with such a model")
    return replace(query(verdict, NO_POINT), conditions=(case,))


def by_case(claim: DraftClaim, verdict: Verdict, cases: list[Example]) -> Iterator[Verdict]:
    """A slip often holds in some case, so one counts only if it is near, or has left no trace."""
    prose, mentioned = claim.entry.equation.prose, _parameters_in(claim)
    for case in (each for each in cases if each.premises and not each.is_idle):
        named = case.premises[-1].prose
        if prose.paragraph - named.paragraph > 1 and mentioned & {*(case.solution or ())}:
            continue
        try:
            if _stands(in_example(claim, case).verdict()):
                yield query(verdict, f"it holds if {case.text}, but not in general; {_given(case)}")
        except InputError as error:
            if named.sentence == prose.sentence:
                yield query(verdict, f"it may be meant for {case.text}, but {reason_of(error)}")


def by_law(claim: DraftClaim, verdict: Verdict) -> Iterator[Verdict]:
    """It stays refuted, with a note, unless its paragraph speaks of the law for which it holds."""
    parameters = stages_of(claim.context.derivation).setting.parameters.values()
    for law in (x.name for x in parameters if isinstance(x, LawParameter) and not x.law.discrete):
        for kind, words in _LAWS.items():
            with suppress(InputError):
                if claim.given({law: kind(sp.Symbol(f"{law}_mean"))}).verdict():
                    note = f"it holds if {law} is {kind.__name__}; to claim only that, use "
                    note += f"--given '{law}={kind.__name__}(m)'"
                    is_named = words.search(claim.entry.equation.words)
                    yield query(verdict, note) if is_named else replace(verdict, reason=note)


def by_name(claim: DraftClaim, verdict: Verdict, renamed: set[str]) -> Iterator[Verdict]:
    """It has a name that the user did not bind, and that the draft may use in its own way."""
    equation, scope = claim.entry.equation, claim.context.scope
    own = {key(x.text) for x in claim.formula.uses() if isinstance(x.meaning, Definition)}
    assumed = sorted(names_of(claim.entry) - scope.fixed - own - scope.random.keys())
    introduced = equation.introduced - _CUSTOMARY
    offered = {key(x.text) for x in claim.formula.uses() if x.role in ("result", "part", "root")}
    for name in (x for x in assumed if x in renamed or x in introduced & offered):
        reason = f"{name} was taken in the model's meaning, and the draft may have its own"
        yield query(verdict, f"{reason}; add '{name} := ...' to the notation")
    if (
        is_marked_as_definition(claim.entry)
        and key(_written(claim.formula.sides[0])) not in scope.fixed
    ):
        yield as_renaming(claim, verdict)


def as_renaming(claim: DraftClaim, verdict: Verdict) -> Verdict:
    name, meaning = map(_written, claim.formula.sides[:2])
    reason = f"it is false of the model's {name}; if it is the draft's own definition"
    return query(verdict, f"{reason}, add '{name} := {meaning}' to the notation")


def as_constraint(claim: DraftClaim, verdict: Verdict) -> Iterator[Verdict]:
    """It names no result, so it may pick some parameters, or a root, and be no identity."""
    formula, prose = claim.formula, claim.entry.equation.prose
    if names_a_result(formula) or all(map(is_number, formula.sides)):
        return
    if any(each.role == "root" for each in formula.uses()):
        return
    if _has_variables(formula):
        is_open = formula.sides[0].bare().role == "variable" or "=" not in formula.relations
        if is_open or prose.speaks_of_roots:
            reason = "it may hold for some values of its variable"
            yield query(verdict, f"{reason}; if that is the kernel's root, write theta for it")
        elif prose.mood == "supposed" or any(x.role == "law" for x in formula.sides[0].walk()):
            yield query(verdict, "it only constrains a law; if it is assumed, use --given")
    elif not _is_impossible(claim):
        case = case_of(claim)
        advice = _given(case) if case.values else "if it is assumed, choose a case with --given"
        yield query(verdict, f"it only constrains the parameters; {advice}")


def case_of(claim: DraftClaim) -> Example:
    """The special case that an equation in the parameters alone would make."""
    formula, context = claim.formula, claim.context
    if formula.relations != ("=",) or names_a_result(formula) or _has_variables(formula):
        return Example(context)
    ordered = replace(formula, sides=(*sorted(formula.sides, key=is_numerical),))
    case = Example(context, (*premises_of(ordered, context, claim.entry.equation.prose),))
    return case if case.solution and not case.is_idle else Example(context)


def is_marked_as_definition(entry: Entry) -> bool:
    return any(first_sign(each.tokens).kind == "DEFINE" for each in entry.equation.statements)


def names_of(entry: Entry) -> set[str]:
    return {x for each in entry.equation.statements for x in names_in(each.tokens)}


def _is_impossible(claim: DraftClaim) -> bool:
    """Whether an equation holds for no parameters, or only if nobody comes."""
    if claim.formula.relations != ("=",):
        return False
    left, right = map(Evaluator(claim.context.scope), claim.formula.sides)
    if left.is_Matrix or right.is_Matrix:
        return False
    d = claim.context.derivation
    gap = Field().convert(d.expand(left - right)).numerator
    for atom in (x for x in gap.used_atoms() if d.expand(d.load).xreplace({x: sp.S.Zero}) == 0):
        while not gap.coefficients(atom)[0]:
            gap /= gap.field.convert(atom)
    signs = (each.to_sympy() for each in (gap, -gap))
    return any(Prover(claim.context).positive(x, strictly=True, stable=False) for x in signs)


def _stands(verdict: Verdict) -> bool:
    """Whether it holds, or at least did so at the points that were tried."""
    return bool(verdict) or verdict.reason.startswith("it holds at")


def _given(case: Example) -> str:
    values = ", ".join(f"{name}={value}" for name, value in case.values.items())
    if case.moments or not values:
        return "to claim only that, name such a law with --given"
    return f"to claim only that, use --given '{values}'"


def _parameters_in(claim: DraftClaim) -> set[sp.Expr]:
    """Those that it names itself, or by way of a part such as rho."""
    found: set[sp.Expr] = set()
    for node in claim.formula.uses():
        if node.kind == "name" and (node.role in ("parameter", "part") or node.text == "load"):
            found |= claim.context.derivation.expand(node.meaning.expression).free_symbols
    return found


def _has_variables(formula: Formula) -> bool:
    """A definition's own arguments, and the index of a sum, are not free."""
    return any(x.role == "variable" and x.meaning for side in formula.sides for x in side.walk())


def _written(side: Node) -> str:
    return " ".join(side.source.text[side.start : side.end].split())
