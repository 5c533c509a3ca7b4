"""Probabilities, quantiles and tails."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from tolerance import approx

import codegen
import derivations
from generated import (
    geometric_servers,
    global_fcfs,
    mmc,
    modulated_service_finite,
    multi_server,
    single_server,
)
from qnumerics.points.running import FLOAT_TYPES

BRUNEEL = {"arrivals": global_fcfs.Poisson(0.3), "alpha": 0.4, "mu": 0.25}
BUFFER = {"mu_s": 8, "mu_f": 24, "p_sf": 0.3, "p_fs": 0.3}


@pytest.mark.parametrize("load", [1e-9, 1e-3, 0.5, 0.999])
def test_small_probabilities_keep_their_relative_error(load):
    n = np.unique(np.linspace(1, 1 - 30 / np.log10(load), 40).astype(int))
    content = mmc.solve(lam=2 * load, mu=1).content
    exact = 2 * (1 - load) / (1 + load) * load**n
    assert content.pmf(n) == approx(exact, rel=1e-8, abs=1e-38)
    assert content.sf(n) == approx(exact * load / (1 - load), rel=1e-8, abs=1e-38)


def test_a_long_distribution_sums_to_one():
    content = global_fcfs.solve(**BRUNEEL | {"arrivals": global_fcfs.Poisson(0.3531)}).content
    n = np.arange(100_000)
    probabilities = content.pmf(n)
    assert probabilities.min() > 0
    # In doubles alone, each probability has just the accuracy that is promised.
    assert probabilities.sum() == approx(1, rel=1e-10 if len(FLOAT_TYPES) > 1 else 1e-8)
    assert probabilities @ n == approx(content.mean(), rel=1e-9 if len(FLOAT_TYPES) > 1 else 1e-8)


@pytest.mark.parametrize("mean", [8e-3, 8e-7, 1e-9])
def test_a_pole_just_before_a_laws_own_is_found(mean):
    point = {"arrivals": global_fcfs.Geometric(mean), "alpha": 0, "mu": 0.49}
    work, n = global_fcfs.solve(**point).work, np.arange(40)
    precise = global_fcfs.solve(**point, digits=12).work.pmf(n).astype(float)
    assert work.pmf(n) == approx(precise, rel=1e-8)
    assert 1.9 < work.tail().pole < 1 / 0.51


def test_arrivals_in_pairs_leave_the_odd_levels_empty():
    content = multi_server.solve(arrivals=multi_server.Table([0.6, 0, 0, 0, 0.4])).content
    assert not content.pmf([1, 3, 5, 301]).any()
    assert content.pmf(302) == approx(content.pmf(300) * 2 / 3, rel=1e-9)
    assert content.pmf(0) == approx(0.2, rel=1e-10)


def test_quantiles_invert_the_cdf():
    content, n = global_fcfs.solve(**BRUNEEL).content, np.arange(60)
    assert np.array_equal(content.ppf(content.cdf(n)), n)
    assert list(content.ppf([0, 1])) == [-1, np.inf]
    assert global_fcfs.solve(**BRUNEEL).servers.ppf(1) == 2


def test_arguments_outside_the_support():
    content = global_fcfs.solve(**BRUNEEL).content
    assert list(content.pmf([-1, 2.5, np.inf])) == [0, 0, 0]
    assert list(content.cdf([-1, 2.5, np.inf])) == [0, content.cdf(2), 1]
    with pytest.raises(ValueError, match="q must lie"):
        content.ppf(1.5)
    with pytest.raises(ValueError, match="converges only"):
        content.pgf(2)


def test_pgf_and_moments_agree_with_the_probabilities():
    content, n = global_fcfs.solve(**BRUNEEL).content, np.arange(600.0)
    probabilities = content.pmf(n)
    for z in (0, 1, -1, 0.3 + 0.5j, 1.1):
        assert content.pgf(z) == approx(probabilities @ z**n, rel=1e-9)
    assert content.moment(4) == approx(probabilities @ n**4, rel=1e-9)


def test_the_delays_tail_is_verdoncks():
    queue = geometric_servers
    point = {"alpha1": 0.6, "alpha2": 0.7, "beta1": 0.4, "beta2": 0.6}
    delay = queue.solve(arrivals=queue.Poisson(1), **point).delay
    assert round(delay.tail().pole, 4) == 1.0843
    assert delay.tail().sf(200) == approx(delay.sf(200), rel=1e-8)


def test_a_bounded_quantity_has_no_pole():
    assert global_fcfs.solve(**BRUNEEL).servers.tail().pole == np.inf


def test_fifty_digits():
    result = single_server.solve(
        arrivals=single_server.Bernoulli(Fraction(1, 3)), mu=Fraction(1, 2), digits=50
    )
    with mpmath.workdps(60):
        third = mpmath.mpf(1) / 3
        assert abs(result.content.mean() - 4 * third) < 1e-49
        assert abs(result.content.pmf(3) - third / 4) < 1e-50
        assert abs(result.content.tail().pole - 2) < 1e-49


@pytest.mark.parametrize(("lam", "loss"), [(10, 0), (13, 1 / 13)])
def test_a_capacity_of_a_million(lam, loss):
    result = modulated_service_finite.solve(lam=lam, capacity=10**6, **BUFFER)
    assert result.loss == approx(loss, rel=1e-10)
    assert result.content.pmf(10**6) == approx(loss, rel=1e-9)


def test_a_finite_buffer_at_load_one_is_flat_inside():
    result = modulated_service_finite.solve(lam=12, capacity=10**6, **BUFFER)
    assert result.content.pmf([1000, 900_000]) == approx([1e-6, 1e-6], rel=1e-5)
    assert result.content.ppf(0.5) == approx(500_000, abs=2)
    assert result.loss == approx(result.p_empty, rel=1e-10)


def test_twenty_servers():

    queue = codegen.build("multi_server:c=20")
    for law in (
        derivations.Poisson(18),
        derivations.Geometric(9),
        derivations.Table([0.5, 0, 0.5]),
    ):
        chain = derivations.truncated_chain("multi_server:c=20", arrivals=law)
        result = queue.solve(arrivals=law)
        assert result.content.mean() == approx(chain.content.mean(), rel=1e-9)
        assert result.content.var() == approx(chain.content.var(), rel=1e-9)


def test_roots_that_coincide():
    queue = codegen.build("multi_server:c=4")
    result = queue.solve(arrivals=queue.Constant(3))
    assert (result.p_empty, result.content.mean(), result.content.var()) == (0, 3, 0)
    last_bit = float(np.finfo(FLOAT_TYPES[-1]).eps)
    assert result.content.pmf([2, 3, 4]) == approx([0, 1, 0], rel=last_bit)
