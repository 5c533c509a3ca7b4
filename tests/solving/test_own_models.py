"""Models unlike the shipped ones: the derivation and the generated module beside the chain."""

import numpy as np
import pytest
from sympy import Eq, Rational
from tolerance import approx

import codegen
from derivations import (
    Bernoulli,
    Binomial,
    Erlang,
    Geometric,
    Model,
    Poisson,
    ShiftedGeometric,
    Table,
    derive,
    truncated_chain,
)

CASES = {}


def case(**values):
    def register(function):
        CASES[function.__name__] = function, values
        return function

    return register


@case(arrivals=Poisson(0.3), v=0.4)
def vacations(model):
    arrivals, v = model.arrivals(), model.probability("v", zero=False)

    @model.slot(start=(0, "away"))
    def slot(draw, u, server):
        u = u - (server == "busy") + draw(arrivals)
        free = server == "busy" or draw(Bernoulli(v))
        return u, "busy" if free and u > 0 else "away"


@case(arrivals=Poisson(1.5), delta=0.1)
def disasters(model):
    arrivals, delta = model.arrivals(), model.probability("delta", zero=False)

    @model.slot
    def slot(draw, u):
        return (0 if draw(Bernoulli(delta)) else max(u - 1, 0)) + draw(arrivals)


@case(arrivals=Geometric(0.7), m=2)
def early_arrivals_geometric_batches(model):
    arrivals, m = model.arrivals(), model.rate("m")

    @model.slot
    def slot(draw, u):
        return max(u + draw(arrivals) - draw(Geometric(m)), 0)

    @model.quantity
    def crowded(draw, u):
        return int(u - draw(Geometric(m)) >= 2)


@case(arrivals=Poisson(1.1), mu=0.5)
def three_geometric_servers(model):
    arrivals, mu = model.arrivals(), model.probability("mu", zero=False)

    @model.slot
    def slot(draw, u):
        return u - draw(Binomial(min(u, 3), mu)) + draw(arrivals)


@case(a=0.2, b=0.3, rate=1.2)
def on_off_source(model):
    a, b = model.probability("a"), model.probability("b")
    burst = model.arrivals(Poisson(model.rate("rate")))

    @model.slot
    def slot(draw, u, on):
        u = max(u - 1, 0) + (draw(burst) if on else 0)
        return u, 1 - draw(Bernoulli(b)) if on else draw(Bernoulli(a))


@case(arrivals=Poisson(0.9), mu=0.8)
def buffer_of_five(model):
    arrivals, mu = model.arrivals(), model.probability("mu", zero=False)

    @model.slot
    def slot(draw, u):
        return min(max(u - draw(Bernoulli(mu)), 0) + draw(arrivals), 5)


@case(p=0.3)
def long_decimal(model):
    arrivals = model.arrivals(Bernoulli(model.probability("p")))

    @model.slot
    def slot(draw, u):
        return u - (draw(Bernoulli(0.7312345671)) if u > 0 else 0) + draw(arrivals)


@case(lam=1, mu=1.5)
def wait_for_three(model):
    lam, mu = model.rate("lam"), model.rate("mu")

    @model.rates
    def rates(n, on):
        yield lam, (n + 1, on or n + 1 >= 3)
        if on:
            yield mu, (n - 1, n > 1)


@case(lam=0.3, mu=2, fail=0.2, repair=0.7, batch=ShiftedGeometric(2))
def breakdowns_and_batches(model):
    lam, mu, fail, repair = (model.rate(name) for name in ("lam", "mu", "fail", "repair"))
    batch = model.distribution("batch", pgf="X", minimum=1)

    @model.rates(start=(0, "up"))
    def rates(draw, n, server):
        yield lam, (n + draw(batch), server)
        yield (fail, (n, "down")) if server == "up" else (repair, (n, "up"))
        if n > 0 and server == "up":
            yield mu, (n - 1, server)


