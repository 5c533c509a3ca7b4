"""Arrays that touch an edge: right values, and none of them from mpmath, which is slow."""

import numpy as np
import pytest
from generated_points import module, moments
from tolerance import approx

import codegen
from derivations import (
    Bernoulli,
    Binomial,
    Constant,
    Model,
    Poisson,
    ShiftedGeometric,
    Table,
    truncated_chain,
)

FROM_ZERO = np.array([0, 0.002, 0.1])
UNIT = np.array([0, 0.004, 0.5, 1])
SERVERS = {"arrivals": Poisson(0.1), "alpha1": 0.4, "alpha2": 0.7, "beta1": 0.45, "beta2": 0.6}
SPEEDS = {"lam": 5, "mu_s": 8, "mu_f": 50, "p_sf": 0.6, "p_fs": 0.3}
ORDER = {"changeover": ShiftedGeometric(2), "alpha": 0.4, "beta": 0.7}
LOAD_ONE = {"mu_s": 2, "mu_f": 6, "lam": np.array([0.002, 3])}
LINES = [
    ("global_fcfs", {"arrivals": Poisson(FROM_ZERO), "alpha": 0.01, "mu": 0.5}),
    ("global_fcfs", {"arrivals": Bernoulli(0.3), "alpha": UNIT, "mu": 1}),
    ("order_dependent", ORDER | {"arrivals": Poisson(FROM_ZERO)}),
    ("order_dependent", ORDER | {"arrivals": Bernoulli(0.1), "alpha": UNIT}),
    (
        "order_dependent",
        ORDER | {"arrivals": Bernoulli(0.1), "changeover": ShiftedGeometric([1, 2])},
    ),
    ("geometric_servers", SERVERS | {"arrivals": Poisson(FROM_ZERO)}),
    ("geometric_servers", SERVERS | {"alpha2": UNIT}),
    ("geometric_servers", SERVERS | {"beta1": np.array([0, 0.6, 0.6000000000000001])}),
    ("modulated_service", SPEEDS | {"lam": FROM_ZERO}),
    ("modulated_service_finite", SPEEDS | {"p_sf": 0.5, "p_fs": 0.5, "capacity": 3} | LOAD_ONE),
    ("multi_server", {"arrivals": Poisson(FROM_ZERO)}),
]


@pytest.mark.parametrize(("name", "values"), LINES)
def test_a_line_to_an_edge_is_right_without_mpmath(name, values, monkeypatch):
    queue = module(name)
    # A time's variance may need mpmath there. The properties' tests cover its value.
    kinds = queue.RESULTS | dict.fromkeys(["delay", "waiting"], "mean")
    precise = moments(queue.solve(**values, digits=15), kinds)
    monkeypatch.delattr("qnumerics.points.evaluation.PrecisePoint")
    for label, found in moments(queue.solve(**values), kinds).items():
        assert found == approx(precise[label].astype(float), rel=1e-10), label


def test_a_pgf_is_taken_at_its_ends_without_mpmath(monkeypatch):
    queue = module("global_fcfs")
    result = queue.solve(arrivals=Poisson([[0.1], [0.3]]), alpha=0.4, mu=0.25)
    expected = np.hstack([result.queue.pmf(0), [[1], [1]]])
    monkeypatch.delattr("qnumerics.points.evaluation.PrecisePoint")
    assert result.queue.pgf([0, 1]) == approx(expected, rel=1e-10)


def test_a_lone_customer_is_only_served():
    result = module("global_fcfs").solve(arrivals=Poisson([0]), alpha=0.4, mu=0.25)
    assert (result.delay.mean(), result.waiting.mean()) == ([4], [0])
    result = module("modulated_service").solve(**SPEEDS | {"lam": 0})
    assert result.delay.mean() == approx((0.3 / 8 + 0.6 / 50) / 0.9, rel=1e-14)
    finite = module("modulated_service_finite").solve(**SPEEDS | {"lam": 0}, capacity=1)
    assert (finite.loss, finite.delay.mean()) == (0, approx(result.delay.mean()))


