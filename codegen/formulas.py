"""One class of formulas: the wanted results, and every part that they depend on."""

import builtins
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from codegen.bundling import helper_names
from codegen.layout import Names, statement
from codegen.printing import method_body
from derivations.algebra.field import Ratio
from derivations.algebra.moving_roots import MovingRoot
from derivations.algebra.nodes import PoleSum, with_room
from derivations.derivation import Derivation, stages_of
from derivations.stating.general import General
from derivations.stating.model import statement_of
from derivations.stating.parameters import LawParameter
from derivations.stating.sizes import Simulated
from qnumerics.methods.few_roots import MOST_CLOSED_ROOTS
from qnumerics.points.running import DISTANCES

# What the helpers expect to find in a class of formulas, or put there.
_OWN = "self z k x s q digits root rows one nudge recordable constants roots solved"
_OWN += " parameters closed covers moment generating divisors"
_OWN += " fact solver solution birth death cuts trends phases start endless switches saturated"
_OWN += " capacity_ moves"
RESERVED = {*_OWN.split(), *DISTANCES, "l", "O", "I", *dir(builtins)}
TABLE_SUFFIXES = [f"_{x}" for x in ("table", "rows", "weights", "totals", "timed", "plus")]
TABLE_SUFFIXES += ["_speed", "_steps", "_steps_rows"]


@dataclass
class Member:
    """A cached value if `arguments` is None, and otherwise a method."""

    name: str
    about: str
    arguments: list[str] | None
    lines: list[str]


