"""`tail()` where the nearest singularity is not one simple pole."""

import numpy as np
import pytest
from strangers import path
from tolerance import approx

import codegen
from derivations import Model
from generated import single_server


def test_a_branch_point():
    queue = codegen.build(path("my_mg1"))

    class InverseGaussian(queue.Distribution):
        def laplace(self, s):
            return np.exp(0.5 * (1 - np.sqrt(1 + 4 * s)))

    content = queue.solve(lam=0.3, service=InverseGaussian()).content
    tail = content.tail()
    assert (tail.pole, tail.order) == (approx(11 / 6, rel=1e-14), -0.5)
    assert content.sf(20) == approx(1.9066e-7, rel=1e-4)

    # The Pollaczek-Khinchine pgf is a + b sqrt(1 - z/R) + ..., so P(n) ~ -b/(2 sqrt(pi)) n^-1.5.
    def pgf(root):
        z, service = 11 / 6, np.exp(0.5 * (1 - np.sqrt(2.2) * root))
        return 0.7 * (1 - z) * service / (service - z)

    slope = pgf(1e-20j).imag / 1e-20
    assert tail.coefficient == approx(-slope / (2 * np.sqrt(np.pi)), rel=1e-9)


def test_several_poles_on_the_circle():
    model = Model()
    lam, mu = model.rate("lam"), model.rate("mu")

    @model.rates
    def rates(n):
        yield lam, n + 1
        if n > 0:
            yield mu, n - 1

    @model.quantity
    def shoes(n):
        return 2 * n

    count = codegen.build(model).solve(lam=1, mu=2).shoes
    assert count.pmf([20, 21]) == approx([2.0**-11, 0], abs=1e-18)
    with pytest.warns(RuntimeWarning, match="period 2"):
        assert count.tail().pole == approx(2**0.5)


def test_a_bounded_quantity_is_still_lighter_than_geometric():
    result = single_server.solve(arrivals=single_server.Bernoulli(0.3), mu=1)
    assert result.content.tail().pole == np.inf
