"""Distributions that are built from lists: mixtures, phase-type laws and samples."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from qnumerics.laws.distribution import Distribution, check_range, check_shares, exp, scale_if_sharp
from qnumerics.numbers.taylor import Series, is_nothing

# With more values, recording a formula costs more than it saves.
_LONGEST_RECORDED_SAMPLE = 50


class Mixture(Distribution):
    """One of the laws, chosen with the given probabilities."""

    _rounded_total = True

    def __init__(self, weights: Iterable[Any], laws: Iterable[Any]) -> None:
        weights, self._parts = list(weights), tuple(laws)
        if not 0 < len(weights) == len(self._parts):
            raise ValueError("Mixture needs one weight for each law")
        own = (x for each in self._parts for x in getattr(each, "parameters", ()))
        self.parameters = (*weights, *own)

    def pgf(self, z: Any) -> Any:
        return sum(w * law.pgf(z) for w, law in zip(self.parameters, self._parts, strict=False))

    def laplace(self, s: Any) -> Any:
        return sum(w * law.laplace(s) for w, law in zip(self.parameters, self._parts, strict=False))

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        chosen = rng.choice(len(self._parts), size, p=self._shares())
        return np.array([law.sample(rng, size) for law in self._parts])[chosen, np.arange(size)]

    def _with(self, parameters: Iterable[Any]) -> Distribution:
        values = iter(parameters)
        weights = list(islice(values, len(self._parts)))
        return self._of(weights, [x._with(islice(values, len(x.parameters))) for x in self._parts])

    def _of(self, weights: Sequence[Any], laws: Sequence[Any]) -> "Mixture":
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        Mixture.__init__(other, weights, laws)
        return other

    def _has_pgf(self) -> bool:
        return all(each._has_pgf() for each in self._parts)

    def _is_smooth(self) -> bool:
        return all(each._is_smooth() for each in self._parts)

    def _form(self) -> Any:
        forms = [each._form() for each in self._parts]
        return (Mixture, *forms) if all(forms) and self._is_standard() else None

    def _shares(self) -> tuple[Any, ...]:
        return self.parameters[: len(self._parts)]

    def _exact_moment(self, k: int, discrete: bool) -> Any:
        moments = [each._exact_moment(k, discrete) for each in self._parts]
        if any(each is None for each in moments):
            return None
        return sum(w * moment for w, moment in zip(self.parameters, moments, strict=False))

    def _other_stand_ins(self, infinite: bool) -> Distribution | None:
        others = [each._other_stand_ins(infinite) for each in self._parts]
        if all(each is None for each in others):
            return None
        laws = [old if new is None else new for old, new in zip(self._parts, others, strict=True)]
        return self._of(self._shares(), laws)

    def _limits(self, discrete: bool) -> list[tuple[float, float, bool]]:
        own: list[tuple[float, float, bool]] = [(0, 1, False)] * len(self._parts)
        return own + [each for law in self._parts for each in law._limits(discrete)]

    def _check(self, name: str, discrete: bool, minimum: int = 0) -> None:
        check_shares(name, "weights of Mixture", self._shares())
        for each in self._parts:
            each._check(name, discrete, minimum)

    def __repr__(self) -> str:
        return f"Mixture({_as_list(self._shares())}, {_as_list(self._parts)})"


class PhaseType(Distribution):
    """The time until a Markov chain leaves its phases, from the first phase's probabilities.

    A matrix of rates, with a negative diagonal, gives a continuous time. One of probabilities
    gives a number of slots, from 1.
    """

    _rounded_total = True

    def __init__(self, initial: Iterable[Any], matrix: Iterable[Iterable[Any]]) -> None:
        initial, rows = list(initial), [list(row) for row in matrix]
        if not initial or any(len(each) != len(initial) for each in (rows, *rows)):
            raise ValueError("PhaseType needs a square matrix, with a row for each phase")
        self.parameters = (*initial, *(each for row in rows for each in row))
        self._in_slots = not any(_is_negative(row[i]) for i, row in enumerate(rows))

    def pgf(self, z: Any) -> Any:
        if not self._in_slots:
            return super().pgf(z)
        return self._absorbed(1, z, [z * (1 - sum(row)) for row in self._rows()])

    def laplace(self, s: Any) -> Any:
        if self._in_slots:
            return super().laplace(s)
        return self._absorbed(s, 1, [-sum(row) for row in self._rows()])

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        matrix, count = np.array(self._rows(), float), len(self._shares())
        rates = np.ones(count) if self._in_slots else -np.diag(matrix)
        steps = np.cumsum(matrix / rates[:, None] + np.eye(count) * (not self._in_slots), axis=1)
        phases, times = rng.choice(count, size, p=self._shares()), np.zeros(size)
        while (going := np.flatnonzero(phases < count)).size:
            times[going] += 1 if self._in_slots else rng.exponential(1 / rates[phases[going]])
            phases[going] = (rng.random((len(going), 1)) >= steps[phases[going]]).sum(axis=1)
        return times

    def _rows(self) -> list[tuple[Any, ...]]:
        count = len(self._shares())
        return [self.parameters[count * i : count * (i + 1)] for i in range(1, count + 1)]

    def _absorbed(self, diagonal: Any, factor: Any, exits: list[Any]) -> Any:
        """initial (diagonal I - factor matrix)^-1 exits. Its dominant diagonal needs no pivots."""
        rows = [
            [diagonal - factor * x if i == j else -factor * x for j, x in enumerate(row)] + [end]
            for i, (row, end) in enumerate(zip(self._rows(), exits, strict=True))
        ]
        rows.append([-each for each in self._shares()] + [0])
        while len(rows) > 1:
            (pivot, *first), *rest = rows
            first = [each / pivot for each in first]
            rows = [[x - row[0] * y for x, y in zip(row[1:], first, strict=True)] for row in rest]
        return rows[0][0]

    def _has_pgf(self) -> bool:
        return self._in_slots

    def _abscissa(self) -> Any:
        """From the matrix's Perron root."""
        root = np.linalg.eigvals(self._matrices()).real.max(axis=-1)
        return -np.log(root) if self._in_slots else -root

    def _sharp_scale(self) -> Any:
        """With n phases, the squared coefficient of variation of any path is at least 1/n."""
        rates = abs(np.diagonal(self._matrices(), axis1=-2, axis2=-1))
        return scale_if_sharp(12 / rates.max(axis=-1), rates.shape[-1])

    def _matrices(self) -> np.ndarray:
        """One for each point."""
        count = len(self._shares())
        entries = np.stack(np.broadcast_arrays(*self.parameters[count:]), axis=-1).astype(float)
        return entries.reshape(*entries.shape[:-1], count, count)

    def _form(self) -> Any:
        return (PhaseType, len(self.parameters), self._in_slots) if self._is_standard() else None

    def _shares(self) -> tuple[Any, ...]:
        return self.parameters[: math.isqrt(len(self.parameters))]

    def _limits(self, discrete: bool) -> list[tuple[float, float, bool]]:
        count = len(self._shares())
        rates = [(-np.inf, 0) if i % (count + 1) == 0 else (0, np.inf) for i in range(count**2)]
        ends = [(0, 1)] * count + ([(0, 1)] * count**2 if self._in_slots else rates)
        return [(low, high, False) for low, high in ends]

    def _check(self, name: str, discrete: bool, minimum: int = 0) -> None:
        check_shares(name, "first phase's probabilities", self._shares())
        for value, (low, high, _) in zip(self.parameters, self._limits(discrete), strict=True):
            check_range(f"{name}: an entry of PhaseType's matrix", value, low, high)
        rows, most = self._rows(), int(self._in_slots)
        room = [(most - sum(row), 1e-12 * abs(row[i] - most)) for i, row in enumerate(rows)]
        if any(np.any(left < -rounding) for left, rounding in room):
            raise ValueError(f"{name}: no row of PhaseType's matrix may sum to more than {most}")
        ending = [left > rounding for left, rounding in room]
        for _ in rows:
            ways = (zip(row, ending, strict=True) for row in rows)
            ending = [sum((x > 0) & y for x, y in row) > 0 for row in ways]
            ending = [
                x | (left > rounding) for x, (left, rounding) in zip(ending, room, strict=True)
            ]
        if not all(map(np.all, ending)):
            raise ValueError(f"{name}: PhaseType has a phase from which the time never ends")
        super()._check(name, discrete, minimum)

    def __repr__(self) -> str:
        return f"PhaseType({_as_list(self._shares())}, {_as_list(map(_as_list, self._rows()))})"


