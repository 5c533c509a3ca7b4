"""The derivation beside the truncated chain, which shares none of its algebra."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import sympy as sp

from derivations.checking.context import Context
from derivations.checking.trials import Trial
from derivations.checking.verdicts import Verdict
from derivations.checking.witness.chain_point import model_values
from derivations.derivation import stages_of
from derivations.errors import InputError
from derivations.results.quantities import Quantity
from derivations.simulating.chain import numbers_of, truncated_chain
from derivations.simulating.counts import Count
from derivations.simulating.followed import Followed
from derivations.stating.declarations import BusyPeriod, Rule, TwoCounts
from derivations.stating.model import statement_of

POINTS = 3
TOLERANCE = 1e-7
_Z = sp.Rational(3, 7)


def against_chain(context: Context) -> Iterator[Verdict]:
    """One verdict on every result that both give, or none for a model without a rule."""
    model = context.derivation.model
    if isinstance(statement_of(model).dynamics, Rule | TwoCounts):
        try:
            verdict = _verdict(context)
        except InputError as error:
            verdict = Verdict(verdict="undecided", reason=str(error))
        yield replace(verdict, model=model.name, claim="truncated chain", recorded="agrees")


def _verdict(context: Context) -> Verdict:
    compared, trials = set(), list(context.trials(POINTS))
    load = stages_of(context.derivation).region.load
    # Following a customer costs the square of the number of levels.
    lightest = min(trials, key=lambda each: abs(each.point.value(load)), default=None)
    # So does a chain in two counts.
    trials = [lightest] if lightest and stages_of(context.derivation).joint else trials
    for trial in trials:
        for name, derived, numeric in _pairs(context, trial, trial is lightest):
            gap = abs(derived - numeric) / max(abs(derived), abs(numeric), 1e-4)
            if not gap <= TOLERANCE:
                return Verdict(
                    verdict="refuted",
                    cause="formula",
                    reason=f"{name} is derived (left) and from the chain (right)",
                    point=trial.values,
                    values=(derived, numeric),
                    difference=derived - numeric,
                )
            compared.add(name)
    if not trials:
        return Verdict(verdict="undecided", reason="no stable point was found")
    places = f"{len(trials)} point{'s' * (len(trials) > 1)}"
    return Verdict(
        verdict="agrees", reason=f"{len(compared)} values at {places}, within {TOLERANCE:g}"
    )


def _pairs(context: Context, trial: Trial, is_lightest: bool) -> Iterator[tuple[str, float, float]]:
    d = context.derivation
    values = model_values(d, trial.values)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        chain = truncated_chain(d.model, **values)
    point = trial.point

    def derived(expression: Any, **variables: Any) -> float:
        return float(point.value(expression, **variables).real)

    for name, numeric in numbers_of(chain).items():
        result = d[name]
        if not isinstance(result, Quantity):
            yield name, derived(result), float(numeric)
            continue
        if isinstance(statement_of(d.model).declared.get(name), BusyPeriod) and not is_lightest:
            continue
        yield f"{name}.mean", derived(result.mean), numeric.mean()
        if isinstance(numeric, Count) and result.pgf is not None:
            yield f"{name}.variance", derived(result.variance), numeric.var()
            terms = range(math.ceil(math.log(1e-13, _Z)))
            pgf = sum(float(numeric.pmf(n)) * float(_Z) ** n for n in terms)
            yield f"{name}.pgf({_Z})", derived(result.pgf, z=_Z), pgf
        if isinstance(numeric, Followed) and is_lightest:
            # At half and at twice the time's own scale.
            for share in sp.Rational(1, 2), 2:
                s = share / sp.Integer(math.ceil(numeric.mean() * 100) + 1) * 100
                if result.pgf is not None:
                    z = 1 / (1 + s)
                    yield (
                        f"{name}.pgf, point {share}",
                        derived(result.pgf, z=z),
                        numeric.pgf(float(z)),
                    )
                else:
                    exact_value = derived(result.laplace, **{d.s.name: s})
                    yield f"{name}.laplace, point {share}", exact_value, numeric.laplace(float(s))
            yield f"{name}.variance", derived(result.variance), numeric.var()
