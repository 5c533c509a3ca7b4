"""What each statement of a text is: a helper's definition, a formula to check, or a condition."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from derivations.checking.reading.branches import Remainder
from derivations.checking.reading.definitions import (
    Head,
    as_sequence,
    define,
    defines,
    head_of,
    is_phrase,
    refuse_slip,
)
from derivations.checking.reading.layout import expression_in, statements_in
from derivations.checking.reading.names import Resolver, phrase_of
from derivations.checking.reading.parsing import parse
from derivations.checking.reading.printing import describe
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.sides import defined_name, first_sign, names_in, sides_of, text_of
from derivations.checking.reading.source import Source
from derivations.checking.reading.spelling import UNIT, face, key, spelled
from derivations.checking.reading.statement import Statement
from derivations.checking.reading.tokens import Token
from derivations.checking.reading.tree import Definition, Formula, Node
from derivations.checking.reading.variables import with_free_variables

_MOST_BESIDE = 100


def read(
    sources: Source | Sequence[Source], scope: Scope, *, may_define: bool = True
) -> list[Formula]:
    """The formulas in a text. Its definitions are added to the scope.

    `a := ...` defines a helper. So does `a = ...`, if `may_define` and a is a new name. If a
    is only a name on offer, such as rho, that defines it if another statement uses it.
    """
    texts = [sources] if isinstance(sources, Source) else sources
    statements = [statement for source in texts for statement in statements_in(source)]
    return Reader(statements, scope, may_define).formulas()


def read_expression(source: Source, scope: Scope) -> Node:
    """Text that holds one expression and no relation."""
    return parse(source, expression_in(source), scope)


class Reader:
    """Reads statements in order. `defined` are the names that they have given a meaning."""

    def __init__(
        self,
        statements: list[Statement],
        scope: Scope,
        may_define: bool,
        *,
        are_bindings: bool = False,
    ) -> None:
        # Bindings are for a draft, which cannot then define their names anew.
        self._are_bindings = are_bindings
        self._statements, self._scope, self._may_define = statements, scope, may_define
        self._last_use = {
            name: i for i, x in enumerate(statements) for name in names_in(x.tokens[x.branch > 1 :])
        }
        self._formulas: list[Formula] = []
        self._preamble: list[str] = []
        self._done: set[int] = set()
        self._faces: dict[str, dict[str, tuple[Source, Token]]] = {}
        # What a condition that comes next belongs to: a definition, or a formula by its place.
        self._latest: Definition | int | None = None
        self._unlimited: list[int] = []
        self.defined: list[Head] = []

    def formulas(self) -> list[Formula]:
        for place in range(len(self._statements)):
            self._read(place)
        self._scope.fixed |= {key(each.name) for each in self.defined if self._are_bindings}
        return list(map(_with_helpers_conditions, self._formulas))

    def _read(self, place: int, *, needed: bool = False) -> None:
        if place in self._done:
            return
        self._done.add(place)
        self._read_where_clauses(place)
        statement, scope = self._statements[place], self._scope
        source = statement.source
        sides, relations = sides_of(source, statement.tokens, self._preamble)
        head = None if statement.is_condition else head_of(sides[0])
        self._preamble += [f"passed over: {statement.remark}"] * bool(statement.remark)
        if head and self._names_a_random(head, sides):
            return
        if relations[0].kind == "DEFINE" and len(sides) == 2 and is_phrase(source, sides, scope):
            self._latest = Definition(text_of(source, sides[0]), (), parse(source, sides[1], scope))
            scope.phrases[phrase_of(sides[0])] = self._latest
            self._preamble.append(describe(self._latest))
            return
        if head:
            conditions = takewhile(
                lambda x: x.is_condition, self._statements[place + 1 : place + 9]
            )
            head = as_sequence(head, [*sides[1], *(x for y in conditions for x in y.tokens)], scope)
        if head and self._is_definition(place, head, relations[0], needed):
            refuse_slip(source, sides[0], head.name, relations[0], scope)
            self._refuse_other_faces(sides[0][0])
            if statement.branch > 1 and not head.arguments:
                # A value has one meaning, so it keeps its first case, with that one's conditions.
                self._latest = Definition("", (), parse(source, sides[1], scope))
                self._preamble.append(f"passed over: {text_of(source, statement.tokens)}")
                return
            self._latest = definition = define(source, head, sides[1], scope)
            self._preamble.append(describe(definition))
            self.defined.append(head)
            if len(sides) == 2:
                return
            sides, relations = sides[1:], relations[1:]
            if relations[0].text not in ("=", "≈"):
                definition.conditions.append(self._parsed(source, sides, relations))
                return
            formula = self._parsed(source, sides, relations, arguments=head.arguments)
        elif self._is_guard(statement, sides, relations):
            return
        else:
            formula = self._parsed(
                source, sides, relations, attached=statement.is_condition or statement.beside
            )
        is_a_claim = statement.may_be_a_claim and "=" in formula.relations
        is_condition = statement.is_condition and not (is_a_claim and names_a_result(formula))
        if is_condition or (statement.beside and self._reads_as_condition(formula)):
            self._add_condition(statement, formula)
            return
        for sign in (each for each in relations if each.text == "!="):
            reason = "this can be a condition on a formula, but not a formula to check"
            raise source.error(reason, sign.start, sign.end)
        if statement.follows and self._latest == len(self._formulas) - 1 >= 0:
            formula = self._with_premise(formula)
        goes_on = statement.beside and self._formulas and not self._formulas[-1].conditions
        self._unlimited = [*self._unlimited, len(self._formulas) - 1] if goes_on else []
        self._latest = len(self._formulas)
        formula = Remainder(**vars(formula)) if statement.is_remainder else formula
        self._formulas.append(replace(formula, label=statement.label, preamble=(*self._preamble,)))
        self._preamble = []

    def _names_a_random(self, head: Head, sides: list[list[Token]]) -> bool:
        """N := content."""
        random = (
            len(sides) == 2 and len(sides[1]) == 1 and self._scope.random.get(key(sides[1][0].text))
        )
        if not random or head.arguments or head.power != 1:
            return False
        if key(head.name) in self._scope.fixed and key(head.name) in self._scope.values:
            return False
        self._scope.name_random(spelled(head.name), random)
        self._preamble.append(f"{spelled(head.name)} := {random.name}")
        self._latest = None
        return True

    def _is_definition(self, place: int, head: Head, sign: Token, needed: bool) -> bool:
        statement = self._statements[place]
        if statement.branch > 1 or self._has_cases(place, head):
            return head in self.defined or self._has_cases(place, head)
        may_define = needed or self._is_helper(place, head)
        return defines(statement.source, head, sign, self._scope, may_define)

    def _has_cases(self, place: int, head: Head) -> bool:
        """Whether this adds a case to a function that is defined only under a condition."""
        limited = getattr(self._scope.functions.get(key(head.name)), "guards", None)
        following = self._statements[place + 1 : place + 2]
        is_case = any(each.is_condition or each.beside for each in following)
        return (
            bool(limited and head.arguments and is_case) and key(head.name) not in self._scope.fixed
        )

    def _is_guard(self, statement: Statement, sides: list[list[Token]], signs: list[Token]) -> bool:
        """A condition on the arguments of the function just defined says where that holds."""
        latest = self._latest
        if not (isinstance(latest, Definition) and (statement.is_condition or statement.beside)):
            return False
        arguments = [each for each in latest.arguments if not each.isdigit()]
        limits = statement.is_condition or any(each.text != "=" for each in signs)
        if not (limits and names_in(statement.tokens) & {*map(key, arguments)}):
            return False
        trees = tuple(parse(statement.source, each, self._scope, arguments) for each in sides)
        latest.guards.append(Formula(trees, tuple(each.text for each in signs)))
        return True

    def _with_premise(self, formula: Formula) -> Formula:
        """After an arrow, a relation in the parameters alone is a condition on what follows."""
        premise = self._formulas[-1]
        if names_a_result(premise) or not names_a_result(formula):
            return formula
        self._preamble[:0] = self._formulas.pop().preamble
        return replace(formula, conditions=(*premise.conditions, premise))

    def _read_where_clauses(self, place: int) -> None:
        """A name that is defined beside a formula, after it, means that in the formula too."""
        tokens, scope = self._statements[place].tokens, self._scope
        later = self._statements[place + 1 : place + _MOST_BESIDE]
        for i, other in enumerate(takewhile(lambda each: each.beside, later), place + 1):
            head, own = defined_name(other.tokens), defined_name(tokens)
            if head and head != own and head in names_in(tokens) and not other.is_condition:
                known = scope.find(head)
                is_free = known is None or known in scope.replaceable
                defined = first_sign(other.tokens).kind == "DEFINE"
                if known and not defined and sum(x.kind == "WORD" for x in other.tokens) == 1:
                    # "where rho = 1/2" is a special case, and no new meaning for rho.
                    other.is_condition = True
                elif is_free and (self._may_define or defined):
                    self._read(i, needed=True)

    def _refuse_other_faces(self, defined: Token) -> None:
        """Fonts are passed over, so a text that defines a name must keep to one face for it."""
        if not self._faces:
            for statement in self._statements:
                for word in (each for each in statement.tokens if each.kind == "WORD"):
                    for unit in UNIT.findall(word.text):
                        self._faces.setdefault(key(unit), {})[face(unit)] = statement.source, word
        for other, (source, word) in self._faces.get(key(defined.text), {}).items():
            if other != face(defined.text):
                reason = f"this reads like {defined.text}, whatever its font; rename one of them"
                raise source.error(reason, word.start, word.end)

    def _is_helper(self, place: int, head: Head) -> bool:
        if self._are_bindings:
            return True
        if head.name.endswith("_") and self._scope.find(head.name):
            return False
        used = self._last_use.get(key(head.name), place) > place
        is_last = place == len(self._statements) - 1
        return self._may_define and not is_last and (used or not self._is_known(place, head))

    def _is_known(self, place: int, head: Head) -> bool:
        statement = self._statements[place]
        member = Resolver(statement.source, self._scope).indexed(statement.tokens[0])
        return (
            bool(member or self._scope.find(head.name))
            and key(head.name) not in self._scope.yielding
        )

    def _parsed(
        self,
        source: Source,
        sides: list[list[Token]],
        relations: list[Token],
        arguments: Sequence[str] = (),
        attached: bool = False,
    ) -> Formula:
        """What is `attached` to a formula may use that one's free variables."""
        before = (
            self._formulas[self._latest] if attached and isinstance(self._latest, int) else None
        )
        known = (*before.indices, *before.variables) if before else ()
        signs = tuple("=" if x.kind == "DEFINE" else x.text for x in relations)
        return with_free_variables(source, sides, signs, self._scope, known, arguments)

    def _reads_as_condition(self, formula: Formula) -> bool:
        """Whether it limits the parameters of an equation or a result that it stands beside."""
        if isinstance(self._latest, int):
            before = self._formulas[self._latest]
            if "=" not in before.relations and not names_a_result(before):
                return not names_a_result(formula) and _limits(formula, before)
        if self._latest is None or names_a_result(formula) or "≈" in formula.relations:
            return False
        if "=" not in formula.relations:
            return True
        subject = formula.sides[0].bare()
        is_number = all(x.kind not in ("name", "call") for x in formula.sides[1].walk())
        is_index = (
            isinstance(self._latest, int)
            and subject.meaning in self._formulas[self._latest].indices
        )
        return (
            is_index
            or subject.role in ("parameter", "law")
            or (subject.kind == "name" and is_number)
        )

    def _add_condition(self, statement: Statement, condition: Formula) -> None:
        if self._latest is None:
            reason = "a condition follows the formula that it belongs to"
            raise statement.source.error(reason, statement.tokens[0].start)
        if isinstance(self._latest, Definition):
            self._latest.conditions.append(condition)
            return
        last = self._formulas[self._latest]
        self._formulas[self._latest] = replace(last, label=last.label or statement.label)
        free = {node.meaning for node in condition.uses()} & {*last.indices, *last.variables}
        # It ends a row, so it limits the formulas before it that have no condition of their own.
        for place in (self._latest, *(() if free else self._unlimited)):
            formula = self._formulas[place]
            self._formulas[place] = replace(formula, conditions=(*formula.conditions, condition))


