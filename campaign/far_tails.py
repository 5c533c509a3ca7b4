"""Probabilities too small for the chain, beside an inversion in many digits; and `tail()`."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import mpmath

from derivations.verifying.comparisons import Comparison, Solved, scale_of
from qnumerics.quantities.continuous import Continuous

# About how many decades down the probability is. The line's damping leaves eight more.
_DECADES, _DAMPING, _DIGITS = 13, 56, 45
_TERMS, _AVERAGED = 26, 22


def far_tails(solved: Solved, name: str) -> Iterator[Comparison]:
    kind, quantity = solved.module.RESULTS[name], getattr(solved.scalar, name)
    if kind not in ("pgf", "laplace") or not (scale := scale_of(solved, name)):
        return
    is_smooth = kind == "laplace" and solved.grain == math.inf
    if is_smooth and isinstance(quantity, Continuous):
        # A power of 2 as the step makes every node a float exactly.
        step = 2.0 ** round(math.log2(math.pi / (_DECADES * math.log(10) * scale)))
        precise = getattr(solved.module.solve(**solved.point, digits=_DIGITS), name)
        value, error = _precise_tail(precise.laplace, step)
        for question, ask in solved.asked(name, "sf", math.pi / step):
            yield Comparison(question, ask, value - error, value + error)
    if kind == "pgf" or is_smooth:
        yield from _asymptotes(solved, name, scale)


def _precise_tail(laplace: Any, step: float) -> tuple[float, float]:
    """P(X > t) at t = pi/step and its error, by Euler summation on the line Re s = 9 step."""
    with mpmath.workdps(_DIGITS):
        abscissa, t = step * round(_DAMPING / (2 * math.pi)), mpmath.pi / step
        total, sums = mpmath.mpf(0), []
        for k in range(_TERMS + _AVERAGED + 1):
            s = complex(abscissa, k * step)
            total += (-1) ** k * ((1 - laplace(s)) / s).real / (1 + (k == 0))
            sums.append(total * mpmath.exp(abscissa * t) / t)
        fine, coarse = (
            mpmath.fsum(math.comb(_AVERAGED, k) * sums[n + k] for k in range(_AVERAGED + 1))
            / 2**_AVERAGED
            for n in (_TERMS, _TERMS - 3)
        )
        return float(fine), float(1e-7 * abs(fine) + 4 * abs(fine - coarse) + 1e-23)


def _asymptotes(solved: Solved, name: str, scale: float) -> Iterator[Comparison]:
    """`tail()` is the same in an array, and the probabilities do not move away from it."""
    quantity = getattr(solved.scalar, name)
    tail = quantity.tail()
    if not math.isfinite(tail.pole):
        return
    # Only a simple pole is found for whole blocks of points.
    if tail.order == 1:
        in_array = getattr(solved.array, name).tail()
        for part, value, found in zip(tail._fields, tail, in_array, strict=True):
            ends = sorted(value * (1 + sign * 1e-7) for sign in (-1, 1))
            yield Comparison(f"{name}.tail().{part} in an array", partial(float, found[-1]), *ends)
    decay = math.log(tail.pole) if tail.pole > 0 else -tail.pole
    # Only a simple pole is approached from one side alone, and quickly.
    near = 25 / decay
    if tail.order == 1 and 5 * scale < near < 2000 * (scale + 1) and (tail.pole < 0 or near > 30):

        def distance(multiple: int) -> float:
            x = math.ceil(multiple * near) if tail.pole > 0 else multiple * near
            return abs(math.log(max(quantity.sf(x), 1e-300) / tail.sf(x)))

        def later() -> float:
            # A second pole close behind makes the distance grow at first.
            return found if (found := distance(2)) <= limit else distance(8)

        limit = max(0.999 * distance(1), 0.05)
        question = f"how far {name}.sf is from {name}.tail() past {2 * near:g}, in logarithms"
        yield Comparison(question, later, 0, limit)
