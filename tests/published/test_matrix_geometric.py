"""The matrix-geometric form, against each rule's own balance equations and the derivation."""

import mpmath as mp
import pytest
import sympy as sp
from tolerance import approx

from derivations import InputError, Model, derive, matrix_geometric, truncated_chain

TWO = {"lam": 10, "mu_s": 8, "mu_f": 50, "p_sf": 0.6, "p_fs": 0.3}
THREE = {"lam": 1, "mu_1": 1, "mu_2": 2, "mu_3": 5}
THREE |= {"p_12": 0.7, "p_13": 0.1, "p_21": 0.1, "p_23": 0.8, "p_31": 0.6, "p_32": 0.2}


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(50):
        yield


def bursty():
    """Two servers, with arrivals that are on or off. Level 0 is not like the others."""
    model = Model()
    lam, mu, on, off = (model.rate(name, name) for name in ("lam", "mu", "on", "off"))

    @model.rates(start=(0, "on"))
    def rates(n, source):
        if source == "on":
            yield lam, (n + 1, source)
        yield (off, (n, "off")) if source == "on" else (on, (n, "on"))
        if n > 0:
            yield min(n, 2) * mu, (n - 1, source)

    return model


def erlang():
    """M/E2/1: only the second stage leads down, and level 0 has one phase."""
    model = Model()
    lam, mu = model.rate("lam", "arrival rate"), model.rate("mu", "rate of a stage")

    @model.rates(start=(0, 1))
    def rates(n, stage):
        yield lam, (n + 1, stage)
        if n > 0:
            yield mu, (n, 2) if stage == 1 else (n - 1, 1)

    return model


def in_pairs():
    model = Model()
    lam, mu = model.rate("lam", "arrival rate"), model.rate("mu", "service rate")

    @model.rates
    def rates(n):
        yield lam, n + 2
        if n > 0:
            yield mu, n - 1

    return model


def column(form, point, n):
    return mp.matrix([point.value(form.derivation.p(n, *phase)) for phase in form.phases])


def close(a, b):
    return mp.mnorm(a - b) <= 1e-20 * max(mp.mnorm(b), 1)


def series(form, n):
    return form.R1**n * form.K1 + form.R2**n * form.K2


@pytest.mark.parametrize(
    ("model", "values", "start"),
    [
        ("modulated_service", TWO, 0),
        ("modulated_service", TWO | {"p_sf": 0.9, "p_fs": 0.9}, 0),
        ("modulated_service:states=3", THREE, 0),
        ("mmc:c=3", {"lam": 2, "mu": 1}, 2),
        (bursty(), {"lam": 2, "mu": 1, "on": 1, "off": 3}, 1),
    ],
)
def test_exact_and_numeric_forms_give_the_derived_probabilities(model, values, start):
    exact = matrix_geometric(model)
    point, numeric = exact.derivation.at(**values), exact.at(**values)
    assert exact.start == start
    for name in ("R1", "R2", "K1", "K2", "C", "D"):
        rows = getattr(exact, name).tolist()
        assert close(
            mp.matrix([list(map(point.value, row)) for row in rows]), getattr(numeric, name)
        )
    first = column(exact, point, start)
    assert close(series(numeric, 1) * first, column(exact, point, start + 1))
    chain = truncated_chain(model, **values)
    assert float(sum(series(numeric, 5) * first)) == approx(chain.content.pmf(start + 5))


@pytest.mark.parametrize("lam", [10, sp.Rational(200, 11), 200 / 11, 30])
def test_a_finite_buffer_below_at_and_above_load_one(lam):
    exact, values = matrix_geometric("modulated_service_finite"), TWO | {"lam": lam, "capacity": 7}
    point, numeric = exact.derivation.at(**values), exact.at(**values)
    top = column(exact, point, sp.Symbol("capacity"))
    assert mp.mnorm(series(numeric, 7) * column(exact, point, 0) - top) < 1e-15
    for rate in (numeric.R1, numeric.R2):
        assert close(rate**2 + numeric.C, numeric.D * rate)


def test_load_one_gives_a_jordan_block():
    form = matrix_geometric("modulated_service").at(**TWO | {"lam": sp.Rational(200, 11)})
    nilpotent = form.R1 - mp.eye(2)
    assert mp.mnorm(nilpotent) > 1 and mp.mnorm(nilpotent**2) < 1e-45


def test_three_states_at_load_one_give_real_matrices():
    d = derive("modulated_service:states=3")
    lam = 1 / d.specialise(d.load, **THREE)
    form = matrix_geometric(d).at(**THREE | {"lam": lam})
    assert all(isinstance(x, mp.mpf) for name in ("R1", "R2", "K1") for x in getattr(form, name))
    assert close(series(form, 2), form.D * form.C - form.C)


def test_one_phase_at_load_one():
    form = matrix_geometric("mmc:c=1").at(lam=3, mu=3)
    assert series(form, 5)[0] == 1


def test_singular_downward_rates_leave_one_series():
    exact = matrix_geometric(erlang())
    point, numeric = exact.derivation.at(lam=1, mu=3), exact.at(lam=1, mu=3)
    assert close(mp.matrix(exact.R2.subs({"lam": 1, "mu": 3}).evalf(50).tolist()), numeric.R2)
    assert close(numeric.R2**2 * column(exact, point, 1), column(exact, point, 3))
    with pytest.raises(InputError, match="downward rates is singular"):
        _ = exact.R1


def test_independent_services_leave_one_series():
    exact, values = matrix_geometric("modulated_service"), TWO | {"p_fs": 0.4}
    point, numeric = exact.derivation.at(**values), exact.at(**values)
    assert close(numeric.R2**3 * column(exact, point, 0), column(exact, point, 3))
    with pytest.raises(InputError, match="downward rates is singular"):
        _ = numeric.K1


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        ("single_server", {}, "needs @model.rates"),
        (in_pairs(), {}, "moves by one at a time"),
        ("modulated_service", {"lam": 1}, "give a value for mu_s"),
        ("modulated_service", TWO | {"lam": sp.Symbol("x")}, "only numbers"),
        ("modulated_service", TWO | {"p_sf": 2}, "p_sf must lie"),
        ("modulated_service:states=3", THREE | {"p_13": 0.9}, "at this point"),
    ],
)
def test_bad_input_is_named(model, values, message):
    with pytest.raises(InputError, match=message):
        matrix_geometric(model).at(**values)
