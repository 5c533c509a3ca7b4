import json
import math
from pathlib import Path

import pytest
from tolerance import approx

import derivations
from derivations import (
    Bernoulli,
    Binomial,
    Constant,
    Distribution,
    Erlang,
    Exponential,
    InputError,
    Model,
    ModelError,
    Poisson,
    Table,
    Uniform,
    truncated_chain,
)

REFERENCE = json.loads((Path(__file__).parents[1] / "reference-values.json").read_text())
CASES = [case for case in REFERENCE["cases"] if not case["model"].startswith("volume")]
LAWS = {name: getattr(derivations, name) for name in derivations.__all__ if name[0].isupper()}


def slot_model(rule, start=None):
    model = Model()
    arrivals = model.arrivals()
    model.slot(rule(arrivals), start=start)
    return model


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["model"])
def test_matches_the_reference_values(case):
    values = {name: eval(str(value), LAWS) for name, value in case["parameters"].items()}
    chain = truncated_chain(case["model"], **values)
    for name, expected in case["expected"].items():
        if not name.startswith("delay"):  # A typed result, which the chain leaves out.
            assert eval(f"chain.{name}") == approx(expected, rel=1e-8, abs=1e-15), name
    assert chain.neglected < 1e-12


@pytest.mark.parametrize("load", [1e-9, 0.5, 0.999])
def test_mm1_from_light_to_heavy_load(load):
    chain = truncated_chain("mmc:c=1", lam=load, mu=1)
    assert chain.content.mean() == approx(load / (1 - load), rel=1e-9)
    assert chain.waiting.mean() == approx(load / (1 - load), rel=1e-9)
    assert chain.content.sf([-1, 3]) == approx([1, load**4], rel=1e-9)
    assert chain.content.cdf(0) == chain.content.pmf(0) == chain.p_empty


@pytest.mark.parametrize(
    ("service", "second_moment"),
    [(Constant(1), 1), (Exponential(1), 2), (Erlang(2, 1), 1.5), (Uniform(0, 2), 4 / 3)],
)
def test_time_average_in_continuous_time_is_pollaczek_khinchine(service, second_moment):
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"))
    time = model.distribution("service", laplace="B")

    @model.departures
    def departure(draw, u):
        return (u or draw(arrivals.first_batch())) - 1 + draw(arrivals.during(time))

    model.little("delay", "content")
    chain = truncated_chain(model, lam=0.7, service=service)
    assert chain.p_empty == approx(0.3, rel=1e-10)
    assert chain.delay.mean() == approx(1 + 0.7 * second_moment / 0.6, rel=1e-10)
    assert chain.content.var() == approx(chain.content_at_departures.var(), rel=1e-9)


def test_both_statements_of_one_queue_agree():
    arrivals = Table([0.8, 0.1, 0.1])
    slots = truncated_chain("single_server", arrivals=arrivals, mu=0.5)
    service = derivations.ShiftedGeometric(2)
    departures = truncated_chain("general_service", arrivals=arrivals, service=service)
    assert departures.content.pmf(range(9)) == approx(slots.content.pmf(range(9)))
    assert departures.delay.mean() == approx(slots.delay.mean())


def test_level_may_be_used_as_any_int():
    model = Model()
    lam, mu = model.rate("lam"), model.rate("mu")

    @model.rates
    def infinite_servers(n):
        yield lam, n + 1
        yield mu * n, n - 1

    @model.quantity
    def thinned(draw, n):
        return draw(Binomial(n, 0.5))

    @model.quantity
    def odd(n):
        return [0, 1][n % 2]

    chain = truncated_chain(model, lam=6, mu=2)
    assert chain.thinned.pmf(0) == approx(math.exp(-1.5))
    assert chain.odd.mean() == approx((1 - math.exp(-6)) / 2)


def test_batches_are_lost_in_part_at_the_capacity():
    model = Model()

    @model.rates(capacity=model.integer("room"))
    def rates(draw, n):
        yield 1, n + draw(Table([0, 0, 0, 1]))
        if n:
            yield 1, n - 1

    model.little("delay", "content")
    chain = truncated_chain(model, room=1)
    assert (chain.loss, chain.delay.mean()) == approx((5 / 6, 1))


def test_truncation_keeps_the_parity_of_the_level():
    model = slot_model(lambda arrivals: lambda draw, u: max(u - 2, 0) + draw(arrivals))
    chain = truncated_chain(model, 101, arrivals=Table([0.7, 0, 0, 0, 0.3]))
    assert chain.content.pmf(1) == 0
    assert chain.p_empty == approx(0.4)


def test_a_users_own_law_and_compound_quantities():
    class Pairs(Distribution):
        def pgf(self, z):
            return 0.9 + 0.1 * z**2

    own = truncated_chain("global_fcfs", arrivals=Pairs(), alpha=0.5, mu=0.5)
    table = truncated_chain("global_fcfs", arrivals=Table([0.9, 0, 0.1]), alpha=0.5, mu=0.5)
    assert own.content.var() == approx(table.content.var())
    assert own.work.var() == approx(2 * own.content.mean() + 4 * own.content.var())
    assert own.work.pmf(1) == approx(own.content.pmf(1) / 2)
    with pytest.raises(InputError, match="only the transform and moments"):
        own.delay.pmf(1)


def test_too_few_levels_warn():
    with pytest.warns(UserWarning, match="too few"):
        truncated_chain("mmc", levels=10, lam=1.9, mu=1)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"arrivals": Poisson(0.6), "mu": 0.5}, "unstable"),
        ({"arrivals": Poisson(0.5), "mu": 0.5}, "unstable"),
        ({"arrivals": Constant(2), "mu": 1}, "unstable"),
        ({"arrivals": Poisson(0.1)}, "mu"),
        ({"arrivals": Poisson(0.1), "mu": 2}, "mu must"),
        ({"arrivals": Poisson(0.1), "mu": math.nan}, "mu must"),
        ({"arrivals": Poisson(0.1), "mu": 1, "nu": 1}, "nu"),
        ({"arrivals": 0.1, "mu": 1}, "arrivals"),
        ({"arrivals": Table([0.5, 0.4]), "mu": 1}, "Table"),
        ({"arrivals": Exponential(0.1), "mu": 1}, "Exponential"),
    ],
)
def test_bad_points_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        truncated_chain("single_server", **values)


def endless(arrivals):
    def rule(draw, u):
        while u >= 0:
            u += 1

    return rule


@pytest.mark.parametrize(
    ("rule", "start", "message"),
    [
        (lambda arrivals: lambda draw, u: u - 1 + draw(arrivals), None, "became -1"),
        (lambda arrivals: lambda draw, u: u + 0.5, None, "whole number"),
        (lambda arrivals: lambda draw, u: draw(Bernoulli(2)), None, "Bernoulli"),
        (lambda arrivals: lambda draw, u: draw(3), None, "needs a distribution"),
        (lambda arrivals: lambda draw, u, v: (0, v + 1), (0, 0), "phases"),
        (lambda arrivals: lambda draw, u, v: 0, (0, 0), "2 parts"),
        (endless, None, "endless loop"),
    ],
)
def test_bad_rules_are_located(rule, start, message):
    with pytest.raises(ModelError, match=rf"test_chain.py, line \d+: .*{message}"):
        truncated_chain(slot_model(rule, start), arrivals=Poisson(0.5))
