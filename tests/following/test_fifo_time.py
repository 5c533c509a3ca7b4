"""Times in order of arrival, for rules unlike the shipped ones, against chain and simulation."""

import math
import warnings

import numpy as np
import pytest
import sympy as sp
from tolerance import approx

import codegen
from derivations import (
    Bernoulli,
    Binomial,
    Erlang,
    Exponential,
    Geometric,
    Model,
    ModelError,
    Poisson,
    Table,
    Uniform,
    check,
    derive,
    load,
    simulate,
    truncated_chain,
    verify,
)
from generated import mg1, mmc, single_server

CASES = {}


def case(**point):
    def register(state):
        CASES[state.__name__] = state, point
        return state

    return register


def built(state):
    model = Model(name=state.__name__)
    state(model)
    return model


@case(a=0.4, b=2, flip=0.3, mu=3)
def markovian_arrivals_and_services(model):
    a, b, flip, mu = map(model.rate, ["a", "b", "flip", "mu"])

    @model.rates
    def rates(n, rush, slow):
        yield b if rush else a, (n + 1, rush, slow)
        yield flip, (n, 1 - rush, slow)
        if n > 0:
            yield mu / (1 + slow) / 3, (n - 1, rush, 1 - slow)
            yield mu / (1 + slow) * 2 / 3, (n - 1, rush, slow)

    model.fifo_time("delay", "content")


@case(lam=1, mu=2)
def n_policy(model):
    lam, mu = model.rate("lam"), model.rate("mu")

    @model.rates
    def rates(n, on):
        yield lam, (n + 1, int(on or n + 1 >= 3))
        if on:
            yield mu, (n - 1, int(n > 1))

    @model.quantity
    def queue(n, on):
        return n - on

    model.fifo_time("delay", "content")
    model.fifo_time("waiting", "queue")


@case(arrivals=Geometric(0.4), mu=0.7)
def n_policy_in_slots(model):
    arrivals, mu = model.arrivals(), model.probability("mu", zero=False)

    @model.slot
    def slot(draw, u, on):
        u += draw(arrivals) - (on and draw(Bernoulli(mu)))
        return u, int(u >= 3 or (on and u > 0))

    model.fifo_time("delay", "content")


@case(lam=0.5, service=Uniform(0.5, 1.5), setup=Erlang(2, 1))
def two_then_a_setup(model):
    arrivals = model.poisson_arrivals(model.rate("lam"))
    service = model.distribution("service", laplace="B")
    setup = model.distribution("setup", laplace="R")

    @model.departures
    def departure(draw, u):
        if u == 0:
            u = draw(arrivals.first_batch()) + draw(arrivals.first_batch())
            u += draw(arrivals.during(setup))
        return u - 1 + draw(arrivals.during(service, serving=1))

    model.fifo_time("delay", "content")
    model.fifo_time("waiting", "queue")


@case(arrivals=Poisson(0.2), service=Table([0, 0.5, 0, 0.5]))
def the_last_one_waits_for_company(model):
    arrivals = model.arrivals()
    service = model.distribution("service", pgf="S", minimum=1)

    @model.departures
    def departure(draw, u):
        while u < 2:
            u += draw(arrivals.first_batch())
        return u - 1 + draw(arrivals.during(service))

    model.fifo_time("delay", "content")
    model.fifo_time("waiting", "queue")


@case(arrivals=Poisson(0.8), m=1.5)
def early_arrivals_and_geometric_servers(model):
    arrivals, m = model.arrivals(), model.rate("m")
    model.slot(lambda draw, u: max(u + draw(arrivals) - draw(Geometric(m)), 0))
    model.fifo_time("delay", "content")


@case(p=0.4, mu=0.5)
def a_small_buffer(model):
    arrivals = model.arrivals(Binomial(2, model.probability("p")))
    mu = model.probability("mu", zero=False)
    model.slot(lambda draw, u: min(u - (u > 0 and draw(Bernoulli(mu))) + draw(arrivals), 4))
    model.fifo_time("delay", "content")


@case(lam=1, mu=1.5, room=5)
def pairs_two_servers_and_a_capacity(model):
    lam, mu = model.rate("lam"), model.rate("mu")

    @model.rates(capacity=model.integer("room"))
    def rates(n):
        yield lam, n + 2
        if n > 0:
            yield min(n, 2) * mu, n - 1

    @model.quantity
    def queue(n):
        return max(n - 2, 0)

    model.fifo_time("delay", "queue", plus=Exponential(1 / mu))


@case(lam=1, mu=0.5, xi=0.3)
def disasters(model):
    lam, mu, xi = map(model.rate, ["lam", "mu", "xi"])

    @model.rates
    def rates(n):
        yield lam, n + 1
        yield mu, max(n - 1, 0)
        yield xi, 0

    model.fifo_time("delay", "content")


@case(lam=1, slow=0.8, fast=2)
def faster_when_crowded(model):
    lam, slow, fast = map(model.rate, ["lam", "slow", "fast"])

    @model.rates
    def rates(n):
        yield lam, n + 1
        if n > 0:
            yield fast if n >= 3 else slow, n - 1

    model.fifo_time("delay", "content", in_order=True)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_agrees_with_chain_and_simulation(name):
    state, point = CASES[name]
    model = built(state)
    with warnings.catch_warnings(action="error"):
        d = derive(model)
        verdicts = verify(d)
    assert {x.claim.partition(" for")[0]: x.verdict for x in verdicts} == {
        "Little's law": "proved",
        "truncated chain": "agrees",
        "tails and percentiles": "agrees",
    }, verdicts
    result, chain = codegen.build(model).solve(**point), truncated_chain(model, **point)
    run = simulate(model, point, steps=4000, replications=20, confidence=0.9999)
    for time in {"delay", "waiting"} & set(d.results):
        exact, seen = getattr(result, time), getattr(run, time)
        assert exact.moment(3) == approx(getattr(chain, time).moment(3), rel=1e-6)
        assert exact.var() == approx(getattr(chain, time).var(), rel=1e-8)
        for x in 0, exact.ppf(0.6), exact.ppf(0.9):
            assert seen.sf(x).low - 1e-9 <= exact.sf(x) <= seen.sf(x).high + 1e-9


