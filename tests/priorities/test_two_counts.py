"""Priority classes, against the chain in two counts, a simulation and the textbook."""

import numpy as np
import pytest
from strangers import derived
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
    check,
    derive,
    simulate,
    truncated_chain,
)
from generated import mg1_priority, priority

COUNTS = "high", "low"
MODELS = {}


def at(**point):
    def register(build):
        def built():
            model = Model()
            build(model)
            for name in COUNTS:
                model.fifo_time(f"delay_{name}", name)
            return model

        MODELS[build.__name__] = built, point
        return build

    return register


@at(a=0.25, b=0.25, mu=1.5, nu=1)
def preemptive_resume(model):
    a, b, mu, nu = map(model.rate, ["a", "b", "mu", "nu"])

    @model.rates(counts=COUNTS)
    def rates(u, v):
        yield a, (u + 1, v)
        yield b, (u, v + 1)
        if u > 0:
            yield mu, (u - 1, v)
        elif v > 0:
            yield nu, (u, v - 1)


@at(a=0.25, b=0.25, mu=1.5, nu=1)
def no_preemption_in_rates(model):
    a, b, mu, nu = map(model.rate, ["a", "b", "mu", "nu"])

    def chosen(u, v):
        return u, v, "high" if u > 0 else "low" if v > 0 else "idle"

    @model.rates(counts=COUNTS, start=(0, 0, "idle"))
    def rates(u, v, serving):
        yield a, (u + 1, v, "high" if serving == "idle" else serving)
        yield b, (u, v + 1, "low" if serving == "idle" else serving)
        if serving == "high":
            yield mu, chosen(u - 1, v)
        if serving == "low":
            yield nu, chosen(u, v - 1)


@at(arrivals=Binomial(3, 0.1), p=0.4, mu=0.75)
def a_split_stream_and_geometric_services(model):
    arrivals = model.two_classes(model.arrivals(), split=model.probability("p"))
    mu = model.probability("mu", zero=False)

    @model.slot(counts=COUNTS)
    def slot(draw, u, v):
        first, second = draw(arrivals)
        done = draw(Bernoulli(mu))
        return (u - done + first, v + second) if u else (first, max(v - done, 0) + second)


@at(p=0.15, q=0.1)
def pairs_that_are_served_in_their_own_slot(model):
    p, q = model.probability("p"), model.probability("q")
    arrivals = model.two_classes(lambda x, y: (1 - p + p * x * y) * (1 - q + q * y**2))

    @model.slot(counts=COUNTS)
    def slot(draw, u, v):
        first, second = draw(arrivals)
        u, v = u + first, v + second
        return (u - 1, v) if u > 0 else (u, max(v - 1, 0))


@at(one=Poisson(0.1), two=Bernoulli(0.08), service=Table([0, 0.5, 0.5]))
def general_services_in_slots(model):
    streams = [model.arrivals(x, pgf=y, mean=f"{x}_mean") for x, y in (("one", "A"), ("two", "E"))]
    arrivals, service = (
        model.two_classes(*streams),
        model.distribution("service", pgf="B", minimum=1),
    )

    @model.departures(counts=COUNTS)
    def step(draw, u, v):
        if u + v == 0:
            u, v = draw(arrivals.first_batch())
        first, second = draw(arrivals.during(service if u else 3))
        return (u - 1 + first, v + second) if u else (first, v - 1 + second)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_agrees_with_chain_and_simulation(name):
    build, point = MODELS[name]
    model, n = build(), np.arange(12)
    solved, chain = codegen.build(model).solve(**point), truncated_chain(model, **point)
    run = simulate(model, point, steps=2500, replications=12, confidence=0.9999)
    assert [solved.p_empty, solved.covariance] == approx(
        [chain.p_empty, chain.covariance], rel=1e-6
    )
    for key in "content", *COUNTS:
        assert getattr(solved, key).pmf(n) == approx(getattr(chain, key).pmf(n), abs=1e-10)
    for key in "low", "delay_high", "delay_low":
        ours, seen = getattr(solved, key), getattr(run, key)
        assert seen.mean().low <= ours.mean() <= seen.mean().high, key
        assert seen.sf(2).low <= ours.sf(2) <= seen.sf(2).high, key


