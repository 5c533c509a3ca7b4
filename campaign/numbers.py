"""Asking a model's module for every result at a point, and judging the answers."""

import math
from collections.abc import Iterator
from random import Random
from types import ModuleType
from typing import Any

import numpy as np

from campaign.far_tails import far_tails
from campaign.findings import Findings
from campaign.writing import Writer
from derivations import Model
from derivations.simulating.random_points import Values, point_of_load
from derivations.stating.declarations import TwoCounts
from derivations.stating.model import statement_of
from derivations.verifying.comparisons import Comparison, Solved, comparisons, load_of, reference_at
from qnumerics.laws.distribution import Distribution
from qnumerics.quantities.continuous import Continuous
from qnumerics.quantities.discrete import Discrete

_LOADS = 0.001, 0.03, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95
# A chain in two counts grows with the square of its levels.
_HIGHEST_LOAD_OF_TWO_COUNTS = 0.5
_MORE_POINTS, _TIMES = 3, ("waiting", "delay", "time")
_WITH_POLES = {"erlang", "hyperexponential", "erlang mixture", "coxian", "cyclic", "stages"}
_WITH_POLES |= {"negative binomial", "geometric mixture"}


def random_point(model: Model, module: ModuleType, chooser: Random) -> Values | None:
    """Scales are up to 30 times apart."""
    statement, load = statement_of(model), chooser.choice(_LOADS)
    if isinstance(statement.dynamics, TwoCounts):
        load = min(load, _HIGHEST_LOAD_OF_TWO_COUNTS)
    spread = chooser.choice([2, 5.5])
    return point_of_load(statement.parameters, load_of(module), load, chooser, spread=spread)


def judge_numbers(
    model: Model, writer: Writer, module: ModuleType, point: Values, findings: Findings
) -> None:
    solved, known, floor = reference_at(model, module, point)
    # A far tail takes as long as all else, so each model has that of one quantity tried.
    quantities = [name for name, kind in module.RESULTS.items() if kind in ("pgf", "laplace")]
    chosen = Random(repr(point)).choice(quantities + quantities[-1:])
    for name in (each for each in module.RESULTS if not findings.has_hung):
        with findings.guarded(name):
            for each in comparisons(solved, name, known.get(name), floor):
                _judge(each, findings)
            for each in _of_a_class(solved, name, writer, known):
                _judge(each, findings)
        with findings.guarded(f"the far tail of {name}"):
            for each in far_tails(solved, name) if name == chosen else ():
                _judge(each, findings)


def judge_more_tails(model: Model, module: ModuleType, chooser: Random, findings: Findings) -> None:
    """At further points, against the transforms alone. That is quick where they are closed forms.

    The laws are the smooth ones whose poles are repeated or far apart.
    """
    parameters, names = statement_of(model).parameters, module.RESULTS
    is_slow = "loss" in names or "busy" in names or "h" in parameters
    for _ in range(0 if is_slow else _MORE_POINTS):
        load = chooser.choice(_LOADS[1:-1])
        point = point_of_load(
            parameters, load_of(module), load, chooser, spread=5.5, families=_WITH_POLES
        )
        if point is None or findings.has_hung:
            return
        name = chooser.choice(["content", *[x for x in names if x in _TIMES] * 2])
        with findings.guarded(f"{name} at {point}"):
            solved = Solved(module, point, math.inf, point)
            is_closed = isinstance(getattr(solved.scalar, name), Continuous | Discrete)
            for each in comparisons(solved, name, None, 1) if is_closed else ():
                _judge(each._replace(question=f"{each.question} at {point}"), findings)


def _judge(comparison: Comparison, findings: Findings) -> None:
    question, ask, low, high = comparison
    if findings.has_hung:
        return
    with findings.guarded(question):
        answer = ask()
        detail = f"it is {answer:.12g}, and should be from {low:.12g} to {high:.12g}"
        findings.judge(question, comparison.allows(answer), detail)


def _of_a_class(
    solved: Solved, name: str, writer: Writer, chain: dict[str, Any]
) -> Iterator[Comparison]:
    """The distributional form of Little's law: a class's count is its arrivals in a sojourn.

    N(z) = D(lam (1 - z)) for Poisson arrivals, and D(1 - lam + lam z) for Bernoulli ones.
    """
    if name not in writer.class_times or not chain:
        return
    count, arrivals, service = writer.class_times[name]
    kind, rate, n = solved.module.RESULTS[name], solved.point[arrivals], np.arange(2000)
    assert isinstance(rate, float)
    for z in 0.1, 0.7:
        value, s = float(chain[count].pmf(n) @ z**n), rate * (1 - z)
        if isinstance(law := solved.point.get(service), Distribution):
            value /= law.laplace(s)
        for question, ask in solved.asked(name, kind, 1 - s if kind == "pgf" else s):
            margin = 1e-8 + 1e-7 * math.fabs(value)
            yield Comparison(question, ask, value - margin, value + margin)