class Empirical(Distribution):
    """A draw from a sample, each of whose values is as likely as any other."""

    _is_entire = True

    def __init__(self, sample: Iterable[Any]) -> None:
        if np.ndim(sample := list(sample)) != 1 or not sample:
            raise ValueError("Empirical needs a list of numbers, with at least one in it")
        counts = Counter(x.item() if isinstance(x, np.generic) else x for x in sample)
        self.parameters, self._counts = tuple(counts), tuple(counts.values())

    def pgf(self, z: Any) -> Any:
        return self._average([z**each for each in self.parameters])

    def laplace(self, s: Any) -> Any:
        if isinstance(s, Series) and is_nothing(s.terms[0]):
            moments = (self._exact_moment(k, False) for k in range(1, len(s.terms)))
            return (-s).inside([1, *(x / math.factorial(k) for k, x in enumerate(moments, 1))])
        return self._average([exp(-s * each) for each in self.parameters])

    def sample(self, rng: "np.random.Generator", size: int) -> Any:
        return rng.choice(self.parameters, size, p=np.divide(self._counts, sum(self._counts)))

    def _average(self, terms: list[Any]) -> Any:
        """Summed in pairs, which keeps rounding small."""
        terms = [count * each for count, each in zip(self._counts, terms, strict=True)]
        while len(terms) > 1:
            terms = [sum(terms[i + 1 : i + 2], terms[i]) for i in range(0, len(terms), 2)]
        return terms[0] / sum(self._counts)

    def _exact_moment(self, k: int, discrete: bool) -> Any:
        return self._average(
            [math.prod(x - i * discrete for i in range(k)) for x in self.parameters]
        )

    def _atoms(self) -> tuple[Any, ...]:
        return self.parameters

    def _form(self) -> Any:
        short = len(self._counts) <= _LONGEST_RECORDED_SAMPLE and self._is_standard()
        return (Empirical, self._counts) if short else None

    def _limits(self, discrete: bool) -> list[tuple[float, float, bool]]:
        return [(0, np.inf, discrete)] * len(self.parameters)

    def _check(self, name: str, discrete: bool, minimum: int = 0) -> None:
        values = np.concatenate([np.ravel(each) for each in self.parameters])
        check_range(f"{name}: each value of Empirical", values, minimum, np.inf, discrete)

    def __repr__(self) -> str:
        if sum(self._counts) > _LONGEST_RECORDED_SAMPLE:
            return f"Empirical(<{sum(self._counts)} values>)"
        pairs = zip(self.parameters, self._counts, strict=True)
        return f"Empirical({_as_list(x for x, count in pairs for _ in range(count))})"


def _as_list(values: Iterable[Any]) -> str:
    return f"[{', '.join(map(str, values))}]"


def _is_negative(entry: Any) -> bool:
    if hasattr(entry, "could_extract_minus_sign"):
        return bool(entry.could_extract_minus_sign())
    return bool(np.any(np.asarray(entry) < 0))
