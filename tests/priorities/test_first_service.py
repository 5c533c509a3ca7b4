"""With two counts, a wait ends as the customer's first service starts."""

import pytest
from tolerance import approx

import codegen
from derivations import Bernoulli, Constant, Exponential, Model, ModelError, derive


def close(value):
    return approx(value, rel=1e-9, abs=0)


def two_classes():
    model = Model()
    streams = [model.poisson_arrivals(model.rate(x, zero=True)) for x in "ab"]
    return model, model.two_classes(*streams), model.probability("p", one=False)


def with_waits(model):
    model.fifo_time("first", "high", until_service=True)
    model.fifo_time("second", "low", until_service=True)
    return model


def feedback(of_high, of_low):
    model, arrivals, p = two_classes()

    @model.departures(counts=("high", "low"))
    def step(draw, u, v):
        if u == 0 and v == 0:
            u, v = draw(arrivals.first_batch())
        x, y = draw(arrivals.during(Exponential(1)))
        if u > 0:
            return u - 1 + x + (draw(Bernoulli(p)) if of_high else 0), v + y
        return u + x, v - 1 + y + (draw(Bernoulli(p)) if of_low else 0)

    return codegen.build(with_waits(model))


def test_feedback_of_the_second_class():
    module = feedback(False, True)
    alone = module.solve(a=0, b=0.25, p=0.5).second
    assert [alone.mean(), alone.var()] == close([2, 12])
    # It waits for all the work that it finds, as in M/G/1, and for the first class meanwhile.
    a, b, s = 0.2, 0.25, 0.7
    x = s + a - a * (1 + a + s - ((1 + a + s) ** 2 - 4 * a) ** 0.5) / (2 * a)
    work = (1 - a - 2 * b) * x / (x - a - b + a / (1 + x) + b / (1 + 2 * x))
    assert module.solve(a=a, b=b, p=0.5).second.laplace(s) == close(work)


def test_feedback_of_the_first_class():
    first = feedback(True, False).solve(a=0.2, b=0.25, p=0.5).first
    # Cobham's formula, in which its services add up to one of mean 2.
    assert first.mean() == close((0.2 * 8 + 0.25 * 2) / 2 / (1 - 0.4))


def test_the_first_customer_waits_for_a_setup():
    model, arrivals, _ = two_classes()

    @model.departures(counts=("high", "low"))
    def step(draw, u, v):
        x = y = 0
        if u == 0 and v == 0:
            u, v = draw(arrivals.first_batch())
            x, y = draw(arrivals.during(Constant(2)))
        more, others = draw(arrivals.during(Exponential(1)))
        return u - (u > 0) + x + more, v - (u == 0) + y + others

    # Welch's M/G/1 with a setup S: the wait gains (2 E[S] + lam E[S^2])/(2 (1 + lam E[S])).
    right = 1 + (4 + 0.5 * 4) / (2 * (1 + 0.5 * 2))
    module = codegen.build(with_waits(model))
    assert module.solve(a=0.5, b=0, p=0).first.mean() == close(right)
    assert module.solve(a=0, b=0.5, p=0).second.mean() == close(right)


def test_a_first_service_that_is_sometimes_different_is_refused():
    model, arrivals, p = two_classes()

    @model.departures(counts=("high", "low"))
    def step(draw, u, v):
        mean = 1 if u or v else 2
        if u == 0 and v == 0:
            u, v = draw(arrivals.first_batch())
        x, y = draw(arrivals.during(Exponential(mean)))
        return (u - 1 + x, v + y) if u > 0 else (u + x, v - 1 + y + draw(Bernoulli(p)))

    with pytest.raises(ModelError, match="served again"):
        derive(with_waits(model))["second"]
