"""Numbers that carry a bound on their own rounding error.

The formulas run on these unchanged. The value inside may be a float, an array, a wide or mpmath
number, or a node on a tape.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qnumerics.numbers.tape import Node


class Arithmetic(NamedTuple):
    """A working precision: its 1, and its unit of rounding."""

    one: Any
    eps: Any
    # A value in the cheaper kind of number that its error bound is in.
    rough: Callable[[Any], Any] = lambda value: value

    @property
    def unbounded(self) -> Any:
        """The error bound that says nothing."""
        return self.rough(self.one) * np.inf


def elementary(name: str, x: Any) -> Any:
    """exp, log or sqrt of any kind of number."""
    if isinstance(x, Node):
        return x.tape.record(name + "({})", x)
    if isinstance(x, Operand):
        return getattr(x, name)()
    return getattr(getattr(x, "context", np), name)(x)


class Operand:
    """Subtraction, whole powers and NumPy's functions, from the other operations."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any) -> Any:
        name = {"subtract": "sub", "multiply": "mul", "divide": "truediv", "power": "pow"}.get(
            ufunc.__name__, ufunc.__name__
        )
        if len(inputs) == 1:
            return getattr(self, name)() if name in ("exp", "log", "sqrt") else NotImplemented
        first, second = (each.item() if isinstance(each, np.float64) else each for each in inputs)
        if first is self:
            return getattr(operator, name)(first, second)
        return getattr(self, f"__r{name}__")(first)

    def __sub__(self: Any, other: Any) -> Any:
        return self + -other

    def __rsub__(self: Any, other: Any) -> Any:
        return -self + other

    def __rpow__(self: Any, base: Any) -> Any:
        return ((self * 0 + base).log() * self).exp()

    def sqrt(self: Any) -> Any:
        return (self.log() / 2).exp()

    def _repeated(self: Any, count: int) -> Any:
        if count < 0:
            return 1 / self._repeated(-count)
        if count < 2:
            return self if count else self * 0 + 1
        half = self._repeated(count // 2)
        return half * half * self if count % 2 else half * half


class Bounded(Operand):
    """A value whose error is at most eps * (ulps * |value| + slack).

    `ulps` and `sign` are known before any value is, so most steps cost nothing extra. Slack
    appears only where terms of opposite or unknown sign are added.
    """

    def __init__(
        self, kind: Arithmetic, value: Any, ulps: int = 0, slack: Any = None, sign: int = 0
    ) -> None:
        self.kind, self.value, self.ulps, self.slack, self.sign = kind, value, ulps, slack, sign
        self.at_most_one = self.integer = False

    @property
    def whole(self) -> int | None:
        """The value, if it is a constant whole number."""
        return self.value if type(self.value) is int else None

    @property
    def size(self) -> Any:
        return self.kind.rough(self.value) if self.sign > 0 else abs(self.value)

    @property
    def spread(self) -> Any:
        """The whole error in units of eps, or None if the value is exact."""
        own = None if not self.ulps else self.size if self.ulps == 1 else self.ulps * self.size
        return _added(own, self.slack)

    @property
    def error(self) -> Any:
        spread = self.spread
        return 0 if spread is None else spread * self.kind.eps

    def lift(self, other: Any) -> "Bounded":
        """A plain number as an exact one of this kind."""
        if isinstance(other, Bounded):
            return other
        sign = int(other > 0) - int(other < 0) if isinstance(other, int | float) else 0
        if type(other) is int and abs(other) < 2**53:
            return Bounded(self.kind, other, sign=sign)
        return Bounded(self.kind, self.kind.one * other, int(type(other) is not float), sign=sign)

    def __neg__(self) -> "Bounded":
        return Bounded(self.kind, -self.value, self.ulps, self.slack, -self.sign)

    def __add__(self, other: Any) -> Any:
        return self._combine(other, 1)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self._combine(other, -1)

    def __rsub__(self, other: Any) -> Any:
        return self.lift(other)._combine(self, -1)

    def _combine(self, other: Any, direction: int) -> Any:
        if isinstance(other, Operand) and not isinstance(other, Bounded):
            return NotImplemented
        other = self.lift(other)
        if other.whole == 0:
            return self
        if self.whole == 0:
            return other if direction > 0 else -other
        value = self.value + other.value if direction > 0 else self.value - other.value
        if type(value) is int:
            return self.lift(value)
        if self.sign and self.sign == other.sign * direction:
            ulps = max(self.ulps, other.ulps) + 1
            return Bounded(self.kind, value, ulps, _added(self.slack, other.slack), self.sign)
        complement = direction < 0 and other.at_most_one and (self.whole or 0) >= 1
        return Bounded(self.kind, value, 1, _added(self.spread, other.spread), int(complement))

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Operand) and not isinstance(other, Bounded):
            return NotImplemented
        other = self.lift(other)
        if self.whole == 1 or other.whole == 0:
            return other
        if other.whole == 1 or self.whole == 0:
            return self
        if self.whole is not None and other.whole is not None:
            return self.lift(self.whole * other.whole)
        slack = None if self.slack is None else self.slack * other.size
        if other.slack is not None:
            reach = self.size if self.slack is None else self.size + self.kind.eps * self.slack
            slack = _added(slack, reach * other.slack)
        # With slack, the true sign may differ from the computed one.
        sign = self.sign * other.sign if slack is None else 0
        return Bounded(self.kind, self.value * other.value, self.ulps + other.ulps + 1, slack, sign)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, Operand) and not isinstance(other, Bounded):
            return NotImplemented
        other = self.lift(other)
        if other.whole == 1 or (self.whole == 0 and other.whole):
            return self
        above = self.value if self.whole is None else self.kind.one * self.value
        quotient = Bounded(self.kind, above / other.value, self.ulps + other.ulps + 1)
        if other.slack is not None:
            # Twice the least that the divisor can be: 0, and so no bound, if it may vanish.
            margin = other.size - self.kind.eps * other.slack
            spread = _added(self.slack, quotient.size * other.slack)
            quotient.slack = (spread + spread) / (margin + abs(margin))
        elif self.slack is not None:
            quotient.slack = self.slack / other.size
        else:
            quotient.sign = self.sign * other.sign
        return quotient

    def __rtruediv__(self, other: Any) -> Any:
        return self.lift(other) / self

    def __pow__(self, exponent: Any) -> Any:
        count = exponent.whole if isinstance(exponent, Bounded) else exponent
        if isinstance(count, int | float) and count == int(count):
            return self._repeated(int(count))
        if not getattr(exponent, "integer", False):
            return (self.log() * exponent).exp()
        if self.whole == 1:
            return self
        base, n = self.value if self.whole is None else self.kind.one * self.value, exponent.value
        power = Bounded(self.kind, base**n, 2)
        power.slack = 4 * exponent.size * power.size
        if (spread := self.spread) is not None:
            reach = self.size + self.kind.eps * spread
            power.slack = power.slack + exponent.size * reach ** exponent.less(1).size * spread
        return power

    def less(self, k: int) -> "Bounded":
        """max(n - k, 0), for a whole number n."""
        difference = self.value - k
        result = Bounded(self.kind, (difference + abs(difference)) / 2, sign=1)
        result.integer = True
        return result

    def exp(self) -> "Bounded":
        if self.whole == 0:
            return self.lift(1)
        result = Bounded(self.kind, elementary("exp", self.kind.one * self.value), 2)
        if (spread := self.spread) is not None:
            result.slack = result.size * spread
        return result

    def sqrt(self) -> "Bounded":
        root = Bounded(self.kind, elementary("sqrt", self.kind.one * self.value), 1)
        if (spread := self.spread) is not None:
            root.slack = spread / root.size
        return root

    def log(self) -> "Bounded":
        if self.whole == 1:
            return self.lift(0)
        slack = (self / self).slack
        value = elementary("log", self.kind.one * self.value)
        return Bounded(self.kind, value, 2, _added(self.ulps + 1, slack))


class Unchecked(Bounded):
    """One whose error nobody will ask for, as within an iteration. Nor is that of its results."""

    def __neg__(self) -> "Bounded":
        return Unchecked(self.kind, -self.value)

    def __add__(self, other: Any) -> Any:
        return self._with(other, operator.add)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self._with(other, operator.sub)

    def __rsub__(self, other: Any) -> Any:
        return self._with(other, lambda own, other: other - own)

    def __mul__(self, other: Any) -> Any:
        return self._with(other, operator.mul)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        return self._with(other, operator.truediv)

    def __rtruediv__(self, other: Any) -> Any:
        return self._with(other, lambda own, other: other / own)

    def _with(self, other: Any, operation: Callable[[Any, Any], Any]) -> Any:
        if isinstance(other, Operand) and not isinstance(other, Bounded):
            return NotImplemented
        return Unchecked(self.kind, operation(self.value, self.lift(other).value))


def _added(first: Any, second: Any) -> Any:
    return second if first is None else first if second is None else first + second
