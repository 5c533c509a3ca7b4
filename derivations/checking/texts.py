"""Reading and judging some texts against one model: files of formulas, and drafts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from derivations.checking.cases import NO_POINT, SpecialCase, down_to_the_stated_capacity
from derivations.checking.context import Context
from derivations.checking.drafts.claims import DraftClaim
from derivations.checking.drafts.documents import is_document, may_be_document, pieces_of
from derivations.checking.drafts.finding import equations_in
from derivations.checking.drafts.reading import Entry, entries_of, gives_a_value
from derivations.checking.drafts.settings import Values
from derivations.checking.drafts.verdicts import draft_verdicts
from derivations.checking.judging import Judge
from derivations.checking.moving import as_written, evaluated_at, tied_parameters
from derivations.checking.reading.branches import Remainder
from derivations.checking.reading.evaluating import Evaluator
from derivations.checking.reading.layout import statements_in
from derivations.checking.reading.reader import Reader
from derivations.checking.reading.source import FormulaError, Source
from derivations.checking.reading.tree import Formula
from derivations.checking.verdicts import Verdict, worst
from derivations.checking.vocabulary import derive_named_parts, vocabulary
from derivations.derivation import stages_of
from derivations.errors import InputError

_UNREAD = "this special case could not be read; state it with --given"


class Texts:
    """Later texts may use the helpers of earlier ones."""

    def __init__(
        self, context: Context, sources: Sequence[Source], drafts: Sequence[Source] = ()
    ) -> None:
        self._base, self._sources = context, sources
        self._drafts = [x for x in sources if x in drafts or is_document(x)]
        self._special: dict[str, Texts] = {}
        while doubtful := self._read():
            self._drafts.append(doubtful)

    def verdicts(self) -> list[Verdict]:
        if not (self.formulas or self._drafts):
            raise InputError("there is no formula to check, such as content.mean = ...")
        # Any mistake in the text is reported before the slow work starts.
        for formula in (each for each in self.formulas if not (each.conditions or each.indices)):
            for side in formula.sides:
                Evaluator(self.context.scope)(side)
        formulas = [*self.formulas, *(x.formula for each in self.entries for x in each)]
        found = [self._judged(i) for i in range(len(self.formulas))]
        found += draft_verdicts(self.entries, self._claim)
        found = _one_for_each_case([*zip(formulas, found, strict=True)])
        if not found:
            raise InputError(f"no equation was found in {self._drafts[0].name}")
        return [replace(each, model=self.context.derivation.model.name) for each in found]

    def _read(self) -> Source | None:
        """Read all, or give a text that turns out to be a document and not a list of formulas."""
        self.context = with_parts_of(self._base, [each.text for each in self._sources])
        scope, self.formulas = self.context.scope, list[Formula]()
        # Those of each equation of the drafts.
        self.entries = list[list[Entry]]()
        for is_draft, run in groupby(self._sources, lambda each: each in self._drafts):
            texts = list(run)
            if is_draft:
                pieces = [piece for each in texts for piece in pieces_of(each)]
                equations = equations_in(pieces, partial(gives_a_value, scope))
                self.entries += [entries_of(each, scope) for each in equations]
                continue
            try:
                statements = [statement for each in texts for statement in statements_in(each)]
                reader = Reader(statements, scope, True, are_bindings=bool(self._drafts))
                self.formulas += reader.formulas()
            except FormulaError as error:
                if doubtful := next(
                    (x for x in texts if x is error.source and may_be_document(x)), None
                ):
                    return doubtful
                raise
        return None

    def _judged(self, place: int) -> Verdict:
        """Conditions that fix a parameter make a special case."""

        def given(values: Values) -> Verdict:
            special = self._given(values)
            if len(special.formulas) != len(self.formulas):
                raise InputError(_UNREAD)
            return special._judged(place)

        try:
            verdict = judged(self.context, self.formulas[place])
        except SpecialCase as special_case:
            if not special_case.values:
                raise
            return given(special_case.values)
        return down_to_the_stated_capacity(self.context, self.formulas[place], verdict, given)

    def _claim(self, place: tuple[int, int], values: Values) -> DraftClaim:
        """An entry of the drafts, by its equation and its place in that, in a special case."""
        texts, (equation, part) = self._given(values), place
        entries = texts.entries[equation]
        if len(entries) != len(self.entries[equation]) or entries[part].formula is None:
            raise InputError(_UNREAD)
        formula = self.entries[equation][part].formula
        if formula and (tied := tied_parameters(self.context, formula, values)):
            raise InputError(
                f"its limit or derivative needs {tied[0]} to be free; write the value as a "
                "condition within the equation's own mathematics"
            )
        return DraftClaim(
            entries[part],
            texts.context,
            partial(judged, texts.context),
            partial(texts._claim, place),
        )

    def _given(self, values: Values) -> "Texts":
        """In a special case the texts are read anew, since it has names of its own."""
        if values and repr(values) not in self._special:
            self._special[repr(values)] = Texts(
                self._base.given(values), self._sources, self._drafts
            )
        return self._special[repr(values)] if values else self


def _one_for_each_case(found: list[tuple[Formula | None, Verdict]]) -> list[Verdict]:
    """The stretches of an "otherwise" have one verdict. An empty one has no say in it."""
    verdicts: list[Verdict] = []
    for formula, verdict in found:
        if not isinstance(formula, Remainder):
            verdicts.append(verdict)
        elif verdicts[-1].reason == NO_POINT != verdict.reason:
            verdicts[-1] = verdict
        elif verdict.reason != NO_POINT:
            both = verdicts[-1], verdict
            ranges = ", or ".join(", ".join(each.conditions) for each in both)
            verdicts[-1] = replace(worst(both), conditions=(ranges,)) if all(both) else worst(both)
    return verdicts


def with_parts_of(context: Context, texts: list[str]) -> Context:
    """A copy that knows every named part that the texts use."""
    derive_named_parts(context.derivation, "\n".join(texts))
    fresh = context.copy()
    fresh.scope = vocabulary(context.derivation, context.pinned)
    return fresh


def judged(context: Context, formula: Formula, repair: bool = True) -> Verdict:
    d = context.derivation
    try:
        verdict = Judge(context).verdict(formula, repair=repair)
    except SpecialCase as special_case:
        if not tied_parameters(context, formula, special_case.values):
            raise
        barred = evaluated_at(context, formula, special_case.values)
        return as_written(judged(context, barred, False), barred, formula, special_case.values)
    given = stages_of(d).setting.given | context.pinned
    notes = [
        f"{x} = {given[x]} throughout each limit and derivative"
        for x in tied_parameters(context, formula, given)
        if given[x].free_symbols
    ]
    return replace(
        verdict,
        model=d.model.name,
        claim=verdict.claim or verdict.formula,
        given=given,
        definitions=(*verdict.definitions, *notes),
    )
