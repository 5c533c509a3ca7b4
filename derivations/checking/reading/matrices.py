"""Determinants and adjugates, left unexpanded. SymPy's own simplify, which can take minutes."""

from typing import Any

import sympy as sp

from derivations.errors import InputError

MAX_ORDER = 6


def determinant(matrix: Any) -> Any:
    if not matrix.is_Matrix:
        return matrix
    if not matrix.is_square or matrix.rows > MAX_ORDER:
        raise InputError(f"this needs a square matrix, within the limit of {MAX_ORDER} rows")
    return sp.Add(*(x * _cofactor(matrix, 0, j) for j, x in enumerate(matrix.row(0)) if x != 0))


def adjugate(matrix: Any) -> Any:
    return sp.ImmutableMatrix(*matrix.shape, lambda i, j: _cofactor(matrix, j, i))


def _cofactor(matrix: Any, i: int, j: int) -> Any:
    return (-1) ** (i + j) * determinant(matrix.minor_submatrix(i, j)) if matrix.rows > 1 else 1
