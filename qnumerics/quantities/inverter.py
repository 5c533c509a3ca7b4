"""Inverting a model's Laplace transforms at one parameter point."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from qnumerics.bulk.block import Block
from qnumerics.bulk.first_singularity import FASTEST_DECAY, first_singularity
from qnumerics.methods.laplace_inversion import Decay, inverted, refined
from qnumerics.numbers.bounded import Bounded
from qnumerics.numbers.taylor import Law, Series, expand_at
from qnumerics.points.precise import NoValue, PrecisePoint
from qnumerics.points.running import float_kind
from qnumerics.precision import mp

# A transform as a function of a class of formulas and of s.
ModelTransform = Callable[[Any, Any], Any]

_TERMS_NEAR_ZERO, _MOST_MENDED, _FARTHEST_MENDED = 14, 2**11, 2**17
# Below this share of its scale, an inversion in floats has fewer than eight digits.
_LEAST_SHARE = 1e-3


class Inverter:
    """Runs a transform in floats for arrays, and in mpmath where the inversion asks for that."""

    def __init__(self, point: PrecisePoint, digits: int | None) -> None:
        self.point, self._digits = point, digits
        self._cleared: dict[str, float] = {}
        self._one = Bounded(float_kind(np.float64), 1, sign=1)
        self._formulas = point.formulas(self._one)
        for law in _laws_of(self._formulas):
            _steady_near_zero(law)

    def invert(self, transform: ModelTransform, t: Any, decay: Decay = 0) -> Any:
        """The non-negative function with this transform, at t. See `invert_laplace` for `decay`."""

        exactly = cache(lambda s: self.precisely(transform, s, digits=17))

        def at(s: Any) -> Any:
            if not isinstance(s, np.ndarray):
                return exactly(complex(s) if s.imag else float(s.real))
            found = self._one * transform(self._formulas, Bounded(self._one.kind, s))
            # Far beyond the series, only the size of a jump is asked for.
            is_on_line = np.iscomplexobj(s) and abs(s[0].imag) * t < _FARTHEST_MENDED
            return _mended(found, s, exactly) if is_on_line else found.value

        try:
            grain = min([math.inf, *self._steps(transform, law_steps)])
            with mp.workdps(15):
                rough = inverted(at, float(t), grain, 0, decay)
            is_lost = rough.scale > 1e-30 and rough.value < _LEAST_SHARE * rough.scale
            if not self._digits and not (is_lost and not self.atoms(transform)):
                return rough.value
            digits = self._digits or 10
            value = refined(lambda s: self.precisely(transform, s, digits=mp.dps), t, rough, digits)
            if value is None and self._digits:
                raise ValueError(
                    "a function with kinks or jumps is inverted in floats; leave out digits"
                )
            return rough.value if value is None else value
        except NoValue:
            raise
        except ValueError as error:
            raise NoValue(f"could not be computed: {error}") from None

    def precisely(self, function: Callable[..., Any], *arguments: Any, digits: int) -> Any:
        """`function(formulas, *arguments)`, to that many digits or else to within 1e-200."""

        def formula(formulas: Any) -> list[Any]:
            kind = formulas.one.kind
            return [function(formulas, *(Bounded(kind, mp.mpmathify(x)) for x in arguments))]

        return self.point.values(formula, digits, 200)[0]

    def cleared(self, name: str) -> float:
        """How far left of 0 the transform of this name is shown to have no singularity."""
        if name not in self._cleared:
            point, columns = self.point, [np.array([float(x)]) for x in self.point.numbers]
            block = Block(point.model.formulas[0], name, point.inputs, columns, 1, np.float64)
            with np.errstate(all="ignore"):
                self._cleared[name] = float(first_singularity(block, FASTEST_DECAY).distance[0])
        return self._cleared[name]

    def atoms(self, transform: ModelTransform) -> list[float]:
        """The function can jump only at sums of these."""
        return sorted({*self._steps(transform, _law_atoms)})

    def _steps(self, transform: ModelTransform, of: Callable[[Law], list[float]]) -> list[float]:
        """Some lengths of each law that is measured in the unit of the result, in that unit.

        Those are the laws whose argument grows with s: a size, say, but not a service time.
        """
        formulas, large, steps = self.point.formulas(self._one), 1e40, list[float]()

        def watch(law: Law) -> None:
            own = law._transform

            def watched(x: Any) -> Any:
                value = abs(np.ravel((x.terms[0] if isinstance(x, Series) else x).value)[0])
                if value > math.sqrt(large):
                    steps.extend(x * float(f"{value / large:.15g}") for x in of(law) if x)
                return own(x)

            law._transform = watched

        for law in _laws_of(formulas):
            watch(law)
        with np.errstate(all="ignore"):
            transform(formulas, Bounded(self._one.kind, np.array([large])))
        return steps


def _mended(found: Bounded, s: np.ndarray, precisely: Callable[[Any], Any]) -> np.ndarray:
    """A transform along a line, with mpmath's values where floats lose more than at its start.

    The inversion itself redoes the first values, which is enough if cancellation fades along the
    line. The bounds are often far too wide. So the doubtful values are redone from the worst down,
    in doubling runs, until a run turns out to have been right.
    """
    values, errors = (
        np.array(found.value + 0 * s),
        np.nan_to_num(found.error + 0 * s.real, nan=np.inf),
    )
    trusted = abs(values[errors < 1e-3 * abs(values)])
    slack = 1e-13 * trusted.max(initial=0)
    doubtful = np.flatnonzero(errors > max(slack, 100 * errors[0]))
    doubtful, done = doubtful[np.argsort(-errors[doubtful], kind="stable")], 0
    while len(s) > 2 and (run := doubtful[done : 2 * done + 1]).size:
        if done > _MOST_MENDED:
            raise ValueError("its transform cancels too much along the line of inversion")
        exact = np.array([complex(precisely(complex(x))) for x in s[run]])
        was_right = np.all(abs(values[run] - exact) <= slack)
        values[run], done = exact, 2 * done + 1
        if was_right:
            break
    return values


def _laws_of(formulas: Any) -> list[Law]:
    return [each for each in vars(formulas).values() if isinstance(each, Law)]


def _steady_near_zero(law: Law) -> None:
    """Use the law's moments where its formula cancels, as the uniform's does at and near 0."""
    own = law._transform

    @cache
    def terms() -> list[float]:
        return [float(each.value) for each in expand_at(own, law._one * 0, _TERMS_NEAR_ZERO)]

    def steady(x: Any) -> Any:
        result = own(x)
        if isinstance(x, Series) or not np.ndim(x.value) or np.all(result.error < 1e-14):
            return result
        last_term = abs(terms()[-1] * x.value ** (len(terms()) - 1))
        near = ~(result.error < 1e-14) & (last_term < 1e-17)
        value = np.where(near, np.polyval(terms()[::-1], x.value), result.value)
        return Bounded(x.kind, value)

    if not law.law._has_pgf():
        law._transform = steady


def _law_atoms(law: Law) -> list[float]:
    atoms = [float(each.value) for each in law.law._atoms()]
    return atoms + [1.0] * (law.law._has_pgf() and not atoms)


def law_steps(law: Law) -> list[float]:
    """The distances between a law's atoms, its mean, and that of any nearly constant part."""
    plain = law.law._with(float(each.value) for each in law.law.parameters)
    gaps = np.diff(sorted({0.0, *_law_atoms(law)}))
    return [float(law.moment(1).value), float(plain._sharp_scale()), *gaps]
