"""Formulas for customers with sizes, or for two classes, beside a simulation."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import sympy as sp

from derivations.checking.context import Context
from derivations.checking.trials import Trial
from derivations.checking.verdicts import Verdict
from derivations.derivation import stages_of
from derivations.simulating.simulation import simulate
from derivations.stating.model import statement_of
from derivations.stating.sizes import Simulated

POINTS = 3
CONFIDENCE = 0.9999
_CUSTOMERS, _STEPS = 100_000, 2_500
_LOADS = 0.2, 0.85


def against_simulation(context: Context) -> Iterator[Verdict]:
    """One verdict on the means and shares, unless the model has no such customers or formulas."""
    d, model = context.derivation, context.derivation.model
    has_sizes = statement_of(model).customers is not None and statement_of(model).dynamics is None
    if not (has_sizes or stages_of(d).joint) or stages_of(d).setting.given:
        return
    if not any(isinstance(each, sp.Expr) and each.has(Simulated) for each in d.results.values()):
        yield replace(_verdict(context), model=model.name, claim="simulation", recorded="agrees")


def _verdict(context: Context) -> Verdict:
    compared, places = set(), 0
    for trial in context.trials(400):
        if not (rows := list(_rows(context, trial))):
            continue
        for row in (each for each in rows if not each.covered):
            return Verdict(
                verdict="refuted",
                cause="formula",
                reason=f"{row.result} is derived (left) and simulated (right)",
                point=trial.values,
                values=(row.derived, float(row.simulated)),
                difference=row.derived - row.simulated,
            )
        compared |= {row.result for row in rows}
        if (places := places + 1) == POINTS or stages_of(context.derivation).joint:
            break
    if not places:
        return Verdict(verdict="undecided", reason="no point of moderate load was found")
    where = f"{places} point{'s' * (places > 1)}"
    reason = f"{len(compared)} values at {where}, within their {CONFIDENCE:.2%} intervals"
    return Verdict(verdict="agrees", reason=reason)


def _rows(context: Context, trial: Trial) -> Iterator[Any]:
    """None unless the load is moderate."""
    d = context.derivation
    if not _LOADS[0] <= trial.point.value(d.load) <= _LOADS[1]:
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        steps = _STEPS if stages_of(d).joint else _CUSTOMERS
        settings: Any = {"steps": steps, "confidence": CONFIDENCE, "progress": False}
        run = simulate(d.model, trial.values, **settings)
    yield from (row for row in run.beside(d) if row.covered is not None)
