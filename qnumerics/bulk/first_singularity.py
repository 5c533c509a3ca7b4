"""How far a transform is analytic along the real axis, at each point of a block.

By Pringsheim's theorem the dominant singularity lies on that axis, at z = 1 + x or s = -x. There
a law stops converging, or a divisor of the formula vanishes. A search for a change of sign gives a
guess, which a double zero or a close pair would mislead. So the way up to the guess is then cleared
panel by panel, and only what is cleared is used.
"""

from typing import Any, NamedTuple

import numpy as np

from qnumerics.bulk.block import Block

# In powers of 2: distances from 1 at which a pole is looked for. A time's may be on any scale.
_NEAR, _ANYWHERE = (-13, 9), (-31, 32)
FASTEST_DECAY = 2.0**31
_HALVINGS, _SECANTS, _MOST_VALUES = 4, 9, 100_000
# Chebyshev's nine points on [0, 1], and the rows that give an interpolant's last four terms.
_ANGLES = np.pi * np.arange(9) / 8
_PANEL = (1 - np.cos(_ANGLES)) / 2
_LAST_TERMS = np.linalg.inv(np.cos(np.outer(_ANGLES, np.arange(9))))[-4:]
# Two zeros in a panel, wherever they lie, leave one of those terms above five times this.
_MISFIT = 0.02
_JUST_AHEAD = 1 + np.arange(24) / 800
_MOST_PANELS, _CLOSE_ENOUGH, _SHORT_OF_ZERO = 60, 0.01, 1 - 1e-6


class Reach(NamedTuple):
    """There is no singularity before `distance`, less its `error`.

    If the error is finite, a divisor has a simple zero there, whose pole may yet be cancelled.
    Otherwise the distance is only a lower bound, and may be 0.
    """

    distance: np.ndarray
    error: np.ndarray


def first_singularity(block: Block, farthest: float) -> Reach:
    """Where no divisor changes sign, the axis is cleared no further than `farthest`."""
    if farthest not in block.reaches:
        block.reaches[farthest] = _searched(block, farthest)
    return block.reaches[farthest]


def _searched(block: Block, farthest: float) -> Reach:
    grid = block.precision(2) ** np.arange(*(_ANYWHERE if block.is_time else _NEAR))
    if block.count > 1 and block.count * len(grid) > _MOST_VALUES:
        halves = np.array_split(np.arange(block.count), 2)
        parts = (first_singularity(block.part(x), farthest) for x in halves)
        return Reach(*map(np.concatenate, zip(*parts, strict=True)))
    nodes = grid.astype(block.precision)[:, None] + np.zeros(block.count)
    values = block.divisors(nodes, converging=True)
    if not len(values):
        return Reach(np.full(block.count, farthest), np.full(block.count, np.inf))
    # Very near 1, a divisor that vanishes there is rounding noise.
    start = _past_the_noise(values) if block.is_time else np.zeros(block.count, int)
    guess = _first_change_of_sign(block, nodes, values, start)
    distance, error = _confirmed(block, 0 * nodes[0], guess, farthest)
    # Where the way was blocked, the first of a close pair of zeros may lie just ahead.
    index = np.flatnonzero((distance > 0) & (distance < 0.9 * np.fmin(guess.distance, farthest)))
    if index.size:
        part, nodes = block.part(index), distance[index] * _JUST_AHEAD[:, None]
        guess = _first_change_of_sign(part, nodes, part.divisors(nodes, converging=True), 0 * index)
        distance[index], error[index] = _confirmed(part, nodes[0], guess, nodes[0])
    return Reach(distance, error)


def _confirmed(block: Block, low: np.ndarray, guess: Reach, otherwise: Any) -> Reach:
    """The guess if the way from `low` to it is clear, or else the end of what is."""
    end = np.where(guess.distance < np.inf, guess.distance, otherwise)
    at_end, before = block.divisors(np.array([end, (1 - 1e-3) * end])).swapaxes(0, 1)
    vanishing = (abs(at_end) <= 1e-5 * abs(before)) & (guess.error < np.inf)
    end = np.where(vanishing.any(axis=0), end * _SHORT_OF_ZERO, end)
    cleared = _cleared(block, low, end, vanishing)
    is_zero = (cleared == end) & vanishing.any(axis=0)
    return Reach(np.where(is_zero, guess.distance, cleared), np.where(is_zero, guess.error, np.inf))


