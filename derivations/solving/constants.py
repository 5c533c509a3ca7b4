"""The constants that only the kernel's roots can fix: a good basis, and its conditions."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import mul
from typing import Any

import sympy as sp

from derivations.algebra.field import Ratio
from derivations.algebra.linear import common_denominator, eliminate, substitute
from derivations.algebra.residues import remainder
from derivations.errors import ModelError
from derivations.solving.boundary import Solution
from derivations.solving.evaluation import Evaluator
from derivations.solving.kernel import Factor, degree
from derivations.stating.general import LawFunction
from qnumerics.precision import mp


@dataclass(frozen=True)
class Constants:
    """Each condition vanishes at each root of `root_function`, and so does the normalisation."""

    symbols: list[Any] = field(default_factory=list)
    # What a constant with a made-up name is, in the original unknowns.
    meanings: dict[Any, Ratio] = field(default_factory=dict)
    conditions: list[Ratio] = field(default_factory=list)
    # Left as an equation when there are several constants; otherwise already used.
    normalisation: Ratio | None = None
    root_function: Ratio | None = None
    root_count: int = 0
    # The zeros of the root function that are not roots to look for: (place, multiplicity).
    known_zeros: list[tuple[int, int]] = field(default_factory=list)


def fix_constants(
    solution: Solution, content: Callable[[], Ratio] | None
) -> tuple[Solution, Constants]:
    """The normalised solution, and what is left to fix.

    `content` gives the pgf whose form matters most, if it is linear in the present unknowns.
    """
    result = Constants()
    solution = _without_cancelled_factors(solution)
    if searched := [factor for factor in solution.factors if factor.elsewhere]:
        result = Constants(
            root_function=reduce(mul, (factor.polynomial for factor in searched)),
            root_count=sum(factor.elsewhere for factor in searched),
            known_zeros=[
                (0, sum(factor.at_zero for factor in searched)),
                (1, sum(factor.at_one for factor in searched)),
            ],
        )
    mass = solution.expand(solution.total(), 1, 1)[1][0]
    if not mass:
        raise ModelError("the equations have no solution that is a probability distribution")
    free = solution.free
    if len(free) == 1:
        return solution.imposing([mass - 1]), result
    if not searched:
        raise _undetermined(free)
    if len(free) == 2:
        solution, symbol, meanings = _choose_one_constant(solution, mass, content and content())
        result = replace(result, symbols=[symbol], meanings=meanings)
    else:
        result = replace(result, symbols=free[::-1], normalisation=mass - 1)
    conditions = _sufficient(_conditions(solution, result), solution, result)
    return solution, replace(result, conditions=conditions)


def _without_cancelled_factors(solution: Solution) -> Solution:
    """If the roots of a polynomial factor all cancel, those outside too, none has to be found."""
    setting, z, free = solution.setting, solution.setting.z, solution.free
    searched = [each for each in solution.factors if each.elsewhere]
    if solution.system.capacity or not searched or any(each.multiplicity > 1 for each in searched):
        return solution
    kernel = reduce(mul, (each.polynomial for each in searched))
    tails = [
        x.numerator
        for x in solution.tails.values()
        if not (x.denominator / kernel).denominator.has(z)
    ]
    if len(tails) < len(solution.tails) or any(degree(x, z) is None for x in (kernel, *tails)):
        return solution

    def equations(at: Callable[[Ratio], Ratio]) -> list[Ratio]:
        return [c for each in tails for c in remainder(at(each), at(kernel), z) if c]

    # At one point first, since it seldom holds. One unknown is left for the sum to fix.
    trial = equations(lambda x: setting.field.convert(setting.at(x, solution.region.witness)))
    if len(eliminate(trial, free)) != len(free) - 1:
        return solution
    cancelled = solution.imposing(equations(lambda x: x))
    if len(cancelled.free) != 1:
        return solution
    return replace(cancelled, factors=[each for each in solution.factors if not each.elsewhere])


def _choose_one_constant(
    solution: Solution, mass: Ratio, content: Ratio | None
) -> tuple[Solution, Any, dict[Any, Ratio]]:
    """Take the constant that keeps the pgf short and means most to a reader."""
    setting, free = solution.setting, solution.free
    has_content, content = content is not None, solution.total() if content is None else content
    empty = solution.expand(content, 0, 1)[1][0]
    stand_in = sp.Dummy()
    # Each candidate has a name, and a weight on the length of the pgf that it gives.
    candidates = [(empty, setting.fresh("p_0"), 1)] * has_content
    candidates += [(setting.field.convert(each), each, 3) for each in reversed(free)]
    for form in _coefficients(content, setting.z, free):
        for each in [form, form * mass / empty] if empty else [form]:
            typical = setting.at(each.subs(dict.fromkeys(free, 1)), solution.region.witness)
            candidates.append((-each if typical.is_negative else each, setting.fresh("c_1"), 6))
    options = []
    for form, symbol, weight in candidates:
        if len(values := eliminate([mass - 1, form - stand_in], free)) == 2:
            pgf = substitute(content, values)
            # Dividing by a probability such as e(0) would make the formula 0/0 where that is 0.
            divisors = sum(
                getattr(atom, "role", "") == "probability" for atom in pgf.denominator.used_atoms()
            )
            options.append(((divisors, pgf.size * weight), form, symbol, values))
    _, form, symbol, values = min(options, key=lambda option: option[0])
    chosen = {key: each.subs({stand_in: symbol}) for key, each in values.items() if key != symbol}
    solution = solution.with_room_for([content], 1).substituting(chosen)
    return solution, symbol, {} if symbol in free else {symbol: form}


def _coefficients(content: Ratio, z: Any, free: list[Any]) -> list[Ratio]:
    """The linear forms that multiply the functions of z in a pgf's numerator."""
    parts = [each for each, _ in content.numerator.factors()[1] if each.has(*free)]
    for atom in parts[0].used_atoms():
        if atom.has(z):
            parts = [c for part in parts for c in part.coefficients(atom) if c]
    below = [each**count for each, count in content.denominator.factors()[1] if not each.has(z)]
    forms = [each for part in parts for each, _ in part.factors()[1] if each.has(*free)]
    return [
        reduce(lambda a, b: a / b, below, form) for form in sorted(forms, key=lambda f: f.size)[:8]
    ]


