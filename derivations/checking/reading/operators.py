"""Reading means, variances and probabilities of named random quantities: E[S^2], P(W > t)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from derivations.checking.reading.randomness import chance, mean, variance
from derivations.checking.reading.resolving import Resolved, Resolving, call
from derivations.checking.reading.spelling import MEAN, PROBABILITY, UNIT, VARIANCE, key, spelled
from derivations.checking.reading.tokens import Token, bracketed, split_at
from derivations.checking.reading.tree import Function, Random, Statistic

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}


def of_random(resolver: Resolving, tokens: Sequence[Token]) -> Resolved | None:
    """If the tokens begin with such an operator: it, any factor in the same word, its brackets."""
    word = tokens[0]
    if word.kind != "WORD" or len(tokens) < 4:
        return None
    cuts = [match.start() for match in UNIT.finditer(word.text)]
    cut = next(
        (k for k in cuts if spelled(word.text[k:]) in (*MEAN, *VARIANCE, *PROBABILITY)), None
    )
    opening = 3 if tokens[1].kind == "POWER" and tokens[2].kind == "NUMBER" else 1
    if cut is None or tokens[opening].kind != "OPEN" or tokens[opening].text == "|":
        return None
    end, operator = bracketed(tokens, opening), spelled(word.text[cut:])
    inside, depth = tokens[opening + 1 : end], tokens[opening].depth + 1
    is_event = any(each.kind == "RELATION" and each.depth == depth for each in inside)
    named = _randoms(resolver, inside)
    if operator in PROBABILITY and not is_event or not (named or is_event):
        return None
    if not named:
        first = next((each for each in inside if each.kind == "WORD"), inside[0])
        name = spelled(first.text)
        reason = f"{name} is not a random quantity here. Name it first, as in {name} := content"
        raise resolver.source.error(reason, first.start, first.end)
    event, *given = split_at(inside, ["COMMA"], depth)
    if given and not _is_above_zero(resolver, inside, given, named):
        reason = "of conditions and joint events, only | X > 0 is read, for the same quantity X"
        raise resolver.source.error(reason, inside[0].start, inside[-1].end)
    read = _probability if operator in PROBABILITY else _moment
    function, arguments = read(resolver, operator, event, named, bool(given))
    factor = [replace(word, text=word.text[:cut], end=word.start + cut)] if cut else []
    head, *rest = call(function, arguments, word.start + cut, tokens[end].end)
    return [*resolver.resolve(factor), head, *tokens[1:opening], *rest], end + 1


def _randoms(resolver: Resolving, tokens: Sequence[Token]) -> dict[str, Random]:
    """By the names that the text gives them."""
    known, words = resolver.scope.random, [x.text for x in tokens if x.kind == "WORD"]
    whole = (x for x in words if key(x) in known or resolver.knows(x))
    names = [*whole, *(y for x in words if not resolver.knows(x) for y in UNIT.findall(x))]
    return {spelled(each): known[key(each)] for each in names if key(each) in known}


def _is_above_zero(
    resolver: Resolving, inside: Sequence[Token], given: list[list[Token]], named: dict[str, Random]
) -> bool:
    bars = [x.text for x in inside if x.kind == "COMMA" and x.depth == inside[0].depth]
    texts = [spelled(each.text) for each in given[0]]
    return bars == ["|"] and len(named) == 1 and texts == [*named, ">", "0"]


def _moment(
    resolver: Resolving, operator: str, tokens: list[Token], named: dict[str, Random], given: bool
) -> tuple[Function, list[list[Token]]]:
    outer, resolver.in_a_mean = resolver.in_a_mean, True
    inside = list(resolver.resolve(tokens))
    resolver.in_a_mean = outer
    name, moment = ("E", mean) if operator in MEAN else ("Var", variance)
    form = f"{name}[{{}}{f' | {min(named)} > 0' * given}]"
    role = max(each.role for each in named.values())
    randoms = [*named.values()]
    apply, statistic = (
        partial(moment, resolver.scope, randoms, given),
        Statistic((*randoms,), given),
    )
    return Function(name, apply, role, form=form, statistic=statistic), [inside]


def _probability(
    resolver: Resolving, _: str, tokens: list[Token], named: dict[str, Random], given: bool
) -> tuple[Function, list[list[Token]]]:
    depth = tokens[0].depth if tokens else 0
    sides = split_at(tokens, ["RELATION"], depth)
    signs = [each.text for each in tokens if each.kind == "RELATION" and each.depth == depth]
    places = [i for i, side in enumerate(sides) if _randoms(resolver, side[:1]) and len(side) == 1]
    between = len(sides) == 3 and places == [1] and {*signs} <= {"<", "<="}
    if not (all(sides) and len(places) == 1 and (len(sides) == 2 or between) and "≈" not in signs):
        reason = "an event is written as N > 2, N = n or 1 < N <= 3, with one random quantity"
        start, end = (tokens[0].start, tokens[-1].end) if tokens else (0, 0)
        raise resolver.source.error(reason, start, end)
    name = spelled(sides.pop(places[0])[0].text)
    relations = [_MIRRORED[x] if i < places[0] else x for i, x in enumerate(signs)]
    event = f"{{}} {signs[0]} {name} {signs[1]} {{}}" if between else f"{name} {relations[0]} {{}}"
    random, form = named[name], f"P({event}{f' | {name} > 0' * given})"
    apply = partial(chance, resolver.scope, random, relations, given)
    skips_zero = not (random.discrete or given) and bool({">=", "<"} & {*relations})
    statistic = Statistic((random,), given, (*relations,))
    function = Function("P", apply, random.role, {}, random.discrete, form, skips_zero, statistic)
    return function, [list(resolver.resolve(each)) for each in sides]
