"""Tails where the dominant singularity is easy to miss. The references are matrix exponentials."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats
from tolerance import approx

import codegen
from derivations import (
    Bernoulli,
    Constant,
    Erlang,
    Exponential,
    Gamma,
    Mixture,
    Model,
    PhaseType,
    ShiftedGeometric,
)
from generated import general_service, mg1, mg1_finite, mg1_priority, mg1_vacations, mmck
from qnumerics.bulk import first_singularity

HYPER = Mixture([0.5, 0.5], [Exponential(1), Exponential(3)])


def close(value, rel=1e-8):
    return approx(value, rel=rel)


def both_ways(module, lam, **rest):
    """Functions that ask a scalar point, and the same point in an array."""
    name = module.PARAMETERS[0]
    scalar, array = (module.solve(**{name: x}, **rest) for x in (lam, [lam / 2, lam]))
    return (lambda ask: ask(scalar)), (lambda ask: ask(array)[1])


def stages(parts):
    """The initial vector and the generator of a mixture of (weight, k, mean) Erlang laws."""
    size = sum(k for _, k, _ in parts)
    initial, rates, first = mpmath.zeros(1, size), mpmath.zeros(size), 0
    for weight, k, mean in parts:
        initial[first] = weight
        for i in range(first, first + k):
            rates[i, i] = -mpmath.mpf(k) / mean
            if i + 1 < first + k:
                rates[i, i + 1] = -rates[i, i]
        first += k
    return initial, rates


def mph1_waiting(lam, parts, t):
    """In M/PH/1 the wait is phase-type too (Neuts)."""
    with mpmath.workdps(60):
        initial, rates = stages(parts)
        ones = mpmath.ones(rates.rows, 1)
        ladder = -lam * initial * rates**-1
        return float((ladder * mpmath.expm((rates - rates * ones * ladder) * t) * ones)[0])


def test_a_double_pole_before_the_kernels_zero():
    laws = {"service1": Exponential(1), "service2": Erlang(2, 10)}
    for answer in both_ways(mg1_priority, 0.3, lam2=0.04, **laws):
        assert answer(lambda r: r.waiting1.sf(20)) == close(0.0342869658)
        assert answer(lambda r: r.waiting1.ppf(0.999)) == close(40.31037337)
    for answer in both_ways(mg1_vacations, 0.5, service=Exponential(1), vacation=Erlang(2, 10)):
        assert answer(lambda r: r.waiting.sf(40)) == close(0.00214323334)
        assert answer(lambda r: r.waiting.tail().order) == 2


def test_a_zero_just_before_a_laws_pole():
    for answer in both_ways(mg1, 0.1, service=HYPER):
        assert answer(lambda r: r.waiting.sf(10)) == close(0.0100321245)
        assert answer(lambda r: r.waiting.sf(20)) == close(6.12316474e-4)
    poles = mg1.solve(lam=[0.1, 0.15], service=HYPER).waiting.tail().pole
    assert poles == close([-0.279604, -0.25], 1e-5)


@pytest.mark.parametrize("weight", [1e-3, 1e-9])
@pytest.mark.parametrize("k", [1, 2])
def test_a_rare_long_service_governs_the_far_tail(weight, k):
    parts = [(1 - weight, 1, 1), (weight, k, 37)]
    law = Mixture([x for x, *_ in parts], [Erlang(*rest) for _, *rest in parts])
    for answer in both_ways(mg1, 0.4, service=law):
        for t in 30, 150, 700:
            assert answer(lambda r, t=t: r.waiting.sf(t)) == close(mph1_waiting(0.4, parts, t))
        assert answer(lambda r: r.waiting.tail().pole) == close(-k / 37, 0.2)


def test_a_close_pair_of_the_kernels_zeros():
    model = Model()
    lam, mu, g = [model.rate(f"lam{i}") for i in range(3)], model.rate("mu"), model.rate("g")

    @model.rates
    def rates(n, i):
        yield g, (n, (i + 1) % 3)
        yield lam[i], (n + 1, i)
        if n > 0:
            yield mu, (n - 1, i)

    model.fifo_time("delay", "content")
    for answer in both_ways(codegen.build(model), 1.75, lam1=1.55, lam2=0.27, mu=2.2, g=0.11):
        assert answer(lambda r: r.delay.sf(6)) == close(0.0180607611)


def test_two_zeros_in_a_panel_always_show():
    a, b = np.random.default_rng(0).random((2, 100_000))
    b[::2] = a[::2]
    values = (first_singularity._PANEL[:, None] - a) * (first_singularity._PANEL[:, None] - b)
    misfit = abs(first_singularity._LAST_TERMS @ np.log(abs(values))).max(axis=0)
    assert misfit[(values > 0).all(axis=0)].min() > 5 * first_singularity._MISFIT


def test_a_pole_of_high_order_does_not_wrap_around():
    """With no arrivals to speak of, the wait is the rest of a vacation."""
    for answer in both_ways(mg1_vacations, 1e-13, service=Exponential(1), vacation=Erlang(50, 10)):
        for t in 1.0, 2.0, 14.0:
            rest = 10 * stats.gamma.sf(t, 51, scale=0.2) - t * stats.gamma.sf(t, 50, scale=0.2)
            assert answer(lambda r, t=t: r.waiting.sf(t)) == close(rest / 10)


def test_a_phase_type_law_states_its_own_abscissa():
    law = PhaseType([1, 0], [[-0.2, 0.2], [0, -0.2]])
    for answer in both_ways(mg1_vacations, 0.5, service=Exponential(1), vacation=law):
        assert answer(lambda r: r.waiting.sf(40)) == close(0.00214323334)


@pytest.mark.parametrize("late", [70, 300])
def test_late_mass_does_not_wrap_around(late):
    """A lone customer's delay is its service, which is rarely very long."""
    law = Mixture([1 - 1e-6, 1e-6], [ShiftedGeometric(30), Constant(late)])
    for rate in 1e-19, [1e-19]:
        delay = general_service.solve(arrivals=Bernoulli(rate), service=law).delay
        for n in 6, late - 1, late, late + 40:
            exact = (1 - 1e-6) * (29 / 30) ** n + 1e-6 * (n < late)
            assert np.ravel(delay.sf(n))[0] == close(exact)


