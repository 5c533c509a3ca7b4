"""Composite laws and SciPy's, wherever a law is taken."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from tolerance import approx

import codegen
from derivations import (
    Constant,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Geometric,
    InputError,
    Mixture,
    NegativeBinomial,
    PhaseType,
    Poisson,
    ShiftedGeometric,
    Table,
    derive,
    simulate,
    truncated_chain,
)
from derivations.checking.reading.values import read_value
from generated import general_service, mg1, single_server

LAM = 0.2
# Each with its first three moments.
TIMES = [
    (Gamma(0.5, 2), (2, 12, 120)),
    (Mixture([0.9, 0.1], [Exponential(1), Exponential(10)]), (1.9, 21.8, 605.4)),
    (PhaseType([1, 0], [[-1, 1], [0, -0.5]]), (3, 14, 90)),
    (Empirical([0.5, 1, 1, 3.5]), (1.5, 3.625, 11.25)),
    (Mixture([0.5, 0.5], [stats.lognorm(0.3), Constant(1)]), [
        (math.exp(0.045 * k * k) + 1) / 2 for k in (1, 2, 3)
    ]),
    *(
        (law, [law.moment(k) for k in (1, 2, 3)])
        for law in (
            stats.expon(0.5, 2),
            stats.gamma(2.5, scale=0.8),
            stats.uniform(1, 2),
            stats.invgauss(0.5, scale=2),
            stats.lognorm(0.5, scale=1.5),
            stats.weibull_min(0.8, loc=0.1),
            stats.triang(0.3, 1, 2),
        )
    ),
]  # fmt: skip


def pollaczek_khinchine(moments):
    first, second, third = moments
    mean = LAM * second / (2 * (1 - LAM * first))
    return mean, mean**2 + LAM * third / (3 * (1 - LAM * first))


@pytest.fixture(scope="module")
def derivation():
    return derive("mg1")


@pytest.mark.parametrize(("law", "moments"), TIMES)
@pytest.mark.slow
def test_a_time_serves_everywhere(law, moments, derivation):
    mean, variance = pollaczek_khinchine(moments)
    point = {"lam": LAM, "service": law}
    waiting = mg1.solve(**point).waiting
    assert (waiting.mean(), waiting.var()) == approx((mean, variance), rel=1e-9)
    assert waiting.moment(3) > waiting.moment(2) ** 1.5
    assert float(derivation.at(**point).value(derivation["waiting"].mean)) == approx(mean)
    assert truncated_chain("mg1", **point).queue.mean() == approx(LAM * mean, rel=1e-7)
    simulated = simulate("mg1", steps=4000, seed=1, confidence=0.9999, **point).p_empty
    assert simulated.low < 1 - LAM * moments[0] < simulated.high


@pytest.mark.parametrize(
    ("law", "same"),
    [
        (stats.poisson(0.3), Poisson(0.3)),
        (stats.geom(0.8, loc=-1), Geometric(0.25)),
        (stats.nbinom(1, 0.8), Geometric(0.25)),
        (NegativeBinomial(1, 0.25), Geometric(0.25)),
        (stats.rv_discrete(values=([0, 2], [0.9, 0.1])), Table([0.9, 0, 0.1])),
        (Empirical([0] * 9 + [2]), Table([0.9, 0, 0.1])),
        (Mixture([0.9, 0.1], [Constant(0), Constant(2)]), Table([0.9, 0, 0.1])),
    ],
)
def test_a_count_by_another_name(law, same):
    found, expected = (single_server.solve(arrivals=x, mu=0.6).content for x in (law, same))
    assert found.var() == approx(expected.var(), rel=1e-10)
    assert found.sf([0, 30]) == approx(expected.sf([0, 30]), rel=1e-8)
    chain = truncated_chain("single_server", arrivals=law, mu=0.6)
    assert chain.content.mean() == approx(expected.mean(), rel=1e-8)


def test_phases_in_slots_and_in_time():
    for law in PhaseType([1], [[0.5]]), stats.geom(0.5):
        found, expected = (
            general_service.solve(arrivals=Poisson(0.3), service=x).delay.sf(9)
            for x in (law, ShiftedGeometric(2))
        )
        assert found == approx(expected, rel=1e-8)
    for law in PhaseType([1, 0], [[-2, 2], [0, -2]]), Gamma(2, 1), stats.erlang(2, scale=0.5):
        found, expected = (mg1.solve(lam=[0.1, 0.7], service=x).delay for x in (law, Erlang(2, 1)))
        assert found.sf(30) == approx(expected.sf(30), rel=1e-8)


def test_an_infinite_moment_gives_inf(derivation):
    index = np.array([1.5, 2, 2.5, 3.5])
    result = mg1.solve(lam=LAM, service=stats.pareto(index))
    moments = [3.5 / (3.5 - k) for k in (1, 2, 3)]
    assert result.p_empty == approx(1 - LAM * index / (index - 1))
    assert result.waiting.mean()[:3] == approx([np.inf, np.inf, 0.75])
    assert result.waiting.var() == approx([np.inf] * 3 + [pollaczek_khinchine(moments)[1]])
    assert result.waiting.moment(3).tolist() == [np.inf] * 4
    at = derivation.at(lam=LAM, service=stats.pareto(2.5))
    assert at.value(derivation["waiting"].variance) == math.inf
    assert float(at.value(derivation["waiting"].mean)) == approx(0.75)
    with pytest.raises(ValueError, match="unstable.*inf"):
        mg1.solve(lam=LAM, service=stats.pareto(0.9))


def test_what_moments_do_not_give_is_refused(derivation):
    result = mg1.solve(lam=LAM, service=stats.lognorm(0.5))
    for ask in result.waiting.sf, result.waiting.laplace, result.content.pmf, result.delay.ppf:
        with pytest.raises(ValueError, match="lognorm.* has no transform"):
            ask(1)
    with pytest.raises(ValueError, match="has no transform"):
        result.content.tail()
    with pytest.raises(ValueError, match="not known"):
        result.waiting.moment(8)
    with pytest.raises(InputError, match="has no transform"):
        derivation.at(lam=LAM, service=stats.lognorm(0.5)).value(derivation["content"].pgf, z=0.5)
    with pytest.raises(InputError, match="too many for a chain"):
        truncated_chain("mg1", lam=LAM, service=stats.pareto(2.5))


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.norm(5), "never be negative"),
        (stats.gamma(-1), "not valid"),
        (stats.gamma, "must be a distribution"),
        (Gamma(0, 1), "shape of Gamma"),
        (Mixture([0.5, 0.6], [Exponential(1), Exponential(2)]), "sum to 1.1"),
        (Mixture([0.5, 0.5], [Exponential(1), 2]), "must be a distribution"),
        (PhaseType([1, 0], [[-1, 1], [1, -1]]), "never ends"),
        (PhaseType([1, 0], [[-1, 2], [0, -1]]), "sum to more than 0"),
        (Empirical([1, -1]), "each value of Empirical"),
        (Empirical([1, float("nan")]), "each value of Empirical"),
    ],
)
def test_a_bad_law_is_named(law, message):
    with pytest.raises(ValueError, match=f"service.*{message}"):
        mg1.solve(lam=LAM, service=law)


def test_a_standalone_module_takes_them_and_loads_no_scipy(tmp_path):
    codegen.generate("mg1", out=tmp_path)
    program = """
