"""A rates rule as births and deaths, each a formula in the level on a few ranges."""

from dataclasses import replace
from itertools import permutations
from typing import Any

import sympy as sp

from derivations.algebra.field import Field
from derivations.algebra.nodes import IsZero
from derivations.algebra.signs import is_positive
from derivations.errors import ModelError
from derivations.stating.declarations import Rule, StateFunction, split_state
from derivations.stating.formula_levels import LEVEL, Case, cases_of, formula_of, sizes_of
from derivations.tabling.form import Unsuited
from derivations.tracing.setting import Setting


def traced(function: StateFunction, setting: Setting, met: set[Any]) -> list[Case]:
    """The cases of a function of the level, with the given values in them."""

    def given(value: Any) -> Any:
        if value is None or isinstance(value, tuple):
            return value and tuple(map(given, value))
        return setting.specialised(value)

    try:
        cases = cases_of(function, sizes_of(setting.statement), met)
    except Exception as error:
        raise Unsuited(str(error)) from None
    cases = [Case(given(x.lows), given(x.highs), given(x.result)) for x in cases]
    return [
        x
        for x in _merged(cases)
        if not any((a - b).is_nonnegative for a in x.lows for b in x.highs)
    ]


def rate_of(rule: Rule, change: int) -> StateFunction:
    """The total rate at which the level changes so."""

    def rate(draw: Any, level: Any) -> Any:
        total = 0
        for each, state in rule.step(draw, level, ()) or ():
            following = split_state(state)[0]
            step = sp.expand(formula_of(following) - formula_of(level))
            if step not in (-1, 0, 1):
                step = next((k for k in (0, 1, -1) if level + k == following), None)
            if step is None:
                raise Unsuited(
                    "a move must change the level by one. A limit is capacity=, or a condition "
                    "such as: if n < K"
                )
            total = total + each * int(step == change)
        return total

    return rule.step.wrapped(rate)


def in_cases(cases: list[Case], part: Any = None) -> Any:
    """One formula for all levels. Past the first cases, the rest of a condition is implied."""
    values = [x.result if part is None else x.result[part] for x in cases]
    if len(set(values)) == 1:
        return values[0]
    pairs = []
    for value, case in zip(values[:-1], cases, strict=False):
        bounds = [*(sp.Ge(LEVEL, x) for x in _tightest(case.lows, 1) if x != 0)]
        bounds += [sp.Lt(LEVEL, x) for x in _tightest(case.highs, -1)]
        pairs.append((value, sp.And(*bounds)))
    return sp.Piecewise(*pairs, (values[-1], True), evaluate=False)


def with_capacity(births: list[Case], capacity: Any) -> list[Case]:
    below = [replace(x, highs=(*x.highs, capacity)) for x in births]
    return [Case((capacity,), (), sp.S.Zero), *below]


def last_case(cases: list[Case]) -> Any:
    """The result at every large level."""
    return next(x.result for x in cases if not x.highs)


def is_idle(case: Case) -> bool:
    """Whether a table's value is 0 at each level of a case."""
    value = case.result[0]
    single = (x for x in case.lows if sp.expand(x + 1) in case.highs)
    return value == 0 or any(sp.expand(value.xreplace({LEVEL: x})) == 0 for x in single)


def end_of_births(birth: Any, sizes: set[Any]) -> Any:
    """The level at which a rate such as (N - n) lam reaches 0, or None."""
    for factor, power in Field().convert(birth).factors()[1]:
        linear = factor.to_sympy()
        if power > 0 and (slope := linear.diff(LEVEL)) in (1, -1):
            root = sp.expand(LEVEL - linear * slope)
            terms = root.as_coefficients_dict()
            if set(terms) <= {1, *sizes} and not root.could_extract_minus_sign():
                return root
    return None


def limiting_load(birth: Any, death: Any, setting: Setting) -> Any:
    """The limit of births over deaths. A rate that may be 0 can change it."""
    ratio = Field().convert(birth / death)
    if any(atom != LEVEL and atom.has(LEVEL) for atom in ratio.used_atoms()):
        ranges = {x: sp.Dummy(positive=True) for x in (birth / death).free_symbols - {LEVEL}}
        try:
            limit = sp.limit((birth / death).xreplace(ranges), LEVEL, sp.oo)
        except (NotImplementedError, TypeError, ValueError):
            limit = sp.nan
        if limit.has(sp.oo, sp.zoo):
            return sp.oo
        if limit.has(sp.nan, sp.Limit, sp.Piecewise):
            raise ModelError("births over deaths must have a known limit at large levels")
        return limit.xreplace({dummy: x for x, dummy in ranges.items()})
    above, below = (each.coefficients(LEVEL) for each in (ratio.numerator, ratio.denominator))
    if len(above) > len(below):
        return sp.oo
    *_, lead = above
    load = sp.factor((lead / below[len(above) - 1]).to_sympy()) if below[len(above) - 1] else sp.oo
    higher = [each for each in below[len(above) :] if each]
    if any(is_positive(x * k, setting.range_of, strictly=True) for x in higher for k in (1, -1)):
        return sp.S.Zero
    zeros = [sp.factor(each.to_sympy()).as_coeff_Mul()[1] for each in higher]
    # Where the higher terms vanish and leave no deaths, any load of 1 or more says "unstable".
    load = sp.S.One if zeros and load is sp.oo else load
    return sp.Mul(load.xreplace({x: 0 for x in zeros if x.is_Symbol}), *map(IsZero, zeros))


def trends(*rates: Any) -> list[Any]:
    """What is 0 just where all these rates are constant."""
    slopes = [Field().convert(sp.diff(each, LEVEL)).numerator for each in rates]
    if any(atom != LEVEL and atom.has(LEVEL) for x in slopes for atom in x.used_atoms()):
        return [sp.S.One]
    return [c.to_sympy() for each in slopes for c in each.coefficients(LEVEL) if c]


def _tightest(bounds: tuple[Any, ...], sign: int) -> list[Any]:
    unique = list(dict.fromkeys(bounds))
    return [x for x in unique if not any(((y - x) * sign).is_positive for y in unique)]


def _merged(cases: list[Case]) -> list[Case]:
    """Without the comparisons that make no difference."""
    for above, below in permutations(cases, 2):
        cut = set(above.lows) - set(below.lows)
        differ = set(above.lows) ^ set(below.lows), set(above.highs) ^ set(below.highs)
        if is_same(above.result, below.result) and len(cut) == 1 and differ == (cut, cut):
            rest = [x for x in cases if x not in (above, below)]
            return _merged([*rest, Case(below.lows, above.highs, above.result)])
        # A single level joins the case above it, if that formula holds there too.
        level = sp.expand(min(cut, key=str) - 1) if len(cut) == 1 else None
        is_single = differ[1] == cut and level in below.lows and differ[0] - {level} == cut
        if is_single and is_same(above.result, below.result, {LEVEL: level}):
            rest = [x for x in cases if x not in (above, below)]
            return _merged([*rest, Case(below.lows, above.highs, above.result)])
    return cases


def is_same(one: Any, other: Any, at: Any = None) -> bool:
    """Whether two results of cases agree, or do so `at` a level."""
    if isinstance(one, tuple) and isinstance(other, tuple):
        return all(is_same(a, b, at) for a, b in zip(one, other, strict=True))
    if one is None or other is None:
        return one is other
    return bool(sp.expand((one - other).xreplace(at or {})) == 0)
