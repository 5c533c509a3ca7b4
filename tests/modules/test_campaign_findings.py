"""Faults that the campaign found, each against the truncated chain or a closed form."""

import numpy as np
import pytest
from scipy import linalg, stats
from tolerance import approx

import codegen
from derivations import (
    Bernoulli,
    Constant,
    Empirical,
    Erlang,
    Exponential,
    Model,
    ModelError,
    NegativeBinomial,
    Poisson,
    ShiftedGeometric,
    Table,
    Uniform,
    derive,
    truncated_chain,
)
from generated import mg1


def test_a_root_that_cannot_be_told_from_one_has_no_bound():
    model = Model()
    arrivals = model.renewal_arrivals(model.distribution("gap", laplace="A"))
    mu = model.rate("mu")

    @model.rates
    def rule(n):
        yield arrivals, n + 1
        if n > 0:
            yield mu, max(n - 2, 0)

    gap = Empirical([0.727] * 4 + [11.6])
    found = codegen.build(model).solve(gap=gap, mu=[0.2, 0.191]).content_at_arrivals.pmf(89)
    assert found[1] == approx(truncated_chain(model, gap=gap, mu=0.191).content_at_arrivals.pmf(89))


def test_a_short_series_is_not_taken_for_a_cut_one():
    model = Model()
    arrivals, mu = model.arrivals(), model.probability("mu", zero=False)

    @model.slot(capacity=model.integer("K"))
    def rule(draw, u):
        return max(u + draw(arrivals) - draw(Bernoulli(mu)), 0)

    law, sizes = Table([0.8, 0.1, 0.04, 0.03, 0.02, 0.01]), [1, 2, 3, 4]
    found = codegen.build(model).solve(arrivals=law, mu=0.5, K=sizes)
    chains = [truncated_chain(model, arrivals=law, mu=0.5, K=size) for size in sizes]
    assert found.loss == approx([each.loss for each in chains], rel=1e-9)
    assert found.p_empty == approx([each.p_empty for each in chains], rel=1e-9)


def test_a_busy_period_of_uniform_services_has_a_transform_near_zero():
    busy = mg1.solve(lam=0.1, service=Uniform(2, 8), digits=20).busy_period
    assert float(1 - busy.laplace(2.0**-100)) == approx(0, abs=1e-19)
    assert float(busy.laplace(1e-9)) == approx(1 - 1e-8, abs=1e-15)


def test_a_long_condition_is_not_broken_within_its_quotes():
    model = Model()
    arrivals, h, g = model.poisson_arrivals(model.rate("lam")), model.rate("h"), model.rate("g")

    @model.departures
    def rule(draw, u):
        u = u or draw(arrivals.first_batch())
        more, finished = draw(arrivals.racing(h, g, serving=1))
        return u + more - 1 if finished else 0

    model.fifo_time("waiting", "queue", in_order=True)
    point = {"lam": 0.7, "h": 1, "g": 0.2}
    found = codegen.build(model).solve(**point).waiting.mean()
    assert found == approx(truncated_chain(model, **point).waiting.mean())


def test_a_real_moving_root_is_found_where_a_step_leaves_the_axis():
    model = Model()
    lam, mu, g = map(model.rate, ["lam", "mu", "g"])

    @model.rates
    def rule(n, is_on):
        yield lam, (n + 1, is_on)
        yield g * (1 if is_on else 3), (n, 1 - is_on)
        if n > 0 and is_on:
            yield mu, (n - 1, is_on)

    model.busy_period("busy")
    point = {"lam": 0.272, "mu": 0.517, "g": 0.822}
    busy, chain = codegen.build(model).solve(**point).busy, truncated_chain(model, **point).busy
    places = np.array([0.01, 1.0])
    assert busy.laplace(places) == approx([chain.laplace(s) for s in places], rel=1e-8)
    assert busy.sf(290) == approx(4.9678e-4, rel=1e-4)


def test_a_compound_needs_a_law_on_the_integers():
    model = Model()

    @model.rates
    def rule(n):
        yield 1, n + 1
        if n > 0:
            yield 2, n - 1

    with pytest.raises(ModelError, match="needs a law to draw from"):
        model.compound("work", "content", 3)
    model.compound("work", "content", Uniform(0, 1))
    with pytest.raises(ModelError, match="work: .* is not a distribution on the integers"):
        derive(model)["work"].mean.expand()


