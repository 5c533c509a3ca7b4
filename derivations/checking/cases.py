"""A formula with no free index, as links. Numbers can refute one; only algebra can prove it."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import sympy as sp

from derivations.algebra.field import Field
from derivations.algebra.nodes import AtLeast, Fact, with_room
from derivations.algebra.residues import explicit_root
from derivations.checking.context import Context
from derivations.checking.domains import Domain
from derivations.checking.evidence import Evidence, evidence, is_inverted
from derivations.checking.figures import Figure
from derivations.checking.links import Link, links_of
from derivations.checking.proving import Prover
from derivations.checking.reading.evaluating import Edit, Evaluator
from derivations.checking.reading.printing import plain
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.source import FormulaError
from derivations.checking.reading.tree import Formula, Node, Value
from derivations.checking.trials import Trial
from derivations.checking.verdicts import Verdict, worst
from derivations.derivation import Derivation, stages_of
from derivations.errors import InputError
from derivations.stating.general import LawFunction

_TRIALS, _TRIALS_OF_INEQUALITIES = 12, 30
# Points that are looked at, to find those that meet a formula's conditions.
_CANDIDATES = 240
_DIGITS = 30
_DISAGREEMENT = (
    "the algebra and the numbers disagree, which is a fault in qderive; please report it"
)


Rewrite = Callable[[Any], Any]
# A scope in which to evaluate a formula, and a way to give numbers to what comes out.
Screen = tuple[Scope, Callable[[Any], Any]]
NO_POINT = "no stable point was found that meets the conditions"


class SpecialCase(FormulaError):
    """A formula's conditions fix a parameter, so it is about the model with these `values`."""

    values: dict[str, Any]


