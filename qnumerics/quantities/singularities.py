"""What lies on a pgf's circle of convergence: one pole, a branch point, or several of those.

By Pringsheim's theorem one singularity is on the positive axis. Up to it the pgf is real and rises.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from qnumerics.numbers.bounded import Bounded
from qnumerics.points.precise import FLOAT_PLACES, PrecisePoint
from qnumerics.points.running import FLOAT_TYPES
from qnumerics.precision import mp
from qnumerics.quantities.branch_points import branch_point_of, tail_at_branch
from qnumerics.quantities.poles import Tail, dominant_pole, seeded_formulas

_LONGEST_PERIOD = 256
# The digits at which a branch point is looked for, and the decades to which it is placed.
_CUT_DIGITS, _CUT_DECADES = 170, 32


class Singularity(NamedTuple):
    """The tail. Where it cannot be told, `doubt` says why and the pole is a bound on the radius."""

    tail: Tail
    doubt: str = ""


def nearest_singularity(point: PrecisePoint, name: str, digits: int) -> Singularity:
    """The first singularity on the positive axis."""
    if hasattr(point.model.formulas[0], f"{name}_roots"):
        return _with_moving_roots(point, name, digits)
    tail, pgf = dominant_pole(point, name, digits), _Pgf(point, name)
    with mp.workdps(_CUT_DIGITS), np.errstate(all="ignore"):
        for low, high in pgf.irregular_spans(tail.pole):
            if pgf.is_cut(1 + high):
                return _branch_point(pgf, low, high, digits)
            if pgf.precisely(1 + high).real < pgf.precisely(1 + low).real:
                return _unknown(
                    1 + low, "is neither a pole nor a branch point that could be placed"
                )
    return Singularity(tail)


def _with_moving_roots(point: PrecisePoint, name: str, digits: int) -> Singularity:
    """Their branch point, unless a pole comes first."""
    with mp.workdps(60), np.errstate(all="ignore"):
        excess = branch_point_of(point, name)
        if (
            tail := dominant_pole(point, name, digits, excess)
        ).pole < math.inf or excess == math.inf:
            return Singularity(tail)
        if excess < 1e-14 or not (tail := tail_at_branch(point, name, excess)).coefficient > 0:
            return _unknown(
                1 + mp.mpf(float(excess)), "is a branch point that could not be measured"
            )
    if digits > 15:
        return _unknown(
            tail.pole, "is a branch point, which is measured in floats; leave out digits"
        )
    return Singularity(tail)


def period_of(point: PrecisePoint, name: str, tail: Tail) -> int:
    """The period with which other singularities on the circle make the tail swing, or else 1."""
    if not 1 < tail.pole < math.inf:
        return 1
    with mp.workdps(_CUT_DIGITS), np.errstate(all="ignore"):
        return _Pgf(point, name).period(tail)


class _Pgf:
    """A pgf and its divisors, in floats along a line and precisely at a point."""

    def __init__(self, point: PrecisePoint, name: str) -> None:
        self._point, self._name = point, name
        self._formulas = seeded_formulas(point, FLOAT_TYPES[-1])

    def precisely(self, z: Any) -> Any:
        def formula(f: Any) -> list[Any]:
            return [f.generating(self._name, Bounded(f.one.kind, mp.mpc(z), 1))]

        return self._point.values(formula, _CUT_DIGITS - 10, FLOAT_PLACES)[0]

    def is_cut(self, z: Any) -> bool:
        value = self.precisely(z)
        return bool(abs(value.imag) > abs(value) * mp.mpf(10) ** (15 - _CUT_DIGITS))

    def irregular_spans(self, pole: Any) -> list[tuple[Any, Any]]:
        """Intervals of z - 1, before the pole, where something stops being real or rising."""
        last = min(float(pole - 1), 1e30)
        near_pole = last * (1 - np.logspace(-1, -9, 17))
        grid = np.append(np.geomspace(min(1e-12, last / 100), 0.8 * last, 400), near_pole)
        pgf, *divisors = self._in_floats(1 + grid * self._formulas.one.kind.one + 0j)
        signs = [abs(value.imag) > 8 * error for value, error in (pgf, *divisors)]
        highest = np.fmax.accumulate(np.where(np.isfinite(pgf[0]), pgf[0].real - pgf[1], 1))
        signs.append(pgf[0].real + 8 * pgf[1] < highest * (1 - 1e-9))
        ends = sorted({int(each.argmax()) for each in signs if each.any()})
        # The span starts where the pgf is sure to be regular: at 1, or at its highest so far.
        starts = [int(highest[: i + 1].argmax()) if signs[-1][i] else 0 for i in ends]
        return [(mp.mpf(grid[a]), mp.mpf(grid[b])) for a, b in zip(starts, ends, strict=True)]

    def period(self, tail: Tail) -> int:
        periods = np.arange(2, _LONGEST_PERIOD + 1)
        turns = np.exp(2j * np.pi / np.append(1, periods)) * self._formulas.one.kind.one
        radius = float(tail.pole)
        if tail.order > 0:
            # A divisor vanishes at each pole.
            on, off = (self._in_floats(radius * share * turns)[1:] for share in (1, 0.97))
            signs = [
                abs(a) <= 1e-6 * abs(b) + 2 * e for (a, e), (b, _) in zip(on, off, strict=True)
            ]
        elif hasattr(self._formulas, f"{self._name}_roots"):
            # Up to its branch point a root is a power series, whose modulus repeats with a period.
            roots = getattr(self._formulas, f"{self._name}_roots")
            at = Bounded(self._formulas.one.kind, (1 + 0.9 * (radius - 1)) * turns)
            sizes = [np.sum([abs(each.value) for each in group], 0) for group in roots(at)]
            signs = [np.all([abs(x - x[0]) < 1e-9 * x[0] for x in sizes], axis=0)]
        else:
            # The divisor with the branch point repeats around the circle.
            beyond, inside = (self._in_floats(radius * share * turns)[1:] for share in (1.01, 0.99))
            cut = [
                x
                for (x, _), (b, e) in zip(inside, beyond, strict=True)
                if abs(b[0].imag) > 8 * e[0]
            ]
            signs = [abs(abs(x) - abs(x[0])) < 1e-9 * abs(x[0]) for x in cut]
        found = periods[np.any([each[1:] for each in signs], axis=0)].tolist() if signs else []
        return math.lcm(*(each for each in found if tail.order <= 0 or self._blows_up(tail, each)))

    def _blows_up(self, tail: Tail, period: int) -> bool:
        turn, room = mp.expjpi(mp.mpf(2) / period), tail.pole - 1
        far, near = (abs(self.precisely(turn * (tail.pole - room / 10**k))) for k in (23, 25))
        return bool(far and mp.log10(near / far) / 2 > tail.order - 0.01)

    def _in_floats(self, z: Any) -> list[tuple[Any, Any]]:
        """The value and the error of the pgf, and then of each divisor."""
        formulas, x = self._formulas, Bounded(self._formulas.one.kind, z, 1)
        found = [formulas.generating(self._name, x)]
        found += formulas.divisors(self._name, x)
        return [(y.value + 0 * z, y.error + 0 * abs(z)) for y in (formulas.one * y for y in found)]


def _branch_point(pgf: _Pgf, low: Any, high: Any, digits: int) -> Singularity:
    """Just past it, the pgf's imaginary part is a power of the distance, which gives the tail."""
    if pgf.is_cut(1 + low):
        return _unknown(mp.mpf(1), "is at 1, so that the tail is heavier than any geometric one")
    while high - low > high * mp.mpf(10) ** -_CUT_DECADES:
        middle = mp.sqrt(low * high)
        low, high = (low, middle) if pgf.is_cut(1 + middle) else (middle, high)
    radius, gaps = 1 + high, [high * mp.mpf(10) ** -k for k in (14, 17, 20)]
    heights = [abs(pgf.precisely(radius + gap).imag) for gap in gaps]
    first, power = (float(mp.log10(heights[k] / heights[k + 1]) / 3) for k in (0, 1))
    # A pole on the branch point would be real, and so would not show in those.
    sizes = [abs(pgf.precisely(radius + gap)) for gap in gaps[1:]]
    has_a_pole = mp.log10(sizes[0] / sizes[1]) / 3 < min(power, 0) - 1e-3
    has_a_pole |= power < -0.5 and abs(power - round(power)) < 1e-3
    if not abs(first - power) < 1e-4 or has_a_pole:
        return _unknown(radius, "is a branch point, but no simple power")
    if digits > 15:
        return _unknown(radius, "is a branch point, which is measured in floats; leave out digits")
    power = round(power * 120) / 120 if abs(power * 120 - round(power * 120)) < 1e-4 else power
    coefficient = heights[-1] / (gaps[-1] / radius) ** power * abs(math.gamma(1 + power)) / math.pi
    return Singularity(Tail(radius, coefficient, 0 - power))


def _unknown(radius: Any, what: str) -> Singularity:
    return Singularity(Tail(radius, mp.nan, mp.nan), f"its pgf's nearest singularity {what}")
