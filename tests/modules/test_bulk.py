"""Probabilities found for blocks of points, against those found one by one with more digits."""

import numpy as np
import pytest
from tolerance import approx

from derivations import Constant, Erlang, Exponential, Poisson, ShiftedGeometric
from generated import (
    geometric_servers,
    global_fcfs,
    mg1,
    modulated_service,
    modulated_service_finite,
    order_dependent,
    volume_fifo,
)
from qnumerics.quantities.quantity import Quantity

COUNT = 300
a, b, c, d, load = np.random.default_rng(3).uniform(0.05, 0.95, (5, COUNT))
share = (1 - b) / (2 - a - b)
MODULATED = {"lam": load * c, "mu_s": c, "mu_f": c + d, "p_sf": a, "p_fs": b}
CLUSTERED = {"arrivals": Poisson(load * b), "alpha": a, "mu": b}
SERVERS = {"alpha1": a, "alpha2": b, "beta1": c, "beta2": d}
SERVERS["arrivals"] = Poisson(load * (share * c / (1 - c) + (1 - share) * d / (1 - d)))
CHANGES = {"arrivals": Poisson(load / 3), "alpha": a, "beta": b, "changeover": ShiftedGeometric(3)}
SIZES = {"lam": load, "size": Exponential(1), "c": 1, "overhead": Constant(0)}
CAPACITIES = {"lam": 2 * load, "capacity": np.arange(COUNT) % 40 + 1}
CASES = {
    "rational": (modulated_service, MODULATED, "content"),
    "general arrivals": (global_fcfs, CLUSTERED, "content"),
    "a delay over poles": (global_fcfs, CLUSTERED, "delay"),
    "a root in the disk": (geometric_servers, SERVERS, "delay"),
    "two general laws": (order_dependent, CHANGES, "delay"),
    "finite": (modulated_service_finite, MODULATED | CAPACITIES, "content"),
    "a time with an atom": (modulated_service, MODULATED, "waiting"),
    "a general time": (mg1, {"lam": load, "service": Erlang(2, 1)}, "delay"),
    "a volume": (volume_fifo, SIZES, "volume"),
}


def one_point(values, i):
    def pick(value):
        if hasattr(value, "parameters"):
            return value._with(map(pick, value.parameters))
        return value[i].item() if np.ndim(value) else value

    return {name: pick(value) for name, value in values.items()}


@pytest.mark.parametrize("case", CASES)
def test_blocks_need_no_point_alone_and_agree_with_one(case, monkeypatch):
    module, values, name = CASES[case]
    places, chosen = np.array([0, 1, 20, 150])[:, None], [0, 1]
    with monkeypatch.context() as patch:
        patch.setattr(Quantity, "_at_point", lambda *_: -1.0)
        quantity = getattr(module.solve(**values), name)
        tails, quantiles = quantity.sf(places), quantity.ppf(0.99)
    assert (tails[:3] < 0).mean() < 0.02 and (quantiles < 0).mean() < 0.02
    monkeypatch.setattr(type(quantity), "_in_bulk", lambda *_: np.nan)
    for i in chosen:
        alone = getattr(module.solve(**one_point(values, i)), name)
        found = tails[:, i] >= 0
        expected = alone.sf(places[found, 0])
        assert tails[found, i] == approx(expected, rel=1e-8, abs=1e-40)
        assert quantiles[i] == approx(alone.ppf(0.99), rel=1e-8)


@pytest.mark.parametrize("case", ["rational", "general arrivals", "finite"])
def test_probabilities_and_tails_fit_together(case):
    module, values, name = CASES[case]
    quantity = getattr(module.solve(**values), name)
    n = np.arange(6)[:, None]
    assert np.allclose(quantity.pmf(n).sum(axis=0) + quantity.sf(5), 1, rtol=1e-8, atol=0)


def test_tails_of_a_block_are_those_of_its_points():
    tails = global_fcfs.solve(**CLUSTERED).content.tail()
    alone = global_fcfs.solve(**one_point(CLUSTERED, 7)).content.tail()
    assert (tails.pole[7], tails.coefficient[7]) == approx(alone[:2], rel=1e-9)


def test_an_atom_is_right_where_the_first_search_misses_the_pole():
    waiting = modulated_service.solve(**MODULATED).waiting
    assert waiting.sf(0) == approx(1 - modulated_service.solve(**MODULATED).p_empty, rel=1e-8)
