"""The syntax tree of a formula, and what its names can stand for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import sympy as sp

from derivations.checking.reading.source import Source

# A result is about the steady state. A part, such as rho, is short for a formula.
Role = Literal["", "parameter", "law", "variable", "root", "part", "result"]


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """Part of a formula, with its place in the text.

    A `sum` holds `term`s, whose text is their sign. A term holds one `product` of factors, where
    `over` wraps a divisor. The other kinds are number, name, call, group, power, fraction, root,
    matrix and row. A name's `meaning` is None if it is an argument of the function being defined.
    """

    kind: str
    text: str
    children: tuple["Node", ...]
    source: Source
    start: int
    end: int
    meaning: Any = None
    primes: int = 0

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def uses(self) -> Iterator["Node"]:
        """Every node in this one, and in the definitions that it names."""
        waiting, seen = [self], set()
        for tree in waiting:
            for node in tree.walk():
                yield node
                meaning = node.meaning
                while isinstance(meaning, Definition) and meaning not in seen:
                    seen.add(meaning)
                    waiting.append(meaning.body)
                    meaning = meaning.earlier if meaning.arguments else None

    def counted(self) -> Iterator["Node"]:
        """The nodes within what must be a whole number: a level, a bound of a sum, a factorial."""
        for node in self.walk():
            is_series = isinstance(node.meaning, Binder) and node.text in ("sum", "prod")
            places = 2 if is_series else int(getattr(node.meaning, "counts", False))
            yield from (each for child in node.children[:places] for each in child.walk())

    @property
    def role(self) -> Role:
        """What a name or a call stands for. A definition's own argument is a variable."""
        if self.kind == "name" and self.meaning is None:
            return "variable"
        return getattr(self.meaning, "role", "")

    def bare(self) -> "Node":
        """What is left without the brackets and wrappers that change nothing."""
        wraps = self.kind in ("sum", "term", "product", "group") and self.text != "-"
        return self.children[0].bare() if wraps and len(self.children) == 1 else self


@dataclass(eq=False)
class Value:
    """A name for an expression, which is not worked out unless a formula uses it."""

    name: str
    compute: Callable[[], Any]
    latex: str | None = None
    role: Role = ""
    # The random quantity that it is, within a mean; or whose moment of that `order` it is.
    random: "Random | None" = None
    order: int = 0

    @cached_property
    def expression(self) -> Any:
        return self.compute()


@dataclass(eq=False)
class Function:
    """A name for a Python function of SymPy expressions."""

    name: str
    apply: Callable[..., Any]
    role: Role = ""
    known: dict[tuple[Any, ...], Any] = field(default_factory=dict, repr=False)
    # Whether its first argument is a whole number.
    counts: bool = False
    # How a call is written, if not as name(arguments): "P(N > {})".
    form: str = ""
    # Whether it holds only for arguments above 0, as P(W >= t) = P(W > t) does.
    skips_zero: bool = False
    statistic: "Statistic | None" = None


@dataclass(eq=False)
class Binder:
    """A sum, product, limit or derivative. Its call's last argument is in the `variable`.

    The others are the bounds of a sum or product, or the place of a limit or derivative.
    """

    name: Literal["sum", "prod", "lim", "diff"]
    variable: str
    order: int = 0
    # What the variable's name stands for outside.
    outer: "Value | Definition | None" = None
    from_below: bool = False


@dataclass(frozen=True)
class Random:
    """A random quantity or a law. Its facts are in the scope as name.moment, name.sf and so on."""

    name: str
    discrete: bool
    role: Role
    # Whether the transform at an argument is sure to be a finite mean.
    converges: Callable[[Any], bool] = field(default=lambda argument: True, compare=False)

    @property
    def symbol(self) -> Any:
        """What stands for it within a mean."""
        return sp.Symbol(f"{self.name} ")


@dataclass(frozen=True)
class Statistic:
    """What E[...], Var[...] or P(...) asks, perhaps given that the quantity is `above_zero`.

    An event has one of the `relations` for each argument of the call.
    """

    randoms: tuple[Random, ...]
    above_zero: bool
    relations: tuple[str, ...] = ()


@dataclass(eq=False)
class Definition:
    """A helper defined in text. Each of its `arguments` is a name, or a number as in p(0) := ...

    A call that does not fit those arguments goes to the `earlier` function of the same name.
    """

    name: str
    arguments: tuple[str, ...]
    body: Node
    earlier: "Definition | Function | None" = None
    # What the text assumes where it defines this.
    conditions: list["Formula"] = field(default_factory=list)
    # Arguments that have the name of something which the body also holds in another way.
    captured: dict[str, "Value | Definition"] = field(default_factory=dict)
    # Arguments that a body about the model does not use, as in B(c, a) := loss.
    idle: set[str] = field(default_factory=set)
    # Conditions on its arguments. A call that fails one goes to the earlier function too.
    guards: list["Formula"] = field(default_factory=list)

    @cached_property
    def counts(self) -> bool:
        """Whether its first argument is used as a whole number."""
        used = {node.text for node in self.body.counted() if node.meaning is None}
        return self.name.endswith("_") or any(each in used for each in self.arguments[:1])


@dataclass(frozen=True)
class Formula:
    """Two or more sides, with =, ≈, !=, <, <=, > or >= between each and the next."""

    sides: tuple[Node, ...]
    relations: tuple[str, ...]
    label: str = ""
    # How each helper defined since the last formula was read, and what was passed over.
    preamble: tuple[str, ...] = ()
    conditions: tuple["Formula", ...] = ()
    # The names that it is claimed for every value of: whole numbers, and others.
    indices: tuple[Value, ...] = ()
    variables: tuple[Value, ...] = ()

    def uses(self) -> Iterator[Node]:
        return (node for side in self.sides for node in side.uses())


Meaning = Value | Function | Definition
