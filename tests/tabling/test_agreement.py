"""Product forms and blocks, against the truncated chain and a simulation."""

import numpy as np
import pytest
from tabling.sized_models import MODELS
from tolerance import approx

import codegen
from derivations import derive, simulate, truncated_chain
from derivations.derivation import stages_of
from derivations.simulating.chain import numbers_of
from derivations.simulating.counts import Count
from derivations.simulating.followed import Followed


def close(value, rel=1e-8):
    return approx(value, rel=rel, abs=1e-13)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_module_formulas_chain_and_simulation_agree(name):
    build, point = MODELS[name]
    d = derive(model := build())
    assert stages_of(d).form is not None
    solved, exact = codegen.build(model).solve(**point), d.at(**point).value
    run = simulate(model, point, steps=1500, replications=12, confidence=0.9999)
    for key, numeric in numbers_of(truncated_chain(model, **point)).items():
        ours, seen = getattr(solved, key), getattr(run, key)
        if isinstance(numeric, float):
            assert [ours, exact(d[key])] == close([numeric] * 2), key
            assert seen.low <= numeric <= seen.high
            continue
        assert [ours.mean(), exact(d[key].mean)] == close([numeric.mean()] * 2), key
        assert seen.mean().low - 1e-9 <= numeric.mean() <= seen.mean().high + 1e-9, key
        if isinstance(numeric, Count | Followed):
            assert [ours.var(), exact(d[key].variance)] == close([numeric.var()] * 2, 1e-7), key
        if isinstance(numeric, Count):
            n = np.arange(200)
            assert ours.pmf(n) == close(numeric.pmf(n)) and ours.sf(n) == close(numeric.sf(n))
            pgf = numeric.pmf(n) @ 0.7**n
            assert [ours.pgf(0.7), exact(d[key].pgf, z=0.7)] == close([pgf] * 2), key
        elif isinstance(numeric, Followed) and d[key].pgf is not None:
            assert exact(d[key].pgf, z=0.25) == close(numeric.pgf(0.25))
            assert ours.pmf(np.arange(20)) @ 0.25 ** np.arange(20) == close(numeric.pgf(0.25))
            assert ours.sf(5) == close(1 - ours.pmf(np.arange(6)).sum())
        elif isinstance(numeric, Followed):
            both = [ours.laplace(0.4), exact(d[key].laplace, s=0.4)]
            assert both == close([numeric.laplace(0.4)] * 2), key
            assert seen.sf(1.25).low <= ours.sf(1.25) <= seen.sf(1.25).high
