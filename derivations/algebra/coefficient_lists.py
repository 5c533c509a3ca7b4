"""Polynomials as lists of coefficients, highest first, in the field or in mpmath."""

from collections.abc import Sequence
from typing import Any


def monic(polynomial: Sequence[Any]) -> list[Any]:
    """Scaled to lead with 1."""
    return [each / polynomial[0] for each in polynomial]


def with_roots(roots: Sequence[Any]) -> list[Any]:
    """The monic polynomial with these roots."""
    polynomial = [1]
    for root in roots:
        polynomial = [a - root * b for a, b in zip([*polynomial, 0], [0, *polynomial], strict=True)]
    return polynomial


def divided(polynomial: Sequence[Any], divisor: Sequence[Any]) -> list[Any]:
    """The quotient by a monic divisor, without the remainder."""
    rest, steps = list(polynomial), len(polynomial) - len(divisor) + 1
    for i in range(steps):
        for k, coefficient in enumerate(divisor[1:], i + 1):
            rest[k] = rest[k] - rest[i] * coefficient
    return rest[:steps]


def shifted(polynomial: Sequence[Any]) -> list[Any]:
    """The polynomial whose roots are 1/(root + 1)."""
    moved: list[Any] = []
    for coefficient in polynomial:
        moved = [a - b for a, b in zip([*moved, coefficient], [0, *moved], strict=True)]
    return moved[::-1]
