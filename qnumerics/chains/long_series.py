"""Power series of thousands of terms in mpmath, for the probabilities within a pgf."""

from collections.abc import Callable
from typing import Any, NamedTuple

from qnumerics.numbers.taylor import Series
from qnumerics.points.precise import NoValue
from qnumerics.precision import mp

# In decimal places: a smaller term is left out, and so is a smaller rest.
NEGLIGIBLE_PLACES = 48
_FEWEST_TERMS, _LONGEST_SERIES, _SPARE_TERMS = 32, 2**15, 4
_FINEST_DIGITS = 3200


class LongSeries(Series):
    """Each step costs the number of terms times that of the shorter operand's."""

    def __neg__(self) -> "LongSeries":
        return LongSeries([-term for term in self.terms])

    def __add__(self, other: Any) -> "LongSeries":
        return LongSeries(super().__add__(other).terms)

    __radd__ = __add__

    def __sub__(self, other: Any) -> "LongSeries":
        return LongSeries(super().__sub__(other).terms)

    def __mul__(self, other: Any) -> "LongSeries":
        if not isinstance(other, Series):
            return LongSeries([term and term * other for term in self.terms])
        short, long = sorted(map(_trimmed, (self.terms, other.terms)), key=len)
        count, long = min(len(self.terms), len(other.terms)), long + [0] * len(short)
        filled = range(min(count, len(long) - 1))
        terms = [_convolved(short, long, k) for k in filled]
        return LongSeries(terms + [mp.zero] * (count - len(terms)))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "LongSeries":
        if not isinstance(other, Series):
            return self * (1 / mp.mpmathify(other))
        # The division is known to leave no pole, so what the top has below this is rounding.
        skipped = next((k for k, term in enumerate(other.terms) if term), 0)
        first, *rest = _trimmed(other.terms[skipped:])
        terms: list[Any] = []
        for k, term in enumerate(self.terms[skipped : len(other.terms)]):
            terms.append((term - _convolved(rest, terms, k - 1)) / first)
        return LongSeries(terms)

    def __pow__(self, exponent: Any) -> "LongSeries":
        """By J. C. P. Miller's recurrence."""
        count = len(self.terms)
        zeros = next((k for k, term in enumerate(self.terms) if term), count)
        if zeros == count or not exponent:
            return self * 0 + int(not exponent)
        first, *rest = _trimmed(self.terms[zeros:])
        shift = int(zeros * exponent)
        if shift < 0:
            return 1 / self ** (-exponent)
        terms, is_whole = [first**exponent], exponent == int(exponent) > 0
        slopes = [(exponent + 1) * k * term for k, term in enumerate(rest, 1)]
        for k in range(1, min(count - shift, int(len(rest) * exponent) + 1 if is_whole else count)):
            total = _convolved(slopes, terms, k - 1) / k - _convolved(rest, terms, k - 1)
            terms.append(total / first)
        return LongSeries(([mp.zero] * min(shift, count) + terms + [mp.zero] * count)[:count])

    def exp(self) -> "LongSeries":
        slopes = [k * term for k, term in enumerate(_trimmed(self.terms))][1:]
        terms = [mp.exp(self.terms[0])]
        for k in range(1, len(self.terms)):
            terms.append(_convolved(slopes, terms, k - 1) / k)
        return LongSeries(terms)

    def log(self) -> "LongSeries":
        slope = LongSeries([k * term for k, term in enumerate(self.terms)]) / self
        return LongSeries([mp.log(self.terms[0]), *(x / k for k, x in enumerate(slope.terms) if k)])


class CutSeries(NamedTuple):
    """Unless `beyond` is None, the last term sums the rest, whose mean lies that far on."""

    terms: list[Any]
    beyond: Any


def coefficients_of(
    functions: Callable[[Any], list[Any]], totals: Callable[[], list[Any]], most: float, digits: int
) -> list[CutSeries]:
    """The coefficients of functions of z that have no negative ones, for as long as they matter.

    `totals` gives each function's value and then each one's slope, at 1. Past `most` terms, the
    rest is summed.
    """
    count, precision = _FEWEST_TERMS, 2 * NEGLIGIBLE_PLACES + digits
    while count <= _LONGEST_SERIES and precision <= _FINEST_DIGITS:
        with mp.workdps(precision):
            found, sums = _first_terms(functions, count), totals()
            scales = [mp.mpf(10) ** -(NEGLIGIBLE_PLACES + digits) * abs(each) for each in sums]
            rests = [total - mp.fsum(terms) for terms, total in zip(found, sums, strict=False)]
            is_negative = any(
                min(*x, rest) < -tiny for x, rest, tiny in zip(found, rests, scales, strict=False)
            )
            if is_negative or (count > most and _has_rounding(functions, found, rests, scales)):
                precision *= 2
            elif count > most or all(x <= tiny for x, tiny in zip(rests, scales, strict=False)):
                parts = zip(found, rests, sums[len(found) :], scales, strict=False)
                return [_cut(*each) for each in parts]
            else:
                count = int(min(2 * count, most + 1))
    raise NoValue("needs a law with too many values, or too long a tail, at this point")


def _first_terms(functions: Callable[[Any], list[Any]], count: int) -> list[list[Any]]:
    z = LongSeries([mp.zero, mp.one, *[mp.zero] * (count + _SPARE_TERMS)])
    return [(z * 0 + each).terms[:count] for each in functions(z)]


def _has_rounding(
    functions: Callable[[Any], list[Any]],
    found: list[list[Any]],
    rests: list[Any],
    scales: list[Any],
) -> bool:
    """A rest that is not negligible can hide an error in the terms, which more digits show."""
    if all(x <= tiny for x, tiny in zip(rests, scales, strict=False)):
        return False
    with mp.workdps(mp.dps + 20):
        finer = _first_terms(functions, len(found[0]))
    pairs = zip(found, finer, scales, strict=False)
    return any(abs(a - b) > tiny for x, y, tiny in pairs for a, b in zip(x, y, strict=True))


def _cut(terms: list[Any], rest: Any, slope: Any, tiny: Any) -> CutSeries:
    if rest > tiny:
        beyond = slope - mp.fdot(enumerate(terms)) - len(terms) * rest
        return CutSeries([*(max(each, mp.zero) for each in terms), rest], beyond)
    last = max((k for k, each in enumerate(terms) if each > tiny / len(terms)), default=0)
    return CutSeries([max(each, mp.zero) for each in terms[: last + 1]], None)


def _trimmed(terms: list[Any]) -> list[Any]:
    return terms[: 1 + max((k for k, term in enumerate(terms) if term), default=0)]


def _convolved(short: list[Any], long: list[Any], k: int) -> Any:
    """The sum of short[i] long[k - i]."""
    if k < 0 or not short:
        return mp.zero
    return mp.fdot(short[: k + 1], long[max(k + 1 - len(short), 0) : k + 1][::-1])
