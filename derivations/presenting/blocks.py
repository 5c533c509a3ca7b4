"""What a walkthrough is made of, before it becomes text, Markdown, LaTeX or JSON."""

from dataclasses import dataclass
from typing import Any


class Prose(tuple[Any, ...]):
    """A paragraph: strings, which are never markup, and SymPy expressions between them."""

    def __new__(cls, *parts: Any) -> "Prose":
        return super().__new__(cls, parts)


@dataclass(frozen=True)
class Formula:
    """A displayed formula. With no left side it is an expression alone."""

    left: Any
    right: Any
    relation: str = "="
    # When it holds, such as n >= 2.
    condition: Any = None


@dataclass(frozen=True)
class Grid:
    """A table whose cells are strings or SymPy expressions."""

    headers: tuple[str, ...]
    rows: list[tuple[Any, ...]]


@dataclass(frozen=True)
class Code:
    """Python source."""

    source: str


Block = Prose | Formula | Grid | Code


@dataclass(frozen=True)
class Step:
    """One section: a stage of the derivation, or a result."""

    name: str
    title: str
    blocks: list[Block]
    is_result: bool = False