class Case:
    """A formula as links, with the conditions under which it is claimed."""

    def __init__(
        self, context: Context, rewrite: Rewrite, formula: Formula, edit: Edit | None
    ) -> None:
        self._context, self._d, self._rewrite = context, context.derivation, rewrite
        self._evaluate = Evaluator(self._context.scope, edit)
        # The verdicts at time 0 and before it, where a distribution has other formulas.
        self._apart: list[Verdict] = []
        self._case_apart: Case | None = None
        self._capacity = getattr(stages_of(self._d).capacity, "size", None)
        self._least = max(stages_of(self._d).least.values(), default=0)
        stated = [link for each in formula.conditions for link in self._links(each)]
        self.applies = all(decided(each) is not False for each in stated)
        open_ones = [each for each in stated if self.applies and decided(each) is None]
        self._assumed = [each for each in open_ones if not self._is_given(each)]
        self.links = self._links(formula) if self.applies else []
        self.below_zero = any(count.is_negative for _, count, _ in self._evaluate.counts)
        domain = Domain(context, self._assumed, self._evaluate.provisos)
        self._assumed, self._tried_in = domain.assumed, domain.for_trials()
        self.links = [domain.with_delays_written_out(each) for each in self.links]
        conditions = [plain(each) for each in formula.conditions] + domain.added
        conditions += self._without_time_zero(formula, edit)
        self._prover = Prover(self._context, self._assumed)
        self._judge_negative_times(domain, formula, edit)
        if self._least > 1 and not self._context.pinned:
            conditions.append(f"{self._capacity} >= {self._least}")
        conditions += map(_at_least_zero, getattr(stages_of(self._d).form, "order", ()))
        conditions += [f"{each} != 0" for each in stages_of(self._d).region.non_zero]
        self.conditions = tuple(dict.fromkeys(conditions))

    def verdict(self, numerically: bool = False) -> Verdict:
        found = (self._verdict(each, numerically) for each in self.links)
        return (
            worst([*found, *self._apart])
            if self.applies
            else Verdict(verdict="undecided", reason=NO_POINT)
        )

    def screens(self) -> list[Screen]:
        """Three ways to try a repair in numbers."""

        def number(trial: Trial, expression: Any) -> Any:
            return trial.number(
                self._at_capacity(self._rewrite(expression)), self._tried_in.variables
            )

        own: list[Screen] = [
            (self._context.scope, partial(number, each)) for each in islice(self.trials(), 3)
        ]
        return self._case_apart.screens() if self._case_apart and not own else own

    def trials(self) -> Iterator[Trial]:
        """Those that meet the conditions."""
        for trial in self._context.trials(_CANDIDATES):
            fits = self._capacity is None or trial.values[str(self._capacity)] >= self._least
            if fits and all(self._meets(trial, each) for each in self._assumed):
                yield trial

    def _telling_trials(self, link: Link, count: int) -> Iterator[Trial]:
        """A sole point is tried once. Inversion is slow and rough near the atoms of a trial law."""
        needs_smooth, sides = is_inverted(self._d.expand(link.margin)), (link.left, link.right)
        for trial in islice((x for x in self.trials() if x.is_smooth or not needs_smooth), count):
            yield trial
            is_fixed = trial.values.keys() <= self._context.pinned.keys()
            if is_fixed and not trial.variables(sp.Tuple(*sides), self._tried_in.variables):
                return

    def _verdict(self, link: Link, numerically: bool) -> Verdict:
        count = _TRIALS_OF_INEQUALITIES if link.is_inequality else _TRIALS
        found = []
        for trial in self._telling_trials(link, count):
            found.append(evidence(self._tried_in, trial, link))
            if found[-1].kind == "fails" and found[-1].is_real:
                break
        if not found:
            reason = NO_POINT if self._assumed else "no stable point was found"
            return Verdict(verdict="undecided", reason=reason)
        if failure := self._failure(link, found):
            return self._refuted(link, failure)
        obstacle = self._prover.obstacle(link)
        if obstacle is None and any(each.kind != "no finite value" for each in found):
            return Verdict(verdict="proved", reason=self._prover.extent(link))
        held = [each for each in found if each.kind in ("holds", "ties")]
        if not held:
            return Verdict(
                verdict="undecided", reason=", and ".join(filter(None, [found[0].reason, obstacle]))
            )
        closer = evidence(self._tried_in, next(self.trials()), link, closely=True)
        if closer.kind == "fails":
            return self._refuted(link, closer)
        if partly := self._prover.in_part(link):
            return Verdict(verdict="agrees", reason=partly)
        # Numbers are all that a large model can offer.
        numerically |= len(held) == len(found) and self._d.expand(link.margin).has(Fact)
        reason = f"it holds at {len(held)} trial point{'s' * (len(held) > 1)}, but {obstacle}"
        return Verdict(verdict="agrees" if numerically else "undecided", reason=reason)

    def _failure(self, link: Link, found: list[Evidence]) -> Evidence | None:
        """The best counterexample: a certain one, and with real sides, if there is one."""
        failures = [each for each in found if each.kind in ("fails", "seems to fail")]
        ties = [each for each in found if each.kind == "ties" and link.is_strict]
        if not failures and ties and self._prover.is_zero(link.margin):
            return replace(ties[0], kind="fails")
        return min(failures, key=lambda x: (x.kind != "fails", not x.is_real), default=None)

    def _refuted(self, link: Link, failure: Evidence) -> Verdict:
        verdict = failure.refutation
        assert verdict is not None
        if failure.kind == "seems to fail" and self._prover.obstacle(link) is None:
            return replace(verdict, verdict="undecided", cause=None, reason=_DISAGREEMENT)
        if (figure := self._as_figure(link, verdict)) is not None:
            return figure
        if link.relation == "≈":
            reason = "the sides differ, and an approximation does not say by how much they may"
            return replace(verdict, verdict="undecided", cause=None, reason=reason)
        return verdict

    def _as_figure(self, link: Link, verdict: Verdict) -> Verdict | None:
        """A lone decimal beside a number, as in `2/3 = 0.667`, is judged by its rounding."""
        if link.is_inequality:
            return None
        printed = {i: text for i in (1, 0) if (text := _decimal(link.trees[i]))}
        if not printed:
            return None
        # Of two decimals, the shorter is the rounded one.
        place = min(printed, key=lambda i: len(printed[i]))
        other, value = (link.right, link.left)[place], verdict.values[1 - place]
        # SymPy takes a general law's moment for a number.
        other = self._d.expand(other)
        is_number = not verdict.point or (other.is_number and not other.has(LawFunction))
        if not is_number or isinstance(value, complex):
            return None
        return Figure.of(printed[place]).judged(value)

    def _without_time_zero(self, formula: Formula, edit: Edit | None) -> Iterator[str]:
        """An atom at 0 sets that time apart. It is judged if it is claimed, and else left out."""
        limited = _limited_variables(formula)
        for time in self._evaluate.provisos.values("instant"):
            variable = next((x for x in limited if time.has(x.expression)), None)
            if variable is not None and time.xreplace({variable.expression: sp.S.Zero}) == 0:
                self._judge_apart(variable, sp.S.Zero, formula, edit)
            elif not Prover(self._context).positive(time, strictly=True):
                yield f"{time} > 0"

    def _judge_negative_times(self, domain: Domain, formula: Formula, edit: Edit | None) -> None:
        """Where the conditions take in negative times, the formula is judged at -t too."""
        for variable in _limited_variables(formula):
            time = variable.expression
            if variable not in self._context.scope.instance and domain.reaches_below_zero(time):
                self._judge_apart(variable, -time, formula, edit)
                self.links = [] if domain.is_before_zero(time) and self._apart else self.links

    def _judge_apart(self, variable: Value, at: Any, formula: Formula, edit: Edit | None) -> None:
        instance, time = {**self._context.scope.instance, variable: at}, variable.expression
        case = Case(self._context.at(instance), self._rewrite, formula, edit)
        if not case.applies:
            return
        verdict = case.verdict()
        if verdict.verdict == "refuted":
            # The sides need not hold the time any more, and the conditions do.
            tried = next(case.trials()).variables(time, case._tried_in.variables)[time]
            value = at.xreplace({time: sp.S(verdict.point.get(str(time), tried))})
            verdict = replace(verdict, point={**verdict.point, str(time): value})
        self._apart.append(verdict)
        self._case_apart = case if verdict.verdict == "refuted" else self._case_apart

    def _links(self, formula: Formula) -> list[Link]:
        sides = [self._at_capacity(self._rewrite(self._evaluate(each))) for each in formula.sides]
        return list(links_of(formula, sides))

    def _at_capacity(self, side: Any) -> Any:
        """The form at the given capacity; with none given, at those that hold every level named."""
        if self._capacity is None or not (expanded := self._d.expand(side)).has(AtLeast):
            return side
        if pinned := {sp.Symbol(name): x for name, x in self._context.pinned.items()}:
            return expanded.xreplace({x: x.xreplace(pinned) for x in expanded.atoms(AtLeast)})
        side, least = with_room(expanded)
        self._least = max(self._least, least)
        return side

    def _is_given(self, condition: Link) -> bool:
        """Whether a condition is an equation, which must hold already: no trial would meet it."""
        if condition.relation not in ("=", "≈"):
            return False
        if Prover(self._context).is_zero(condition.margin):
            return True
        first, last = condition.trees
        reason = "if this is a special case, state it with --given; if a claim, put ; before it"
        error = SpecialCase(str(first.source.error(reason, first.start, last.end)))
        error.reason, error.values = reason, fixed_by(self._d, condition.margin)
        raise error

    def _meets(self, trial: Trial, condition: Link) -> bool:
        context = self._tried_in
        if condition.relation == "!=":
            return evidence(context, trial, condition._replace(relation="=")).kind == "fails"
        kind = evidence(context, trial, condition).kind
        if kind != "ties" or condition.is_strict:
            return kind == "holds"
        ball = trial.ball(condition.margin, context.variables)
        return ball is not None and ball.is_zero()


