"""Seeded points over each model's whole range, edges included."""

import numpy as np
import pytest
from generated_points import MODELS, module, moments, points
from tolerance import approx

import derivations
from derivations.simulating.counts import Count

LOADS = [1e-9, 1e-6, 1e-3, 0.1, 0.5, 0.9, 0.99, 0.999]
BESIDE = (0, 0, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3)


def numbers(result, kinds):
    return {name: float(np.ravel(value)[0]) for name, value in moments(result, kinds).items()}


def as_array(point):
    name, value = next(iter(point.items()))
    if hasattr(value, "pgf"):
        return point | {name: value._with([each] for each in value.parameters)}
    return point | {name: [value]}


def for_the_chain(point):
    def law(value):
        kind = getattr(derivations, type(value).__name__)
        return kind(value.parameters) if kind is derivations.Table else kind(*value.parameters)

    return {name: law(each) if hasattr(each, "pgf") else each for name, each in point.items()}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_floats_agree_with_high_precision(name, monkeypatch):
    queue = module(name)
    for point in points(name, 8, LOADS, beside=BESIDE):
        precise = numbers(queue.solve(**point, digits=20), queue.RESULTS)
        found = numbers(queue.solve(**point), queue.RESULTS)
        assert found == approx(precise, rel=1e-10), point
        # Arrays take another route, shown here as on a platform with no extended floats.
        with monkeypatch.context() as patch:
            patch.setattr("qnumerics.points.tiers.FLOAT_TYPES", [np.float64])
            patch.setattr("qnumerics.quantities.coefficients.FLOAT_TYPES", [np.float64])
            found = numbers(queue.solve(**as_array(point)), queue.RESULTS)
        assert found == approx(precise, rel=1e-10), point


@pytest.mark.parametrize("name", MODELS)
def test_module_agrees_with_the_truncated_chain(name):
    queue, n = module(name), np.arange(10)
    for point in points(name, 4, [0.01, 0.3, 0.7]):
        result, chain = (
            queue.solve(**point),
            derivations.truncated_chain(name, **for_the_chain(point)),
        )
        # The chain has no value for a quantity that is conditional on an impossible phase.
        expected = {k: v for k, v in numbers(chain, queue.RESULTS).items() if not np.isnan(v)}
        found = numbers(result, {k: v for k, v in queue.RESULTS.items() if k in expected})
        assert found == approx(expected, rel=1e-8, abs=1e-11), point
        for each in (key for key in expected if isinstance(getattr(chain, key, 0), Count)):
            for method in ("pmf", "cdf", "sf"):
                ours, theirs = (getattr(getattr(r, each), method)(n) for r in (result, chain))
                assert ours == approx(theirs, rel=1e-8, abs=1e-11), (point, each, method)


@pytest.mark.parametrize("name", MODELS)
def test_arrays_agree_with_scalars(name):
    queue = module(name)
    point = next(points(name, 1, [0.5]))
    key = "lam" if "lam" in point else "arrivals"
    rates = np.array([0, 1e-7, 0.01, 0.05])

    def mean(rate):
        return queue.solve(
            **{**point, key: rate if key == "lam" else queue.Poisson(rate)}
        ).content.mean()

    assert mean(rates) == approx([mean(float(each)) for each in rates], rel=1e-10)