def test_preemptive_resume_has_its_textbook_means():
    lines = """r := a/mu; q := b/nu
    delay_high.mean = 1/(mu - a)
    delay_low.mean = (1/nu)/(1 - r) + (r/mu + q/nu)/((1 - r) (1 - r - q))"""
    assert [each.verdict for each in check(MODELS["preemptive_resume"][0](), [lines])] == [
        "proved"
    ] * 2


def test_tail_tells_a_pole_from_a_branch_point():
    content = priority.solve(high=Poisson([0.1, 0.6]), low=Poisson([0.7, 0.05])).content_low
    tail = content.tail()
    assert tail.order.tolist() == [1, -0.5]
    # With Poisson arrivals the branch point is where a e^(1 - a) e^(b (y - 1)) = 1.
    assert tail.pole[1] == approx(1 + (0.6 - 1 - np.log(0.6)) / 0.05, rel=1e-12)
    assert content.pmf(70) == approx(tail.pmf(70), rel=0.25)
    assert content.pmf(70)[0] == approx(tail.pmf(70)[0], rel=1e-6)


def test_far_tails_match_high_precision():
    point = {"high": Geometric(0.4), "low": Poisson(0.1)}
    for name in "content_low", "delay_low":
        ours, exact = (getattr(priority.solve(**point, digits=x), name).sf(30) for x in (None, 15))
        assert ours == approx(float(exact), rel=1e-8)


def test_a_class_that_never_comes():
    result = mg1_priority.solve(
        lam1=[0, 0.3], lam2=[0.5, 0], service1=Erlang(2, 1), service2=Exponential(1)
    )
    assert result.waiting2.sf(2)[0] == approx(0.5 * np.exp(-1), rel=1e-8)
    assert result.content2.pmf(0) == approx([0.5, 1])


def test_a_wrong_wait_is_refuted():
    formula = "waiting2.mean = (lam1 B_2 + lam2 C_2)/(2 (1 - rho))"
    assert check(derived("mg1_priority"), formula).verdict == "refuted"


def tandem(u, v):
    return [(1, (u + 1, v)), *[(2, (u - 1, v + 1))] * (u > 0), *[(3, (u, v - 1))] * (v > 0)]


def shorter_queue(u, v):
    return [
        (1, (u + 1, v) if u <= v else (u, v + 1)),
        (1, (max(u - 1, 0), v)),
        (1, (u, max(v - 1, 0))),
    ]


@pytest.mark.parametrize(
    ("rule", "counts", "reason"),
    [
        (tandem, COUNTS, "second count matters while the first is large.*strict priorities"),
        (shorter_queue, COUNTS, "compares two unbounded numbers.*strict priorities"),
        (tandem, None, "counts="),
        (tandem, "high", "counts names the rule's first two arguments"),
    ],
)
def test_other_rules_with_two_counts_are_refused(rule, counts, reason):
    with pytest.raises(ModelError, match=reason):
        (model := Model()).rates(rule, counts=counts)
        derive(model)


def test_a_tail_where_pole_and_branch_point_meet():
    def content(shift):
        return priority.solve(high=Poisson(0.5), low=Poisson(np.log(2) - 0.5 + shift)).content_low

    assert content(0).tail().order == 0.5
    assert content(0).tail().pmf(90) == approx(content(0).pmf(90), rel=1e-3)
    # Below the meeting, the coefficient grows as the inverse square of the distance.
    near, far = (content(-x).tail().coefficient * x**2 for x in (1e-3, 2e-3))
    assert near == approx(far, rel=0.01)
    with pytest.raises(ValueError, match="could not be measured"):
        content(-1e-6).tail()
    assert content(-1e-6).pmf(90) == approx(content(0).pmf(90), rel=1e-3)
