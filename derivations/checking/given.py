"""Reading a special case or a point, such as "mu = 1; arrivals = Poisson(lambda)"."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from derivations.checking.reading.spelling import key
from derivations.checking.reading.values import read_value
from derivations.derivation import Derivation, stages_of
from derivations.errors import InputError
from derivations.stating.model import statement_of
from derivations.stating.parameters import LawParameter, Parameter

Given = str | Iterable[str] | Mapping[str, Any]

# A comma separates only outside brackets.
_SEPARATOR = re.compile(r"[;\n]|,(?![^(\[]*[)\]])(?=[^,]*=)")
_BY_MEAN = ("poisson", "bernoulli", "geometric")


def read_given(d: Derivation, given: Given, variables: Iterable[str] = ()) -> dict[str, Any]:
    """Values by parameter. Text is read, and anything else is passed on as it is."""
    parameters = statement_of(d.model).parameters | stages_of(d).setting.parameters
    laws = [each for each in parameters.values() if isinstance(each, LawParameter)]
    means = {each.law.mean_name: each.name for each in laws if each.law.mean_name}
    numbers = [name for name, each in parameters.items() if isinstance(each, Parameter)]
    aliases = {key(getattr(each, "latex", None) or name): name for name, each in parameters.items()}
    aliases |= {key(name): name for name in parameters}
    names = {name: sp.Symbol(name) for name in (*variables, *numbers, *means)}
    names = {alias: names[name] for alias, name in aliases.items() if name in names} | names
    values: dict[str, Any] = {}
    for typed, value in given.items() if isinstance(given, Mapping) else _assignments(given or ()):
        name = aliases.get(key(typed), typed)
        if name in values:
            raise InputError(f"{name} is given twice")
        if key(name) in means and name not in parameters:
            law = means[key(name)]
            raise InputError(
                f"{typed} is the mean of {law}; give {law}=Poisson({value}) or the like"
            )
        if isinstance(value, str):
            mean = next((each for each, law in means.items() if law == name), None)
            if mean and value.strip().lower() in _BY_MEAN:
                value = f"{value}({mean})"
            try:
                value = read_value(value.strip(), names, new_names=True)
            except InputError as error:
                raise InputError(f"the value of {name}, {error}") from None
        values[name] = value
        if isinstance(value, sp.Expr) and name in names:
            names = {each: value if x == names[name] else x for each, x in names.items()}
    return values


def _assignments(given: str | Iterable[str]) -> list[tuple[str, str]]:
    texts = [given] if isinstance(given, str) else given
    pairs = []
    for text in (part for each in texts for part in _SEPARATOR.split(each) if part.strip()):
        name, sign, value = text.strip("$ ").partition("=")
        if not sign:
            raise InputError(
                f"write {text.strip()!r} as NAME=VALUE, as in mu=1 or arrivals=Poisson"
            )
        pairs.append((name.strip(), value))
    return pairs
