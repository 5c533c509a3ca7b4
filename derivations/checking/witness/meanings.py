"""The values of the names that a model gives a formula, read off the chain by name."""

import inspect
import re
from collections.abc import Mapping
from functools import cached_property

import sympy as sp

from derivations.checking.reading.tree import Function, Value
from derivations.checking.witness.chain_point import ChainPoint, to_exact, to_number
from derivations.checking.witness.doubts import Abstains, Jitter, Number, Undefined
from derivations.checking.witness.randoms import Variable, whole_number
from derivations.derivation import Derivation
from derivations.stating.general import General
from derivations.stating.model import statement_of
from derivations.stating.parameters import LawParameter
from qnumerics.precision import mp

_FACT = re.compile(r"(\w+)\.(mean|variance|std|moment|pgf|laplace|pmf|sf|cdf)")
_OF_BORROWED, _OF_CHAIN = 1e-27, 1e-11

# The values of the free variables, by name.
Variables = Mapping[str, Number]


class Meanings:
    """It also notes what was read: `borrowed` results, and levels outside a count's range."""

    def __init__(self, d: Derivation, jitter: Jitter) -> None:
        self._d, self._statement, self._jitter = d, statement_of(d.model), jitter
        self.borrowed: set[str] = set()
        self.has_room = self.is_below_zero = self.is_past_the_room = self.is_past_the_chain = False

    def value(self, at: ChainPoint, meaning: Value, variables: Variables) -> Number:
        name, role = meaning.name, meaning.role
        if meaning.random is not None:
            return self.variable(at, meaning.random.name).moment(meaning.order)
        if role == "parameter" and (number := at.parameter(name)) is not None:
            return number
        if role == "result" and name == "load":
            return at.load
        if role and (fact := self._fact_named(name)):
            arguments = {"pgf": "z", "laplace": self._d.s.name}
            own = [variables[arguments[fact[1]]]] if fact[1] in arguments else [*fact[2:]]
            if (number := self._fact(at, fact[0], fact[1], own)) is not None:
                return number
        if role == "result" and isinstance(number := at.result(name), float):
            return self._jitter(mp.mpf(number), _OF_CHAIN * abs(number) + at.floor)
        return self._borrow(at, meaning, sp.sympify(meaning.expression, strict=True), variables)

    def call(
        self, at: ChainPoint, meaning: Function, arguments: list[Number], variables: Variables
    ) -> Number:
        name, role = meaning.name, meaning.role
        if role == "result" and name in ("p", "p_") and len(arguments) == 1:
            name = "content.pmf"
        if role and len(arguments) == 1 and (fact := self._fact_named(name)):
            if (number := self._fact(at, fact[0], fact[1], arguments)) is not None:
                return number
        elif role == "result" and (number := self._of_state(at, name, arguments)) is not None:
            return number
        if name.endswith(".pdf") and arguments[0] < 0:
            return mp.zero
        inspect.signature(meaning.apply).bind(*arguments)
        # Whole numbers go in as they are. Others are put in afterwards, which is far quicker.
        places = {f"argument{i}": x for i, x in enumerate(arguments) if _is_fraction(x)}
        symbolic = tuple(
            sp.Symbol(f"argument{i}") if _is_fraction(x) else _whole_or_label(x)
            for i, x in enumerate(arguments)
        )
        if symbolic not in meaning.known:
            meaning.known[symbolic] = sp.sympify(meaning.apply(*symbolic), strict=True)
        return self._borrow(at, meaning, meaning.known[symbolic], {**variables, **places})

    def variable(self, at: ChainPoint, name: str) -> Variable:
        if (found := at.variable(name, self._jitter)) is None:
            raise Abstains(f"the truncated chain does not give the distribution of {name}")
        return found

    def note_level(self, variable: Variable, n: Number) -> None:
        self.has_room |= bool(variable.largest < mp.inf)
        self.is_below_zero |= bool(n < 0)
        self.is_past_the_room |= bool(n > variable.largest)
        self.is_past_the_chain |= variable.is_negligible(n)

    @cached_property
    def _laws(self) -> list[General]:
        parameters = self._statement.parameters.values()
        return [each.law for each in parameters if isinstance(each, LawParameter)]

    def _fact_named(self, name: str) -> tuple[str, ...] | None:
        """Whose fact a name is, which fact, and any order."""
        if match := _FACT.fullmatch(name):
            return match[1], match[2]
        for law in self._laws:
            if name == law.letter:
                return law.name, "pgf" if law.discrete else "laplace"
            if name == law.mean_name:
                return law.name, "mean"
            if match := re.fullmatch(rf"{re.escape(law.letter)}_(\d)", name):
                return None if law.discrete else (law.name, "moment", match[1])
        return None

    def _fact(self, at: ChainPoint, name: str, what: str, arguments: list[Number]) -> Number | None:
        if what in ("pgf", "laplace") and name in self._statement.parameters:
            # A law's transform is its formula, wherever that has a value.
            is_origin = arguments[0] == int(what == "pgf")
            return mp.one if is_origin else mp.mpmathify(getattr(at.law(name), what)(arguments[0]))
        if (variable := at.variable(name, self._jitter)) is None:
            known = at.result(name) if what == "mean" else None
            return known and self._jitter(mean := mp.mpf(known.mean()), 1e2 * _OF_CHAIN * mean)
        if what in ("mean", "moment"):
            return variable.moment(whole_number(mp.mpf(arguments[0])) if arguments else 1)
        if what in ("variance", "std"):
            variance = variable.moment(2) - variable.moment(1) ** 2
            return variance if what == "variance" else mp.sqrt(abs(variance))
        (x,) = arguments
        if what in ("pgf", "laplace"):
            return getattr(variable, what)(x)
        if variable.is_whole:
            self.note_level(variable, x)
        return 1 - variable.sf(x) if what == "cdf" else getattr(variable, what)(x)

    def _of_state(self, at: ChainPoint, name: str, arguments: list[Number]) -> Number | None:
        """p(n, j) in a slot or rates rule, and pi(n, j) between the steps of one at departures."""
        rule = self._statement.rule
        if rule is None or name not in (("pi",) if rule.form == "departures" else ("p", "p_")):
            return None
        level = whole_number(arguments[0])
        self.note_level(self.variable(at, "content"), mp.mpf(level))
        labels = [x if isinstance(x, str) else whole_number(x) for x in arguments[1:]]
        chance = at.chain._chance_of(level, labels)
        if chance is None:
            raise Undefined
        return self._jitter(mp.mpf(chance), _OF_CHAIN * chance + at.floor)

    def _borrow(
        self, at: ChainPoint, meaning: Value | Function, expression: sp.Expr, variables: Variables
    ) -> Number:
        if expression.is_Matrix:
            raise Abstains("it does not evaluate matrices")
        if expression is sp.oo:
            return mp.inf
        if expression.is_Rational or expression in (sp.E, sp.I, sp.pi):
            return to_number(expression)
        if expression.is_Symbol and expression.name in variables:
            return variables[expression.name]
        is_label = expression.is_Symbol and not meaning.role
        if is_label and any(expression.name in map(str, each) for each in self._d.phases):
            return expression.name
        if meaning.role in ("result", ""):
            self.borrowed.add(meaning.name)
        value = at.borrowed(expression, variables)
        # What a large model reads off its own solved chain has about ten digits.
        return self._jitter(value, abs(value) * (1e-9 if at.is_numerical else _OF_BORROWED) + 1e-37)


def _is_fraction(x: Number) -> bool:
    return not isinstance(x, str) and not mp.isinf(x) and bool(mp.im(x) or x % 1)


def _whole_or_label(x: Number) -> sp.Expr:
    return sp.Symbol(x) if isinstance(x, str) else sp.oo if mp.isinf(x) else to_exact(x)
