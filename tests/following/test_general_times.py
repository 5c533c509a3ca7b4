"""Vacations, batches, races and renewal arrivals, against the chain and a simulation."""

import numpy as np
import pytest
from following.general_models import MODELS, continuous, renewal
from strangers import derived
from tolerance import approx

import codegen
from derivations import (
    Bernoulli,
    Constant,
    Exponential,
    InputError,
    ModelError,
    check,
    derive,
    simulate,
    truncated_chain,
)
from derivations.results.quantities import Quantity, expansion_of
from generated import gi_m_c, mmc


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_agrees_with_chain_and_simulation(name):
    build, point = MODELS[name]
    d = derive(model := build())
    exact, chain = d.at(**point).value, truncated_chain(model, **point)
    run = simulate(model, point, steps=1500, replications=12, confidence=0.9999)
    for each in (x for x in d.results.values() if isinstance(x, Quantity)):
        numeric, seen, mean = getattr(chain, each.name), getattr(run, each.name), exact(each.mean)
        assert mean == approx(numeric.mean(), rel=1e-9)
        assert seen.mean().low <= mean <= seen.mean().high
        if each.laplace is not None:
            assert exact(each.laplace, s=0.4).real == approx(numeric.laplace(0.4), rel=1e-9)
        elif hasattr(numeric, "pgf"):
            assert exact(each.pgf, z=0.7).real == approx(numeric.pgf(0.7), rel=1e-9)
        elif expansion_of(each).kind == "pgf":
            pgf = numeric.pmf(np.arange(90)) @ 0.7 ** np.arange(90)
            assert exact(each.pgf, z=0.7).real == approx(pgf, rel=1e-9)


def test_a_loop_and_a_step_with_no_departure_are_one_queue():
    d, looped = derive(MODELS["vacations_as_steps"][0]()), derived("mg1_vacations")
    for name in "content", "content_at_departures", "queue":
        assert check(d, d[name].pgf, looped.expand(looped[name].pgf)).verdict == "proved"


def test_a_loop_over_a_list_is_not_endless():
    def step(draw, u):
        if u == 0:
            for time in (1, 1, 1):
                u += draw(arrivals.during(time))
            u = u or draw(arrivals.first_batch())
        return u - 1 + draw(arrivals.during(service))

    model, arrivals, service = continuous()
    model.departures(step)
    point = {"lam": 0.3, "service": Constant(1)}
    mean = codegen.build(model).solve(**point).content.mean()
    assert mean == approx(truncated_chain(model, **point).content.mean(), rel=1e-9)


def test_poisson_gaps_give_mmc():
    d = derived("gi_m_c")
    assert check(d, "pi(3) = p(3)", given="interarrival = Exponential(m)").verdict == "proved"
    # At mu = 1 the root is 1/2, where the formulas are 0/0.
    for mu in 1, 1 + 1e-6, 1 + 1e-5:
        ours = gi_m_c.solve(interarrival=Exponential(1), mu=mu).waiting.sf(3)
        assert ours == approx(mmc.solve(lam=1, mu=mu).waiting.sf(3), rel=1e-8)


def again_and_again(draw, u, arrivals, service):
    u = (u or draw(arrivals.first_batch())) + draw(arrivals.during(service))
    while draw(Bernoulli(0.5)):
        u += draw(arrivals.during(service))
    return u - 1


def turned_away(draw, u, arrivals, service):
    return min((u or draw(arrivals.first_batch())) + draw(arrivals.during(service)), 4) - 1


def unmarked(draw, u, arrivals, service):
    u = u or draw(arrivals.first_batch())
    return u + draw(arrivals.during(service)) - draw(Bernoulli(0.5))


def waits_again(draw, u, arrivals, service):
    u = u or draw(arrivals.first_batch())
    more, finished = draw(arrivals.racing(service, 1, serving=1))
    return u + more - 1 if finished else u + more + draw(arrivals.during(1))


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (again_and_again, "a step of its own"),
        (turned_away, "cannot turn any away"),
        (unmarked, "nobody leaves in this step.*serving=1"),
        (waits_again, "waits again"),
        (lambda draw, u, a, s: max(u - 1, 0) + draw(a.during(s)), "first_batch"),
        (lambda draw, u, a, s: u + 1 + draw(a.during(s)), "Draw every new customer"),
        (lambda draw, u, a, s: draw(a.racing(s, Exponential(1))), "a clock is a rate"),
    ],
)
def test_a_step_is_refused_with_the_reason(rule, reason):
    model, arrivals, service = continuous(("waiting", "queue"))
    model.departures(lambda draw, u: rule(draw, u, arrivals, service))
    with pytest.raises(ModelError, match=reason):
        derive(model)["waiting"]


@pytest.mark.parametrize(
    ("moves", "reason"),
    [
        (lambda a, n: [(a, n + 2), (3, max(n - 1, 0))], "by one"),
        (lambda a, n: [(a, n + 1), (1, n + 1), (3, max(n - 1, 0))], "only with one of them"),
        (lambda a, n: [(2 * a, n + 1), (3, max(n - 1, 0))], "negative"),
        (lambda a, n: [(a, n + 1), (3 if n > 1 else 2, max(n - 1, 0))], "have a memory"),
    ],
)
def test_renewal_arrivals_are_refused_with_the_reason(moves, reason):
    model, arrivals = renewal(laplace="A")
    model.rates(lambda n: moves(arrivals, n))
    model.fifo_time("delay", "content", in_order=True)
    with pytest.raises(ModelError, match=reason):
        derive(model)["delay"].mean  # noqa: B018
    if "memory" in reason:
        with pytest.raises(InputError, match="only a simulation"):
            truncated_chain(model, interarrival=Constant(1)).delay.var()


def test_the_natural_loop_of_vacations():
    d = derived("vacations")
    assert check(d, "content.mean = rho + lam^2 B_2/(2 (1 - rho)) + lam V_2/(2 V_1)")
