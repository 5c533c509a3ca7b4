"""The value of a parse tree at one point, found as a patient student would find it."""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count, islice, pairwise

from derivations.checking.context import Context
from derivations.checking.reading.spelling import key
from derivations.checking.reading.tree import Binder, Definition, Formula, Function, Node, Value
from derivations.checking.witness.calculus import Body, derivative, limit, series
from derivations.checking.witness.chain_point import ChainPoint
from derivations.checking.witness.doubts import Abstains, Jitter, NoSteadyState, Number, Undefined
from derivations.checking.witness.meanings import Meanings
from derivations.checking.witness.randoms import Variable, whole_number
from qnumerics.precision import mp

_MOST_STEPS, _MOST_TERMS = 60_000, 420
_LARGEST_EXPONENT = 1e7
COMPARISONS: dict[str, Callable[[Number, Number], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "≈": operator.eq,
    "!=": operator.ne,
}


def _factorial(n: Number) -> Number:
    if whole_number(n) < 0:
        raise Undefined
    return mp.factorial(whole_number(n))


_MATHEMATICS: dict[str, Callable[..., Number]] = {
    "exp": lambda x: mp.exp(x),
    "log": lambda x: mp.log(x),
    "ln": lambda x: mp.log(x),
    "sqrt": lambda x: mp.sqrt(x),
    "abs": abs,
    "iszero": lambda x: mp.mpf(x == 0),
    "min": min,
    "max": max,
    "factorial": _factorial,
    "binomial": lambda n, k: mp.binomial(n, k) if whole_number(k) >= 0 else mp.zero,
}


@dataclass(frozen=True)
class Place:
    """Where a tree is evaluated: the parameters, the free variables, and the bound ones."""

    at: ChainPoint
    variables: Mapping[str, Number]
    bound: Mapping[str, Number] = field(default_factory=dict)
    # Within a mean: the value that its random quantity has.
    outcome: Number = None

    def binding(self, name: str, x: Number) -> "Place":
        return replace(self, bound={**self.bound, key(name): x})


class Literal:
    """Evaluates trees, perhaps with one node replaced by another."""

    def __init__(self, context: Context, seed: int, edits: Mapping[Node, Node]) -> None:
        self._jitter, self._edits, self._steps = Jitter(seed), edits, 0
        self._own_variables = context.variables
        self.meanings = Meanings(context.derivation, self._jitter)

    def __call__(self, node: Node, place: Place) -> Number:
        node, self._steps = self._edits.get(node, node), self._steps + 1
        if self._steps > _MOST_STEPS:
            raise Abstains("adding it all up would take too long")
        if node.kind == "number":
            return mp.mpf(node.text)
        if node.kind == "name":
            return self._name(node, place)
        if node.kind == "call":
            return self._call(node, place)
        if node.kind == "matrix":
            raise Abstains("it does not evaluate matrices")
        return _combined(node, [self(each, place) for each in node.children])

    def holds(self, condition: Formula, place: Place) -> bool:
        sides = [mp.re(self(each, place)) for each in condition.sides]
        # Exact numbers such as 1/3 are rounded here.
        gaps = [mp.chop(a - b, 1e-30) for a, b in pairwise(sides)]
        return all(COMPARISONS[x](gap, 0) for x, gap in zip(condition.relations, gaps, strict=True))

    def _name(self, node: Node, place: Place) -> Number:
        meaning = node.meaning
        if meaning is None:
            return place.bound[key(node.text)]
        if isinstance(meaning, Definition):
            return self(meaning.body, replace(place, bound={}))
        if meaning.random is not None and not meaning.order:
            return place.outcome
        if meaning.role == "variable" and meaning.name in place.variables:
            return place.variables[meaning.name]
        return self.meanings.value(place.at, meaning, place.variables)

    def _call(self, node: Node, place: Place) -> Number:
        meaning = node.meaning
        if isinstance(meaning, Binder):
            bound = self._series if meaning.name in ("sum", "prod") else self._limit
            return bound(node, place)
        if isinstance(meaning, Function) and meaning.statistic:
            return (self._chance if meaning.statistic.relations else self._mean)(node, place)
        if isinstance(meaning, Function) and self._is_operator(node):
            raise Abstains(f"{meaning.name} may be an operator, and not a function of a number")
        arguments = [self(each, place) for each in node.children]

        def at(x: Number) -> Number:
            return self._applied(meaning, [x], place)

        if node.primes:
            return self._derivative(at, arguments[0], node.primes, node)
        try:
            return self._applied(meaning, arguments, place)
        except ZeroDivisionError:
            # A transform's formula is often 0/0 at 0 and at 1, and means its limit.
            if len(arguments) > 1 or arguments[0] not in (0, 1) or meaning.counts:
                raise
            return self._approached(at, arguments[0], from_below=False)

    def _is_operator(self, call: Node) -> bool:
        """A paper's notation may sum or average over a variable of its own, as E_A(z^k) does."""
        if call.role:
            # PoleSum and its like are classes of the derivation's, and bind a variable too.
            return call.role == "result" and isinstance(call.meaning.apply, type)
        inside = (x.meaning for each in call.children for x in each.uses())
        own = (x for x in inside if isinstance(x, Value) and not x.role)
        return call.text not in _MATHEMATICS and any(x.name in self._own_variables for x in own)

    def _applied(
        self, meaning: Definition | Function, arguments: list[Number], place: Place
    ) -> Number:
        """The latest definition that fits the arguments is the one that counts."""
        fitting: Definition | Function | None = meaning
        while isinstance(fitting, Definition):
            pairs = list(zip(fitting.arguments, arguments, strict=False))
            inside = replace(place, bound={key(name): x for name, x in pairs})
            fits = len(arguments) == len(fitting.arguments)
            fits = fits and all(x == int(name) for name, x in pairs if name.isdigit())
            if fits and all(self.holds(each, inside) for each in fitting.guards):
                return self(fitting.body, inside)
            fitting = fitting.earlier
        if fitting is None:
            raise Undefined
        if not fitting.role and fitting.name in _MATHEMATICS:
            return _MATHEMATICS[fitting.name](*arguments)
        return self.meanings.call(place.at, fitting, arguments, place.variables)

    def _series(self, node: Node, place: Place) -> Number:
        binder, (*ends, body), meanings = node.meaning, node.children, self.meanings
        low, high = (self(each, place) for each in ends)
        # A sum may run over levels that do not exist, and the formula still means something.
        noted = meanings.is_below_zero, meanings.is_past_the_room

        def terms() -> Iterator[Number]:
            meanings.is_past_the_chain = False
            for n in count(whole_number(low)):
                term = self(body, place.binding(binder.variable, mp.mpf(n)))
                if meanings.is_past_the_chain and mp.isinf(high) and n > low + 8:
                    return
                yield term

        if not mp.isinf(high):
            found = list(islice(terms(), max(whole_number(high - low) + 1, 0)))
            return mp.fsum(found) if binder.name == "sum" else mp.fprod(found)
        if binder.name == "prod":
            raise Abstains("it does not evaluate endless products")
        total = self._jitter(*series(islice(terms(), _MOST_TERMS)))
        meanings.is_below_zero, meanings.is_past_the_room = noted
        return total

    def _limit(self, node: Node, place: Place) -> Number:
        """Or a derivative."""
        binder, (end, inner) = node.meaning, node.children
        target, moved = self(end, place), self._mover(binder, inner, place)

        def body(x: Number) -> Number:
            return self(inner, moved(x).binding(binder.variable, x))

        if binder.name == "diff":
            return self._derivative(body, target, binder.order, inner)
        if mp.isinf(target):
            return self._jitter(*limit(lambda h: body(1 / h), mp.one / 32, 5))
        return self._approached(body, target, binder.from_below)

    def _mover(self, binder: Binder, body: Node, place: Place) -> Callable[[Number], Place]:
        """The variable's name may stand for something that other names depend on."""
        outer = binder.outer
        if isinstance(outer, Value) and outer.role == "variable":
            return lambda x: replace(place, variables={**place.variables, outer.name: x})
        if isinstance(outer, Value) and outer.role == "parameter" and outer.name in place.at.point:
            return lambda x: replace(place, at=place.at.moved(outer.name, x))
        if outer is not None and any(each.meaning and _varies(each) for each in body.uses()):
            raise Abstains(f"it cannot tell what else changes with {binder.variable}")
        return lambda _: place

    def _approached(self, body: Body, target: Number, from_below: bool) -> Number:
        """From below, which is where a pgf converges and a queue is stable; to 0, from above."""
        step = (abs(target) or mp.one / 4) / 8
        sides = (-1,) if from_below else (-1, 1) if target else (1,)
        for side in sides:
            try:
                return self._jitter(*limit(lambda h: body(target + h), side * step, 5))
            except NoSteadyState:
                if side == sides[-1]:
                    raise
        raise AssertionError

    def _derivative(self, body: Body, x: Number, order: int, of: Node) -> Number:
        """A distribution has a kink at time 0, and means its slope just after it."""
        has_kink = any(y.text == "P" or y.text.endswith((".sf", ".cdf", ".pdf")) for y in of.uses())
        step = (abs(x) or mp.one) / 400
        return self._jitter(*derivative(body, x, step, order, from_above=has_kink and not x))

    def _mean(self, node: Node, place: Place) -> Number:
        """Or a variance."""
        statistic, (body,) = node.meaning.statistic, node.children
        if len(set(statistic.randoms)) > 1:
            raise Abstains("it takes means of one random quantity at a time")
        variable = self.meanings.variable(place.at, statistic.randoms[0].name)

        def mean(power: int) -> Number:
            def function(x: Number) -> Number:
                return self(body, replace(place, outcome=x)) ** power

            total = variable.mean_of(function)
            if not statistic.above_zero:
                return total
            above = variable.sf(mp.zero)
            return (total - (1 - above) * function(mp.zero)) / above

        return mean(1) if node.meaning.name == "E" else mean(2) - mean(1) ** 2

    def _chance(self, node: Node, place: Place) -> Number:
        statistic = node.meaning.statistic
        variable = self.meanings.variable(place.at, statistic.randoms[0].name)
        bounds = [mp.re(self(each, place)) for each in node.children]
        for each in bounds if variable.is_whole else ():
            self.meanings.note_level(variable, each)
        event = list(zip(statistic.relations, bounds, strict=True))
        if not statistic.above_zero:
            return _probability(variable, event)
        return _probability(variable, [*event, (">", mp.zero)]) / variable.sf(mp.zero)


def _probability(variable: Variable, event: list[tuple[str, Number]]) -> Number:
    """The bounds cut the line into points and gaps, each wholly in the event or out of it."""
    cuts = sorted({bound for _, bound in event})

    def is_in(x: Number) -> bool:
        return all(COMPARISONS[relation](x, bound) for relation, bound in event)

    above, atoms = [variable.sf(x) for x in cuts], [variable.pmf(x) for x in cuts]
    total = above[-1] * is_in(cuts[-1] + 1) + (1 - above[0] - atoms[0]) * is_in(cuts[0] - 1)
    for k, (a, b) in enumerate(pairwise(cuts)):
        total += (above[k] - above[k + 1] - atoms[k + 1]) * is_in((a + b) / 2)
    return total + mp.fsum(atom for x, atom in zip(cuts, atoms, strict=True) if is_in(x))


def _varies(node: Node) -> bool:
    """Whether a name may depend on the parameters."""
    if isinstance(node.meaning, Value) and not node.role:
        return bool(node.meaning.expression.free_symbols)
    return node.role not in ("", "variable")


def _combined(node: Node, parts: list[Number]) -> Number:
    if node.kind == "sum":
        return mp.fsum(parts)
    if node.kind == "product":
        return mp.fprod(parts)
    if node.kind in ("over", "fraction"):
        return (parts[0] if len(parts) == 2 else 1) / parts[-1]
    if node.kind == "power":
        if abs(parts[1]) > _LARGEST_EXPONENT:
            raise Abstains("a power in it is too large")
        return parts[0] ** parts[1]
    if node.kind == "root":
        return mp.sqrt(parts[0])
    return -parts[0] if node.text == "-" else parts[0]
