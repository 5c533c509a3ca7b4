"""The verdicts on a draft. An equation that is false as it stands is refuted or queried.

Only a worked example, which is in numbers, may rest on the values that the prose gives.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from derivations.checking.cases import NO_POINT, SpecialCase
from derivations.checking.drafts import queries
from derivations.checking.drafts.claims import DraftClaim, query, reason_of, unchecked
from derivations.checking.drafts.examples import (
    in_example,
    is_settled,
    only_numbers,
    without_numbers,
    worked,
)
from derivations.checking.drafts.prose import Prose
from derivations.checking.drafts.reading import Entry, fault
from derivations.checking.drafts.settings import (
    Alternatives,
    Example,
    Premise,
    Values,
    is_number,
    is_numerical,
    premises_of,
    sets_a_value,
)
from derivations.checking.reading.printing import plain
from derivations.checking.reading.sides import defined_name
from derivations.checking.reading.spelling import key
from derivations.checking.verdicts import Verdict, worst
from derivations.errors import InputError

# An entry's equation, and its place among the entries of that.
Place = tuple[int, int]
_MOST_CASES = 3
_SETTING = "it gives a value, for the examples that go with it"


def draft_verdicts(
    equations: list[list[Entry]], claim_at: Callable[[Place, Values], DraftClaim]
) -> list[Verdict]:
    """One for each entry, in order."""
    entries = {(i, k): x for i, each in enumerate(equations) for k, x in enumerate(each)}
    claims = {place: claim_at(place, {}) for place, each in entries.items() if each.formula}
    referee, found = _Referee(claims), {}
    for place, entry in sorted(entries.items(), key=lambda each: each[1].equation.rank):
        try:
            verdict = referee.verdict(place, entry)
        except InputError as error:
            verdict = unchecked(reason_of(error))
        except Exception as error:
            # A fault in judging one equation must neither end the run nor let that one pass.
            verdict = Verdict(verdict="undecided", reason=fault(error))
        found[place] = _placed(entry, verdict)
    return [found[place] for place in entries]


def _placed(entry: Entry, verdict: Verdict) -> Verdict:
    equation = entry.equation
    if verdict and entry.lost == "an end":
        part = "is proved" if verdict.verdict == "proved" else "agrees"
        verdict = unchecked(f"only partly checked: {verdict.formula} {part}, but {entry.reason}")
    elif entry.lost and entry.formula and verdict.reason != NO_POINT:
        verdict = replace(verdict, reason="; ".join(filter(None, [verdict.reason, entry.reason])))
    label = (entry.formula and entry.formula.label) or equation.label
    text = equation.text if verdict.unchecked else verdict.formula or equation.text
    return replace(
        verdict, claim=label or text, formula=text, place=equation.place, unbound=entry.unbound
    )


def _without_conditions(claim: DraftClaim, reason: str) -> Verdict:
    """For conditions that cannot be applied. If it needs them, it is a query."""
    verdict = claim.changed(lambda x: replace(x.formula, conditions=())).verdict()
    return query(verdict, reason) if verdict.verdict == "refuted" else verdict


class _Referee:
    """Goes through a draft, and keeps the values of its latest example and its earlier cases."""

    def __init__(self, claims: dict[Place, DraftClaim]) -> None:
        self._claims = claims
        self._example: Example | None = None
        self._cases: list[Example] = []
        self._listed = Alternatives()
        # Where the example was last spoken of, and whether words may since have changed it.
        self._seen, self._is_altered = Prose(), False
        # The sentence at which the draft came back to examples, after a pause.
        self._resumed = 0
        # A case that cannot be judged here, as K = infinity, and where the draft names it.
        self._foreign: tuple[str, Prose] | None = None
        self._used: set[str] = set()

    def verdict(self, place: Place, entry: Entry) -> Verdict:
        self._is_altered |= entry.equation.follows_a_change
        if place not in self._claims:
            self._note_unread(entry)
            return unchecked(entry.reason)
        claim = self._claims[place]
        if entry.renames:
            return self._renaming(claim)
        self._used |= queries.names_of(entry)
        if (setting := self._setting(claim)) is not None:
            return setting
        try:
            verdict = self._with_its_conditions(claim, self._judged(place, claim))
            return self._as_the_prose_has_it(claim, verdict)
        except SpecialCase:
            # A condition such as z = 1 makes no case that could be derived.
            stated = ", ".join(map(plain, claim.formula.conditions))
            reason = f"it may hold for {stated}; put that into the equation, or use --given"
            return _without_conditions(claim, reason)

    def _as_the_prose_has_it(self, claim: DraftClaim, verdict: Verdict) -> Verdict:
        """The prose may claim more than was judged, or less."""
        equation = claim.entry.equation
        if verdict.verdict == "refuted":
            doubt = equation.may_claim_less
            if claim.entry.sets and verdict.point.keys() & {x[0] for x in claim.entry.sets}:
                doubt = f"the range {claim.entry.sets[0]} was not read; write it as an inequality"
            return query(verdict, doubt) if doubt else verdict
        if (
            verdict
            and self._example
            and equation.is_at_values
            and not verdict.given.keys() & self._example.written.keys()
        ):
            for case in (*self._listed.earlier, self._example):
                try:
                    in_example(claim, case).verdict()
                except InputError as error:
                    return query(verdict, f"it is claimed for {case.text}, but {reason_of(error)}")
        return next(queries.beyond_what_holds(claim, verdict), verdict) if verdict else verdict

    def _with_its_conditions(self, claim: DraftClaim, verdict: Verdict) -> Verdict:
        """In "then L = 3, rho = 0.75", the second may be a result too, and a wrong one."""
        prose, example = claim.entry.equation.prose, self._example
        if example and prose.mood == "concluded" and prose.paragraph == self._seen.paragraph:
            for each in (x for x in claim.formula.conditions if sets_a_value(x, supposed=False)):
                new = premises_of(each, claim.context, prose)
                if verdict and example.besides(new).solution is None:
                    reason = f"it was taken for {plain(each)}, which is false if {example.text}"
                    return query(verdict, f"{reason}; if that is a new example, state it first")
        return verdict

    def _judged(self, place: Place, claim: DraftClaim) -> Verdict:
        claim, verdict = claim.decided()
        formula = claim.formula
        if verdict.reason == NO_POINT:
            # A range of levels may be empty. One of z or s may only have been missed.
            free = {x.meaning for each in formula.conditions for x in each.uses() if x.meaning}
            is_missed = any(getattr(x, "role", "") == "variable" for x in free - {*formula.indices})
            is_a_row = any(each.branch for each in claim.entry.equation.statements)
            if not (is_a_row or any(getattr(x, "role", "") == "variable" for x in free)):
                return verdict
            return _without_conditions(claim, NO_POINT) if is_missed else unchecked(NO_POINT)
        if verdict:
            return verdict
        named = sum(not is_numerical(each) for each in formula.sides)
        if named < len(formula.sides) and formula.sides[0].bare().role != "variable":
            is_chain = named > 1 and {*formula.relations} <= {"=", "≈"}
            general = [self._judged(place, claim.changed(without_numbers))] if is_chain else []
            return worst([self._as_example(place, claim, verdict), *general])
        return self._as_false(place, claim, verdict) if verdict.verdict == "refuted" else verdict

    def _as_false(self, place: Place, claim: DraftClaim, verdict: Verdict) -> Verdict:
        """A query if anything suggests another meaning, and else the refutation with its repair."""
        note = verdict.reason
        for found in self._doubts(place, claim, verdict):
            if found.verdict == "undecided":
                return found
            note = found.reason
        return replace(claim.verdict(repair=True), reason=note)

    def _doubts(self, place: Place, claim: DraftClaim, verdict: Verdict) -> Iterator[Verdict]:
        yield from queries.by_range(claim, verdict)
        yield from self._by_foreign_case(claim, verdict)
        example = self._example or Example(claim.context)
        latest = [example.since(each.prose.sentence) for each in example.premises[-1:]]
        cases = dict.fromkeys([*latest, example, *self._cases[::-1][:_MOST_CASES]])
        yield from queries.by_case(claim, verdict, [*cases])
        yield from queries.by_name(claim, verdict, self._renamed_after(place))
        for found in queries.as_constraint(claim, verdict):
            self._cases.append(queries.case_of(claim))
            yield found
        yield from queries.by_law(claim, verdict)

    def _as_example(self, place: Place, claim: DraftClaim, general: Verdict) -> Verdict:
        """For a formula with a side in numbers, which does not hold in `general`."""
        prose, blank = claim.entry.equation.prose, Example(claim.context)
        verdict = worked(claim, blank)
        # What no parameter can change is settled, whatever the example.
        is_final = verdict or (verdict.verdict == "refuted" and is_settled(claim, verdict))
        if self._example and not is_final:
            verdict = self._in_each_case(claim, [*self._listed.earlier, self._example], general)
            if (
                verdict
                and (foreign := next(self._by_foreign_case(claim, general), None)) is not None
            ):
                return foreign
        if verdict or not verdict.values:
            return verdict
        if verdict.verdict == "refuted" and not verdict.given.keys() - general.given.keys():
            return self._as_false(place, claim, verdict) if verdict.cause == "formula" else verdict
        doubts = [*self._by_foreign_case(claim, verdict)]
        doubts += queries.by_name(claim, verdict, self._renamed_after(place))
        if verdict.verdict == "refuted" and prose.wishes:
            reason = "it fails at the example's values; if it is a target, state those that meet it"
            doubts.append(query(verdict, reason))
        if verdict.verdict != "refuted" and not self._example:
            doubts += queries.by_range(claim, verdict)
            doubts += queries.as_constraint(claim, verdict)
        return next(iter(doubts), verdict)

    def _in_each_case(self, claim: DraftClaim, cases: list[Example], general: Verdict) -> Verdict:
        """It must hold in all the cases of a list, unless "respectively" gives it one."""
        equation = claim.entry.equation
        (place, count), is_plain = equation.turn, len(self._listed.varied) < 2
        if equation.prose.pairs and count == len(cases) and is_plain:
            return self._at_the_values(claim, cases[place], general)
        found = [self._at_the_values(claim, each, general) for each in cases]
        verdict = worst(found)
        is_for_all = equation.is_at_values and count == 1 and not equation.prose.pairs
        if verdict.verdict == "refuted" and (not is_plain or (any(found) and not is_for_all)):
            reason = "it fails in one of the cases that are listed; state each with its own result"
            return query(verdict, reason)
        return verdict

    def _at_the_values(self, claim: DraftClaim, example: Example, general: Verdict) -> Verdict:
        prose = claim.entry.equation.prose
        is_near = prose.paragraph - self._seen.paragraph <= 1
        advice = "state the values of this example with --given"
        try:
            verdict = worked(claim, example)
        except InputError as error:
            return query(general, f"it may be meant for {example.text}, but {reason_of(error)}")
        if verdict and prose.is_general:
            return query(general, f"it holds if {example.text}, but the draft claims more")
        if verdict or is_near:
            self._seen = prose
        if verdict.verdict != "refuted":
            return verdict
        # Values that were carried over from afar may confirm a figure, but not refute it.
        recent = example.since(self._resumed)
        is_near = is_near and (recent == example or worked(claim, recent).verdict == "refuted")
        if not is_near or self._is_altered:
            doubt = "the prose may change those" if is_near else "that rests on an earlier passage"
            return query(verdict, f"it fails for {example.text}, but {doubt}; {advice}")
        for narrowed in claim.narrowed():
            ranges = ", ".join(map(plain, narrowed.formula.conditions))
            with suppress(InputError):
                if worked(narrowed, example):
                    return query(verdict, f"it holds for {ranges}; write that in the equation")
        is_fresh = prose.paragraph - example.premises[-1].prose.paragraph <= 1
        for earlier in () if is_fresh else self._cases[::-1][:_MOST_CASES]:
            with suppress(InputError):
                if worked(claim, earlier):
                    return query(verdict, f"it holds for the earlier {earlier.text}; {advice}")
        return verdict

    def _setting(self, claim: DraftClaim) -> Verdict | None:
        """For lambda = 4. It is a claim instead if the example's other values settle it."""
        formula, equation = claim.formula, claim.entry.equation
        prose, example = equation.prose, self._example or Example(claim.context)
        if not sets_a_value(formula, supposed=prose.mood == "supposed"):
            return None
        if prose.excludes:
            return unchecked("it names a case that its sentence leaves out")
        if sum(map(is_number, formula.sides)) > 1:
            arithmetic = worked(claim.changed(only_numbers), Example(claim.context))
            if not arithmetic:
                return arithmetic
        new = premises_of(formula, claim.context, prose)
        if new and all(each.subject.is_Rational for each in new):
            return self._of_the_model(claim)
        if not new or claim.verdict():
            return None
        is_repeated = new[0].subject in {each.subject for each in example.premises}
        is_plain, is_near = new[0].is_plain, prose.paragraph == self._seen.paragraph
        if not is_repeated and example.premises and (prose.mood == "concluded" or not is_plain):
            with suppress(InputError):
                if verdict := worked(claim, example):
                    return verdict
        follows = prose.mood == "concluded" or (not prose.mood and is_near and not is_plain)
        if follows and not is_repeated and example.besides(new).solution is None:
            return None
        is_stated = prose.mood == "supposed" or (not prose.mood and (equation.inline or is_near))
        is_adopted = is_plain or is_repeated or is_stated
        return self._adopted(example, new, equation.joined) if is_adopted else None

    def _of_the_model(self, claim: DraftClaim) -> Verdict | None:
        """For c = 3, where the model that was named, or --given, has a value of its own."""
        if claim.formula.sides[0].bare().role != "parameter":
            return None
        holds = claim.verdict()
        self._foreign = None if holds else (plain(claim.formula), claim.entry.equation.prose)
        return holds or unchecked("it is not so in the model that was named")

    def _adopted(self, example: Example, new: list[Premise], joined: str) -> Verdict | None:
        updated, prose = example.updated(new), new[0].prose
        if updated.solution is None:
            return None
        if example.premises and example.premises[-1].prose.sentence != prose.sentence:
            self._cases.append(example)
        if prose.paragraph - self._seen.paragraph > 1:
            self._resumed = prose.sentence
        self._listed.note(example, new, joined)
        self._example, self._seen = updated, prose
        self._is_altered = prose.has_numbers
        return unchecked(_SETTING)

    def _note_unread(self, entry: Entry) -> None:
        """A parameter's value that cannot be read, as in K = infinity."""
        if self._claims and entry.equation.statements:
            scope = next(iter(self._claims.values())).context.scope
            name = defined_name(entry.equation.statements[0].tokens) or ""
            if getattr(scope.values.get(name), "role", "") == "parameter":
                self._foreign = entry.equation.text, entry.equation.prose

    def _by_foreign_case(self, claim: DraftClaim, verdict: Verdict) -> Iterator[Verdict]:
        prose = claim.entry.equation.prose
        if self._foreign and prose.paragraph - self._foreign[1].paragraph <= 1:
            case, named = self._foreign
            if named.sentence == prose.sentence:
                yield queries.out_of_reach(claim.entry, verdict, case)
            yield query(verdict, f"it may be meant for {case}; check it with such a model")

    def _renaming(self, claim: DraftClaim) -> Verdict:
        """The draft may define a name that the model offers, if it says so before it uses it."""
        entry, verdict = claim.entry, claim.verdict()
        is_declared = queries.is_marked_as_definition(entry) or entry.equation.prose.names
        if not verdict and is_declared and key(entry.renames) not in self._used:
            return unchecked(f"it gives {entry.renames} a meaning of the draft's own")
        return queries.as_renaming(claim, verdict) if verdict.verdict == "refuted" else verdict

    def _renamed_after(self, place: Place) -> set[str]:
        """The names on offer to which a later equation gives another meaning."""
        found, used = set(), queries.names_of(self._claims[place].entry)
        for later, claim in self._claims.items():
            if later > place and claim.entry.renames and key(claim.entry.renames) in used:
                with suppress(InputError):
                    found |= set() if claim.verdict() else {key(claim.entry.renames)}
        return found