@dataclass
class FormulaClass:
    """A class in a generated module."""

    name: str
    about: str
    derivation: Derivation
    # The attribute for each of the model's parameters, and the names taken by its results.
    parameters: dict[str, str]
    taken: set[str]
    # The member for each symbol, such as content.mean, by which a result refers to another.
    references: dict[Any, str]
    settings: dict[str, str] = field(default_factory=dict)
    results: list[Member] = field(default_factory=list)
    parts: list[Member] = field(default_factory=list)
    # The class that a special case extends.
    general: "FormulaClass | None" = None
    # For a chain: the name of each table.
    tables: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.stages = stages_of(self.derivation)
        self.reserved = {*RESERVED, *helper_names(), *self.taken, *self.parameters.values()}
        self._names = Names(self.reserved)
        self._members: dict[Any, str] = {sp.Symbol(k): v for k, v in self.parameters.items()}
        self._laws = {
            each.law: self.parameters[name]
            for name, each in statement_of(self.derivation.model).parameters.items()
            if isinstance(each, LawParameter)
        }
        self._members |= self._laws
        self._members |= self.references
        # The results by their formulas, since a named part may be one of them.
        self._stated: dict[Any, str] = {}
        d, steady = self.derivation, self.stages.steady
        self.capacity = steady.solution.system.capacity if steady else None
        # The formulas hold from this capacity on.
        self.least_capacity = self.capacity.least if self.capacity else 0
        # One real root and one constant have closed forms, which can be recorded and run fast.
        simple = bool(d.constant_values and len(d.conditions) == 1 and not self.capacity)
        simple |= bool(steady and steady.gaps and d.roots)
        self._real_root = bool(steady and simple and not steady.constants.known_zeros[0][1])
        self.recordable = self.has_real_roots = self._real_root or not d.constants

    @property
    def has_closed_roots(self) -> bool:
        """Whether a finite buffer has so few roots and constants that neither needs a search."""
        d = self.derivation
        rows = len(d.roots) * len(d.conditions) + (d.normalisation is not None)
        return (
            bool(self.capacity)
            and 0 < len(d.roots) <= MOST_CLOSED_ROOTS
            and rows == len(d.constants)
        )

    @property
    def members(self) -> list[Member]:
        """All but those that read the same in the general class, and so are inherited."""
        inherited = [(x.name, x.lines) for x in self.general.members] if self.general else []
        return [x for x in self.results + self.parts if (x.name, x.lines) not in inherited]

    @property
    def attributes(self) -> dict[str, str]:
        """The class's own variables, as code."""
        usual = self.general.recordable if self.general else True
        return self.settings | ({} if self.recordable == usual else {"recordable": str(not usual)})

    def add(self, name: str, about: str, value: Any, *variables: Any, call: bool = False) -> None:
        """A result: a value, or a function of the variables."""
        self.results.append(self._formula(name, about, value, variables or (() if call else None)))
        if isinstance(value, sp.Basic) and value.args:
            self._stated.setdefault((value, variables), name)

    def add_code(self, name: str, about: str, arguments: list[str] | None, code: str) -> None:
        self.results.append(Member(name, about, arguments, statement("return ", code, 8)))

    def member(self, key: Any) -> str:
        if key not in self._members and (same := self._same_result(key)):
            self._members[key] = same
        if key not in self._members:
            label = "queue" if key is Simulated else getattr(key, "label", None) or str(key)
            self._members[key] = name = self.new_name(label)
            self.parts.append(self._part(name, key))
        return self._members[key]

    def helper_method(self, name: str, about: str, expression: Any, variables: Any) -> str:
        key = (name, str(expression))
        if key not in self._members:
            count = sum(isinstance(each, tuple) and each[0] == name for each in self._members)
            self._members[key] = self.new_name(f"{name}_{count + 1}" if count else name)
            self.parts.append(self._formula(self._members[key], about, expression, variables))
        return self._members[key]

    @property
    def definitions(self) -> dict[Any, Any]:
        return self.stages.naming.definitions

    def table(self, name: str) -> str:
        if name and name not in self.tables:
            self.tables[name] = self._names.new(name.strip(), TABLE_SUFFIXES)
        return self.tables.get(name, "")

    def coefficients(self, polynomial: Any, x: Any) -> list[Any]:
        naming = self.stages.naming
        return [naming.shorten(c) for c in naming.exact(polynomial).coefficients(x)]

    def with_room(self, value: Any) -> Any:
        """A formula, or a list of them, without the terms that only a small capacity has."""
        if isinstance(value, list):
            return list(map(self.with_room, value))
        value, least = with_room(sp.sympify(value, strict=True))
        self.least_capacity = max(self.least_capacity, least)
        return value

    def new_name(self, label: str) -> str:
        self.reserved.add(name := self._names.new(label))
        return name

    def _same_result(self, key: Any) -> str | None:
        definitions, z = self.stages.naming.definitions, self.derivation.z
        if hasattr(key, "label"):
            return self._stated.get((definitions[key(z)], (z,)))
        return self._stated.get((definitions.get(key), ()))

    def _formula(self, name: str, about: str, value: Any, variables: Any) -> Member:
        # Only reserved names are sure not to hide a parameter.
        spare = iter(letter for letter in "xq" if letter not in map(str, variables or ()))
        letters = {v: str(v) if str(v) in "zxsq" else next(spare) for v in variables or ()}
        if isinstance(value, sp.Basic) and value.has(PoleSum, MovingRoot) and not variables:
            self.recordable = False
        arguments = None if variables is None else list(letters.values())
        return Member(name, about, arguments, method_body(self, self.with_room(value), letters))

    def _code(self, name: str, about: str, code: str) -> Member:
        return Member(name, about, None, statement("return ", code, 8))

    def _part(self, name: str, key: Any) -> Member:
        d, definitions = self.derivation, self.stages.naming.definitions
        if key is Simulated:
            return self._simulated_queue(name)
        if key in d.roots and self._real_root:
            assert self.stages.steady is not None
            at_one = self.stages.steady.constants.known_zeros[1][1]
            code = f"real_root(self.{self._root_function()}, self.one, zeros_at_one={at_one})"
            return self._code(name, "The kernel's root in the unit disk.", code)
        if key in d.constants and self._real_root:
            about = f"The constant {key}, which stops the pgfs having a pole at the root."
            return self._formula(name, about, d.constant_values[key], None)
        if key in d.constants or key in d.roots:
            self._solve_numerically()
            place = "solved" if key in d.constants else "roots"
            index = (d.constants if key in d.constants else d.roots).index(key)
            return self._code(name, f"{key}.", f"self.{place}[{index}]")
        if not isinstance(key, sp.Symbol):
            return self._formula(name, f"{key.label}(z).", definitions[key(d.z)], [d.z])
        if key in definitions:
            return self._formula(name, "", definitions[key], None)
        (law,) = (each for each in self._laws if each.mean_name == key.name)
        code = f"self.{self._laws[law]}" + ("(1, order=1)" if law.discrete else ".moment(1)")
        return self._code(name, f"The mean of {law.name}.", code)

    def _root_function(self) -> str:
        d = self.derivation
        for left, value in self.stages.naming.definitions.items():
            if not left.is_Symbol and value == self.stages.root_function:
                return self.member(left.func)
        return self.helper_method(
            "kernel", "Its roots fix the constants.", self.stages.root_function, [d.z]
        )

    def _solve_numerically(self) -> None:
        if "roots" in self._members:
            return
        self._members["roots"] = "roots"
        d = self.derivation
        assert self.stages.steady is not None
        constants, z = self.stages.steady.constants, d.z
        known = [each for each in constants.known_zeros if each[1]]
        where = ", in_disk=False" if self.capacity else ""
        code = f"all_roots(self.{self._root_function()}, self.one, {len(d.roots)}, {known}{where})"
        self.parts.append(self._code("roots", "The roots of the kernel that matter.", code))
        about, rows = "Each constant's coefficient in a condition, then the rest.", []
        for condition in constants.conditions:
            if self.capacity:
                pair = self.stages.steady.solution.split_at_capacity(condition)
                low, top = (self.helper_method("condition", about, self._row(p), [z]) for p in pair)
                size = self.member(self.capacity.size)
                rows.append(f"weigh_ends(self.{low}(root), self.{top}(root), root, self.{size})")
            else:
                name = self.helper_method("condition", about, self._row(condition), [z])
                rows.append(f"self.{name}(root)")
        lines = ["        rows = []", "        for root in self.roots:"]
        lines += [line for row in rows for line in statement("", f"rows.append({row})", 12)]
        if constants.normalisation is not None:
            row = self._row(constants.normalisation.numerator)
            name = self.helper_method("normalisation", "The probabilities sum to 1.", row, [])
            lines.append(f"        rows.append(self.{name}())")
        lines.append("        return solve_constants(rows, self.one)")
        self.parts.append(
            Member("solved", "The constants that leave no pole at a root.", None, lines)
        )

    def _row(self, form: Ratio) -> list[Any]:
        symbols, shorten = self.derivation.constants, self.stages.naming.shorten
        rest = form.subs(dict.fromkeys(symbols, 0))
        return [shorten(each) for each in (*map(form.partial, symbols), rest)]

    def _simulated_queue(self, name: str) -> Member:
        events = statement_of(self.derivation.model).customers
        assert events is not None

        def law(value: Any) -> str:
            if isinstance(value, General):
                return f"self.{self._laws[value]}.law"
            return f"{type(value).__name__}(*self.{numbers(list(value.parameters))}())"

        def numbers(values: list[Any]) -> str:
            return self.helper_method("numbers", "What the simulator needs.", values, [])

        scalars = numbers([events.rate, events.per_size, events.limit])
        sharing = events.discipline == "sharing"
        code = (
            f"SizedQueue(x[0], {law(events.size)}, x[1], {law(events.overhead)}, {sharing}, x[2])"
        )
        lines = [f"        x = self.{scalars}()", *statement("return ", code, 8)]
        return Member(name, "The queue to simulate where no formula holds.", None, lines)
