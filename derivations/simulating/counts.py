"""The random quantities of a truncated chain, read like those of a generated module."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from derivations.simulating.probabilities import mixed_sums, moments, probabilities, tails
from qnumerics.laws.distribution import Distribution


class Count:
    """A whole-number quantity with known probabilities."""

    def __init__(self, chances: np.ndarray) -> None:
        self.chances = chances

    def moment(self, k: int) -> float:
        """E[X^k]."""
        return float(np.arange(len(self.chances), dtype=float) ** k @ self.chances)

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        return float((np.arange(len(self.chances)) - self.mean()) ** 2 @ self.chances)

    def std(self) -> float:
        return math.sqrt(self.var())

    def pmf(self, n: Any) -> Any:
        """P(X = n)."""
        return _at(self.chances, n, 0, 0) * (np.floor(n) == n)

    def cdf(self, n: Any) -> Any:
        """P(X <= n)."""
        return _at(np.cumsum(self.chances).clip(0, 1), n, 0, 1)

    def sf(self, n: Any) -> Any:
        """P(X > n)."""
        return _at(tails(self.chances).clip(0, 1), n, 1, 0)

    def __repr__(self) -> str:
        return f"<quantity with mean {self.mean():.6g}>"


class Total(Count):
    """The sum of one draw for each unit of a count. Its probabilities wait until asked for."""

    def __init__(self, count: Count, each: Distribution) -> None:
        self._count, self._each = count, each

    @cached_property
    def chances(self) -> np.ndarray:  # type: ignore[override]
        return mixed_sums(self._count.chances, probabilities(self._each))

    def moment(self, k: int) -> float:
        """From the series of (1 + (M(t) - 1))^N, where M generates the moments of one draw."""
        excess = np.array([m / math.factorial(j) for j, m in enumerate(moments(self._each, k))])
        excess[0] = 0
        counts = np.arange(len(self._count.chances))
        ways, power, total = self._count.chances, np.eye(1, k + 1)[0], 0.0
        for j in range(k + 1):
            total += ways.sum() * power[k]
            ways, power = ways * (counts - j) / (j + 1), np.convolve(power, excess)[: k + 1]
        return float(total * math.factorial(k))

    def var(self) -> float:
        return max(self.moment(2) - self.mean() ** 2, 0.0)


def _at(table: np.ndarray, n: Any, below: float, above: float) -> Any:
    places = np.clip(np.floor(n), -1, len(table)).astype(int) + 1
    return np.concatenate([[below], table, [above]])[places]
