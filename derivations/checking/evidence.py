"""What the numbers at one trial point say about a relation."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import sympy as sp

from derivations.algebra.nodes import Fact
from derivations.checking.context import Context
from derivations.checking.links import Link
from derivations.checking.trials import NoFiniteValue, Trial
from derivations.checking.verdicts import Verdict
from derivations.derivation import stages_of
from derivations.errors import InputError
from derivations.results.inverse_laplace import InverseLaplace
from qnumerics.precision import mp

# Below this share of the sides, a difference is noise.
_NOISE = 1e-24
_SUMS = ("mass", "lost", "pmf", "sf")
_LOST = "the sides cancel too much to be evaluated"
_FAINT = "the probability is too small for the numbers to tell it from 0"
_UNENCLOSED = "the values are to {} digits, with no strict bound on their error"


@dataclass(frozen=True)
class Evidence:
    """`fails` is certain, by ball arithmetic; `seems to fail` is by rounded numbers alone."""

    kind: Literal["holds", "ties", "fails", "seems to fail", "no finite value", "no value"]
    # Why there is no value, or the verdict that the point would give.
    reason: str = ""
    refutation: Verdict | None = None

    @property
    def is_real(self) -> bool:
        return not (self.refutation and complex in map(type, self.refutation.values))


def evidence(context: Context, trial: Trial, link: Link, *, closely: bool = False) -> Evidence:
    """With `closely`, balls also look for a difference that is too small for rounded numbers."""
    d, ranges = context.derivation, context.variables
    try:
        a, b = trial.number(link.left, ranges), trial.number(link.right, ranges)
    except InputError as error:
        kind: Any = "no finite value" if isinstance(error, NoFiniteValue) else "no value"
        return Evidence(kind, str(error))
    gap = d.expand(link.margin)
    rough = sorted(gap.atoms(Fact, InverseLaplace), key=str)
    noise = _NOISE * max(abs(a), abs(b), 1e-6)
    if link.is_inequality and abs(mp.im(a)) + abs(mp.im(b)) > noise + _doubt(context, trial, gap):
        return Evidence("no value", "a side is not real")
    margin = b - a if "<" in link.relation else a - b
    if rough and abs(margin) <= noise:
        # What the sides share has cancelled here, so that a tiny probability shows.
        margin, sizes = trial.number(gap, ranges), [abs(trial.number(x, ranges)) for x in rough]
        noise *= min([1, *filter(None, sizes)])
    noise += _doubt(context, trial, gap)
    margin = mp.re(margin) if link.is_inequality else -abs(margin)
    faint = [x for x in rough if abs(margin) <= noise and _is_faint(context, trial, x)]
    if faint and (faint == rough or gap.xreplace(dict.fromkeys(faint, sp.S.Zero)) == 0):
        return Evidence("no value", _FAINT)
    refutation = _refutation(context, trial, link, a, b)
    usual = Evidence("ties" if abs(margin) <= noise else "holds", "", refutation)
    if margin > noise or (margin >= -noise and not closely):
        return usual
    ball = trial.ball(link.margin, ranges)
    if ball is None:
        reason = _UNENCLOSED.format(8 if rough else 30) * (not gap.has(InverseLaplace))
        unsure = replace(refutation, reason=reason)
        return usual if margin >= -noise else Evidence("seems to fail", "", unsure)
    if ball.real < 0 if link.is_inequality else not ball.contains(0):
        gap = _plain(complex(-ball if "<" in link.relation else ball))
        return Evidence("fails", "", replace(refutation, difference=gap))
    return (
        Evidence("ties", "", refutation)
        if abs(ball) < float(noise)
        else Evidence("no value", _LOST)
    )


def is_inverted(expression: Any) -> bool:
    """Whether some part comes from a transform by numerical inversion."""
    times = (each.what.startswith("time_") for each in expression.atoms(Fact))
    return expression.has(InverseLaplace) or any(times)


def _errors(part: Any) -> tuple[Any, Any]:
    """The relative and the absolute error of what is inverted, or read off a solved chain."""
    if is_inverted(part):
        return sp.Rational(1, 10**6), sp.Rational(1, 10 ** (10 if isinstance(part, Fact) else 9))
    # A sum of probabilities loses no digits, however small it is.
    return sp.Rational(1, 10**8), sp.Rational(int(part.what not in _SUMS), 10**30)


def _is_faint(context: Context, trial: Trial, part: Any) -> bool:
    """Whether a part is lost in its own error. A 0 at the only point there is may be underflow."""
    size = abs(trial.number(part, context.variables))
    if is_inverted(part):
        return bool(size <= float(_errors(part)[1]))
    top = getattr(stages_of(context.derivation).form, "top", sp.oo)
    is_beyond = (
        part.what in ("pmf", "sf") and (part.args[2] + int(part.what == "sf") - top).is_positive
    )
    return not (size or trial.values or is_beyond or any(x.is_negative for x in part.args[2:]))


def _doubt(context: Context, trial: Trial, margin: Any) -> Any:
    """How far the difference moves with the last digits of its rough parts."""
    ranges, total = context.variables, 0
    for part in margin.atoms(Fact, InverseLaplace):
        share, floor = _errors(part)
        moved = margin.xreplace({part: part * (1 + share) + floor})
        try:
            total += abs(trial.number(moved, ranges) - trial.number(margin, ranges))
        except InputError:
            return mp.inf
    return total


def _refutation(context: Context, trial: Trial, link: Link, a: Any, b: Any) -> Verdict:
    free = trial.variables(sp.Tuple(link.left, link.right), context.variables)
    point = {name: x for name, x in trial.values.items() if name not in context.pinned}
    point |= {str(x).strip(): value for x, value in free.items()}
    values, gap = (_plain(a), _plain(b)), _plain(a - b)
    return Verdict(verdict="refuted", cause="formula", point=point, values=values, difference=gap)


def _plain(value: Any) -> float | complex:
    number = complex(value)
    return number.real if math.isclose(number.imag, 0, abs_tol=1e-20) else number