def borel_tail(load, n):
    terms = (-load * k + (k - 1) * math.log(load * k) - math.lgamma(k + 1) for k in range(1, n + 1))
    return 1 - math.fsum(map(math.exp, terms))


def test_the_percentiles_of_a_staircase():
    busy = mg1.solve(lam=0.5, service=Constant(1)).busy_period
    assert [busy.ppf(q) for q in (0.5, 0.9, 0.99)] == [1, 4, 10]
    assert borel_tail(0.5, 9) > 0.01 > borel_tail(0.5, 10)
    assert busy.sf(3) == close(borel_tail(0.5, 3), 1e-6)


def test_a_fixed_time_in_the_rule_makes_a_staircase_too():
    model = Model()
    arrivals, h = model.poisson_arrivals(model.rate("lam")), model.rate("h")

    @model.departures
    def step(draw, u):
        return (u or draw(arrivals.first_batch())) - 1 + draw(arrivals.during(h))

    model.busy_period("busy")
    for answer in both_ways(codegen.build(model), 0.45, h=2):
        assert answer(lambda r: r.busy.sf(120.4)) == close(borel_tail(0.9, 60), 1e-6)


def test_a_small_cdf_keeps_its_digits():
    delay = mg1.solve(lam=1e-13, service=Erlang(12, 1)).delay
    assert delay.cdf(0.02) == close(stats.gamma.cdf(0.02, 12, scale=1 / 12))


@pytest.mark.parametrize(
    ("weight", "laws", "t", "tail"),
    [
        (2**-40, [Erlang(3, 1), Gamma(1.5, 1000)], 40000, 4.726e-35),
        (2**-40, [Exponential(1), Exponential(1000)], 12000, 5.599333e-15),
        (2**-30, [Erlang(3, 1), Gamma(0.5, 1000)], 12000, 9.311448e-10),
    ],
)
def test_a_tail_far_below_the_scale_of_its_transform(weight, laws, t, tail):
    """The values are from Talbot's inversion of the Pollaczek-Khinchine transform, in mpmath."""
    waiting = mg1.solve(lam=0.5, service=Mixture([1 - weight, weight], laws)).waiting
    assert waiting.sf(t) == close(tail, 1e-3 if tail < 1e-30 else 2e-7)


def test_low_percentiles():
    delay = mg1.solve(lam=0.5, service=Exponential(1)).delay
    for q in 1e-9, 1e-6, 0.05:
        assert delay.ppf(q) == close(-2 * math.log1p(-q))
    assert mg1.solve(lam=0.5, service=Constant(1)).delay.ppf(1e-9) == 1
    waiting = mmck.solve(lam=1e4, mu=1, c=3, capacity=40).waiting
    assert waiting.ppf(1e-9) == close(stats.gamma.ppf(1e-9, 37, scale=1 / 3), 1e-3)


def test_a_rare_wait_at_a_kink():
    """Erlang's formula for M/D/1: P(W <= 1) = (1 - rho) exp(rho)."""
    waiting = mg1.solve(lam=1e-4, service=Constant(1)).waiting
    assert waiting.sf(1) == close(-math.expm1(math.log1p(-1e-4) + 1e-4), 1e-4)


def test_only_a_time_with_a_singularity_is_called_unbounded():
    def waiting(service, capacity):
        return mg1_finite.solve(lam=0.5, service=service, capacity=capacity).waiting

    assert waiting(Constant(1), 1).ppf(1) == 0
    assert waiting(Erlang(2, 1), 3).ppf(1) == np.inf
    assert mg1.solve(lam=0.5, service=Constant(1)).waiting.ppf(1) == np.inf
    for bounded in waiting(Constant(1), 2), mg1.solve(lam=0, service=Constant(1)).delay:
        with pytest.warns(RuntimeWarning, match="may be bounded"):
            assert bounded.ppf(1) == np.inf
