"""Services that a customer may have to repeat, as with feedback, under a rule with two counts.

A step in which nobody leaves is a service of a class if the same span, from the same state, may
also end with a departure of that class.
"""

from collections import defaultdict
from collections.abc import Hashable

from derivations.algebra.field import Ratio
from derivations.errors import ModelError
from derivations.priorities.moves import ONE, Move
from derivations.priorities.tracing import Cell, Grid
from derivations.tracing.laws import law_key

UNEVEN_REPEATS = (
    "a customer may be served again, and what follows its first service depends on the state in "
    "which that starts, so the wait has no formula here. Leave out until_service for the whole "
    "time, or make all its services one span"
)


def repeating_cells(grid: Grid, which: int) -> list[Cell]:
    """The usual states in which a class is served, or none if no service of it is repeated."""
    serving = [
        (cell, moves)
        for cell, every in grid.moves.items()
        for moves in _by_start(every)
        if any(x.leaving(which) for x in moves)
    ]
    if not any(_fails(x, moves, which) for _, moves in serving for x in moves):
        return []
    usual = {
        cell: moves for cell, moves in serving if cell[1] is None and (which or cell[0] is None)
    }
    for cell, moves in serving:
        own = usual.get((_first_count(cell, moves[0]) if which else None, None, cell[2]))
        is_certain = all(x.leaving(which) or _fails(x, moves, which) for x in moves)
        if not (own and is_certain and _outcomes(own) == _outcomes(moves)):
            raise ModelError(UNEVEN_REPEATS)
    return list(usual)


def _by_start(moves: list[Move]) -> list[list[Move]]:
    """The moves that have the same number of the first class in a first batch."""
    groups: dict[Hashable, list[Move]] = defaultdict(list)
    for move in moves:
        groups[tuple((x.least[0], x.exactly[0]) for x in move.draws if x.law.first)].append(move)
    return list(groups.values())


def _fails(move: Move, moves: list[Move], which: int) -> bool:
    return not any(move.change) and any(x.leaving(which) and _span(x) == _span(move) for x in moves)


def _span(move: Move) -> Hashable:
    if not move.draws or (law := move.draws[-1].law).time is None:
        return None
    return law.gap, law_key(law.time)


def _first_count(cell: Cell, move: Move) -> int | None:
    """As the last span starts, if it is known."""
    earlier = [x for x in move.draws[:-1] if x.joins[0] is not None]
    if cell[0] is None or not all(x.exactly[0] for x in earlier):
        return None
    return cell[0] + sum(x.least[0] for x in earlier)


def _outcomes(moves: list[Move]) -> dict[Hashable, Ratio]:
    """The chance of each last span, with who leaves after it and the next phase."""
    chances: dict[Hashable, Ratio] = {}
    for move in moves:
        key = _span(move), move.change, move.phase
        chances[key] = move.arriving((ONE, ONE)) + chances.get(key, 0)
    total = moves[0].weight.field.total(chances.values())
    return {key: chance / total for key, chance in chances.items()}
