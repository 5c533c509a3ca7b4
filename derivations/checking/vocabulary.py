"""The names that a derivation gives to formulas: its parameters, laws, results and parts."""

import re
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import Any

import sympy as sp

from derivations.algebra.moving_roots import MovingRoot
from derivations.algebra.nodes import Fact, OuterRoot, PoleSum, TaylorCoefficient
from derivations.checking.facts import (
    HIGHEST_LEVEL,
    coefficient,
    function_of,
    level_in,
    name_law,
    name_quantity,
    whole,
)
from derivations.checking.limits import derivative_at
from derivations.checking.reading.scope import Algebra, Scope
from derivations.checking.reading.sequences import ScopeWithCases
from derivations.checking.reading.spelling import key, spelled
from derivations.checking.reading.tree import Function, Role, Value
from derivations.derivation import Derivation, results_of, stages_of
from derivations.errors import InputError
from derivations.results.inverse_laplace import InverseLaplace
from derivations.results.quantities import Quantity, expansion_of
from derivations.stating.declarations import BusyPeriod, FifoTime, Little, Rule, Typed
from derivations.stating.general import General, LawFunction
from derivations.stating.model import statement_of
from derivations.stating.parameters import LawParameter, Parameter

_NAMED_MOMENTS = 6
_NEAR_THE_TOP = range(-8, 1)


def vocabulary(d: Derivation, pinned: Mapping[str, Any] | None = None) -> Scope:
    """The model's own names come first. The usual symbols are offered where those leave room."""
    scope = ScopeWithCases()
    scope.substitute, pinned = partial(derivative_at, d), pinned or {}
    is_tabled = stages_of(d).form is not None
    capacity = None if is_tabled else statement_of(d.model).capacity
    size = pinned.get(str(capacity), capacity)
    scope.algebra = Algebra(
        d.expand, partial(coefficient, d, size), partial(_hides, d), size, is_tabled
    )
    parameters = statement_of(d.model).parameters | stages_of(d).setting.parameters
    for name, each in parameters.items():
        if isinstance(each, Parameter):
            value = partial(stages_of(d).setting.specialised, pinned.get(name, each.symbol))
            scope.add(Value(name, value, each.latex, "parameter"), fixed=True)
    for each in parameters.values():
        if isinstance(each, LawParameter):
            _name_law(scope, d, each.law)
    scope.put("z", d.z, fixed=True, role="variable")
    for name in results_of(d).builders:
        _name_result(scope, d, name)
    for each in parameters.values():
        if isinstance(each, Parameter) and each.latex:
            scope.offer(scope.values[key(each.name)], each.latex)
    for one, other in (("lam", "lambda"), ("lambda", "lam")):
        if one in scope.values:
            scope.offer(scope.values[one], other)
    for name, number in statement_of(d.model).arguments.items():
        scope.offer(Value(name, partial(sp.Integer, number), role="parameter"), replaceable=True)
    _offer_parts(scope, d)
    if rule := statement_of(d.model).rule:
        _offer_states(scope, d, rule)
    if joint := stages_of(d).joint:
        scope.offer(_symbol(joint.y, "variable"))
        scope.offer(Function("joint_pgf", d.joint_pgf, "result"), "joint_pgf")
    _refuse_lookalikes(
        scope,
        [*statement_of(d.model).names, *stages_of(d).setting.parameters, *results_of(d).builders],
    )
    scope.values.setdefault("e", Value("e", lambda: sp.E))
    return scope


def _hides(d: Derivation, expression: Any, parameter: Any) -> bool:
    """Roots and constants vary with every parameter, and a general law with its own mean."""
    means = {each.law.mean_name for each in expression.atoms(LawFunction)}
    return (
        expression.has(*d.roots, *d.constants, OuterRoot, Fact, MovingRoot)
        or parameter.name in means
    )


def _refuse_lookalikes(scope: Scope, names: list[str]) -> None:
    """mu_1 and mu1 are one name to the reader, so a model that has both can use neither."""
    for one, other in combinations(sorted(set(names)), 2):
        if key(one) == key(other):
            scope.values.pop(key(one), None)
            scope.absent[key(one)] = f"{one} and {other} read alike in a formula; rename one"


