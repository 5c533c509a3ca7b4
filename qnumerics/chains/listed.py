"""A count at each of several points: a list of its values, and tails that are matrix-geometric."""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from qnumerics.bulk.quantiles import bisected_quantiles
from qnumerics.precision import lazy


class MatrixTail(NamedTuple):
    """The value start + step k + o has the weight vector ratio^k ends[o], for k = 0, 1, ...

    Each array's first axis is that of the points. `sums` is the inverse of I - ratio.
    """

    start: Any
    step: int
    vector: Any
    ratio: Any
    sums: Any
    ends: Any

    def moment(self, k: int, centre: Any) -> Any:
        """The weighted sum of (value - centre)^k."""
        offsets = (self.start - centre)[:, None] + np.arange(self.ends.shape[2])
        row, total = _chained(self.vector, self.sums), 0
        for i in range(k + 1):
            # Newton's series: the sum of C(n, i) R^n is R^i (I - R)^-(i + 1).
            signs = [(-1) ** (i - j) * math.comb(i, j) for j in range(i + 1)]
            difference = sum(x * (offsets + self.step * j) ** k for j, x in enumerate(signs))
            total = total + (_chained(row, self.ends)[:, 0] * difference).sum(axis=1)
            row = _chained(row, self.ratio, self.sums) if i < k else row
        return total

    def weight(self, owners: Any, x: Any, *, above: bool) -> Any:
        """That of the value x, or of all above it."""
        ends, width = self.ends, self.ends.shape[2]
        offset = x - self.start[owners].astype(float)
        if ends.shape[1:] == (1, 1) and self.step == 1 and ends.dtype == np.float64:
            first, ratio = (self.vector * ends)[owners, 0, 0], self.ratio[owners, 0, 0]
            if above:
                return first * ratio ** np.maximum(offset + 1, 0) / (1 - ratio)
            return first * ratio ** np.maximum(offset, 0) * (offset >= 0)
        turns = np.maximum(np.ceil((offset - width + 1) / self.step), 0)
        row, ratio = self._advanced(owners, turns), self.ratio[owners]
        offset, total = offset - turns * self.step, 0
        later = np.cumsum(ends[..., ::-1], axis=2)[..., ::-1]
        padding = [later[..., :1], later[..., 1:], ends[..., :1] * 0]
        table = np.concatenate(padding if above else [padding[2], ends], axis=2)
        for _ in range(-(-width // self.step)):
            column = table[owners, :, offset.clip(-1, width - 1).astype(int) + 1]
            total = total + (row[:, 0] * column).sum(axis=1)
            row, offset = row @ ratio, offset - self.step
        return total + (row @ (self.sums @ later[..., :1])[owners])[:, 0, 0] if above else total

    def generating(self, owners: Any, z: Any, invert: Any) -> Any:
        """The weighted sum of z^value."""
        unit = np.eye(self.ratio.shape[1], dtype=int)
        sums = invert(unit - self.ratio[owners] * (z**self.step)[:, None, None])
        powers = z[:, None] ** (self.start[owners, None] + np.arange(self.ends.shape[2]))
        return ((self.vector[owners] @ sums @ self.ends[owners])[:, 0] * powers).sum(axis=1)

    def leading(self, eps: Any) -> tuple[Any, Any]:
        """The pole and the coefficient, or NaN if the pole is not simple.

        The powers of R + rI tend to the projection P on R's largest eigenvalue r, whatever R's
        period. They are taken until P^2 = P, so no other eigenvalue is left, but an equal one is.
        """
        ratio, unit = self._seen_ratio(), np.eye(self.ratio.shape[1], dtype=int)
        power, rough = _normalised(ratio)
        for k in range(1, 13):
            power, size = _normalised(power @ power)
            rough = rough * size ** (0.5**k)
        power, _ = _normalised(ratio + rough * unit)
        projection, pending = power * np.nan, np.ones(len(power), bool)
        for _ in range(64):
            square, size = _normalised(power @ power)
            change = abs(square - power).max(axis=(1, 2))
            # Where an eigenvalue is defective, the powers tend to a matrix whose square is 0.
            settled = pending & np.array((change < eps**0.7) & (size[:, 0, 0] > 1e-4), bool)
            last, size = _normalised(square @ square)
            projection[settled], power = (last / size)[settled], square
            if not (pending := pending & ~settled).any():
                break
        largest = np.trace(projection @ ratio, 0, 1, 2) / np.trace(projection, 0, 1, 2)
        pole = np.where(largest != 0, largest, np.nan) ** (-(rough[:, 0, 0] ** 0) / self.step)
        values = self.start[:, None] + np.arange(self.ends.shape[2])
        weights = (self.vector @ projection @ self.ends)[:, 0] * pole[:, None] ** values
        return pole, weights.sum(axis=1) / self.step

    def _seen_ratio(self) -> Any:
        """Without the states that the vector never leads to, or that never lead to a value."""
        paths = np.array(self.ratio > 0, bool) | np.eye(self.ratio.shape[1], dtype=bool)
        for _ in range(paths.shape[1].bit_length()):
            paths = paths.astype(float) @ paths > 0
        reached = (np.array(self.vector > 0, float) @ paths)[:, 0] > 0
        counted = (paths @ np.array(self.ends > 0, float)).any(axis=2)
        seen = reached & counted
        return self.ratio * (seen[:, :, None] & seen[:, None, :])

    def _advanced(self, owners: Any, turns: Any) -> Any:
        row, power = self.vector[owners], self.ratio
        while turns.any():
            odd = turns % 2 == 1
            row[odd] = row[odd] @ power[owners[odd]]
            turns, power = turns // 2, power @ power
        return row


class Listed:
    """`values` and `weights` have a row for each entry, and a column for each point."""

    def __init__(self, values: Any, weights: Any, tails: list[MatrixTail]) -> None:
        self.values, self.weights, self.tails = values, weights, tails

    @lazy
    def mass(self) -> Any:
        """The sum of the weights, by which all else is divided."""
        tails = (_chained(each.vector, each.sums, each.ends) for each in self.tails)
        return sum((each[:, 0].sum(axis=1) for each in tails), self.weights.sum(axis=0))

    def moment(self, k: int, centre: Any = None) -> Any:
        """E[(X - centre)^k]."""
        values = self.values if centre is None else self.values - centre
        head = (self.weights * (values if k == 1 else values**k)).sum(axis=0)
        centre = head * 0 if centre is None else centre
        return sum((each.moment(k, centre) for each in self.tails), head) / self.mass

    def pmf(self, owners: Any, x: Any) -> Any:
        whole = np.where(x % 1 == 0, x, -1)
        return self._read(owners, whole, above=False) / self.mass[owners]

    def sf(self, owners: Any, x: Any) -> Any:
        return self._read(owners, np.floor(x), above=True) / self.mass[owners]

    def cdf(self, owners: Any, x: Any) -> Any:
        """Where little lies below, 1 - sf would lose its relative accuracy."""
        above, x = self.sf(owners, x), np.floor(x)
        below = np.cumsum(self.dense, axis=0)[self._places(x), owners]
        for tail in self.tails:
            offsets = x - tail.start[owners].astype(float)
            for k in range(int(offsets[np.array(above > 0.999, bool)].max(initial=-1)) + 1):
                below = below + tail.weight(owners, x - offsets + k, above=False) * (k <= offsets)
                if k > 4096:
                    return 1 - above
        return np.where(above > 0.999, below / self.mass[owners], 1 - above)

    def ppf(self, owners: Any, q: Any) -> Any:
        return bisected_quantiles(lambda n: self.cdf(owners, n), q, self.largest[owners])

    def pgf(self, owners: Any, z: Any, invert: Any) -> Any:
        total = z * 0
        for row in self.dense[-2:0:-1]:
            total = total * z + row[owners]
        total = sum((each.generating(owners, z, invert) for each in self.tails), total)
        return total / self.mass[owners]

    @lazy
    def largest(self) -> Any:
        """The greatest value."""
        found = np.where(self.weights > 0, self.values, 0).max(axis=0, initial=0).astype(float)
        for tail in self.tails:
            found[np.array(tail.moment(0, 0) > 0, bool)] = np.inf
        return found

    @lazy
    def dense(self) -> Any:
        """The list by value, from -1 to one past the last."""
        values = np.broadcast_to(self.values, self.weights.shape)
        places = np.where(self.weights != 0, values, 0).astype(int) + 1
        count = self.weights.shape[1]
        table = np.zeros((places.max(initial=0) + 2, count), self.weights.dtype)
        np.add.at(
            table.reshape(-1), (places * count + np.arange(count)).ravel(), self.weights.ravel()
        )
        return table

    @lazy
    def _above(self) -> Any:
        later = np.cumsum(self.dense[:0:-1], axis=0)[::-1]
        return np.concatenate([later, later[-1:]])

    def _places(self, x: Any) -> Any:
        return (x + 1).clip(0, len(self.dense) - 1).astype(int)

    def _read(self, owners: Any, x: Any, *, above: bool) -> Any:
        x = x.clip(-1, 2.0**62)
        if self.values.shape[1] == 1 and len(x) and (x == x[0]).all():
            # One question for all the points needs no table.
            chosen = self.values[:, 0] > x[0] if above else self.values[:, 0] == x[0]
            head = self.weights[np.array(chosen, bool)].sum(axis=0)[owners]
        else:
            head = (self._above if above else self.dense)[self._places(x), owners]
        return sum((each.weight(owners, x, above=above) for each in self.tails), head)


def _normalised(matrices: Any) -> tuple[Any, Any]:
    """Each over its largest entry, and that entry."""
    largest = matrices.max(axis=(1, 2), keepdims=True)
    return matrices / np.where(largest > 0, largest, 1), largest


def _chained(*matrices: Any) -> Any:
    """NumPy multiplies a stack of 1 by 1 matrices slowly."""
    return reduce(np.multiply if matrices[0].shape[2] == 1 else np.matmul, matrices)
