"""What the second judge says to a verdict: it concurs, dissents or abstains."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple
from typing import Literal as OneOf

from derivations.checking.context import Context
from derivations.checking.reading.layout import statements_in
from derivations.checking.reading.printing import plain
from derivations.checking.reading.sides import sides_of
from derivations.checking.reading.source import Source
from derivations.checking.reading.tree import Formula, Node
from derivations.checking.reading.variables import with_free_variables
from derivations.checking.verdicts import Verdict
from derivations.checking.witness.chain_point import ChainPoint, to_exact, to_number
from derivations.checking.witness.doubts import Abstains, NoSteadyState, Number
from derivations.checking.witness.instances import Instances, point_at, points, usual_variables
from derivations.checking.witness.literal import Literal, Place
from derivations.derivation import stages_of
from derivations.stating.parameters import exact, symbol_values
from qnumerics.precision import mp

_DIGITS = 40
_POINTS, _POINTS_WITH_SIZES, _MOST_TRANSFORMS = 2, 5, 20
# Sides this near are equal without more ado. Otherwise the bar is a multiple of the jitter.
_CLOSE, _SAFETY = 1e-8, 20
# A bar wider than this share of the sides confirms nothing.
_VAGUE = 1e-3
# The prover may leave out so many first values of an index.
_FIRST_VALUES = 3
# What a borrowed formula or a rule of the user's own can raise at a point that does not suit it.
_FAILURES = ValueError, TypeError, LookupError, AttributeError, RecursionError


class Testimony(NamedTuple):
    """`reason` says where it dissents, or why it abstains."""

    stance: OneOf["concurs", "dissents", "abstains"]
    reason: str = ""


class _Finding(NamedTuple):
    """The relation between two sides at one place. `bar` is the error of their difference."""

    kind: OneOf["holds", "fails", "vague", "outside"]
    values: tuple[Number, ...] = ()
    bar: Number = 0


class Witness:
    """Hears one formula, perhaps with a repair's edit."""

    def __init__(self, context: Context, formula: Formula, edits: Mapping[Node, Node]) -> None:
        self._context, self._formula, self._edits = context, formula, edits
        self._borrowed: set[str] = set()
        # Whether a decimal is a printed figure, and not an exact number.
        self._is_rounded = False
        self._obstacle = "no point was found that meets the conditions"

    def testimony(self, verdict: Verdict) -> Testimony:
        """For a verdict of proved, agrees or refuted, with its conditions."""
        self._is_rounded = verdict.verdict == "agrees" or verdict.cause not in (None, "formula")
        with mp.workdps(_DIGITS):
            try:
                if verdict.verdict == "refuted":
                    found = self._on_refutation(verdict)
                else:
                    found = self._on_claim(verdict)
            except Abstains as error:
                return Testimony("abstains", str(error))
        if found.stance == "concurs" and self._borrowed:
            known = {x if re.fullmatch(r"[\w.]*\w", x) else "a formula" for x in self._borrowed}
            names = ", ".join(sorted(known)[:3])
            return Testimony("abstains", f"it has to take {names} from the derivation")
        return found

    def divergence(self) -> Verdict | None:
        """A refutation by an infinite side, where the formula's own conditions put it."""
        with mp.workdps(_DIGITS), suppress(Abstains):
            for place, finding in self._findings(Verdict(verdict="undecided")):
                if finding.kind == "fails" and any(map(mp.isinf, finding.values)):
                    return Verdict(
                        verdict="refuted",
                        cause="formula",
                        reason="a mean or a series in it is infinite there",
                        point=self._point_of(place),
                        values=tuple(float(mp.re(each)) for each in finding.values),
                    )
        return None

    def _on_claim(self, verdict: Verdict) -> Testimony:
        is_confirmed = False
        for place, finding in self._findings(verdict):
            if finding.kind == "fails":
                return Testimony("dissents", self._described(place, finding))
            is_confirmed |= finding.kind == "holds"
        return Testimony("concurs") if is_confirmed else Testimony("abstains", self._obstacle)

    def _on_refutation(self, verdict: Verdict) -> Testimony:
        """At the prover's counterexample or, if that is out of reach, at its own points."""
        context, d = self._context, self._context.derivation
        own = stages_of(d).setting.parameters
        point = {k: x for k, x in verdict.point.items() if k in own} | context.pinned
        # An index may be counted from the capacity.
        free = {
            k: exact(x).xreplace(symbol_values(point))
            for k, x in verdict.point.items()
            if k not in own
        }
        free = {k: to_number(x) for k, x in free.items() if x.is_number}
        place = Place(point_at(context, point), usual_variables(context, 0) | free)
        finding = self._finding(place, lenient=False) if set(point) == set(own) else None
        if finding and finding.kind == "fails":
            return Testimony("concurs")
        gap = abs(complex(verdict.difference or 0))
        if finding and finding.kind == "holds" and gap > 10 * finding.bar + 1e-12:
            return Testimony("dissents", self._described(place, finding))
        if any(each.kind == "fails" for _, each in self._findings(verdict)):
            return Testimony("concurs")
        is_faint = finding and finding.kind == "holds"
        return Testimony(
            "abstains", "it cannot see so small a difference" if is_faint else self._obstacle
        )

    def _findings(self, verdict: Verdict) -> Iterator[tuple[Place, _Finding]]:
        context = self._context
        instances = Instances(context, self._formula, self._conditions(verdict), self._literal(0))
        numbers = stages_of(context.derivation).setting.numbers.values()
        has_sizes = any(x.kind == "integer" and x.name not in context.pinned for x in numbers)
        wanted, failures = _POINTS_WITH_SIZES if has_sizes else _POINTS, 0
        for turn, at in enumerate(points(context)):
            kinds, before = set[str](), at.transforms_computed
            try:
                for place in instances.at(at, turn):
                    finding = self._finding(place, lenient=True, is_first=kinds <= {"outside"})
                    kinds.add(finding.kind)
                    yield place, finding
                    if finding.kind == "vague" and "holds" not in kinds:
                        break
            except (Abstains, NoSteadyState, *_FAILURES):
                self._obstacle, kinds = "it cannot evaluate the conditions", {"vague"}
            wanted, failures = wanted - ("holds" in kinds), failures + (kinds == {"vague"})
            # Following a customer is slow, so a point that needed much of that is the last.
            is_spent = at.transforms_computed - before > _MOST_TRANSFORMS
            if not wanted or failures == _POINTS + 1 or is_spent:
                return

    def _finding(self, place: Place, *, lenient: bool, is_first: bool = False) -> _Finding:
        """If `lenient`, a formula is not about levels that do not exist."""
        try:
            literal = self._literal(0)
            sides = [literal(each, place) for each in self._formula.sides]
            self._borrowed |= literal.meanings.borrowed
            if lenient and self._is_outside(literal, is_first):
                return _Finding("outside")
            return self._compared(place, sides)
        except ArithmeticError:
            self._obstacle = "a side has no value where it was tried"
            return _Finding("outside")
        except NoSteadyState:
            return _Finding("fails")
        except Abstains as error:
            self._obstacle = str(error)
        except _FAILURES:
            self._obstacle = "a name in it has no value at a single point"
        return _Finding("vague")

    def _is_outside(self, literal: Literal, is_first: bool) -> bool:
        """Past the room; or below 0 at the first values of an index that has no stated range."""
        formula, meanings = self._formula, literal.meanings
        named = {x.meaning for each in formula.conditions for x in each.uses()}
        is_early = is_first and meanings.is_below_zero and not named & {*formula.indices}
        # Counted down from a finite buffer's top, as K - n is, a level ends at 0.
        is_spent = meanings.is_below_zero and meanings.has_room and not is_first
        return bool(formula.indices) and (meanings.is_past_the_room or is_early or is_spent)

    def _compared(self, place: Place, sides: list[Number]) -> _Finding:
        """The worst of the links of a chain a = b <= c."""
        formula, worst = self._formula, _Finding("holds", (*sides[:2],))
        if any(map(mp.isnan, sides)):
            raise ArithmeticError
        jittered: list[list[Number]] = []
        for k, (a, b) in enumerate(pairwise(sides)):
            relation = formula.relations[k]
            size = max((abs(x) for x in (a, b) if not mp.isinf(x)), default=0)
            excess = _excess(a, relation, b) - self._is_rounded * _rounding(
                formula.sides[k : k + 2]
            )
            if excess <= _CLOSE * size and (excess <= 0 or relation in "=≈"):
                worst = worst._replace(bar=max(worst.bar, _CLOSE * size))
                continue
            for seed in () if jittered else (1, 2):
                jittered.append([self._literal(seed)(each, place) for each in formula.sides])
            moves = [_distance(x[k] - x[k + 1], a - b) for x in jittered]
            bar = _SAFETY * max(moves) + 1e-25 * size + 1e-30
            if excess > bar:
                return _Finding("fails", (a, b), bar)
            if bar > _VAGUE * size + 1e-6:
                self._obstacle = "its own error is too large"
                worst = _Finding("vague", (a, b), bar)
            worst = worst._replace(bar=max(worst.bar, bar))
        return worst

    def _conditions(self, verdict: Verdict) -> list[Formula]:
        """The formula's own, and those that the verdict adds, read back as a user would read them.

        One that narrows an index beyond its first values is not honoured.
        """
        formula, found = self._formula, list(self._formula.conditions)
        stated, at = {plain(each) for each in found}, next(points(self._context), None)
        for text in (each for each in verdict.conditions if each not in stated):
            condition = self._read(text)
            if not {x.meaning for x in condition.uses()} & {*formula.indices}:
                found.append(condition)
            elif at is not None:
                with suppress(ArithmeticError, Abstains, *_FAILURES):
                    found += [condition] * self._spares_later_values(condition, at)
        return found

    def _spares_later_values(self, condition: Formula, at: ChainPoint) -> bool:
        usual, indices = usual_variables(self._context, 0), self._formula.indices
        places = (
            Place(at, usual | {x.name: mp.mpf(n) for x in indices}) for n in (_FIRST_VALUES, 1000)
        )
        return all(self._literal(0).holds(condition, each) for each in places)

    def _read(self, text: str) -> Formula:
        source, formula = Source(text), self._formula
        try:
            (statement,) = statements_in(source)
            sides, signs = sides_of(source, statement.tokens, [])
            relations, known = tuple(x.text for x in signs), (*formula.indices, *formula.variables)
            return with_free_variables(source, sides, relations, self._context.scope, known)
        except ValueError:
            raise Abstains(f"it cannot read the condition {text}") from None

    def _literal(self, seed: int) -> Literal:
        return Literal(self._context, seed, self._edits)

    def _point_of(self, place: Place) -> dict[str, Any]:
        used = {x.text for x in self._formula.uses()}
        free = {k: to_exact(x) for k, x in place.variables.items() if k in used}
        return {k: x for k, x in (place.at.point | free).items() if k not in self._context.pinned}

    def _described(self, place: Place, finding: _Finding) -> str:
        where = ", ".join(f"{name} = {x}" for name, x in self._point_of(place).items())
        if not finding.values:
            return "it speaks of a steady state where the queue is unstable"
        left, right = (mp.nstr(each, 9) for each in finding.values)
        return (
            f"on the truncated chain the sides are {left} and {right}{f' at {where}' * bool(where)}"
        )


def _excess(a: Number, relation: str, b: Number) -> Number:
    """By how much a relation is missed. A strict one cannot be told from its weak form."""
    if relation in "=≈":
        return _distance(a, b)
    return mp.zero if a == b else mp.re(a - b if "<" in relation else b - a)


def _distance(a: Number, b: Number) -> Number:
    return mp.zero if a == b else abs(a - b)


def _rounding(sides: tuple[Node, ...]) -> Number:
    """Half a unit in the last place of a side that is one decimal, such as 0.667 or 4.9 10^-4."""
    found = mp.zero
    for side in sides:
        text = plain(Formula((side,), ())).replace(" ", "")
        if match := re.fullmatch(r"-?(\d*)\.(\d*)(?:[eE](.+)|\*10\^\(?([-+]?\d+)\)?)?", text):
            unit = mp.mpf(10) ** (int(match[3] or match[4] or 0) - len(match[2]))
            found = max(found, unit * (0.5 + 1e-9))
    return found
