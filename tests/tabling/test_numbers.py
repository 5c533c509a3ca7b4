"""The accuracy of modules that solve a chain: at real sizes, at the edges, and far out."""

import pickle
import runpy
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from strangers import path
from tabling.sized_models import MODELS, birth_death
from tolerance import approx

import codegen
from derivations import Bernoulli, Constant, Erlang, Exponential, Geometric, Model, Poisson, load
from generated import erlang_a, mg1, mg1_finite, mmc, mmck, single_server


def close(value, rel=1e-10):
    return approx(value, rel=rel)


def erlang_c(a, c):
    with mpmath.workdps(40):
        a = mpmath.mpf(a)
        blocked = a**c * mpmath.exp(-a) / mpmath.gammainc(c + 1, a)
        return float(blocked * c / (c - a * (1 - blocked)))


def test_a_hundred_thousand_servers():
    lams, servers = [99_000, 99_999.5, 9.5, 900], [100_000, 100_000, 10, 1000]
    result = erlang_a.solve(lam=lams, mu=1, gamma=0, c=servers)
    waits = np.array(list(map(erlang_c, lams, servers)))
    assert result.content.sf(np.array(servers) - 1) == close(waits)
    assert result.queue.mean() == close(waits * lams / np.subtract(servers, lams))
    assert result.content.tail().pole == close(np.divide(servers, lams))


def test_patience_equal_to_service_is_poisson():
    content = erlang_a.solve(lam=5000, mu=1, gamma=1, c=4000).content
    assert [content.mean(), content.var(), content.moment(3)] == close([5000, 5000, 125075005000])
    assert content.sf(5800) == close(float(mpmath.gammainc(5801, 0, 5000, regularized=True)), 1e-8)
    assert content.cdf(4300) == close(float(mpmath.gammainc(4301, 5000, regularized=True)), 1e-8)
    assert content.ppf([0.5, 0.99]).tolist() == [5000, 5165] and content.tail().pole == np.inf


def test_abandonment_makes_any_load_stable():
    result = erlang_a.solve(lam=3, mu=1, gamma=[0, 1e-3], c=2)
    assert result.stable.tolist() == [False, True] and result.load.tolist() == [1.5, 0]
    assert result.abandonment[1] == close(1 / 3)
    with pytest.raises(ValueError, match="unstable"):
        erlang_a.solve(lam=3, mu=1, gamma=0, c=2)


def test_a_valley_between_two_modes_does_not_underflow():
    model, lam, mu, c, K = birth_death("c", "K")
    model.rates(
        lambda n: [(lam / 100 if n < c else lam * 100, n + 1), (mu * int(n > 0), n - 1)], capacity=K
    )
    assert codegen.build(model).solve(lam=1, mu=1, c=400, K=800).p_empty == close(0.495)


def test_edges_have_their_limits():
    assert mmck.solve(lam=0, mu=2, c=3, capacity=5).delay.mean() == close(0.5)
    assert mmck.solve(lam=2, mu=1, c=5, capacity=2).loss == close(0.4)
    assert erlang_a.solve(lam=0, mu=1, gamma=1, c=1).abandonment == 0
    idle = mg1_finite.solve(lam=0, service=Erlang(2, 3), capacity=4)
    assert [idle.p_empty, idle.delay.mean(), idle.delay.var()] == close([1, 3, 4.5], 1e-9)
    assert mg1_finite.solve(lam=1, service=Constant(0), capacity=2).loss == 0


def test_digits():
    result = mmck.solve(lam=Fraction(1, 3), mu=1, c=1, capacity=2, digits=40)
    general = mg1_finite.solve(lam=Fraction(1, 3), service=Exponential(1), capacity=2, digits=40)
    with mpmath.workdps(50):
        for value in result.loss, general.loss, general.content.pmf(2), result.content.sf(1):
            assert abs(value * 13 - 1) < 1e-38


@pytest.mark.parametrize("lam", [0.01, 0.9, 1, 50, 1e7])
def test_general_service_agrees_with_exponential_at_any_load(lam):
    for room in 1, 12, 1000 if 0.5 < lam < 2 else 3:
        ours = mg1_finite.solve(lam=lam, service=Exponential(1), capacity=room)
        known = mmck.solve(lam=lam, mu=1, c=1, capacity=room)
        assert [ours.loss, ours.content.var()] == close([known.loss, known.content.var()])
        assert ours.delay.mean() == close(known.delay.mean())


def test_waits_of_admitted_customers():
    ours = mg1_finite.solve(lam=0.8, service=Exponential(1), capacity=8)
    known, times = mmck.solve(lam=0.8, mu=1, c=1, capacity=8), [0, 0.5, 9, 60]
    assert ours.waiting.sf(times) == close(known.waiting.sf(times), 1e-8)
    assert ours.delay.sf(times) == close(known.delay.sf(times), 1e-8)
    assert known.waiting.sf(known.waiting.ppf(0.9)) == close(0.1, 1e-7)