def test_the_n_policy_adds_an_erlang_wait():
    # With chance 1/3 each, the wait has 0, 1 or 2 further interarrival times.
    d = derive(built(n_policy))
    assert check(d, "delay.mean = 1/(mu - lambda) + 1/lambda").verdict == "proved"


def test_erlang_c_with_its_atom_and_tail():
    waiting = codegen.build("mmc:c=14").solve(lam=10 / 3, mu=1 / 3).waiting
    assert waiting.cdf(1 / 3) == approx(0.88835, abs=5e-6)
    tail = waiting.tail()
    assert (tail.pole, tail.order) == (approx(-4 / 3, rel=1e-12), 1)
    assert waiting.sf([0, 2]) == approx(tail.sf([0, 2]), rel=1e-9)
    assert waiting.ppf([0.5, 0.99]) == approx([0, math.log(tail.sf(0) * 100) * 3 / 4])


def test_a_tail_may_be_the_services_own():
    delay = mmc.solve(lam=0.5, mu=1).delay
    assert delay.tail().pole == approx(-1)
    assert delay.tail().sf(60) == approx(delay.sf(60), rel=1e-7)


def test_nobody_arriving_gives_a_lone_customers_time():
    assert single_server.solve(arrivals=Poisson(0), mu=0.25).delay.pmf([1, 2]) == approx(
        [1 / 4, 3 / 16]
    )
    delay = mg1.solve(lam=np.array([0, 0.5]), service=Exponential(1)).delay
    assert delay.var() == approx([1, 4]) and delay.sf(1) == approx(np.exp([-1, -0.5]))


@pytest.mark.parametrize(
    ("model", "text", "given", "verdict"),
    [
        ("multi_server", "delay.pmf(0) = 0", "", "proved"),
        ("global_fcfs", "delay.pmf(1) = mu waiting.pmf(0)", "", "proved"),
        ("global_fcfs", "delay.pmf(1) = waiting.pmf(0)", "", "refuted"),
        ("mmc:c=1", "delay.cdf(t) = 1 - e^{-(mu - lambda) t}", "", "proved"),
        ("mmc:c=1", "waiting.cdf(t) = 1 - e^{-(mu - lambda) t}", "", "refuted"),
        ("mg1", "waiting.cdf(0) = 1 - rho", "service=Exponential(1)", "proved"),
        (
            "modulated_service",
            "delay.sf(0.1) = 0.4657",
            "lam=10,mu_s=8,mu_f=50,p_sf=0.6,p_fs=0.3",
            "agrees",
        ),
    ],
)
def test_check_knows_the_distribution(model, text, given, verdict):
    assert check(model, text, given=given).verdict == verdict


@pytest.mark.parametrize("name", ["mmc", "global_fcfs"])
def test_servers_that_overtake_are_refused(name):
    model = load(name)
    model.fifo_time("stay", "content")
    with pytest.raises(ModelError, match="stay: .*may overtake.*plus=LAW"):
        derive(model)["stay"]


def test_a_speed_that_depends_on_those_behind_warns():
    model = built(faster_when_crowded)
    model.fifo_time("stay", "content")
    with pytest.warns(UserWarning, match="depends on those behind"):
        derive(model)["stay"]


def breakdowns(model):
    lam, mu = model.rate("lam"), model.rate("mu")

    @model.rates
    def rates(n, down):
        yield lam, (n + 1, down)
        yield mu, (n, 1 - down)
        if n > 0 and not down:
            yield mu, (n - 1, 0)

    @model.quantity
    def queue(n, down):
        return n if down else max(n - 1, 0)

    @model.quantity
    def serving(n, down):
        return min(n, 1)


@pytest.mark.parametrize(
    ("state", "arguments", "reason"),
    [
        (breakdowns, {"count": "queue"}, "grow by more than the arrivals"),
        (breakdowns, {"count": "serving"}, "all but a few"),
        (breakdowns, {"count": "qeue"}, "Did you mean queue"),
        (breakdowns, {"count": "content", "last_slot": False}, "in slots"),
        (breakdowns, {"count": "content", "plus": Exponential(sp.Symbol("m"))}, "m is not a param"),
        (a_small_buffer, {"count": "content", "plus": Exponential(1)}, "whole number of slots"),
        (early_arrivals_and_geometric_servers, {"count": "content", "last_slot": False}, "stays"),
        (two_then_a_setup, {"count": "content_at_departures"}, '"content" or "queue"'),
    ],
)
def test_refused_with_the_reason(state, arguments, reason):
    model = built(state)
    model.fifo_time("stay", **arguments)
    with pytest.raises(ModelError, match=reason):
        derive(model)["stay"]


def test_several_spans_must_say_which_is_the_service():
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"))

    @model.departures
    def departure(draw, u):
        if u == 0:
            u = draw(arrivals.first_batch()) + draw(arrivals.during(2))
        return u - 1 + draw(arrivals.during(1))

    model.fifo_time("waiting", "queue")
    with pytest.raises(ModelError, match="serving=1"):
        derive(model)["waiting"]
