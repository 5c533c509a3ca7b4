"""The values that a draft gives to the parameters, as in "take lambda = 1 and rho = 1/2"."""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from derivations.algebra.field import Field
from derivations.algebra.residues import explicit_root
from derivations.checking.context import Context
from derivations.checking.drafts.prose import Prose
from derivations.checking.reading.evaluating import Evaluator
from derivations.checking.reading.mathematics import MATHEMATICS
from derivations.checking.reading.printing import plain
from derivations.checking.reading.reader import names_a_result
from derivations.checking.reading.tree import Definition, Formula, Node
from derivations.derivation import stages_of
from derivations.stating.general import LawFunction
from qnumerics.laws.distribution import Distribution

# By the name of the parameter.
Values = dict[str, sp.Expr | Distribution]


@dataclass(frozen=True)
class Premise:
    """`subject` = `value`, as expressions in the parameters, and as the draft writes them."""

    subject: sp.Expr
    value: sp.Expr
    written: tuple[str, str]
    prose: Prose

    @property
    def is_plain(self) -> bool:
        return isinstance(self.subject, sp.Symbol | LawFunction)


@dataclass(frozen=True)
class Example:
    """Premises that hold together."""

    context: Context
    premises: tuple[Premise, ...] = ()

    @cached_property
    def solution(self) -> dict[sp.Expr, sp.Expr] | None:
        """A value for one parameter or moment from each premise. None if they conflict."""
        numbers = stages_of(self.context.derivation).setting.numbers
        known: dict[sp.Expr, sp.Expr] = {}
        for each in sorted(self.premises, key=lambda each: not each.is_plain):
            try:
                zero = Field().convert((each.subject - each.value).xreplace(known)).numerator
            except ZeroDivisionError:
                return None
            if not zero:
                continue
            atoms = (x for x in zero.used_atoms() if isinstance(x, sp.Symbol | LawFunction))
            moments = sorted((x for x in atoms if str(x) not in numbers), key=str)
            unknowns = [each.subject, *moments[::-1], *map(sp.Symbol, numbers)]
            roots = ((x, explicit_root(zero, x)) for x in unknowns if x in zero.used_atoms())
            if not (found := next(({x: root} for x, root in roots if root is not None), None)):
                return None
            known = {x: value.xreplace(found) for x, value in known.items()} | found
        return known

    @property
    def values(self) -> Values:
        """What a special case can be derived for."""
        names = stages_of(self.context.derivation).setting.parameters
        return {
            str(x): value
            for x, value in (self.solution or {}).items()
            if not value.has(LawFunction) and {*map(str, (x, *value.free_symbols))} <= names.keys()
        }

    @property
    def moments(self) -> dict[sp.Expr, sp.Expr]:
        """The rest, which leaves the laws general, and so is put into the results."""
        return {x: value for x, value in (self.solution or {}).items() if str(x) not in self.values}

    @property
    def written(self) -> dict[str, str]:
        return dict(each.written for each in self.premises)

    @property
    def text(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.written.items())

    @property
    def is_idle(self) -> bool:
        """Whether nobody comes. So much holds then that it explains no formula."""
        d = self.context.derivation
        return bool(d.expand(d.load).xreplace(self.solution or {}) == 0)

    def since(self, sentence: int) -> "Example":
        """Without the premises of earlier sentences."""
        return replace(
            self, premises=(*(x for x in self.premises if x.prose.sentence >= sentence),)
        )

    def besides(self, new: list[Premise]) -> "Example":
        return replace(self, premises=(*self.premises, *new))

    def updated(self, new: list[Premise]) -> "Example":
        """A new value takes the place of those of earlier sentences that it conflicts with."""
        subjects, sentence = {each.subject for each in new}, new[0].prose.sentence
        kept = [each for each in self.premises if each.subject not in subjects]
        fresh = [each for each in kept if each.prose.sentence == sentence]
        plain_ones = [each for each in kept if each.is_plain or each in fresh]
        examples = [replace(self, premises=(*x, *new)) for x in (kept, plain_ones, fresh)]
        return next((each for each in examples if each.solution is not None), examples[-1])


class Alternatives:
    """The cases before the last in a list such as "mu = 2 or mu = 3", and its subjects."""

    def __init__(self) -> None:
        self.earlier: list[Example] = []
        self.varied: set[sp.Expr] = set()
        self._in_this_case: set[sp.Expr] = set()

    def note(self, example: Example, new: list[Premise], joined: str) -> None:
        """For values that are about to update the example."""
        subjects, sentence = {each.subject for each in new}, new[0].prose.sentence
        if joined and subjects & self._in_this_case:
            self.earlier.append(example)
            self.varied |= subjects
            self._in_this_case = subjects
            return
        if joined == "or":
            # "For rho = 1/2 or mu = 3": the second case owes nothing to the first.
            rest = (x for x in example.premises if x.subject not in self._in_this_case)
            self.earlier += [example, replace(example, premises=(*rest,)).updated(new)]
            self.varied |= subjects | self._in_this_case
            self._in_this_case = subjects
            return
        self._in_this_case = subjects | (self._in_this_case if joined else set())
        last, kept = example.updated(new), []
        for each in self.earlier:
            has_its_own = joined and subjects & {x.subject for x in each.since(sentence).premises}
            self.varied |= subjects if has_its_own else set()
            kept.append(each if has_its_own else each.updated(new))
        self.earlier = [x for x in kept if x.solution != last.solution]
        self.varied = self.varied if self.earlier else set()


def is_number(side: Node) -> bool:
    return is_numerical(side) and all(each.role != "variable" for each in side.walk())


def is_numerical(side: Node) -> bool:
    """Whether it has only numbers and free variables, as the right of p(n) = 2^(-n-1) has."""
    named = (each for each in side.walk() if each.kind in ("name", "call"))
    return all(x.role == "variable" or x.text in (*MATHEMATICS, "e") for x in named)


def sets_a_value(formula: Formula, *, supposed: bool) -> bool:
    """As lambda = mu = 1 and E[S] = 1/2 do. If it is `supposed`, so does mu = 2 lambda."""
    if names_a_result(formula) or not {*formula.relations} <= {"=", "≈"}:
        return False
    if any(each.role in ("variable", "root") for each in formula.uses()):
        return False
    named = [each.bare() for each in formula.sides if not is_number(each)]
    if not named:
        return False
    if not is_number(formula.sides[-1]):
        is_solved = named[0].kind == "name" and all(
            x.meaning is not named[0].meaning for side in named[1:] for x in side.walk()
        )
        return supposed and is_solved and all(map(_is_of_parameters, named))
    if len(named) > 1:
        return all(x.role == "parameter" or (supposed and x.kind == "name") for x in named)
    names = [x for x in named[0].walk() if x.kind in ("name", "call")]
    return supposed or named[0].kind == "call" or len(names) == 1


def premises_of(formula: Formula, context: Context, prose: Prose) -> list[Premise]:
    """Each named side has the value of the first number, which is the most exact."""
    evaluate, found = Evaluator(context.scope), []
    last = next(filter(is_number, formula.sides), formula.sides[-1])
    for side in (each for each in formula.sides if each is not last and not is_number(each)):
        subject, value = evaluate(side), evaluate(last)
        if subject.is_Matrix or value.is_Matrix:
            return []
        expand = context.derivation.expand
        found.append(Premise(expand(subject), expand(value), (plain(side), plain(last)), prose))
    return found


def _is_of_parameters(side: Node) -> bool:
    named = (each for each in side.walk() if each.kind in ("name", "call"))
    return all(x.role == "parameter" and not isinstance(x.meaning, Definition) for x in named)
