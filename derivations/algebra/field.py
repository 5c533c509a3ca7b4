"""Exact rational functions, on flint, whose indeterminates are arbitrary SymPy atoms.

E(z), E''(1), a root or a parameter is one indeterminate each. SymPy's own `cancel` does the same
job hundreds of times more slowly.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from derivations.algebra.polynomials import (
    MAX_TERMS,
    Poly,
    factored,
    raised,
    ring,
    times,
    too_large,
)

_GROWTH, _HIGHEST_MULTIPLE = 16, 64


class Field:
    """The rational functions in every atom met so far."""

    def __init__(self) -> None:
        self.atoms: list[Any] = []
        self._index: dict[Any, int] = {}
        self._converted: dict[Any, Ratio] = {}
        self._rewritten: set[Any] = set()
        self._factored: dict[str, Any] = {}
        self._context = ring(_GROWTH)
        # For a base and an exponent's primitive part: the multiples of it that have an atom.
        self._units: dict[tuple[Any, frozenset[Any]], list[sp.Rational]] = {}

    def convert(self, expression: Any) -> "Ratio":
        """A SymPy expression, or a whole number, as an element of the field."""
        if isinstance(expression, Ratio):
            return expression
        if isinstance(expression, int):
            return self.polynomial(self._context.constant(expression))
        if expression not in self._converted:
            self._converted[expression] = self._convert(expression)
        return self._converted[expression]

    def polynomial(self, poly: Poly) -> "Ratio":
        """A flint polynomial as an element of the field."""
        return Ratio(self, poly, poly.context().constant(1))

    def total(self, terms: Iterable[Any]) -> "Ratio":
        """The sum, which is the field's zero if there are no terms."""
        return sum(terms, self.convert(0))

    def _convert(self, expression: Any) -> "Ratio":
        if expression.is_Rational:
            top, bottom = (self._context.constant(int(n)) for n in expression.as_numer_denom())
            return Ratio(self, top, bottom)
        if expression.is_Float:
            return self.convert(sp.Rational(repr(float(expression))))
        if expression in (sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise ZeroDivisionError("the formula is not finite")
        if expression.is_Add:
            return self.total(map(self.convert, expression.args))
        if expression.is_Mul:
            return self._product(map(self.convert, expression.args))
        if expression.is_Pow and expression.exp.is_Integer:
            return self.convert(expression.base) ** int(expression.exp)
        if expression.is_Pow:
            return self._power(expression.base, expression.exp)
        if isinstance(expression, sp.exp) or expression is sp.E:
            return self._exponential(expression.as_base_exp()[1])
        if isinstance(expression, sp.Function) and len(expression.args) == 1:
            canonical = expression.func(self.convert(expression.args[0]).to_sympy())
            # SymPy merges powers such as x*sqrt(x), so the forms can go round in a circle.
            self._rewritten.add(expression)
            if canonical not in self._rewritten or canonical in self._converted:
                return self.convert(canonical)
        return self._atom(expression)

    def _product(self, factors: Iterable["Ratio"]) -> "Ratio":
        product = self.convert(1)
        for factor in factors:
            product = product * factor
        return product

    def _exponential(self, exponent: Any) -> "Ratio":
        return self._product(self._repeated(sp.E, x) for x in self._addends(self.convert(exponent)))

    def _addends(self, exponent: "Ratio") -> list[Any]:
        """The parts of an exponent of e that get an atom each."""
        return [exponent.to_sympy()]

    def _bases(self, base: "Ratio", exponent: Any) -> list[tuple["Ratio", int]]:
        """The factors of a power's base that get an atom each, and their multiplicities."""
        return [(base, 1)]

    def _power(self, base: Any, exponent: Any) -> "Ratio":
        whole, rest = sp.expand(exponent).as_coeff_Add()
        if not whole.is_Integer:
            whole, rest = sp.S.Zero, exponent
        ratio = self.convert(base)
        powers = (
            self._repeated(factor.to_sympy(), term) ** count
            for factor, count in self._bases(ratio, exponent)
            for term in sp.Add.make_args(rest)
        )
        return ratio ** int(whole) * self._product(powers)

    def _repeated(self, base: Any, exponent: Any) -> "Ratio":
        """base^exponent as a whole power of one atom, so that x^(2n) is the square of x^n."""
        if exponent == 0 or base == 1:
            return self.convert(1)
        content, primitive = exponent.as_content_primitive()
        step = self._unit_of(base, content, primitive)
        unit, count = sp.factor_terms(primitive * step), int(content / step)
        inverse = base ** sp.factor_terms(sp.expand(-unit))
        if inverse in self._index:
            return self._atom(inverse) ** -count
        power = base**unit
        return (self.convert(power) if power.is_Rational else self._atom(power)) ** count

    def _unit_of(self, base: Any, content: sp.Rational, primitive: Any) -> sp.Rational:
        """SymPy writes the square of exp(a/2) as exp(a), which must come back as that square."""
        either_sign = frozenset(sp.expand(sign * primitive) for sign in (1, -1))
        known = self._units.setdefault((base, either_sign), [])
        for each in known:
            if (content / each).is_Integer and (each == 1 or content / each <= _HIGHEST_MULTIPLE):
                return each
        # As a power of exp(1e-9), exp(0.123456789) would have too high a degree.
        is_long = content.q > 1 and content.p > _HIGHEST_MULTIPLE
        known.append(content if is_long else sp.Rational(1, content.q))
        return known[-1]

    def _atom(self, atom: Any) -> "Ratio":
        if atom not in self._index:
            self._index[atom] = len(self.atoms)
            self.atoms.append(atom)
            if len(self.atoms) > self._context.nvars():
                self._context = ring(self._context.nvars() + _GROWTH)
        return self.polynomial(self._context.gen(self._index[atom]))

    def _factor(self, poly: Poly) -> Any:
        if len(poly) < 2:
            return poly.factor()
        key = str(poly)
        if key not in self._factored:
            self._factored[key] = factored(poly)
        return self._factored[key]

    def _current(self, poly: Poly) -> Poly:
        return poly if poly.context() is self._context else poly.project_to_context(self._context)


class Ratio:
    """A quotient of coprime polynomials."""

    __slots__ = ("_bottom", "_top", "field")

    def __init__(self, field: Field, top: Poly, bottom: Poly) -> None:
        if len(top) + len(bottom) > MAX_TERMS:
            raise too_large()
        if bottom.leading_coefficient() < 0:
            top, bottom = -top, -bottom
        self.field, self._top, self._bottom = field, top, bottom

    @property
    def top(self) -> Poly:
        self._top = self.field._current(self._top)
        return self._top

    @property
    def bottom(self) -> Poly:
        self._bottom = self.field._current(self._bottom)
        return self._bottom

    @property
    def numerator(self) -> "Ratio":
        return self.field.polynomial(self.top)

    @property
    def denominator(self) -> "Ratio":
        return self.field.polynomial(self.bottom)

    @property
    def size(self) -> int:
        """The number of terms."""
        return len(self._top) + len(self._bottom)

    def __bool__(self) -> bool:
        return not self._top.is_zero()

    def __eq__(self, other: Any) -> bool:
        other = self.field.convert(other)
        return bool(self.top == other.top and self.bottom == other.bottom)

    __hash__ = None  # type: ignore[assignment]

    def __neg__(self) -> "Ratio":
        return Ratio(self.field, -self.top, self.bottom)

    def __add__(self, other: Any) -> "Ratio":
        other = self.field.convert(other)
        shared = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / shared, other.bottom / shared
        top = times(self.top, theirs) + times(other.top, mine)
        common = top.gcd(shared)
        return Ratio(self.field, top / common, times(mine, other.bottom / common))

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Ratio":
        return self + -self.field.convert(other)

    def __rsub__(self, other: Any) -> "Ratio":
        return -self + other

    def __mul__(self, other: Any) -> "Ratio":
        other = self.field.convert(other)
        first, second = self.top.gcd(other.bottom), other.top.gcd(self.bottom)
        top = times(self.top / first, other.top / second)
        return Ratio(self.field, top, times(self.bottom / second, other.bottom / first))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Ratio":
        return self * self.field.convert(other) ** -1

    def __rtruediv__(self, other: Any) -> "Ratio":
        return self**-1 * other

    def __pow__(self, power: int) -> "Ratio":
        if power < 0 and not self:
            raise ZeroDivisionError("the formula divides by zero")
        top, bottom = (self.top, self.bottom) if power >= 0 else (self.bottom, self.top)
        return Ratio(self.field, raised(top, abs(power)), raised(bottom, abs(power)))

    def __repr__(self) -> str:
        return str(self.to_sympy())

    def to_sympy(self) -> Any:
        """The expanded numerator over the expanded denominator."""
        top, bottom = (self._expression(poly) for poly in (self.top, self.bottom))
        return (-top) / (-bottom) if bottom.could_extract_minus_sign() else top / bottom

    def used_atoms(self) -> list[Any]:
        """The indeterminates that occur, in the order that the field met them."""
        degrees = zip(self.field.atoms, self.top.degrees(), self.bottom.degrees(), strict=False)
        return [atom for atom, above, below in degrees if above > 0 or below > 0]

    def has(self, *symbols: Any) -> bool:
        """Whether any of the symbols occurs, alone or inside an atom."""
        return any(atom.has(*symbols) for atom in self.used_atoms()) if symbols else False

    def coefficients(self, atom: Any) -> list["Ratio"]:
        """The coefficients of 1, atom, atom^2, ... The denominator must be free of the atom."""
        found, zero = self.by_power(atom), self.field.convert(0)
        return [found.get(k, zero) for k in range(max(found, default=0) + 1)]

    def by_power(self, atom: Any) -> dict[int, "Ratio"]:
        """The same without those that are 0."""
        if atom not in self.field._index:
            return {0: self} if self else {}
        index, rest, parts = self.field._index[atom], self.top, {}
        while not rest.is_zero():
            power = int(rest.degrees()[index])
            leading, rest = divmod(rest, rest.context().gen(index) ** power)
            parts[power] = self.field.polynomial(leading) / self.denominator
        return dict(reversed(parts.items()))

    def partial(self, atom: Any) -> "Ratio":
        """The derivative by one indeterminate, with all others held fixed."""
        if atom not in self.field._index:
            return self.field.convert(0)
        index, lift = self.field._index[atom], self.field.polynomial
        slope, below = lift(self.top.derivative(index)), lift(self.bottom.derivative(index))
        return (slope - self * below if below else slope) / self.denominator

    def diff(self, symbol: Any) -> "Ratio":
        """The derivative by a symbol, through every atom that depends on it."""
        if not self.bottom.is_constant():
            top, bottom = self.numerator, self.denominator
            return (top.diff(symbol) - self * bottom.diff(symbol)) / bottom
        inner = [atom for atom in self.used_atoms() if atom.has(symbol)]
        return self.field.total(self.partial(atom) * sp.diff(atom, symbol) for atom in inner)

    def subs(self, values: Mapping[Any, Any]) -> "Ratio":
        """Replace symbols or whole atoms, all at once. A pole raises ZeroDivisionError.

        A quotient such as (1 - exp(-s))/s does not cancel at 0, so L'Hopital's rule is applied.
        """
        images = {}
        for atom in self.used_atoms():
            if atom in values:
                images[atom] = self.field.convert(values[atom])
            elif inner := {key: _plain(value) for key, value in values.items() if atom.has(key)}:
                images[atom] = self.field.convert(atom.xreplace(inner))
        if not images:
            return self
        above, below = (self._composed(each, images) for each in (self.top, self.bottom))
        if not (above or below) and len(values) == 1:
            (x,) = values
            entire = all(a == x or isinstance(a, sp.exp) for a in images)
            if entire and [a for a in self.denominator.used_atoms() if a in images] == [x]:
                return (self.numerator.diff(x) / self.denominator.diff(x)).subs(values)
        return above / below

    def factors(self) -> tuple[Any, list[tuple["Ratio", int]]]:
        """A rational number, and the irreducible factors with their signed multiplicities."""
        (above, tops), (below, bottoms) = map(self.field._factor, (self.top, self.bottom))
        signed = [*tops, *((poly, -count) for poly, count in bottoms)]
        constant = sp.Rational(int(above), int(below))
        return constant, [(self.field.polynomial(poly), int(count)) for poly, count in signed]

    def _composed(self, poly: Poly, images: dict[Any, "Ratio"]) -> "Ratio":
        field, context, degrees = self.field, poly.context(), poly.degrees()
        if all(x.top.is_constant() and x.bottom.is_one() for x in images.values()):
            whole = {
                field._index[k]: x.top.leading_coefficient() if x else 0 for k, x in images.items()
            }
            return field.polynomial(poly.subs(whole))
        arguments, fractions = list(context.gens()), []
        for atom, image in images.items():
            index = field._index[atom]
            arguments[index] = image.top
            if not image.bottom.is_one() and degrees[index] > 0:
                fractions.append((index, image.bottom))
        scale = context.constant(1)
        if fractions:
            # Homogenise, with one more variable for each denominator.
            poly = ring(context.nvars() + len(fractions)).from_dict(
                {
                    (*powers, *(degrees[i] - powers[i] for i, _ in fractions)): coefficient
                    for powers, coefficient in poly.terms()
                }
            )
            for index, bottom in fractions:
                arguments.append(bottom)
                scale = times(scale, raised(bottom, int(degrees[index])))
        return field.polynomial(poly.compose(*arguments, ctx=context)) / field.polynomial(scale)

    def _expression(self, poly: Poly) -> Any:
        used = [(i, self.field.atoms[i]) for i, degree in enumerate(poly.degrees()) if degree > 0]
        return sp.Add(
            *(
                sp.Mul(int(coefficient), *(atom ** int(powers[i]) for i, atom in used if powers[i]))
                for powers, coefficient in poly.terms()
            )
        )


def _plain(value: Any) -> Any:
    return value.to_sympy() if isinstance(value, Ratio) else sp.sympify(value, strict=True)
