"""Simulation of any model: independent replications, summarised with confidence intervals."""

import math
import threading
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from derivations.errors import InputError, ModelError
from derivations.simulating.measured import MeanOnly, Measured, MeasuredVolume
from derivations.simulating.paired_paths import replicate_pair
from derivations.simulating.parallel import can_fork, own_executor, run_all
from derivations.simulating.point import Point
from derivations.simulating.probabilities import moments
from derivations.simulating.report import Simulation
from derivations.simulating.rules import is_count
from derivations.simulating.trajectories import Replication, replicate
from derivations.stating.declarations import Little, Rule, TwoCounts, Typed
from derivations.stating.loading import load
from derivations.stating.model import Model, statement_of
from derivations.stating.sizes import SizedCustomers
from qnumerics.laws.by_moments import ByMoments
from qnumerics.laws.distribution import Distribution
from qnumerics.sampling.estimates import estimated_share, jackknife, warn_unless_settled
from qnumerics.sampling.events import SizedQueue, SizedRun, run_sized_queue, sized_shares

_STEPS, _CUSTOMERS = 50_000, 1_000_000
_STEPS_WORTH_A_FORK, _STEPS_WORTH_A_NEW_PYTHON = 100_000, 300_000


def simulate(
    model: str | Path | Model,
    values: Mapping[str, Any] | None = None,
    /,
    *,
    seed: int = 0,
    steps: int | None = None,
    warmup: int | None = None,
    replications: int = 32,
    confidence: float = 0.95,
    executor: Executor | None = None,
    progress: bool = True,
    **more_values: Any,
) -> Simulation:
    """Simulate a model at one point, given as keywords or as a dict.

    Each replication discards `warmup` steps (a tenth of `steps` by default) and measures `steps`:
    slots, departures, transitions or customers. They run on all cores, or on the `executor`, with
    the same result for the same seed.
    """
    model = load(model)
    statement = statement_of(model)
    rule, customers = statement.dynamics, statement.customers
    has_rule = isinstance(rule, Rule | TwoCounts)
    if not has_rule and customers is None:
        raise ModelError(f"{model.name} has no rule, so there is nothing to simulate")
    point = Point(model, {**(values or {}), **more_values})
    _warn_of_heavy_tails(point.values)
    default = _STEPS if has_rule else _CUSTOMERS
    steps = _count("steps", default if steps is None else steps, 2)
    warmup = _count("warmup", steps // 10 if warmup is None else warmup, 0)
    replications, seed = _count("replications", replications, 2), _count("seed", seed, 0)
    if not (isinstance(confidence, float) and 0 < confidence < 1):
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence!r}")

    def run(job: Callable[..., Any], stop: threading.Event | None = None) -> list[Any]:
        seeds = np.random.SeedSequence(seed).spawn(replications)
        least = _STEPS_WORTH_A_FORK if stop or can_fork() else _STEPS_WORTH_A_NEW_PYTHON
        worthwhile = executor is None and (steps + warmup) * replications > least
        with own_executor(replications if worthwhile else 1, stop) as own:
            return run_all(job, seeds, executor or own, progress)

    if has_rule:
        # Typed results are not simulated, and may hold what cannot be sent to a process.
        kept: dict[str, Any] = {
            k: x for k, x in statement.declared.items() if not isinstance(x, Typed)
        }
        sent = replace(statement, declared=kept)
        one = replicate if isinstance(rule, Rule) else replicate_pair
        runs = run(partial(one, point, sent, steps=steps, warmup=warmup))
        results = _rule_results(model, runs, confidence, steps * replications)
    else:
        assert customers is not None
        queue = _sized_queue(point, customers)
        # An event cannot be sent to the processes of a caller's executor.
        stop = threading.Event() if executor is None else None
        runs = run(partial(_run_sized, queue, customers=steps, warmup=warmup, stop=stop), stop)
        results = _sized_results(runs, confidence, customers.limit is not None)
    warn_unless_settled([run.drift for run in runs])
    settings = {"seed": seed, "steps": steps, "warmup": warmup, "replications": replications}
    return Simulation(results, point.values, {**settings, "confidence": confidence})


