"""Formulas as mpmath numbers."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from derivations.algebra.moving_roots import MARK, ROOT, MovingRoot
from derivations.algebra.nodes import (
    AtLeast,
    Fact,
    Holds,
    Modulus,
    NamedFunction,
    OuterRoot,
    PoleSum,
    TaylorCoefficient,
)
from derivations.errors import InputError
from derivations.solving.ranges import over_range
from derivations.stating.general import General, LawFunction
from qnumerics.laws.mixing import Transform
from qnumerics.methods.aberth import refine_roots, starting_roots
from qnumerics.methods.contour import taylor_coefficient
from qnumerics.methods.linear_system import solve_precisely
from qnumerics.methods.moving_roots import moving_root
from qnumerics.numbers.taylor import Series
from qnumerics.precision import mp


def to_mp(value: Any) -> Any:
    """An exact SymPy number at the working precision."""
    if value.is_Rational:
        return mp.mpf(value.p) / value.q
    real, imaginary = (mp.mpf(sp.Float(x, mp.dps)) for x in value.evalf(mp.dps + 5).as_real_imag())
    return mp.mpc(real, imaginary) if imaginary else real


class Evaluator:
    """Evaluates formulas, given numbers for the symbols and a transform for each general law."""

    def __init__(
        self,
        numbers: Mapping[Any, Any],
        transforms: Mapping[General, Transform],
        definitions: Mapping[Any, Any],
        otherwise: Callable[[Any], Any] | None = None,
        more_numbers: Callable[[], Mapping[Any, Any]] = dict,
        facts: Any = None,
    ) -> None:
        self._facts = facts
        self.numbers, self._more_numbers = dict(numbers), more_numbers
        self._transforms, self._definitions, self._otherwise = transforms, definitions, otherwise
        self._constant: dict[Any, Any] = {}
        self._symbols: dict[Any, frozenset[Any]] = {}

    def __call__(self, expression: Any, variables: Mapping[Any, Any] | None = None) -> Any:
        return self._value(expression, variables or {}, {})

    def roots(self, function: Any, z: Any, count: int, known: Any, in_disk: bool) -> list[Any]:
        """That many roots of a function of z, leaving out the known ones."""
        slope = function.diff(z)
        pair = np.frompyfunc(lambda x: (self(function, {z: x}), self(slope, {z: x})), 1, 2)
        tolerance = mp.mpf(2) ** (-mp.prec * 3 // 5)
        for radius in (0.7, 0.3, 0.95):
            start = np.frompyfunc(mp.mpc, 1, 1)(starting_roots(count, radius))
            found = refine_roots(pair, start, known, tolerance, in_disk=in_disk, rounds=500)
            values, slopes = pair(found)
            settled = (abs(values) <= abs(slopes * found) * tolerance).all()
            if settled and not (in_disk and (abs(found) > 1 + tolerance).any()):
                return sorted(map(_real_if_close, found[:, 0]), key=lambda x: (x.real, x.imag))
        raise InputError("the search for the kernel's roots failed at this point")

    def constants(
        self, equations: list[tuple[Any, dict[Any, Any], Any]], symbols: list[Any]
    ) -> dict[Any, Any] | None:
        """Solve each (linear expression, variables, scale) = 0; None if a constant is left free."""
        rows = []
        for expression, variables, scale in equations:
            zero = {**variables, **dict.fromkeys(symbols, mp.mpf(0))}
            parts = [*map(expression.diff, symbols), expression]
            rows.append([self(each, zero) / scale for each in parts])
        values = solve_precisely(rows, mp.mpf(10) ** (-mp.dps * 4 // 5))
        return None if values is None else dict(zip(symbols, values, strict=True))

    def _value(self, node: Any, variables: Mapping[Any, Any], varying: dict[Any, Any]) -> Any:
        if node in variables:
            return variables[node]
        cache = varying if variables and self._free(node) & variables.keys() else self._constant
        if node not in cache:
            cache[node] = self._compute(node, variables, varying)
        return cache[node]

    def _free(self, node: Any) -> frozenset[Any]:
        if node not in self._symbols:
            own = [node] if node.is_Symbol else []
            self._symbols[node] = frozenset(own).union(*map(self._free, node.args))
        return self._symbols[node]

    def _compute(self, node: Any, variables: Mapping[Any, Any], varying: dict[Any, Any]) -> Any:
        if node in self.numbers:
            return self.numbers[node]
        if node.is_Symbol:
            if node in self._definitions:
                return self(self._definitions[node])
            if node not in self._more_numbers():
                raise InputError(f"{node} has no value")
            return self._more_numbers()[node]
        if node.is_Atom:
            return to_mp(node)
        if isinstance(node, Fact):
            return mp.mpmathify(self._facts(node, *(self(x, variables) for x in node.args[2:])))
        if isinstance(node, MovingRoot):
            return self._moving_root(node, self._value(node.args[0], variables, varying))
        if isinstance(node, sp.Sum | sp.Product):
            return over_range(node, lambda part, more: self(part, {**variables, **more}))
        if node.is_Mul and any(type(x) is Holds and not self(x, variables) for x in node.args):
            # The other factors need have no value outside their case.
            return mp.mpf(0)
        if type(node) is Holds:
            return mp.mpf(int(self._value(node.args[0], variables, varying).real >= 0))
        if isinstance(node, sp.factorial):
            whole = self._value(node.args[0], variables, varying)
            return mp.factorial(whole) if whole >= 0 else mp.inf
        if isinstance(node, PoleSum):
            return self._pole_sum(node, variables)
        if isinstance(node, OuterRoot):
            polynomial, x, k = node.args
            terms = [self(c) for c in sp.Poly(polynomial, x).all_coeffs()]
            roots = map(_real_if_close, mp.polyroots(terms, maxsteps=500, extraprec=mp.prec))
            return sorted(roots, key=lambda each: (-float(abs(each)), each.imag, each.real))[k - 1]
        if isinstance(node, TaylorCoefficient):
            function, z, k = node.args
            decades = mp.dps // (3 * int(k) + 9)
            return taylor_coefficient(
                lambda t: self(function, {z: node.origin + t}), int(k), decades
            ).real
        if self._otherwise and hasattr(node, "inverted") and self._needs_the_roots(node):
            return self._inverted(node, variables)
        if not (node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, _KNOWN_FUNCTIONS)):
            return self._other(node, variables)
        arguments = [self._value(each, variables, varying) for each in node.args]
        if node.is_Add:
            return mp.fsum(arguments)
        if node.is_Mul:
            return mp.fprod(arguments)
        if node.is_Pow:
            return arguments[0] ** (int(node.exp) if node.exp.is_Integer else arguments[1])
        if isinstance(node, LawFunction):
            return self._law(node, arguments[0])
        if isinstance(node, NamedFunction):
            z = sp.Symbol("z")
            left = next(key for key in self._definitions if getattr(key, "label", 0) == node.label)
            return self(self._definitions[left].diff(z, node.order), {z: arguments[0]})
        if isinstance(node, AtLeast):
            return mp.mpf(int(arguments[0] >= arguments[1]))
        if isinstance(node, Modulus):
            return abs(arguments[0])
        return getattr(mp, type(node).__name__)(*arguments)

    def _law(self, node: Any, x: Any) -> Any:
        transform = self._transforms[node.law]
        if node.role == "derivative":
            return mp.diff(transform, x, node.order)
        if node.role == "probability":
            return mp.diff(transform, 0, int(x)) / mp.factorial(x)
        return (-1) ** int(x) * mp.diff(transform, 0, int(x), singular=True)

    def _pole_sum(self, node: Any, variables: Mapping[Any, Any]) -> Any:
        summand, polynomial, x = node.args
        polynomial = polynomial.replace(lambda each: isinstance(each, NamedFunction), self._inline)
        coefficients = [self(c, variables) for c in sp.Poly(polynomial, x).all_coeffs()]
        poles = mp.polyroots(coefficients, maxsteps=500, extraprec=mp.prec)
        return _real_if_close(mp.fsum(self(summand, {**variables, x: pole}) for pole in poles))

    def _moving_root(self, node: Any, t: Any) -> Any:
        def kernel(x: Any, at: Any) -> Any:
            if not isinstance(x, Series):
                return self(node.proper, {ROOT: x, MARK: at})
            slopes = _taylor_terms(node.proper)[: len(x.terms)]
            return Series([self(each, {ROOT: x.terms[0], MARK: at}) for each in slopes])

        root = moving_root(kernel, t, mp.mpf(1), node.origin, node.index, node.among)
        return _real_if_close(root)

    def _needs_the_roots(self, node: Any) -> bool:
        return node.has(PoleSum, MovingRoot) or bool(
            node.free_symbols & self._more_numbers().keys()
        )

    def _inverted(self, node: Any, variables: Mapping[Any, Any]) -> Any:
        transform, s, t = node.args
        digits = mp.dps

        def at(x: Any) -> Any:
            with mp.workdps(digits):
                return self(transform, {**variables, s: x})

        return node.inverted(at, self(t, variables))

    def _inline(self, node: Any) -> Any:
        return self._definitions[node]

    def _other(self, node: Any, variables: Mapping[Any, Any]) -> Any:
        if self._otherwise is None:
            raise InputError(f"{node} has no numerical value")
        plain = self._otherwise(node.xreplace({k: sp.sympify(v) for k, v in variables.items()}))
        number = plain.evalf(30)
        if not number.is_number or number.has(sp.Function):
            raise InputError(f"{node} has no numerical value")
        return to_mp(number)


_KNOWN_FUNCTIONS = (LawFunction, NamedFunction, AtLeast, Modulus, sp.exp, sp.log)


@cache
def _taylor_terms(kernel: Any) -> list[Any]:
    return [kernel, kernel.diff(ROOT), kernel.diff(ROOT, 2) / 2]


def _real_if_close(x: Any) -> Any:
    return x.real if abs(x.imag) <= abs(x) * mp.mpf(2) ** (-mp.prec // 3) else x
