import math

import mpmath as mp
import pytest
import sympy as sp
from tolerance import approx

from derivations import Constant, Exponential, InverseLaplace, Uniform
from qnumerics.methods.laplace_inversion import invert_laplace

EXPONENTIAL, UNIFORM, CONSTANT = (
    law.laplace for law in (Exponential(1), Uniform(0, 2), Constant(1))
)
BESIDE = [0, *(sign * 10.0**-k for k in (1, 3, 5, 6, 8) for sign in (-1, 1))]


def weight(size, load, t):
    """The sum over n of load^n P(n sizes add up to t or less)."""
    return invert_laplace(lambda s: 1 / (s * (1 - load * size(s))), t, grain=1)


@pytest.mark.parametrize("load", [0.01, 0.8, 1, 3])
@pytest.mark.parametrize("t", [0, 1e-6, 5, 1000, 1e6])
def test_smooth_at_any_load(load, t):
    exact = 1 + t if load == 1 else (1 - load * mp.exp((load - 1) * t)) / (1 - load)
    assert float(weight(EXPONENTIAL, load, t) / exact) == approx(1, rel=1e-8)


@pytest.mark.parametrize("t", [0.5, 4, 45, 2, 1.9, 2.001, 1.9995, 2.00000001])
def test_at_and_beside_a_kink(t):
    with mp.workdps(50):
        parts = [mp.mpf("0.4") * (t - 2 * k) for k in range(int(t / 2) + 1)]
        exact = sum((-x) ** k / mp.factorial(k) * mp.exp(x) for k, x in enumerate(parts))
    assert float(weight(UNIFORM, 0.8, t) / exact) == approx(1, rel=1e-6)


@pytest.mark.parametrize("t", [0.5, 1, 300, 300.3, *(3 + offset for offset in BESIDE)])
def test_at_and_beside_a_jump(t):
    assert float(weight(CONSTANT, 1, t)) == approx(int(t) + 1, rel=1e-8)


@pytest.mark.parametrize("offset", [0, -1e-6, 1e-6])
def test_a_jump_that_is_also_a_kink(offset):
    value = invert_laplace(lambda s: CONSTANT(s) * (1 + EXPONENTIAL(s)) / s, 1 + offset)
    assert float(value) == approx((offset >= 0) * (2 - math.exp(-offset)), abs=1e-9)


@pytest.mark.parametrize(("t", "exact"), [(3, 3.5), (2.999, 3 + 1 / 6), (3.003, 4), (1.0005, 1.75)])
def test_a_steep_slope_is_not_taken_for_a_jump(t, exact):
    assert float(weight(Uniform(0.999, 1.001).laplace, 1, t)) == approx(exact, rel=1e-6)


def test_a_slope_too_steep_to_resolve_warns(monkeypatch):
    monkeypatch.setattr("qnumerics.methods.laplace_inversion._MOST_TERMS", 2**13)
    with pytest.warns(RuntimeWarning, match="error"):
        weight(Uniform(1 - 1e-7, 1 + 1e-7).laplace, 1, 1)


def test_a_transform_that_cancels_near_zero():
    assert float(weight(UNIFORM, 1, 1e4)) == approx(1e4 + 2 / 3, rel=1e-9)


@pytest.mark.parametrize(("size", "decay"), [(EXPONENTIAL, 0.8), (CONSTANT, math.log(5))])
def test_a_tiny_tail_keeps_its_relative_error(size, decay):
    value = invert_laplace(lambda s: (1 - size(s)) / (s * (1 - 0.2 * size(s))), 60, 1, decay=decay)
    assert float(value) / math.exp(-60 * decay) == approx(1, rel=1e-7)


def test_a_function_that_changes_sign_is_refused():
    with pytest.raises(ValueError, match="non-negative"):
        invert_laplace(lambda s: 1 / (1 + s * s), 4)


def test_the_node_works_out_rational_transforms_and_evaluates_others():
    s, t, a = sp.symbols("s t a")
    assert InverseLaplace(1 / (s + a) ** 2, s, t) == t * sp.exp(-a * t)
    delayed = InverseLaplace(sp.exp(-a * s) / s**2, s, t)
    assert delayed.free_symbols == {a, t}
    assert delayed.subs(a, 0) == t
    assert float(delayed.subs({a: 1, t: 3})) == approx(2, rel=1e-9)


def test_steps_too_fine_to_resolve_give_a_warning():
    with pytest.warns(RuntimeWarning, match="smooths over steps"):
        invert_laplace(lambda s: 1 / (s * (1 - CONSTANT(s))), 100_000.5, 1)
