"""A chain at a point or an array of points, each solved in the least precision that is enough."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qnumerics.chains.setting import ChainPoints, ChainSolution, Regroup
from qnumerics.numbers.bounded import Bounded
from qnumerics.points.evaluation import Evaluation
from qnumerics.points.precise import AMBIGUOUS, NoValue, to_mpmath
from qnumerics.points.running import FLOAT_TYPES, apply_formula
from qnumerics.points.tiers import take_points
from qnumerics.precision import for_caller, mp

# From a solution, the places of some of its points and the cases' own places: values and errors.
Question = Callable[[ChainSolution, Any, Any], tuple[Any, Any]]

_POINTS_AT_ONCE = 4096
_SPARE_DIGITS = 25, 60
# The decimal places of two moves off a degenerate point.
_NUDGES = 25, 40


class ChainEvaluation(Evaluation):
    """Each result solves the chain again, but for a single point, whose solution is kept."""

    _kept: dict[Any, ChainSolution] | None = None

    def answers(
        self,
        question: Question,
        columns: list[Any],
        owners: Any,
        tolerance: float,
        kind: Any = float,
    ) -> tuple[Any, dict[str, list[int]]]:
        """A value for each case, whose point `owners` gives; and those with none, by reason."""
        result = np.full(len(owners), np.nan, object if self.digits else kind)
        pending, problems = np.arange(len(owners)), dict[str, list[int]]()
        degenerate: list[Any] = []
        for precision in () if self.digits else FLOAT_TYPES:
            left = [pending[:0]]
            for cases, found in self._asked(question, columns, owners, pending, precision):
                if isinstance(found, NoValue):
                    problems.setdefault(str(found), []).extend(cases)
                    continue
                value, error, stuck = found
                result[cases] = value + 0.0
                left.append(cases[~(error <= tolerance * abs(value)) & ~stuck & (value == value)])
                degenerate.append(cases[stuck | (value != value)])
            if not (pending := np.sort(np.concatenate(left))).size:
                break
        pending = np.sort(np.concatenate([pending, *degenerate]))
        for point in np.unique(owners[pending]) if pending.size else ():
            cases = pending[owners[pending] == point]
            try:
                with mp.lock:
                    found = self._alone(question, columns, owners, cases, tolerance)
                    result[cases] = (
                        found
                        if self.digits
                        else np.array(found, complex if kind is complex else float)
                    )
            except NoValue as error:
                problems.setdefault(str(error), []).extend(cases)
        return result, problems

    def solution_at(self, index: int, time: str) -> ChainSolution:
        """At one point, in floats. It is moved by a hair if it is degenerate, or nobody comes."""
        columns = self.columns(np.array([index]))
        solution = self._solution(ChainPoints(self.model, self.inputs, columns, 1, np.float64))
        try:
            with np.errstate(all="ignore"):
                if solution.has_arrivals(time) and not solution.eliminator.stuck[0]:
                    return solution
        except ZeroDivisionError:
            pass
        nudge = _NUDGES[0], 0
        return self._solution(ChainPoints(self.model, self.inputs, columns, 1, np.float64, nudge))

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_kept": None}

    def _quickly(self, name: str) -> Any:
        return None

    def _values_of(
        self, name: str, columns: list[Any], count: int, kind: Any, tolerance: float
    ) -> tuple[Any, dict[str, list[int]]]:
        given = len(self.inputs.flat)

        def question(solution: ChainSolution, _: Any, cases: Any) -> tuple[Any, Any]:
            points = solution.points
            arguments = take_points(columns[given:], cases)
            convert = np.frompyfunc(to_mpmath, 1, 1) if points.digits else lambda x: x
            bounded = [Bounded(points.kind, convert(each)) for each in arguments]
            found = apply_formula(points.results(solution), name, bounded)
            return found.value + np.zeros(len(cases), int), found.error

        return self.answers(question, columns[:given], np.arange(count), tolerance, kind)

    def _asked(
        self,
        question: Question,
        columns: list[Any],
        owners: Any,
        cases: Any,
        precision: Any,
        nudge: tuple[int, int] = (0, 0),
    ) -> Iterator[tuple[Any, Any]]:
        """For each group of cases: the values, their errors and where states were stuck."""
        # The owners never fall, so a point's cases lie together.
        mine = owners[cases]
        starts = np.flatnonzero(np.append(True, mine[1:] != mine[:-1]))
        counts = np.append(starts[1:], len(cases)) - starts
        whole = ChainPoints(self.model, self.inputs, columns, 0, precision, nudge)
        groups = [
            np.arange(i, min(i + _POINTS_AT_ONCE, len(starts)))
            for i in range(0, len(starts), _POINTS_AT_ONCE)
        ]
        while groups:
            group = groups.pop()
            places = np.repeat(np.arange(len(group)), sizes := counts[group])
            own = cases[np.arange(len(places)) + (starts[group] - np.cumsum(sizes) + sizes)[places]]
            solution = self._solution(whole.some(mine[starts[group]]))
            try:
                with np.errstate(all="ignore"):
                    value, error = question(solution, places, own)
                found: Any = value, error, solution.eliminator.stuck[places]
            except Regroup as regroup:
                groups += [group[each] for each in regroup.args[0]]
                continue
            except ZeroDivisionError:
                found = np.full(len(own), np.nan), np.nan, np.ones(len(own), bool)
            except NoValue as problem:
                found = problem
            yield own, found

    def _solution(self, points: ChainPoints) -> ChainSolution:
        if self.shape is not None or points.is_delicate or points.count > 1:
            return points.general.solver(points)
        self._kept = self._kept or {}
        if points.precision not in self._kept:
            self._kept[points.precision] = points.general.solver(points)
        return self._kept[points.precision]

    def _alone(
        self, question: Question, columns: list[Any], owners: Any, cases: Any, tolerance: float
    ) -> Any:
        """One point in mpmath. If it is degenerate, its limit from two directions."""
        tolerance = 10.0 ** -min(self.digits + 1, 300) if self.digits else tolerance

        def attempt(precision: Any, nudge: tuple[int, int] = (0, 0)) -> tuple[Any, Any, Any]:
            with mp.workdps((precision if isinstance(precision, int) else 30) + nudge[0]):
                ((_, found),) = self._asked(question, columns, owners, cases, precision, nudge)
            if isinstance(found, NoValue):
                raise found
            return found

        def accurately(nudge: tuple[int, int]) -> Any:
            floats = [] if self.digits else FLOAT_TYPES
            for precision in [*floats, *((self.digits or 15) + each for each in _SPARE_DIGITS)]:
                value, error, stuck = attempt(precision, nudge)
                if np.any(value != value) or (stuck.any() and not nudge[0]):
                    return None
                if np.all(error <= tolerance * abs(value)):
                    return value
            # Terms that cancel to this many digits cancel altogether.
            is_nothing = (abs(value) <= error) & (error < 1e-40)
            if not np.all(is_nothing | (error <= tolerance * abs(value))):
                raise NoValue("could not be computed to the promised accuracy")
            return np.where(is_nothing, value * 0, value)

        if (value := accurately((0, 0))) is None:
            places = [each + (self.digits or 0) for each in _NUDGES]
            near, nearer = (accurately((k, i)) for i, k in enumerate(places))
            value = _limit_of(near, nearer, tolerance)
        with mp.workdps(self.digits or 20):
            return for_caller(value * mp.mpf(1)) if self.digits else value


@np.errstate(invalid="ignore")
def _limit_of(near: Any, nearer: Any, tolerance: float) -> Any:
    if near is None or nearer is None:
        raise NoValue(AMBIGUOUS)
    differ = abs(near - nearer) > 4 * tolerance * abs(nearer)
    vanishes = differ & (abs(near) < 1e-10) & (abs(nearer) < 1e-17)
    grows = differ & (abs(near) > 1e10) & (abs(nearer) > 1e17)
    if np.any(differ & ~vanishes & ~grows):
        raise NoValue(AMBIGUOUS)
    return np.where(vanishes, nearer * 0, np.where(grows, np.inf, nearer))


def is_below(capacity: Any, least: int) -> bool:
    """Whether any capacity is too small for a module's closed forms."""
    try:
        return bool(np.any(np.asarray(capacity, float) < least))
    except (TypeError, ValueError):
        return False
