"""A SymPy formula as the body of a Python method, with each repeated part computed once."""

import re
from collections import Counter
from typing import Any, Protocol

import sympy as sp

from codegen.divisors import DIVISORS, PoleProduct, divisors_of
from codegen.layout import Names, statement
from derivations.algebra.moving_roots import MARK, ROOT, MovingRoot
from derivations.algebra.nodes import Fact, IsZero, NamedFunction, PoleSum, named_function
from derivations.errors import ModelError
from derivations.results.inverse_laplace import InverseLaplace
from derivations.stating.general import LawFunction
from derivations.stating.sizes import Simulated

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_INDENT = 8


class Scope(Protocol):
    """The class of formulas that a method belongs to."""

    reserved: set[str]

    @property
    def definitions(self) -> dict[Any, Any]:
        """The named parts of the formulas."""

    def member(self, key: Any) -> str:
        """The name of the member for a symbol, law or named function, which it adds if need be."""

    def helper_method(self, name: str, about: str, expression: Any, variables: Any) -> str:
        """Add a method for a part of a formula, and give its name."""

    def table(self, name: str) -> str:
        """The module's name for a table of a chain."""

    def coefficients(self, polynomial: Any, x: Any) -> list[Any]:
        """A polynomial's coefficients, from the constant term up."""


def method_body(scope: Scope, value: Any, variables: dict[Any, str]) -> list[str]:
    """The lines that return an expression, or a nested list of them."""
    printer = _Printer(scope, variables)
    printer.count(value)
    result = printer.text(value)
    if result in printer.members:
        return statement("return ", f"self.{result}", _INDENT)
    lines = []
    used = sorted(printer.members)
    while used:
        count = max(k for k in range(1, len(used) + 1) if k == 1 or len(", ".join(used[:k])) < 30)
        names, used = used[:count], used[count:]
        lines += statement(f"{', '.join(names)} = ", ", ".join(f"self.{n}" for n in names), _INDENT)
    for name, text in printer.steps:
        lines += statement(f"{name} = ", text, _INDENT)
    return lines + statement("return ", result, _INDENT)