def test_a_percentile_does_not_rest_on_a_rough_tail():
    model = Model()
    arrivals = model.arrivals()
    mu, g = (model.probability(name, zero=False, one=False) for name in ("mu", "g"))

    @model.slot(start=(0, "off"))
    def rule(draw, u, i):
        if u >= 2 and i == "on":
            u -= draw(Bernoulli(mu))
        if draw(Bernoulli(g / (3 if i == "on" else 1))):
            i = "off" if i == "on" else "on"
        return u + draw(arrivals), i

    model.fifo_time("delay", "content", in_order=True, all_join=True)
    delay = codegen.build(model).solve(arrivals=NegativeBinomial(3, 0.137), mu=0.365, g=0.469).delay
    assert delay.sf(76) > 1e-4 > delay.sf(77) and delay.ppf(0.9999) == 77


def test_an_overflow_is_not_taken_for_no_wait():
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"))
    service, repair = Erlang(2, 1.81), model.distribution("repair", laplace="R")

    @model.departures(capacity=model.integer("K"))
    def rule(draw, u):
        if u == 0:
            u = draw(arrivals.first_batch())
        return u - 1 + draw(arrivals.during(service, serving=1, interruptions=1, pause=repair))

    model.fifo_time("waiting", "queue", in_order=True)
    found = codegen.build(model).solve(lam=0.282, repair=Erlang(12, 1.61), K=6)
    assert found.waiting.sf(0) == approx(1 - found.p_empty / (1 - found.loss))
    assert found.waiting.sf(found.waiting.ppf(0.99)) == approx(0.01)


def test_a_wait_beside_a_capacity_needs_only_the_first_terms_of_a_long_batch():
    model = Model()
    batch = model.distribution("batch", pgf="C", minimum=1)
    arrivals = model.poisson_arrivals(0.5, batch)
    service = model.distribution("service", laplace="B")

    @model.departures(capacity=model.integer("K"))
    def rule(draw, u):
        if u == 0:
            u = draw(arrivals.first_batch())
        return u - 1 + draw(arrivals.during(service, serving=1))

    model.fifo_time("waiting", "queue", in_order=True)
    point = {"batch": ShiftedGeometric(9), "service": Uniform(0.1, 0.3), "K": 5}
    waiting, chain = codegen.build(model).solve(**point).waiting, truncated_chain(model, **point)
    places = np.array([0, 0.1, 4.0])
    assert waiting.laplace(places) == approx([chain.waiting.laplace(s) for s in places], rel=1e-9)


def test_a_busy_period_of_pairs_serves_no_odd_number():
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"), 2)
    service = Exponential(1 / model.rate("mu"))

    @model.departures
    def rule(draw, u):
        if u == 0:
            u = draw(arrivals.first_batch())
        return u - 1 + draw(arrivals.during(service, serving=1))

    model.busy_period("busy", served="served")
    lam, mu, pairs = 0.45, 1.0, 400
    served = codegen.build(model).solve(lam=lam, mu=mu).served
    # The pairs form a branching process, whose total is k with the chance P(k - 1 children)/k.
    total = stats.nbinom.pmf(pairs - 1, 2 * pairs, mu / (lam + mu)) / pairs
    assert served.pmf([2 * pairs - 1, 2 * pairs]) == approx([0, total], rel=1e-8)


@pytest.mark.parametrize("mean", [0.25, 0.123456789])
def test_a_pole_is_not_lost_where_two_exponentials_merge(mean):
    model = Model()
    arrivals, mu = model.arrivals(Poisson(mean)), model.probability("mu")

    @model.slot(start=(0, 0))
    def rule(draw, u, on):
        if u >= 2 and on:
            u -= draw(Bernoulli(mu))
        return u + draw(arrivals), 1 - on if draw(Bernoulli(0.25 if on else 0.75)) else on

    model.fifo_time("delay", "content", in_order=True, all_join=True)
    found, chain = codegen.build(model).solve(mu=0.9).delay, truncated_chain(model, mu=0.9).delay
    assert [found.mean(), found.pgf(0.5)] == approx([chain.mean(), chain.pgf(0.5)], rel=1e-9)


