"""Arrays of about 31 digits, each number the sum of two floats (Dekker's double-double).

They cost some 20 times what floats do, where mpmath costs 2,000 times. They may be complex.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from codegen.runtime.bounded import Arithmetic, Operand


class Wide(Operand):
    """high + low. Without `low` it is a rough number, and so is all that is computed from it."""

    def __init__(self, high: Any, low: Any = 0.0) -> None:
        self.high, self.low = high, low

    def __abs__(self) -> Any:
        """In floats, since sizes serve only error bounds and comparisons."""
        return abs(self.high)

    def __neg__(self) -> "Wide":
        return Wide(-self.high, None if self.low is None else -self.low)

    def __add__(self, other: Any) -> "Wide":
        a, (b, low) = self.high, _high_and_low(other)
        total = a + b
        if self.low is None or low is None:
            return Wide(total, None)
        part = total - a
        return _renormalised(total, (a - (total - part)) + (b - part) + (self.low + low))

    __radd__ = __add__

    def __mul__(self, other: Any) -> "Wide":
        a, (b, low) = self.high, _high_and_low(other)
        if self.low is None or low is None:
            return Wide(a * b, None)
        other = other if isinstance(other, Wide) else Wide(other)
        if self._is_complex and other._is_complex:
            real, imaginary = self._components
            turned = imaginary * other
            return real * other + Wide(1j * turned.high, 1j * turned.low)
        product, (a1, a2), (b1, b2) = a * b, self._halves, other._halves
        rest = (a1 * b1 - product) + a1 * b2 + a2 * b1 + a2 * b2
        return _renormalised(product, rest + (a * low + self.low * b))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Wide":
        b, low = _high_and_low(other)
        first = np.divide(self.high, b)
        if self.low is None or low is None:
            return Wide(first, None)
        return _renormalised(first, np.divide((self - Wide(first) * other).high, b))

    def __rtruediv__(self, other: Any) -> "Wide":
        return Wide(other) / self

    def __pow__(self, exponent: Any) -> "Wide":
        """For whole exponents, which may differ from point to point."""
        n, result, square = narrowed(exponent), self * 0 + 1, self
        while np.any(n > 0):
            result = np.where(n % 2 == 1, result * square, result)
            n, square = n // 2, square * square
        return result

    def exp(self) -> "Wide":
        if self.low is None:
            return Wide(np.exp(self.high), None)
        x, twos = self, np.clip(np.rint(np.real(self.high) / math.log(2)), -1100, 1100)
        if self._is_complex:
            turns = np.rint(np.imag(self.high) / math.tau)
            x = x - Wide(1j * math.tau, 2.4492935982947064e-16j) * turns
        if np.any(twos):
            x = x - Wide(math.log(2), 2.3190468138462996e-17) * twos
        result, scale = _expm1(x) + 1, np.exp2(twos)
        return Wide(*(np.where(twos > -1100, p * scale, 0) for p in (result.high, result.low)))

    def log(self) -> "Wide":
        first = np.log(self.high)
        if self.low is None:
            return Wide(first, None)
        excess = self * Wide(-first).exp() - 1
        return excess - excess.high**2 / 2 + first

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.high)

    @property
    def real(self) -> "Wide":
        return self._components[0]

    def reshape(self, *shape: int) -> "Wide":
        return Wide(*(part.reshape(shape) for part in self._arrays))

    def __getitem__(self, index: Any) -> "Wide":
        return Wide(*(part[index] for part in self._arrays))

    def __matmul__(self, other: "Wide") -> Any:
        return sum(self[..., k, None] * other[..., None, k, :] for k in range(self.shape[-1]))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        """Functions that only move numbers about do so to each part."""
        if function is np.where:
            pairs = zip(*map(_high_and_low, arguments[1:]), strict=True)
            high, low = pairs
            rough = any(each is None for each in low)
            where = arguments[0]
            return Wide(np.where(where, *high), None if rough else np.where(where, *low))
        if function in (np.stack, np.concatenate):
            wide = [each if isinstance(each, Wide) else Wide(each) for each in arguments[0]]
            parts = zip(*(each._arrays for each in wide), strict=True)
            return Wide(*(function(part, **options) for part in parts))
        return NotImplemented

    @cached_property
    def _arrays(self) -> Any:
        return np.broadcast_arrays(self.high, self.low)

    @cached_property
    def _is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.high))

    @cached_property
    def _components(self) -> tuple["Wide", "Wide"]:
        real, imaginary = (Wide(part(self.high), part(self.low)) for part in (np.real, np.imag))
        return real, imaginary

    @cached_property
    def _halves(self) -> tuple[Any, Any]:
        """`high` as two numbers of 26 bits, whose products are exact."""
        scaled = self.high * 134217729.0
        upper = scaled - (scaled - self.high)
        return upper, self.high - upper


def narrowed(x: Any) -> Any:
    """The nearest floats to wide numbers. Other numbers stay as they are."""
    return x.high if isinstance(x, Wide) else x


WIDE = Arithmetic(Wide(1.0), 2.0**-101, narrowed)


def _high_and_low(x: Any) -> tuple[Any, Any]:
    return (x.high, x.low) if isinstance(x, Wide) else (x, 0.0)


def _renormalised(high: Any, rest: Any) -> Wide:
    total = high + rest
    return Wide(total, rest - (total - high))


def _expm1(x: Wide) -> Wide:
    """Taylor's series for a small share of x, then doubled back up."""
    largest = np.fmax.reduce(np.minimum(abs(x), 4), axis=None, initial=1e-300)
    halvings = max(math.frexp(largest)[1] + 8, 0)
    x = Wide(x.high * 2.0**-halvings, x.low * 2.0**-halvings)
    # The series is multiplied by 6!, which makes its first coefficients exact.
    total: Any = sum(x.high ** (k - 6) * (720 / math.factorial(k)) for k in range(11, 6, -1))
    total = Wide(total) + 1
    for k in range(5, 0, -1):
        total = total * x + 720 // math.factorial(k)
    total = total * x / 720
    for _ in range(halvings):
        total = total * (total + 2)
    return total