def _name_law(scope: Scope, d: Derivation, law: General) -> None:
    given = stages_of(d).setting.specialised
    letters = [law.letter, law.letter.removeprefix("var") or law.letter]
    scope.put(law.letter, lambda x: given(law.transform()(x)), *letters, fixed=True, role="law")
    name_law(scope, d, law)
    means = [name for name in (law.mean_name, f"{law.name}.mean") if name]
    scope.add(Value(means[0], lambda: given(law.mean), role="parameter"), *means, fixed=True)
    scope.absent[key(law.name)] = f"{law.name} is a distribution; write {means[0]} for its mean"
    if law.discrete:
        name = type(law.probability(sp.Dummy())).__name__
        scope.offer(replace(scope.functions[key(f"{law.name}.pmf")], name=name))
    for k in () if law.discrete else range(1, _NAMED_MOMENTS + 1):
        moment = Value(f"{law.letter}_{k}", partial(given, law.moment(k)), role="parameter")
        scope.add(moment, f"{letters[1]}_{k}", fixed=True)


def _name_result(scope: Scope, d: Derivation, name: str) -> None:
    declared = statement_of(d.model).declared.get(name)
    kind = declared.kind if isinstance(declared, Typed) else "pgf"
    is_time = isinstance(declared, FifoTime) or (
        isinstance(declared, BusyPeriod) and not declared.served
    )
    if is_time and not statement_of(d.model).in_slots:
        kind = "laplace"
    counts = ("content", "queue", *getattr(statement_of(d.model).dynamics, "counts", ()))
    if kind == "result" or (declared is None and not name.startswith(counts)):
        scope.add(_result(name, lambda: d[name]), fixed=True)
    else:
        name_quantity(scope, d, name, "mean" if isinstance(declared, Little) else kind)


def _result(name: str, compute: Callable[[], Any]) -> Value:
    return Value(name, compute, role="result")


def _offer_parts(scope: Scope, d: Derivation) -> None:
    """The names in what `qderive derive` prints."""
    for symbol in (*d.roots, *d.constants):
        if symbol.name.isidentifier():
            role: Role = "root" if symbol in d.roots else "result"
            scope.offer(_symbol(symbol, role))
    if len(d.roots) == 1:
        for name in ("root", "z_hat"):
            scope.offer(_symbol(d.roots[0], "root"), name)
    elif "theta" not in scope.values:
        names = ", ".join(map(str, d.roots)) or "none"
        scope.absent["theta"] = scope.absent["root"] = f"the kernel's roots here are: {names}"
    if "p_empty" in scope.values:
        scope.offer(scope.values["p_empty"], "p_0")
    if stages_of(d).steady is not None:
        scope.offer(Function("kernel", function_of(scope, [d.z], lambda: d.kernel), "part"))
    if stages_of(d).steady or stages_of(d).form or stages_of(d).joint:
        scope.offer(_result("arrival_rate", lambda: d.arrival_rate))
    x = stages_of(d).setting.fresh("x")
    polynomials = {each.args[1] for each in _derived_atoms(d)}
    printed = results_of(d).short_forms.name_all()
    scope.yielding |= {key(each.name) for each in printed} | {*statement_of(d.model).arguments}
    for node in PoleSum, OuterRoot, TaylorCoefficient, InverseLaplace:
        scope.offer(Function(node.__name__, node, "result"))
    for root in (x for each in results_of(d).roots.functions.values() for x in each):
        scope.offer(Function(root.__name__, root, "root"), replaceable=True)
    if polynomials or results_of(d).short_forms.sigmas:
        scope.offer(_symbol(x, "variable"), replaceable=True)
    if len(polynomials) == 1:
        scope.offer(
            Function("Q", function_of(scope, [x], partial(min, polynomials)), "part"),
            replaceable=True,
        )
    for name, (letter, kind) in product(results_of(d).builders, [("P", "pgf"), ("L", "laplace")]):
        if transform := scope.functions.get(key(f"{name}.{kind}")):
            scope.offer(transform, f"{letter}_{name}")
    for part in d.definitions:
        if part.is_Symbol:
            scope.offer(_symbol(part, "part"), replaceable=True)
        else:
            function = function_of(scope, [d.z], partial(d.expand, part))
            scope.offer(Function(part.label, function, "part"), replaceable=True)
    scope.offer(scope.values["load"], "rho", replaceable=True)


