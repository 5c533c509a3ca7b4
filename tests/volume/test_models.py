import json
import tracemalloc
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from tolerance import approx

import derivations
from derivations import Constant, Erlang, Exponential, InputError, Uniform, simulate
from qnumerics.sampling import events

REFERENCE = json.loads((Path(__file__).parents[1] / "reference-values.json").read_text())
CASES = [case for case in REFERENCE["cases"] if case["model"].startswith("volume")]
LAWS = {law.__name__: law for law in (Constant, Exponential, Uniform)}
MIXED = {"lam": 0.5, "size": Uniform(0, 2), "c": 0.7, "overhead": Erlang(2, 0.5)}
MEMORYLESS = {"lam": 1.3, "size": Uniform(1, 2), "c": 0, "overhead": Exponential(1), "limit": 5}
SHORT = {"steps": 40_000, "replications": 16, "confidence": 0.9999}

derive = cache(derivations.derive)


@pytest.mark.parametrize("case", CASES)
def test_derivation_matches_the_reference_values(case):
    d = derive(case["model"])
    point = d.at(**{name: eval(str(value), LAWS) for name, value in case["parameters"].items()})
    for name, expected in case["expected"].items():
        digits = 5e-8 if "Uniform" in case["parameters"]["size"] else 5e-10
        assert float(point.value(d[name])) == approx(expected, abs=digits)


@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("volume_fifo", MIXED),
        ("volume_ps", MIXED),
        ("volume_ps_limited", {**MIXED, "lam": 2, "limit": 3}),
        ("volume_ps_limited", {**MIXED, "size": Constant(0.1), "limit": 0.3}),
        ("volume_fifo_limited", MEMORYLESS),
    ],
)
def test_simulation_agrees_with_the_derivation(model, values):
    rows = simulate(model, values, **SHORT).beside(derive(model))
    compared = [row for row in rows if row.derived is not None]
    assert len(compared) == 3
    for row in compared:
        assert row.covered and row.simulated.high - row.simulated.low < 0.2 * row.derived, row


def test_fifo_with_a_limit_has_no_formula_for_other_lengths():
    d = derive("volume_fifo_limited")
    with pytest.raises(InputError, match="simulate"):
        d.at(**MIXED, limit=3).value(d["loss"])


def test_exponential_sizes_give_closed_forms():
    f, limit = sp.symbols("f limit")
    case = {"size": Exponential(1 / f), "c": 0, "overhead": Exponential(1)}
    d = derive("volume_ps_limited").given(**case, lam=1)
    assert sp.cancel(d["loss"] - 1 / (1 + f * limit)) == 0


@pytest.mark.slow
def test_intervals_cover_about_as_often_as_they_claim():
    point = {"lam": 0.5, "size": Constant(1), "c": 0, "overhead": Exponential(1), "limit": 3}
    settings = {"steps": 2000, "replications": 6, "confidence": 0.9}
    losses = [simulate("volume_fifo_limited", point, seed=i, **settings).loss for i in range(200)]
    assert 168 <= sum(loss.low <= 1 / 15 <= loss.high for loss in losses) <= 192


def test_a_memory_that_has_not_yet_filled_warns():
    with pytest.warns(UserWarning, match="longer warm-up"):
        simulate("volume_ps_limited", {**MIXED, "lam": 2}, limit=1e5, steps=1000)


def test_the_distribution_of_the_volume_is_measured_at_its_atoms():
    run = simulate("volume_ps", lam=0.5, size=Constant(0.1), c=0, overhead=Constant(1), **SHORT)
    assert run.volume.sf(0.3).low < 0.5**4 < run.volume.sf(0.3).high < 0.07


@pytest.mark.parametrize("sharing", [False, True])
def test_the_loop_gives_the_same_without_numba(sharing, monkeypatch):
    queue = events.SizedQueue(0.9, Uniform(0, 2), 1, Constant(0), sharing, 20)
    compiled = events.run_sized_queue(queue, 0, 3000, 100)
    monkeypatch.setattr(events, "_compiled_event_loop", lambda: events._event_loop)
    plain = events.run_sized_queue(queue, 0, 3000, 100)
    assert plain.lost_customers == compiled.lost_customers > 0
    np.testing.assert_allclose(plain.powers, compiled.powers)


def test_memory_does_not_grow_with_the_run():
    queue, peaks = events.SizedQueue(0.8, Exponential(1), 1, Constant(0), True), []
    events.run_sized_queue(queue, 0, 10, 0)
    for customers in 10**5, 3 * 10**6:
        tracemalloc.start()
        events.run_sized_queue(queue, 0, customers, 0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    ("change", "message"), [({"lam": 5}, "unstable"), ({"size": Uniform(2, 1)}, "size")]
)
def test_bad_points_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        simulate("volume_fifo", {**MIXED, **change})
