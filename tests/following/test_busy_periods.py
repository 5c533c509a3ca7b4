"""Busy periods in every form of rule, against the chain, a simulation and closed forms."""

import math

import numpy as np
import pytest
from following.general_models import MODELS, TIMES
from scipy import special
from tolerance import approx

import codegen
from derivations import (
    Binomial,
    Constant,
    Erlang,
    Exponential,
    ModelError,
    Poisson,
    check,
    derive,
    load,
    simulate,
    truncated_chain,
)
from generated import mg1

SPEEDS = {"lam": 1, "mu_s": 1.5, "mu_f": 4, "p_sf": 0.4, "p_fs": 0.3}
CASES = {
    "slots": (lambda: load("single_server"), {"arrivals": Poisson(0.3), "mu": 0.75}, 0),
    "two servers in slots": (lambda: load("multi_server"), {"arrivals": Binomial(4, 0.25)}, 0),
    "all servers busy": (lambda: load("mmc", c=3), {"lam": 2, "mu": 1}, 2),
    "any server busy": (lambda: load("mmc", c=3), {"lam": 1.5, "mu": 1}, 0),
    "phases": (lambda: load("modulated_service"), SPEEDS, 0),
    "vacations": (lambda: load("mg1_vacations"), TIMES | {"vacation": Erlang(2, 1)}, 0),
    "above one": (lambda: load("mg1_vacations"), TIMES | {"vacation": Constant(1)}, 1),
    "repeats": (*MODELS["breakdowns_and_repeats"], 0),
}


def with_busy_period(model, low=0):
    model.busy_period("busy", low=low, served="number")
    return model


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_agrees_with_chain_and_simulation(name):
    build, point, low = CASES[name]
    model = with_busy_period(build(), low)
    d, chain = derive(model), truncated_chain(model, **point)
    exact = d.at(**point).value
    run = simulate(model, point, steps=1500, replications=12, confidence=0.9999)
    for key in "busy", "number":
        ours, numeric, seen = d[key], getattr(chain, key), getattr(run, key).mean()
        assert [exact(ours.mean), exact(ours.variance)] == approx(
            [numeric.mean(), numeric.var()], rel=1e-6
        )
        assert seen.low <= numeric.mean() <= seen.high
        if ours.pgf is None:
            assert exact(ours.laplace, s=0.4) == approx(numeric.laplace(0.4), rel=1e-9)
        else:
            assert exact(ours.pgf, z=0.7) == approx(numeric.pgf(0.7), rel=1e-9)


@pytest.mark.slow
def test_a_module_with_two_moving_roots():
    model = with_busy_period(load("modulated_service"))
    module, chain, n = codegen.build(model), truncated_chain(model, **SPEEDS), np.arange(40)
    number = module.solve(**SPEEDS).number
    assert number.pmf(n) @ 0.5**n == approx(chain.number.pgf(0.5), rel=1e-8)
    assert number.pmf(150) == approx(number.tail().pmf(150), rel=0.05)
    # With one speed it is M/M/1.
    alike = module.solve(**SPEEDS | {"mu_f": 1.5}).busy
    known = mg1.solve(lam=1, service=Exponential(1 / 1.5)).busy_period
    assert alike.sf([1, 20]) == approx(known.sf([1, 20]), rel=1e-7)


def test_borel_far_out():
    served, n = mg1.solve(lam=0.5, service=Constant(1)).served, np.array([1, 7, 300])
    borel = np.exp((n - 1) * np.log(n / 2) - n / 2 - special.gammaln(n + 1))
    assert served.pmf(n) == approx(borel, rel=1e-8)
    assert served.tail() == approx((2 / math.sqrt(math.e), math.sqrt(2 / math.pi), -0.5), rel=1e-8)


def test_the_mm1_busy_period_has_a_branch_point():
    tail = mg1.solve(lam=0.25, service=Exponential(1)).busy_period.tail()
    assert tail == approx((-0.25, math.sqrt(2 / math.pi), -0.5), rel=1e-8)


def test_the_explicit_root_has_one_sign():
    d = derive(with_busy_period(load("mmc", c=1)))
    formula = "busy.laplace(s) = (lam + mu + s {} sqrt((lam + mu + s)^2 - 4 lam mu))/(2 lam)"
    assert [check(d, formula.format(x)).verdict for x in "-+"] == ["proved", "refuted"]
    assert check(d, "busy.moment(3) = 6 mu (lam + mu)/(mu - lam)^5").verdict == "proved"


@pytest.mark.parametrize("name", ["gi_m_c", "modulated_service_finite", "mg1_finite"])
def test_refused_where_it_does_not_apply(name):
    with pytest.raises(ModelError, match="busy"):
        derive(with_busy_period(load(name)))["busy"]
