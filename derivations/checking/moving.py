"""Special cases of a formula that moves a parameter, in a limit or a derivative.

"dL/dlam = 4/mu if lam = mu/2" means the derivative first, and the case after it. Deriving the case
first would make L a constant.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from derivations.checking.context import Context
from derivations.checking.reading.evaluating import Evaluator
from derivations.checking.reading.expressions import from_sympy
from derivations.checking.reading.printing import latex, plain
from derivations.checking.reading.tree import Binder, Formula, Node
from derivations.checking.verdicts import Verdict
from derivations.stating.parameters import symbol_values


def tied_parameters(context: Context, formula: Formula, values: Mapping[str, Any]) -> list[str]:
    """Those with values that the formula moves, or whose values hold one that it moves."""
    evaluate, own = Evaluator(context.scope), context.derivation.expand
    outers = [
        own(evaluate(replace(x, kind="name", meaning=x.meaning.outer)))
        for x in formula.uses()
        if isinstance(x.meaning, Binder) and x.meaning.outer
    ]
    moved = {each for each in outers if each.is_Symbol}
    return [
        name
        for name, value in values.items()
        if isinstance(value, sp.Expr) and moved & {sp.Symbol(name), *value.free_symbols}
    ]


def evaluated_at(context: Context, formula: Formula, values: Mapping[str, Any]) -> Formula:
    """With an evaluation bar for each value after every side, of its conditions too."""

    def barred(side: Node) -> Node:
        for name, value in values.items():
            scope = context.scope
            binder = Binder("lim", name, 0, scope.values[scope.find(name) or name])
            parts = from_sympy(value, scope), side
            side = replace(side, kind="call", text="lim", children=parts, meaning=binder, primes=0)
        return side

    conditions = (evaluated_at(context, each, values) for each in formula.conditions)
    return replace(formula, sides=(*map(barred, formula.sides),), conditions=(*conditions,))


def as_written(
    verdict: Verdict, barred: Formula, formula: Formula, values: Mapping[str, Any]
) -> Verdict:
    """A verdict on the formula with bars, as one on the formula that the user wrote."""
    written = dict(zip(map(plain, barred.conditions), map(plain, formula.conditions), strict=True))
    numbers = symbol_values(verdict.point)
    moved = {name: x.xreplace(numbers) for name, x in values.items() if name in verdict.point}
    return replace(
        verdict,
        claim=formula.label or plain(formula),
        formula=plain(formula),
        conditions=tuple(written.get(each, each) for each in verdict.conditions),
        point={**verdict.point, **moved},
        _latex={**verdict._latex, "formula": latex(formula)},
    )