def _limits(formula: Formula, inequality: Formula) -> bool:
    """Whether it gives the range in which the inequality before it is claimed.

    Two plain bounds on the parameters, as in `rho < 1, lam >= 0`, are both claims.
    """
    names = (x for x in formula.uses() if x.kind == "name")
    is_free = any(each.role == "variable" for each in names)
    return _is_bound(formula) and (is_free or not _is_bound(inequality))


def _is_bound(formula: Formula) -> bool:
    """As 0 <= z <= 1/2 and 2 lam < mu are: an inequality with no sum, power or function."""
    return not {"=", "≈"} & {*formula.relations} and not any(
        x.kind == "power"
        or (x.kind == "call" and x.text != "abs")
        or (x.kind == "sum" and len(x.children) > 1)
        for side in formula.sides
        for x in side.walk()
    )


def _with_helpers_conditions(formula: Formula) -> Formula:
    helpers = (x.meaning for x in formula.uses() if isinstance(x.meaning, Definition))
    more = [each for helper in dict.fromkeys(helpers) for each in helper.conditions]
    return replace(formula, conditions=(*more, *formula.conditions))


def names_a_result(formula: Formula) -> bool:
    """Whether it is about the steady state, and not the parameters alone."""
    return any(node.role == "result" and node.text != "load" for node in formula.uses())
