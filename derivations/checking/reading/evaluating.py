"""From a syntax tree to SymPy."""

import inspect
import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, reduce
from itertools import pairwise
from operator import mul
from typing import Any

import sympy as sp

from derivations.checking.reading.calculus import Calculus
from derivations.checking.reading.mathematics import MATHEMATICS
from derivations.checking.reading.matrices import adjugate, determinant
from derivations.checking.reading.provisos import Proviso, Provisos
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.source import MAX_DEGREE, MAX_EXPONENT, MAX_TERMS, FormulaError
from derivations.checking.reading.spelling import key
from derivations.checking.reading.tree import Binder, Definition, Formula, Function, Node, Value
from derivations.errors import InputError

Bindings = tuple[tuple[str, Any], ...]
Edit = tuple[Node, Node]

_CAPTURED = (
    "{} holds {} inside another name too, where this argument would not reach it. Write that one "
    "as a function, or rename the argument"
)
_IDLE = (
    "the definition of {0} does not use its argument {1}, so it cannot follow a change in {1}. "
    "Write {0} out in {1}, or check each value with --given"
)


class Evaluator:
    """Builds the expression that a tree stands for, perhaps with one node replaced."""

    def __init__(self, scope: Scope, edit: Edit | None = None) -> None:
        self.scope = scope
        self.edits = dict([edit] if edit else [])
        self._known: dict[tuple[Node, Bindings], tuple[Any, tuple[Proviso, ...]]] = {}
        self.provisos = Provisos()
        self.calculus = Calculus(scope, self.provisos)
        # Each call for a probability of a count: the function, the count and the value.
        self.counts: list[tuple[Function, sp.Expr, sp.Expr]] = []
        self._idle_arguments: dict[tuple[Definition, str], Any] = {}

    def __call__(self, node: Node, bound: Bindings = ()) -> Any:
        node = self.edits.get(node, node)
        if (node, bound) not in self._known:
            start = len(self.provisos)
            try:
                value = getattr(self, f"_{node.kind}", self._only_child)(node, bound)
            except FormulaError:
                raise
            except RecursionError:
                raise _error(node, "the definitions that this uses nest too deeply") from None
            except (InputError, sp.ShapeError) as error:
                raise _error(node, str(error)) from None
            except ZeroDivisionError:
                raise _error(node, "this has no finite value, as far as can be shown") from None
            met = tuple(dict.fromkeys(self.provisos[start:]))
            del self.provisos[start:]
            self._known[node, bound] = _within_limits(node, value), met
        value, met = self._known[node, bound]
        self.provisos.extend(met)
        return value

    def chosen(self, node: Node, arguments: list[Any]) -> tuple[Any, Bindings]:
        """The latest definition that fits a call, and its arguments by name."""
        meaning = node.meaning
        while isinstance(meaning, Definition):
            pairs = list(zip(meaning.arguments, arguments, strict=False))
            gaps = [_scalar(node, x) - int(name) for name, x in pairs if name.isdigit()]
            fits = all(each == 0 for each in gaps)
            if not any(each.is_number and each != 0 for each in gaps):
                self.provisos.extend(Proviso("case", each) for each in gaps if each != 0)
            bound = tuple((key(name), value) for name, value in pairs)
            fits = fits and len(arguments) == len(meaning.arguments)
            if fits and all(self._meets(node, each, bound) for each in meaning.guards):
                self._refuse_lost_arguments(node, meaning, bound)
                return meaning, bound
            if meaning.earlier is None:
                form = f"{meaning.name}({', '.join(meaning.arguments)})"
                raise _error(node, f"these arguments do not fit the definition of {form}")
            meaning = meaning.earlier
        return meaning, ()

    def _refuse_lost_arguments(self, node: Node, helper: Definition, bound: Bindings) -> None:
        """After B(K) := loss, B(K + 1) must not pass for B(K)."""
        for name, value in bound:
            if name in helper.captured:
                own = self._name(replace(node, meaning=helper.captured[name]), ())
                if self.scope.algebra.expand(value - own).expand() != 0:
                    raise _error(node, _CAPTURED.format(helper.name, name))
            elif name in helper.idle:
                first = self._idle_arguments.setdefault((helper, name), value)
                if value != first or node.primes or value.has(sp.Dummy):
                    raise _error(node, _IDLE.format(helper.name, name))

    def _meets(self, node: Node, guard: Formula, bound: Bindings) -> bool:
        sides = [self(each, bound) for each in guard.sides]
        gaps = [left - right for left, right in pairwise(sides)]
        if not all(each.is_comparable for each in gaps):
            raise _error(node, "which case of the definition applies here cannot be told")
        return all(
            sp.Rel(x, 0, "==" if sign in "=≈" else sign)
            for x, sign in zip(gaps, guard.relations, strict=True)
        )

    @staticmethod
    def is_singular(meaning: Definition, arguments: list[Any]) -> bool:
        """Whether a call needs a limit: a transform's formula is often 0/0 at 0 and at 1."""
        at_an_end = len(arguments) == 1 and arguments[0] in (0, 1)
        return at_an_end and not (
            meaning.arguments[0].isdigit() or meaning.counts or meaning.guards
        )

    def _only_child(self, node: Node, bound: Bindings) -> Any:
        return self(node.children[0], bound)

    def _number(self, node: Node, bound: Bindings) -> Any:
        return sp.Rational(node.text)

    def _name(self, node: Node, bound: Bindings) -> Any:
        if node.meaning is None:
            return dict(bound)[key(node.text)]
        if isinstance(node.meaning, Definition):
            return self(node.meaning.body)
        if node.meaning in self.scope.instance:
            return self.scope.instance[node.meaning]
        return sp.sympify(node.meaning.expression, strict=True)

    def _sum(self, node: Node, bound: Bindings) -> Any:
        terms = [self(each, bound) for each in node.children]
        matrices = [each.is_Matrix for each in terms]
        if any(matrices) and not all(matrices):
            raise _error(node, "a number cannot be added to a matrix")
        return sum(terms[1:], terms[0]) if any(matrices) else sp.Add(*terms)

    def _term(self, node: Node, bound: Bindings) -> Any:
        value = self(node.children[0], bound)
        return -value if node.text == "-" else value

    def _product(self, node: Node, bound: Bindings) -> Any:
        factors = [self(each, bound) for each in node.children]
        if not any(each.is_Matrix for each in factors):
            return sp.Mul(*factors)
        product = reduce(mul, factors)
        return product[0] if product.shape == (1, 1) else product

    def _over(self, node: Node, bound: Bindings) -> Any:
        return _inverse(node, self(node.children[0], bound))

    def _fraction(self, node: Node, bound: Bindings) -> Any:
        above, below = node.children
        return self(above, bound) * _inverse(below, self(below, bound))

    def _root(self, node: Node, bound: Bindings) -> Any:
        return sp.sqrt(_scalar(node, self(node.children[0], bound)))

    def _power(self, node: Node, bound: Bindings) -> Any:
        base, exponent = (self(each, bound) for each in node.children)
        _check_exponent(node.children[1], exponent)
        if exponent.is_Rational and exponent < 0:
            base, exponent = _inverse(node, base), -exponent
        if not base.is_Matrix:
            return base**exponent
        if not exponent.is_Integer or not base.is_square:
            raise _error(node, "only a square matrix has powers, and only whole ones")
        # SymPy's own matrix power simplifies as it goes.
        return reduce(mul, [base] * int(exponent), sp.ImmutableMatrix(sp.eye(base.rows)))

    def _matrix(self, node: Node, bound: Bindings) -> Any:
        rows = [[self(each, bound) for each in row.children] for row in node.children]
        if len({len(row) for row in rows}) > 1:
            raise _error(node, "the rows of this matrix differ in length")
        return sp.ImmutableMatrix(rows)

    def _bound(self, node: Node, bound: Bindings) -> Any:
        binder, (*ends, inner) = node.meaning, node.children
        places, name = [_scalar(node, self(each, bound)) for each in ends], key(binder.variable)

        def body(x: Any) -> Any:
            return self(inner, (*(each for each in bound if each[0] != name), (name, x)))

        if len(places) == 2:
            return self.calculus.series(binder, places[0], places[1], body)
        outer = binder.outer and self._name(replace(node, meaning=binder.outer), bound)
        if _is_tied(binder.outer):
            reason = f"{binder.variable} is given, so it cannot vary. Leave it free, and write"
            raise _error(node, rf"{reason} \Big|_{{{binder.variable} = ...}} after this")
        is_steady = any(each.role == "result" and each.text != "load" for each in inner.uses())
        return self.calculus.at(binder, places[0], body, outer, node if is_steady else None)

    def _call(self, node: Node, bound: Bindings) -> Any:
        if isinstance(node.meaning, Binder):
            return self._bound(node, bound)
        arguments = [self(each, bound) for each in node.children]
        if getattr(node.meaning, "role", "") or node.text in MATHEMATICS:
            arguments = [_scalar(node, each) for each in arguments]
        if node.text == "exp":
            _check_exponent(node.children[0], arguments[0])
        if not node.primes:
            return self._apply(node, arguments)
        if len(arguments) != 1:
            raise _error(node, "a prime is for a function of one argument")
        slope = Binder("diff", "x", node.primes)
        return self.calculus.of_function(slope, arguments[0], lambda x: self._apply(node, [x]))

    def _apply(self, node: Node, arguments: list[Any]) -> Any:
        meaning, bound = self.chosen(node, arguments)
        if isinstance(meaning, Function):
            return self._of_function(node, meaning, arguments)
        if self.is_singular(meaning, arguments):
            x = sp.Dummy("x")
            # Some functions, such as a pmf, take nothing but numbers.
            with suppress(FormulaError):
                with self.provisos.apart() as inner:
                    general = self(meaning.body, ((bound[0][0], x),))
                if not any(p.kind in ("case", "instant") and p.value.has(x) for p in inner):
                    self.calculus.restate(inner, {x: arguments[0]}, is_limit=True)
                    return self.scope.substitute(general, x, arguments[0], 0)
        return self(meaning.body, bound)

    def _of_function(self, node: Node, function: Function, arguments: list[Any]) -> Any:
        if function.statistic is None:
            value = _applied(node, function, arguments)
        else:
            value = sp.sympify(function.apply(*arguments, provisos=self.provisos), strict=True)
        is_event = function.name == "P" or function.name.endswith((".sf", ".cdf", ".pdf"))
        if function.counts and function.role:
            self.counts.append((function, arguments[0], value))
        elif is_event and function.role:
            for time in (each for each in arguments if not each.is_number):
                is_before = time.could_extract_minus_sign()
                self.provisos.note("time", -time if is_before else time)
                if function.skips_zero or is_before:
                    self.provisos.note("instant", -time if is_before else time)
        return value