@case(lam=1, mu=4)
def erlang_service(model):
    lam, mu = model.rate("lam"), model.rate("mu")

    @model.rates
    def rates(n, stage):
        yield lam, (n + 1, stage)
        if n > 0:
            yield mu, (n, stage + 1) if stage < 2 else (n - 1, 0)


@case(lam=2, mu=1.5, size=6)
def pairs_into_a_buffer(model):
    lam, mu = model.rate("lam"), model.rate("mu")

    @model.rates(capacity=model.integer("size"))
    def rates(n):
        yield lam, n + 2
        if n > 0:
            yield min(n, 2) * mu, n - 1

    @model.quantity
    def queue(n):
        return max(n - 2, 0)


@case(lam=0.5, service=Erlang(2, 1), setup=Erlang(3, 0.5))
def continuous_time_with_setup(model):
    arrivals = model.poisson_arrivals(model.rate("lam"))
    service = model.distribution("service", laplace="B")
    setup = model.distribution("setup", laplace="R")

    @model.departures
    def departure(draw, u):
        if u == 0:
            u = draw(arrivals.first_batch()) + draw(arrivals.during(setup))
        return u - 1 + draw(arrivals.during(service))


@case(arrivals=Poisson(0.3), q=0.1, mu=0.8)
def three_symmetric_states(model):
    arrivals, mu = model.arrivals(), model.probability("mu", zero=False)
    q = model.number("q", high=0.5)

    @model.slot
    def slot(draw, u, state):
        u = max(u - draw(Bernoulli(mu)), 0) + draw(arrivals)
        return u, (state + draw(Table([1 - 2 * q, q, q]))) % 3


@pytest.mark.filterwarnings("ignore:delay is a mean over all arrivals")
@pytest.mark.parametrize("name", CASES)
def test_agrees_with_the_truncated_chain(name):
    state, values = CASES[name]
    model = Model(name=name)
    state(model)
    model.little("delay", "content")
    chain, derivation = truncated_chain(model, **values), derive(model)
    point, result = derivation.at(**values), codegen.build(model).solve(**values)
    assert result.p_empty == approx(chain.p_empty, rel=1e-9)
    assert result.delay.mean() == approx(chain.delay.mean(), rel=1e-9)
    for key, quantity in derivation.results.items():
        if getattr(quantity, "pgf", None) is not None:
            ours, theirs = getattr(result, key), getattr(chain, key)
            assert float(point.value(quantity.moment(3))) == approx(theirs.moment(3))
            assert ours.var() == approx(theirs.var(), rel=1e-9)
            assert ours.pmf(np.arange(9)) == approx(theirs.pmf(np.arange(9)), abs=1e-11)


def test_typed_equations_give_what_the_rule_gives():
    model = Model()
    arrivals = model.arrivals()

    @model.equations(load=arrivals.law.mean / 2)
    def equations(z, U):
        p0, p1 = U(0), U(z).diff(z).subs(z, 0)
        return Eq(U(z), arrivals.pgf(z) * (p0 + p1 + (U(z) - p0 - p1 * z) / z**2))

    typed, ruled = derive(model), derive("multi_server")
    assert typed.root_count == 1
    found, expected = (
        d.at(arrivals=Poisson(1.2)).value(d["content"].variance) for d in (typed, ruled)
    )
    assert found == approx(expected, rel=1e-14)
    assert codegen.build(model).solve(arrivals=Poisson(1.2)).content.var() == approx(expected)


@pytest.mark.parametrize("states", [3, 4])
def test_any_number_of_server_states(states):
    name = f"modulated_service:states={states}"
    numbers = range(1, states + 1)
    values = {"lam": 2, **{f"mu_{i}": i + 1 for i in numbers}}
    values |= {f"p_{i}{j}": Rational(i + 2 * j, 50) for i in numbers for j in numbers if i != j}
    derivation, chain = derive(name), truncated_chain(name, **values)
    assert derivation.root_count == states - 1
    mean = derivation.at(**values).value(derivation["content"].mean)
    assert float(mean) == approx(chain.content.mean(), rel=1e-10)
