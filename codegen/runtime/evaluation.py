"""Evaluating a formula at every point, each in the least precision that is enough.

All points run in floats with an error bound. The doubtful ones go on to the formulas for their
degenerate case if there is one, then to extended precision, and last to mpmath.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import mpmath
import numpy as np

from codegen.runtime.bounded import Arithmetic, Bounded
from codegen.runtime.inputs import Inputs, Specification
from codegen.runtime.precise import NoValue, PrecisePoint, to_mpmath
from codegen.runtime.real_root import newton
from codegen.runtime.tape import Tape

_TOLERANCE = 5e-11
# A load within rounding of 1 counts as 1.
_HIGHEST_LOAD = 1 - 1e-15
# Blocks stay in the processor's cache; chunks bound the memory for everything else.
_BLOCK, _CHUNK = 8192, 2**17
_COMPILED: dict[Any, Callable[..., Any]] = {}


def float_kind(dtype: Any) -> Arithmetic:
    """The arithmetic of one of NumPy's float types."""
    return Arithmetic(dtype(1), np.finfo(dtype).eps / 2)


FLOAT_TYPES = [np.float64] + [np.longdouble] * bool(np.finfo(np.longdouble).eps < 1e-17)


class Evaluation:
    """A model at a point or an array of points."""

    def __init__(self, model: Specification, values: Sequence[Any], digits: int | None) -> None:
        if digits is not None and not (isinstance(digits, int | np.integer) and 0 < digits <= 500):
            raise ValueError(f"digits must be a whole number from 1 to 500, not {digits!r}")
        self.model, self.digits = model, digits and int(digits)
        self.inputs = Inputs(model.inputs, values)
        self.shape = self.inputs.shape
        self._stable: Any = None
        self._latest: PrecisePoint | None = None
        for name, condition, strict in model.constraints:
            for _, columns in self._chunks(self.inputs.flat, self.shape):
                value = self.in_floats(0, name, columns, np.float64)[0]
                if np.any(value <= 0 if strict else value < -1e-12):
                    raise ValueError(f"the parameters must satisfy {condition}")
        if self.shape is None:
            self._stable = True
            if model.stability:
                self._check_stable()

    @property
    def stable(self) -> Any:
        """Whether a steady state exists, at each point."""
        if self._stable is None:
            stable = np.ones(self.shape or (), bool)
            if self.model.stability:
                for place, columns in self._chunks(self._values(), self.shape):
                    stable.reshape(-1)[place] = self._below_one(columns, place.stop - place.start)
            self._stable = stable
        return self._stable

    def number(self, name: str, *arguments: Any, stable_only: bool = True) -> Any:
        """A formula's value at each point. Arguments broadcast with the parameters."""
        if self.shape is None and not arguments and not self.digits and self.inputs.key is not None:
            run = _COMPILED.get((0, name, self.inputs.key, float)) or self._compile(0, name, float)
            try:
                value, error = run(*self.inputs.flat)
                if error <= _TOLERANCE * abs(value) < math.inf:
                    return value + 0.0
            except (ArithmeticError, ValueError, TypeError):
                pass
        self.inputs.check_unchanged()
        shape = self.broadcast(*arguments)
        kind = complex if any(map(np.iscomplexobj, arguments)) else float
        result = np.full(shape or (), np.nan, object if self.digits else kind)
        wanted = self.stable if stable_only else True
        for place, (keep, *columns) in self._chunks([wanted, *self._values(), *arguments], shape):
            target, count = result.reshape(-1)[place], place.stop - place.start
            if np.all(keep):
                target[:] = self._resolve(name, columns, count, kind, strict=shape is None)
            elif (index := np.flatnonzero(keep)).size:
                target[index] = self._resolve(name, _take(columns, index), index.size, kind)
        return result.item() if shape is None else result

    def broadcast(self, *arguments: Any) -> tuple[int, ...] | None:
        """The shape of a result with these arguments, or None for a scalar."""
        try:
            return np.broadcast_shapes(self.shape or (), *map(np.shape, arguments)) or None
        except ValueError:
            raise ValueError(
                f"the argument's shape {np.shape(arguments[0])} does not broadcast with the "
                f"parameters' shape {self.shape}"
            ) from None

    def point(self, index: int) -> PrecisePoint:
        """One of the points, by its place in the flattened array."""
        self.inputs.check_unchanged()
        values = [
            np.broadcast_to(each, self.shape or ()).flat[index] if np.ndim(each) else each
            for each in self._values()
        ]
        return self._point_at(values)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_latest": None}

    def _point_at(self, values: list[Any]) -> PrecisePoint:
        """The latest point is kept, since its roots are costly and serve every result."""
        point = self._latest
        if point is None or point.numbers != values:
            point = self._latest = PrecisePoint(self.model, self.inputs, values, self.digits or 15)
        return point

    def _values(self) -> list[Any]:
        """With `digits`, scalars stay as they were given: a fraction is not rounded to a float."""
        if not self.digits:
            return self.inputs.flat
        pairs = zip(self.inputs.flat, self.inputs.given, strict=True)
        return [
            flat if np.ndim(flat) or isinstance(given, np.ndarray) else given
            for flat, given in pairs
        ]

    def _check_stable(self) -> None:
        load = self.number("load", stable_only=False)
        if load < 0.999 or self._below_one(self._values(), 1)[0]:
            return
        raise ValueError(
            f"the queue is unstable: it needs {self.model.stability}, "
            f"but the load is {float(load):.6g}"
        )

    def _below_one(self, columns: list[Any], count: int) -> Any:
        load = self._resolve("load", columns, count, float, quiet=True)
        if self.digits:
            return np.array([1 - each > 10.0**-self.digits for each in load])
        if (close := np.flatnonzero(abs(load - 1) < 1e-9)).size:
            load[close] = self._resolve("load", _take(columns, close), close.size, float, 3e-16)
        return load < _HIGHEST_LOAD

    def _chunks(self, values: Sequence[Any], shape: Any) -> Iterator[tuple[slice, list[Any]]]:
        """The flattened points in pieces. Scalars stay scalars."""
        arrays = {i: np.broadcast_to(each, shape) for i, each in enumerate(values) if np.ndim(each)}
        if not arrays:
            yield slice(0, 1), list(values)
            return
        flags: Any = ["external_loop", "buffered", "zerosize_ok"]
        start = 0
        for pieces in np.nditer(list(arrays.values()), flags, order="C", buffersize=_CHUNK):
            found: Any = dict(zip(arrays, pieces if len(arrays) > 1 else [pieces], strict=True))
            stop = start + len(next(iter(found.values())))
            yield slice(start, stop), [found.get(i, each) for i, each in enumerate(values)]
            start = stop

    def _resolve(
        self,
        name: str,
        columns: list[Any],
        count: int,
        kind: Any,
        tolerance: float = _TOLERANCE,
        *,
        strict: bool = False,
        quiet: bool = False,
    ) -> Any:
        result = np.full(count, np.nan, object if self.digits else kind)
        variants = [i for i, each in enumerate(self.model.formulas) if hasattr(each, name)]
        pending: Any = None
        for dtype in [] if self.digits or self._is_moment(name, columns) else FLOAT_TYPES:
            for variant in variants:
                index = pending
                if variant:
                    index = pending[self._on_edge(variant, _take(columns, pending), pending.size)]
                if index is None or index.size:
                    failed = self._in_blocks(
                        variant, name, columns, index, dtype, tolerance, result
                    )
                    pending = (
                        failed if not variant else np.union1d(np.setdiff1d(pending, index), failed)
                    )
                if not pending.size:
                    return result
        for i in range(count) if pending is None else pending:
            try:
                value = self._precisely(name, _take(columns, i), tolerance)
                result[i] = value if self.digits else kind(value if kind is complex else value.real)
            except NoValue as error:
                result[i] = np.nan
                reason = f"{name.replace('_', ' ')} {error}"
                if strict:
                    raise NoValue(f"at this point, {reason}") from None
                if not quiet:
                    warnings.warn(f"NaN at a point where {reason}", RuntimeWarning, stacklevel=4)
        return result

    def _in_blocks(
        self,
        variant: int,
        name: str,
        columns: list[Any],
        index: Any,
        dtype: Any,
        tolerance: float,
        result: Any,
    ) -> Any:
        """Fill in the result at the index, or everywhere, and give the places still in doubt."""
        doubtful = []
        for start in range(0, len(result if index is None else index), _BLOCK):
            block: Any = (
                slice(start, start + _BLOCK) if index is None else index[start : start + _BLOCK]
            )
            value, error = self.in_floats(variant, name, _take(columns, block), dtype)
            with np.errstate(all="ignore"):
                # Adding 0 turns -0.0 into 0.0.
                result[block] = (value if result.dtype == complex else np.real(value)) + 0.0
                good = error - tolerance * abs(value) <= 0
                good &= np.isfinite(value)
            if not np.all(good):
                places = np.arange(len(result))[block] if index is None else block
                doubtful.append(places[~np.broadcast_to(good, places.shape)])
        return np.concatenate(doubtful) if doubtful else np.empty(0, int)

    def _on_edge(self, variant: int, columns: list[Any], count: int) -> Any:
        value, error = self.in_floats(variant, "distance", columns, np.float64)
        return np.broadcast_to(abs(value) <= 2 * error, (count,))

    def in_floats(self, variant: int, name: str, columns: list[Any], dtype: Any) -> tuple[Any, Any]:
        """A formula's value and error bound, in one of NumPy's float types."""
        kind, count = float_kind(dtype), len(self.inputs.flat)
        numbers = [
            each * kind.one if dtype is not np.float64 or not np.ndim(each) else each
            for each in columns
        ]
        with np.errstate(all="ignore"):
            if len(columns) == count and self.inputs.key is not None:
                key = (variant, name, self.inputs.key, dtype)
                run = _COMPILED.get(key) or self._compile(variant, name, dtype)
                if run is not _not_recorded:
                    return run(*numbers)
            one = Bounded(kind, 1, sign=1)
            formulas = self.model.formulas[variant](*self.inputs.bind(numbers[:count], one))
            result = _apply(formulas, name, [Bounded(kind, each) for each in numbers[count:]])
            return result.value, result.error

    def _compile(self, variant: int, name: str, dtype: Any) -> Callable[..., Any]:
        run: Any = _not_recorded
        if self.model.formulas[variant].recordable or name in ("load", "distance"):
            tape = Tape()
            kind = Arithmetic(tape.record("one"), tape.record("eps"))
            nodes = [tape.record(f"x{i}") for i in range(len(self.inputs.flat))]
            formulas = self.model.formulas[variant](
                *self.inputs.bind(nodes, Bounded(kind, 1, sign=1))
            )
            result = _apply(formulas, name, [])
            one, eps = (1.0, 2.0**-53) if dtype is float else float_kind(dtype)
            library: Any = math if dtype is float else np
            names = {"one": one, "eps": eps, "exp": library.exp, "log": library.log}
            names["newton"] = partial(newton, one=one, eps=eps)
            exec(tape.source(nodes, [result.value, result.error]), names)
            run = names["run"]
        _COMPILED[variant, name, self.inputs.key, dtype] = run
        return run

    def _is_moment(self, name: str, columns: list[Any]) -> bool:
        return name.endswith("_moment") and len(columns) > len(self.inputs.flat)

    def _precisely(self, name: str, values: list[Any], tolerance: float) -> Any:
        count = len(self.inputs.flat)
        point = self._point_at(values[:count])

        def formula(formulas: Any) -> Any:
            if self._is_moment(name, values):
                return _apply(formulas, name, [int(values[count]), self.digits or 15])
            shift = formulas.nudge / 3
            arguments = [Bounded(formulas.one.kind, to_mpmath(x) - shift) for x in values[count:]]
            return _apply(formulas, name, arguments)

        value = point.value(formula, self.digits + 2 if self.digits else 15 + (tolerance < 1e-15))
        with mpmath.workdps(self.digits or 20):
            return +(value if any(map(np.iscomplexobj, values[count:])) else value.real)


def _not_recorded(*numbers: Any) -> tuple[float, float]:
    return math.nan, math.nan


def _apply(formulas: Any, name: str, arguments: list[Any]) -> Bounded:
    member = getattr(formulas, name)
    return formulas.one * (member(*arguments) if arguments else member)


def _take(columns: Sequence[Any], index: Any) -> list[Any]:
    return [each[index] if isinstance(each, np.ndarray) and each.ndim else each for each in columns]
