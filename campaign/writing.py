"""The text of a model file, put together from its parts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Options = Mapping[str, Sequence[Any]]
Choices = Mapping[str, Any]

_IMPORTS = (
    "Bernoulli",
    "Binomial",
    "Constant",
    "Erlang",
    "Exponential",
    "Geometric",
    "Model",
    "Poisson",
)


@dataclass
class Writer:
    """Beside the text, it keeps formulas that are true by the way in which the rule was built."""

    parameters: list[str] = field(default_factory=list)
    rule: list[str] = field(default_factory=list)
    results: list[str] = field(default_factory=list)
    # Each true formula with false ones that look like it.
    laws_of_motion: list[tuple[str, ...]] = field(default_factory=list)
    # For a class's time that the chain cannot follow: its count, and the names of its arrivals'
    # parameter and of a service that the time leaves out.
    class_times: dict[str, tuple[str, str, str]] = field(default_factory=dict)

    def rate(self, name: str) -> str:
        return self.declare(name, f'model.rate("{name}")')

    def chance(self, name: str) -> str:
        return self.declare(name, f'model.probability("{name}", zero=False, one=False)')

    def law(self, name: str, letter: str, *, whole: bool = False, minimum: int = 1) -> str:
        kind = f'pgf="{letter}", minimum={minimum}' if whole else f'laplace="{letter}"'
        return self.declare(name, f'model.distribution("{name}", {kind})')

    def declare(self, name: str, value: str) -> str:
        if (line := f"{name} = {value}") not in self.parameters:
            self.parameters.append(line)
        return name

    def alter_a_parameter(self, form: str) -> None:
        """Put the first rate or probability into a form such as "{} / 2", if another is left."""
        numbers = [x for x in self.parameters if re.match(r"\w+ = model.(rate|probability)", x)]
        if len(numbers) > 1:
            name, value = numbers[0].split(" = ", 1)
            self.parameters[self.parameters.index(numbers[0])] = f"{name} = {form.format(value)}"
            self.laws_of_motion = []

    def begin(self, form: str, arguments: str, start: str = "", capacity: object = None) -> None:
        room = self.declare("K", 'model.integer("K")') if capacity == "K" else capacity
        keywords = [start] * bool(start) + [f"capacity={room}"] * bool(room)
        self.rule[:0] = [
            f"@model.{form}" + f"({', '.join(keywords)})" * bool(keywords),
            f"def rule({arguments}):",
        ]

    def lines(self, *lines: str) -> None:
        self.rule += [f"    {each}" for each in lines]

    def quantity(self, name: str, arguments: str, value: str) -> None:
        self.results += ["@model.quantity", f"def {name}({arguments}):", f"    return {value}", ""]

    @property
    def source(self) -> str:
        parts = ["model = Model()", *self.parameters], self.rule, self.results
        text = "\n\n".join("\n".join(each) for each in parts if each)
        # A state with no phase is its level alone.
        text = re.sub(r"(?m), \((.*),\)$", r", \1", text)
        used = [name for name in _IMPORTS if re.search(rf"\b{name}\(", text)]
        return f"from derivations import {', '.join(used)}\n\n{text}\n"