def _derived_atoms(d: Derivation) -> set[Any]:
    shown = [vars(each) for each in results_of(d).built.values() if isinstance(each, Quantity)]
    formulas = (each.get(aspect) for each in shown for aspect in ("pgf", "laplace", "variance"))
    return set().union(*(each.atoms(PoleSum) for each in formulas if each is not None))


def derive_named_parts(d: Derivation, text: str) -> None:
    """If a text uses parts of results that are not derived yet, derive all, as `derive` does."""
    names = "|".join(map(re.escape, results_of(d).builders))
    used = set(
        re.findall(
            rf"\b[A-Za-z](?:_\w+)?_(?:{names})(?:_\w+)?\b|\bPoleSum\b|\blambda_(?:in|\d)\b|\b[ST]_\d\b|\b[YGHJ](?:_\d)?(?=\()",
            text,
        )
    )
    if stages_of(d).form is None:
        used = {x for x in used if not re.fullmatch(r"(lambda|[ST])_\d", x)}
    declared = statement_of(d.model).declared.values()
    if not (stages_of(d).joint or any(isinstance(x, BusyPeriod) for x in declared)):
        used = {x for x in used if not re.fullmatch(r"[YGHJ](_\d)?", x)}
    if used - {str(getattr(each, "label", each)) for each in d.definitions}:
        for result in (each for each in d.results.values() if isinstance(each, Quantity)):
            if result.pgf is not None or result.laplace is not None:
                for aspect in ("mean", "variance"):
                    value = getattr(result, aspect)
                    if stages_of(d).form is None:
                        results_of(d).short_forms.shorter(expansion_of(result), aspect, value)


def _offer_states(scope: Scope, d: Derivation, rule: Rule) -> None:
    """U(z), E[u], U_1(z), p(2) and p(2, 1), in the rule's own terms."""
    level = rule.step.variables[0]
    labels = {
        sp.Integer(part) if isinstance(part, int) else sp.Symbol(str(part)): part
        for phase in d.phases
        for part in phase
    }

    def state(n: Any, *phase: Any) -> Any:
        if stages_of(d).form is not None:
            return d.p(level_in(d, n), *phase)
        is_level = n.is_Integer and n >= 0
        if is_level or (rule.capacity is not None and (n - rule.capacity) in _NEAR_THE_TOP):
            with suppress(InputError) if n.free_symbols else nullcontext():
                return d.p(whole(n, HIGHEST_LEVEL) if n.is_number else n, *phase)
        return scope.algebra.coefficient(d.partial_pgf(*phase), n)

    def p(n: Any, *phase: Any) -> Any:
        if not phase and stages_of(d).capacity is not None:
            return sp.Add(*(state(n, *each) for each in d.phases))
        if not phase:
            return scope.functions["content.pmf"].apply(n)  # type: ignore[union-attr]
        return in_phase(n, *phase)

    def in_phase(n: Any, *phase: Any) -> Any:
        if not set(phase) <= set(labels) or tuple(map(labels.get, phase)) not in d.phases:
            raise InputError(f"the phases are {', '.join(map(str, d.phases))}")
        return state(n, *map(labels.get, phase))

    if "content.pgf" in scope.functions:
        scope.offer(scope.functions["content.pgf"], "U")
        scope.offer(Function("p", p, "result", counts=True))
        scope.offer(Function("p_", p, "result", counts=True), replaceable=True)
        scope.sequences.add("p_")
    if "content" not in statement_of(d.model).declared:
        scope.offer(scope.values["content.mean"], f"E[{level}]")
        scope.offer(scope.values["content.variance"], f"Var[{level}]")
    if (chain := stages_of(d).chain) is None:
        return
    if found := scope.functions.get("content_at_arrivals.pmf"):
        scope.offer(found, "pi", replaceable=True)
        scope.offer(scope.functions["content_at_arrivals.pgf"], "Pi", replaceable=True)
    if chain.is_embedded:
        scope.offer(Function("pi", in_phase, "result", counts=True), replaceable=True)
    for phase in (each for each in d.phases if each or chain.is_embedded):
        pgf = function_of(scope, [d.z], partial(d.partial_pgf, *phase))
        scope.offer(Function(spelled(chain.partial_function(phase).label), pgf, "result"))
    for label in labels:
        if label.is_Symbol and label.name.isidentifier():
            scope.offer(_symbol(label, ""), replaceable=True)


def _symbol(symbol: Any, role: Role) -> Value:
    return Value(symbol.name, lambda: symbol, role=role)
