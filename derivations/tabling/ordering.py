"""Values that stand in for the sizes of a birth-death rule, by which its cuts are put in order.

Any values are sound, since the order that they give is stated as a condition. These give the order
that a reader expects.
"""

from collections.abc import Collection, Sequence
from typing import Any

import sympy as sp

from derivations.stating.parameters import Parameter

_FAR = 10**6


def stand_ins(sizes: Sequence[Parameter], cuts: Collection[Any], last: Any) -> dict[Any, Any]:
    """Far apart, as declared, but for the `last` size. One that is taken off a number is small."""
    symbols = sorted((x.symbol for x in sizes), key=lambda x: x == last)
    values = {x: sp.Integer(_FAR * 100**i) for i, x in enumerate(symbols)}
    for cut in sorted(cuts, key=str):
        if cut.xreplace(values) < 0:
            small = (x for x in cut.free_symbols if cut.coeff(x) < 0)
            values |= {x: sp.Rational(9, 7) + _hair(symbols.index(x)) for x in small}
    return values


def below_top(
    sizes: Sequence[Parameter], cuts: Collection[Any], top: int, values: dict[Any, Any]
) -> dict[Any, Any]:
    """Where the highest level is a number: for the sizes that fit, values just above other cuts."""
    large = [x for x in sizes if values[x.symbol] >= _FAR and any(y.has(x.symbol) for y in cuts)]
    floor = max([1, *(int(x) for x in cuts if x.is_Integer and x < top)])
    step = min(3, max(top - floor - 1, 0) // (len(large) + 1))
    wanted = (max(floor + step * i, int(x.low)) + _hair(i) for i, x in enumerate(large, 1))
    return {x.symbol: value for x, value in zip(large, wanted, strict=True) if value < top}


def _hair(i: int) -> Any:
    """It keeps two cuts from a tie, which would be taken for an equation."""
    return sp.Rational(3**i, 10**4)
