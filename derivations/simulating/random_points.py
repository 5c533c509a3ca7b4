"""Random parameter points of a wanted load, for any model."""

import math
from collections.abc import Callable, Collection, Mapping
from random import Random

from derivations.simulating.awkward_laws import count_families, short, time_families
from derivations.stating.parameters import LawParameter, Parameter, Parameters
from qnumerics.laws.distribution import Distribution

Values = dict[str, float | Distribution]
# The load at a point, or None if the point is not valid.
LoadAt = Callable[[Values], float | None]
# A parameter's value, which grows with a scale whose ordinary value is 1.
_Dial = Callable[[float], float | Distribution]

_DRAWS, _SECANTS = 8, 6


def point_of_load(
    parameters: Parameters,
    load_at: LoadAt,
    load: float,
    chooser: Random,
    *,
    spread: float = 2,
    families: Collection[str] = (),
    sizes: Mapping[str, int] | None = None,
) -> Values | None:
    """A stable point, as near that load as its parameters can bring it; or None.

    Scales differ from 1 by a factor of up to `spread`. Laws are of the named `families` where
    those have any of the right kind. Whole numbers that are not among the `sizes` are small.
    """
    stable: Values | None = None
    for _ in range(_DRAWS):
        dials = {name: _dial(x, chooser, families, sizes or {}) for name, x in parameters.items()}
        scales = {name: spread ** chooser.uniform(-1, 1) for name in dials}
        # Each parameter alone; then the first few together, which are mostly streams of arrivals.
        names = list(dials)
        for group in [names[:1], names[:2], *([x] for x in names[1:]), names[:3]]:
            reached, moved = _tuned(dials, scales, group, load_at, load)
            if reached is None:
                continue
            if reached == 0 or _is_near(reached, load):
                return moved
            stable = stable or (moved if reached < load else None)
    return stable


def _tuned(
    dials: Mapping[str, _Dial],
    scales: Mapping[str, float],
    group: list[str],
    load_at: LoadAt,
    load: float,
) -> tuple[float | None, Values]:
    """Secants on the logarithms of the load and of a factor on some parameters' scales."""
    x, before = 0.0, None
    for _ in range(_SECANTS):
        point = {k: dial(scales[k] * math.exp(x * (k in group))) for k, dial in dials.items()}
        reached = load_at(point)
        if not reached or reached == math.inf or _is_near(reached, load):
            break
        miss = math.log(reached / load)
        slope = 1.0 if before is None else (miss - before[1]) / (x - before[0])
        if abs(slope) < 0.05 or abs(x - miss / slope) > 12:
            break
        x, before = x - miss / slope, (x, miss)
    return reached, point


def _is_near(reached: float, load: float) -> bool:
    return abs(reached - load) < 0.2 * load * (1 - load)


def _dial(
    parameter: Parameter | LawParameter,
    chooser: Random,
    families: Collection[str],
    sizes: Mapping[str, int],
) -> _Dial:
    if isinstance(parameter, LawParameter):
        law = parameter.law
        known = count_families(chooser, law.minimum) if law.discrete else time_families(chooser)
        return known[chooser.choice([x for x in known if x in families] or list(known))]
    low, high = parameter.low, parameter.high
    if parameter.kind == "integer":
        size = sizes.get(parameter.name, int(low) + chooser.randrange(7))
        return lambda _: size
    if math.isfinite(low) and math.isfinite(high):
        return lambda odds: round(low + (high - low) * min(short(odds / (1 + odds)), 0.99), 12)
    if math.isfinite(high):
        return lambda scale: round(high - short(1 / scale), 12)
    return lambda scale: round((low if math.isfinite(low) else 0) + short(scale), 12)
