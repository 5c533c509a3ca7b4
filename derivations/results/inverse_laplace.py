"""The inverse of a Laplace transform at a point, as a SymPy expression."""

import math
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from derivations.algebra.field import Field
from derivations.algebra.nodes import PoleSum
from derivations.algebra.series import series, valuation
from derivations.errors import InputError
from qnumerics.methods.laplace_inversion import invert_laplace
from qnumerics.precision import exclusive, for_caller, mp

_FAR = 10**25
# In closed form: how many delays a time may pass, and how many make up the longest one.
_MOST_DELAYS, _LONGEST_DELAY = 8, 100


class InverseLaplace(sp.Expr):
    """`InverseLaplace(F, s, t)`: the non-negative function with transform F(s), at t >= 0.

    It works itself out once F is rational with poles that have a short real form. Otherwise
    `evalf` inverts it numerically, to about ten digits.
    """

    is_commutative = True
    # Whether F may grow with s, by impulses that have no part in the value.
    has_impulses = False

    def __new__(cls, transform: Any, s: Any, t: Any) -> Any:
        transform, t = sp.sympify(transform, strict=True), sp.sympify(t, strict=True)
        closed = _by_residues(transform, s, t, cls.has_impulses)
        return super().__new__(cls, transform, s, t) if closed is None else closed

    @property
    def bound_symbols(self) -> list[Any]:
        return [self.args[1]]

    @property
    def free_symbols(self) -> set[Any]:
        transform, s, t = self.args
        return transform.free_symbols - {s} | t.free_symbols

    @staticmethod
    def inverted(transform: Any, t: Any) -> Any:
        """The value, from the transform as a function of mpmath numbers, if it is smooth at t."""
        if t == 0:
            return mp.re(_FAR * transform(mp.mpf(_FAR)))
        values = []
        for digits in (15, 25):
            with mp.workdps(digits):
                values.append(mp.invertlaplace(transform, t, method="cohen"))
        if abs(values[0] - values[1]) > 1e-11 * abs(values[1]):
            raise InputError("the transform could not be inverted here; a generated module can")
        return values[1]

    def _eval_derivative(self, x: Any) -> Any:
        transform, s, t = self.args
        inside = transform.diff(x) if x != s else sp.S.Zero
        by_time = self._slope() * t.diff(x) if t.has(x) else sp.S.Zero
        return by_time + (SignedInverse(inside, s, t) if inside != 0 else 0)

    def _slope(self) -> Any:
        """f'(t), whose transform is s F(s) but for an impulse at 0."""
        transform, s, t = self.args
        return SignedInverse(s * transform, s, t)

    def _sympystr(self, printer: Any) -> str:
        return f"InverseLaplace({', '.join(map(printer._print, self.args))})"

    def _eval_subs(self, old: Any, new: Any) -> Any:
        return self if old == self.args[1] else None

    def _eval_evalf(self, prec: int) -> Any:
        return None if self.free_symbols else sp.Float(_numerically(*self.args), precision=prec)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        transform, _, t = (printer._print(each) for each in self.args)
        text = rf"\mathcal{{L}}^{{-1}}\!\left[{transform}\right]\!\left({t}\right)"
        return text if exp is None else f"{{{text}}}^{{{exp}}}"


class Tail(InverseLaplace):
    """P(X > t), from F(s) = (1 - E[exp(-s X)])/s."""

    def _slope(self) -> Any:
        transform, s, t = self.args
        return -Density(1 - s * transform, s, t)


class SignedInverse(InverseLaplace):
    """A derivative of an inverse transform. It has either sign, and a value only for t > 0."""

    has_impulses = True

    @staticmethod
    def inverted(transform: Any, t: Any) -> Any:
        if t == 0:
            raise InputError("the derivative of an inverted transform has no value at time 0")
        return InverseLaplace.inverted(transform, t)

    def _eval_evalf(self, prec: int) -> Any:
        if self.free_symbols:
            return None
        transform, s, t = self.args
        exactly = self.func(transform, s, sp.Rational(t) if t.is_Float else t)
        if (closed := by_delays(exactly) if exactly.func is self.func else exactly) is not None:
            return closed._evalf(prec)
        return sp.Float(_smoothly(*self.args), precision=prec)


class Density(SignedInverse):
    """The density of X beside its atoms, from E[exp(-s X)]. It is not negative."""


