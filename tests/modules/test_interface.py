"""What a generated module takes, gives and refuses."""

import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from strangers import path
from tolerance import approx

import codegen
import derivations
from generated import (
    geometric_servers,
    modulated_service,
    modulated_service_finite,
    order_dependent,
)
from generated import global_fcfs as queue

POINT = {"arrivals": queue.Poisson(0.3), "alpha": 0.4, "mu": 0.25}
RATES = {"lam": 10, "mu_s": 8, "mu_f": 50, "p_sf": 0.6, "p_fs": 0.3}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mu": np.nan}, "mu must be"),
        ({"mu": 0}, r"mu must be a number in \(0, 1\]"),
        ({"alpha": [0.2, 1.5]}, "alpha must be .* not 1.5"),
        ({"alpha": "0.4"}, "alpha must be a number"),
        ({"alpha": None}, "alpha must be a number"),
        ({"alpha": 0.4j}, "alpha must be a number"),
        ({"arrivals": 0.3}, "arrivals must be a distribution"),
        ({"arrivals": queue.Poisson(-1)}, "arrivals: the mean of Poisson"),
        ({"arrivals": queue.Poisson(np.inf)}, "arrivals: the mean of Poisson"),
        ({"arrivals": queue.Table([0.5, 0.4])}, "arrivals: the probabilities of Table sum to 0.9"),
        ({"arrivals": queue.Table([])}, "arrivals: the probabilities of Table"),
        ({"arrivals": queue.Binomial(2.5, 0.1)}, "arrivals: the n of Binomial must be a whole"),
        ({"arrivals": queue.Exponential(1)}, "arrivals must be a distribution on 0, 1"),
        ({"alpha": [0.1, 0.2], "mu": [0.3, 0.4, 0.5]}, "mu has shape"),
        ({"digits": 0}, "digits must be"),
        ({"mu": 0.1}, r"unstable: it needs load = .* < 1, but the load is 2\.1"),
    ],
)
def test_bad_input_names_the_parameter(change, message):
    with pytest.raises(ValueError, match=message):
        queue.solve(**POINT | change)


def test_a_zero_service_time_and_a_fractional_capacity_are_refused():
    for law in (
        order_dependent.Constant(0),
        order_dependent.Poisson(3),
        order_dependent.Table([0.5, 0.5]),
    ):
        with pytest.raises(ValueError, match="changeover"):
            order_dependent.solve(arrivals=queue.Poisson(0.1), changeover=law, alpha=0.5, beta=0.5)
    with pytest.raises(ValueError, match="capacity must be a whole number"):
        modulated_service_finite.solve(**RATES, capacity=[7, 7.5])


def test_unstable_points_in_an_array_are_marked():
    result = queue.solve(**POINT | {"mu": np.array([0.1, 0.25])})
    assert list(result.stable) == [False, True]
    assert result.load[0] > 1
    for values in (
        result.p_empty,
        result.content.mean(),
        result.content.pmf(1),
        result.content.tail().pole,
    ):
        assert list(np.isnan(values)) == [True, False]


def test_a_load_of_exactly_one_is_unstable():
    result = modulated_service.solve(lam=[12, 12 - 1e-9], mu_s=8, mu_f=24, p_sf=0.3, p_fs=0.3)
    assert list(result.stable) == [False, True]


def test_constant_results_keep_the_broadcast_shape():
    result = queue.solve(arrivals=queue.Poisson([[0.1], [0.2]]), alpha=[0.1, 0.2, 0.3], mu=0.5)
    for values in (
        result.service_capacity,
        result.servers.mean(),
        result.content.moment(0),
        result.stable,
    ):
        assert values.shape == (2, 3)
    assert result.content.pmf(np.arange(4).reshape(4, 1, 1)).shape == (4, 2, 3)
    assert queue.solve(**POINT | {"mu": np.empty(0)}).content.mean().shape == (0,)


def test_pandas_columns_are_input():
    frame = pd.DataFrame({"lam": [0.3, 0.2], "mu": [0.25, 0.5]}, index=[7, 3])
    means = queue.solve(arrivals=queue.Poisson(frame.lam), alpha=0.4, mu=frame.mu).content.mean()
    assert means[0] == approx(5.78936154)


def test_changing_an_input_later_never_changes_a_result_silently():
    small, large = np.full(3, 0.25), np.full(300_000, 0.25)
    first, second = (queue.solve(**POINT | {"mu": each}) for each in (small, large))
    small[:], large[:] = 0.5, 0.5
    assert first.content.mean() == approx(5.78936154)
    with pytest.raises(ValueError, match="mu was changed in place"):
        second.content.mean()


def test_results_and_distributions_pickle():
    result = queue.solve(**pickle.loads(pickle.dumps(POINT)))
    before = result.content.pmf(3), result.content.moment(3)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.content.pmf(3), copy.content.moment(3)) == approx(before)


def test_a_modules_laws_serve_the_rest_of_the_toolkit():
    expected, derivation = queue.solve(**POINT).p_empty, derivations.derive("global_fcfs")
    assert derivations.truncated_chain("global_fcfs", **POINT).p_empty == approx(expected)
    assert derivation.at(**POINT).value(derivation["p_empty"]) == approx(expected)


def test_only_the_mean_of_a_little_result_is_known():
    with pytest.raises(ValueError, match="only the mean of delay is known"):
        codegen.build(path("geo")).solve(p=0.2, q=0.5).delay.var()


def test_a_steady_state_that_depends_on_the_start_is_refused():
    point = {"alpha1": 1, "alpha2": 1, "beta1": 0.4, "beta2": 0.6}
    with pytest.raises(ValueError, match="no unique value"):
        geometric_servers.solve(arrivals=geometric_servers.Poisson(0.1), **point)


class Pascal(queue.Distribution):
    def __init__(self, shape, mean):
        self.parameters = (shape, mean)

    def pgf(self, z):
        shape, mean = self.parameters
        return (1 + mean / shape * (1 - z)) ** -shape


class PlainPoisson:
    def pgf(self, z):
        return np.exp(0.3 * (z - 1))


def test_a_distribution_of_ones_own():
    for own, named in (Pascal(1, 0.3), queue.Geometric(0.3)), (PlainPoisson(), queue.Poisson(0.3)):
        ours, theirs = (queue.solve(**POINT | {"arrivals": law}).content for law in (own, named))
        assert ours.var() == approx(theirs.var(), rel=1e-10)
        assert ours.sf([3, 300]) == approx(theirs.sf([3, 300]), rel=1e-8)
    means = queue.solve(**POINT | {"arrivals": Pascal([1, 2.5], 0.3)}).content.mean()
    assert means[0] > means[1] > 5.78936154


def test_a_law_that_cannot_be_differentiated_says_how_to_write_it():
    class Opaque(queue.Distribution):
        def pgf(self, z):
            return math.exp(0.3 * (z - 1))

    with pytest.raises(ValueError, match="arrivals: .*numpy.exp"):
        queue.solve(**POINT | {"arrivals": Opaque()})


def test_a_module_stands_alone(tmp_path):
    (tmp_path / "alone.py").write_text(Path(queue.__file__).read_text())
    script = (
        "import sys, alone\n"
        "result = alone.solve(arrivals=alone.Poisson(0.3), alpha=0.4, mu=0.25)\n"
        "result.content.mean()\n"
        "assert 'mpmath' not in sys.modules\n"
        "result.content.pmf(3)\n"
        "print(sorted({'sympy', 'scipy', 'derivations', 'codegen'} & set(sys.modules)))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.stdout == "[]\n", run.stderr