def test_a_large_room_is_no_room():
    ours = mg1_finite.solve(lam=0.6, service=Constant(1), capacity=200)
    known = mg1.solve(lam=0.6, service=Constant(1))
    assert ours.content.sf([0, 5, 60]) == close(known.content.sf([0, 5, 60]), 1e-8)
    assert ours.waiting.sf(2.5) == close(known.waiting.sf(2.5), 1e-7)
    model = Model()
    arrivals, mu = model.arrivals(), model.probability("mu", zero=False)
    model.slot(
        lambda draw, u: u - (u > 0 and draw(Bernoulli(mu))) + draw(arrivals),
        capacity=model.integer("K"),
    )
    model.fifo_time("delay", "content")
    ours = codegen.build(model).solve(arrivals=Geometric(0.3), mu=0.7, K=1000).delay
    known = single_server.solve(arrivals=Geometric(0.3), mu=0.7).delay
    assert ours.sf([0, 1, 10, 150]) == close(known.sf([0, 1, 10, 150]), 1e-8)
    assert ours.ppf(0.999) == known.ppf(0.999) and ours.pmf(0) == 0


def test_many_servers_keep_erlangs_wait():
    ours = codegen.build("mmc:c=100").solve(lam=[95, 99.9], mu=1)
    waits = np.array([erlang_c(95, 100), erlang_c(99.9, 100)])
    assert ours.content.mean()[0] == close(104.6226802, 1e-9)
    assert ours.waiting.sf(2) == close(waits * np.exp([-10, -0.2]))
    assert ours.waiting.tail().pole == close([-5, -0.1])
    two = codegen.build(MODELS["servers"][0]()).solve(lam=1.5, mu=1, c=2).delay
    assert two.sf([1, 80]) == close(mmc.solve(lam=1.5, mu=1).delay.sf([1, 80]), 1e-8)


def test_blocks_far_out_and_near_instability():
    module, n = codegen.build(load(path("inventory"), s=5, S=21)), np.array([0, 7, 10**6])
    for load_ in 0.99999, 1 - 1e-6:
        content = module.solve(lam=load_, mu=1, nu=0.2).content
        assert content.mean() == close(load_ / (1 - load_))
        assert content.sf(n) == close(load_ ** (n + 1), 1e-8)
        assert content.tail().pole == close(1 / load_)
    assert module.solve(lam=[0.5, 2], mu=1, nu=1).stable.tolist() == [True, False]


@pytest.mark.parametrize(
    ("name", "sizes", "point", "result", "value"),
    [
        ("mm1k", {"c": 5}, {"lam": 5, "mu": 1, "K": 5}, "loss", 0.2848678213),
        (
            "level_rates",
            {"B": 64},
            {"lam": 3.5, "a": 1, "b": 0.25, "K": 640},
            "content",
            35.42444926,
        ),
        ("bulk", {"K": 60}, {"lam": 50, "mu": 1}, "content", 161.7229795),
    ],
)
def test_a_standalone_module_for_what_was_too_large(name, sizes, point, result, value, tmp_path):
    module = runpy.run_path(str(codegen.generate(load(path(name), **sizes), tmp_path)))
    found = getattr(module["solve"](**point), result)
    assert (found if result == "loss" else found.mean()) == close(value, 1e-9)


def test_results_pickle():
    result = mg1_finite.solve(lam=1, service=Poisson(1), capacity=3)
    assert pickle.loads(pickle.dumps(result)).loss == result.loss
    assert result.waiting.var() == pickle.loads(pickle.dumps(result.waiting)).var()


def test_a_pgf_is_right_or_refused():
    content, z = erlang_a.solve(lam=40, mu=1, gamma=1, c=3).content, np.array([-1, 0.1, 2])
    assert content.pgf(z) == close(np.exp(40 * (z - 1)))
    with pytest.raises(ValueError, match="accuracy"):
        content.pgf(10)
    assert mg1_finite.solve(lam=1, service=Constant(1), capacity=1).content.pgf([0, 3]) == close(
        [0.5, 2]
    )


def test_nobody_arriving():
    assert mmck.solve(lam=0, mu=1, c=2, capacity=3).delay.sf(1) == close(np.exp(-1), 1e-8)
    module = codegen.build(MODELS["two_servers_that_sleep"][0]())
    assert module.solve(arrivals=Bernoulli(0), p=0.5, K=5).loss == 0


def test_the_ends_of_a_bounded_delay():
    delay = mg1_finite.solve(lam=1, service=Constant(1), capacity=3).delay
    assert delay.cdf(0.5) == delay.sf(3.5) == 0
    assert delay.sf(delay.ppf(0.99)) == close(0.01, 1e-6)