def test_a_moving_root_passes_the_idle_root_of_a_race():
    model = Model()
    arrivals, service = model.poisson_arrivals(0.25), model.distribution("service", laplace="B")
    g = model.rate("g")

    @model.departures
    def rule(draw, u):
        if u == 0:
            u = draw(arrivals.first_batch())
        more, finished = draw(arrivals.racing(service, g, serving=1))
        return u + more - 1 if finished else u + more

    model.busy_period("busy", served="served")
    found = codegen.build(model).solve(service=Exponential(0.01), g=0.2)
    # Starting an exponential service again changes nothing, so this is M/M/1.
    rho = 0.0025
    assert found.served.pmf([0, 1, 2]) == approx([0, 1 / (1 + rho), rho / (1 + rho) ** 3])
    assert found.served.tail().pole == approx((1 + rho) ** 2 / (4 * rho))
    assert found.busy.tail().pole == approx(-100 * (1 - rho**0.5) ** 2)


def test_a_condition_that_says_nothing_is_not_taken_for_one_with_large_terms():
    model = Model()
    mu, setup, disaster = model.rate("mu"), model.rate("setup"), model.rate("disaster")

    @model.rates(start=(0, "off"))
    def rule(n, server):
        yield 0.1234567, (n + 1, server)
        if n > 0:
            yield disaster, (0, server)
        if server == "off" and n > 0:
            yield setup, (n, "on")
        if server == "on" and n > 0:
            yield min(n, 2) * mu, (n - 1, "on" if n > 1 else "off")

    point = {"mu": 2.24, "setup": 0.965, "disaster": 1.31}
    found, chain = codegen.build(model).solve(**point), truncated_chain(model, **point)
    assert found.p_empty == approx(chain.p_empty, rel=1e-10)


def test_the_chain_leaves_a_start_that_renewal_arrivals_never_find_again():
    model = Model()
    arrivals, mu = model.renewal_arrivals(Constant(2)), model.probability("mu")

    @model.slot
    def rule(draw, u):
        return u - (draw(Bernoulli(mu)) if u >= 2 else 0) + draw(arrivals)

    assert truncated_chain(model, mu=1).content.pmf([0, 1, 2]) == approx([0, 0.5, 0.5])


def test_two_moving_roots_at_a_light_load():
    model = Model()
    mu = model.rate("mu")

    @model.rates(start=(0, 0))
    def rule(n, i):
        yield [0.25, 1][i], (n + 1, i)
        yield 0.332, (n, 1 - i)
        if n > 0:
            yield mu, (n - 1, i)

    model.busy_period("busy", served="served")
    served = codegen.build(model).solve(mu=625).served
    chances = served.pmf(np.arange(9))
    assert chances[0] == 0
    assert chances @ 0.5 ** np.arange(9) == approx(truncated_chain(model, mu=625).served.pgf(0.5))


def test_a_level_that_keeps_its_parity_is_refused():
    model = Model()
    arrivals, mu = model.arrivals(), model.probability("mu")

    @model.slot
    def rule(draw, u):
        return u - (2 * draw(Bernoulli(mu)) if u >= 2 else 0) + draw(arrivals)

    module, mixed = codegen.build(model), Table([0.8, 0.01, 0.19])
    chain = truncated_chain(model, arrivals=mixed, mu=0.6)
    assert module.solve(arrivals=mixed, mu=0.6).p_empty == approx(chain.p_empty)
    with pytest.raises(ValueError, match="stays odd or even"):
        module.solve(arrivals=Table([0.9, 0, 0.1]), mu=0.6)


@pytest.mark.slow
def test_a_busy_period_whose_roots_nearly_cross():
    def moves(n, phase, lam):
        yield lam, (n + (1 if phase else 3), phase)
        if n > 0:
            yield (1 if phase else 2), (n - 1, phase)
        if n > 0 or not phase:
            yield (0.001 if phase else 2), (n, 1 - phase)

    model = Model()
    lam = model.rate("lam")

    @model.rates(start=(0, 0))
    def rule(n, phase):
        yield from moves(n, phase, lam)

    model.busy_period("busy")
    top, times = 80, [5, 20, 60]
    rates = np.zeros((2 * top + 2,) * 2)
    for n, phase in np.ndindex(top + 1, 2):
        for rate, (level, following) in moves(n, phase, 0.125):
            rates[2 * n + phase, 2 * min(level, top) + following] += rate
    rates -= np.diag(rates.sum(axis=1))
    entries = linalg.null_space(rates.T)[:2, 0] @ rates[:2, 2:]
    tails = [entries @ linalg.expm(rates[2:, 2:] * t).sum(axis=1) / entries.sum() for t in times]
    assert codegen.build(model).solve(lam=0.125).busy.sf(times) == approx(tails, rel=1e-7)
