"""A phase-type time, step by step. No term is negative, so small probabilities are accurate."""

import math
from typing import Any

import numpy as np

# In steps of a small chain; and the products that take as long as one of those.
_MOST_TICKS, _PRODUCTS_IN_A_STEP = 20_000, 20_000


class AbsorbingChain:
    """The time until a customer's place is 0. Each method gives None if it would take too long.

    `starts` has the chance of each place and phase. `moves` has a matrix over the phases for each
    outflow: of chances in a slot, or else of rates.
    """

    def __init__(self, starts: Any, moves: Any, in_slots: bool) -> None:
        self._rate = 0.0
        if not in_slots:
            own = np.arange(moves.shape[1])
            moves[0, own, own] = 0
            leaving = moves.sum(axis=(0, 2))
            self._rate = float(leaving.max()) or 1.0
            moves[0, own, own] = self._rate - leaving
            moves = moves / self._rate
        self._moves = [(outflow, each) for outflow, each in enumerate(moves) if each.any()]
        self._present = starts[1:]
        # By the number of steps N that the time takes: P(N = k) and P(N > k).
        self._exactly, self._later = [starts[0].sum()], [self._present.sum()]

    def pmf(self, n: int) -> float | None:
        return float(self._exactly[n]) if self._reaches(n) else None

    def sf(self, x: float) -> float | None:
        """In continuous time, the sum of P(N > k) exp(-r x) (r x)^k/k! at the uniform rate r."""
        return self._mixed(x, above=True)

    def cdf(self, x: float) -> float | None:
        return self._mixed(x, above=False)

    def _mixed(self, x: float, *, above: bool) -> float | None:
        mean = self._rate * x
        last = math.ceil(mean + 13 * math.sqrt(mean) + 60) if mean else math.floor(x)
        if not self._reaches(last):
            return None
        terms = self._later[: last + 1] if above else np.cumsum(self._exactly[: last + 1])
        if not mean:
            return min(float(terms[-1]), 1)
        logs = np.append(0, np.cumsum(np.log(mean / np.arange(1, last + 1))))
        chances = np.exp(logs - logs.max())
        return min(float(chances @ terms / chances.sum()), 1)

    def _reaches(self, steps: int) -> bool:
        present = self._present
        products = present.size * (present.shape[1] / 8 + 2) * len(self._moves)
        if steps * (1 + products / _PRODUCTS_IN_A_STEP) > _MOST_TICKS:
            return False
        while len(self._later) <= steps:
            following, gone = np.zeros_like(present), 0.0
            for outflow, chances in self._moves:
                moved = present @ chances
                following[: max(len(present) - outflow, 0)] += moved[outflow:]
                gone += moved[:outflow].sum()
            present = self._present = following
            self._exactly.append(gone)
            self._later.append(present.sum())
        return True
