"""One customer, followed through the truncated chain: the transform of its time, place by place."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from derivations.errors import InputError

_MOST_PLACES = 2048
_TURNS = 12
_NEGLECTED = 1e-16


class Steps(NamedTuple):
    """Moves by the numbers of their states, with their outflows and timed weights."""

    sources: np.ndarray
    targets: np.ndarray
    outflows: np.ndarray
    weights: np.ndarray


class Walk(Protocol):
    """A pool's moves. The clock's variable t is z in slots, and s otherwise."""

    states: int
    places: int
    # Moves depend on the customer's place only up to this one.
    special_places: int

    def steps(self, t: complex, place: float) -> tuple[Steps, np.ndarray]:
        """Those after which the customer may stay; and by state, the weight of all."""

    def arrivals(self, t: complex) -> tuple[np.ndarray, complex]:
        """By place and state, the timed share of arrivals who start there; and that of all."""


def refuse_if_later_ones_matter(walk: Walk, quiet: Walk, t: complex) -> None:
    """Renewal arrivals have a memory that the chain lacks. In `quiet`, nobody else arrives."""
    if not abs(transform_of(walk, t) - transform_of(quiet, t, walk)) < 1e-9:
        raise InputError("later arrivals matter to a customer, so only a simulation can follow it")


def transform_of(walk: Walk, t: complex, arriving: Walk | None = None) -> complex:
    """The transform of the time in the pool. The unknowns are it less 1, from each place."""
    if walk.places > _MOST_PLACES:
        raise InputError(f"the chain follows a customer through at most {_MOST_PLACES} levels")
    size = walk.states

    @cache
    def system(place: float) -> tuple[Any, Any, np.ndarray]:
        (sources, targets, outflows, weights), total = walk.steps(t, place)
        shape = size, size * (int(outflows.max(initial=0)) + 2)
        moves = sparse.csr_array((weights + 0j, (sources, outflows * size + targets)), shape=shape)
        moves.data[abs(moves.data) < _NEGLECTED] = 0
        moves.eliminate_zeros()
        still = sparse.eye_array(size) - moves[:, :size]
        return splu(sparse.csc_array(still)).solve, moves[:, size:], total - 1

    starts, whole = (arriving or walk).arrivals(t)
    starts = starts[: 1 + np.flatnonzero(abs(starts).max(axis=1) > _NEGLECTED).max(initial=0)]
    left = np.zeros((len(starts), size), complex)
    for place in range(1, len(starts)):
        solve, moves, source = system(place if place <= walk.special_places else math.inf)
        earlier = left[place - 1 :: -1][: moves.shape[1] // size].ravel()
        padded = np.zeros(moves.shape[1], complex)
        padded[: len(earlier)] = earlier
        left[place] = solve(source + moves @ padded)
    return complex(whole + (starts * left).sum())


class Followed:
    """A time with `pgf(z)` in slots or else `laplace(s)`, and moments."""

    def __init__(
        self, name: str, transform: Callable[[complex], complex], in_slots: bool, mean: float | None
    ) -> None:
        self._mean = mean
        self._name, self.transform, self.in_slots = name, transform, in_slots

    def pgf(self, z: float) -> float:
        """E[z^X], in slots."""
        if not self.in_slots:
            raise InputError(f"{self._name} is a time with no pgf; use laplace")
        return 1.0 if z == 1 else self.transform(z).real

    def laplace(self, s: float) -> float:
        """E[exp(-s X)]."""
        return self._at(s).real if s else 1.0

    def moment(self, k: int) -> float:
        """E[X^k], up to k = 4."""
        if k not in range(5):
            raise InputError(f"the chain gives the moments of {self._name} up to order 4")
        return float(self._terms[k] * math.factorial(k))

    def mean(self) -> float:
        """By Little's law where that applies, which needs no customer to be followed."""
        return self.moment(1) if self._mean is None else self._mean

    def var(self) -> float:
        return max(self.moment(2) - self.mean() ** 2, 0.0)

    def std(self) -> float:
        return math.sqrt(self.var())

    def _unknown(self, *_: Any) -> Any:
        raise InputError(f"the chain gives only the transform and moments of {self._name}")

    pmf = cdf = sf = _unknown

    def __repr__(self) -> str:
        return f"<quantity with mean {self.mean():.6g}>"

    def _at(self, s: complex) -> complex:
        return self.transform(np.exp(-s) if self.in_slots else s)

    @cached_property
    def _terms(self) -> np.ndarray:
        """E[X^k]/k! by Cauchy's formula, on a circle well inside the nearest pole."""
        mean = 1.0 if self._mean is None else self._mean
        scale = max(mean, 1.0) if self.in_slots or mean < 1e-9 else mean
        for _ in range(8):
            # Two points near 0 give about E[X^2]/(2 E[X]), which is the scale of the tail.
            s = 1e-3 / scale
            one, two = (1 - self._at(k * s).real for k in (1, 2))
            if not one > 1e-15:
                return np.eye(1, _TURNS)[0] if one <= 1e-15 else np.full(_TURNS, np.nan)
            scale, last = max((2 * one - two) / (2 * s * one), 1e-4 * scale), scale
            if 0.02 < scale / last < 50:
                break
        radius, orders = 0.04 / max(scale, self.in_slots), np.arange(_TURNS)
        turns = np.exp(1j * np.pi * (2 * orders + 1) / _TURNS)
        upper = np.array([self._at(-radius * each) for each in turns[: _TURNS // 2]])
        values = np.concatenate([upper, upper[::-1].conj()])
        return (values @ turns[:, None] ** -orders).real / _TURNS / radius**orders
