"""Customers who find no room do not steer a rule at departures."""

from functools import cache

import numpy as np
import pytest
from scipy import linalg
from tolerance import approx

import codegen
from derivations import Exponential, Model, ModelError, derive, simulate, truncated_chain


def close(value, rel=1e-9):
    return approx(value, rel=rel, abs=0)


def stationary(states, moves):
    """Of a chain in continuous time, whose `moves(*state)` are pairs of a rate and a state."""
    generator = np.zeros((len(states),) * 2)
    for i, state in enumerate(states):
        for rate, following in moves(*state):
            generator[i, states.index(following)] += rate
    shares = linalg.null_space((generator - np.diag(generator.sum(axis=1))).T)[:, 0]
    return dict(zip(states, shares / shares.sum(), strict=True))


@cache
def quick_after_a_setup(threshold, batch):
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"), batch if batch > 1 else None)
    service, quick = model.distribution("service", laplace="B"), Exponential(0.125)

    @model.departures(capacity=model.integer("K"))
    def step(draw, u):
        if u == 0:
            u = draw(arrivals.first_batch()) + draw(arrivals.during(Exponential(1)))
        return u - 1 + draw(arrivals.during(quick if u >= threshold else service, serving=1))

    return model


def by_hand(threshold, batch, capacity):
    """The loss and the mean content, with lam = 1 and a service of mean 1."""

    def moves(n, mode):
        def serving(count):
            return count, "setup" if not count else "quick" if count >= threshold else "slow"

        yield 1, (min(n + batch, capacity), mode)
        if n:
            yield (8 if mode == "quick" else 1), serving(n - (mode != "setup"))

    levels = range(1, capacity + 1)
    shares = stationary([(0, "setup"), *((n, x) for n in levels for x in MODES)], moves)
    loss = sum(p * max(n + batch - capacity, 0) for (n, _), p in shares.items()) / batch
    return loss, sum(p * n for (n, _), p in shares.items())


MODES = "setup", "quick", "slow"
POINT = {"lam": 1, "service": Exponential(1)}


@pytest.mark.parametrize(("threshold", "batch"), [(3, 1), (2, 2), (5, 2)])
def test_a_threshold_above_the_capacity(threshold, batch):
    model, sizes = quick_after_a_setup(threshold, batch), range(1, threshold + 2)
    losses, means = zip(*(by_hand(threshold, batch, k) for k in sizes), strict=True)
    result = codegen.build(model).solve(**POINT, K=list(sizes))
    assert result.loss == close(losses) and result.content.mean() == close(means)
    for k, loss, mean in zip(sizes, losses, means, strict=True):
        chain = truncated_chain(model, **POINT, K=k)
        assert [chain.loss, chain.content.mean()] == close([loss, mean])


def test_the_derivation_and_the_simulator():
    model = quick_after_a_setup(3, 1)
    d = derive(model)
    assert float(d.at(**POINT, K=2).value(d["loss"])) == close(4 / 9)
    given = d.given(K=2)
    assert float(given.at(**POINT).value(given["loss"])) == close(4 / 9)
    found = simulate(model, steps=20_000, replications=4, seed=1, **POINT, K=2)
    assert found.loss == close(4 / 9, 0.02)

    # Those behind a customer matter to it here, so only a simulation gives its time.
    followed = quick_after_a_setup.__wrapped__(3, 1)
    followed.fifo_time("delay", "content")
    found = simulate(followed, steps=20_000, replications=4, seed=1, **POINT, K=2)
    assert found.delay.mean() == close(by_hand(3, 1, 2)[1] / (5 / 9), 0.02)


def test_a_vacation_when_a_service_leaves_nobody():
    """With one place every service leaves nobody, and nobody waits for more than a vacation."""
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"))

    @model.departures(start=(0, "away"), capacity=model.integer("K"))
    def step(draw, u, server):
        if server == "away":
            return u + draw(arrivals.during(Exponential(2), serving=0)), "back"
        u = u or draw(arrivals.first_batch())
        u += draw(arrivals.during(Exponential(1), serving=1)) - 1
        return u, "back" if u else "away"

    model.fifo_time("waiting", "queue")
    result = codegen.build(model).solve(lam=1, K=[1, 2, 3])
    # A vacation of mean 2 sees an arrival with the chance 2/3, who waits for the rest of it.
    assert result.waiting.sf(1)[0] == close(2 / 3 * np.exp(-0.5))
    chains = [truncated_chain(model, lam=1, K=k) for k in (1, 2, 3)]
    assert result.waiting.var() == close([each.waiting.var() for each in chains], 1e-6)
    assert result.loss == close([each.loss for each in chains])


def test_a_rule_that_waits_for_more_than_fit():
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"))

    @model.departures(capacity=model.integer("K"))
    def step(draw, u):
        if u == 0:
            while u < 3:
                u += draw(arrivals.first_batch())
        return u - 1 + draw(arrivals.during(Exponential(1)))

    module = codegen.build(model)
    assert module.solve(lam=1, K=3).loss == close(truncated_chain(model, lam=1, K=3).loss)
    with pytest.raises(ValueError, match="K - 3 >= 0"):
        module.solve(lam=1, K=2)


def test_a_rule_that_counts_a_spans_arrivals_has_only_a_chain():
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"))

    @model.departures(start=(0, 1), capacity=model.integer("K"))
    def step(draw, u, mean):
        u = u or draw(arrivals.first_batch())
        arrived = draw(arrivals.during(Exponential(mean)))
        return u - 1 + arrived, 2 if arrived else 1

    with pytest.raises(ModelError, match="Compare the content"):
        derive(model)
    assert truncated_chain(model, lam=1, K=1).loss == close(0.5)
