"""Grids that touch the edges of a model's range, beside grids that keep away from them.

Every pair of parameters is tried with every mean, variance and other number. Run it as
`python benchmarks/edges.py [POINTS_A_SIDE [MODEL ...]]`.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, product
from statistics import median
from typing import Any, NamedTuple

import numpy as np

import codegen

TARGET = 3


class Axis(NamedTuple):
    """A number's usual value, a range away from the edges, and one that reaches them."""

    usual: float
    inside: tuple[float, float]
    reaching: tuple[float, float]


def probability(usual: float) -> Axis:
    return Axis(usual, (0.21, 0.93), (0, 1))


# A law's axis is its mean. Arrivals reach from none to loads that are unstable in a corner.
ARRIVALS = Axis(0.1, (0.05, 0.3), (0, 0.45))
DURATION = Axis(2, (1.3, 3), (1, 3))
MU = Axis(0.5, (0.41, 0.93), (0.05, 1))
MODULATED = {
    "lam": Axis(5, (1, 7), (0, 12)),
    "mu_s": Axis(8, (10, 40), (5, 50)),
    "mu_f": 50,
    "p_sf": probability(0.6),
    "p_fs": probability(0.3),
}
VOLUME = {"lam": 0.3, "size": 1, "c": Axis(1, (0.5, 1.5), (0, 3))}
VOLUME |= {"overhead": Axis(0.5, (0.2, 0.6), (0, 2))}
MODELS: dict[str, dict[str, Any]] = {
    "global_fcfs": {"arrivals": ARRIVALS, "alpha": probability(0.4), "mu": MU},
    "order_dependent": {
        "arrivals": ARRIVALS,
        "changeover": DURATION,
        "alpha": probability(0.4),
        "beta": probability(0.7),
    },
    "geometric_servers": {
        "arrivals": ARRIVALS,
        "alpha1": probability(0.4),
        "alpha2": probability(0.7),
        "beta1": Axis(0.45, (0.307, 0.9), (0, 0.9)),
        "beta2": Axis(0.6, (0.31, 0.83), (0, 0.9)),
    },
    "modulated_service": MODULATED,
    "modulated_service_finite": MODULATED | {"capacity": 7},
    "volume_fifo": VOLUME,
    "volume_ps": VOLUME,
    "single_server": {"arrivals": ARRIVALS, "mu": MU},
    "general_service": {"arrivals": ARRIVALS, "service": DURATION},
    "modulated_service:states=3": {
        "lam": Axis(2, (1, 3), (0, 6)),
        "mu_1": Axis(4, (4, 6), (2, 7)),
        "mu_2": 7,
        "mu_3": 12,
        "p_12": Axis(0.2, (0.1, 0.6), (0, 0.7)),
        **{"p_13": 0.3, "p_21": 0.25, "p_23": 0.35, "p_31": 0.15, "p_32": 0.4},
    },
}
LAWS = {"changeover": "ShiftedGeometric", "service": "ShiftedGeometric"}
LAWS |= {"size": "Exponential", "overhead": "Exponential"}


def results(module: Any) -> Iterator[tuple[str, Callable[[Any], Any]]]:
    for name, kind in module.RESULTS.items():
        methods = {"number": [""], "mean": ["mean"]}.get(kind, ["mean", "var"])
        for method in methods:
            yield f"{name}.{method}".rstrip("."), partial(computed, name, method)


def computed(name: str, method: str, result: Any) -> Any:
    value = getattr(result, name)
    return getattr(value, method)() if method else value


def grid(
    module: Any, axes: dict[str, Any], pair: Any, extent: str, side: int, laws: dict[str, str]
) -> dict[str, Any]:
    values = {name: getattr(each, "usual", each) for name, each in axes.items()}
    first, second = (np.linspace(*getattr(axes[name], extent), side) for name in pair)
    values |= {pair[0]: first[:, None], pair[1]: second}
    return {k: getattr(module, laws[k])(v) if k in laws else v for k, v in values.items()}


def cost_ratio(module: Any, result: Callable[[Any], Any], grids: list[dict[str, Any]]) -> float:
    """Of the best times a stable point. The grids take turns, so that both meet the same noise."""
    times: list[list[float]] = []
    while len(times) < 2 or (len(times) < 7 and np.sum(times) < 0.6):
        times.append([])
        for values in grids:
            start = time.perf_counter()
            result(module.solve(**values))
            times[-1].append(time.perf_counter() - start)
    stable = [module.solve(**values).stable.mean() for values in grids]
    reaching, inside = np.min(times, axis=0) / stable
    return float(reaching / inside)


def survey(name: str, side: int) -> None:
    module, axes, ratios = codegen.build(name), MODELS[name], {}
    pairs = combinations([key for key, each in axes.items() if isinstance(each, Axis)], 2)
    # Bernoulli arrivals make some results exactly 0 on an edge.
    for pair, arrivals in product(pairs, ["Poisson", "Bernoulli"][: 1 + ("arrivals" in axes)]):
        laws = LAWS | {"arrivals": arrivals}
        grids = [grid(module, axes, pair, each, side, laws) for each in ("reaching", "inside")]
        where = " and ".join(pair) + f", {arrivals}" * ("arrivals" in axes)
        for label, result in results(module):
            ratios[f"{label} over {where}"] = cost_ratio(module, result, grids)
    worst = max(ratios, key=ratios.__getitem__)
    print(
        f"{name:28}{len(ratios):4} grids, median {median(ratios.values()):.1f}x, "
        f"worst {ratios[worst]:.1f}x: {worst}"
    )
    for label, ratio in ratios.items():
        if ratio > TARGET:
            print(f"    MISSED {ratio:.1f}x: {label}", flush=True)


if __name__ == "__main__":
    # Some corners have no unique steady state, and say so.
    warnings.simplefilter("ignore", RuntimeWarning)
    for model in sys.argv[2:] or MODELS:
        survey(model, int(sys.argv[1]) if sys.argv[1:] else 301)
