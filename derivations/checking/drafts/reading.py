"""Reading a draft's equations in order. One that cannot be read stops nothing."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, product
from typing import Literal

from derivations.checking.drafts.equation import Clause, Equation
from derivations.checking.drafts.settings import sets_a_value
from derivations.checking.reading.definitions import Head
from derivations.checking.reading.names import Resolver
from derivations.checking.reading.reader import Reader, names_a_result
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.sides import head_of_statement, names_in, sides_of
from derivations.checking.reading.source import FormulaError
from derivations.checking.reading.spelling import PROBABILITY, UNIT, is_index, key, spelled
from derivations.checking.reading.statement import RELATIONS, Statement, has_relation
from derivations.checking.reading.tokens import Token, split_at
from derivations.checking.reading.tree import Formula
from derivations.checking.reading.variables import with_free_variables
from derivations.errors import InputError

_OPERATORS = {"E", "Var", "var", "d", *PROBABILITY}
_NOT_NAMES = re.compile(r"\\(?:int|to|infty|partial|sim|pm|cdot|text|mbox|begin|end)|.{16}|.*\W\d$")


@dataclass(frozen=True)
class Entry:
    """A formula to judge, or the reason why there is none.

    A formula may give the author's own meaning to a name that the model offers, which it `renames`.
    If part of its chain could not be read, `reason` says why, and `lost` which part.
    """

    equation: Equation
    formula: Formula | None = None
    reason: str = ""
    unbound: tuple[str, ...] = ()
    renames: str = ""
    lost: Literal["", "a step", "an end"] = ""
    # The formula within each further range that the prose may give it.
    narrowed: tuple[Formula, ...] = ()
    # Ranges that the prose gives to its variables, but which could not be read.
    unread: tuple[str, ...] = ()
    # The places in `narrowed` of those ranges throughout which it may be claimed.
    claimed: tuple[int, ...] = ()
    # The sets that a variable of it is said to lie in, and that could not be read.
    sets: tuple[str, ...] = ()


class _DraftReader(Reader):
    """A draft's = defines only a new name, and never as a bare number, which is an example."""

    def _is_definition(self, place: int, head: Head, sign: Token, needed: bool) -> bool:
        statement, scope = self._statements[place], self._scope
        meaning = scope.values.get(scope.find(head.name) or "")
        right = statement.tokens[statement.tokens.index(sign) :]
        is_ours = getattr(meaning, "role", "") in ("variable", "parameter", "result")
        if (is_ours and meaning is not scope.values.get("load")) or is_index(head.name):
            return False
        if not any(each.kind == "WORD" for each in right) and not statement.branch:
            return False
        if f"{key(head.name)[:1]}_" in scope.replaceable and self._is_known(place, head):
            return False
        # Y(z) = A(Y(z)) can only be a claim about a Y that has a meaning already.
        if scope.find(head.name) and key(head.name) in names_in(right) and not statement.branch:
            return False
        return super()._is_definition(place, head, sign, True)

    def _reads_as_condition(self, formula: Formula) -> bool:
        """Of the equations set beside another, only one that gives a value is a condition."""
        before = self._formulas[self._latest] if isinstance(self._latest, int) else None
        if "=" in formula.relations:
            is_level = before and formula.sides[0].bare().meaning in before.indices
            is_listed = before and sets_a_value(before, supposed=True)
            if is_listed or not (is_level or sets_a_value(formula, supposed=True)):
                return False
        return super()._reads_as_condition(formula)

    def _read_where_clauses(self, place: int) -> None:
        for other in self._statements[place + 1 :]:
            head = head_of_statement(other.tokens)
            other.is_condition |= bool(other.beside and head and is_index(head.name))
        super()._read_where_clauses(place)


def entries_of(equation: Equation, scope: Scope) -> list[Entry]:
    """The names in the scope that the user has bound are fixed."""
    before = scope.copy()
    try:
        if equation.problem:
            raise equation.source.error(equation.problem, 0)
        return _read(equation, equation.statements, scope)
    except FormulaError as error:
        vars(scope).update(vars(before))
        return _salvaged(equation, scope, error)
    except Exception as error:
        vars(scope).update(vars(before))
        return [
            Entry(equation, None, str(error) if isinstance(error, InputError) else fault(error))
        ]


def gives_a_value(scope: Scope, equation: Equation) -> bool:
    formulas = [each.formula for each in entries_of(equation, scope.copy())]
    return any(each and sets_a_value(each, supposed=True) for each in formulas)


def fault(error: Exception) -> str:
    return f"qderive failed on it ({type(error).__name__}: {error}); please report this fault"