import sys, mg1
assert "scipy" not in sys.modules
from scipy import stats
from derivations import Exponential, Mixture
for law in Mixture([0.5, 0.5], [Exponential(1), stats.expon()]), stats.weibull_min(1):
    print(round(mg1.solve(lam=0.5, service=law).waiting.mean(), 9))
"""
    run = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.stdout.split() == ["1.0", "1.0"], run.stderr


def test_they_are_read_from_text(tmp_path):
    for text in (
        "Mixture([1/4, 3/4], [Exponential(1), Gamma(1/2, 2)])",
        "PhaseType([1, 0], [[-2, 1], [0, -3]])",
        "Empirical([1, 1, 5/2])",
        "NegativeBinomial(2, 1/3)",
    ):
        assert repr(read_value(text)) == text
    (file := tmp_path / "times.csv").write_text("seconds\n1.5\n2\n\n")
    assert repr(read_value(f"Empirical({file})")) == "Empirical([3/2, 2])"
    assert str(read_value("gamma/sigma", new_names=True)) == "gamma/sigma"
    for text in (
        "Mixture([1, 0], [Poisson(1)])",
        "PhaseType([1], [1])",
        "Gamma([1], 2)",
        "Poisson(Poisson(1))",
    ):
        with pytest.raises(InputError, match="write it as"):
            read_value(text)


def test_the_steps_of_a_sample_are_not_smoothed_over():
    sample = np.random.default_rng(0).lognormal(0, 0.5, 30).round(2)
    result = mg1.solve(lam=0.5, service=Empirical(sample))
    expected = result.waiting.sf(1.234 - sample).mean()
    assert result.delay.sf(1.234) == approx(expected, rel=1e-8)
