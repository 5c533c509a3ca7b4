"""The steady state under renewal arrivals, by the time left until the next one.

With t marking that time, the transforms u_n(t) at each level obey u (tau + G) = r M(t). Here G
holds the moves between arrivals, which only go down, and r is what arrivals find. At large levels
both are geometric. Below, u_n can have no pole, and that gives r one level lower.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import sympy as sp

from derivations.algebra.field import Ratio
from derivations.algebra.series import expansion
from derivations.errors import ModelError
from derivations.solving.balance import Balance, mean_of
from derivations.solving.boundary import Solution
from derivations.solving.constants import Constants
from derivations.solving.kernel import Factor, degree, locate_zeros
from derivations.stating.parameters import bind
from derivations.stating.renewal import HAZARD

TIME_LEFT = sp.Dummy("t")
# In terms: a longer probability gets a name, or the next ones would grow exponentially.
_LONG = 40


@dataclass(frozen=True)
class Gaps:
    """`found` is the pgf of the level that an arrival finds, and `parts` are named in it."""

    found: Ratio
    rate: Ratio
    parts: dict[Any, Ratio]
    # The ratio of the probabilities from level `first` on, and the function that it is a root of.
    ratio: Ratio | None
    kernel: Ratio | None
    first: int


def solve_renewal(balance: Balance) -> tuple[Solution, Constants, Gaps]:
    """The probabilities over time, the root that they need, and what arrivals find."""
    return _Levels(balance).solved()


class _Levels:
    def __init__(self, balance: Balance) -> None:
        assert balance.chain is not None
        self._balance, self._chain, self._setting = balance, balance.chain, balance.region.setting
        self._field, self._z = self._setting.field, balance.chain.z
        self._in_slots, transitions = self._chain.rule.form == "slot", self._chain.transitions
        self._large, self._threshold = transitions.large.get(()), transitions.thresholds.get((), 0)
        levels = [n for n, _ in transitions.boundary] + [self._threshold] * bool(self._large)
        self._low, self._top = min(levels), max(levels)
        self._t = self._field.convert(TIME_LEFT)
        self._tau = 1 - self._t if self._in_slots else self._t
        assert self._setting.statement.gaps is not None
        self._law = self._setting.statement.gaps
        law = bind(self._law, self._setting.given)
        self._gap = self._setting.convert((law.pgf if self._in_slots else law.laplace)(TIME_LEFT))
        self._row, self._parts = cache(self._moves_from), dict[Any, Ratio]()
        self._reach = self._longest_fall()

    def solved(self) -> tuple[Solution, Constants, Gaps]:
        setting, z, top, zero = self._setting, self._z, self._top, self._field.convert(0)
        ratio, constants, kernel = self._root()
        # For each level: what arrivals find and the transform, as multiples of r at the top.
        r, u = {top: zero + 1}, dict[int, Ratio]()
        usual = self._usual(ratio) if ratio is not None else zero
        for n in range(top, self._low, -1):
            rest, own = self._column(n, r, u, ratio, usual), self._tau + self._entry(n, n)[0]
            weight = self._entry(n - 1, n)[1]
            place = (self._t - own / own.partial(TIME_LEFT)).to_sympy()
            if not (slope := _at(weight, place)):
                raise ModelError(
                    f"level {n} is sure to be left within a slot, or is never reached from below"
                )
            r[n - 1] = self._named(f"a_{n - 1}", -_at(rest, place) / slope)
            u[n] = (rest + weight * r[n - 1]) / own
        beyond = zero if ratio is None else ratio * z ** (top + 1) / (1 - ratio * z)
        found = self._field.total(x * z**n for n, x in r.items()) + beyond
        total = self._named("a_total", found.subs({setting.z: 1}))
        origin = int(self._in_slots)
        rate = 1 / mean_of(self._law, setting)
        p = {n: self._named(f"b_{n}", _at(x, origin)) * rate / total for n, x in u.items()}
        tail = beyond * _at(usual, origin) * rate / total
        p[self._low] = 1 - self._field.total(p.values()) - tail.subs({setting.z: 1})
        tail += self._field.total(x * z**n for n, x in p.items() if n >= self._threshold)
        solution = Solution(
            self._balance.system,
            self._balance.region,
            {(): tail / z**self._threshold} if self._large else {},
            zero + 1,
            {symbol: p[n] for (n, _), symbol in self._chain.probabilities.items()},
            [],
        )
        gaps = Gaps(found / total, rate, self._parts, ratio, kernel, top)
        return solution, constants, gaps

    def _moves_from(self, level: int) -> tuple[list[Ratio], list[Ratio]]:
        """G and M from a level, by the level reached."""
        step = self._chain.transitions.boundary.get((level, ())) or self._large
        assert step is not None
        moves = self._field.total(c * base**level for base, c in step.targets.get((), []))
        stay = self._z**level
        quiet, timed = self._split(moves - self._chain.outflow(step) * stay, stay)
        symbol = self._setting.z
        sizes = [
            degree(x, symbol) if not x.denominator.has(symbol) else None for x in (quiet, timed)
        ]
        if sizes[0] is None or sizes[1] is None or sizes[0] > level or sizes[1] > level + 1:
            raise ModelError("with renewal arrivals, the level rises only with one of them, by one")
        return quiet.coefficients(symbol), timed.coefficients(symbol)

    def _split(self, moves: Ratio, stay: Ratio) -> tuple[Ratio, Ratio]:
        quiet, arriving = moves.subs({HAZARD: 0}), moves.partial(HAZARD)
        if arriving.has(HAZARD):
            raise ModelError("the rule may use its renewal arrivals once in a step")
        usual = stay + quiet * int(self._in_slots)
        return quiet, usual - self._gap * (usual + arriving)

    def _entry(self, source: int, target: int) -> tuple[Ratio, Ratio]:
        """G[source, target] and M[source, target]."""
        quiet, timed = ([*x, *[self._z * 0] * (target + 1)][target] for x in self._row(source))
        return quiet, timed

    def _longest_fall(self) -> int:
        """At large levels. A fall to a fixed level moves the top above that one."""
        terms = self._large.targets.get((), []) if self._large else []
        symbol, longest = self._setting.z, 0
        for base, c in terms:
            fall = degree(c.denominator, symbol)
            is_power = fall is not None and not (c.denominator / self._z**fall).has(symbol)
            if base not in (self._z, 1) or not is_power or degree(c.numerator, symbol) is None:
                raise ModelError(
                    "with renewal arrivals, a fall is bounded or goes to a fixed level"
                )
            longest = max(longest, fall or 0)
            self._top = max(self._top, len(c.coefficients(symbol)) if base == 1 else 0)
        return longest

    def _at_large(self, ratio: Ratio) -> tuple[Ratio, Ratio]:
        """G and M, for a sequence with that ratio."""
        assert self._large is not None
        moves = self._chain.matrix((), ()) - self._chain.outflow(self._large)
        return self._split(moves.subs({self._setting.z: 1 / ratio}), ratio**0)

    def _usual(self, ratio: Ratio) -> Ratio:
        """u_n over r_n at large levels."""
        quiet, timed = self._at_large(ratio)
        return timed / (self._tau + quiet)

    def _root(self) -> tuple[Ratio | None, Constants, Ratio | None]:
        """The one ratio for which the large levels' transform has no pole."""
        if self._large is None:
            return None, Constants(), None
        self._row(self._top + 1)
        quiet, timed = self._at_large(self._z)
        place = 1 + quiet if self._in_slots else -quiet
        kernel = (timed.subs({TIME_LEFT: place}) / (place if self._in_slots else 1)).numerator
        factors = [x for x in locate_zeros(kernel, self._balance.region) if x.elsewhere]
        if [(each.elsewhere, each.multiplicity) for each in factors] != [(1, 1)]:
            raise ModelError(
                "with renewal arrivals, the kernel must have one root in the unit disk"
            )
        factor: Factor = factors[0]
        if (root := factor.explicit_root(self._setting.z)) is not None:
            return root, Constants(), factor.polynomial
        symbol = self._setting.fresh("sigma", "theta")
        self._balance.region.inner_roots.append(symbol)
        known = [(0, factor.at_zero), (1, factor.at_one)]
        constants = Constants(root_function=factor.polynomial, root_count=1, known_zeros=known)
        return self._field.convert(symbol), constants, factor.polynomial

    def _column(
        self, n: int, r: dict[int, Ratio], u: dict[int, Ratio], ratio: Ratio | None, usual: Ratio
    ) -> Ratio:
        """The flow into level n from those that are known already."""
        total = self._field.total(x * self._entry(k, n)[1] for k, x in r.items())
        total -= self._field.total(x * self._entry(k, n)[0] for k, x in u.items())
        if ratio is None:
            return total
        # Past the longest fall, only those to a fixed level remain, and are alike from every level.
        last = self._top + self._reach + 1
        for k in range(self._top + 1, last + 1):
            quiet, timed = self._entry(k, n)
            total += (
                (timed - usual * quiet) * ratio ** (k - self._top) / (1 - ratio * int(k == last))
            )
        return total

    def _named(self, name: str, value: Ratio) -> Ratio:
        if value.size < _LONG:
            return value
        self._parts[symbol := self._setting.fresh(name)] = value
        return self._field.convert(symbol)


def _at(function: Ratio, place: Any) -> Ratio:
    """At a time's argument where any pole is known to cancel."""
    _, (above,), (below,) = expansion(function, TIME_LEFT, place, 1)
    return above / below