def test_a_large_model_has_its_limit_at_no_arrivals(monkeypatch):
    queue = codegen.build("multi_server:c=6")
    monkeypatch.delattr("qnumerics.points.evaluation.PrecisePoint")
    result = queue.solve(arrivals=Poisson([0, 3]))
    assert [each.mean()[0] for each in (result.content, result.delay, result.waiting)] == [0, 1, 0]
    monkeypatch.undo()
    with pytest.raises(ValueError, match="no unique value"):
        queue.solve(arrivals=Constant(0)).delay.mean()


def test_the_delay_of_nobody_depends_on_the_law():
    class Pairs(Poisson):
        def pgf(self, z):
            return super().pgf(z * z)

    queue = module("single_server")
    assert queue.solve(arrivals=Pairs([0]), mu=0.5).delay.mean() == approx([3])
    result = queue.solve(arrivals=Table([[1, 0.9], 0, [0, 0.1]]), mu=0.5)
    assert result.content.mean()[0] == 0
    with pytest.warns(RuntimeWarning, match="delay mean has no unique value"):
        assert np.isnan(result.delay.mean()).tolist() == [True, False]
    for law in Constant(0), Binomial(0, 0):
        with pytest.raises(ValueError, match="delay mean has no unique value"):
            module("multi_server").solve(arrivals=law).delay.mean()


def test_a_lone_customer_is_no_guide_where_two_get_stuck():
    model = Model(name="stuck")
    lam, mu = model.rate("lam", zero=True), model.rate("mu")

    @model.rates
    def rates(n, third):
        yield lam, (n + 1, n >= 2)
        if n == 1 or third:
            yield mu, (n - 1, n > 1)

    model.little("delay", "content")
    # A share lam / mu of the customers start a pair, which waits 1 / lam for a third.
    assert codegen.build(model).solve(lam=[0], mu=2).delay.mean() == approx([3 / 2])


def test_waiting_for_company_has_an_infinite_limit():
    model = Model(name="company")
    lam, mu = model.rate("lam", zero=True), model.rate("mu")

    @model.rates
    def rates(n, on):
        yield lam, (n + 1, on or n >= 1)
        if on:
            yield mu, (n - 1, n > 1)

    model.little("delay", "content")
    queue = codegen.build(model)
    assert queue.solve(lam=[0, 1], mu=2).delay.mean() == approx([np.inf, 1.5])
    assert queue.solve(lam=0, mu=2).delay.mean() == np.inf


def test_a_corner_with_two_steady_states_is_nan(monkeypatch):
    queue = module("modulated_service")
    monkeypatch.delattr("qnumerics.points.evaluation.PrecisePoint")
    with pytest.warns(RuntimeWarning, match="load has no unique value"):
        load = queue.solve(**SPEEDS | {"p_sf": [0, 0.5], "p_fs": 0}).load
    assert load == approx([np.nan, 0.1], nan_ok=True)


def test_no_service_is_an_infinite_load():
    queue, values = module("geometric_servers"), SERVERS | {"beta1": 0}
    result = queue.solve(**values | {"beta2": [0, 0.6]})
    assert (result.load[0], result.stable.tolist()) == (np.inf, [False, True])
    with pytest.raises(ValueError, match=r"unstable.*the load is inf"):
        queue.solve(**values | {"beta2": 0})


@pytest.mark.parametrize("shape", [(), (1,)])
@pytest.mark.parametrize(("p_sf", "p_fs"), [(1, 1e-16), (1 - 2**-53, 0)])
def test_a_point_within_rounding_of_an_edge_is_not_on_it(p_sf, p_fs, shape):
    queue = module("modulated_service")
    values = {"lam": np.full(shape, 0.25), "mu_s": 1e-7, "mu_f": 6.25, "p_sf": p_sf, "p_fs": p_fs}
    # The states of successive services are independent in both cases, but for 1e-16.
    mean = (1 - p_fs) / 6.25 + p_fs / 1e-7
    square = 2 * ((1 - p_fs) / 6.25**2 + p_fs / 1e-14)
    expected = 0.25**2 * square / (2 * (1 - 0.25 * mean))
    assert queue.solve(**values).queue.mean() == approx(expected, rel=1e-10)


