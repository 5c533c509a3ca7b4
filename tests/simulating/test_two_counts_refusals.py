"""The simulator refuses a faulty rule with two counts as it does one with a single count."""

import pytest

from derivations import Bernoulli, Model, ModelError, simulate

SHORT = {"steps": 200, "replications": 2}


def two_counts(then):
    model = Model()
    arrivals = model.arrivals(Bernoulli(0.25))

    @model.slot(counts=("high", "low"))
    def slot(draw, u, v):
        return then(draw, max(u - 1, 0) + draw(arrivals), max(v - (u == 0), 0) + draw(arrivals))

    return model


def spins(draw, u, v):
    while u == v == 1:
        pass
    return u, v


def draws_for_ever(draw, u, v):
    while True:
        draw(Bernoulli(0.5))


@pytest.mark.parametrize(
    ("then", "reason"),
    [
        (spins, "endless loop"),
        pytest.param(draws_for_ever, "endless loop", marks=pytest.mark.slow),
        (lambda draw, u, v: u, "a state of 2 parts"),
        (lambda draw, u, v: (u, v, 0), "a state of 2 parts"),
    ],
)
def test_a_faulty_rule(then, reason):
    with pytest.raises(ModelError, match=f"line .*{reason}"):
        simulate(two_counts(then), **SHORT)


@pytest.mark.parametrize(
    ("kind", "count", "reason"),
    [
        ("fifo_time", "content", "overtake"),
        ("fifo_time", "queue", "'queue' is not counted"),
        ("little", "queue", "'queue' is not counted"),
    ],
)
def test_a_time_in_no_single_count(kind, count, reason):
    model = two_counts(lambda draw, u, v: (u, v))
    getattr(model, kind)("d", count)
    with pytest.raises(ModelError, match=f"d: .*{reason}.* high or low"):
        simulate(model, **SHORT)