def _cleared(block: Block, start: np.ndarray, end: np.ndarray, vanishing: np.ndarray) -> np.ndarray:
    """How far towards its end each point's divisors are shown to have no zero.

    Where the laws converge, a divisor g has no zero on a panel just if log|g| is analytic there.
    That shows in how fast its Chebyshev series falls. A zero at 0, and one that is `vanishing`
    just past the end, are divided out first.
    """
    at_origin, zero = block.vanishing_at_origin(), end / _SHORT_OF_ZERO
    low, high, wall = start.copy(), end.copy(), end + np.inf
    index, part = np.arange(block.count), block
    for count in range(_MOST_PANELS):
        a, b = low[index], high[index]
        # The first node keeps off 0.
        x = np.maximum(a, b / 1000) + (b - np.maximum(a, b / 1000)) * _PANEL[:, None]
        values = part.divisors(x, converging=True)
        values /= np.where(at_origin[:, None, index], x, 1)
        values /= np.where(vanishing[:, None, index], zero[index] - x, 1)
        logs = np.log(values * np.sign(values[:, :1])).astype(float)
        broken = ~np.isfinite(logs).all(axis=0)
        is_clear = (abs(_LAST_TERMS @ logs) < _MISFIT).all(axis=(0, 1))
        is_clear &= part.roots_rise(b) if is_clear.any() else False
        first_broken = x[broken.argmax(axis=0), np.arange(len(index))]
        wall[index] = np.where(broken.any(axis=0), first_broken, wall[index])
        low[index] = start = np.where(is_clear, b, a)
        # Until the first panel is clear, the scale itself is unknown.
        change = np.where(is_clear, 2, np.where((start == 0) & (count > 1), 0.1, 0.6))
        width = np.minimum((b - a) * change, 0.75 * (wall[index] - start))
        high[index] = np.minimum(start + width, end[index])
        going = (start < end[index]) & (width > _CLOSE_ENOUGH / 2 * start)
        if not going.all():
            if not (index := index[going]).size:
                break
            part = block.part(index)
    return low


def _first_change_of_sign(
    block: Block, grid: np.ndarray, values: np.ndarray, start: np.ndarray
) -> Reach:
    """A guess at the first zero, from the divisors' values on a grid; or else infinity."""
    points = np.arange(block.count)
    signs = np.sign(values[:, start, points])
    changed = (~(values * signs[:, None] > 0)).any(axis=0) & (np.arange(len(grid))[:, None] > start)
    place = changed.argmax(axis=0)
    low, high = grid[place - 1, points], grid[place, points]
    before = values[:, place - 1, points]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        there = block.divisors(middle, converging=True)
        past = (~(there * signs > 0)).any(axis=0)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
        before = np.where(past, before, there)
    # The zero may be a law's own pole, past which only the formula's continuation has a sign.
    after = block.divisors(high)
    shares = np.where(after * signs > 0, 2, before / (before - after))
    which = np.nan_to_num(shares, nan=2).argmin(axis=0)
    x, error = _secants(block, which, (low, before[which, points]), (high, after[which, points]))
    # Where the secants stray, the bracket is all that is known.
    found = (low <= x) & (x <= high) & changed.any(axis=0)
    x = np.where(found, x, np.where(changed.any(axis=0), high, np.inf))
    return Reach(x, np.where(found, error, np.inf))


def _past_the_noise(values: np.ndarray) -> np.ndarray:
    """The first node at which every divisor is smooth, as noise is not."""
    ratios = np.log2(abs(values[:, 1:] / values[:, :-1]))
    smooth = (abs(ratios - np.rint(ratios)) < 1e-2) & (values[:, 1:] * values[:, :-1] > 0)
    return (smooth[:, :-2] & smooth[:, 1:-1] & smooth[:, 2:]).all(axis=0).argmax(axis=0)


def _secants(block: Block, which: np.ndarray, first: Any, second: Any) -> tuple[Any, Any]:
    (a, at_a), (b, at_b), points = first, second, np.arange(block.count)
    step = b - a
    for _ in range(_SECANTS):
        moving = abs(step) > 5e4 * block.eps * b
        if not moving.any():
            break
        step = np.where(moving, at_b * (b - a) / (at_b - at_a), step)
        a, at_a, b = b, at_b, b - step * moving
        at_b = block.divisors(b)[which, points]
    # Secants that have not settled, as at a multiple zero, say little.
    error = abs(step) * np.where(abs(step) < 1e-9 * b, 1e-3, np.inf)
    return b, error + 5 * block.eps * (b + (not block.is_time))
