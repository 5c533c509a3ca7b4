"""Little's law says which arrivals it divides by."""

import warnings

import pytest
from strangers import path
from tolerance import approx

import codegen
from derivations import (
    Bernoulli,
    Model,
    ModelError,
    Poisson,
    derive,
    load,
    simulate,
    truncated_chain,
)


def everywhere(model, name, **point):
    """A mean by the derivation, the module and the chain, which the simulation must be near."""
    d = derive(model)
    found = [
        float(d.at(**point).value(d[name].mean)),
        getattr(codegen.build(model).solve(**point), name).mean(),
        getattr(truncated_chain(model, **point), name).mean(),
    ]
    simulated = getattr(simulate(model, point, steps=40_000, progress=False), name).mean()
    assert float(simulated) == approx(found[0], rel=0.15)
    return found


def two_classes(own):
    model = Model()
    p, q = model.probability("p"), model.probability("q")
    high, low = model.arrivals(Bernoulli(p)), model.arrivals(Bernoulli(q))

    @model.slot
    def slot(draw, u, h):
        x = draw(high)
        return max(u - 1, 0) + x + draw(low), x

    @model.quantity
    def low_content(u, h):
        return u - h

    whom = {"stream": low, "rate": q, "quantity": "low_content", "both": [high, low]}[own]
    model.little("low_delay", "low_content", arrivals=whom)
    return model


@pytest.mark.parametrize(("own", "delay"), [("stream", 7 / 3), ("rate", 7 / 3), ("both", 1)])
def test_a_class_names_its_own_arrivals(own, delay):
    with warnings.catch_warnings(action="error"):
        found = everywhere(two_classes(own), "low_delay", p=0.4, q=0.3)
    assert found == approx([delay] * 3)


def test_a_quantity_that_grows_by_itself_cannot_count_its_arrivals():
    model = Model()
    arrivals = model.arrivals()
    model.slot(lambda draw, u, odd: (max(u - 1, 0) + draw(arrivals), 1 - odd))

    @model.quantity
    def swollen(u, odd):
        return u + 2 * odd

    model.little("delay", "swollen", arrivals="swollen")
    with pytest.raises(ModelError, match="grow with no arrival"):
        derive(model)["delay"]


def test_several_kinds_of_arrival_warn_and_keep_their_numbers():
    with pytest.warns(UserWarning, match="of every kind.*arrivals=STREAM"):
        d = derive(path("two_classes"))
        assert d.at(p=0.4, q=0.3).value(d["high_delay"].mean) == approx(4 / 7)
    assert "all arrivals" in d["high_delay"].description


def test_a_class_in_a_rates_rule():
    def build(**whom):
        model = Model()
        a, b, mu = model.rate("a"), model.rate("b"), model.rate("mu")

        @model.rates
        def rates(n, urgent):
            yield b, (n + 1, urgent)
            if not urgent:
                yield a, (n + 1, 1)
            if n > 0:
                yield mu, (n - 1, 0)

        @model.quantity
        def urgent(n, urgent):
            return urgent

        model.little("stay", "urgent", **whom)
        return model

    with pytest.warns(UserWarning, match="of every kind"):
        derive(build())["stay"]
    # An urgent customer is served at once.
    assert everywhere(build(arrivals="urgent"), "stay", a=1, b=1, mu=4) == approx([0.25] * 3)


def test_lost_customers_count_as_zero_unless_only_the_admitted_are_asked_for():
    model = load(path("small_buffer"))
    with pytest.warns(UserWarning, match="count as 0.*admitted=True"):
        assert "count as 0" in derive(model)["delay"].description
    model.little("stay", "content", admitted=True)
    with warnings.catch_warnings(action="ignore"):
        assert everywhere(model, "stay", p=0.9, mu=0.1) == approx([29.87505645] * 3)
        assert "admitted customers" in derive(model)["stay"].description


@pytest.mark.parametrize("name", ["general_service", "mmc"])
def test_where_nobody_is_lost_all_are_admitted(name):
    model = load(name)
    model.little("stay", "content", admitted=True)
    model.little("by_all", "content")
    d = derive(model)
    assert d.expand(d["stay"].mean - d["by_all"].mean).simplify() == 0


def test_an_orbit_and_its_server_together_obey_it():
    # Everyone who arrives joins, so the rate is lam.
    model, point = load(path("retrial_orbit")), {"lam": 0.5, "mu": 2, "nu": 1}
    present = truncated_chain(model, **point).system.mean()
    assert everywhere(model, "delay", **point) == approx([present / 0.5] * 3)


def refused_everywhere(model, reason, **point):
    with pytest.raises(ModelError, match=reason):
        derive(model)["stay"]
    with pytest.raises(ModelError, match=reason):
        truncated_chain(model, **point)


@pytest.mark.parametrize(
    "served",
    [
        lambda draw, v: draw(Bernoulli(0.4 if v < 3 else 0.8)),
        lambda draw, v: draw(Bernoulli(0.4)) + (v >= 3 and draw(Bernoulli(0.4))),
        lambda draw, v: 1 + (v >= 3),
    ],
)
def test_one_more_served_is_not_taken_for_one_turned_away(served):
    model = Model()
    arrivals = model.arrivals()

    @model.slot
    def slot(draw, u):
        v = u + draw(arrivals)
        return v - served(draw, v) if u > 0 else v

    model.little("stay", "content", admitted=True)
    refused_everywhere(model, "nothing tells", arrivals=Poisson(0.3))


@pytest.mark.parametrize(
    ("name", "point"),
    [("mmc", {"lam": 1, "mu": 1}), ("single_server", {"arrivals": Poisson(0.3), "mu": 0.5})],
)
def test_a_server_that_changes_hands_does_not_show_who_joins(name, point):
    model = load(name)

    @model.quantity
    def serving(n):
        return min(n, 2 if name == "mmc" else 1)

    model.little("stay", "serving", arrivals="serving")
    refused_everywhere(model, "as another leaves", **point)
