"""Sums added up, limits approached and derivatives taken by differences. Each has an error."""

import math
from collections.abc import Callable, Iterable

from derivations.checking.witness.doubts import Abstains, Number
from qnumerics.precision import mp

Body = Callable[[Number], Number]

_LEAST_TERMS, _BLOCK = 40, 12
# Nodes on each side, beyond those that the order needs.
_SPARE_NODES = 2


def series(terms: Iterable[Number]) -> tuple[Number, Number]:
    """The sum of an endless series, from as many terms as can be trusted, and its error.

    The rest is taken as geometric. It is infinite if the terms grow at a rate that does not fall.
    """
    total, seen = mp.zero, list[Number]()
    for term in terms:
        total += term
        seen.append(term)
        is_due = len(seen) >= _LEAST_TERMS and not len(seen) % _BLOCK
        if is_due and total and max(map(abs, seen[-2 * _BLOCK :])) < 1e-25 * abs(total):
            return total, 1e-24 * abs(total)
    width = max(min(_BLOCK, len(seen) // 3), 1)
    sizes = [*[mp.zero] * 3, *map(abs, seen)][-3 * width :]
    early, middle, late = (mp.fsum(sizes[k * width : (k + 1) * width]) for k in range(3))
    if not (late and middle):
        return total, late
    if (ratio := late / middle) < 0.98:
        rest = mp.fsum(seen[-width:]) * ratio / (1 - ratio)
        return total + rest, 2 * late * ratio / (1 - ratio)
    is_steady = ratio > 1 - 1e-9 and early and ratio > (1 - 1e-4) * middle / early
    if is_steady and width > 2 and all(mp.re(each) >= 0 for each in seen[-width:]):
        return mp.inf, mp.zero
    if late < 1e-12 * abs(total):
        return total, 100 * late
    raise Abstains("a series in it converges too slowly, or not at all")


def limit(body: Body, first_step: Number, count: int) -> tuple[Number, Number]:
    """The limit of body(h) as h tends to 0, by Richardson's extrapolation, and its error."""
    row: list[Number] = []
    best: list[Number] = []
    for k in range(count):
        new = [body(first_step / 2**k)]
        for j, earlier in enumerate(row, 1):
            new.append(new[-1] + (new[-1] - earlier) / (2**j - 1))
        row = new
        best.append(row[-1])
    return best[-1], 3 * abs(best[-1] - best[-2]) + abs(best[-1] - best[-3]) / 10


def derivative(
    body: Body, place: Number, step: Number, order: int, *, from_above: bool = False
) -> tuple[Number, Number]:
    """That of the polynomial through nodes on both sides of the place, or above it, and its error.

    No node is the place itself, where a formula may be 0/0.
    """
    side = order // 2 + 1 + _SPARE_NODES
    nodes = [mp.mpf(k) + 0.5 + side * from_above for k in range(-side, side)]
    values = [body(place + x * step) for x in nodes]

    def through(drop: int) -> Number:
        xs, ys = (each[drop : len(each) - drop] for each in (nodes, values))
        return mp.fdot([_lagrange_term(xs, x, order) for x in xs], ys) / step**order

    fine, coarse = through(0), through(1)
    return fine * math.factorial(order), abs(fine - coarse) * math.factorial(order)


def _lagrange_term(nodes: list[Number], own: Number, order: int) -> Number:
    """The coefficient of x^order in the polynomial that is 1 at one node and 0 at the others."""
    terms = [mp.one, *[mp.zero] * order]
    for node in (each for each in nodes if each != own):
        terms = [(b - node * a) / (own - node) for a, b in zip(terms, [0, *terms], strict=False)]
    return terms[order]