class _Printer:
    def __init__(self, scope: Scope, variables: dict[Any, str]) -> None:
        self.scope, self.members = scope, set[str]()
        self.steps: list[tuple[str, str]] = []
        self._variables = variables
        self._named: dict[Any, str] = dict(variables)
        self._uses: Counter[Any] = Counter()
        self._names = Names(variables.values())

    def count(self, node: Any) -> None:
        if isinstance(node, list):
            for each in node:
                self.count(each)
            return
        node = _positive(sp.sympify(node, strict=True))
        self._uses[node] += 1
        if self._uses[node] == 1 and not isinstance(
            node, PoleSum | InverseLaplace | Simulated | Fact
        ):
            for each in node.args:
                self.count(each)

    def text(self, node: Any, binding: int = _SUM) -> str:
        if isinstance(node, list):
            return f"[{', '.join(map(self.text, node))}]"
        node = sp.sympify(node, strict=True)
        if node not in self._named:
            text, strength = self._print(node)
            simple = (
                (node.is_Mul or node.is_Pow)
                and len(node.args) == 2
                and all(a.is_Atom for a in node.args)
            )
            if self._uses[node] < 2 or node.is_Atom or simple:
                return text if strength >= binding else f"({text})"
            self._named[node] = self._names.new(self._suggestion(text))
            self.steps.append((self._named[node], text))
        return self._named[node]

    def _suggestion(self, text: str) -> str:
        words = re.sub(r"^1 - ", "not_", text).replace("order=", "d").replace("self.", "")
        name = re.sub(r"[(), .]+", "_", words).strip("_")
        if not name.isidentifier() or len(name) > 24:
            name = f"part{sum(name.startswith('part') for name, _ in self.steps) + 1}"
        while name in self.scope.reserved:
            name += "_"
        return name

    def _member(self, key: Any) -> str:
        self.members.add(name := self.scope.member(key))
        return name

    def _print(self, node: Any) -> tuple[str, int]:
        if node.is_Integer:
            return str(node), _ATOM if node >= 0 else _SUM
        if node.is_Symbol:
            return self._member(node), _ATOM
        if node.is_Add:
            return self._sum(node), _SUM
        if _positive(node) is not node:
            return "-" + self.text(_positive(node), _PRODUCT), _SUM
        if node.is_Mul or node.is_Rational or (node.is_Pow and node.exp.is_negative):
            return self._quotient(node), _PRODUCT
        if node.is_Pow:
            return f"{self.text(node.base, _ATOM)} ** {self.text(node.exp, _ATOM)}", _POWER
        return self._call(node), _ATOM

    def _sum(self, node: Any) -> str:
        terms = sorted(node.args, key=lambda t: (_positive(t) is not t, t.is_Number != (t == 1)))
        text = ""
        for term in terms:
            sign = "+" if _positive(term) is term else "-"
            text += f" {sign} {self.text(_positive(term), _PRODUCT)}"
        return text[3:] if text[1] == "+" else "-" + text[3:]

    def _quotient(self, node: Any) -> str:
        above, below = [], []
        for factor in sp.Mul.make_args(node):
            if factor.is_Rational:
                above += [sp.Integer(factor.p)] * (factor.p != 1)
                below += [sp.Integer(factor.q)] * (factor.q != 1)
            elif factor.is_Pow and factor.exp.is_negative:
                below.append(factor.base**-factor.exp)
            else:
                above.append(factor)
        top = " * ".join(self.text(each, _POWER) for each in above) or "1"
        if not below:
            return top
        # Python would divide two whole numbers in floats, whatever the working precision.
        top = f"self.one * {top}" if node.is_Rational else top
        bottom = " * ".join(self.text(each, _POWER) for each in below)
        return f"{top} / {bottom}" if len(below) == 1 else f"{top} / ({bottom})"

    def _call(self, node: Any) -> str:
        if isinstance(node, LawFunction):
            law, argument = self._member(node.law), self.text(node.args[0])
            if node.role != "derivative":
                return f"{law}.{node.role}({argument})"
            return f"{law}({argument}{f', order={node.order}' * bool(node.order)})"
        if isinstance(node, NamedFunction):
            function = self._member(named_function(node.label))
            argument = self.text(node.args[0])
            argument = f"self.one * {argument}" if node.args[0].is_Integer else argument
            if node.order:
                return f"derivative({function}, {argument}, {node.order})"
            return f"{function}({argument})"
        if isinstance(node, sp.exp | sp.log) or node is sp.E:
            name, inner = ("exp", 1) if node is sp.E else (type(node).__name__, node.args[0])
            return f'elementary("{name}", self.one * {self.text(inner, _POWER)})'
        if isinstance(node, Fact) and not node.what.startswith("time_"):
            arguments = "".join(f", {self.text(each)}" for each in node.args[2:])
            return f'self.fact("{node.what}", "{self.scope.table(node.table)}"{arguments})'
        if isinstance(node, MovingRoot):
            about = f"{node.func.__name__.partition('_')[0]} is its root x in the unit disk."
            kernel = self.scope.helper_method("moving_kernel", about, node.proper, [ROOT, MARK])
            which = f", {node.index}, {node.among}" * (node.among > 1)
            at = self.text(node.args[0])
            return f"moving_root(self.{kernel}, {at}, self.one, {node.origin}{which})"
        if isinstance(node, IsZero):
            return f"is_zero({self.text(node.args[0])})"
        if isinstance(node, sp.Piecewise):
            text = self.text(node.args[-1].expr)
            for value, condition in reversed(node.args[:-1]):
                parts = [
                    f"{self.text(x.lhs)} {x.rel_op} {self.text(x.rhs)}"
                    for x in sp.And.make_args(condition)
                ]
                test = parts[0] if len(parts) == 1 else " & ".join(f"({x})" for x in sorted(parts))
                text = f"np.where({test}, {self.text(value)}, {text})"
            return text
        if isinstance(node, PoleSum):
            return self._over_poles(node)
        if isinstance(node, InverseLaplace):
            transform, s, t = node.args
            name = self.scope.helper_method("transform", "A Laplace transform.", transform, [s])
            divisors = divisors_of(transform, s, self.scope.definitions)
            poles = self.scope.helper_method(f"{name}_divisors", DIVISORS, divisors, [s])
            return f"inverse_laplace(self, self.{name}, self.{poles}, {self.text(t)})"
        if isinstance(node, Simulated):
            result, formula, defect, s, q = node.args
            exact = self.scope.helper_method(f"exact_{result}", "The formula.", formula, [])
            test = self.scope.helper_method("defect", "0 where the formula holds.", defect, [s, q])
            queue = self._member(Simulated)
            return f'formula_or_simulation("{result}", self.{exact}, self.{test}, {queue})'
        raise ModelError(f"a generated module cannot compute {node}")

    def _over_poles(self, node: Any) -> str:
        term, polynomial, x = node.args
        outer = list(self._variables)
        name = self.scope.helper_method("at_pole", "One pole's part.", term, [x, *outer])
        terms = self.scope.coefficients(polynomial, x)
        about = "The coefficients of the polynomial whose roots are the poles."
        coefficients = self.scope.helper_method("pole_polynomial", about, terms, outer)
        arguments = ", ".join(self._variables.values())
        if isinstance(node, PoleProduct) and not node.reciprocal:
            return f"at_poles(self.{name}, self.{coefficients}, self.one, {arguments})"
        gather = "math.prod" if isinstance(node, PoleProduct) else "sum"
        return f"over_poles({gather}, self.{name}, self.{coefficients}, self.one, {arguments})"


def _positive(term: Any) -> Any:
    """The term without its minus sign; the same object if it has none."""
    if term.is_Number:
        return -term if term < 0 else term
    if term.is_Mul and term.args[0].is_Number and term.args[0] < 0:
        factors = [-term.args[0]] * (term.args[0] != -1) + list(term.args[1:])
        return sp.Mul(*factors, evaluate=False)
    return term
