"""Proofs about a product form: for every size, or else for the first few."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product
from typing import Any

import sympy as sp

from derivations.algebra.nodes import Holds
from derivations.algebra.sums import in_basic_sums, written_out
from derivations.checking.links import Link
from derivations.results.stages import Stages
from derivations.tabling.product import ProductForm

# How many values of each size are tried, by the number of sizes.
_VALUES = {1: 8, 2: 5}
_MOST_SPLITS = 4


class Sizes:
    """`assumed` are a formula's own conditions, and `is_zero` is the exact test."""

    def __init__(
        self,
        stages: Stages,
        assumed: Sequence[Link],
        is_zero: Callable[[Any], bool],
        indices: Sequence[Any] = (),
    ) -> None:
        assert isinstance(stages.form, ProductForm)
        self._stages, self._form, self._is_zero = stages, stages.form, is_zero
        numbers = stages.setting.numbers.values()
        self._lows = {x.symbol: int(x.low) for x in numbers if x.kind == "integer"}
        self._whole = {*self._lows, *indices}
        self._margins = [*indices] + [
            x.margin - int(x.is_strict)
            for x in assumed
            if x.is_inequality and x.margin.free_symbols <= self._whole and _is_whole(x.margin)
        ]

    def names(self, expression: Any) -> list[Any]:
        used = self._stages.naming.expand(expression).free_symbols
        return [each for each in self._lows if each in used]

    def for_all(self, expression: Any) -> bool:
        """Whether an expression is 0 at every size."""
        return self._in_each_case(
            self._stages.naming.expand(expression), self._margins, _MOST_SPLITS
        )

    def for_some(self, expression: Any) -> str | None:
        """The range on which it is 0, in words, if it is so at each of the first sizes."""
        expression, names = self._stages.naming.expand(expression), self.names(expression)
        cases = list(self._first_sizes(names)) if names else []
        # The first sizes say nothing of a formula that changes only beyond them.
        bends = [x.args[0] for x in expression.atoms(Holds)]
        bends += [end for x in expression.atoms(sp.Sum) for end in x.limits[0][1:]]
        reach = max((abs(x.as_coeff_Add()[0]) for x in bends if x is not sp.oo), default=0)
        if cases and reach >= max(max(each.values()) for each in cases):
            return None
        if not cases or not all(self._vanishes(written_out(expression.xreplace(x))) for x in cases):
            return None
        spans = (sorted(each[name] for each in cases) for name in names)
        return ", ".join(
            f"{name} = {x[0]} to {x[-1]}" for name, x in zip(names, spans, strict=True)
        )

    def _in_each_case(self, expression: Any, margins: list[Any], splits: int) -> bool:
        """Under margins that are not negative. Two opposite ones fix a symbol."""
        for one, other in combinations(
            [*margins, *self._form.order, *(x - low for x, low in self._lows.items())], 2
        ):
            if (both := sp.expand(one + other)).is_negative:
                return True
            fixed = [x for x in sorted(one.free_symbols, key=str) if one.diff(x) in (1, -1)]
            if both == 0 and fixed and expression.has(x := fixed[-1]):
                value = {x: sp.expand(x - one * one.diff(x))}
                rest = [each.xreplace(value) for each in margins]
                return self._in_each_case(written_out(expression.xreplace(value)), rest, splits)
        expression = self._resolved(expression, margins)
        cases = [
            x.args[0]
            for x in expression.atoms(Holds)
            if type(x) is Holds and x.free_symbols <= self._whole
        ]
        if not cases or not splits:
            return self._vanishes(expression)
        case = min(cases, key=str)
        return all(
            self._in_each_case(expression, [*margins, x], splits - 1) for x in (case, -1 - case)
        )

    def _vanishes(self, expression: Any) -> bool:
        def on_range(term: Any, index: Any, first: Any, last: Any) -> Any:
            margins = [*self._margins, index - first, *[last - index] * (last is not sp.oo)]
            return self._resolved(term, margins)

        reduced = in_basic_sums(self._split(expression), self._whole, on_range)
        return not reduced.has(sp.nan, sp.zoo) and self._is_zero(reduced)

    def _split(self, expression: Any) -> Any:
        """Each sum of probabilities, cut where their formula changes."""

        def cut(node: Any) -> Any:
            (index, first, last), at_least = node.limits[0], self._form.is_at_least
            for margin in sorted((x.args[0] for x in node.function.atoms(Holds)), key=str):
                slope = margin.diff(index)
                place = sp.expand(index - margin if slope == 1 else index + margin + 1)
                is_new = place not in (first, last + 1) and slope in (1, -1)
                if is_new and at_least(place, first) and at_least(last + 1, place):
                    ranges = (first, place - 1), (place, last)
                    return sp.Add(*(cut(sp.Sum(node.function, (index, *each))) for each in ranges))
            return node

        return expression.replace(lambda node: isinstance(node, sp.Sum), cut)

    def _resolved(self, expression: Any, margins: list[Any]) -> Any:
        """Without the cases that these margins, which are not negative, decide."""

        def decided(node: Any) -> Any:
            for value, gap in (1, node.args[0]), (0, -1 - node.args[0]):
                if any(self._form.is_at_least(gap, each) for each in (sp.S.Zero, *margins)):
                    return sp.Integer(value)
            return node

        return expression.replace(lambda node: type(node) is Holds, decided)

    def _first_sizes(self, names: list[Any]) -> Iterator[dict[Any, Any]]:
        count = _VALUES.get(len(names), 3)
        for values in product(*(range(self._lows[x], self._lows[x] + count) for x in names)):
            case = dict(zip(names, map(sp.Integer, values), strict=True))
            margins = (x.xreplace(case) for x in (*self._stages.constraints, *self._margins))
            if not any(each.is_number and each < 0 for each in margins):
                yield case


def _is_whole(margin: Any) -> bool:
    return all(
        x.is_Integer and (k == 1 or k.is_Symbol) for k, x in margin.as_coefficients_dict().items()
    )