def _read(equation: Equation, statements: list[Statement], scope: Scope) -> list[Entry]:
    before = scope.copy()
    own = [x for x in statements if has_relation(x.tokens) or x.is_condition]
    reader = _DraftReader([*map(replace, own), *_guards(equation, own, scope)], scope, True)
    entries = [x for each in reader.formulas() for x in _within_ranges(equation, each, scope)]
    for head in dict.fromkeys(reader.defined):
        name = spelled(head.name) + "".join(head.arguments) * head.name.endswith("_")
        reason = f"it defines {name}, and says nothing yet of the model"
        if key(head.name) not in before.replaceable:
            entries.insert(0, Entry(equation, None, reason, (name,)))
        elif claims := _as_claims(own, head, before):
            entries.insert(0, Entry(equation, claims[0], renames=name))
    return entries


def _guards(equation: Equation, statements: list[Statement], scope: Scope) -> list[Statement]:
    """The prose's ranges for the arguments of a function that an equation defines."""
    ranges = [x for each in equation.clauses if each.sure for x in each.statements]
    ranges = [x for x in ranges if has_relation(x.tokens)]
    if ranges and not any(each.is_alternative for each in equation.clauses):
        with suppress(FormulaError):
            reader = _DraftReader([*map(replace, statements + ranges)], scope.copy(), True)
            if not reader.formulas():
                arguments = {key(x) for head in reader.defined for x in head.arguments}
                return [replace(x) for x in ranges if names_in(x.tokens) & arguments]
    return []


def _within_ranges(equation: Equation, formula: Formula, scope: Scope) -> Iterator[Entry]:
    """A range of an index or a variable limits the formula. Any other only may."""
    free = {key(x.text) for x in formula.uses() if x.role == "variable"}
    sure: dict[frozenset[str], list[tuple[Clause, list[Formula]]]] = {}
    extra: dict[frozenset[str], list[list[Formula]]] = {}
    possible: list[list[Formula]] = []
    unread, claimed = [], []
    sets = [x for each in equation.statements for x in _unread_set(each, free)]
    for clause in equation.clauses:
        limited = frozenset(x for each in clause.statements for x in names_in(each.tokens) & free)
        if not all(has_relation(each.tokens) for each in clause.statements):
            if clause.sure or clause.claimed:
                sets += [x for each in clause.statements for x in _unread_set(each, free)]
            continue
        try:
            conditions = _conditions(clause, formula, scope)
        except InputError:
            unread += [clause.text] * bool(limited - {"s", "z"})
            continue
        is_range = not any(map(names_a_result, conditions))
        if clause.is_loose and _is_general(formula, limited):
            clause = clause._replace(sure=False, claimed=False)
        if clause.is_extra and limited and is_range:
            extra.setdefault(limited, []).append(conditions)
        elif clause.sure and limited and is_range:
            sure.setdefault(limited, []).append((clause, conditions))
        else:
            claimed += [len(possible)] * (clause.claimed and is_range)
            possible.append(conditions)
    cases = [_alternatives(sure.get(x, [])) + extra.get(x, []) for x in {**sure, **extra}]
    place, count = equation.turn
    if equation.prose.pairs and count > 1:
        cases = [[each[place]] if len(each) == count else each for each in cases]
    for chosen in product(*cases):
        stated = (*formula.conditions, *chain(*chosen))
        narrowed = (replace(formula, conditions=(*stated, *each)) for each in possible)
        within = replace(formula, conditions=stated)
        yield Entry(
            equation,
            within,
            narrowed=(*narrowed,),
            unread=(*unread,),
            claimed=(*claimed,),
            sets=(*sets,),
        )


def _is_general(formula: Formula, names: frozenset[str]) -> bool:
    """Whether several sides hold one of the variables, so that no value was put in for it."""
    return sum(any(key(x.text) in names for x in side.walk()) for side in formula.sides) > 1


def _unread_set(statement: Statement, free: set[str]) -> list[str]:
    """That of "t in A". A transform's variable keeps to where the transform converges."""
    name, *rest = statement.tokens
    if not (rest and rest[0].kind == "IN" and key(name.text) in free - {"s", "z"}):
        return []
    return [statement.source.text[name.start : rest[-1].end]]


def _alternatives(ranges: list[tuple[Clause, list[Formula]]]) -> list[list[Formula]]:
    """Those of one index. "For n = 0 and n > 2" makes two claims, and "n > 0 and n < 5" one."""
    has_values = any("=" in x.relations for _, conditions in ranges for x in conditions)
    found: list[list[Formula]] = []
    for clause, conditions in ranges:
        if has_values or clause.is_alternative or not found:
            found.append([])
        found[-1] += conditions
    return found or [[]]


