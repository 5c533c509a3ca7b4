"""`check`: the verdict on a formula of the user's own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, overload

import sympy as sp

from derivations.checking.context import Context
from derivations.checking.families import over_family
from derivations.checking.given import Given
from derivations.checking.reading.expressions import from_sympy
from derivations.checking.reading.reader import read_expression
from derivations.checking.reading.source import Source
from derivations.checking.reading.tree import Formula, Node
from derivations.checking.texts import Texts, judged, with_parts_of
from derivations.checking.verdicts import Verdict, Verdicts
from derivations.derivation import Derivation, Subject, derive
from derivations.errors import InputError
from derivations.stating.locating import family_of
from derivations.stating.textfiles import read_text
from qnumerics.precision import exclusive


@overload
def check(model: Subject, formula: Path | list[Any], *, given: Given = ()) -> Verdicts: ...


@overload
def check(model: Subject, formula: Any, right: Any = None, *, given: Given = ()) -> Verdict: ...


@exclusive
def check(model: Subject, formula: Any, right: Any = None, *, given: Given = ()) -> Any:
    """Prove or refute a formula about a model, and look for the smallest repair of a wrong one.

    The formula is text, which may begin with definitions, or a SymPy relation, or two sides, each
    text or SymPy. A `Path` or a list of texts may hold many formulas, and gives `Verdicts`.
    A `Path` may be a whole draft. A model such as "my_model.py:c=1..8" is a family.
    `given` states a special case: {"mu": 1}, or "mu=1; arrivals=Poisson".
    """
    if isinstance(formula, Path):
        return check_all(model, [_source(formula)], given)
    if isinstance(formula, list):
        return check_all(model, [_source(each) for each in formula], given)
    if isinstance(formula, str) and right is None:
        first, *others = check_all(model, [Source(formula)], given)
        if others:
            raise InputError(f"the text holds {len(others) + 1} formulas; pass it in a list")
        return first
    left, relation, right = _relation(formula, right)

    def judge(base: Context) -> list[Verdict]:
        context = with_parts_of(base.given(given), [x for x in (left, right) if isinstance(x, str)])
        sides = tuple(_tree(each, base, context) for each in (left, right))
        return [judged(context, Formula(sides, (relation,)))]

    return _for_each_member(model, judge)[0]


@exclusive
def check_all(model: Subject, sources: Sequence[Source], given: Given) -> Verdicts:
    """A verdict for each formula in some texts, and for each equation of a draft among them."""
    return _for_each_member(model, lambda base: Texts(base.given(given), sources).verdicts())


def _for_each_member(model: Subject, judge: Callable[[Context], list[Verdict]]) -> Verdicts:
    if not (family := isinstance(model, str) and family_of(model)):
        return Verdicts(judge(_context(model)))
    name, members = family
    found = over_family(name, {value: judge(_context(each)) for value, each in members.items()})
    return Verdicts(replace(each, model=str(model)) for each in found)


def _source(text: str | Path) -> Source:
    return Source(read_text(text), str(text)) if isinstance(text, Path) else Source(text)


def _context(model: Subject) -> Context:
    return Context(model if isinstance(model, Derivation) else derive(model))


def _relation(formula: Any, right: Any) -> tuple[Any, str, Any]:
    if right is not None:
        return formula, "=", right
    if isinstance(formula, sp.Rel) and formula.rel_op != "!=":
        return formula.lhs, formula.rel_op.replace("==", "="), formula.rhs
    raise InputError("pass the formula's two sides, as in check(model, 'content.mean', expression)")


def _tree(side: Any, base: Context, context: Context) -> Node:
    if isinstance(side, str):
        return read_expression(Source(side), context.scope)
    if isinstance(side, sp.Basic) and context.derivation is not base.derivation:
        if side.has(*base.derivation.constants):
            raise InputError("a special case has its own constants: use derivation.given(...)")
        side = base.derivation.expand(side)
    d = context.derivation
    return from_sympy(side, context.scope, {*d.constants, *d.definitions})
