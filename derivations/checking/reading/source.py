"""Formula text, the limits on it, and errors that point into it."""

import re
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

from derivations.errors import InputError

MAX_TEXT = 1_000_000
MAX_EQUATIONS = 5_000
MAX_FORMULA = 20_000
MAX_NESTING = 40
MAX_EXPONENT = 100
MAX_DIGITS = 100
MAX_SUMMANDS = 100
MAX_DEGREE = 2_000
MAX_TERMS = 1_000_000

_CONTEXT = 40


class FormulaError(InputError):
    """A formula that cannot be read. The message points to the place."""

    reason = ""
    source: "Source | None" = None


@dataclass(frozen=True)
class Source:
    """Some text, and the file that it came from."""

    text: str
    name: str = ""
    # For a piece of a draft: the line that it begins on. Its columns are not the file's.
    first_line: int | None = None

    def line(self, position: int) -> int:
        return bisect_left(self._line_ends, position) + (self.first_line or 1)

    @cached_property
    def _line_ends(self) -> list[int]:
        return [each.start() for each in re.finditer("\n", self.text)]

    def place(self, position: int) -> str:
        """The file, line and column, leaving out those that say nothing."""
        line = self.line(position)
        parts = [self.name] if self.name else []
        if self.name or "\n" in self.text.strip():
            parts.append(f"line {line}")
        column = position - self.text.rfind("\n", 0, position)
        return ", ".join(parts if self.first_line else [*parts, f"column {column}"])

    def pointer(self, start: int, end: int) -> str:
        """The text around a span, with carets on a second line."""
        first = self.text.rfind("\n", 0, start) + 1
        last = (self.text + "\n").find("\n", start)
        end = min(end, last, start + _CONTEXT)
        left, right = max(first, start - _CONTEXT), min(last, end + _CONTEXT)
        before = ("..." if left > first else "") + self.text[left:start]
        shown = before + self.text[start:right] + ("..." if right < last else "")
        shown = "".join(each if each.isprintable() else " " for each in shown)
        return f"    {shown}\n    {' ' * len(before)}{'^' * max(end - start, 1)}"

    def error(self, reason: str, start: int, end: int = 0) -> FormulaError:
        """An error about a span of the text."""
        place = f"{self.place(start)}: {reason}\n{self.pointer(start, end or start)}"
        error = FormulaError(place if self.text else reason)
        error.reason, error.source = reason, self
        return error
