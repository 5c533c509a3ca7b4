"""The time that a customer spends among one of two counts, each left in order of arrival.

With x marking the class's departures, the sum over places p of x^(p - 1) times the transform from
place p is rational in x. Each pole picks a value of the pgf of the place that arrivals take.
"""

from typing import Any

import sympy as sp

from derivations.algebra.field import Ratio
from derivations.algebra.linear import solve
from derivations.algebra.moving_roots import by_kernel
from derivations.algebra.nodes import named_function
from derivations.algebra.series import series
from derivations.errors import ModelError
from derivations.priorities.joint import Joint
from derivations.priorities.moves import ONE, Move
from derivations.priorities.repeats import UNEVEN_REPEATS, repeating_cells
from derivations.priorities.tracing import Cell
from derivations.solving.marked import MarkedSystem, shortest, with_values
from derivations.stating.declarations import Phase

_TIME, _GONE = sp.Dummy("t"), sp.Dummy("x")
# A function of x; the part of what arrivals find that it goes with; the first count's mark there.
Term = tuple[Ratio, Ratio, Any]


class ClassTime:
    """For the first count or the second, as `which` is 0 or 1."""

    def __init__(self, joint: Joint, which: int, *, until_service: bool) -> None:
        self._joint, self._which, self._field = joint, which, joint.field
        self._until_service, self._form = until_service, joint.rule.form
        self.origin = int(joint.setting.statement.in_slots)
        # The mark of a customer's place; those of what follows it, where its own class has none.
        self._place = joint.y if which else joint.z
        self._before, self._after = (
            ((joint.z, joint.y), (joint.z, ONE)) if which else ((joint.z, ONE), (ONE, ONE))
        )
        # By the first count and the phase: the sum over places p of x^(p - 1) times the transform.
        self._from_the_front: dict[tuple[int | None, Phase], Ratio] = {}
        if until_service and self._form != "departures":
            raise ModelError("until_service needs a rule at departures")

    def transform(self, variable: Any) -> Ratio:
        joint = self._joint
        self._require_blind()
        found = {j: joint.of_moves(lambda move, j=j: self._found(move, j)) for j in joint.phases}  # type: ignore[misc]
        terms = self._behind_the_first(found) if self._which else self._among_the_first(found)
        passing = self._field.total(found.values())
        if self._until_service:
            passing = joint.of_moves(lambda move: self._found(move, move.phase, whole=False))
        total = self._first_places(passing, 1, 1)[0] + self._averaged(terms)
        if self._until_service:
            total = total / self._repeats()
        rate = joint.joined(self._which)
        return shortest(by_kernel(total / rate), _TIME).subs({_TIME: variable})

    def _repeats(self) -> Ratio:
        """R(s), for the time from a customer's first service to the start of its last.

        The terms give the time L until the last starts. If R is the same for every first service,
        that time is independent of the wait W, and W(s) = L(s)/R(s).
        """
        cells = repeating_cells(self._joint.grid, self._which)
        first, *others = [self._from_the_front[n, j] for n, _, j in cells] or [
            self._field.convert(1)
        ]
        values = [
            by_kernel(series(self._field.convert(x), _GONE, 0, 1)[0]) for x in (first, *others)
        ]
        if any(by_kernel(each - values[0]) for each in values[1:]):
            raise ModelError(UNEVEN_REPEATS)
        return values[0]

    def _found(self, move: Move, phase: Phase, *, whole: bool = True) -> Ratio:
        """Summed over the class's arrivals in a step: the place after it, and the time left.

        Unless that time is `whole`, it ends as the step's last span starts.
        """
        w, leaving = self._field.convert(self._place), 1
        for i, mark in enumerate(self._before):
            leaving *= mark ** move.leaving(i)
        if move.phase != phase:
            return w * 0
        if self._form != "departures":
            return (
                (move.arriving(self._before) - move.arriving(self._after)) * w / (w - 1) / leaving
            )
        times = [_TIME] * (len(move.draws) - 1) + [_TIME if whole else sp.Integer(self.origin)]
        spans = zip(move.around_each(self._before, self._after, times), times, strict=False)
        tagged = (
            x * each.tagged(self._before, self._after, self._place, t) for (each, x), t in spans
        )
        return self._field.total(tagged) / leaving

    def _steps(self, cell: Cell) -> tuple[dict[Phase, Ratio], Ratio]:
        """The timed moves, with x on who leaves; and the sum over p of x^(p - 1) if p leave."""
        moves, x = self._joint.grid.moves[cell], self._field.convert(_GONE)
        total = self._field.total(each.arriving((ONE, ONE)) for each in moves)
        unit = {"slot": _TIME, "departures": 1, "rates": 1 / (total + _TIME)}[self._form]
        t = _TIME if self._form == "departures" else None
        onward, ending = dict.fromkeys(self._joint.phases, x * 0), x * 0
        for move in moves:
            gone = move.leaving(self._which)
            onward[move.phase] += move.changing(self._after, t) * unit * x**gone
            if (
                gone
                and self._until_service
                and (gone > 1 or len(move.draws) > 1)
                and cell[self._which] != 0
            ):
                raise ModelError("until_service needs steps that serve one customer in one span")
            last = move.arriving((ONE, ONE), None if self._until_service else t)
            ending += last * unit * (1 - x**gone) / (1 - x)
        return onward, ending

    def _require_blind(self) -> None:
        """Those behind must not matter, nor for the first class the second."""
        cells = self._joint.grid.moves
        for cell in (each for each in cells if each[self._which] != 0):
            usual = (cell[0] if self._which else None, None, cell[2])
            count = cell[self._which] or self._joint.grid.thresholds[self._which]

            def fate(state: Cell, count: Any = count) -> list[Any]:
                onward, ending = self._steps(state)
                return [series(each, _GONE, 0, count) for each in (*onward.values(), ending)]

            if usual not in cells or fate(cell) != fate(usual):
                raise ModelError(
                    "those behind a customer matter to it. Use model.little for the mean"
                )

    def _among_the_first(self, found: dict[Phase, Ratio]) -> list[Term]:
        large = self._joint.large
        steps = [self._steps((None, None, j)) for j in large]
        rows = [
            [int(j == k) - onward[k] for k in large]
            for j, (onward, _) in zip(large, steps, strict=True)
        ]
        sums = solve(rows, [ending for _, ending in steps])[0]
        self._from_the_front = {(None, j): each for j, each in zip(large, sums, strict=True)}
        return [(each, found[j], None) for j, each in zip(large, sums, strict=True)]

    def _behind_the_first(self, found: dict[Phase, Ratio]) -> list[Term]:
        """The visits to each state of the first count, from a start that is left general."""
        joint, z = self._joint, self._field.convert(self._joint.z)
        threshold, right = joint.grid.thresholds[0], dict.fromkeys(joint.phases, z * 0)
        starts = {key: sp.Dummy() for key in joint.functions}
        beyond = {j: named_function(f"start {i}") for i, j in enumerate(joint.large)}
        visits, ended, matrix = {key: sp.Dummy() for key in joint.functions}, z * 0, {}
        for (n, j), symbol in visits.items():
            onward, ending = self._steps((n, None, j))
            right = {k: x + onward[k] * z**n * symbol for k, x in right.items()}
            right[j] += z**n * (starts[n, j] - symbol)
            ended += ending * symbol
        for j in joint.large:
            onward, _ = self._steps((None, None, j))
            matrix[j] = {k: (int(j == k) - x) * z**threshold for k, x in onward.items()}
            right[j] += z**threshold * beyond[j](joint.z)
        system = MarkedSystem(matrix, right, [*visits.values()], _TIME, self.origin)
        values, tails, _ = joint.roots.solved(system, _GONE)
        for j, tail in tails.items():
            if ending := self._steps((None, None, j))[1]:
                ended += ending * tail.subs({joint.z: 1})
        ended = with_values(ended, values)
        self._from_the_front = {state: ended.partial(x) for state, x in starts.items()}
        heads = {j: series(found[j], joint.z, 0, threshold + 2) for j in joint.phases}
        terms: list[Term] = [(ended.partial(x), heads[j][n], 1) for (n, j), x in starts.items()]
        for j, function in beyond.items():
            rest = (
                found[j] - sum(c * z**n for n, c in enumerate(heads[j][:threshold]))
            ) / z**threshold
            for atom in (
                x for x in ended.used_atoms() if getattr(x, "label", "") == function.label
            ):
                if atom.args == (0,):
                    terms.append(
                        (
                            ended.partial(atom) * sp.factorial(atom.order),
                            heads[j][threshold + atom.order],
                            1,
                        )
                    )
                else:
                    terms.append((ended.partial(atom), rest, atom.args[0]))
        if ended.has(*visits.values()):
            raise ModelError("its kernel's roots do not fix the visits to the boundary")
        return [each for each in terms if each[0] and each[1]]

    def _averaged(self, terms: list[Term]) -> Ratio:
        """The sum over places p >= 1, for each pole 1/w in x at once."""
        total, x, by_pole = self._field.convert(0), self._field.convert(_GONE), list[Any]()
        for function, found, z in terms:
            rest = function
            for factor, power in function.denominator.factors()[1]:
                if not factor.has(_GONE):
                    continue
                if power > 1 or len(parts := factor.coefficients(_GONE)) > 2:
                    raise ModelError("a service must end in the same way, whatever its start")
                w = -parts[1] / parts[0]
                share = (function * (1 - w * x)).subs({_GONE: 1 / w})
                rest, w = rest - share / (1 - w * x), shortest(by_kernel(w), _TIME)
                total -= share / w * self._first_places(found, z, 1)[0]
                group = next((parts for known, parts in by_pole if known == w), None)
                if group is None:
                    by_pole.append((w, group := []))
                group.append(self._at_first(found, z) * share / w)
            early = rest.coefficients(_GONE) if rest else []
            places = self._first_places(found, z, len(early) + 1)[1:] if early else []
            total += self._field.total(a * b for a, b in zip(early, places, strict=True))
        for w, parts in by_pole:
            marks = (self._joint.z, w.to_sympy()) if self._which else (w.to_sympy(), 1)
            total += self._joint.at(by_kernel(self._field.total(parts)), *marks)
        return total

    def _at_first(self, found: Ratio, z: Any) -> Ratio:
        if not self._which:
            return found
        return (
            series(found, self._joint.z, 1, 1)[0]
            if z == 1
            else by_kernel(found.subs({self._joint.z: z}))
        )

    def _first_places(self, found: Ratio, z: Any, count: int) -> list[Ratio]:
        try:
            if self._which:
                return self._joint.near_zero(self._at_first(found, z), count)
            return series(self._joint.at(found, self._joint.z, 1), self._joint.z, 0, count)
        except ZeroDivisionError:
            raise ModelError("several who arrive in a step may leave within it") from None
