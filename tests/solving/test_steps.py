"""Each step of a derivation is a SymPy object."""

import pytest
import sympy as sp
from tolerance import approx

from derivations import Bernoulli, Constant, InputError, Poisson, derive, truncated_chain

alpha, mu, lam, z = sp.symbols("alpha mu lambda z")


@pytest.fixture(scope="module")
def bruneel():
    return derive("global_fcfs")


def test_conditional_pgfs_sum_to_one(bruneel):
    for level in (0, 1, 2, 3, sp.Symbol("n")):
        total = sum(bruneel.conditional_pgf(level, 0).values())
        assert sp.expand(total.subs(z, 1)) == 1


def test_the_solution_satisfies_the_functional_equations(bruneel):
    point = bruneel.at(arrivals=Poisson(0.3), alpha=0.4, mu=0.25)
    for equation in bruneel.equations:
        difference = equation.lhs - equation.rhs
        values = {
            each: bruneel.p(*map(int, each.name[2:-1].split(",")))
            for each in difference.free_symbols
            if each.name.startswith("p(")
        }
        values |= {
            each: bruneel.partial_pgf(int(each.label[-1]))
            for each in difference.atoms(sp.Function)
            if getattr(each, "label", "").startswith("U_")
        }
        assert point.value(difference.xreplace(values), z=0.6) == 0


@pytest.mark.parametrize(
    ("model", "roots"),
    [("single_server", 0), ("multi_server", 1), ("multi_server:c=3", 2), ("multi_server:c=8", 7)],
)
def test_none_one_and_many_roots(model, roots):
    derivation = derive(model)
    values = {"arrivals": Poisson(0.6 * (roots + 1))} | ({} if roots else {"mu": 0.9})
    assert derivation.root_count == roots
    third = derivation.at(**values).value(derivation["content"].moment(3))
    assert float(third) == approx(truncated_chain(model, **values).content.moment(3))


def test_specialising_and_deriving_afresh_agree(bruneel):
    assert sp.cancel(bruneel.specialise(bruneel.load, mu=1) - lam / (2 - alpha)) == 0
    single = bruneel.given(alpha=1, arrivals=Poisson(lam))
    assert single.root_count == 0
    mean = single.expand(single["content"].mean)
    assert sp.cancel(mean - lam * (2 - lam) / (2 * (mu - lam))) == 0


def test_steps_print_as_latex(bruneel):
    assert r"{E}''\!\left(1\right)" in sp.latex(bruneel["content"].mean)
    assert sp.latex(bruneel.stability) == r"\rho < 1"


def test_the_mean_stays_short(bruneel):
    assert sp.count_ops(bruneel["content"].mean) < 70


def test_an_unstable_point_has_a_load_and_nothing_else(bruneel):
    point = bruneel.at(arrivals=Poisson(1), alpha=1, mu=0.5)
    assert (point.stable, point.value(bruneel.load)) == (False, 2)
    with pytest.raises(InputError, match="unstable"):
        point.value(bruneel["content"].mean)


def test_a_special_case_that_never_queues_keeps_its_load():
    p = sp.Symbol("p")
    special = derive("order_dependent").given(arrivals=Bernoulli(p), changeover=Constant(1))
    assert special["waiting"].mean == 0
    assert special.expand(special.load) == p
