"""One time at one parameter point: its rate of decay, its least value, and any lattice."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from qnumerics.methods.laplace_inversion import Inverted, refined
from qnumerics.methods.moving_roots import PastBranchPoint
from qnumerics.numbers.taylor import Law
from qnumerics.points.precise import NoValue, PrecisePoint
from qnumerics.precision import lazy, mp
from qnumerics.quantities.coefficients import Coefficients
from qnumerics.quantities.inverter import Inverter, ModelTransform, law_steps
from qnumerics.quantities.singularities import nearest_singularity

_FINEST_LATTICE, _FEW_STEPS, _MOST_STEPS_OUT = 1000, 50, 2**15


class TimeAtPoint(Inverter):
    """The inversion of one time's transform, which knows how fast its tail falls."""

    def __init__(self, point: PrecisePoint, name: str, digits: int | None) -> None:
        super().__init__(point, digits)
        self._name = name
        self._start: float | None = None
        self._staircase: tuple[float, Coefficients | None] | None = None

    def decay(self, enough: float) -> float:
        """A rate that the tail is known to fall at. The quick bound serves if it is enough."""
        cleared = self.cleared(self._name)
        return cleared if cleared >= enough else max(cleared, self._nearest)

    def _steps(self, transform: ModelTransform, of: Callable[[Law], list[float]]) -> list[float]:
        fixed = getattr(self._formulas, f"{self._name}_fixed_times", ())
        lengths = [abs(float((self._one * each).value)) for each in fixed]
        return [*super()._steps(transform, of), *filter(None, lengths)]

    def near_start(self, transform: ModelTransform, x: float) -> Any:
        """P(X <= x) if x is below the least value d or just past it, where a kink is; or None.

        Then d = -(log L)'(infinity), and X - d has the transform exp(s d) L(s).
        """

        def slope(formulas: Any, s: Any) -> Any:
            return (transform(formulas, s) / transform(formulas, 2 * s)).log() / s

        def shifted(formulas: Any, s: Any) -> Any:
            return transform(formulas, s) * (s * self._start).exp() / s

        if self._start is None:
            self._start = 0.0
            with mp.workdps(30), suppress(NoValue):
                # A time with an atom at 0, or none so soon, is not worth a look further out.
                far = 1e6 / min(self._steps(transform, law_steps), default=1)
                if abs(self.precisely(transform, far, digits=3)) < 1e-200:
                    self._start = float(self.precisely(slope, 1e40, digits=18).real)
        if self._digits or not (self._start > 1e-30 and x < 1.001 * self._start):
            return None
        if (past := x - self._start) < -1e-15 * x:
            return mp.zero
        # At d itself only an atom counts, and d may be rounded.
        past = 1e-13 * x if (is_at_start := past < 1e-15 * x) else past
        # Any probability agrees with this, and none has lost digits beside it.
        unknown = Inverted(1, 1e8, 0)
        below = refined(lambda s: self.precisely(shifted, s, digits=mp.dps), past, unknown, 10)
        return mp.zero if is_at_start and below and below < 1e-11 else below

    def on_lattice(self, transform: ModelTransform, x: float) -> Any:
        """P(X > x) if all values are multiples of one step h, and x is many steps out; or None.

        Then X/h has the pgf L(-log(z)/h), whose coefficients serve every x.
        """
        if self._staircase is None:
            self._staircase = _common_step(self.atoms(transform)), None
        step, tails = self._staircase
        if not (step and _FEW_STEPS <= x / step < _MOST_STEPS_OUT):
            return None
        if tails is None:
            tails = self._lattice_tails(transform, step)
            self._staircase = step if tails else 0, tails
        return tails and tails(np.array([math.floor(x / step * (1 + 1e-14))], float))[0]

    def _lattice_tails(self, transform: ModelTransform, step: float) -> Coefficients | None:
        def excess(formulas: Any, z: Any) -> Any:
            return (1 - transform(formulas, -z.log() / step)) / (1 - z)

        with mp.workdps(60):
            places = (mp.mpc(1e-6, turns * 2 * mp.pi) / step for turns in (0, 1))
            first, second = (self.precisely(transform, s, digits=45) for s in places)
            if abs(first - second) > 1e-40:
                return None
            pole = mp.exp(mp.mpf(self.decay(math.inf)) * step)
        return Coefficients(self.point, excess, pole, self._digits)

    def period(self, transform: ModelTransform, decay: Any) -> float:
        """The step of a lattice on which the tail swings, or 0.

        Then the singularity at -decay is repeated at -decay + 2 pi i/step.
        """
        if not (0 < decay < math.inf and (step := _common_step(self.atoms(transform)))):
            return 0

        def rise(height: Any) -> Any:
            near, far = (mp.mpc(-decay * (1 - mp.mpf(x)), height) for x in (1e-10, 4e-10))
            return abs(mp.fsub(*(self.precisely(transform, s, digits=25) for s in (near, far))))

        with mp.workdps(40), suppress(PastBranchPoint, NoValue):
            return step * bool(rise(2 * mp.pi / step) > 3e-3 * rise(0))
        return 0

    @lazy
    def _nearest(self) -> float:
        return float(nearest_singularity(self.point, self._name, 15).tail.pole - 1)


def _common_step(lengths: list[float]) -> float:
    """The greatest length of which all are whole multiples, or 0 if it would be tiny."""
    shares = [Fraction(each / lengths[0]).limit_denominator(_FINEST_LATTICE) for each in lengths]
    if not (lengths and np.allclose([x * lengths[0] for x in shares], lengths, 1e-14, 0)):
        return 0
    return lengths[0] / math.lcm(*(each.denominator for each in shares))
