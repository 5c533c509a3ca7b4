"""Finding the published claims, and putting them to a derivation."""

import pkgutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any

from derivations import published
from derivations.checking.bench import Bench
from derivations.checking.claims import Claim, Claims
from derivations.checking.verdicts import Verdict
from derivations.errors import InputError
from derivations.stating.locating import locate
from derivations.stating.model import statement_of

_CORRECTED = ", corrected"


@cache
def published_claims() -> list[Claims]:
    """Every `Claims` that a module under derivations/published holds, alone or in a list."""
    found: dict[Claims, None] = {}
    for module in pkgutil.walk_packages(published.__path__, f"{published.__name__}."):
        for value in vars(import_module(module.name)).values():
            members = value if isinstance(value, list | tuple) else [value]
            found |= {each: None for each in members if isinstance(each, Claims)}
    return list(found)


class Hearing:
    """One paper's claims before one derivation. Each special case is derived once."""

    def __init__(self, paper: Claims, base: Bench) -> None:
        self.paper, self.base = paper, base
        self._contexts: dict[Any, Bench] = {}

    def verdicts(self, claim: Claim) -> Iterator[Verdict]:
        given: Mapping[str, Any] = {}
        try:
            given = self.base.read_values(claim.given)
            verdicts = list(claim.decide(self.context(claim)))
        except (ValueError, TypeError, ArithmeticError, LookupError) as error:
            # An edited model may lack what the claim speaks of.
            reason = str(error) if isinstance(error, InputError) else repr(error)
            verdicts = [Verdict(verdict="undecided", reason=reason)]
        for verdict in verdicts:
            recorded = None if self._lacks(verdict) else verdict.recorded or claim.recorded
            yield replace(
                verdict,
                model=self.base.derivation.model.name,
                claim=verdict.claim or claim.label,
                recorded=recorded,
                given=given,
                _model=self.base.derivation.model,
                quoted=claim.quoted,
                rests_on=claim.rests_on,
            )

    def _lacks(self, verdict: Verdict) -> bool:
        """A user's file may give a mean where the built-in model has gained a distribution."""
        file = statement_of(self.base.derivation.model).file
        is_own = file != str(locate(self.paper.model)[0])
        return is_own and verdict.verdict == "undecided" and "only the mean of" in verdict.reason

    def context(self, claim: Claim) -> Bench:
        """The claim's special case, with the paper's notation and its definitions so far."""
        case = self.base.given(claim.given)
        return self._with_names(case, claim.using, claim.definitions)

    def _with_names(self, case: Bench, using: Any, definitions: tuple[str, ...]) -> Bench:
        key = case, using, definitions
        if key in self._contexts:
            return self._contexts[key]
        if definitions:
            context = self._with_names(case, using, definitions[:-1]).copy()
            # A definition may name a root that a special case does not have.
            with suppress(*([] if case is self.base else [InputError])):
                context.define(definitions[-1])
        else:
            context = case.copy(self.paper.variables)
            for notation in [*self.paper.notations, *filter(None, [using])]:
                context.name(notation(case.derivation))
        self._contexts[key] = context
        return context


def with_corrections(verdicts: list[Verdict]) -> list[Verdict]:
    """The verdicts, with each misprint told its correction if that was proved."""
    proved = {each.claim: each for each in verdicts if each.verdict == "proved"}
    for index, verdict in enumerate(verdicts):
        if verdict.verdict == "refuted" and (better := proved.get(verdict.claim + _CORRECTED)):
            latex = {**verdict._latex, "correction": better._latex.get("formula", "")}
            verdicts[index] = replace(verdict, correction=better.formula, _latex=latex)
    return verdicts
