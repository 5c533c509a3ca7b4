"""A sheet's cells as numbers and distributions. An ambiguous number is refused, not guessed."""

import math
import re
from collections.abc import Collection
from decimal import Decimal
from functools import cache
from typing import Any

from derivations import Distribution, InputError
from derivations.checking.reading.values import read_value
from qderive.sweeping.csv_file import Sheet

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,3})?\s*%?")
_FRACTION = re.compile(r"(\d{1,15})\s*/\s*([1-9]\d{0,14})")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MARKS = {".": "point", ",": "comma"}


def read_columns(sheet: Sheet, numbers: Collection[str], laws: Collection[str]) -> dict[str, Any]:
    """Each column's values. A column that is neither of numbers nor of laws stays text."""
    cells = [cell for name in numbers for cell in sheet.columns.get(name, ())]
    clear = [x for x in cells if _NUMBER.fullmatch(x) and not _MAY_BE_THOUSANDS.fullmatch(x)]
    used = {mark for mark in _MARKS if any(mark in cell for cell in clear)}
    # Where no other number tells, a file with commas between its cells has decimal points.
    marks = used or ({"."} if sheet.separator == "," or len(sheet.columns) == 1 else set())
    columns: dict[str, Any] = dict(sheet.columns)
    for name, texts in sheet.columns.items():
        if name not in numbers and name not in laws:
            continue
        columns[name] = []
        for line, text in zip(sheet.lines, texts, strict=True):
            try:
                if not text:
                    raise InputError("the value is missing")
                columns[name].append(_law(text) if name in laws else _number(text, marks))
            except InputError as error:
                raise InputError(f"{sheet.name}, line {line}: {name}: {error}") from None
    return columns


def _number(text: str, decimal_marks: set[str]) -> float:
    text = text.replace("−", "-")
    if match := _FRACTION.fullmatch(text):
        return int(match[1]) / int(match[2])
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{text!r} is not a number such as 0.25, 1/4, 25% or 2.5e-1")
    if _MAY_BE_THOUSANDS.fullmatch(text) and decimal_marks != {mark := text[-4]}:
        raise InputError(
            f"in {text} the {_MARKS[mark]} may mark decimals or thousands. "
            f"Write {text}0 or {text.replace(mark, '')}"
        )
    value = Decimal(text.replace(",", ".").rstrip("%").strip())
    number = float(value / 100 if text.endswith("%") else value)
    if math.isinf(number):
        raise InputError(f"{text} is too large")
    return number


@cache
def _law(text: str) -> Distribution:
    law = None if _NUMBER.fullmatch(text) else read_value(text)
    if not isinstance(law, Distribution):
        raise InputError(
            f"{text} is not a distribution such as Poisson(0.3). For a column of means, "
            "call it m and give the distribution as Poisson(m) on the command line"
        )
    return law
