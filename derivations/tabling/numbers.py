"""A form's facts at one point, from the same solver that a module uses."""

from collections.abc import Mapping
from functools import partial, reduce
from operator import add, and_, mul
from typing import Any

import numpy as np
import sympy as sp

from derivations.algebra.nodes import Fact, IsZero
from derivations.errors import InputError
from derivations.stating.general import LawFunction
from derivations.stating.parameters import LawParameter, bind, exact
from derivations.tabling.form import Form, Member
from qnumerics.chains.evaluation import ChainEvaluation
from qnumerics.chains.setting import ChainFormulas, ChainSolution, is_zero
from qnumerics.chains.times import ChainSlots, ChainTime
from qnumerics.laws.distribution import Distribution
from qnumerics.numbers.bounded import elementary
from qnumerics.points.inputs import Input, Specification


class Facts:
    """Each is good to about ten digits."""

    def __init__(self, form: Form, values: Mapping[str, Any]) -> None:
        self._form, self._values = form, [_in_floats(values[x]) for x in form.setting.parameters]
        self._size, self._times = 0, dict[str, Any]()

    def __call__(self, fact: Fact, *arguments: Any) -> Any:
        if self._size != len(self._form.members):
            self._size = len(self._form.members)
            self._evaluation = ChainEvaluation(self._specification(), self._values, None)
        plain = [complex(x) if x.imag else float(x.real) for x in arguments]
        try:
            if fact.what.startswith("time_"):
                return self._of_time(fact.what.removeprefix("time_"), fact.table, *plain)
            return self._of_table(fact.what, _name(fact.table), *plain)
        except ValueError as error:
            raise InputError(str(error)) from None

    def _of_table(self, what: str, table: str, *arguments: Any) -> Any:
        def question(solution: ChainSolution, *_: Any) -> tuple[Any, Any]:
            value = solution.fact(what, table, *arguments)
            return value, 0 * abs(value) if what == "load" else abs(value) * solution.error

        evaluation, kind = self._evaluation, complex if complex in map(type, arguments) else float
        found = evaluation.answers(question, evaluation.given(), np.arange(1), 5e-11, kind)
        return evaluation.reported(f"{table} {what}", *found, True).item()

    def _of_time(self, what: str, table: str, *arguments: Any) -> Any:
        in_slots = self._form.setting.statement.in_slots
        if table not in self._times:
            self._times[table] = (ChainSlots if in_slots else ChainTime)(
                self._evaluation, _name(table)
            )
        if what == "transform":
            return getattr(self._times[table], "pgf" if in_slots else "laplace")(*arguments)
        return self._times[table]._fact(what, *arguments)

    def _specification(self) -> Specification:
        form, parameters = self._form, self._form.setting.parameters
        members: dict[str, Any] = {_name(*key): x for key, x in form.data.items()}
        for key, member in form.members.items():
            method = _method(member)
            members[_name(*key)] = property(method) if member.variables is None else method
        members |= {"solver": form.solver, "parameters": tuple(f"_{x}" for x in parameters)}
        members["means"] = {
            x.law.mean_name: x.law for x in parameters.values() if isinstance(x, LawParameter)
        }
        inputs, first, second = [], [], []
        for i, each in enumerate(parameters.values(), 2):
            inputs.append(Input(each.name, *each.specification))
            low, high = (0, 0) if isinstance(each, LawParameter) else (each.low, each.high)
            low, width = max(low, -1), min(high - low, 1)
            first.append(low + width * (i**0.5 % 1 + 0.1) / 9)
            second.append(low + width * (i**0.3 % 1 + 0.2) / 9)
        formulas = (type("Formulas", (ChainFormulas,), members),)
        return Specification(tuple(inputs), formulas, None, (), (tuple(first), tuple(second)))


def _name(table: str, suffix: str = "") -> str:
    own = table.strip() if table.endswith(" ") or not table else f"of_{table}"
    return "_".join(filter(None, [own, suffix]))


def _in_floats(value: Any) -> Any:
    if isinstance(value, Distribution):
        return value._with(map(float, bind(value, {}).parameters))
    return float(exact(value))


def _method(member: Member) -> Any:
    def method(formulas: Any, *arguments: Any) -> Any:
        return _computed(
            formulas, dict(zip(member.variables or (), arguments, strict=True)), member.value
        )

    return method


def _computed(formulas: Any, known: dict[Any, Any], node: Any) -> Any:
    """A formula by plain arithmetic, on any kind of number."""
    value = partial(_computed, formulas, known)
    if isinstance(node, list):
        return list(map(value, node))
    if node not in known:
        known[node] = _node(formulas, value, sp.sympify(node))
    return known[node]


def _node(formulas: Any, value: Any, node: Any) -> Any:
    if node.is_Rational:
        return node.p if node.is_Integer else formulas.one * node.p / node.q
    if node.is_Symbol:
        law = formulas.means.get(node.name)
        if law is None:
            return getattr(formulas, f"_{node.name}")
        own = getattr(formulas, f"_{law.name}")
        return own(1, order=1) if law.discrete else own.moment(1)
    if isinstance(node, sp.Piecewise):
        result = value(node.args[-1].expr)
        for each, condition in reversed(node.args[:-1]):
            result = np.where(value(condition), value(each), result)
        return result
    parts = list(map(value, node.args))
    if isinstance(node, LawFunction):
        law = getattr(formulas, f"_{node.law.name}")
        return (
            law(*parts, node.order)
            if node.role == "derivative"
            else getattr(law, node.role)(*parts)
        )
    if isinstance(node, IsZero):
        return is_zero(*parts)
    if node.is_Relational:
        return {">=": np.greater_equal, "<": np.less, "<=": np.less_equal, ">": np.greater}[
            node.rel_op
        ](*parts)
    if node.is_Pow:
        return 1 / parts[0] ** -parts[1] if node.exp.is_negative else parts[0] ** parts[1]
    if isinstance(node, sp.exp | sp.log) or node is sp.E:
        return elementary(type(node).__name__ if parts else "exp", formulas.one * (parts or [1])[0])
    if isinstance(node, sp.Add | sp.Mul | sp.And):
        return reduce(add if node.is_Add else mul if node.is_Mul else and_, parts)
    raise InputError(f"{node} has no numerical value")
