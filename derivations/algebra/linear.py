"""Exact linear algebra."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from derivations.algebra.field import Ratio
from derivations.algebra.series import order


def eliminate(equations: Iterable[Ratio], unknowns: Sequence[Any]) -> dict[Any, Ratio]:
    """Solve `equation = 0` for as many unknowns as it can, taking earlier ones by preference.

    An equation that reduces to something free of the unknowns is skipped.
    """
    solved: dict[Any, Ratio] = {}
    for equation in sorted(equations, key=lambda each: each.size):
        equation = substitute(equation.numerator, solved)
        present = set(equation.used_atoms())
        pivot = next((unknown for unknown in unknowns if unknown in present), None)
        if pivot is None:
            continue
        value = equation.field.convert(pivot) - equation / equation.partial(pivot)
        solved = {key: substitute(each, {pivot: value}) for key, each in solved.items()}
        solved[pivot] = value
    return solved


def substitute(form: Ratio, values: dict[Any, Ratio]) -> Ratio:
    """`form.subs(values)` for unknowns that occur linearly, without multiplying denominators."""
    present = [atom for atom in form.used_atoms() if atom in values]
    if not present:
        return form
    top = form.numerator
    rest = top.subs(dict.fromkeys(present, 0))
    return sum((top.partial(atom) * values[atom] for atom in present), rest) / form.denominator


def solve(rows: Sequence[Sequence[Ratio]], right: Sequence[Ratio]) -> tuple[list[Ratio], Ratio]:
    """The solution of a square system, and its determinant up to sign.

    A singular system raises ZeroDivisionError.
    """
    work = [[*row, value] for row, value in zip(rows, right, strict=True)]
    size, determinant = len(work), right[0].field.convert(1)
    for k in range(size):
        candidates = [i for i in range(k, size) if work[i][k]]
        if not candidates:
            raise ZeroDivisionError("the system is singular")
        best = min(candidates, key=lambda i: (sum(map(bool, work[i])), work[i][k].size))
        work[k], work[best] = work[best], work[k]
        determinant = determinant * work[k][k]
        for row in work[k + 1 :]:
            if factor := row[k] / work[k][k]:
                row[k:] = [a - factor * b for a, b in zip(row[k:], work[k][k:], strict=True)]
    solution: list[Ratio] = []
    for k in reversed(range(size)):
        known = sum(a * x for a, x in zip(work[k][k + 1 : size], solution, strict=True))
        solution.insert(0, (work[k][size] - known) / work[k][k])
    return solution, determinant


def common_denominator(values: Sequence[Ratio]) -> Ratio:
    """The least common multiple of the denominators, as a function of z."""
    common = values[0].denominator
    for value in values[1:]:
        common = common * (value * common).denominator
    return _without_hidden_zeros(common)


def _without_hidden_zeros(polynomial: Ratio) -> Ratio:
    """s z - 1 + exp(-s), of a uniform law, is 0 for every z at s = 0. Over s, it shows its root."""
    atoms = polynomial.used_atoms()
    inner = {x for each in atoms if isinstance(each, sp.exp) for x in each.free_symbols}
    result = polynomial
    for x in (each for each in atoms if each in inner and each.name != "z"):
        with suppress(ZeroDivisionError):
            if hidden := order(polynomial, x, 0) - min(polynomial.by_power(x)):
                result = result / polynomial.field.convert(x) ** hidden
    return result
