"""Putting values and named distributions into formulas."""

import difflib
from collections.abc import Mapping
from typing import Any

import sympy as sp

from derivations.algebra.field import Field
from derivations.algebra.series import series
from derivations.errors import InputError
from derivations.stating.distributions import Distribution, Table
from derivations.stating.general import General, LawFunction
from derivations.stating.parameters import LawParameter, Parameter, bind, exact, symbol_values

Parameters = Mapping[str, Parameter | LawParameter]

_T = sp.Dummy("t")


def specialise(expression: Any, parameters: Parameters, values: Mapping[str, Any]) -> Any:
    """The expression with the named parameters replaced."""
    numbers = symbol_values(values)
    laws = {
        each.law: bind(values[name], {})
        for name, each in parameters.items()
        if name in values and isinstance(each, LawParameter)
    }
    for general, law in laws.items():
        if general.mean_name:
            numbers[sp.Symbol(general.mean_name)] = _derivative(general, law, 1, None)
    return (
        sp.sympify(expression, strict=True)
        .xreplace(numbers)
        .replace(
            lambda node: isinstance(node, LawFunction) and node.law in laws,
            lambda node: _fact(node, laws[node.law]),
        )
    )


def check_values(parameters: Parameters, values: Mapping[str, Any]) -> None:
    """Refuse a name that is not a parameter, or a value outside its range."""
    for name, value in values.items():
        if name not in parameters:
            close = difflib.get_close_matches(name, list(parameters), 1)
            hint = f"Did you mean {close[0]}?" if close else f"It has {', '.join(parameters)}."
            raise InputError(f"the model has no parameter {name!r}. {hint}")
        parameter = parameters[name]
        if isinstance(parameter, LawParameter):
            _check_law(parameter, value)
            continue
        try:
            number = exact(value)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a number, not {value!r}") from None
        if number.is_number and not (number.is_real and parameter.allows(number)):
            whole = "be a whole number" if parameter.kind == "integer" else "lie"
            raise InputError(f"{name} must {whole} in {parameter.range}, not {value}")


def _check_law(parameter: LawParameter, law: Any) -> None:
    name, general = parameter.name, parameter.law
    if not isinstance(law, Distribution):
        example = "Poisson(0.3)" if general.discrete else "Exponential(1)"
        raise InputError(f"{name} must be a distribution such as {example}, not {law!r}")
    values = bind(law, {}).parameters
    if all(value.is_number for value in values):
        try:
            law._with(map(float, values))._check(name, general.discrete, general.minimum)
        except ValueError as error:
            raise InputError(str(error)) from None
    elif isinstance(law, Table) and sp.expand(sum(values)) != 1:
        raise InputError(f"{name}: the probabilities of {law!r} do not sum to 1")


def _fact(node: Any, law: Distribution) -> Any:
    (argument,) = node.args
    if node.role == "derivative":
        return _derivative(node.law, law, node.order, argument)
    if not argument.is_Integer:
        return node
    if node.role == "moment":
        return _derivative(node.law, law, int(argument), None)
    return _derivative(node.law, law, int(argument), sp.S.Zero) / sp.factorial(argument)


def _derivative(general: General, law: Distribution, order: int, at: Any) -> Any:
    """A derivative of the transform. Without a point it is a moment, factorial if discrete."""
    transform = sp.sympify(law.pgf(_T) if general.discrete else law.laplace(_T), strict=True)
    if at is None and not general.discrete:
        coefficient = series(Field().convert(transform), _T, 0, order + 1)[order]
        return (-1) ** order * sp.factorial(order) * coefficient.to_sympy()
    return transform.diff(_T, order).subs(_T, 1 if at is None else at)