def down_to_the_stated_capacity(
    context: Context, formula: Formula, verdict: Verdict, given: Callable[[dict[str, Any]], Verdict]
) -> Verdict:
    """A proof may need more room than the formula's own range has. The rest is judged apart."""
    capacity = getattr(stages_of(context.derivation).capacity, "size", None)
    names = (x.meaning for each in formula.conditions for x in each.uses() if x.role == "parameter")
    if not verdict or capacity is None or all(each.expression != capacity for each in names):
        return verdict
    added = verdict.conditions[len(formula.conditions) :]
    needs = [int(y[1]) for x in added if (y := re.fullmatch(rf"{capacity} >= (\d+)", x))]
    for size in range(1, max(needs, default=0)):
        with suppress(InputError):
            if (found := given({str(capacity): size})).verdict == "refuted":
                return found
    return verdict


def _limited_variables(formula: Formula) -> list[Value]:
    """The free variables of a formula that its conditions name."""
    named = {x.meaning for each in formula.conditions for x in each.uses()}
    used = (x.meaning for x in formula.uses() if x.role == "variable" and x.meaning in named)
    return [each for each in dict.fromkeys(used) if each and each not in formula.indices]


def _at_least_zero(margin: Any) -> str:
    lower = -sp.Add(*(x for x in sp.Add.make_args(margin) if x.could_extract_minus_sign()))
    return f"{margin + lower} >= {lower}"


def decided(condition: Link) -> bool | None:
    """Whether a relation between two numbers holds; None if they are not numbers."""
    gap, relation = condition.left - condition.right, condition.relation
    return bool(sp.Rel(gap, 0, "==" if relation in "=≈" else relation)) if gap.is_Rational else None


def fixed_by(d: Derivation, zero: Any) -> dict[str, Any]:
    """The one value of a parameter, the first that has one, at which an expression vanishes."""
    setting, numerator = stages_of(d).setting, Field().convert(d.expand(zero)).numerator
    if set(numerator.used_atoms()) <= setting.symbols:
        for name in setting.numbers:
            if (root := explicit_root(numerator, sp.Symbol(name))) is not None:
                return {name: root}
    return {}


def _decimal(side: Node) -> str | None:
    r"""The text of a side that is one number with a point, perhaps as 4.88 \times 10^{-4}."""
    written = plain(Formula((side,), ())).replace(" ", "")
    match = re.fullmatch(r"(-?\d*\.\d*(?:[eE][-+]?\d+)?)(?:\*10\^\(?([-+]?\d+)\)?)?", written)
    if match is None or (match[2] and "e" in match[1].lower()):
        return None
    return f"{match[1]}e{match[2]}" if match[2] else match[1]
