"""Functional equations with a second variable, whose kernel's roots move with it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import sympy as sp

from derivations.algebra.field import Ratio
from derivations.algebra.linear import eliminate, solve, substitute
from derivations.algebra.moving_roots import MARK, ROOT, by_kernel, moving_roots
from derivations.algebra.residues import root_in_field
from derivations.algebra.series import expansion, order, taylor
from derivations.errors import ModelError
from derivations.solving.kernel import degree, locate_zeros
from derivations.solving.region import Region
from derivations.stating.declarations import Phase

_MOST_ROOTS = 3
# Any value inside the marks' ranges counts the roots for all.
_ORDINARY = sp.Rational(5, 7)


@dataclass(frozen=True)
class MarkedSystem:
    """For each phase k, the sum over j of W_j(z) matrix[j][k] is right[k], with W_j analytic.

    A phase with no W_j has a right side that is 0 for all z. The `mark` has an `origin` of 0 or 1.
    """

    matrix: dict[Phase, dict[Phase, Ratio]]
    right: dict[Phase, Ratio]
    unknowns: list[Any]
    mark: Any
    origin: int


class Roots:
    """The moving roots of one derivation. `usual` gives those of a kernel at the origin."""

    def __init__(self, region: Region, usual: Callable[[], list[Any]] = list) -> None:
        self._region, self._usual, self._z = region, usual, region.setting.z
        self.functions: dict[Any, list[Any]] = {}

    def solved(
        self, system: MarkedSystem, *others: Any, at_roots: bool = True
    ) -> tuple[dict[Any, Ratio], dict[Phase, Ratio], list[Ratio]]:
        """The unknowns that the conditions fix; each W_j in the unknowns; the conditions left."""
        z, large, zero = self._z, list(system.matrix), self._region.setting.field.convert(0)
        rows = [[system.matrix[j].get(k, zero) for j in large] for k in large]
        tails = solve(rows, [system.right[k] for k in large])[0] if large else []
        bounded = (x.numerator for k, x in system.right.items() if k not in large)
        conditions = [c for each in bounded for c in each.coefficients(z)]
        conditions += [c for each in tails for c in expansion(each, z, 0, 0)[0]]
        seen: list[Ratio] = []
        for tail in tails if at_roots else ():
            for factor, power in tail.denominator.factors()[1]:
                if factor.has(z) and factor not in seen:
                    seen.append(factor)
                    for root in self._of(factor, system, others):
                        conditions += map(by_kernel, islice(taylor(tail.numerator, z, root), power))
        values = eliminate(conditions, system.unknowns)
        left = [x for each in conditions if (x := substitute(each, values))]
        return values, dict(zip(large, tails, strict=True)), left

    def _of(self, factor: Ratio, system: MarkedSystem, others: Any) -> list[Any]:
        z, mark = self._z, system.mark
        ordinary = factor.subs(dict.fromkeys([mark, *others], _ORDINARY))
        count = sum(x.zeros * x.multiplicity for x in locate_zeros(ordinary, self._region))
        if not (count := count - order(factor, z, 0)):
            return []
        if count > _MOST_ROOTS or order(factor, z, 0):
            raise ModelError(f"its kernel may have up to {_MOST_ROOTS} roots that move, none at 0")
        if degree(factor, z) == 1:
            constant, slope = factor.coefficients(z)
            return [(-constant / slope).to_sympy()]
        if factor.has(*others):
            raise ModelError("its kernel depends on who leaves while the first class is present")
        kernel = factor.to_sympy().xreplace({z: ROOT, mark: MARK})
        if (key := (kernel, system.origin)) not in self.functions:
            self.functions[key] = self._new(factor, kernel, count, system)
        return [each(mark) for each in self.functions[key]]

    def _new(self, factor: Ratio, kernel: Any, count: int, system: MarkedSystem) -> list[Any]:
        setting, plain = self._region.setting, factor.subs({system.mark: system.origin})
        starts = [sp.Integer(x) for x in (1, 0) for _ in range(order(plain, self._z, x))]
        starts += self._usual() if len(starts) < count else []
        if len(set(starts)) != count or len(starts) != count:
            raise ModelError("its kernel's roots cannot be told apart where they start to move")
        letter = setting.fresh(*"YGHJ"[len(self.functions) :], f"Y{len(self.functions)}").name
        while any(x[0].__name__.partition("_")[0] == letter for x in self.functions.values()):
            letter += "Y"
        names = [f"{letter}_{i + 1}" if count > 1 else letter for i in range(count)]
        proper = _without_idle_roots(factor, self._z, {self._z: 1, system.mark: system.origin})
        proper = proper.xreplace({self._z: ROOT, system.mark: MARK})
        return moving_roots(names, kernel, proper, system.origin, starts)


def _without_idle_roots(kernel: Ratio, z: Any, origin: dict[Any, int]) -> Any:
    """A race gives a term in (1 - B(u))/u, so its cleared kernel has a root at u = 0 too.

    That root lies outside the disk and means nothing, but the true one passes it on its way out.
    """
    proper = kernel.to_sympy()
    laws = (x for x in kernel.used_atoms() if isinstance(x, sp.Function) and x.has(z))
    arguments = (kernel.field.convert(each.args[0]) for each in laws)
    seen: list[Ratio] = []
    # A Laplace transform is 1 at 0, and a pgf at 1.
    for gap in ((u - one).numerator for u in arguments for one in (0, 1)):
        linear = [x for x in gap.used_atoms() if len(gap.coefficients(x)) == 2]
        free = [x for x in linear if not any(y != x and y.has(x) for y in gap.used_atoms())]
        if not (free and gap.subs(origin)) or any(not (gap / x).has(z) for x in seen):
            continue
        with suppress(ZeroDivisionError):
            if not kernel.subs({free[0]: root_in_field(gap, free[0])}):
                proper /= gap.to_sympy()
                seen.append(gap)
    return proper


def shortest(value: Ratio, mark: Any) -> Ratio:
    """Of the forms that the kernel makes equal."""
    options = [value, by_kernel(value)]
    for root in (
        x for x in value.used_atoms() if getattr(x, "among", 0) == 1 and x.args == (mark,)
    ):
        relation = value.field.convert(root.put_in(root.kernel)).numerator
        if all(x in (mark, root) or not x.has(mark) for x in relation.used_atoms()):
            parts, stand_in = relation.coefficients(mark), sp.Dummy()
            if len(parts) == 2:
                inverse = (-parts[0] / parts[1]).subs({root: stand_in})
                options.append(
                    value.subs({root: stand_in}).subs({mark: inverse}).subs({stand_in: root})
                )
    return min(options, key=lambda each: each.size)


def with_values(form: Ratio, values: dict[Any, Ratio]) -> Ratio:
    """A linear form, with the unknowns put in."""
    return by_kernel(substitute(form, values))