def _is_tied(name: Value | Definition | None) -> bool:
    """Whether it is a parameter that the special case makes a function of others."""
    while isinstance(name, Definition) and name.body.bare().kind == "name":
        name = name.body.bare().meaning
    if not isinstance(name, Value) or name.role != "parameter":
        return False
    return bool(name.expression.free_symbols) and key(str(name.expression)) != key(name.name)


def _applied(node: Node, function: Function, arguments: list[Any]) -> Any:
    call = tuple(sp.ImmutableMatrix(x) if x.is_Matrix else x for x in arguments)
    if call in function.known:
        return function.known[call]
    try:
        inspect.signature(function.apply).bind(*arguments)
    except TypeError:
        raise _error(node, f"{function.name} does not take {len(arguments)} arguments") from None
    try:
        function.known[call] = sp.sympify(function.apply(*arguments), strict=True)
    except LookupError:
        raise _error(node, f"{function.name} has no value for these arguments") from None
    return function.known[call]


def _scalar(node: Node, value: Any) -> Any:
    if value.is_Matrix:
        raise _error(node, "this takes a number, not a matrix")
    return value


def _check_exponent(node: Node, exponent: Any) -> None:
    if exponent.is_Matrix:
        raise _error(node, "an exponent cannot be a matrix")
    numbers = (
        [exponent]
        if exponent.is_number
        else [t.as_coeff_Mul()[0] for t in sp.Add.make_args(exponent)]
    )
    if any(each.is_finite and abs(each.evalf(5)) > MAX_EXPONENT for each in numbers):
        raise _error(node, f"this exponent is past the limit of {MAX_EXPONENT}")


