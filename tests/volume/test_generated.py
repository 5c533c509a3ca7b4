import json
import math
import pickle
from pathlib import Path

import mpmath
import numpy as np
import pytest
from tolerance import approx

import derivations
from generated import volume_fifo, volume_fifo_limited, volume_ps, volume_ps_limited
from generated.volume_ps_limited import Distribution

REFERENCE = json.loads((Path(__file__).parents[1] / "reference-values.json").read_text())
CASES = [case for case in REFERENCE["cases"] if case["model"] == "volume_ps_limited"]
MM1 = {"lam": 0.8, "size": "Exponential(1)", "c": 0, "overhead": "Exponential(1)"}
PROPORTIONAL = {"lam": 0.8, "size": "Uniform(0, 2)", "c": 1, "overhead": "Constant(0)"}


def laws(module, point):
    names = {name: getattr(module, name) for name in module.__all__}
    return {name: eval(x, names) if isinstance(x, str) else x for name, x in point.items()}


def solve(module, point, **changes):
    return module.solve(**laws(module, {**point, **changes}))


class Packets(Distribution):
    """Half are 40 bytes long, and half 1500."""

    def laplace(self, s):
        return (np.exp(-40 * s) + np.exp(-1500 * s)) / 2

    def sample(self, rng, size):
        return rng.choice([40, 1500], size)


@pytest.mark.parametrize("case", CASES)
def test_matches_the_reference_values(case):
    result = solve(volume_ps_limited, case["parameters"])
    digits = 5e-8 if "Uniform" in case["parameters"]["size"] else 6e-10
    for name, expected in case["expected"].items():
        assert getattr(result, name) == approx(expected, abs=digits)


def test_arrays_broadcast_through_load_one_and_far_into_the_tail():
    load, limit = np.array([[0.2], [1], [3]]), np.array([0, 5, 200])
    with np.errstate(invalid="ignore"):
        exact = np.where(
            load == 1, 1 / (1 + limit), (1 - load) / (np.exp((1 - load) * limit) - load)
        )
    for module in volume_ps_limited, volume_fifo_limited:
        result = solve(module, MM1, lam=load, limit=limit)
        assert type(result.loss) is np.ndarray and result.stable.all()
        np.testing.assert_allclose(result.loss, exact, rtol=1e-8)


def test_constant_sizes_that_just_fit():
    result = solve(volume_ps_limited, MM1, lam=1, size="Constant(0.1)", limit=[0.29, 0.3, 50.05])
    assert result.loss == approx([1 / 3, 1 / 4, 1 / 501], rel=1e-8)


@pytest.mark.parametrize("limit", [3000, 3030])
def test_a_users_own_size(limit):
    states = [(i, j) for i in range(80) for j in range(3) if 40 * i + 1500 * j <= limit]
    weights = {40 * i + 1500 * j: math.comb(i + j, i) * 0.4 ** (i + j) for i, j in states[::-1]}
    # Two states have a volume of 3000.
    weights[3000] = 0.4**2 + 0.4**75
    refused = [sum(w for v, w in weights.items() if v + size > limit) for size in (40, 1500)]
    result = solve(volume_ps_limited, MM1, size=Packets(), limit=limit)
    assert result.loss == approx(np.mean(refused) / sum(weights.values()), rel=1e-6)


def test_fifo_is_simulated_where_it_has_no_formula_and_says_so():
    loss = solve(volume_fifo_limited, PROPORTIONAL, limit=3).loss
    assert "simulated" in repr(loss)
    assert loss.low < 0.1832 < loss.high < loss.low + 0.002  # The paper's Table 9.
    both = solve(volume_fifo_limited, MM1, c=[0, 1], limit=5).loss
    both = pickle.loads(pickle.dumps(both))
    assert both.low[0] == both.high[0] == both[0] == approx(0.104259967)
    assert both.low[1] < both[1] < both.high[1] and type(1 - both) is np.ndarray


@pytest.mark.parametrize("module", [volume_fifo, volume_ps])
def test_the_distribution_for_exponential_sizes_and_lengths(module):
    volume, x = solve(module, MM1).volume, np.array([0, 1, 100, 300])
    np.testing.assert_allclose(volume.sf(x), 0.8 * np.exp(-0.2 * x), rtol=1e-8)
    assert volume.cdf([-1, 0, np.inf]) == approx([0, 0.2, 1])
    quantiles = [0, 5 * math.log(1.6), 5 * math.log(8e5), math.inf]
    assert volume.ppf([0.1, 0.5, 1 - 1e-6, 1]) == approx(quantiles, rel=1e-8)
    assert (volume.mean(), volume.var(), volume.moment(3)) == approx((4, 24, 600))
    with pytest.raises(ValueError, match="no pmf"):
        volume.pmf(1)


def test_the_distribution_for_constant_sizes_is_a_staircase():
    volume = solve(volume_fifo, MM1, lam=0.5, size="Constant(2)").volume
    assert volume.sf(1.9) == approx(0.5)
    steps = np.arange(0, 45, 3)
    np.testing.assert_allclose(volume.sf(2 * steps), 0.5 ** (steps + 1), rtol=1e-6)
    assert volume.ppf(0.75) == 2
    heavy = solve(volume_fifo, MM1, lam=0.999, size="Constant(1)").volume
    assert heavy.sf(1000.2) == approx(0.999**1001, rel=1e-6)


def test_the_distribution_for_uniform_sizes_at_a_kink():
    volume = solve(volume_fifo, MM1, size="Uniform(0, 2)").volume
    assert volume.cdf(2) == approx(0.2 * math.exp(0.8), rel=1e-8)


@pytest.mark.parametrize("module", [volume_fifo, volume_ps])
def test_the_distribution_agrees_with_simulation(module):
    name, point = module.__name__.split(".")[1], laws(derivations, PROPORTIONAL)
    seen = derivations.simulate(name, point, steps=50_000, confidence=0.9999).volume
    for x in 1, 2, 9:
        assert seen.sf(x).low < solve(module, PROPORTIONAL).volume.sf(x) < seen.sf(x).high


def test_unstable_points_give_nan():
    assert np.isnan(solve(volume_ps, MM1, lam=[0.5, 2]).volume.sf(1)).tolist() == [False, True]


def test_digits_are_honoured_or_refused():
    loss = solve(volume_ps_limited, MM1, lam=1, limit=20, digits=40).loss
    with mpmath.workdps(50):
        assert abs(21 * loss - 1) < 1e-39
    with pytest.raises(ValueError, match="leave out digits"):
        _ = solve(volume_ps_limited, PROPORTIONAL, limit=3, digits=30).loss