def _warn_of_heavy_tails(values: Mapping[str, Any]) -> None:
    """A queue's mean needs a law's second moment, and the interval around it the fourth."""
    laws = [x for each in values.values() for x in (each, *getattr(each, "_parts", ()))]
    for law in (each for each in laws if isinstance(each, ByMoments)):
        if not np.isfinite(law._moments[3]):
            message = (
                f"{law!r} has a heavy tail: a simulated moment and its interval may be far off"
            )
            warnings.warn(message, stacklevel=3)


def _count(name: str, value: Any, least: int) -> int:
    if not (is_count(value) and value >= least):
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return math.floor(value)


def _rule_results(
    model: Model, runs: list[Replication], confidence: float, trials: int
) -> dict[str, Any]:
    if not all(run.time for run in runs):
        raise ModelError("no time passes between departures: the rule must draw arrivals")
    results: dict[str, Any] = {}
    for name in runs[0].tallies:
        if all(name in run.tallies for run in runs):
            tallies = [run.tallies[name] for run in runs]
            seen = [
                (np.array([*each], float), np.array([*each.values()], float)) for each in tallies
            ]
            results[name] = Measured(seen, confidence, trials)
    for name in runs[0].times:
        if all(len(run.times.get(name, ())) for run in runs):
            counted = [np.unique(run.times[name], return_counts=True) for run in runs]
            results[name] = Measured(counted, confidence, sum(len(run.times[name]) for run in runs))
    miscounted = "content" not in statement_of(model).declared and any(
        run.undrawn_arrivals for run in runs
    )
    for each in statement_of(model).declared.values():
        if isinstance(each, Little) and each.count in results and not miscounted:
            arrived = [(run.time, run.rates[each.name] * run.time) for run in runs]
            totals = np.hstack([results[each.count]._power_sums(1, 0), arrived])
            results[each.name] = MeanOnly(each.name, jackknife(totals, confidence, _little))
    if delay := results.pop("fifo_delay", None):
        results["fifo_delay" if "delay" in results else "delay"] = delay
    if statement_of(model).capacity is not None:
        totals = np.array([(run.lost, run.admitted + run.lost) for run in runs], float)
        results["loss"] = estimated_share(totals, confidence, totals[:, 1].sum())
    return {"p_empty": results["content"].pmf(0), **results}


def _little(area: Any, weight: Any, time: Any, admitted: Any) -> Any:
    return area / weight * time / admitted


def _sized_queue(point: Point, customers: SizedCustomers) -> SizedQueue:
    rate, per_size = point.number(customers.rate), point.number(customers.per_size)
    size, overhead = point.law(customers.size), point.law(customers.overhead)
    limit = math.inf if customers.limit is None else point.number(customers.limit)
    for law in size, overhead:
        if type(law).sample is Distribution.sample:
            raise InputError(f"{law!r} has no sample method, so it cannot be simulated")
    if rate <= 0:
        raise InputError("nobody ever arrives, so there is nothing to simulate")
    work = rate * (per_size * moments(size, 1)[1] + moments(overhead, 1)[1])
    if customers.limit is None and work >= 1 - 1e-15:
        raise InputError(f"the queue is unstable at this point: its load is {work:.6g}")
    return SizedQueue(rate, size, per_size, overhead, customers.discipline == "sharing", limit)


def _run_sized(queue: SizedQueue, seed: Any, **settings: Any) -> SizedRun:
    try:
        return run_sized_queue(queue, seed, **settings)
    except ValueError as error:
        raise InputError(str(error)) from None


def _sized_results(runs: list[SizedRun], confidence: float, limited: bool) -> dict[str, Any]:
    shares = sized_shares(runs, confidence)
    powers = np.array([run.powers for run in runs])
    volume = MeasuredVolume(powers, [run.volumes for run in runs], confidence)
    return {"p_empty": shares["p_empty"], "volume": volume, **(shares if limited else {})}
