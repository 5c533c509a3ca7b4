"""P(X > t) for a smooth time, by a filtered Fourier series on a line near its saddle point."""

from typing import Any

import numpy as np

from qnumerics.bulk.block import Block
from qnumerics.bulk.first_singularity import FASTEST_DECAY, first_singularity
from qnumerics.methods.laplace_inversion import quarter_turns, smooth_filter

_TERMS = (96, 192, 768)
_VALUES_AT_ONCE = 16384
# In the time's own scale: where the transform is down to its atom at 0.
_FAR_OUT = 1e17
# In units of 1/t: the tilts that are tried, and how far right of the best the line then lies.
_TILTS, _DAMPING, _EXTENDED_DAMPING = np.array([3, 9, 27, 81])[:, None], 7, 9


class Inversion:
    """For each point of a block. A kink near t shows as an error that does not fall."""

    def __init__(self, block: Block) -> None:
        # The tail is known to fall at least at the rate `decay`.
        self._block, (self.decay, self._shift) = block, first_singularity(block, FASTEST_DECAY)
        self._sharpest = block.sharpest_scale()

    def at(self, points: Any, t: Any) -> tuple[Any, Any]:
        """The probabilities and their errors."""
        value, error = np.zeros(len(t)), np.full(len(t), np.inf)
        if (start := np.flatnonzero(t == 0)).size:
            value[start], error[start] = self._above_zero(points[start])
        if not (index := np.flatnonzero((t > 0) & (t < np.inf))).size:
            return value, error
        t = t.astype(self._block.precision)
        abscissa, other_errors = np.zeros((2, len(t)), t.dtype)
        abscissa[index], other_errors[index] = self._line(points[index], t[index])
        for terms in _TERMS:
            # A series that stops short of the frequency of a law's steps would seem to settle.
            able = index[terms > 7 * t[index] / self._sharpest[points[index]]]
            for first in range(0, len(able), _VALUES_AT_ONCE // terms):
                own = able[first : first + _VALUES_AT_ONCE // terms]
                value[own], error[own] = self._series(points[own], t[own], abscissa[own], terms)
            index = index[~(error[index] < 1e-9 * value[index])]
        return value, error + other_errors.astype(float)

    def residue(self) -> tuple[Any, Any]:
        """That of a simple pole at -decay, by a small circle around it, and its relative error."""
        turns = np.exp(1j * np.pi * np.arange(1, 16, 2) / 8)[:, None]
        found = []
        for share in 1e-2, 2e-3:
            steps = turns * share * self.decay
            values = self._block(steps - self.decay) * steps
            found.append(values.mean(axis=0).real)
        misplaced = abs((values * steps).mean(axis=0) / self.decay) + abs(found[0] - found[1])
        error = misplaced + self._block.noise(steps[0] - self.decay) * abs(steps[0])
        return found[0], np.where(self._shift < np.inf, error / abs(found[0]), np.inf)

    def _line(self, points: Any, t: Any) -> tuple[Any, Any]:
        """The abscissa a of the line, and the errors of aliasing and rounding on it.

        Chernoff's bound, P(X > u) <= L(-x) exp(-x u), is least at the best tilt x. A series of
        period 4t adds P(X > 5t) exp(-4 a t), and less for each later period.
        """
        block = self._block.part(points)
        tilts = np.minimum(_TILTS / t, self.decay[points] - 1 / t)
        sizes = block(-tilts).real
        bounds = np.where((tilts * t > 0.5) & (sizes >= 1), sizes * np.exp(-tilts * t), np.inf)
        best, bound = bounds.argmin(axis=0), np.minimum(bounds.min(axis=0), 1)
        tilt = np.where(bound < 1, tilts[best, np.arange(len(t))], 0)
        # The line keeps off 0, where the transform is 0/0.
        scaled = (_DAMPING if block.eps > 1e-17 else _EXTENDED_DAMPING) - tilt * t
        s = np.where(abs(scaled) < 0.7, 0.7, scaled) / t
        aliasing = 1.01 * bound * np.exp(-4 * t * (s + tilt))
        # The terms nearest to the real axis cancel the most.
        noise = sum((block.noise(x) + block.eps) / abs(x) for x in (s + 0j, s + 2j * np.pi / t))
        return s, aliasing + 4 * noise * np.exp(s * t) / (2 * t)

    def _series(self, points: Any, t: Any, abscissa: Any, terms: int) -> tuple[Any, Any]:
        k, half_turn = np.arange(terms, dtype=t.dtype), 4 * np.arctan(t.dtype.type(1))
        s = abscissa + 0.5j * half_turn / t * k[:, None]
        weights = np.array(
            [smooth_filter(k, end) for end in (terms, terms * 2 / 3)]
        ) * quarter_turns(terms)
        weights[:, 0] /= 2
        fine, coarse = np.einsum("ik,kp->ip", weights, (1 - self._block.part(points)(s)) / s)
        unit = np.exp(abscissa * t) / (2 * t)
        # The imaginary part matters too: it alone shows a jump that lies exactly at t.
        return fine.real * unit, abs(fine - coarse) * unit

    def _above_zero(self, points: Any) -> tuple[Any, Any]:
        block, s = (
            self._block.part(points),
            _FAR_OUT * np.where(self.decay > 0, self.decay, np.nan)[points],
        )
        atom = block(s).real
        return 1 - atom, block.noise(s) + abs(atom - block(s / 100).real) + 2e-16