def _conditions(solution: Solution, result: Constants) -> list[Ratio]:
    """The numerators that must vanish at the roots, the best first, without idle factors."""
    z = solution.setting.z
    searched = [factor for factor in solution.factors if factor.elsewhere]
    functions = [solution.total(), *map(solution.partial, solution.tails), *solution.tails.values()]
    below = common_denominator(functions)
    if solution.system.capacity is None:
        _note_a_kept_parity(solution, searched, [each * below for each in functions])
    conditions: list[Ratio] = []
    for function in functions:
        above = function * below
        for k in range(max(factor.multiplicity for factor in searched)):
            # A repeated factor asks for derivatives too, but only at its own roots.
            simpler = [factor.polynomial for factor in searched if factor.multiplicity <= k]
            kept = [
                each
                for each, _ in reduce(mul, simpler, above).numerator.factors()[1]
                if each.has(*result.symbols) or any(each == f.polynomial for f in searched)
            ]
            if any(each.has(*result.symbols) for each in kept):
                condition = reduce(mul, kept)
                if condition not in conditions:
                    conditions.append(condition)
            above = above.diff(z) if k + 1 < max(f.multiplicity for f in searched) else above

    def order(condition: Ratio) -> tuple[int, int]:
        # Each factor of a constant's coefficient is a place where the formula is 0/0.
        slope = condition.partial(result.symbols[0])
        return sum(each.has(z) for each, _ in slope.factors()[1]) if slope else 0, condition.size

    return sorted(
        conditions, key=order if len(result.symbols) == 1 else lambda each: (0, each.size)
    )


def _note_a_kept_parity(solution: Solution, factors: list[Factor], numerators: list[Ratio]) -> None:
    """If the kernel vanishes at z = -1 only where every numerator does, that root fixes nothing.

    So it is if customers both come and leave in pairs.
    """
    at, non_zero = {solution.setting.z: -1}, solution.region.non_zero
    with suppress(ZeroDivisionError):
        for factor, _ in (x for each in factors for x in each.polynomial.subs(at).factors()[1]):
            if not (value := factor.to_sympy()).has(LawFunction) or value in non_zero:
                continue
            above = (each.subs(at).numerator / factor for each in numerators)
            non_zero += [value] * all(each.bottom.is_constant() for each in above)


def _sufficient(conditions: list[Ratio], solution: Solution, result: Constants) -> list[Ratio]:
    """One condition if one is enough, tried at an ordinary point; otherwise all of them."""
    setting, capacity = solution.setting, solution.system.capacity
    z, point = setting.z, solution.region.witness
    with mp.workdps(60):
        evaluate = Evaluator({}, {}, {})
        function = setting.at(result.root_function, point)
        roots = evaluate.roots(function, z, result.root_count, result.known_zeros, not capacity)
        normalisation = [result.normalisation] if result.normalisation is not None else []
        for choice in [*([each] for each in conditions), conditions]:
            at_point = [setting.at(each, point) for each in choice]
            ones = dict.fromkeys(result.symbols, mp.one)
            equations = [
                (each, {z: root}, max(_size_of_terms(each, evaluate, {**ones, z: root}), 1))
                for each in at_point
                for root in roots
            ]
            equations += [(setting.at(each, point), {}, 1) for each in normalisation]
            if evaluate.constants(equations, result.symbols) is not None:
                return choice
    raise _undetermined(result.symbols)


def _size_of_terms(expression: sp.Expr, evaluate: Evaluator, values: dict[Any, Any]) -> Any:
    """Beside this, a condition that vanishes whatever the constants is seen to be rounding."""
    return mp.fsum(abs(evaluate(term, values)) for term in sp.Add.make_args(expression))


def _undetermined(unknowns: list[Any]) -> ModelError:
    names = ", ".join(str(each) for each in unknowns if not isinstance(each, sp.Dummy))
    return ModelError(
        f"the model has no unique steady state: nothing fixes the constants {names}. "
        "Can every state be reached from every other?"
    )
