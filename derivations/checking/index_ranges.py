"""The levels that matter to a free index: where a buffer ends, and where a formula may change."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from derivations.algebra.nodes import Holds
from derivations.checking.context import Context
from derivations.checking.facts import is_count
from derivations.checking.links import links_of
from derivations.checking.reading.evaluating import Evaluator
from derivations.checking.reading.expressions import from_sympy
from derivations.checking.reading.mathematics import MATHEMATICS
from derivations.checking.reading.tree import Binder, Definition, Formula, Function
from derivations.derivation import Derivation, stages_of
from derivations.errors import InputError
from derivations.tabling.product import ProductForm


def is_about_levels(d: Derivation, formula: Formula) -> bool:
    """Whether it asks for the probability of some number of customers. Only then is there a top."""
    return any(_is_level(d, node.meaning) for node in formula.uses())


def within_the_room(context: Context, formula: Formula) -> Formula:
    """In a finite buffer, an index with no upper end runs while its levels exist."""
    d, index = context.derivation, formula.indices[0]
    top, n = getattr(stages_of(d).form, "top", sp.oo), index.expression
    capacity, indices = context.scope.algebra.capacity, [x.expression for x in formula.indices]
    if (top is sp.oo and capacity is None) or not is_about_levels(d, formula):
        return formula
    evaluate = Evaluator(context.scope)
    try:
        stated = [
            x for each in formula.conditions for x in links_of(each, [*map(evaluate, each.sides)])
        ]
    except InputError:
        return formula
    if any(x.relation in "=≈" or x.margin.diff(n).is_negative for x in stated if x.margin.has(n)):
        return formula
    scope = context.scope.copy()
    for each in formula.indices:
        scope.add(each)
    ends = _other_ends(_levels(d, evaluate, formula), indices, capacity if top is sp.oo else top)
    bounds = [Formula(tuple(from_sympy(x, scope) for x in each), ("<=",)) for each in ends]
    try:
        for side in formula.sides if top is not sp.oo else ():
            evaluate(side)
    except InputError:
        top = sp.oo
    if top is not sp.oo and (shifts := [*_shifts(d, evaluate, n, top)] or [0] * (not bounds)):
        last = top - max(shifts)
        limits = (x for x in stated if x.is_inequality)
        if any((x.margin.xreplace({n: last}) - int(x.is_strict)).is_negative for x in limits):
            # The formula is expressly about what lies beyond.
            return formula
        bounds.append(Formula((from_sympy(n, scope), from_sympy(last, scope)), ("<=",)))
    return replace(formula, conditions=(*formula.conditions, *bounds))


def _levels(d: Derivation, evaluate: Evaluator, formula: Formula) -> Iterator[sp.Expr]:
    """Those that it names outright, and not by the variable of a sum or a helper."""
    calls = (x for side in formula.sides for x in side.walk() if _is_level(d, x.meaning))
    for level in (each.children[0] for each in calls if each.children):
        if all(x.meaning for x in level.walk() if x.kind == "name"):
            with suppress(InputError):
                yield evaluate(level)


def _other_ends(
    levels: Iterable[sp.Expr], indices: list[sp.Symbol], top: sp.Expr
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The pairs a <= b for which levels such as c + n, n + m and K - n exist."""
    for count in dict.fromkeys(each for each in levels if each.has(*indices)):
        constant, varying = sp.expand(count).as_independent(*indices, as_Add=True)
        if varying.could_extract_minus_sign() and (-varying) in indices:
            yield -varying, constant
        elif not (varying in indices and constant.is_Integer):
            yield varying, top - constant


def model_thresholds(d: Derivation, evaluate: Evaluator, n: sp.Symbol) -> set[int]:
    """The values of the index at which a level in the formula meets a change in the rule."""
    stages, found = stages_of(d), set[int]()
    if isinstance(stages.form, ProductForm):
        levels = {*_roots((x.args[0] for x in d.expand(d.p(n)).atoms(Holds)), n)}
    else:
        levels = {*stages.chain.transitions.thresholds.values()} if stages.chain else set()
    for _, count, value in evaluate.counts:
        found |= {*_roots((x.args[0] for x in d.expand(value).atoms(Holds)), n)}
        found |= {*_roots((count - each for each in (0, *levels)), n)}
    return found | levels


def own_thresholds(formula: Formula) -> set[int]:
    """The whole numbers that bound a range or a sum, or may bend a function such as min."""
    trees = [side for each in formula.conditions for side in each.sides]
    for node in formula.uses():
        if isinstance(node.meaning, Binder) or node.text in MATHEMATICS.keys() - {"exp"}:
            trees += node.children
        for helper in _definitions(node.meaning):
            trees += [side for each in helper.guards for side in each.sides]
    return {int(x.text) for tree in trees for x in tree.walk() if x.text.isdigit()}


def special_cases(formula: Formula) -> set[int]:
    """The arguments that a helper has a definition of its own for."""
    helpers = (each for node in formula.uses() for each in _definitions(node.meaning))
    return {int(x) for each in helpers for x in each.arguments if x.isdigit()}


def _definitions(meaning: object) -> Iterator[Definition]:
    while isinstance(meaning, Definition):
        yield meaning
        meaning = meaning.earlier


def _roots(margins: Iterable[sp.Expr], n: sp.Symbol) -> Iterator[int]:
    for margin in margins:
        slope, start = margin.diff(n), margin.xreplace({n: sp.S.Zero})
        if slope.is_Rational and slope and start.is_Rational:
            yield math.ceil(-start / slope)


def _is_level(d: Derivation, meaning: object) -> bool:
    if not (isinstance(meaning, Function) and meaning.counts and meaning.role == "result"):
        return False
    name = meaning.statistic.randoms[0].name if meaning.statistic else meaning.name.split(".")[0]
    return is_count(d, name)


def _shifts(d: Derivation, evaluate: Evaluator, n: sp.Symbol, top: sp.Expr) -> Iterator[sp.Expr]:
    """For each level n + k, that k; more for a count that ends below the top, as the queue does."""
    for function, count, value in evaluate.counts:
        if not (_is_level(d, function) and (shift := sp.expand(count - n)).is_Integer):
            continue
        is_pmf = function.name.endswith(".pmf") or (
            function.statistic is not None and function.statistic.relations == ("=",)
        )
        margins = (x.args[0] for x in d.expand(value).atoms(Holds) if is_pmf)
        ends = (sp.expand(top - x - n) for x in margins if x.diff(n) == -1)
        yield max(min((each for each in ends if each.is_Integer), default=shift), shift)
