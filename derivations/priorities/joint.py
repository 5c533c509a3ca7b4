"""The joint pgf of two counts, in z and y.

For the first count at its boundary, the unknowns are functions of y. The kernel's root fixes them.
"""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import sympy as sp

from derivations.algebra.field import Ratio
from derivations.algebra.linear import eliminate, solve, substitute
from derivations.algebra.moving_roots import by_kernel, roots_in
from derivations.algebra.series import series
from derivations.errors import ModelError
from derivations.priorities.moves import ONE, Move
from derivations.priorities.tracing import NOT_PRIORITY, Cell, Grid
from derivations.solving.chain import label
from derivations.solving.marked import MarkedSystem, Roots, with_values
from derivations.solving.region import region_of
from derivations.stating.declarations import Phase, TwoCounts
from derivations.tracing.setting import Setting

_NO_METHOD = "with two counts, the first kernel may have one root, and one constant may be left"


class Joint:
    """`functions` stand for the pgfs in y of the boundary, and `constants` for single states."""

    def __init__(self, rule: TwoCounts, grid: Grid, setting: Setting) -> None:
        self.rule, self.grid, self.setting, self.field = rule, grid, setting, setting.field
        self.z, self.y = setting.z, setting.fresh("y", "w")
        self.phases = list(dict.fromkeys(phase for _, _, phase in grid.moves))
        self.large = [j for j in self.phases if any(n is None and k == j for n, _, k in grid.moves)]
        self.functions = {
            (n, j): sp.Symbol(f"U_{label(n, j)}({self.y})")
            for n, m, j in grid.moves
            if m is None and n is not None
        }
        self.constants = {
            (n, m, j): sp.Symbol(f"p({label(n, m, j)})")
            for n, m, j in grid.moves
            if n is not None and m is not None
        }
        self.net = cache(self._net)
        self._require_priority()
        self.load = self._load()
        self.region = region_of(setting, self.load.to_sympy())
        self.roots = Roots(self.region)
        self.system = self._system(self.y)
        self.values, self.tails, left = self.roots.solved(self.system)
        if set(self.values) != set(self.functions.values()):
            raise ModelError(_NO_METHOD)
        self.known: dict[Any, Ratio] = {}
        self._fix_constants(left)

    def pgf(self) -> Ratio:
        """In the boundary's functions, between steps."""
        return self.mean(lambda cell: self.field.convert(1))

    def over_time(self) -> Ratio:
        """The same at an arbitrary time, up to a factor."""
        if self.rule.form != "departures":
            return self.pgf()

        def time(move: Move) -> Ratio:
            spans = move.around_each((self.z, self.y), (ONE, ONE))
            return self.field.total(each.occupation((self.z, self.y)) * x for each, x in spans)

        return self.of_moves(time)

    def of_moves(self, value: Callable[[Move], Ratio]) -> Ratio:
        return self.mean(lambda cell: self.field.total(map(value, self.grid.moves[cell])))

    def mean(self, factor: Callable[[Cell], Ratio]) -> Ratio:
        """The mean of z^first y^second times a factor for the state."""
        z, total = self.field.convert(self.z), self.field.convert(0)
        factors = {cell: factor(cell) for cell in self.grid.moves}
        for (n, m, j), own in factors.items():
            power = z ** (self.grid.thresholds[0] if n is None else n)
            if m is None:
                total += own * power * (self.tails[j] if n is None else self.functions[n, j])
            elif difference := own - factors.get((n, None, j), 0):
                total += difference * power * self.y**m * self._at_second((n, m, j))
        return substitute(total, self.known)

    def at(self, value: Ratio, z: Any, y: Any) -> Ratio:
        """With these arguments, and the boundary's functions put in. At 1 it is a limit."""
        if y == 1:
            plain = series(substitute(value, self._at_one), self.y, 1, 1)[0]
            return series(plain, self.z, 1, 1)[0] if z == 1 else plain.subs({self.z: z})
        value = series(value, self.z, 1, 1)[0] if z == 1 else value
        value = by_kernel(value.subs({self.y: y} | ({} if z == 1 else {self.z: z})))
        used = (each for each in self.values if each in value.used_atoms())
        return with_values(value, {each: self.values[each].subs({self.y: y}) for each in used})

    def near_zero(self, value: Ratio, terms: int) -> list[Ratio]:
        """The first coefficients in y."""
        return [by_kernel(x) for x in series(with_values(value, self.values), self.y, 0, terms)]

    def probability(self, cell: Cell) -> Ratio:
        if cell not in self.grid.moves:
            return self.field.convert(0)
        return substitute(self._at_second(cell), self.known)

    @cached_property
    def _at_one(self) -> dict[Any, Ratio]:
        return {key: series(value, self.y, 1, 1)[0] for key, value in self.values.items()}

    def _at_second(self, cell: Cell) -> Ratio:
        """One state's chance, or the pgf from the first's threshold on at one second count."""
        n, m, j = cell
        assert m is not None
        if n is not None and (
            self.constants[n, m, j] in self.known or (n, j) not in self.functions
        ):
            return self.field.convert(self.constants[n, m, j])
        whole = self.tails[j] if n is None else self.field.convert(self.functions[n, j])
        return self.near_zero(substitute(whole, self.known), m + 1)[m]

    def _net(self, cell: Cell, y: Any) -> dict[Phase, Ratio]:
        """The flow into each phase, less that out of the state, over z^first y^second."""
        found = dict.fromkeys(self.phases, self.field.convert(0))
        for move in self.grid.moves[cell]:
            found[move.phase] += move.changing((self.z, y))
            found[cell[2]] -= move.arriving((ONE, ONE))
        return found

    def _system(self, y: Any) -> MarkedSystem:
        """At y = 1 it is that of a second count which never runs out."""
        z, right = self.field.convert(self.z), dict.fromkeys(self.phases, self.field.convert(0))
        for (n, j), symbol in self.functions.items():
            for k, flow in self.net((n, None, j), y).items():
                right[k] += flow * z**n * symbol
        for (n, m, j), symbol in self.constants.items() if y != 1 else ():
            usual = self.net((n, None, j), y) if (n, j) in self.functions else {}
            for k, flow in self.net((n, m, j), y).items():
                right[k] += (flow - usual.get(k, 0)) * z**n * y**m * symbol
        power = z ** self.grid.thresholds[0]
        matrix = {
            j: {k: -x * power for k, x in self.net((None, None, j), y).items()} for j in self.large
        }
        return MarkedSystem(matrix, right, list(self.functions.values())[::-1], self.y, 1)

    def _require_priority(self) -> None:
        for cell in (each for each in self.grid.moves if each[0] is None):
            usual = None, None, cell[2]
            if usual not in self.grid.moves or not self.functions:
                raise ModelError(
                    "the second count must be able to grow without bound in each phase"
                )
            if self.net(cell, self.y) != self.net(usual, self.y):
                raise ModelError(
                    f"the second count matters while the first is large. {NOT_PRIORITY}"
                )
        if not self.large:
            raise ModelError("the first count must be able to grow without bound")

    def _load(self) -> Ratio:
        """The first class's load, and the share of the rest that the second needs."""
        one, nets = self.field.convert(1), {j: self.net((None, None, j), ONE) for j in self.large}
        rows = [[nets[j][k].subs({self.z: 1}) for j in self.large] for k in self.large[1:]]
        shares = solve([[one] * len(self.large), *rows], [one] + [one * 0] * len(rows))[0]
        first = self._ratio(
            {(None, None, j): x for j, x in zip(self.large, shares, strict=True)}, 0
        )
        values, tails, _ = Roots(region_of(self.setting, sp.S.Zero)).solved(
            self._system(ONE), at_roots=False
        )
        if len(free := [x for x in self.functions.values() if x not in values]) != 1:
            raise ModelError(_NO_METHOD)
        weights: dict[Cell, Ratio] = {(n, None, j): one * x for (n, j), x in self.functions.items()}
        weights |= {(None, None, j): x for j, x in tails.items()}
        scaled = {cell: substitute(x, values).subs({free[0]: 1}) for cell, x in weights.items()}
        second = self._ratio({cell: series(x, self.z, 1, 1)[0] for cell, x in scaled.items()}, 1)
        return first + (1 - first) * second

    def _ratio(self, weights: dict[Any, Ratio], which: int) -> Ratio:
        """Of one count's arrivals to its departures."""
        pairs = [(x, move) for cell, x in weights.items() for move in self.grid.moves[cell]]
        leaving = self.field.total(
            x * move.arriving((ONE, ONE)) * move.leaving(which) for x, move in pairs
        )
        if not leaving:
            raise ModelError(f"the model is never stable: nobody leaves {self.rule.counts[which]}")
        return self.field.total(x * self._joining(move, which) for x, move in pairs) / leaving

    def joined(self, which: int) -> Ratio:
        """The mean number who join a count in a step."""
        return self.at(self.of_moves(lambda move: self._joining(move, which)), 1, 1)

    def _joining(self, move: Move, which: int) -> Ratio:
        """The weighted mean number who join a count."""
        return series(move.arriving((ONE, self.z) if which else (self.z, ONE)), self.z, 1, 2)[1]

    def _fix_constants(self, left: list[Ratio]) -> None:
        """The conditions that hold no function are between constants, for every y."""
        equations = [each.numerator for each in left if not roots_in(each)]
        for atom in {x for each in equations for x in each.used_atoms() if x.has(self.y)}:
            equations = [c for each in equations for c in each.by_power(atom).values()]
        symbols = list(self.constants.values())[::-1]
        self.known = eliminate(equations, symbols)
        self.values = {key: substitute(x, self.known) for key, x in self.values.items()}
        total = self.at(self.pgf(), 1, 1)
        self.known = eliminate([*equations, total - 1], symbols)
        self.values = {key: substitute(x, self.known) for key, x in self.values.items()}
        del self._at_one
        if any(each.has(*symbols) for each in self.values.values()):
            raise ModelError(_NO_METHOD)
        self.known = self._combined(symbols)

    def _combined(self, symbols: list[Any]) -> dict[Any, Ratio]:
        """A constant that the equations hold only in a sum is a coefficient of its function."""
        tied = {x for each in self.known.values() for x in each.used_atoms() if x in symbols}
        found = {}
        for (n, m, j), symbol in self.constants.items():
            if symbol in tied and (n, j) in self.functions:
                found[symbol] = self.near_zero(self.field.convert(self.functions[n, j]), m + 1)[m]
        return found | {key: by_kernel(substitute(x, found)) for key, x in self.known.items()}
