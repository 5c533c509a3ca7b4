"""Which equations the ranges and the values in a sentence go with."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from derivations.checking.drafts.equation import Clause, Equation
from derivations.checking.drafts.prose import (
    ASIDE,
    CONTRASTS,
    EITHER,
    EXTENDS,
    LEADS,
    LISTED,
    NEW_CLAUSE,
    OPENS_A_CASE,
    OTHERWISE,
    RELISTED,
    TRAILS,
    TURNS,
    Prose,
)
from derivations.checking.reading.branches import opposites
from derivations.checking.reading.statement import Statement

UNREAD_CASES = "its list of cases was not read to the end; write each case as in $n = 1$"
_UNPAIRED = "more figures follow it; state each result with its own case"
_HEDGE = "its last case may begin another clause; if so, give that a sentence of its own"


class Mention(NamedTuple):
    """A piece within its sentence. It holds `equations`, or else `ranges` that may limit some.

    It is an aside if it has ranges, or only gives values to parameters.
    """

    prose: Prose
    equations: list[Equation]
    ranges: list[Statement]
    is_aside: bool


def attach(sentences: Iterable[list[Mention]]) -> None:
    # "Take $n = 2$." may be meant for the rest of its paragraph, or for the next sentence.
    spare: list[Mention] = []
    latest: list[Equation] = []
    for mentions in sentences:
        here = mentions[0].prose
        # "This also holds for $n = 0$."
        if EXTENDS.fullmatch(here.lead) and all(each.ranges for each in mentions):
            for each in (x for x in latest if x.prose.sentence == here.sentence - 1):
                each.clauses += [Clause(x.ranges, sure=False) for x in mentions]
        latest = [x for mention in mentions for x in mention.equations][-1:]
        spare = [
            x
            for x in spare
            if x.prose.paragraph == here.paragraph or x.prose.sentence == here.sentence - 1
        ][-2:]
        for each in (x for mention in mentions for x in mention.equations):
            each.clauses += [
                Clause(x.ranges, sure=False, claimed=not (x.prose.governs and x.prose.goes_on))
                for x in spare
            ]
        _attach(mentions)
        _pair(mentions)
        if all(each.is_aside for each in mentions):
            spare += [
                x
                for x in mentions
                if x.ranges
                and (x.prose.mood == "supposed" or x.prose.lead.lower().split() == ["here"])
            ]


def _pair(sentence: list[Mention]) -> None:
    """Number the equations that have one subject, as in "$L = 1$ and $L = 2$, respectively"."""
    alike: dict[str, list[Equation]] = {}
    for each in (x for mention in sentence if not mention.is_aside for x in mention.equations):
        alike.setdefault(each.subject, []).append(each)
    for equations in alike.values():
        for i, each in enumerate(equations):
            each.turn = i, len(equations)
            if each.prose.pairs and 1 < sum(x.sure for x in each.clauses) != len(equations):
                each.may_claim_less = "it may be meant for one case only; state it with its own"


def _attach(sentence: list[Mention]) -> None:
    """Give each aside to the equations that it follows, or else to those that follow it."""
    claims: list[Equation] = []
    leading: list[Clause] = []
    trails = limits = contrasts = at_values = is_loose = False
    head, unread = sentence[0].prose, ""
    for i, (prose, equations, ranges, is_aside) in enumerate(sentence):
        earlier = sentence[i - 1] if i else None
        # All the words since the last piece that counts, across any such as a lone $n$.
        words = prose.lead[len(earlier.prose.lead) + 1 :] if earlier else prose.lead
        is_listed = bool(earlier and earlier.is_aside == is_aside and LISTED.fullmatch(words))
        if not is_aside:
            if OTHERWISE.search(words) and len(leading) == 1:
                leading = _opposite(leading[0])
            elif TURNS.search(words) or OTHERWISE.search(words):
                leading = [each._replace(sure=False, claimed=False) for each in leading]
                at_values = False
            elif not (is_listed or LEADS.fullmatch(words)):
                # As in "it vanishes at z = 1, and so U(z) = ...".
                leading = [x._replace(sure=x.sure and not x.is_value) for x in leading]
            for each in equations:
                each.clauses += leading
                each.is_at_values = at_values and not claims and bool(LEADS.fullmatch(words))
                each.may_claim_more = each.may_claim_more or unread
                if prose.has_more_cases and each.inline:
                    each.may_claim_less = _UNPAIRED
            claims = [*(claims if is_listed else ()), *equations]
            continue
        goes_on = not all(each.is_aside for each in sentence[i:])
        is_relisted = bool(earlier and earlier.is_aside and RELISTED.fullmatch(words))
        is_listed |= is_relisted and not (claims and goes_on) and not head.excludes
        is_either = is_listed and bool(EITHER.search(words))
        for each in equations if is_listed else ():
            each.joined = "or" if is_either else "and"
        if not is_listed:
            head, contrasts = prose, bool(CONTRASTS.search(words))
            # In "for a, A, for b, B" and in "A, and for b, B", b goes with what comes next.
            opens = sentence[0].is_aside or NEW_CLAUSE.search(words)
            applies = ranges or prose.governs or prose.includes
            # As in "$L = 1$ ($a = 2$)", or in the next cell of a table.
            is_attached = words.strip(" ~") in ("(", "&", "|")
            trails = bool(claims) and (is_attached or (bool(applies) and not (opens and goes_on)))
            if trails:
                is_loose = bool(ASIDE.search(words)) or prose.goes_on
            else:
                is_loose = not OPENS_A_CASE.search(words)
        clauses = _clauses(head, ranges) if ranges else []
        if (is_either or (is_listed and is_relisted)) and not head.excludes:
            clauses = [x._replace(is_alternative=True) for x in clauses]
        clauses = [x._replace(is_loose=is_loose and x.is_value) for x in clauses]
        is_cut = head.governs and prose.has_more_cases and not _is_followed(sentence, i)
        is_cut &= bool(equations) or Clause(ranges).is_value
        if not trails:
            unread, at_values = UNREAD_CASES * is_cut, head.governs and not head.excludes
            leading, claims = [*(() if claims else leading), *clauses], []
            continue
        # "A, which is 1 at z = 1" says something of A, and does not limit it.
        limits = limits if is_listed else bool(TRAILS.fullmatch(words))
        # In "for a, A, and B for b", each has a range of its own.
        rivals = [x for x in leading if any(x.names & y.names for y in clauses)]
        for each in claims:
            is_last = each.prose is claims[-1].prose
            if rivals and claims[0].prose is not claims[-1].prose:
                if not is_last:
                    continue
                each.clauses = [x for x in each.clauses if x not in rivals]
            claimed = (limits and not contrasts) or (head.includes and not prose.goes_on)
            each.clauses += [
                x._replace(
                    sure=x.sure and limits,
                    claimed=x.claimed and claimed,
                    is_loose=x.is_loose or (x.is_value and not is_last),
                )
                for x in clauses
            ]
            each.is_at_values |= claimed and bool(equations) and not head.excludes
            each.may_claim_more = each.may_claim_more or UNREAD_CASES * (is_cut and claimed)
            if prose.goes_on and (head.includes or (is_listed and not is_either)):
                each.may_claim_less = _HEDGE
        for each in equations:
            each.rank = claims[0].rank - 1 / (i + 2)


def _is_followed(sentence: list[Mention], place: int) -> bool:
    """Whether the next piece is a further member of this one's list."""
    start = len(sentence[place].prose.lead) + 1
    return any(
        x.is_aside and LISTED.fullmatch(x.prose.lead[start:]) for x in sentence[place + 1 :][:1]
    )


def _clauses(prose: Prose, ranges: list[Statement]) -> list[Clause]:
    if prose.includes:
        return [Clause(ranges, sure=False, is_extra=True)]
    if prose.excludes:
        is_set = any(x.kind == "IN" for each in ranges for x in each.tokens)
        return [Clause(ranges)] if is_set else _opposite(Clause(ranges))
    # With no "for", one value of an index may be a remark: "it starts from $n = 0$".
    return [Clause(ranges, prose.governs or not Clause(ranges).is_value)]


def _opposite(clause: Clause) -> list[Clause]:
    """What lies outside a range. If that is in two parts, neither is sure to be all."""
    ways = [
        replace(each, tokens=tokens)
        for each in clause.statements
        for tokens in opposites(each.source, each.tokens)
    ]
    return [Clause([each], clause.sure and len(ways) == 1, claimed=False) for each in ways]
