"""Times on a lattice, counts that end, and functions that grow: each against a closed form."""

import math
from fractions import Fraction

import mpmath
import pytest
from scipy import stats
from tolerance import approx

from derivations import (
    Bernoulli,
    Binomial,
    Constant,
    Empirical,
    Exponential,
    Gamma,
    Poisson,
    Uniform,
)
from generated import mg1, mg1_vacations, multi_server, single_server, volume_ps_limited


def borel_tail(rho, n):
    """P(more than n are served in a busy period of M/D/1)."""
    return math.fsum(stats.poisson.pmf(k - 1, rho * k) / k for k in range(n + 1, n + 400))


@pytest.mark.parametrize("step", [1, 0.1])
def test_far_out_on_a_staircase(step):
    busy = mg1.solve(lam=0.5 / step, service=Constant(step)).busy_period
    assert busy.sf([59.99 * step, 60 * step]) == approx([borel_tail(0.5, n) for n in (59, 60)])


def test_a_high_percentile_of_a_staircase():
    assert mg1.solve(lam=0.95, service=Constant(1)).busy_period.ppf(0.9999) == approx(2332)


def test_the_tail_of_a_staircase_swings_and_that_of_a_wait_does_not():
    found = mg1.solve(lam=0.1, service=Constant(1))
    with pytest.warns(RuntimeWarning, match="swings with period 1"):
        found.busy_period.tail()
    assert found.waiting.tail().order == 1


def test_the_top_percentile_of_a_count_that_ends():
    sure = single_server.solve(arrivals=Bernoulli(0.3), mu=1)
    assert [each.ppf(1) for each in (sure.content, sure.delay, sure.waiting)] == [1, 1, 0]
    assert multi_server.solve(arrivals=Binomial(2, 0.3)).content.ppf(1) == 2
    assert single_server.solve(arrivals=Poisson([0.3, 1e-6]), mu=1).content.ppf(1).min() == math.inf


@pytest.mark.parametrize(("sizes", "limit", "lam"), [([1, 20], 40, 10), ([2, 5], 20, 1000)])
def test_an_overloaded_memory_with_whole_sizes(sizes, limit, lam):
    weights = [Fraction(1)]
    for n in range(1, limit + 1):
        weights.append(sum(Fraction(lam * x, 2) * weights[n - x] for x in sizes if x <= n))
    loss = sum(sum(weights[limit - x + 1 :]) for x in sizes) / sum(weights) / 2
    point = {"lam": lam, "size": Empirical(sizes), "c": 1, "overhead": Constant(0), "limit": limit}
    assert volume_ps_limited.solve(**point).loss == approx(float(loss), rel=1e-8)


def test_a_tail_beside_a_kink_at_a_load_near_one():
    lam, t = 0.99999, 353335.1
    with mpmath.workdps(50):
        rate = mpmath.mpf(lam)

        def service(s):
            return -mpmath.expm1(-2 * s) / (2 * s)

        def kernel(s):
            return 1 - rate * (1 - service(s)) / s

        pole = mpmath.findroot(kernel, (-5 / t, -5.5 / t))
        tail = (rate - 1) * service(pole) / mpmath.diff(kernel, pole) / pole * mpmath.exp(pole * t)
    assert mg1.solve(lam=lam, service=Uniform(0, 2)).delay.sf(t) == approx(float(tail), rel=1e-9)


def test_a_branch_point_of_an_order_above_one():
    found = mg1_vacations.solve(lam=0.5, service=Exponential(1), vacation=Gamma(2.5, 25))
    # The rest of a vacation has the density 0.1^1.5 t^1.5 exp(-t/10)/(25 Gamma(2.5)) far out.
    coefficient = 0.5 / 0.4 * 0.1**1.5 / 25 / math.gamma(2.5)
    assert list(found.delay.tail()) == approx([-0.1, coefficient, 2.5], rel=1e-6)


def test_low_percentiles_begin_at_the_least_service():
    fixed, spread = (mg1.solve(lam=0.5, service=x).delay for x in (Constant(1), Uniform(1, 2)))
    assert fixed.ppf([1e-12, 0.4]) == approx([1, 1]) and fixed.cdf([0.9999, 1]) == approx([0, 0.5])
    # One who finds the system empty has a uniform delay, and the others add a second-order term.
    assert spread.cdf(1 + 2**-30) == approx(0.25 * 2**-30, rel=1e-8)
    assert spread.ppf(1e-7) == approx(1 + 4e-7, rel=1e-8)


def test_a_rare_long_part_of_a_scipy_law_is_not_missed():
    histogram = stats.rv_histogram(([999, 0, 1], [0, 1, 100, 101]), density=False)
    assert mg1.solve(lam=1, service=histogram()).load == approx(0.6)

    class Gapped(stats.rv_continuous):
        def _pdf(self, x):
            return histogram.pdf(x)

        def _cdf(self, x):
            return histogram.cdf(x)

    with pytest.raises(ValueError, match="could not be found"):
        mg1.solve(lam=1, service=Gapped(a=0, b=101)())
