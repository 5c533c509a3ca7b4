import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
from scipy import stats
from tolerance import approx

from derivations import (
    Bernoulli,
    Binomial,
    Distribution,
    Erlang,
    Geometric,
    InputError,
    Model,
    ModelError,
    Poisson,
    ShiftedGeometric,
    Table,
    simulate,
    truncated_chain,
)
from qnumerics.sampling.estimates import student_quantile

SHORT = {"steps": 4000, "replications": 16, "confidence": 0.9999}
SPEEDS = {"lam": 10, "mu_s": 8, "mu_f": 50, "p_sf": 0.6, "p_fs": 0.3}


def holds(estimate, exact):
    """The interval covers the value, and is narrow enough to mean something."""
    return estimate.low <= exact <= estimate.high < estimate.low + exact


def in_continuous_time():
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"))

    @model.departures
    def departure(draw, u):
        return (u or draw(arrivals.first_batch())) - 1 + draw(arrivals.during(Erlang(2, 1)))

    model.little("delay", "content")
    return model


def with_random_rates():
    model = Model()

    @model.rates(capacity=6)
    def rates(draw, n):
        yield 0.4, n + draw(Table([0, 0.5, 0.5]))
        if n and draw(Bernoulli(0.25)):
            yield 4, n - 1

    @model.quantity
    def marked(draw, n):
        return n + draw(Poisson(1))

    model.little("delay", "content")
    return model


@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("global_fcfs", {"arrivals": Geometric(0.4), "alpha": 0.7, "mu": 0.6}),
        ("general_service", {"arrivals": Geometric(0.2), "service": ShiftedGeometric(2)}),
        ("modulated_service_finite", {**SPEEDS, "capacity": 4}),
        (in_continuous_time(), {"lam": 0.5}),
        (with_random_rates(), {}),
    ],
)
def test_every_form_agrees_with_its_chain(model, values):
    chain, run = truncated_chain(model, **values), simulate(model, values, **SHORT)
    for name, exact in chain._results.items():
        result = getattr(run, name)
        if isinstance(exact, float):
            assert holds(result, exact), name
        else:
            assert holds(result.mean(), exact.mean()), name
    assert holds(run.content.var(), chain.content.var())
    assert holds(run.content.sf(1), chain.content.sf(1))


@pytest.mark.slow
def test_delays_are_measured_as_in_the_reference():
    values = {"alpha1": 0.6, "alpha2": 0.7, "beta1": 0.5, "beta2": 0.5}
    run = simulate("geometric_servers", arrivals=Binomial(3, 0.25), **values, **SHORT)
    assert holds(run.delay.mean(), 6) and holds(run.delay.pmf(1), 0.164237123)


def test_fifo_delay_of_the_geometric_queue_is_geometric():
    delay = simulate("single_server", arrivals=Bernoulli(0.2), mu=0.6, **SHORT).fifo_delay
    assert holds(delay.mean(), 2) and holds(delay.var(), 2) and holds(delay.std(), 2**0.5)
    assert all(map(holds, delay.pmf([1, 2]), [0.5, 0.25])) and holds(delay.sf(2), 0.25)
    assert delay.pmf(0) == 0 < delay.pmf(0).high


@pytest.mark.slow
def test_intervals_cover_about_as_often_as_they_claim():
    runs = [
        simulate("mmc:c=1", lam=0.4, mu=1, seed=seed, steps=1000, replications=6, confidence=0.9)
        for seed in range(200)
    ]
    for read, exact in [
        (lambda run: run.p_empty, 0.6),
        (lambda run: run.content.mean(), 2 / 3),
        (lambda run: run.delay.mean(), 5 / 3),
    ]:
        covered = sum(read(run).low <= exact <= read(run).high for run in runs)
        assert 168 <= covered <= 192  # 180, give or take three standard deviations.


def test_the_seed_alone_decides_the_result():
    model, settings = in_continuous_time(), {"lam": 0.5, "steps": 25_000, "replications": 4}
    expected = repr(simulate(model, **settings))
    for executor in ThreadPoolExecutor(3), ProcessPoolExecutor(1, get_context("spawn")):
        with executor:
            assert repr(simulate(model, executor=executor, **settings)) == expected
    assert repr(simulate(model, seed=1, **settings)) != expected


def test_the_warm_up_is_discarded():
    model = Model()
    model.slot(lambda u: max(u - 1, 0), start=100)
    assert simulate(model, steps=100, warmup=100).p_empty == 1
    assert simulate(model, steps=200, warmup=0).p_empty == 0.5


def test_a_law_with_only_a_pgf_is_sampled():
    class Pairs(Distribution):
        def pgf(self, z):
            return 0.9 + 0.1 * z**2

    assert holds(simulate("single_server", arrivals=Pairs(), mu=0.5, **SHORT).p_empty, 0.6)


def test_no_arrivals_leave_the_system_empty():
    assert simulate("mmc", lam=0, mu=1, steps=10).p_empty == 1


def test_an_unstable_queue_warns():
    with pytest.warns(UserWarning, match="unstable"):
        simulate("mmc", lam=2.2, mu=1, **SHORT)


def test_results_pickle_with_their_intervals():
    run = simulate("mmc", lam=1, mu=1, steps=100)
    assert repr(pickle.loads(pickle.dumps(run))) == repr(run)


def test_student_quantile():
    assert student_quantile(5, 0.99) == approx(stats.t.ppf(0.995, 5))


@pytest.mark.parametrize(
    "setting",
    [{"steps": 0}, {"replications": 1}, {"seed": -1}, {"warmup": 0.5}, {"confidence": 95}],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        simulate("mmc", lam=1, mu=1, **setting)


def test_a_fault_in_a_worker_names_the_line():
    model = Model()
    model.slot(lambda u: u - 1)
    with pytest.raises(ModelError, match=r"test_simulation.py, line \d+: the level"):
        simulate(model)
