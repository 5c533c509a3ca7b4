"""Numerical inversion of a Laplace transform, for functions that may have kinks and jumps.

The value is a Fourier series on a vertical contour, as in Abate and Whitt. Where the function is
smooth at t, a smooth filter makes the series converge quickly. At or beside a kink or a jump it
does not, so there the function is extrapolated to t from the left and from the right, and the
side on which t lies is taken.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from qnumerics.laws.mixing import Transform
from qnumerics.precision import mp

# The series has period 4t, so this damping leaves an aliasing error of exp(-32).
DAMPING = 8
# A transform that is partly noise comes from a chain, at a millisecond a value.
_MOST_TERMS, _MOST_NOISY_TERMS = 2**21, 2**13
_MOST_PRECISE_TERMS = 2**12
# One-sided estimates are Taylor polynomials of this order, about a point so many widths from t.
_SIDE_ORDER, _SIDE_DISTANCE = 5, 9
_ROUNDING_OF_SIDES = 1e-8

# A rate at which a function is known to fall; or a way to one, given the rate that would be enough.
Decay = float | Callable[[float], float]


class Inverted(NamedTuple):
    """f(t), the scale of its absolute errors, and the rate of growth that was taken out of f."""

    value: Any
    scale: Any
    growth: float


class _Search(NamedTuple):
    """For where f crosses one of the `levels`. Its probes' `doubts` are kept, and not warned of."""

    levels: tuple[float, ...]
    doubts: list[str]


_search: ContextVar[_Search | None] = ContextVar("search", default=None)


@contextmanager
def probing(*levels: float) -> Iterator[list[str]]:
    """Within this, a series ends once it is clear of the levels. Gives the warnings held back."""
    token = _search.set(search := _Search(levels, []))
    try:
        yield search.doubts
    finally:
        _search.reset(token)


def _warn(message: str) -> None:
    if (search := _search.get()) is None:
        warnings.warn(message, RuntimeWarning, stacklevel=5)
    else:
        search.doubts.append(message)


def _is_clear_of_the_levels(value: Any, error: Any) -> bool:
    search = _search.get()
    return search is not None and all(abs(value - each) > 100 * error for each in search.levels)


def invert_laplace(
    transform: Transform, t: float, grain: float = math.inf, noise: float = 0, decay: Decay = 0
) -> Any:
    """f(t) as an mpmath number, for a non-negative f. At a jump, the value just after it.

    `transform` takes complex arrays and mpmath numbers. If f may be a staircase, `grain` is about
    the width of a step or less. If the transform is partly `noise`, that error in f is enough.
    A small value keeps its relative error only as far as f is known to fall at the rate `decay`.
    """
    return inverted(transform, t, grain, noise, decay).value


def inverted(transform: Transform, t: float, grain: float, noise: float, decay: Decay) -> Inverted:
    """What `invert_laplace` gives, with what is needed to do better."""
    if t <= 0:
        with mp.workdps(40):
            return Inverted(
                mp.re(mp.mpf(1e60) * transform(mp.mpf(1e60))) if not t else mp.zero, 0, 0
            )
    with np.errstate(all="ignore"):
        guess = 0 if noise else growth_rate(transform, t)
        growth = 0 if noise or guess * t < -3 else max(guess, _saddle_on_right(transform, t, guess))
        value, scale, doubt = _fourier_series(transform, t, growth, grain, noise)
        is_small = abs(value) < 1e-3 * scale and guess * t < -3
        # A contour further left keeps the relative error of a small tail.
        if is_small and (tilt := _established(guess, t, decay)) * t < -1:
            tail, tail_scale, _ = _fourier_series(transform, t, tilt, grain)
            if abs(tail - value) < doubt * scale:
                return Inverted(max(tail, mp.zero), tail_scale, tilt)
    if value < -max(1e-6, doubt) * scale - noise or (guess * t > DAMPING and value < 1e-9 * scale):
        raise ValueError("this is not the Laplace transform of a non-negative function")
    if guess * t > DAMPING and doubt * scale > 1e-4 * value:
        _warn(f"the Laplace inversion at {t:g} may be off by {float(doubt * scale / value):.0e}")
    return Inverted(max(value, mp.zero), scale, growth)


