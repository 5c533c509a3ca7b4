"""A product form states every order of its sizes that it assumes."""

import math
from functools import cache

import pytest
from tolerance import approx

import codegen
from derivations import Model, check, derive


def servers(capacity, sources=False):
    model = Model()
    lam, mu, c = model.rate("lam"), model.rate("mu"), model.integer("c")
    population = model.integer("N") if sources else None

    @model.rates(capacity=capacity or model.integer("K"))
    def rates(n):
        yield (population - n) * lam if sources else lam, n + 1
        if n > 0:
            yield min(n, c) * mu, n - 1

    @model.quantity
    def queue(n):
        return max(n - c, 0)

    model.fifo_time("waiting", "queue")
    return model


@cache
def derived(name):
    return derive(servers(10) if name == "ten places" else name)


@pytest.mark.parametrize(
    ("model", "given", "formula", "verdict"),
    [
        ("mmck", "capacity=6", "p(n) = p(0) (lam/mu)^n/n!", "refuted"),
        ("mmck", "capacity=6", "waiting.mean = 0", "refuted"),
        ("mmck", "capacity=6", "content.mean = (lam/mu)(1 - loss)", "refuted"),
        ("mmck", "capacity=6", "p(6) = p(5) lam/(c mu)", "proved"),
        ("mmck", "capacity=2", "waiting.mean = 0", "refuted"),
        ("mmck", "capacity=2", "p(2) = p(1) lam/(c mu)", "proved"),
        ("mmck", "capacity=3", "queue.mean = 0", "refuted"),
        ("mmck", "capacity=1", "loss = lam/(lam + mu)", "proved"),
        ("mmck", "", "queue.mean = 0, capacity = 4", "refuted"),
        ("ten places", "", "queue.mean = 0", "refuted"),
        ("ten places", "", r"p(10) = p(9) lam/(c mu), c \le 10", "proved"),
    ],
)
def test_a_size_below_a_numeric_top(model, given, formula, verdict):
    assert check(derived(model), formula, given=given).verdict == verdict


def test_the_order_is_a_condition():
    assert "10 >= c" in check(derived("ten places"), "p(10) = p(9) lam/(c mu)").conditions
    verdict = check(servers(None, sources=True), "loss = 0")
    assert verdict.verdict == "refuted" or "K >= N" in verdict.conditions


@pytest.mark.parametrize("c", [1, 3, 10, 12])
def test_ten_places_in_numbers(c):
    weights = [math.prod(2 / min(k, c) for k in range(1, n + 1)) for n in range(11)]
    stages = [math.exp(-c) * c**k / math.factorial(k) for k in range(10)]
    later = sum(weights[n] * sum(stages[: n - c + 1]) for n in range(c, 10)) / sum(weights[:10])
    result = codegen.build(derived("ten places").model).solve(lam=2, mu=1, c=c)
    assert result.waiting.sf(1) == approx(later, rel=1e-10, abs=0)
    if c <= 10:
        value = derived("ten places").at(lam=2, mu=1, c=c).value(derived("ten places")["loss"])
        assert float(value) == approx(weights[10] / sum(weights), rel=1e-12, abs=0)


def test_a_module_refuses_an_order_in_which_the_wait_has_another_speed():
    model = Model()
    lam, d, c = model.rate("lam"), model.integer("d"), model.integer("c")

    @model.rates
    def rates(n):
        yield lam, n + 1
        yield min(n, c) * (1 if n >= d else 2), n - 1

    @model.quantity
    def queue(n):
        return max(n - c, 0)

    model.fifo_time("waiting", "queue")
    module = codegen.build(model)
    assert module.solve(lam=1, c=2, d=1).waiting.sf(1) == approx(math.exp(-1) / 3)
    with pytest.raises(ValueError, match=">= 0"):
        module.solve(lam=1, c=2, d=6)