def _conditions(clause: Clause, formula: Formula, scope: Scope) -> list[Formula]:
    known, found = (*formula.indices, *formula.variables), []
    for each in clause.statements:
        sides, signs = sides_of(each.source, each.tokens, [])
        relations = tuple(x.text for x in signs)
        found.append(with_free_variables(each.source, sides, relations, scope, known))
        if found[-1].indices or found[-1].variables:
            raise InputError("this range is about another formula")
    return found


def _as_claims(statements: list[Statement], head: Head, scope: Scope) -> list[Formula]:
    """The first two sides, with the name that they define in its usual meaning."""
    first = next((x for x in statements if head_of_statement(x.tokens) == head), statements[0])
    first = replace(first, beside=False)
    signs = [i for i, x in enumerate(first.tokens) if x.kind in RELATIONS and not x.depth]
    tokens = [
        replace(x, kind="RELATION", text="=") if x.kind == "DEFINE" else x for x in first.tokens
    ]
    try:
        return Reader([replace(first, tokens=tokens[: [*signs, None][1]])], scope, False).formulas()
    except FormulaError:
        return []


def _salvaged(equation: Equation, scope: Scope, error: FormulaError) -> list[Entry]:
    """Of a chain a = b = c, the sides that can be read. Else no later line may trust its name."""
    # The summary says how to bind a name, so each line need not.
    reason = re.sub(r"\. (Define it first|Did you mean).*", "", error.reason)
    unread = Entry(equation, None, reason, _unbound(equation, scope))
    first, *rest = equation.statements or [Statement(equation.source, [])]
    signs = first.signs
    sides = split_at(first.tokens, RELATIONS, 0)
    if len(sides) > 2 and all(sides) and all(each.text == "=" for each in signs):
        is_new = head_of_statement(first.tokens) is not None
        kept = [
            x
            for i, x in enumerate(sides)
            if (is_new and not i) or _reads(first, x, sides[0], scope)
        ]
        tokens = [token for side in kept for token in (signs[0], *side)][1:]
        before = scope.copy()
        try:
            if 1 < len(kept) < len(sides):
                has_ends = kept[0] is sides[0] and kept[-1] is sides[-1]
                partial = replace(unread, lost="a step" if has_ends else "an end")
                found = _read(equation, [replace(first, tokens=tokens), *rest], scope)
                return [_with_loss(each, partial) for each in found] or [unread]
        except FormulaError:
            vars(scope).update(vars(before))
    head = head_of_statement(first.tokens) if first.tokens else None
    start = re.match(
        rf"(?:\\begin\{{\w+\*?\}}|\\\[|[\s$&])*({UNIT.pattern})\s*&?=", equation.source.text
    )
    if name := head.name if head else start and start[1]:
        meaning = scope.values.get(key(name))
        is_example = not re.search(r"[A-Za-z]", equation.text.partition("=")[2])
        if (
            meaning
            and not is_example
            and getattr(meaning, "role", "") not in ("variable", "parameter")
        ):
            scope.forget(key(name), f"it uses {spelled(name)}, which {equation.place} may define")
    return [unread]


def _with_loss(entry: Entry, loss: Entry) -> Entry:
    reason = f"{entry.reason}; one side was not read: {loss.reason}".removeprefix("; ")
    return replace(entry, reason=reason, lost=loss.lost, unbound=entry.unbound + loss.unbound)


def _reads(statement: Statement, side: list[Token], subject: list[Token], scope: Scope) -> bool:
    sign = Token("RELATION", "=", side[0].start, side[0].start)
    for left in subject, side:
        try:
            Reader(
                [replace(statement, tokens=[*left, sign, *side])], scope.copy(), False
            ).formulas()
            return True
        except FormulaError:
            continue
    return False


def _unbound(equation: Equation, scope: Scope) -> tuple[str, ...]:
    names = []
    for statement in equation.statements:
        resolver = Resolver(statement.source, scope)
        for word in (each for each in statement.tokens if each.kind == "WORD"):
            try:
                resolver.split(word)
            except FormulaError:
                inside = word.text.partition("[")[2].rstrip("]")
                parts = [inside] if inside else UNIT.findall(word.text)
                parts = [word.text] if len(parts) > 3 else parts
                names += [
                    spelled(x) for x in parts if not (resolver.knows(x) or _NOT_NAMES.match(x))
                ]
    skipped = {*_OPERATORS, *scope.random}
    return tuple(dict.fromkeys(x for x in names if not is_index(x) and key(x) not in skipped))