def delay_of(inverse: InverseLaplace) -> sp.Expr | None:
    """The largest h for which each exponential in the transform is a power of exp(-h s)."""
    transform, s, _ = inverse.args
    delays = sorted((x.exp.diff(s) for x in transform.atoms(sp.exp) if x.has(s)), key=str)
    if not delays or transform.has(sp.Float) or any(each.has(s) for each in delays):
        return None
    unit = delays[0].as_content_primitive()[1]
    unit = -unit if unit.could_extract_minus_sign() else unit
    shares = [each / unit for each in delays]
    if not all(each.is_Rational for each in shares):
        return None
    share = reduce(sp.gcd, shares, sp.S.Zero)
    return unit * share if max(map(abs, shares)) <= _LONGEST_DELAY * share else None


def by_delays(inverse: InverseLaplace, positive: Callable[..., bool] | None = None) -> Any:
    """The closed form, if F is rational in s and u = exp(-h s) and t is a few times h; or None.

    With F = sum of c_k(s) u^k, the shift theorem gives f(t) = sum over k <= t/h of f_k(t - k h),
    where f_k has the transform c_k. `positive`, a prover's test, places a t that is no number.
    """
    transform, s, t = inverse.args
    if (h := delay_of(inverse)) is None:
        return None
    passed, u = int(t / h) if (t / h).is_comparable else -1, sp.Dummy("u")
    if positive and not (t / h).is_comparable:
        passed = next(
            (k for k in range(_MOST_DELAYS) if positive((k + 1) * h - t, strictly=True)), -1
        )
        passed = passed if passed < 1 or positive(t - passed * h, strictly=False) else -1
    if not 0 <= passed <= _MOST_DELAYS:
        return None
    delayed = (x for x in transform.atoms(sp.exp) if x.has(s))
    powers = {x: x.xreplace({s: sp.S.Zero}) * u ** (-x.exp.diff(s) / h) for x in delayed}
    ratio = Field().convert(transform.xreplace(powers))
    if any(atom != s and atom.has(s) for atom in ratio.used_atoms()) or valuation(ratio, u) < 0:
        return None
    parts = [
        _by_residues(c.to_sympy(), s, t - k * h, inverse.has_impulses) if c else sp.S.Zero
        for k, c in enumerate(series(ratio, u, 0, passed + 1))
    ]
    return None if None in parts else sp.Add(*parts)


def in_high_precision(variable: Any, expression: Any) -> Any:
    """The expression as a function that computes at the precision of `mp`."""
    functions = {name: getattr(mp, name) for name in dir(mpmath) if hasattr(mp, name)}
    return sp.lambdify(variable, expression, [functions, "mpmath"], cse=True)


def _by_residues(transform: Any, s: Any, t: Any, has_impulses: bool) -> Any:
    """The sum of the residues of F(s) exp(s t), or None if that has no short form."""
    if transform.has(sp.Float, sp.nan, sp.zoo, PoleSum) or not transform.is_rational_function(s):
        return None
    above, below = sp.fraction(sp.cancel(transform))
    if sp.degree(above, s) >= sp.degree(below, s) and not has_impulses:
        return None
    poles: dict[Any, int] = {}
    for factor, power in sp.factor_list(below, s)[1]:
        if sp.degree(factor, s) > 2 or sp.discriminant(factor, s).is_negative:
            return None
        poles |= dict.fromkeys(sp.roots(factor, s), power)
    total = sp.S.Zero
    for pole, power in poles.items():
        others = sp.Mul(*((s - other) ** k for other, k in poles.items() if other != pole))
        rest = above / (sp.LC(below, s) * others)
        for k in range(power):
            coefficient = rest.diff(s, k).subs(s, pole) / sp.factorial(k)
            j = power - 1 - k
            total += sp.factor(coefficient) * t**j / sp.factorial(j) * sp.exp(pole * t)
    return total


@lru_cache(maxsize=1024)
@exclusive
def _smoothly(transform: Any, s: Any, t: Any) -> Any:
    return for_caller(SignedInverse.inverted(in_high_precision(s, transform), mp.mpf(float(t))))


@lru_cache(maxsize=1024)
@exclusive
def _numerically(transform: Any, s: Any, t: Any) -> Any:
    fast, precise = sp.lambdify(s, transform, "numpy", cse=True), in_high_precision(s, transform)
    # A factor exp(-h s) is a delay, which can put steps h apart.
    delays = [each.args[0].expand().coeff(s) for each in transform.atoms(sp.exp)]
    grain = min((abs(float(h)) for h in delays if h.is_number and h != 0), default=math.inf)
    try:
        value = invert_laplace(
            lambda x: (fast if isinstance(x, np.ndarray) else precise)(x), float(t), grain
        )
        return for_caller(value)
    except ValueError as error:
        raise InputError(f"the formula has no value at this point: {error}") from None
