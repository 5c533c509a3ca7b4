"""Reading `name=value` arguments."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from derivations import Distribution, InputError, Model
from derivations.checking.reading.values import read_value
from derivations.stating.values import check_point


def split_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """The text of each value, by name."""
    texts: dict[str, str] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise InputError(f"expected name=value, as in mu=0.25, but got {assignment!r}")
        if name in texts:
            raise InputError(f"{name} is given twice")
        texts[name] = text
    return texts


def read_assignments(model: Model, assignments: Iterable[str]) -> dict[str, Any]:
    """Exact, valid values for all of the model's parameters."""
    values = {}
    for name, text in split_assignments(assignments).items():
        try:
            values[name] = read_value(text)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    check_point(model._parameters, values)
    return values


def as_floats(values: Mapping[str, Any], kind: Callable[[Any], Any] = float) -> dict[str, Any]:
    """Exact values, and the parameters of exact laws, as the numbers that `solve` takes."""

    def number(value: Any) -> Any:
        return kind(value) if kind is float or value.is_Rational else value.evalf(600)

    return {
        name: value._with(map(number, value.parameters))
        if isinstance(value, Distribution)
        else number(value)
        for name, value in values.items()
    }
