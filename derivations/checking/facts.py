"""What a formula can ask of a random quantity or a law: moments, transform and probabilities."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from derivations.algebra.field import Field
from derivations.algebra.nodes import AtLeast, Coefficient, Fact
from derivations.algebra.series import series
from derivations.algebra.signs import is_positive
from derivations.checking.limits import derivative_at
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.spelling import key
from derivations.checking.reading.tree import Function, Random, Role, Value
from derivations.derivation import Derivation, stages_of
from derivations.errors import InputError
from derivations.results.inverse_laplace import Tail
from derivations.results.quantities import expansion_of
from derivations.solving.kernel import degree, degree_at_infinity
from derivations.stating.declarations import BusyPeriod, FifoTime
from derivations.stating.general import General, LawFunction
from derivations.stating.parameters import Parameter
from derivations.tracing.setting import NOT_NEGATIVE

HIGHEST_LEVEL, _HIGHEST_MOMENT = 20, 12
# The free variable of a distribution in continuous time.
_TIME = sp.Symbol("t")


def name_quantity(scope: Scope, d: Derivation, name: str, kind: str) -> None:
    """A result, whose kind is "pgf", "laplace" or "mean"."""

    def transform() -> Any:
        if (value := getattr(d[name], kind)) is None:
            raise InputError(f"{name} has no {kind}")
        return value

    scope.fixed.add(key(name))
    scope.absent[key(name)] = f"{name} is a random quantity; write {name}.mean or the like"
    is_bounded = stages_of(d).setting.statement.capacity is not None and is_count(d, name)
    random = Random(
        name, kind == "pgf", "result", partial(_converges, d, kind == "pgf", is_bounded)
    )
    _name_moments(scope, random, lambda k: d[name].moment(k), lambda: d[name].variance)
    if kind != "mean":
        _name_distribution(scope, d, random, transform, stages_of(d).form is not None)
        return
    for wanted in ("pgf", "pmf", "cdf", "sf", "laplace"):
        scope.absent[key(f"{name}.{wanted}")] = f"only the mean of {name} is known"


def is_count(d: Derivation, name: str) -> bool:
    """Whether a result counts customers who are present, so that a finite buffer bounds it."""
    return not isinstance(stages_of(d).setting.statement.declared.get(name), FifoTime | BusyPeriod)


def name_law(scope: Scope, d: Derivation, law: General) -> None:
    given = stages_of(d).setting.specialised
    random = Random(
        law.name, law.discrete, "parameter", partial(_converges, d, law.discrete, False)
    )

    def moment(k: int) -> Any:
        if not law.discrete:
            return given(law.moment(k))
        return given(sum(stirling(k, i) * law.transform(i)(1) for i in range(k + 1)))

    _name_moments(scope, random, moment, lambda: moment(2) - moment(1) ** 2)
    _name_distribution(
        scope, d, random, lambda: given(law.transform()(d.z if law.discrete else d.s))
    )


def _name_moments(
    scope: Scope, random: Random, moment: Callable[[int], Any], spread: Callable[[], Any]
) -> None:
    name, role = random.name, random.role
    variance = Value(f"{name}.variance", spread, role=role)
    scope.add(Value(f"{name}.mean", lambda: moment(1), role=role), f"E[{name}]", fixed=True)
    scope.add(variance, f"{name}.var", f"Var[{name}]", f"var[{name}]", fixed=True)
    scope.add(Value(f"{name}.std", lambda: sp.sqrt(spread()), role=role), fixed=True)
    scope.put(f"{name}.moment", lambda k: moment(whole(k, _HIGHEST_MOMENT)), fixed=True, role=role)
    scope.random[key(name)] = random


def _name_distribution(
    scope: Scope,
    d: Derivation,
    random: Random,
    transform: Callable[[], Any],
    is_stated: bool = False,
) -> None:
    name, transform = random.name, cache(transform)
    role: Role = "result" if random.role == "result" else "law"
    variable, kind = (d.z, "pgf") if random.discrete else (d.s, "laplace")
    if role == "result":
        scope.offer(Value(variable.name, lambda: variable, role="variable"))
    if role == "result" and not random.discrete:
        scope.offer(Value(_TIME.name, lambda: _TIME, role="variable"), replaceable=True)

    def exactly(n: Any) -> Any:
        return stated("pmf", n) if is_stated else scope.algebra.coefficient(transform(), n)

    def stated(what: str, x: Any) -> Any:
        fact = expansion_of(d[name]).stated
        assert fact is not None
        return fact(
            what, x if x.is_number and what == "sf" or not random.discrete else level_in(d, x)
        )

    def is_before_zero(x: Any) -> bool:
        return not random.discrete and x.could_extract_minus_sign() and _is_time(d, -x)

    def above(x: Any) -> Any:
        if is_before_zero(x):
            return sp.S.One
        if is_stated and (random.discrete or _is_time(d, x)):
            return stated("sf", x)
        if not random.discrete:
            if not _is_time(d, x):
                raise InputError(f"this takes a time that is sure not to be negative, not {x}")
            if x == 0 and (atom := _atom_at_zero(d, transform())) is not None:
                return 1 - atom
            return Tail(d.expand((1 - transform()) / d.s), d.s, x)
        if not x.is_number:
            return scope.algebra.coefficient((1 - transform()) / (1 - d.z), x)
        count = max(sp.floor(x) + 1, sp.S.Zero) if x.is_Rational else x
        return 1 - sp.Add(*map(exactly, sp.Range(whole(count, HIGHEST_LEVEL + 1))))

    def density(x: Any) -> Any:
        """Beside any atom at 0."""
        if is_before_zero(x):
            return sp.S.Zero
        if above(x).has(Fact):
            raise InputError(f"the density of {name} has no closed form here")
        return -above(_TIME).diff(_TIME).xreplace({_TIME: x})

    scope.add(Value(f"{name}.{kind}", transform, role=role), fixed=True)
    scope.put(f"{name}.{kind}", function_of(scope, [variable], transform), fixed=True, role=role)
    facts: dict[str, Callable[[Any], Any]] = {"sf": above, "cdf": lambda x: 1 - above(x)}
    facts |= {"pmf": exactly} if random.discrete else {"pdf": density}
    for what, function in facts.items():
        scope.add(Function(f"{name}.{what}", function, role, counts=random.discrete), fixed=True)


def coefficient(d: Derivation, capacity: Any, function: Any, n: Any) -> Any:
    """That of z^n: worked out at a number and near the capacity, and otherwise left standing."""
    if n.is_Integer and n < 0:
        return sp.S.Zero
    if n.is_number:
        return derivative_at(d, function, d.z, sp.S.Zero, whole(n, HIGHEST_LEVEL)) / sp.factorial(n)
    steady = stages_of(d).steady
    if capacity is None or steady is None or not (room := capacity - n).is_Integer:
        stray = n.free_symbols & stages_of(d).setting.symbols
        if stray or not all(each.is_Integer for each in n.as_coefficients_dict().values()):
            raise InputError(
                f"this takes a whole number, an index, or a level near the capacity, not {n}"
            )
        return Coefficient(function, n)
    whole(abs(room), HIGHEST_LEVEL)
    low, top = steady.solution.split_at_capacity(steady.field.convert(d.expand(function)))
    # In powers of 1/z, the part without z^capacity reaches only the first few levels.
    enough = room + 1 + degree_at_infinity(low, d.z) if low else 0
    highest = degree_at_infinity(top, d.z) if top else -1 - room
    if highest + room < 0:
        return sp.S.Zero
    value = series((top / steady.z**highest).subs({d.z: 1 / d.z}), d.z, 0, highest + room + 1)[-1]
    least = max(enough, room)
    fits = AtLeast(capacity, least) if steady.capacity and least > steady.capacity.least else 1
    return stages_of(d).naming.present(value) * fits


def function_of(scope: Scope, variables: list[Any], body: Callable[[], Any]) -> Callable[..., Any]:
    """An expression as a function of some of its symbols, with limits taken at 0/0."""

    def apply(*arguments: Any) -> Any:
        if len(arguments) != len(variables):
            raise InputError(f"this is a function of {', '.join(map(str, variables))}")
        moved = [(x, sp.Dummy(), at) for x, at in zip(variables, arguments, strict=True) if x != at]
        value = sp.sympify(body(), strict=True).xreplace({x: dummy for x, dummy, _ in moved})
        for _, dummy, at in moved:
            value = scope.substitute(value, dummy, at, 0)
        return value

    return apply


def level_in(d: Derivation, n: Any) -> Any:
    """A level of a model that is solved state by state, which may be in its sizes and indices."""
    setting = stages_of(d).setting
    others = {x.symbol for x in setting.numbers.values() if x.kind != "integer"}
    terms = sp.expand(n).as_coefficients_dict()
    if n.free_symbols & others or not all(
        c.is_Integer and (x == 1 or x.is_Symbol) for x, c in terms.items()
    ):
        raise InputError(f"this takes a whole number, an index or a size, not {n}")
    return n


def whole(value: Any, most: int) -> int:
    if not value.is_Integer or not 0 <= value <= most:
        raise InputError(f"this takes a whole number from 0 to the limit of {most}, not {value}")
    return int(value)


def _atom_at_zero(d: Derivation, transform: Any) -> Any:
    """The limit as s grows, if it shows while the general laws' own transforms stay bounded."""
    expanded = d.expand(transform)
    bounded = {
        x: sp.Dummy() for x in expanded.atoms(LawFunction) if x.args[0] == d.s and not x.order
    }
    value = Field().convert(expanded.xreplace(bounded))
    if not bounded or None in (degree(value.numerator, d.s), degree(value.denominator, d.s)):
        return None
    above, below = (each.coefficients(d.s) for each in (value.numerator, value.denominator))
    limit = above[-1] / below[-1] * int(len(above) == len(below))
    return (
        None
        if below[-1].has(*bounded.values()) or limit.has(*bounded.values())
        else limit.to_sympy()
    )


def _converges(d: Derivation, discrete: bool, is_bounded: bool, x: Any) -> bool:
    """With a free variable, the formula's domain says where the mean is finite."""
    stages = stages_of(d)
    is_free = d.expand(x).free_symbols - {*stages.setting.symbols, *d.roots, *d.constants}
    if is_free or (discrete and (is_bounded or x in d.roots)):
        return True
    return _is_time(d, 1 - x**2 if discrete else x)


def _is_time(d: Derivation, x: Any) -> bool:
    """Whether a formula is known not to be negative. A free variable is taken to be a time."""
    stages = stages_of(d)
    taken = {*stages.setting.symbols, *d.roots, *d.constants, d.z, d.s}

    def range_of(atom: Any) -> Parameter | None:
        is_free = atom.is_Symbol and atom not in taken
        return stages.setting.range_of(atom) or (NOT_NEGATIVE if is_free else None)

    return is_positive(Field().convert(d.expand(x)), range_of, strictly=False)
