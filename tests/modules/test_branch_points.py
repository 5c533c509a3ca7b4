"""A busy period's tail, with and without extended floats."""

import math

import mpmath
import pytest
from tolerance import approx

from generated import mg1
from qnumerics.points.running import FLOAT_TYPES


@pytest.fixture(params=["as here", "doubles"], autouse=True)
def floats(request):
    kept = FLOAT_TYPES[:]
    if request.param == "doubles":
        del FLOAT_TYPES[1:]
    yield
    FLOAT_TYPES[:] = kept


@pytest.mark.parametrize("load", [0.001, 0.7, 0.95, 0.9999])
def test_exponential_service(load):
    tail = mg1.solve(lam=load, service=mg1.Exponential(1)).busy_period.tail()
    expected = -((1 - load**0.5) ** 2), 1 / (2 * math.sqrt(math.pi) * load**0.75), -0.5
    assert tail == approx(expected, rel=1e-10)


@pytest.mark.parametrize("load", [0.7, 0.9999])
def test_borels_law(load):
    tail = mg1.solve(lam=load, service=mg1.Constant(1)).served.tail()
    expected = math.exp(load - 1) / load, 1 / (load * math.sqrt(2 * math.pi)), -0.5
    assert tail == approx(expected, rel=1e-10)


@pytest.mark.parametrize("load", [0.5, pytest.param(0.999, marks=pytest.mark.slow)])
def test_a_transform_that_cancels_near_zero(load):
    """Cox and Smith: with load M'(u) = 1, the density decays at the rate u + load (1 - M(u))."""

    def mgf(u):
        return mpmath.expm1(2 * u) / (2 * u)

    with mpmath.workdps(40):
        u = mpmath.findroot(lambda u: load * mpmath.diff(mgf, u) - 1, (1 - load) / 2)
        pole = float(load * (mgf(u) - 1) - u)
        coefficient = float((2 * mpmath.pi * load**3 * mpmath.diff(mgf, u, 2)) ** -0.5)
    tail = mg1.solve(lam=load, service=mg1.Uniform(0, 2)).busy_period.tail()
    assert tail == approx((pole, coefficient, -0.5), rel=1e-9)
