"""Where a formula has a meaning: its series and means converge, and its limits stay stable."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from derivations.algebra.field import Field
from derivations.algebra.nodes import Modulus
from derivations.checking.context import Context
from derivations.checking.limits import derivative_at
from derivations.checking.links import Link
from derivations.checking.proving import Prover
from derivations.checking.reading.expressions import as_it_is
from derivations.checking.reading.provisos import Proviso, Provisos
from derivations.checking.reading.spelling import key
from derivations.checking.reading.tree import Function, Random
from derivations.derivation import stages_of
from derivations.errors import InputError
from derivations.results.inverse_laplace import InverseLaplace, by_delays, delay_of
from derivations.stating.parameters import Parameter, exact

Relation = tuple[sp.Expr, str, sp.Expr]
_ZERO, _ONE = sp.S.Zero, sp.S.One


class Domain:
    """`assumed` are the `stated` conditions, and then those `added` for the provisos."""

    def __init__(self, context: Context, stated: Sequence[Link], provisos: Provisos) -> None:
        self._context, self._d = context, context.derivation
        self.assumed = list(stated)
        self.added: list[str] = []
        self._asked_at = provisos.values("time")
        self._times = {x for each in self._asked_at for x in self._variables(each)}
        for proviso in dict.fromkeys(provisos):
            for left, relation, right in self._needs(proviso):
                self._assume(left, relation, right)

    def with_delays_written_out(self, link: Link) -> Link:
        """With each inverse transform in closed form, if its time is shown to pass few delays."""
        closed = {}
        for inverse in sorted(sp.Tuple(link.left, link.right).atoms(InverseLaplace), key=str):
            prover, delay = Prover(self._context, self.assumed), delay_of(inverse)
            if delay is None or not prover.positive(delay, strictly=False):
                continue
            if (value := by_delays(inverse, prover.positive)) is not None:
                closed[inverse] = value
                self._assume(delay.as_content_primitive()[1], ">", _ZERO)
        return link._replace(left=link.left.xreplace(closed), right=link.right.xreplace(closed))

    def for_trials(self) -> Context:
        """The context in which each free variable is tried within its numerical bounds."""
        context = self._context.copy()
        for x in {x for each in self.assumed for x in self._variables(each.margin)}:
            span = self._span(x)
            if span.low or math.isfinite(span.high):
                context.variables[x.name] = span
        return context

    def is_before_zero(self, time: sp.Symbol) -> bool:
        """Whether the conditions leave a time no positive value."""
        tops = self._bounds(time, -1) if time in self._times else ()
        return any(self._is_usually_positive(-each) for each in tops)

    def reaches_below_zero(self, time: sp.Symbol) -> bool:
        """Whether the conditions expressly take in negative values of a time."""
        if time not in self._times:
            return False
        prover, asked = Prover(self._context, self.assumed), self._asked_at
        if all(prover.positive(each, strictly=False) for each in asked if each.has(time)):
            return False
        floors = self._bounds(time, 1)
        if any(self._is_usually_positive(each) for each in floors):
            return False
        in_bars = any(each.margin.has(Modulus(time)) for each in self.assumed)
        return bool(floors) or in_bars or self.is_before_zero(time)

    def _needs(self, proviso: Proviso) -> Iterator[Relation]:
        value, below = proviso.value, "<=" if proviso.approached else "<"
        if proviso.kind == "ratio":
            yield Modulus(value), below, _ONE
        elif proviso.kind == "length":
            yield value, ">=", _ZERO
        elif proviso.kind == "case":
            constant, rest = value.as_coeff_Add()
            yield rest, "!=", -constant
        elif proviso.kind == "time" and not self._is_usually_positive(value):
            yield value, ">=", _ZERO
        elif proviso.kind == "mean" and proviso.random:
            yield from self._for_a_finite_mean(proviso.random, value, below)
        elif proviso.kind == "move":
            yield from self._for_stability(proviso)

    def _assume(self, left: sp.Expr, relation: str, right: sp.Expr) -> None:
        link = Link(left, relation, right, (as_it_is(left), as_it_is(right)))
        if not self._is_shown(link):
            self.assumed.append(link)
            self.added.append(f"{_written(left)} {relation} {_written(right)}")

    def _is_shown(self, link: Link) -> bool:
        prover = Prover(self._context, self.assumed)
        if link.relation == "!=":
            return any(prover.positive(x, strictly=True) for x in (link.margin, -link.margin))
        return prover.obstacle(link) is None

    def _for_a_finite_mean(self, random: Random, x: sp.Expr, below: str) -> Iterator[Relation]:
        """E[x^N] is finite for |x| <= 1, E[exp(-x T)] for x >= 0, and each on to its first pole."""
        if not self._variables(x) and random.converges(x):
            return
        margin = x
        if random.discrete:
            margin = -x.exp if isinstance(x, sp.exp) else 1 - x**2
        if self._is_usually_positive(margin, within_one=random.discrete and margin.is_Add):
            return
        poles = self._poles(random)
        if not random.discrete:
            yield from [(-x, "<=", _ZERO)] if poles is None else ((-x, below, -p) for p in poles)
        elif poles is not None:
            yield from ((Modulus(x), below, each) for each in poles)
        elif not random.converges(sp.Integer(2)):
            yield (x.exp, "<=", _ZERO) if isinstance(x, sp.exp) else (Modulus(x), "<=", _ONE)

    def _poles(self, random: Random) -> list[sp.Expr] | None:
        """Those of a rational transform, if each is explicit and shown to lie on the real axis."""
        x, kind = sp.Dummy("x"), "pgf" if random.discrete else "laplace"
        function = self._context.scope.functions[key(f"{random.name}.{kind}")]
        assert isinstance(function, Function)
        transform = Field().convert(self._d.expand(function.apply(x)))
        if any(atom != x and atom.has(x) for atom in transform.used_atoms()):
            return None
        poles = []
        for factor, _ in transform.denominator.factors()[1]:
            constant, *others = factor.coefficients(x)
            if len(others) > 1:
                return None
            poles += [(-constant / each).to_sympy() for each in others]
        margins = (each - 1 if random.discrete else -each for each in poles)
        prover = Prover(self._context)
        return poles if all(prover.positive(x, strictly=False) for x in margins) else None

    def _for_stability(self, proviso: Proviso) -> Iterator[Relation]:
        """A limit in a parameter must be taken from within the valid and stable region."""
        d, stages, pairs = self._d, stages_of(self._d), proviso.value.args
        moved = [x for x, _ in pairs if x in stages.setting.symbols]
        margins = [1 - d.expand(stages.region.load), *stages.region.constraints]
        for x in moved:
            if span := stages.setting.range_of(x):
                margins += [x - exact(span.low)] if math.isfinite(span.low) else []
                margins += [exact(span.high) - x] if math.isfinite(span.high) else []
        for margin in margins if moved else ():
            if not margin.has(*moved):
                continue
            value = self._in_the_limit(margin, pairs)
            if value is None or Prover(self._context).positive(-value, strictly=True, stable=False):
                assert proviso.node is not None
                raise proviso.node.source.error(
                    "there is no steady state near this limit: the queue is unstable there, or "
                    "a parameter is out of its range",
                    proviso.node.start,
                    proviso.node.end,
                )
            yield value, ">=", _ZERO

    def _in_the_limit(self, margin: sp.Expr, pairs: Sequence[sp.Tuple]) -> sp.Expr | None:
        """1 if the margin grows without bound, and None if it may fall without bound."""
        for x, place in pairs:
            if not margin.has(x):
                continue
            near = sp.Dummy("x")
            moved = margin.xreplace({x: 1 / near if place is sp.oo else place + near})
            try:
                margin = derivative_at(self._d, moved, near, _ZERO, 0)
            except (InputError, ZeroDivisionError):
                slope = Field().convert(margin).diff(x).to_sympy()
                rises = Prover(self._context).positive(slope, strictly=False, stable=False)
                return _ONE if rises and place is sp.oo else None
        return margin

    def _variables(self, expression: sp.Basic) -> set[sp.Symbol]:
        d = self._d
        known = {*stages_of(d).setting.symbols, *d.roots, *d.constants, *d.definitions}
        return {x for x in expression.free_symbols - known if x.name not in self._context.variables}

    def _bounds(self, x: sp.Symbol, side: int) -> list[sp.Expr]:
        """Those that the conditions set on a variable: from below for 1, and from above for -1."""
        found = []
        for link in (each for each in self.assumed if each.is_inequality):
            if link.margin.has(x) and link.margin.is_polynomial(x):
                slope = link.margin.diff(x)
                if slope.is_Rational and slope * side > 0:
                    found.append(sp.expand(x - link.margin / slope))
        return found

    def _span(self, x: sp.Symbol) -> Parameter:
        """A variable is not negative, unless its conditions say so."""
        high = min((b for b in self._bounds(x, -1) if b.is_Rational), default=math.inf)
        floors = [b for b in self._bounds(x, 1) if b.is_Rational] + [0] * (x in self._times)
        tops = (-each for each in self._bounds(x, -1))
        is_negative = any(Prover(self._context).positive(each, strictly=False) for each in tops)
        low = max(floors, default=-math.inf if is_negative else 0)
        high = min(high, 0) if low == -math.inf else high
        return Parameter(x.name, "", "number", low, high if high > low else math.inf)

    def _is_usually_positive(self, margin: sp.Expr, *, within_one: bool = False) -> bool:
        """Whether it is not negative, given what a reader takes for granted of a free variable."""
        context = self._context.copy()
        for x in self._variables(margin):
            span, floors = self._span(x), self._bounds(x, 1)
            if x not in self._times and any(not each.is_Rational for each in floors):
                others = (each for each in floors if not self._variables(each))
                if not any(Prover(context).positive(each, strictly=False) for each in others):
                    continue
            is_open = not any(each.margin.has(x) for each in self.assumed)
            context.variables[x.name] = replace(span, high=1) if within_one and is_open else span
        return Prover(context, self.assumed).positive(margin, strictly=False)


def _written(side: sp.Expr) -> str:
    """mu - lam, where SymPy has -lam + mu."""
    terms = sorted(side.as_ordered_terms(), key=lambda each: each.could_extract_minus_sign())
    return " + ".join(map(str, terms)).replace("+ -", "- ")
