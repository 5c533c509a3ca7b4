"""Exact proofs of a relation. No step needs a sign or a range unless that is established."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import sympy as sp

from derivations.algebra.field import Field, Ratio
from derivations.algebra.moving_roots import MovingRoot
from derivations.algebra.nodes import Fact, Modulus
from derivations.algebra.signs import is_positive
from derivations.checking.context import Context
from derivations.checking.links import Link
from derivations.checking.sizes import Sizes
from derivations.derivation import stages_of
from derivations.errors import InputError
from derivations.results.identities import MAX_EXACT_ROOTS, is_zero
from derivations.stating.general import LawFunction
from derivations.tabling.product import ProductForm


class Prover:
    """Proves relations in a context, given some inequalities that may be assumed.

    In a product form, a proof may be for all values of some `indices` at once.
    """

    def __init__(
        self, context: Context, assumed: Sequence[Link] = (), indices: Sequence[Any] = ()
    ) -> None:
        self._context, self._d = context, context.derivation
        self._assumed = [each for each in assumed if each.is_inequality]
        stages, self._indices = stages_of(self._d), indices
        is_product = isinstance(stages.form, ProductForm)
        self._sizes = (
            Sizes(stages, self._assumed, self._is_plainly_zero, indices) if is_product else None
        )

    def obstacle(self, link: Link) -> str | None:
        """What stands in the way of a proof, or None if there is one."""
        try:
            if link.is_inequality:
                shown = self.positive(link.margin, strictly=link.is_strict)
                return None if shown else "its sign could not be read from the parameters' ranges"
            if self.is_zero(link.margin):
                return None
        except (InputError, ZeroDivisionError) as error:
            return str(error)
        if self._d.expand(link.margin).has(Fact):
            return "that is numerical evidence alone, since a model of this size has no closed form"
        if len(self._d.roots) > MAX_EXACT_ROOTS:
            return (
                f"with more than {MAX_EXACT_ROOTS} roots, proofs use only what is symmetric in them"
            )
        return "the difference does not reduce to zero as a rational function"

    def extent(self, link: Link) -> str:
        """For a proof that holds at every size: that, in words."""
        sizes = self._sizes.names(sp.Tuple(link.left, link.right)) if self._sizes else []
        *others, last = [str(x).strip() for x in (*self._indices, *sizes)] or [""]
        return last and f"for every {' and '.join(filter(None, [', '.join(others), last]))}"

    def in_part(self, link: Link) -> str | None:
        """For an equation that is proved only at the first sizes: which, in words."""
        if self._sizes is None or link.is_inequality or self._d.expand(link.margin).has(Fact):
            return None
        with suppress(InputError, ZeroDivisionError):
            if found := self._sizes.for_some(self.without_bars(link.margin)):
                return f"it is proved for {found}, and was not {self.extent(link)}"
        return None

    def is_zero(self, expression: Any) -> bool:
        if self._sizes is not None:
            return self._sizes.for_all(self.without_bars(expression))
        return self._is_plainly_zero(expression)

    def _is_plainly_zero(self, expression: Any) -> bool:
        pinned = {sp.Symbol(name): x for name, x in self._context.pinned.items()}
        plain = self.without_bars(expression)
        return is_zero(stages_of(self._d), plain, self._context.range_of, pinned)

    def positive(self, gap: Any, *, strictly: bool, stable: bool = True) -> bool:
        """Whether an expression is shown to be positive over the parameters' ranges."""
        field, d = Field(), self._d
        ratio = field.convert(d.expand(self.without_bars(gap)))
        margins = [1 - stages_of(d).region.load] * stable
        margins += [each.margin for each in self._assumed if each.is_strict]
        options = [ratio]
        for margin in filter(None, (field.convert(d.expand(each)) for each in margins)):
            options += [ratio / margin, ratio * margin]
        # A margin that may be 0 serves only as a factor of what may be 0 too.
        for each in () if strictly else self._assumed:
            margin = field.convert(d.expand(each.margin))
            rest = ratio / margin if margin else None
            if rest and is_positive(rest.denominator**2, self._context.range_of, strictly=True):
                options.append(rest)
        if any(is_positive(each, self._context.range_of, strictly=strictly) for each in options):
            return True
        if self._assumed and self._is_positive_by_factors(ratio, margins, strictly=strictly):
            return True
        return not strictly and (self._follows_from_order(gap) or self.is_zero(gap))

    def _follows_from_order(self, gap: sp.Expr) -> bool:
        """For f(a) - f(b): a Laplace transform falls on [0, inf), and a pgf rises on [0, 1].

        A kernel's only moving root is the transform of a first passage, so it does the same.
        """
        terms = sorted(sp.Add.make_args(gap), key=lambda x: x.could_extract_minus_sign())
        if len(terms) != 2 or (larger := terms[0]).func is not (smaller := -terms[1]).func:
            return False
        if isinstance(larger, LawFunction) and (larger.role, larger.order) == ("derivative", 0):
            is_pgf = larger.law.discrete
        elif isinstance(larger, MovingRoot) and larger.among == 1:
            is_pgf = larger.origin == 1
        else:
            return False
        (a,), (b,) = larger.args, smaller.args
        margins = (b, a - b, 1 - a) if is_pgf else (a, b - a)
        return all(self.positive(each, strictly=False) for each in margins)

    def _is_positive_by_factors(self, ratio: Ratio, margins: list[Any], *, strictly: bool) -> bool:
        """Each factor may take its sign from another of the `margins`, which are positive."""
        if not ratio:
            return False
        field, range_of = ratio.field, self._context.range_of
        units = [x for each in (sp.S.One, *margins) if (x := field.convert(self._d.expand(each)))]
        sign, factors = ratio.factors()
        for factor, power in factors:
            for way, unit in product((1, -1), units):
                rest = factor * way / unit
                if is_positive(rest, range_of, strictly=strictly and power > 0):
                    sign *= way ** abs(power)
                    break
            else:
                return False
        return bool(sign > 0)

    def without_bars(self, expression: Any) -> Any:
        """With each absolute value whose sign is known written out."""

        def written_out(inner: Any) -> Any:
            known = (x for x in (inner, -inner) if self.positive(x, strictly=False))
            return Modulus(inner) if inner.has(Modulus) else next(known, Modulus(inner))

        return expression.replace(Modulus, written_out) if expression.has(Modulus) else expression
