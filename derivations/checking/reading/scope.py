"""The names that a formula may use."""

import copy
import difflib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from derivations.algebra.nodes import Coefficient
from derivations.checking.reading.mathematics import MATHEMATICS
from derivations.checking.reading.matrices import determinant
from derivations.checking.reading.spelling import VARIANCE, key, spelled, stem
from derivations.checking.reading.tree import Definition, Function, Meaning, Random, Role, Value


@dataclass(frozen=True)
class Algebra:
    """What sums and limits need to know of a derivation."""

    # An expression with the named parts put in.
    expand: Callable[[Any], Any] = lambda expression: expression
    # The coefficient of z^n in a function of z.
    coefficient: Callable[[Any, Any], Any] = Coefficient
    # Whether an expanded expression varies with a parameter in ways that it does not show.
    hides: Callable[[Any, Any], bool] = lambda expression, parameter: False
    capacity: Any = None
    # Whether sums over symbolic ranges are left standing, as the results have them.
    keeps_sums: bool = False


class Scope:
    """Values and functions by name. A name may be both, as the e of e(0) and of e^x is.

    `fixed` holds the names that a formula cannot redefine: `name = ...` is a claim about them.
    """

    def __init__(self) -> None:
        self.values: dict[str, Value | Definition] = {}
        self.functions: dict[str, Function | Definition] = {}
        self.fixed: set[str] = set()
        # Names that are only offered, such as rho: a paper's own `rho = ...` takes their place.
        self.replaceable: set[str] = set()
        # Of those, the ones that any = defines anew, unless it ends the text.
        self.yielding: set[str] = set()
        # Functions whose argument may be written as a subscript: X_{n+1} for X(n + 1).
        self.sequences: set[str] = set()
        # Functions on offer whose name is a parameter's, as p(1) is beside a probability p.
        self.shadowed: dict[str, Function] = {}
        # Names that would be fine in another model, and why they are not in this one.
        self.absent: dict[str, str] = {}
        # A derivative of f in x, at a point. A derivation's own takes removable singularities.
        self.substitute: Callable[..., Any] = lambda f, x, at, order: f.diff(x, order).subs(x, at)
        # The rest that a derivation knows: see `Algebra`.
        self.algebra = Algebra()
        self.random: dict[str, Random] = {}
        # Notations of several tokens that are bound as a whole, such as P(wait).
        self.phrases: dict[tuple[str, ...], Definition] = {}
        # The values that a formula's indices take, in one of its instances.
        self.instance: dict[Value, Any] = {}
        for name, function in MATHEMATICS.items():
            for prefix in ("", "math.", "np.", "sp."):
                self.functions[prefix + name] = replace(function, known={})
        self.functions["det"] = Function("det", determinant)

    def copy(self) -> "Scope":
        other = copy.copy(self)
        vars(other).update({k: x.copy() for k, x in vars(self).items() if type(x) in (dict, set)})
        return other

    def name_random(self, name: str, random: Random) -> None:
        """Give a random quantity another name, with the usual ways to write its facts."""
        self.random[key(name)] = random
        if key(name) not in self.fixed:
            self.values.pop(key(name), None)
        mean, variance = (self.values[key(f"{random.name}.{x}")] for x in ("mean", "variance"))
        for operator, fact in ("E", mean), *((each, variance) for each in VARIANCE):
            self.values[key(f"{operator}[{name}]")] = fact
            self.fixed.add(key(f"{operator}[{name}]"))
        moment = self.functions[key(f"{random.name}.moment")]
        assert isinstance(moment, Function)
        self.offer(mean, f"E{name}")
        self.offer(variance, f"Var{name}")
        self.offer(mean, f"{name}_bar")
        for k in (2, 3):
            compute = partial(moment.apply, sp.Integer(k))
            power = Value(f"E[{name}^{k}]", compute, role=random.role, random=random, order=k)
            self.offer(power, f"{name}_{k}_bar")
        for mark in ("star", "tilde") if key(f"{random.name}.laplace") in self.functions else ():
            self.offer(self.functions[key(f"{random.name}.laplace")], f"{name}_{mark}")

    def forget(self, name: str, reason: str) -> None:
        """Make a name unknown, unless it is the model's own."""
        if name not in self.fixed:
            self.values.pop(name, None)
            self.functions.pop(name, None)
            self.absent[name] = reason

    def add(self, meaning: Meaning, *aliases: str, fixed: bool = False) -> None:
        """Give a meaning its name and any others, in place of what they meant before."""
        for name in map(key, (meaning.name, *aliases)):
            if name in self.replaceable:
                self.replaceable.discard(name)
                self.values.pop(name, None)
                self.functions.pop(name, None)
            if isinstance(meaning, Function) or (
                isinstance(meaning, Definition) and meaning.arguments
            ):
                self.functions[name] = meaning
            else:
                self.values[name] = meaning
                self.random.pop(name, None)
            if fixed:
                self.fixed.add(name)

    def offer(self, meaning: Meaning, alias: str = "", *, replaceable: bool = False) -> None:
        """Give a meaning its name, or the alias, unless something else has that already."""
        name = key(alias or meaning.name)
        if name not in {*self.values, *self.functions, *self.fixed}:
            table: Any = self.functions if isinstance(meaning, Function) else self.values
            table[name] = meaning
            self.replaceable |= {name} if replaceable else set()
        elif isinstance(meaning, Function) and name not in self.functions:
            self.shadowed[name] = meaning

    def put(
        self, name: str, meaning: Any, *aliases: str, fixed: bool = False, role: Role = ""
    ) -> None:
        """Name an expression, or a Python function of expressions."""
        if callable(meaning) and not isinstance(meaning, sp.Expr | sp.MatrixBase):
            self.add(Function(spelled(name), meaning, role), *aliases, fixed=fixed)
        else:
            self.add(Value(spelled(name), lambda: meaning, role=role), *aliases, fixed=fixed)

    def find(self, text: str) -> str | None:
        """The key of a known name. The case of a subscript matters only where it must."""
        wanted = key(text)
        if wanted in self.values or wanted in self.functions:
            return wanted
        head, mark, _ = wanted.partition("_")
        alike = [
            name
            for name in ({*self.values, *self.functions} if mark else ())
            if name.startswith(head + mark) and name.lower() == wanted.lower()
        ]
        return alike[0] if len(alike) == 1 else None

    def siblings(self, meaning: Meaning, called: bool) -> list[Meaning]:
        """The names that differ from this one only in their subscript."""
        table = self.functions if called else self.values
        alike = [each for each in table.values() if stem(each.name) == stem(meaning.name)]
        return [each for each in dict.fromkeys(alike) if each is not meaning]

    def closest(self, text: str, cutoff: float = 0.6) -> str | None:
        """The known name most like this one."""
        meanings = [*self.functions.items(), *self.values.items()]
        names = {name.lower(): each.name for name, each in meanings}
        close = difflib.get_close_matches(key(text).lower(), names, 1, cutoff)
        return names[close[0]] if close else None

    def unknown(self, text: str) -> str:
        """What to tell a user who typed this name."""
        name = spelled(text)
        if key(text) in self.random and key(text) not in self.absent:
            return f"{name} is a random quantity here; write E[{name}], or P({name} > ...)"
        if key(text) in self.absent:
            return self.absent[key(text)]
        if close := self.closest(text, 0.6 if len(name) > 2 else 0.9):
            return f"unknown name {name!r}. Did you mean {close}?"
        everything = [*self.values.items(), *self.functions.items()]
        meanings = [meaning for name, meaning in everything if name in self.fixed]
        known = ", ".join(dict.fromkeys(each.name.split(".")[0] for each in meanings))
        hint = f" Define it first ({name} := ...), or use one of: {known}" if known else ""
        return f"unknown name {name!r}.{hint}"
