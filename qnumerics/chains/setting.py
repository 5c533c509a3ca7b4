"""Some points of a model in one kind of number, and what its solvers have in common."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from qnumerics.chains.elimination import Eliminator
from qnumerics.chains.listed import Listed
from qnumerics.numbers.bounded import Arithmetic, Bounded
from qnumerics.points.formulas import Formulas
from qnumerics.points.inputs import Inputs, Specification
from qnumerics.points.precise import PrecisePoint, to_mpmath
from qnumerics.points.running import float_kind
from qnumerics.points.tiers import take_points
from qnumerics.precision import lazy, mp

# How many numbers a solver works on at once, so that they stay in the processor's cache.
CELLS_AT_ONCE = 2**17


class Regroup(Exception):
    """The points must be solved in these groups."""


class ChainFormulas(Formulas):
    """A chain's rates, and results in terms of `fact`s about its steady state."""

    recordable = False
    solver: ClassVar[Any]
    capacity_: Any = None
    # Set on the instance that computes results.
    solution: "ChainSolution"

    def fact(self, what: str, table: str, *arguments: Any) -> Bounded:
        solution, kind = self.solution, self.one.kind
        plain = [getattr(each, "value", each) for each in arguments]
        value = solution.fact(what, table, *plain)
        error = 0 if what == "load" else solution.error
        if what != "pgf":
            return Bounded(kind, value, 8, abs(value) * (error / kind.eps))
        # Its terms may cancel, and those that were left out may count.
        size = abs(plain[0])
        error = error * abs(solution.fact(what, table, size)) + solution.left_out(table, size)
        return Bounded(kind, value, 8, error / kind.eps)


def is_zero(x: Any) -> Any:
    """1 where x is 0, and otherwise 0."""
    if not isinstance(x, Bounded):
        return x * 0 + (x == 0)
    return Bounded(x.kind, x.kind.one * (x.value == 0), sign=1)


class ChainPoints:
    """A precision is one of NumPy's float types, or a number of digits for one point alone.

    A `nudge` is the decimal places of a move off a degenerate point, and its direction.
    """

    def __init__(
        self,
        model: Specification,
        inputs: Inputs,
        columns: Sequence[Any],
        count: int,
        precision: Any,
        nudge: tuple[int, int] = (0, 0),
    ) -> None:
        self.model, self.inputs, self.columns, self.count = model, inputs, columns, count
        self.general, self.precision, self._nudge = model.formulas[0], precision, nudge
        self.digits = precision if isinstance(precision, int) else 0
        self.dtype = object if self.digits else precision
        self.kind = (
            Arithmetic(mp.mpf(1), mp.mpf(10) ** -precision)
            if self.digits
            else float_kind(precision)
        )
        # Whether the rates must be computed in mpmath.
        self.is_delicate = bool(self.digits or nudge[0])

    def some(self, index: Any) -> "ChainPoints":
        columns = take_points(self.columns, index)
        return ChainPoints(
            self.model, self.inputs, columns, len(index), self.precision, self._nudge
        )

    @lazy
    def formulas(self) -> Any:
        """On plain numbers."""
        if self.is_delicate:
            return self.precisely()
        return self.general(*self.inputs.bind(self._numbers, self.kind.one))

    @lazy
    def in_floats(self) -> Any:
        """On floats, for one point. Of a move, only that off 0 is left."""
        numbers = [float(each) for each in self._point.moved(*self._nudge)]
        return self.general(*self.inputs.bind(numbers, 1.0))

    def precisely(self) -> Any:
        """On mpmath's numbers at the working precision, for one point."""
        return self._point.instance(mp.mpf(1), *self._nudge)

    def results(self, solution: "ChainSolution") -> Any:
        """On numbers that carry their error bounds."""
        one = Bounded(self.kind, 1, sign=1)
        numbers = self._numbers
        if self.is_delicate:
            numbers = [self.cast(each) for each in self._point.moved(*self._nudge)]
        formulas = self.general(*self.inputs.bind(numbers, one))
        formulas.solution = solution
        return formulas

    def cast(self, value: Any) -> Any:
        """A number or an array of them, from the formulas, in this precision."""
        if self.digits:
            return np.frompyfunc(to_mpmath, 1, 1)(value)
        if not (hasattr(value, "context") or np.asarray(value).dtype == np.dtype(object)):
            return value
        head = np.array(value, float).astype(self.dtype)
        return head + np.array(value - np.array(value, float).astype(object), float)

    def stacked(self, values: Sequence[Any]) -> Any:
        """A row for each point, and a column for each value."""
        table = np.empty((len(values), self.count), object if self.is_delicate else self.dtype)
        if self.count == 1 and self.inputs.shape is None:
            table[:, 0] = values
        else:
            for row, value in zip(table, values, strict=True):
                row[:] = value
        return self.cast(table.T)

    def require_alone(self) -> None:
        if self.count > 1:
            raise Regroup(np.arange(self.count)[:, None])

    def require_room(self, cells: Any) -> None:
        """For so many numbers at each point, which are grouped by that."""
        most = np.max(cells)
        if self.count == 1 or most * self.count <= CELLS_AT_ONCE:
            return
        cells = np.broadcast_to(cells, self.count)
        order, groups = np.argsort(-cells, kind="stable"), list[Any]()
        while order.size:
            size = max(int(CELLS_AT_ONCE // cells[order[0]]), 1)
            groups, order = [*groups, order[:size]], order[size:]
        raise Regroup(groups)

    @lazy
    def _numbers(self) -> list[Any]:
        return [each * self.kind.one for each in self.columns]

    @lazy
    def _point(self) -> PrecisePoint:
        numbers = [each[0] if np.ndim(each) else each for each in self.columns]
        return PrecisePoint(self.model, self.inputs, numbers, 15)


class ChainSolution:
    """The steady state at some points. Nothing is solved until a table is asked for."""

    def __init__(self, points: ChainPoints) -> None:
        self.points, self.eliminator = points, Eliminator(points.count, points.kind.eps)
        self._tables: dict[str, Listed] = {}

    def table(self, name: str) -> Listed:
        """The weights that the model gives, state by state, to the values of a count."""
        if name not in self._tables:
            self._tables[name] = self._listed(name)
        return self._tables[name]

    def fact(self, what: str, table: str, *arguments: Any) -> Any:
        listed, owners = self.table(table), np.arange(self.points.count)
        if what == "mass":
            return listed.mass
        if what == "variance":
            return listed.moment(2, listed.moment(1))
        if what == "moment":
            return listed.moment(int(np.max(arguments[0])))
        x = np.broadcast_to(arguments[0], owners.shape)
        if what == "pgf":
            return listed.pgf(owners, x * self.points.kind.one, self.eliminator.inverse)
        return getattr(listed, what)(owners, x.astype(float))

    def left_out(self, name: str, z: Any) -> Any:
        """About what the values beyond a table's end would add to its pgf."""
        return 0

    def has_arrivals(self, time: str) -> bool:
        """At one point."""
        return bool(self.table(time).mass[0] > 0)

    def tail_of(self, name: str) -> Any:
        """The pole, the coefficient and the order, each for every point."""
        raise NotImplementedError

    @property
    def error(self) -> Any:
        """An estimate of the relative error of any fact."""
        raise NotImplementedError

    def _listed(self, name: str) -> Listed:
        raise NotImplementedError
