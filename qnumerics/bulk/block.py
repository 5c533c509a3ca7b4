"""A quantity's transform at a block of points and the divisors of its formula."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from qnumerics.numbers.bounded import Bounded
from qnumerics.numbers.taylor import Law
from qnumerics.points.inputs import Inputs, converging_only
from qnumerics.points.running import FLOAT_TYPES, float_kind, run_formula
from qnumerics.points.tiers import take_points


class Block:
    """The formulas on plain arrays. An argument has a row for each node, and a column a point."""

    def __init__(
        self,
        general: Any,
        name: str,
        inputs: Inputs,
        columns: Sequence[Any],
        count: int,
        precision: Any,
    ) -> None:
        self._general, self.name, self._inputs, self._columns = general, name, inputs, columns
        self.count, self.is_time = count, not hasattr(general, f"{name}_pgf")
        self.precision, self.eps = precision, float(np.finfo(precision).eps)
        self._constants: dict[str, Bounded] = {}
        self._plain: dict[bool, Any] = {}
        # What the search for the first singularity found, by how far it was to look.
        self.reaches: dict[float, Any] = {}

    def part(self, index: Any) -> "Block":
        """Some of the points."""
        part = self._unsolved_part(index)
        for name, each in self._solved().items():
            value, spread = take_points([each.value, each.spread], index)
            part._constants[name] = Bounded(each.kind, value, 0, spread)
        return part

    def __call__(self, z: Any) -> Any:
        """The pgf or, for a time, the Laplace transform."""
        return getattr(self._in_floats(), self._transform)(z) + 0 * z

    def noise(self, z: Any) -> Any:
        """A bound on the rounding error of that, for one node at each point."""
        formulas = self.bounded(self.precision)
        vars(formulas).update(self._solved())
        return (
            formulas.one * getattr(formulas, self._transform)(Bounded(formulas.one.kind, z))
        ).error

    def divisors(self, x: np.ndarray, *, converging: bool = False) -> np.ndarray:
        """Each divisor at z = 1 + x or s = -x. If `converging`, NaN where some law does not."""
        formulas, at = self._in_floats(converging), self._argument(x)
        found = *getattr(formulas, f"{self.name}_divisors")(at), *self._largest_roots(formulas, at)
        return np.array([np.real(each) + 0 * x for each in found])

    def roots_rise(self, x: np.ndarray) -> np.ndarray:
        """Whether each kernel's largest moving root, a transform itself, rises up to each x."""
        if not hasattr(self._general, f"{self.name}_roots"):
            return np.ones(self.count, bool)
        places = np.array([x * (1 - 1e-5), x])
        largest = np.array(self._largest_roots(self._in_floats(True), self._argument(places)))
        return (largest[:, 1] > largest[:, 0] * (1 - 1e-12)).all(axis=0)

    def vanishing_at_origin(self) -> np.ndarray:
        """Whether each divisor is 0 at x = 0, to within its rounding error."""
        formulas = self.bounded(self.precision, converging=True)
        vars(formulas).update(self._solved())
        origin = np.full(self.count, not self.is_time, self.precision)
        found = getattr(formulas, f"{self.name}_divisors")(Bounded(formulas.one.kind, origin))
        vanishing = [
            abs(each.value + 0 * origin) <= 8 * np.nan_to_num(each.error, nan=0, posinf=1e-15)
            for each in (formulas.one * each for each in found)
        ]
        roots = getattr(self._in_floats(), f"{self.name}_roots", lambda _: ())(origin)
        return np.array(vanishing + [origin < 0] * len(roots))

    def sharpest_scale(self) -> Any:
        """The least mean of a law that is nearly constant, or else infinity."""
        laws = (x.law for x in vars(self._in_floats()).values() if isinstance(x, Law))
        return reduce(np.minimum, (x._sharp_scale() for x in laws), np.full(self.count, np.inf))

    @property
    def _transform(self) -> str:
        return f"{self.name}_{'laplace' if self.is_time else 'pgf'}"

    def _unsolved_part(self, index: Any) -> "Block":
        columns = take_points(self._columns, index)
        return Block(self._general, self.name, self._inputs, columns, len(index), self.precision)

    def _argument(self, x: np.ndarray) -> np.ndarray:
        return -x if self.is_time else 1 + x

    def _largest_roots(self, formulas: Any, at: np.ndarray) -> list[Any]:
        """Past a branch point, a moving root is NaN or no longer positive."""
        groups = getattr(formulas, f"{self.name}_roots", lambda _: ())(at)
        return [np.max([np.real(each) + 0 * at for each in roots], axis=0) for roots in groups]

    def _in_floats(self, converging: bool = False) -> Any:
        if converging not in self._plain:
            numbers, adjust = [*map(self.precision, self._columns)], converging_only
            plain = self._general(
                *self._inputs.bind(numbers, self.precision(1), adjust if converging else None)
            )
            vars(plain).update({name: each.value for name, each in self._solved().items()})
            self._plain[converging] = plain
        return self._plain[converging]

    def bounded(self, precision: Any, *, converging: bool = False) -> Any:
        """The formulas, with error bounds."""
        one = Bounded(float_kind(precision), 1, sign=1)
        numbers = [x * precision(1) for x in self._columns]
        return self._general(
            *self._inputs.bind(numbers, one, converging_only if converging else None)
        )

    def _solved(self) -> dict[str, Bounded]:
        """The constants. Where floats lose too many of their digits, in extended floats."""
        names = self._general.constants
        if names and not self._constants:
            values, errors = np.zeros((2, len(names), self.count), self.precision)
            block, index = self, np.arange(self.count)
            for precision in FLOAT_TYPES[FLOAT_TYPES.index(self.precision) :]:
                for i, (value, error) in enumerate(block._constants_in(precision)):
                    values[i, index], errors[i, index] = np.real(value), error
                index = index[~(errors[:, index] < 1e-13 * abs(values[:, index])).all(axis=0)]
                if not index.size:
                    break
                block = self._unsolved_part(index)
            kind = float_kind(self.precision)
            bounded = (
                Bounded(kind, x, 1, e / kind.eps) for x, e in zip(values, errors, strict=True)
            )
            self._constants = dict(zip(names, bounded, strict=True))
        return self._constants

    def _constants_in(self, precision: Any) -> list[tuple[Any, Any]]:
        general, inputs = self._general, self._inputs
        if general.recordable:
            return [
                run_formula(general, x, inputs, self._columns, precision) for x in general.constants
            ]
        formulas = self.bounded(precision)
        solved = [formulas.one * getattr(formulas, name) for name in general.constants]
        return [(each.value, each.error) for each in solved]
