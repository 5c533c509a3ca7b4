"""Solving the functional equations, and all conditions on the unknowns that need no root."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import factorial
from typing import Any

from derivations.algebra.field import Ratio
from derivations.algebra.linear import common_denominator, eliminate, solve, substitute
from derivations.algebra.series import divide, expansion, valuation
from derivations.errors import ModelError
from derivations.solving.balance import Balance, check_typed_load
from derivations.solving.kernel import Factor, check_count, degree_at_infinity, locate_zeros
from derivations.solving.region import Region
from derivations.solving.system import System
from derivations.stating.declarations import Phase
from derivations.tracing.setting import Setting


@dataclass(frozen=True)
class Solution:
    """The partial pgfs, linear in the unknowns that are still free."""

    system: System
    region: Region
    tails: dict[Phase, Ratio]
    determinant: Ratio
    solved: dict[Any, Ratio]
    # The kernel's irreducible factors.
    factors: list[Factor]

    @property
    def setting(self) -> Setting:
        return self.region.setting

    @property
    def free(self) -> list[Any]:
        return [unknown for unknown in self.system.unknowns if unknown not in self.solved]

    def partial(self, phase: Phase) -> Ratio:
        """U_j(z)."""
        known = substitute(self.system.known[phase], self.solved)
        if phase not in self.tails:
            return known
        return known + self.tails[phase] * self.setting.z ** self.system.shifts[phase]

    def total(self) -> Ratio:
        """The pgf of the level."""
        return self.setting.field.total(map(self.partial, self.system.known))

    def expand(self, function: Ratio, point: Any, terms: int) -> tuple[list[Ratio], list[Ratio]]:
        """What must vanish for there to be no pole at the point, and the series there.

        At 0 this leaves out the z^capacity part; see `with_room_for`.
        """
        if point == 0 and self.system.capacity:
            function = self.split_at_capacity(function)[0]
        vanishing, above, below = expansion(function, self.setting.z, point, terms)
        return vanishing, divide(above, below)

    def split_at_capacity(self, function: Ratio) -> tuple[Ratio, Ratio]:
        """low and top, where the function is low + z^capacity top."""
        assert self.system.capacity is not None
        power = self.setting.z**self.system.capacity.size
        top = function.partial(power)
        return function - top * power, top

    def imposing(self, equations: Iterable[Ratio]) -> "Solution":
        """With each `equation = 0` used to remove an unknown."""
        new = eliminate([substitute(each, self.solved) for each in equations], self.free)
        return self.substituting(new)

    def substituting(self, values: dict[Any, Ratio]) -> "Solution":
        solved = {key: substitute(each, values) for key, each in self.solved.items()} | values
        tails = {phase: substitute(tail, values) for phase, tail in self.tails.items()}
        return replace(self, solved=solved, tails=tails)

    def with_room_for(self, functions: Iterable[Ratio], terms: int) -> "Solution":
        """For capacities so large that z^capacity does not reach the first terms of each."""
        tops = [self.split_at_capacity(x)[1] for x in functions] if self.system.capacity else []
        return self.from_capacity(terms - valuation(top, self.setting.z) for top in tops if top)

    def from_capacity(self, sizes: Iterable[int]) -> "Solution":
        """For capacities of at least each of these."""
        if (capacity := self.system.capacity) is None:
            return self
        capacity = replace(capacity, least=max([capacity.least, *sizes]))
        return replace(self, system=replace(self.system, capacity=capacity))


def solve_system(balance: Balance) -> Solution:
    """Solve for the pgfs, then remove every pole whose place is known in closed form."""
    system, region = balance.system, balance.region
    z, phases = region.setting.z, list(system.matrix)
    tails: list[Ratio] = []
    determinant = region.setting.field.convert(1)
    if phases:
        columns = [[system.matrix[j][k] for j in phases] for k in range(len(phases))]
        try:
            tails, determinant = solve(columns, system.right)
        except ZeroDivisionError:
            raise ModelError("the functional equations do not determine the pgfs") from None
    solution = Solution(system, region, dict(zip(phases, tails, strict=True)), determinant, {}, [])
    solution = solution.imposing(system.relations)
    finite = system.capacity is not None
    factors = locate_zeros(determinant, region, everywhere=finite)
    if system.winding is not None and not finite:
        check_count(factors, system.winding)
    points: list[Ratio | int] = [0, 1]
    if tails and not finite:
        poles = locate_zeros(common_denominator(tails), region)
        roots = (each.explicit_root(z) for each in poles)
        points += [root for root in roots if root is not None and root not in (0, 1)]
    solution = solution.with_room_for(solution.tails.values(), 0)
    for point in points:
        vanishing = [c for w in solution.tails.values() for c in solution.expand(w, point, 0)[0]]
        solution = solution.imposing(vanishing)
    solution = solution.imposing(_consistent_values(solution))
    if finite:
        solution = _with_consistent_top(solution)
    solution = replace(solution, factors=_kernel_factors(solution))
    if balance.chain is None:
        check_typed_load(balance.load, determinant, z)
    return solution


def _consistent_values(solution: Solution) -> list[Ratio]:
    """An unknown U(beta) must be the solution's own value there."""
    system, equations = solution.system, []
    for value in system.values:
        terms = solution.expand(solution.partial(value.phase), value.point, value.order + 1)[1]
        equations.append(terms[-1] * factorial(value.order) - value.symbol)
    if system.unit is not None:
        equations.append(solution.expand(solution.total(), 1, 1)[1][0] - system.unit)
    return equations


def _with_consistent_top(solution: Solution) -> Solution:
    """Each pgf is a polynomial that ends at the capacity, in the unknowns of the top states."""
    capacity, z, equations, sizes = solution.system.capacity, solution.setting.z, [], []
    assert capacity is not None
    for phase in solution.tails:
        low, top = solution.split_at_capacity(solution.partial(phase))
        unknowns = [symbol for (_, j), symbol in capacity.top.items() if j == phase]
        vanishing, above, below = expansion(top.subs({z: 1 / z}), z, 0, len(unknowns))
        equations += vanishing
        equations += [c - symbol for c, symbol in zip(divide(above, below), unknowns, strict=True)]
        sizes.append(degree_at_infinity(low, z) + len(unknowns))
    return solution.imposing(equations).from_capacity(sizes)


def _kernel_factors(solution: Solution) -> list[Factor]:
    if not solution.tails:
        return []
    setting = solution.setting
    below = common_denominator(list(solution.tails.values()))
    factors = locate_zeros(below, solution.region, everywhere=solution.system.capacity is not None)
    zeros = solution.determinant.numerator
    return [
        factor
        for factor in factors
        if factor.polynomial not in (setting.z, setting.z - 1, 1 - setting.z)
        and (factor.elsewhere or not (zeros / factor.polynomial).denominator.has(setting.z))
    ]