def test_rare_pairs_are_not_taken_for_none():
    values = ORDER | {"arrivals": Poisson([1e-8]), "changeover": Constant(1)}
    assert module("order_dependent").solve(**values).waiting.mean() == approx(
        [1e-8 / (2 - 2e-8)], rel=1e-10, abs=0
    )
    waiting = module("global_fcfs").solve(arrivals=Table([[1], 0, 1e-16]), alpha=1, mu=0.5).waiting
    assert waiting.mean() == approx([1])


def test_a_root_just_outside_the_disk_does_not_trap_the_search():
    name, rng = "modulated_service:states=3", np.random.default_rng(0)
    queue = codegen.build(name)
    values = {"lam": 4.56, "mu_1": 2.4, "mu_2": 7, "mu_3": 12, "p_12": 0.2, "p_13": 0.3}
    values |= {"p_21": 0.25, "p_23": 0.35, "p_31": 0.15, "p_32": 0.4}
    expected = truncated_chain(name, **values).content.mean()
    assert queue.solve(**values).content.mean() == approx(expected, rel=1e-9)
    many = {k: rng.uniform(1, 30, 300) if k[0] == "m" else rng.random(300) / 2 for k in values}
    many["lam"] = rng.uniform(0.7, 0.999, 300) / queue.solve(**many | {"lam": 1}).load
    assert np.all(queue.solve(**many).content.mean() > 0)


def catastrophes(threshold):
    model = Model(name="catastrophes")
    lam, mu, gamma = model.rate("lam"), model.rate("mu", zero=True), model.rate("gamma")

    @model.rates
    def rates(n):
        yield lam, n + 1
        if n > 0:
            yield mu, n - 1
            yield gamma, 0

    @model.quantity
    def over(n):
        return int(n > threshold)

    return codegen.build(model)


def test_a_service_rate_of_zero_is_not_taken_for_no_arrivals():
    found = catastrophes(30).solve(lam=[3, 1], mu=[0, 1], gamma=0.5).over.mean()
    assert found == approx([(6 / 7) ** 31, 0.5**31], rel=1e-10)


@pytest.fixture(scope="module")
def singles_and_pairs():
    model = Model(name="singles_and_pairs")
    lam, nu, mu = (model.rate(name, zero=True) for name in ("lam", "nu", "mu"))

    @model.rates(capacity=model.integer("size"))
    def rates(n):
        yield lam, n + 1
        yield nu, n + 2
        if n > 0:
            yield mu, n - 1

    return codegen.build(model)


def test_a_limit_allows_for_a_large_capacity(singles_and_pairs):
    result = singles_and_pairs.solve(lam=[1], nu=0, mu=1, size=10**8)
    assert result.p_empty == approx([1 / (10**8 + 1)], rel=1e-10)
    assert result.content.pgf(1.0) == approx([1])


def test_a_buffer_that_nobody_enters_or_leaves_has_no_steady_state(singles_and_pairs):
    with pytest.raises(ValueError, match="no unique value"):
        singles_and_pairs.solve(lam=0, nu=0, mu=0, size=2).content.mean()


def test_two_laws_that_vanish_together_have_no_ratio():
    model = Model(name="two_streams")
    first, second = model.arrivals("first"), model.arrivals("second", pgf="F", mean="nu")

    @model.slot
    def slot(draw, u):
        return max(u - 1, 0) + draw(first) + draw(second)

    @model.result
    def share(d):
        return first.law.mean / d.arrival_rate

    result = codegen.build(model).solve(first=Poisson(0), second=Poisson(0))
    with pytest.raises(ValueError, match="share has no unique value"):
        _ = result.share
