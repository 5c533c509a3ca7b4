"""A model's generated module beside the chain, at laws that make tails hard to compute."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from random import Random
from types import ModuleType

import codegen
from derivations.checking.verdicts import Verdict
from derivations.errors import InputError
from derivations.simulating.random_points import Values, point_of_load
from derivations.stating.model import Model, statement_of
from derivations.verifying.comparisons import comparisons, load_of, reference_at

# Repeated poles; then scales far apart, in each law and between the parameters.
_POINTS = (
    (("erlang", "negative binomial", "stages"), 0.35, 4.0),
    (("erlang mixture", "geometric mixture"), 0.15, 5.5),
)


def against_tails(model: Model, name: str | None) -> Iterator[Verdict]:
    """One verdict on the module's distributions, if it has any. A built-in model has a `name`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            module = codegen.build(name or model)
            if not {"pgf", "laplace"} & {*module.RESULTS.values()}:
                return
            verdict = _verdict(model, module)
    except InputError as error:
        verdict = Verdict(verdict="undecided", reason=str(error))
    yield replace(verdict, model=model.name, claim="tails and percentiles", recorded="agrees")


def _verdict(model: Model, module: ModuleType) -> Verdict:
    count, refused, points = 0, 0, list(_points(model, module))
    for point in points:
        solved, known, floor = reference_at(model, module, point)
        for name in (x for x, kind in module.RESULTS.items() if kind in ("pgf", "laplace")):
            try:
                for each in comparisons(solved, name, known.get(name), floor):
                    if not each.allows(answer := float(each.ask())):
                        nearest = min(max(answer, each.low), each.high)
                        return Verdict(
                            verdict="refuted",
                            cause="formula",
                            reason=f"{each.question} is the module's (left), and should be about "
                            "the value on the right",
                            point=point,
                            values=(answer, nearest),
                            difference=answer - nearest,
                        )
                    count += 1
            except ValueError:
                refused += 1
    if not count:
        return Verdict(verdict="undecided", reason="no point was found at which they have values")
    reason = f"{count} values at {len(points)} point{'s' * (len(points) > 1)}"
    return Verdict(verdict="agrees", reason=reason + f"; {refused} refused" * bool(refused))


def _points(model: Model, module: ModuleType) -> Iterator[Values]:
    for turn, (families, load, spread) in enumerate(_POINTS):
        parameters, chooser = statement_of(model).parameters, Random(turn)
        point = point_of_load(
            parameters, load_of(module), load, chooser, spread=spread, families=families
        )
        yield from [] if point is None else [point]