def refined(transform: Transform, t: Any, rough: Inverted, digits: int) -> Any:
    """f(t) to that many digits, by Cohen's acceleration of the series; None unless f is smooth."""

    def attempt(precision: int) -> Any:
        with mp.workdps(precision):
            if t <= 0:
                far = mp.mpf(10) ** (precision + 30)
                return mp.re(far * transform(far)) * (t == 0)
            tilted = mp.invertlaplace(lambda s: transform(s + rough.growth), t, method="cohen")
            return tilted * mp.exp(rough.growth * mp.mpf(t))

    # A value far below the scale costs as many digits more.
    for lost in (0, 30) if rough.value > 1e-9 * rough.scale else (30,):
        first, second = attempt(digits + lost + 10), attempt(3 * digits // 2 + lost + 20)
        is_settled = abs(first - second) <= second / mp.mpf(10) ** digits
        if is_settled and abs(second - rough.value) <= 1e-6 * rough.value + 1e-7 * rough.scale:
            return second
    return None


def _established(growth: float, t: float, decay: Decay) -> float:
    """A negative rate of growth is a guess, which a singularity too weak to be seen would upset."""
    return max(growth, -(decay(-growth - 2 / t) if callable(decay) else decay))


def _saddle_on_right(transform: Transform, t: float, edge: float) -> float:
    """The s >= 0 at which exp(s t) F(s) is least, for an f that is still rising steeply at t.

    F has no singularity right of the `edge`.
    """

    def sizes(s: np.ndarray) -> np.ndarray:
        logs = np.log(_transform_values(transform, s, np.full(len(s), 1e-9)).real) + s * t
        return np.nan_to_num(logs, nan=np.inf, posinf=np.inf, neginf=np.inf)

    s = np.append(DAMPING, 2 ** np.arange(3.5, 9, 0.5)) / t
    best = int((coarse := sizes(s)).argmin())
    # Where there is no saddle, f is 0 up to t.
    if not (0 < best < len(s) - 1 and coarse[best] < coarse[best + 1] < np.inf):
        return 0
    # A line that is 40% too far right would cost a hundred digits.
    s = np.linspace(max(s[best - 1], edge + 1 / t), s[best + 1], 25)
    return float(s[sizes(s).argmin()] - 4 / t)


def _transform_values(transform: Transform, s: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """The transform at points that move away from 0. The first may cancel, and need mpmath."""
    values = np.array(np.broadcast_to(transform(s), s.shape), complex)

    done, probe, agreed = 0, 0, True
    while probe < min(len(s), _MOST_PRECISE_TERMS):
        exact = _precise_value(transform, s[probe])
        # Once floats have failed, one that agrees may do so by luck.
        agreed, before = abs(values[probe] - exact) <= slack[probe] * abs(exact), agreed
        if not np.isfinite(exact) or (agreed and before):
            break
        values[done : probe + 1] = [*(_precise_value(transform, x) for x in s[done:probe]), exact]
        done, probe = probe + 1, max(min(probe + 1 + probe // 2, len(s) - 1), probe + 1)
    return values


def _precise_value(transform: Transform, s: Any) -> complex:
    try:
        with mp.workdps(45):
            return complex(transform(mp.mpmathify(s.item())))
    except ArithmeticError:
        return complex(math.inf)


def growth_rate(transform: Transform, t: float) -> float:
    """About the r for which f(x) goes as exp(r x) near t, right of every singularity that shows.

    Since f is not negative, its transform is positive, falling and log-convex on the real axis,
    down to its rightmost singularity.
    """

    def on_axis(s: np.ndarray) -> np.ndarray:
        return _transform_values(transform, s, np.full(len(s), 1e-9)).real

    steps = 2 ** np.arange(-1.9, 50, 0.125) / t
    left = -steps[steps * t < 1000]
    s = np.concatenate([steps[::-1], left])
    values = np.concatenate([on_axis(steps)[::-1], on_axis(left)])
    # Far to the right the formula may overflow or underflow, which is no singularity.
    sound = np.isfinite(values) & (abs(values) > 1e-250)
    if not sound.any():
        return 0.0
    s, values = s[sound.argmax() :], values[sound.argmax() :]
    while (good := _regular_points(s, values)) < len(s) and s[good] > 0:
        last = slice(max(good - 2, 0), good + 1)
        if np.allclose([_precise_value(transform, x) for x in s[last]], values[last], 1e-7, 0):
            break
        s, values = s[last.start + 1 :], values[last.start + 1 :]
    saddle = min(s[np.argmin(np.append(np.log(values[:good]) + s[:good] * t, np.inf))], 0)
    edge = s[max(good - 2, 0)]
    while good < len(s) and edge - s[good] > max(1 / t, 1e-13 * abs(edge)):
        s = np.linspace(edge, s[good], 34)
        good = min(_regular_points(s, on_axis(s)), len(s) - 1)
        edge = s[max(good - 2, 0)]
    # A saddle at the end of the coarse grid only marks the singularity, now found more closely.
    return float(saddle if saddle * 1.3 > edge else edge)


def _regular_points(s: np.ndarray, values: np.ndarray) -> int:
    """How many of these falling points lie right of the first sign of a singularity."""
    rises = np.diff(np.log(values))
    regular = (values > 0) & np.isfinite(values)
    regular[1:] &= rises > -1e-9
    regular[2:] &= rises[1:] > rises[:-1] * np.diff(s)[1:] / np.diff(s)[:-1] - 1e-6
    return len(s) if regular.all() else int(regular.argmin())


def _fourier_series(
    transform: Transform, t: float, growth: float, grain: float, noise: float = 0
) -> tuple[Any, ...]:
    """f(t), a scale, and a generous bound on the error in units of that scale."""
    abscissa = growth + DAMPING / t
    count = 128
    while count < 16 * t / grain < _MOST_TERMS / 2:
        count *= 2
    k = np.arange(count)
    values = _transform_values(
        transform, abscissa + 0.5j * math.pi / t * k, 2e-14 * (25 + k) ** 0.5
    )
    size = abs(values[0]) * 2 * DAMPING * math.exp(-DAMPING)
    unit = size * mp.exp(mp.mpf(abscissa) * t) / (2 * t)
    if size == 0:
        return unit, unit, 0
    before, gap, last = None, 0.0, abscissa + 0.5j * math.pi / t * k[-1:]
    # At a degenerate point, or beside a large atom, floats fail however far out.
    in_floats = abs(transform(last) - values[-1:])[0] <= 1e-13 * abs(values[-1])
    while True:
        s = abscissa + 0.5j * math.pi / t * k
        if (new := s[len(values) :]).size:
            more = (
                transform(new)
                if in_floats
                else _transform_values(transform, new, 2e-14 * k[-len(new) :] ** 0.5)
            )
            values = np.append(values, more + 0 * new)
        terms = values / size * quarter_turns(count)
        terms[0] /= 2
        # The imaginary part matters too: it alone shows a jump that lies exactly at t.
        fine, coarse = (terms @ smooth_filter(k, end) for end in (count, count / 2))
        value, error = fine.real, abs(fine - coarse)
        if not np.isfinite(error):
            raise ValueError("the Laplace transform is not finite on the contour of inversion")
        if error < 1e-10 or error * unit < noise:
            error = min(error, 1e-10)
            break
        if _is_clear_of_the_levels(value * unit, error * unit):
            return float(value) * unit, unit, 100 * error
        if count >= 1024:
            sides = _from_both_sides(terms, s)
            if before is not None and (change := abs(sides - before)[:2].max()) < error:
                # The sides are blind to what lies between them: it must be one kink or one jump.
                gap = abs(sides[1] - sides[0])
                kink = gap < 1e-7 and abs(sides[2]) < 1e-8
                if kink or abs(_jump_near_t(transform, s, t) / size - gap) < 0.01 * gap + 2e-8:
                    value, error = _side_of_t(sides, change), change
                    # Extrapolation magnifies rounding, which more terms do not lessen.
                    if change < _ROUNDING_OF_SIDES:
                        break
            before = sides
        if error < 1e-9 or count >= (_MOST_NOISY_TERMS if noise else _MOST_TERMS):
            break
        count *= 2
        k = np.arange(count)
    if 16 * t / grain >= _MOST_TERMS / 2 and _has_steps(transform, abscissa, grain):
        message = f"the Laplace inversion at {t:g} smooths over steps of {grain:g}"
        _warn(message)
    if error > 1e-6:
        message = f"the Laplace inversion at {t:g} has a relative error of about {error:.0e}"
        _warn(message)
    # A jump too small to tell from a kink may have been taken on the wrong side.
    return float(value) * unit, unit, 1e-9 + 20 * error + 2 * min(gap, 1e-7)


def _has_steps(transform: Transform, abscissa: float, grain: float) -> bool:
    """A staircase resonates at the frequency of its steps."""
    on, off = abs(transform(abscissa + 2j * math.pi / grain * np.array([1, 0.8])))
    return bool(on > 100 * off)


def _from_both_sides(terms: np.ndarray, s: np.ndarray) -> np.ndarray:
    """f(t) extrapolated from the left and from the right, and how far the two miss an average.

    The average is Gaussian, about t. The sides predict it exactly if they meet at t.
    """
    x = s * (_SIDE_DISTANCE / s[-1].imag)
    orders = range(_SIDE_ORDER + 1)
    # Taylor coefficients of exp(-distance x - x^2/2), and of the transform of half a Gaussian.
    undo = [1.0, -float(_SIDE_DISTANCE)]
    for j in orders[2:]:
        undo.append(-(_SIDE_DISTANCE * undo[-1] + undo[-2]) / j)
    half = [2 ** (-j / 2 - 1) / math.gamma(j / 2 + 1) for j in orders]
    predict = np.convolve(undo, half)[: len(orders)]
    centred = terms * np.exp(x * x / 2)
    sides, missed = [], centred.sum()
    for towards in -x, x:
        shifted = centred * np.exp(_SIDE_DISTANCE * towards)
        derivatives = []
        for _ in orders:
            derivatives.append(shifted.sum())
            shifted *= towards
        sides.append(np.dot(undo, derivatives))
        missed -= np.dot(predict, derivatives)
    return np.array([*sides, missed]).real


def _jump_near_t(transform: Transform, s: np.ndarray, t: float) -> float:
    """The jump that is still there at far higher frequencies, where a steep slope has faded."""
    bell = np.exp(-(np.linspace(-6, 6, len(s)) ** 2))
    # So far out, the rounding of s can keep a moving root from settling.
    for far in (s + 0.5j * math.pi / t * 2**k for k in (27, 18)):
        if np.isfinite(jump := abs(bell @ (far * transform(far) * quarter_turns(len(s))))):
            break
    return 2 * t * jump / bell.sum()


def smooth_filter(k: np.ndarray, end: float) -> np.ndarray:
    """Weights that fall from 1 to nothing at the end of a series."""
    return np.exp(-36 * (k / end) ** 8)


def quarter_turns(count: int) -> np.ndarray:
    """exp(i omega t) at the frequencies of the series."""
    return np.resize([1, 1j, -1, -1j], count)


def _side_of_t(sides: np.ndarray, error: float) -> float:
    """If the sides meet beyond t, the average leans towards the left one."""
    left, right, missed = sides
    lean = missed * np.sign(left - right)
    return left if lean > 1e-8 * abs(left - right) + error + 1e-13 else right
