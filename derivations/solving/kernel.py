"""The kernel: the denominator of the pgfs, and its roots in the unit disk."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from derivations.algebra.field import Ratio
from derivations.algebra.residues import root_in_field
from derivations.algebra.series import order
from derivations.errors import ModelError
from derivations.solving.region import Region


@dataclass
class Factor:
    """An irreducible factor, and where its zeros in the closed unit disk are."""

    polynomial: Ratio
    multiplicity: int
    at_zero: int
    at_one: int
    elsewhere: int

    @property
    def zeros(self) -> int:
        return self.at_zero + self.at_one + self.elsewhere

    def explicit_root(self, z: Any) -> Ratio | None:
        """The root in the disk of a linear factor, or None."""
        is_linear = self.zeros and degree(self.polynomial, z) == 1
        return root_in_field(self.polynomial, z) if is_linear else None


def degree(polynomial: Ratio, z: Any) -> int | None:
    """The degree in z, or None if z occurs inside a function."""
    if any(atom != z and atom.has(z) for atom in polynomial.used_atoms()):
        return None
    return len(polynomial.coefficients(z)) - 1


def degree_at_infinity(function: Ratio, z: Any) -> int:
    """For a rational function of z: its numerator's degree less its denominator's."""
    return len(function.numerator.coefficients(z)) - len(function.denominator.coefficients(z))


def locate_zeros(value: Ratio, region: Region, *, everywhere: bool = False) -> list[Factor]:
    """The factors that depend on z. `everywhere` counts a polynomial's roots outside the disk too.

    Roots cannot cross the unit circle while the model is stable, so one point counts for all.
    """
    z, factors = region.setting.z, []
    for polynomial, multiplicity in value.factors()[1]:
        if polynomial.has(z):
            at_zero, at_one = order(polynomial, z, 0), order(polynomial, z, 1)
            total = degree(polynomial, z) if everywhere else _zeros_in_disk(polynomial, region)
            assert total is not None
            factors.append(
                Factor(polynomial, multiplicity, at_zero, at_one, total - at_zero - at_one)
            )
    return factors


def check_count(factors: list[Factor], expected: int) -> None:
    """Compare the count from the chain's structure (Gail, Hantler and Taylor) with ours."""
    counted = sum(factor.multiplicity * factor.zeros for factor in factors)
    if counted != expected:
        raise ModelError(
            f"the determinant should have {expected} zeros in the unit disk, but has {counted}"
        )


def _zeros_in_disk(polynomial: Ratio, region: Region) -> int:
    key = str(polynomial.top)
    if key not in region.zero_counts:
        region.zero_counts[key] = _winding(polynomial, region)
    return region.zero_counts[key]


def _winding(polynomial: Ratio, region: Region) -> int:
    """The number of zeros in the closed unit disk, by the argument principle."""
    setting = region.setting
    if polynomial in (setting.z, setting.z - 1):
        return 1
    polynomial = polynomial.subs(dict.fromkeys(region.inner_roots, sp.S.Half))
    function = sp.lambdify(setting.z, setting.at(polynomial, region.witness), "numpy")
    # Just outside the circle; the points crowd near 1, where the nearest zeros are.
    radius, angles = 1 + 1e-6, np.linspace(0, 2 * np.pi, 1025)
    for _ in range(40):
        values = function(radius * np.exp(1j * angles)) + 0 * angles
        turns = np.angle(values[1:] / values[:-1])
        coarse = np.flatnonzero(abs(turns) > 0.5)
        if not coarse.size:
            return round(turns.sum() / (2 * np.pi))
        angles = np.insert(angles, coarse + 1, (angles[coarse] + angles[coarse + 1]) / 2)
    raise ModelError("the kernel's roots in the unit disk could not be counted")