def _inverse(node: Node, value: Any) -> Any:
    divisor = determinant(value)
    if divisor == 0:
        raise _error(node, "this divides by zero")
    return adjugate(value) / divisor if value.is_Matrix else 1 / value


def _within_limits(node: Node, value: Any) -> Any:
    # A paper's notation may pass infinity itself as an argument.
    parts = value if value.is_Matrix else [value, *value.args] if value is not sp.oo else []
    if any(each in (sp.zoo, sp.nan, sp.oo, -sp.oo) for each in parts):
        raise _error(node, "this has no finite value")
    if node.kind in ("power", "product", "call"):
        degree, terms = _size(value)
        if degree > MAX_DEGREE:
            raise _error(node, f"multiplied out, this is past the limit of degree {MAX_DEGREE:,}")
        if terms > MAX_TERMS:
            raise _error(node, f"written out, this is past the limit of {MAX_TERMS:,} symbols")
    return value


@lru_cache(maxsize=20_000)
def _size(expression: Any) -> tuple[float, int]:
    """Bounds on the degree, where ten digits count as one, and on the length."""
    if expression.is_Rational:
        return math.log10(max(abs(expression.p), expression.q)) / 10, 1
    parts = [_size(each) for each in expression.args]
    degrees, length = [each[0] for each in parts], 1 + sum(each[1] for each in parts)
    if expression.is_Pow and expression.exp.is_Rational:
        return degrees[0] * abs(float(expression.exp)), length
    return sum(degrees) if expression.is_Mul else max([1, *degrees]), length


def _error(node: Node, reason: str) -> FormulaError:
    return node.source.error(reason, node.start, node.end)
