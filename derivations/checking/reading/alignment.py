"""Which formula a row goes on with, if it begins with a sign and the row above has several."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise, takewhile
from typing import NamedTuple

from derivations.checking.reading.source import Source
from derivations.checking.reading.statement import JOINING, RELATIONS, Statement, has_relation
from derivations.checking.reading.tokens import Gap, Token, split_at

_WHICH = "which formula of the row above does this go on with? Give each formula its own rows"


class _Chain(NamedTuple):
    """A formula, and the conditions and definitions that stand beside it."""

    formula: Statement
    beside: list[Statement]


class Alignment:
    """Adds to `statements` the tokens that continue one of them."""

    def __init__(self, source: Source, tokens: list[Token], statements: list[Statement]) -> None:
        self._source, self._statements = source, statements
        self._columns = dict(_columns(source, tokens))
        # The chains of the row above, and the latest one in each column.
        self._above: list[_Chain] = []
        self._in_column: dict[int, _Chain] = {}
        self._seen = 0

    def end_row(self, apart: Callable[[Statement], Iterator[Statement]]) -> None:
        """`apart` gives the formulas that a statement holds side by side."""
        new = [piece for each in self._statements[self._seen :] for piece in apart(each)]
        self._statements[self._seen :] = new
        self._seen = len(self._statements)
        for each in new:
            column = self._column_of(each)
            if self._above and each.beside and (column is None or _is_range(each)):
                self._above[-1].beside.append(each)
                continue
            self._above = [*(self._above if each.beside else ()), _Chain(each, [])]
            if not each.beside and each.inherits is None:
                self._in_column = {}
            if column is not None:
                self._in_column[column] = self._above[-1]

    def cells(self, row: list[Token]) -> list[list[Token]]:
        """A row, cut before each sign that has an empty cell to its left and a chain above it."""
        cells = [row[:1]]
        for before, token in pairwise(row):
            chain = self._in_column.get(self._columns.get(token.start, -1))
            is_apart = self._source.text.count("&", before.end, token.start) > 1
            is_whole = has_relation(cells[-1]) or cells[-1][0].kind in JOINING
            cells += [[]] * bool(chain and chain.formula.beside and is_apart and is_whole)
            cells[-1].append(token)
        return cells

    def go_on(self, row: list[Token], *, is_first: bool) -> None:
        """`is_first` if nothing stands before these tokens in their row."""
        for place, cell in enumerate(self.cells(row)):
            chain = self._chain_above(cell[0], is_first=is_first and not place)
            formula = chain.formula if chain else self._statements[-1]
            if chain and formula is not self._statements[-1] and cell[0].kind in RELATIONS:
                self._statements.append(_resumed(chain, cell))
            else:
                formula.tokens += [replace(cell[0], gap=Gap.THIN), *cell[1:]]

    def _chain_above(self, sign: Token, *, is_first: bool) -> _Chain | None:
        last = self._statements[-1]
        if sign.kind not in JOINING or last.tokens[-1].kind in JOINING or not last.signs:
            return None
        chain = self._in_column.get(self._columns.get(sign.start, -1))
        if chain and (is_first or chain.formula.beside):
            return chain
        if not (is_first and self._above):
            return None
        if len(self._above) > 1:
            raise self._source.error(_WHICH, sign.start, sign.end)
        # With no column to go by, a definition after "where" is nearer than its formula.
        return self._above[0] if all(map(_is_range, self._above[0].beside)) else None

    def _column_of(self, statement: Statement) -> int | None:
        columns = (self._columns.get(each.start) for each in statement.signs)
        return next((each for each in columns if each is not None), None)


def with_inherited_ranges(statements: list[Statement]) -> Iterator[Statement]:
    """A chain's next row has the conditions of the row above, unless it states its own."""
    for place, statement in enumerate(statements):
        yield statement
        if statement.inherits:
            own = takewhile(lambda x: x.beside and x.inherits is None, statements[place + 1 :])
            yield from () if any(map(_is_range, own)) else map(replace, statement.inherits)


def _resumed(chain: _Chain, cell: list[Token]) -> Statement:
    """After a = b, the row "= c" says that a = c. After a < b, it says that b = c."""
    formula = chain.formula
    is_equal = all(each.kind == "DEFINE" or each.text == "=" for each in formula.signs)
    subject = split_at(formula.tokens, RELATIONS, 0)[0 if is_equal else -1]
    inherits = tuple(chain.beside) or formula.inherits or ()
    return Statement(formula.source, [*subject, *cell], beside=formula.beside, inherits=inherits)


def _is_range(statement: Statement) -> bool:
    signs = statement.signs
    return statement.is_condition or not any(x.kind == "DEFINE" or x.text in "=≈" for x in signs)


def _columns(source: Source, tokens: list[Token]) -> Iterator[tuple[int, int]]:
    """The place of each sign that an & aligns, and the number of & before it in its row."""
    column = end = 0
    for token in tokens:
        if not token.depth and token.kind not in ("CLOSE", "END"):
            gap = source.text.count("&", end, token.start)
            column = 0 if token.kind in ("ROW", "EDGE") else column + gap
            is_aligned = gap or source.text[token.end : token.end + 9].lstrip().startswith("&")
            if token.kind in JOINING and is_aligned:
                yield token.start, column
        end = max(end, token.end)
