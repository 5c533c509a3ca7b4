"""A sweep's columns as rows: for a table, a CSV file or JSON."""

import csv
import io
import math
import re
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np

from derivations import Distribution

Columns = Mapping[str, np.ndarray]

_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+)?")
# What a spreadsheet would run as a formula, or turn into another number or a date.
_NOT_KEPT = re.compile(r"[=+\-@＝＋－＠].*|\d+|\d+[eE]\d+|\d+[-/]\d+", re.DOTALL)


def joined(points: Columns, results: Columns) -> dict[str, np.ndarray]:
    """All the columns. One of the file's own that has a result's name is told apart."""
    return {**{f"{k} (given)" if k in results else k: v for k, v in points.items()}, **results}


def as_table(columns: Columns) -> str:
    """Aligned text, in which a point with no steady state says so. Rich is too slow for this."""
    shown = {name: column for name, column in columns.items() if name != "stable"}

    def cell(value: Any, stable: bool) -> str:
        if isinstance(value, float) and math.isnan(value):
            return "-" if stable else "unstable"
        return " ".join(_text(value, ".6g").split())

    rows = zip(columns["stable"], *(each.tolist() for each in shown.values()), strict=True)
    cells = [(stable, [cell(each, stable) for each in row]) for stable, *row in rows]
    marked = [row + ["unstable"] * (not stable and "unstable" not in row) for stable, row in cells]
    lines = [[" ".join(each.split()) for each in shown], *marked]
    widths = [max(map(len, column)) for column in zip_longest(*lines, fillvalue="")]
    return "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)


def as_csv(columns: Columns) -> str:
    """Every digit of each number, and an empty cell where there is none."""

    def cell(value: Any) -> str:
        if isinstance(value, str):
            return "'" * bool(_NOT_KEPT.fullmatch(value) and not _NUMBER.fullmatch(value)) + value
        return "" if isinstance(value, float) and math.isnan(value) else _text(value, "")

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(cell, columns))
    writer.writerows(zip(*(map(cell, each.tolist()) for each in columns.values()), strict=True))
    return buffer.getvalue()


def as_records(columns: Columns) -> list[dict[str, Any]]:
    """One dict a point."""
    rows = zip(*(each.tolist() for each in columns.values()), strict=True)
    return [
        {
            k: _text(v, "") if isinstance(v, Distribution) else v
            for k, v in zip(columns, row, strict=True)
        }
        for row in rows
    ]


def shown(value: Any) -> str:
    """A number or a distribution, in few digits."""
    return _text(value, ".6g")


def _text(value: Any, precision: str) -> str:
    if isinstance(value, Distribution):
        return repr(value._with(_text(each, precision) for each in value.parameters))
    if isinstance(value, bool):
        return str(value).lower()
    if getattr(value, "is_Number", False):
        value = float(value)
    return format(value, precision).removesuffix(".0") if isinstance(value, float) else str(value)
