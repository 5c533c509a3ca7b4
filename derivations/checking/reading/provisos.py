"""What must be true for the expression of a formula to be the value of what was written."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

import sympy as sp

from derivations.checking.reading.tree import Node, Random

Kind = Literal["ratio", "length", "case", "time", "instant", "mean", "move"]


class Proviso(NamedTuple):
    """What is asked of a `value`, by `kind`:

    ratio: |value| < 1, so that a series converges.
    length: value >= 0, so that the ends of a sum or of an event have not crossed.
    case: value != 0, where a helper has a definition of its own.
    time: value is taken to be a time, and its free variables not to be negative.
    instant: value != 0, where a time may have an atom.
    mean: the transform of `random` converges at value.
    move: the queue is stable after the limits in value, which are pairs (symbol, place).

    The end of the range will do if the value is only `approached`.
    """

    kind: Kind
    value: sp.Basic
    random: Random | None = None
    node: Node | None = None
    approached: bool = False


class Provisos(list[Proviso]):
    """Those met so far in evaluating a formula."""

    def note(self, kind: Kind, value: sp.Basic) -> None:
        self.append(Proviso(kind, value))

    def values(self, kind: Kind) -> list[sp.Expr]:
        return list(dict.fromkeys(each.value for each in self if each.kind == kind))

    @contextmanager
    def apart(self) -> Iterator["Provisos"]:
        """Those of an inner expression, which the caller must restate without its variable."""
        start, inner = len(self), Provisos()
        try:
            yield inner
        finally:
            inner += dict.fromkeys(self[start:])
            del self[start:]
