"""One formula of a draft, which can be judged as it stands, changed, or in a special case."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from derivations.checking.cases import SpecialCase, down_to_the_stated_capacity
from derivations.checking.context import Context
from derivations.checking.drafts.reading import Entry
from derivations.checking.drafts.settings import Values
from derivations.checking.reading.source import FormulaError
from derivations.checking.reading.tree import Formula, Node
from derivations.checking.verdicts import Verdict
from derivations.errors import InputError

# A special case reads the draft anew, so a change to a formula is made again there.
Change = Callable[["DraftClaim"], Formula]


@dataclass(frozen=True)
class DraftClaim:
    """`judge` takes a formula and whether to seek a repair. `reread` takes a special case."""

    entry: Entry
    context: Context
    judge: Callable[[Formula, bool], Verdict]
    reread: Callable[[Values], "DraftClaim"]
    changes: tuple[Change, ...] = ()

    @property
    def formula(self) -> Formula:
        if self.changes:
            return self.changes[-1](replace(self, changes=self.changes[:-1]))
        assert self.entry.formula is not None
        return self.entry.formula

    def changed(self, change: Change) -> "DraftClaim":
        return replace(self, changes=(*self.changes, change))

    def narrowed(self) -> list["DraftClaim"]:
        """The claim within each range that the prose may give it."""

        def within(place: int) -> Change:
            return lambda x: replace(x.formula, conditions=x.entry.narrowed[place].conditions)

        return [self.changed(within(i)) for i in range(len(self.entry.narrowed))]

    def given(self, values: Values) -> "DraftClaim":
        return replace(self.reread(values), changes=self.changes)

    def verdict(self, *, repair: bool = False) -> Verdict:
        return self.decided(repair=repair)[1]

    def decided(self, *, repair: bool = False) -> tuple["DraftClaim", Verdict]:
        """The claim within the special case that its own conditions make, and the verdict there."""
        try:
            verdict = self.judge(self.formula, repair)
        except SpecialCase as special_case:
            if special_case.values:
                return self.given(special_case.values).decided(repair=repair)
            if _at_its_place in self.changes:
                raise
            return self.changed(_at_its_place).decided(repair=repair)
        return self, down_to_the_stated_capacity(
            self.context, self.formula, verdict, lambda values: self.given(values).verdict()
        )


def _at_its_place(claim: DraftClaim) -> Formula:
    """U(z) = 1 for z = 1, as U(1) = 1."""
    formula = claim.formula
    for condition in (each for each in formula.conditions if each.relations == ("=",)):
        name, value = condition.sides[0].bare(), condition.sides[1]
        if name.role != "variable" or name.meaning in formula.indices:
            continue
        group = replace(value, kind="group", text="(", children=(value,))
        sides = tuple(_with(each, name, group) for each in formula.sides)
        if all(x.meaning is not name.meaning for side in sides for x in side.uses()):
            rest = tuple(each for each in formula.conditions if each is not condition)
            free = tuple(each for each in formula.variables if each is not name.meaning)
            formula = replace(formula, sides=sides, conditions=rest, variables=free)
    return formula


def _with(tree: Node, name: Node, value: Node) -> Node:
    if tree.meaning is name.meaning:
        return value
    return replace(tree, children=tuple(_with(each, name, value) for each in tree.children))


def query(verdict: Verdict, reason: str) -> Verdict:
    """For an equation that is false as it stands, but may be meant otherwise."""
    return replace(verdict, verdict="undecided", cause=None, reason=reason)


def unchecked(reason: str) -> Verdict:
    return Verdict(verdict="undecided", unchecked=True, reason=reason)


def reason_of(error: InputError) -> str:
    """Without its pointer into the text, since the verdict has the place."""
    return error.reason if isinstance(error, FormulaError) else str(error)
