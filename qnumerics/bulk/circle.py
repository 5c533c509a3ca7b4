"""Probabilities by the trapezoid rule on the circle through the pgf's first pole.

At half-integer angles the pole adds half of its coefficient to every term of the spectrum, so the
flat end of the spectrum gives that coefficient. How far the end is from flat measures what is left
of the other singularities, and rounding. The nodes double only at the points that need it.
"""

from typing import Any

import numpy as np

from qnumerics.bulk.block import Block
from qnumerics.bulk.first_singularity import first_singularity

_CIRCLE_NODES = (32, 64, 128, 256, 512, 1024, 2048)
_FLAT, _END = 2e-10, 6
_GAP_WITHOUT_POLE = 0.5
# Inside the pole, the terms that wrap around are smaller by exp(-damping).
_INNER_DAMPING, _MARGIN = 33, 2
_IN_CACHE = 16384
# A point off the axes, and the terms of a series that matter there.
_WITHIN, _TERMS_WITHIN = 0.12 + 0.17j, 16


class Circle:
    """P(X > n) at each point of a block or, if not `beyond`, P(X = n)."""

    def __init__(self, block: Block, *, beyond: bool, most_nodes: int) -> None:
        gap, shift = first_singularity(block, _GAP_WITHOUT_POLE)
        self.pole = 1 + gap
        self._shift = np.where(gap == _GAP_WITHOUT_POLE, 0, shift / self.pole)
        self._beyond = beyond
        # The scaled terms of all points end to end, and where each point's start.
        self._starts, self._lengths = np.zeros((2, block.count), int)
        self.coefficient, self.error = np.zeros(block.count), np.full(block.count, np.inf)
        tables, index, used = [np.zeros(1)], np.flatnonzero(np.isfinite(self._shift)), 1
        for nodes in (each for each in _CIRCLE_NODES if each <= most_nodes):
            left = []
            for start in range(0, len(index), 2 * _IN_CACHE // nodes):
                points = index[start : start + 2 * _IN_CACHE // nodes]
                terms, settled = self._spectrum(block.part(points), points, nodes)
                self._starts[points], self._lengths[points] = (
                    used + nodes * np.arange(len(points)),
                    nodes,
                )
                tables.append(terms.ravel())
                used += terms.size
                # Doubling the nodes squares the error, at best.
                reach = (self.error[points] / abs(self.coefficient[points])) ** (most_nodes / nodes)
                left.append(points[~settled & ((reach < 1e3 * _FLAT) | (most_nodes > 4 * nodes))])
            index = np.concatenate([index[:0], *left])
        self._terms = np.concatenate(tables)
        # Rounding that changes every node alike does not show in the spectrum.
        self.error += _noise(block, self.pole, np.maximum(self._lengths, 1), beyond=beyond)

    def at(self, points: Any, n: Any) -> tuple[Any, Any]:
        """The probabilities and their errors."""
        listed = n < self._lengths[points]
        place = np.where(listed, self._starts[points] + n, 0).astype(int)
        terms = np.where(listed, self._terms[place], self.coefficient[points])
        scale = self.pole[points] ** -n
        return (terms * scale).astype(float), (
            self.error[points] + abs(terms) * n * self._shift[points]
        ) * scale

    def leading(self) -> tuple[Any, Any, Any]:
        """The pole and its coefficient, and the relative error of that."""
        return self.pole, self.coefficient, self.error / abs(self.coefficient)

    def _spectrum(self, block: Block, points: Any, nodes: int) -> tuple[Any, Any]:
        spectrum, size = _scaled_terms(block, self.pole[points], nodes, beyond=self._beyond)
        end = spectrum[:, -_END:]
        # The end may lie on a slope that goes on, so its spread counts for all that follows.
        error = (end.max(axis=1) - end.min(axis=1)) * (2 + nodes / 32)
        floor = 2e-15 * size * (2 + nodes / 32)
        stalled = error > self.error[points] / 2
        # Rounding makes the end ragged, and more nodes do not help with that.
        ragged = (np.diff(np.sign(np.diff(end))) != 0).sum(axis=1) > 1
        stalled &= ragged & (error < 1e10 * block.eps * abs(end[:, -1]))
        terms, coefficient = spectrum + end[:, -1:], 2 * end[:, -1]
        # Late mass that wraps around can leave the end flat, but not the sum between the nodes.
        ratio = np.exp(-2 / nodes)
        total = terms @ ratio ** np.arange(nodes) + coefficient * ratio**nodes / (1 - ratio)
        missed = abs(total - _series_at(block, self.pole[points] * ratio, beyond=self._beyond))
        late = np.maximum(missed - nodes * (error + floor), 0)
        radius, bound = self.pole[points], error + floor + late
        late[_misses_within(block, terms, radius, bound, beyond=self._beyond)] = np.inf
        self.coefficient[points], self.error[points] = coefficient, error + floor + late
        hopeless = (stalled & ~(late > error)) | ~(error < np.inf)
        return terms, hopeless | (error + late < _FLAT * abs(end[:, -1]) + 10 * floor)


class InnerCircle:
    """The first probabilities alone, from so far inside the pole that others near it do no harm."""

    def __init__(self, block: Block, *, beyond: bool, nodes: int, farthest: float) -> None:
        """With no pole in sight, the circle lies `farthest` beyond 1."""
        pole = 1 + first_singularity(block, farthest).distance
        self._radius = pole * np.exp(-_INNER_DAMPING / nodes)
        parts = [
            _scaled_terms(block.part(x), self._radius[x], nodes, beyond=beyond)
            for x in np.array_split(
                np.arange(block.count), 1 + (block.count - 1) * nodes // (2 * _IN_CACHE)
            )
        ]
        self._terms, size = map(np.concatenate, zip(*parts, strict=True))
        # Chernoff's bound on what wraps around: the terms from N on are at most f(x) (r/x)^N.
        outer = pole * np.exp(-_MARGIN / nodes)
        wrapped = abs(_series_at(block, outer, beyond=beyond)) * np.exp(_MARGIN - _INNER_DAMPING)
        self._error, self._wrapped, self._outer = 4e-15 * size, wrapped, outer
        # The samples are large over a wide arc here, and not at one node.
        self._error += _noise(block, self._radius, 8, beyond=beyond)
        self._pole = pole
        bound = self._error + wrapped
        self._error[_misses_within(block, self._terms, self._radius, bound, beyond=beyond)] = np.inf

    def at(self, points: Any, n: Any) -> tuple[Any, Any]:
        """The probabilities and their errors."""
        listed = n < self._terms.shape[1] // 2
        scale = np.where(listed, self._radius[points] ** -n, np.nan)
        terms = self._terms[points, np.where(listed, n, 0).astype(int)]
        wrapped = self._wrapped[points] * self._outer[points] ** -n
        return terms * scale, self._error[points] * scale + wrapped

    def leading(self) -> tuple[Any, Any, Any]:
        """The pole, and no more than a guess at its coefficient."""
        return self._pole, self._terms[:, 0], self._error + np.inf


def _misses_within(
    block: Block, terms: Any, radius: Any, error: Any, *, beyond: bool
) -> np.ndarray:
    """Whether a series fails to give the function inside the unit disk, where that is sure.

    It would, had the circle enclosed a singularity, or had a moving root been lost on the way out.
    """
    first = terms[:, :_TERMS_WITHIN]
    total = (first * (_WITHIN / radius[:, None]) ** np.arange(first.shape[1])).sum(axis=1)
    exact = _series_at(block, np.full(block.count, _WITHIN) * block.precision(1), beyond=beyond)
    return abs(total - exact) > 10 * error + 1e-9


def _series_at(block: Block, z: np.ndarray, *, beyond: bool) -> np.ndarray:
    """The generating function of P(X > n), which is (1 - G(z))/(1 - z); or else G(z)."""
    values = (1 - block(z)) / (1 - z) if beyond else block(z)
    return values if np.iscomplexobj(z) else values.real


def _scaled_terms(block: Block, radius: Any, nodes: int, *, beyond: bool) -> tuple[Any, Any]:
    """For each point, the probabilities times powers of the radius; and the size of the samples."""
    angle = 4j * np.arctan(block.precision(1)) / nodes
    z = np.exp(angle * np.arange(1, nodes, 2))[:, None] * radius
    values = _series_at(block, z, beyond=beyond)
    twist = np.exp(-1j * np.pi / nodes * np.arange(nodes)) * (2 / nodes)
    return (np.fft.fft(values.T.astype(complex), nodes) * twist).real, abs(values).mean(axis=0)


def _noise(block: Block, radius: Any, nodes: Any, *, beyond: bool) -> Any:
    """Rounding that changes every node alike, which does not show in the spectrum."""
    z = radius * np.exp(1j * np.pi / nodes)
    return block.noise(z) / nodes * 4 / (abs(1 - z) if beyond else 1)
