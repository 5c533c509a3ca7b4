"""Derive, check and simulate queueing models. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from derivations.errors import InputError, ModelError

if TYPE_CHECKING:
    from derivations.checking.checks import check
    from derivations.checking.verdicts import Verdict, Verdicts
    from derivations.derivation import derive
    from derivations.matrices.geometric import matrix_geometric
    from derivations.presenting.diagrams import draw_roots, draw_transitions
    from derivations.presenting.display import show
    from derivations.results.inverse_laplace import InverseLaplace
    from derivations.simulating.chain import truncated_chain
    from derivations.simulating.simulation import simulate
    from derivations.stating.declarations import Draw
    from derivations.stating.loading import load
    from derivations.stating.model import Model
    from derivations.verifying.reports import verify
    from qnumerics.laws.composite import Empirical, Mixture, PhaseType
    from qnumerics.laws.distribution import Distribution
    from qnumerics.laws.named import (
        Bernoulli,
        Binomial,
        Constant,
        Erlang,
        Exponential,
        Gamma,
        Geometric,
        NegativeBinomial,
        Poisson,
        ShiftedGeometric,
        Table,
        Uniform,
    )

# Each is imported on first use, so that a quick command loads no SymPy. The rest are laws.
_HOMES = {
    "Draw": "stating.declarations",
    "InverseLaplace": "results.inverse_laplace",
    "Model": "stating.model",
    "Verdict": "checking.verdicts",
    "Verdicts": "checking.verdicts",
    "check": "checking.checks",
    "derive": "derivation",
    "draw_roots": "presenting.diagrams",
    "draw_transitions": "presenting.diagrams",
    "load": "stating.loading",
    "matrix_geometric": "matrices.geometric",
    "show": "presenting.display",
    "simulate": "simulating.simulation",
    "truncated_chain": "simulating.chain",
    "verify": "verifying.reports",
}

__all__ = [
    "Bernoulli",
    "Binomial",
    "Constant",
    "Distribution",
    "Draw",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Geometric",
    "InputError",
    "InverseLaplace",
    "Mixture",
    "Model",
    "ModelError",
    "NegativeBinomial",
    "PhaseType",
    "Poisson",
    "ShiftedGeometric",
    "Table",
    "Uniform",
    "Verdict",
    "Verdicts",
    "check",
    "derive",
    "draw_roots",
    "draw_transitions",
    "load",
    "show",
    "matrix_geometric",
    "simulate",
    "truncated_chain",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'derivations' has no attribute {name!r}")
    home = f"derivations.{_HOMES[name]}" if name in _HOMES else "qnumerics.laws.adopting"
    return getattr(import_module(home), name)


def __dir__() -> list[str]:
    return __all__
