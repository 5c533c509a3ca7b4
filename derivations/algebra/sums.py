"""Sums over symbolic ranges, of terms whose ratio is a rational function of the index.

Abramov and Petkovsek's reduction writes a polynomial times such a term as a difference, which
telescopes, plus a few basic sums. A geometric term leaves none of those.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from derivations.algebra.field import Field, Ratio
from derivations.algebra.nodes import Holds
from derivations.algebra.signs import ProofField
from derivations.errors import ModelError
from derivations.stating.parameters import Parameter

_LONGEST_SHIFT = 40
# A factorial is written out in full, and this one has 5.6 million digits.
_HIGHEST_FACTORIAL = 1_000_000
_INDEX, _FACTOR = sp.Dummy("n"), sp.Dummy("k")
_WHOLE = Parameter("", "", "integer", -math.inf)


def product_of(factor: Any, k: Any, first: Any, last: Any, spare: Any, whole_numbers: Any) -> Any:
    """The product over k from `first` to `last`, in powers and factorials where it has those.

    `spare` is the index of a product that stays one. `whole_numbers` are the symbols that are such.
    """
    count, result = last - first + 1, sp.S.One
    constant, factors = Field().convert(factor).factors()
    fixed = sp.Mul(constant, *(x.to_sympy() ** power for x, power in factors if not x.has(k)))
    for part, power in ((x.to_sympy(), power) for x, power in factors if x.has(k)):
        slope = part.diff(k)
        start, falls = sp.expand(part.xreplace({k: first}) * slope), False
        is_whole = slope in (1, -1) and start.is_polynomial() and not start.atoms(sp.Pow)
        if is_whole and (
            falls := _falls(start if start.is_number else start - first, whole_numbers)
        ):
            whole = sp.factorial(-start) / sp.factorial(sp.expand(-start - count))
        elif (
            is_whole
            and start.free_symbols <= whole_numbers
            and any(map(_is_above_0, (start, start - first)))
        ):
            whole = sp.factorial(start + count - 1) / sp.factorial(start - 1)
        else:
            # From 1, so that equal products are written alike.
            each = sp.expand(part.xreplace({k: spare + first - 1}))
            result *= sp.Product(each, (spare, 1, count)) ** power
            continue
        fixed, result = fixed * (-slope if falls else slope) ** power, result * whole**power
    return sp.factor(fixed) ** count * result


def normal(expression: Any) -> Any:
    """With factorials and products that differ by a few factors written as multiples of one."""
    kinds = (sp.factorial, sp.Product)
    if not expression.has(*kinds):
        return expression
    shifts: dict[Any, list[Any]] = {}
    nodes = {each: _shifted(each) for each in _outside_sums(expression) if isinstance(each, kinds)}
    for base, shift in nodes.values():
        shifts.setdefault(base, []).append(shift)

    def rewritten(node: Any) -> Any:
        # From the least one up, so that none is of a negative number.
        base, shift = nodes[node]
        least = min(shifts[base])
        if shift - least > _LONGEST_SHIFT:
            return node
        steps = range(least + 1, shift + 1)
        if isinstance(node, sp.factorial):
            return sp.factorial(base + least) * sp.Mul(*(base + i for i in steps))
        factor, k, first, last = base
        head = sp.Product(factor, (k, first, last + least))
        return head * sp.Mul(*(factor.xreplace({k: last + i}) for i in steps))

    sums = {each: each for each in expression.atoms(sp.Sum)}
    return expression.xreplace(sums | {each: rewritten(each) for each in nodes})


def written_out(expression: Any) -> Any:
    """With each sum and product between two numbers as its terms."""

    def is_finite(node: Any) -> bool:
        return (
            isinstance(node, sp.Sum | sp.Product)
            and (node.limits[0][2] - node.limits[0][1]).is_Integer
        )

    def terms(node: Any) -> Any:
        k, first, last = node.limits[0]
        parts = [node.function.xreplace({k: first + i}) for i in range(last - first + 1)]
        return written_out((sp.Add if isinstance(node, sp.Sum) else sp.Mul)(*parts))

    return expression.replace(is_finite, terms)


@dataclass(frozen=True)
class Run:
    """The terms t(n) for n from `first` to `last`."""

    term: Any
    n: Any
    first: Any
    last: Any
    # t(n + 1)/t(n).
    ratio: Any

    def at(self, place: Any) -> Any:
        grows = any(each.has(self.n) for each in self.term.atoms(sp.factorial, sp.Product))
        if (
            grows
            and (length := sp.S(place - self.first)).is_Integer
            and length > _HIGHEST_FACTORIAL
        ):
            raise ModelError(
                f"the rates change over {int(length):,} levels, and the limit is "
                f"{_HIGHEST_FACTORIAL:,}. Make that size a parameter, with model.integer"
            )
        term = self.term.xreplace({self.n: place})
        return written_out(term.replace(sp.factorial, lambda x: sp.factorial(sp.expand(x))))

    def tilted(self, base: Any) -> "Run":
        """With each term times base^n."""
        return Run(self.term * base**self.n, self.n, self.first, self.last, self.ratio * base)

    def total(self, weight: Any) -> Any:
        """The sum of weight(n) t(n)."""
        n, field = self.n, Field()
        whole = sp.Sum(weight * self.term, (n, self.first, self.last))
        if (self.last - self.first).is_Integer and self.last - self.first < 4:
            return written_out(whole)
        rest = field.convert(weight)
        if not rest or self._sides is None or not _is_polynomial(rest, n):
            return whole if rest else sp.S.Zero
        above, below = (field.convert(each) for each in self._sides)
        x, telescoped, basic = field.convert(n), field.convert(0), []
        before = below.subs({n: x - 1})
        while rest:
            *_, leading = terms = rest.coefficients(n)
            for power in range(len(terms), -1, -1):
                change = above * (x + 1) ** power - before * x**power
                if change and len(change.coefficients(n)) == len(terms):
                    share = leading / change.coefficients(n)[-1]
                    rest, telescoped = rest - change * share, telescoped + x**power * share
                    break
            else:
                basic.append((leading, len(terms) - 1))
                rest = rest - x ** (len(terms) - 1) * leading
        ends = [(self.first, -1), (self.last + 1, 1)][: 1 + (self.last is not sp.oo)]
        edges = (
            (before * telescoped).subs({n: at}).to_sympy() * sign * self.at(at) for at, sign in ends
        )
        return sp.Add(*(c.to_sympy() * self._basic(k) for c, k in basic), *edges)

    def rewritten(self, term: Any, first: Any, last: Any) -> Any:
        """Another sum in the basic ones of this, or None if its terms are not alike."""
        n = self.n
        for shift in dict.fromkeys([first - self.first + each for each in (0, 1, -1, 2, -2)]):
            late = first - shift - self.first
            early = sp.S.Zero if last is self.last is sp.oo else self.last - (last - shift)
            if not (early.is_Integer and abs(early) <= _LONGEST_SHIFT):
                continue
            moved = term.xreplace({n: n + shift})
            if not _is_polynomial(weight := _quotient(moved, self.term), n):
                continue
            whole = weight.to_sympy() * self.term
            missing = [self.first + i for i in range(late)] + [self.last - i for i in range(early)]
            extra = [self.first - 1 - i for i in range(-late)] + [
                self.last + 1 + i for i in range(-early)
            ]
            added = sp.Add(*(moved.xreplace({n: each}) for each in extra))
            return (
                self.total(weight.to_sympy()) + added - sum(whole.xreplace({n: x}) for x in missing)
            )
        return None

    def _basic(self, power: int) -> Any:
        """The exponential and the binomial series have closed forms."""
        n, rising = self.n, sp.cancel(self.ratio * (self.n + 1))
        start, slope = rising.xreplace({n: 0}), sp.cancel(rising.diff(n))
        if not power and self.first == 0 and not slope.has(n):
            if slope == 0 and self.last is sp.oo:
                return self.at(0) * sp.exp(start)
            if slope != 0 and (self.last is sp.oo or sp.cancel(start / slope + self.last) == 0):
                return self.at(0) * (1 - slope) ** sp.cancel(-start / slope)
        fixed, term = self.term.as_independent(n, as_Add=False)
        return fixed * sp.Sum(n**power * term, (n, self.first, self.last))

    @cached_property
    def _sides(self) -> tuple[Any, Any] | None:
        ratio = Field().convert(self.ratio)
        sides = ratio.numerator, ratio.denominator
        if not all(_is_polynomial(each, self.n) for each in sides):
            return None
        return sides[0].to_sympy(), sides[1].to_sympy()


def tidy(expression: Any, rename: Callable[[Any], Any]) -> Any:
    """A sum, with the terms that differ only by a rational factor taken together."""
    groups: dict[Any, Any] = {}
    for term in sp.Add.make_args(expression):
        key = irrational_part(term)
        groups[key] = groups.get(key, 0) + sp.Mul(*filter(_is_rational, sp.Mul.make_args(term)))
    return sp.Add(
        *(sp.factor(factor) * rename(key) for key, factor in groups.items() if factor != 0)
    )


def irrational_part(term: Any) -> Any:
    """Its factors that hold a sum, a function or a symbolic power."""
    return sp.Mul(*(each for each in sp.Mul.make_args(term) if not _is_rational(each)))


def in_basic_sums(expression: Any, whole_numbers: set[Any], resolve: Callable[..., Any]) -> Any:
    """With all the sums of like terms reduced to the same few.

    `resolve(term, index, first, last)` gives a term's form on its range.
    """
    runs: list[Run] = []

    def reduced(node: Any) -> Any:
        term, (index, first, last) = node.function, node.limits[0]
        if (last - first).is_Integer:
            return node
        term = resolve(term, index, first, last)
        if term.is_Add:
            return sp.Add(*(reduced(sp.Sum(each, node.limits[0])) for each in term.args))
        fixed = sp.Mul(*(x for x in sp.Mul.make_args(term) if index not in x.free_symbols))
        if fixed not in (0, 1):
            rest = sp.Mul(*(x for x in sp.Mul.make_args(term) if index in x.free_symbols))
            return fixed * reduced(sp.Sum(rest, node.limits[0]))
        if (
            len(
                sums := [
                    x
                    for x in sp.Mul.make_args(term)
                    if x.is_Add and x.has(sp.factorial, sp.Product)
                ]
            )
            == 1
        ):
            terms = (x * term / sums[0] for x in sums[0].args)
            return sp.Add(*(reduced(sp.Sum(each, node.limits[0])) for each in terms))
        if term == 0 or term.has(Holds, sp.Sum):
            return term and node
        term = term.xreplace({index: _INDEX})
        for run in runs:
            if (found := run.rewritten(term, first, last)) is not None:
                return found
        rest = (x for x in sp.Mul.make_args(term) if x.has(_INDEX) and not x.is_polynomial(_INDEX))
        base = sp.Mul(*rest)
        runs.append(Run(base, _INDEX, first, last, ratio_of(base, _INDEX)))
        return runs[-1].total(term / base)

    def closed(node: Any) -> Any:
        k, first, last = node.limits[0]
        return product_of(node.function, k, first, last, _FACTOR, whole_numbers)

    plain = expression.replace(lambda node: isinstance(node, sp.Product), closed)
    return normal(written_out(plain.replace(lambda node: isinstance(node, sp.Sum), reduced)))


def ratio_of(term: Any, n: Any) -> Any:
    """t(n + 1)/t(n)."""
    return _quotient(term.xreplace({n: n + 1}), term).to_sympy()


def _falls(start: Any, whole_numbers: set[Any]) -> bool:
    """Whether a factor starts at minus a size, as that of a finite source does."""
    terms = [c for x, c in start.as_coefficients_dict().items() if x != 1]
    is_below = start < 0 if start.is_number else max(terms) < 0
    return start.free_symbols <= whole_numbers and bool(is_below)


def _is_above_0(start: Any) -> bool:
    terms = start.as_coefficients_dict()
    return bool(terms.get(1, 0) > 0 and min(terms.values()) > 0)


def _quotient(above: Any, below: Any) -> Ratio:
    # Every symbol in an exponent here is an index or a size, and so is whole.
    return ProofField(lambda _: _WHOLE).convert(normal(above / below))


def _is_rational(part: Any) -> bool:
    powers = (each for each in part.atoms(sp.Pow) if not each.exp.is_Integer)
    return not (part.has(sp.Function, sp.Sum, sp.Product) or any(True for _ in powers))


def _is_polynomial(value: Ratio, n: Any) -> bool:
    hidden = (atom != n and n in atom.free_symbols for atom in value.used_atoms())
    return not (n in value.denominator.used_atoms() or any(hidden))


def _shifted(node: Any) -> tuple[Any, int]:
    end = node.args[0] if isinstance(node, sp.factorial) else node.limits[0][2]
    shift, base = sp.expand(end).as_coeff_Add()
    if not shift.is_Integer:
        shift, base = 0, end
    if isinstance(node, sp.Product):
        base = node.function, *node.limits[0][:2], base
    return base, int(shift)


def _outside_sums(expression: Any) -> Iterator[Any]:
    yield expression
    if not isinstance(expression, sp.Sum | sp.Product):
        for each in expression.args:
            yield from _outside_sums(each)
