"""A CSV file as people save it: any separator, a title above the header, blank rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from derivations import InputError
from derivations.checking.reading.spelling import spelled

# With one column all fit alike. The first wins, and it leaves a decimal comma alone.
_SEPARATORS = ";,\t|"
_LINES_ABOVE_HEADER = 100
_TOTALS = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """The cells of each column, and the line of the file that each row is on."""

    name: str
    separator: str
    columns: dict[str, list[str]]
    lines: list[int]


def read_sheet(text: str, name: str, wanted: Collection[str]) -> Sheet:
    """The table under the row that names the most of `wanted`. Those columns get their names."""
    lines = text.split("\n")
    separator, start, header = _find_header(lines, name, wanted)
    rows, numbers = [], []
    for number, row in _rows(lines, start, separator, name):
        filled = [cell for cell in row if cell]
        if not filled or row == header or (len(filled) == 1 and row[0].startswith("#")):
            continue
        if any(row[len(header) :]):
            hint = "Put quotes round a value with a comma in it" if separator == "," else ""
            count = f"{len(row)} values under {len(header)} headings"
            raise InputError(f"{name}, line {number}: there are {count}. {hint}".strip())
        rows.append(row + [""] * (len(header) - len(row)))
        numbers.append(number)
    if not rows:
        raise InputError(f"{name} has a header but no points under it")
    if len(rows) > 1 and any(map(_TOTALS.fullmatch, rows[-1])):
        raise InputError(f"{name}, line {numbers[-1]}: a row of totals is not a point. Remove it")
    columns: dict[str, list[str]] = {}
    for i, heading in enumerate(header):
        cells = [row[i] for row in rows]
        title = _named(heading, wanted) or heading
        if title in columns and title in wanted:
            raise InputError(f"{name}, line {start + 1}: there are two columns for {title}")
        if not title or title in columns:
            title = f"{title} column {i + 1}".strip()
        if heading or any(cells):
            columns[title] = cells
    return Sheet(name, separator, columns, numbers)


def _find_header(
    lines: list[str], name: str, wanted: Collection[str]
) -> tuple[str, int, list[str]]:
    best, found = (0, 0), None
    for i, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        for separator in _SEPARATORS if len(line) < csv.field_size_limit() else ():
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            cells = [_clean(each) for each in cells]
            named = {_named(each, wanted) for each in cells} - {None}
            if named and (score := (len(named), sum(map(bool, cells)))) > best:
                best, found = score, (separator, i, cells)
    if found is None:
        raise InputError(
            f"{name} has no header: no line names any of {', '.join(wanted)} between commas, "
            "semicolons or tabs"
        )
    return found


def _rows(
    lines: list[str], start: int, separator: str, name: str
) -> Iterator[tuple[int, list[str]]]:
    body = io.StringIO("\n".join(line.rstrip(" ") for line in lines[start + 1 :]))
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True, strict=True)
    number = start + 2
    try:
        for row in reader:
            yield number, [_clean(each) for each in row]
            number = start + 2 + reader.line_num
    except csv.Error as error:
        raise InputError(f"{name}, line {number}: the quotes do not pair up ({error})") from None


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.strip().strip("\u200b\ufeff").strip())


def _named(heading: str, wanted: Collection[str]) -> str | None:
    """The name that a heading spells, in any letter case, with spaces or in Greek."""
    if heading in wanted:
        return heading
    matches = [name for name in wanted if _key(name) == _key(heading)]
    if not matches and _key(heading) == "lambda" and "lam" in wanted:
        return "lam"
    return matches[0] if len(matches) == 1 else None


def _key(text: str) -> str:
    words = re.findall(r"[^\s_-]+", unicodedata.normalize("NFKC", text).casefold().lstrip("#"))
    return "".join(spelled(each) for each in words).replace("_", "")
