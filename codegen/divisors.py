"""What a transform's formula shows of its singularities and its steps."""

from typing import Any

import sympy as sp

from derivations.algebra.field import Field
from derivations.algebra.moving_roots import MARK, ROOT, MovingRoot
from derivations.algebra.nodes import NamedFunction, PoleSum, named_function
from derivations.stating.general import LawFunction

DIVISORS = "Each pole of the transform is a zero of one of these."
# With more stages than this, a time is nearly constant.
_MOST_STAGES = 12


class PoleProduct(PoleSum):
    """The product, in place of the sum, over a polynomial's roots."""

    reciprocal = False


class ReciprocalPoleProduct(PoleProduct):
    """The same, where pgfs are taken at the reciprocals of the roots."""

    reciprocal = True


def divisors_of(transform: sp.Expr, variable: sp.Symbol, definitions: dict[Any, Any]) -> list[Any]:
    """Whatever the formula divides by, and the reciprocal of each law's transform in it."""
    return list(dict.fromkeys(_divisors(transform, {variable}, definitions)))


def steps_of(transform: sp.Expr, s: sp.Symbol) -> list[sp.Expr]:
    """The fixed times h that the rule itself names, as in exp(-h s) or (1 + h s/k)^k."""
    kernels = [(root.kernel, MARK) for root in transform.atoms(MovingRoot)]
    found = set()
    for formula, x in (transform, s), *kernels:
        exponents = [each.args[0] for each in formula.atoms(sp.exp)]
        for base, k in (each.args for each in formula.atoms(sp.Pow)):
            if k.is_number and abs(k) > _MOST_STAGES and not base.has(sp.Function):
                exponents += [k * base / base.subs(x, 0)] if base.subs(x, 0) else []
        for each in exponents:
            terms = (term / x for term in sp.Add.make_args(sp.expand_mul(each)))
            found.add(sp.Add(*(term for term in terms if not term.has(x, ROOT))))
    return sorted(found - {0}, key=str)


def _divisors(node: Any, variables: set[Any], definitions: dict[Any, Any]) -> list[Any]:
    if not node.free_symbols & variables:
        return []
    if isinstance(node, PoleSum):
        term, polynomial, x = node.args
        inner = dict.fromkeys(_divisors(term, {*variables, x}, definitions))
        kind = (
            ReciprocalPoleProduct
            if any(f.args == (1 / x,) for f in term.atoms(NamedFunction))
            else PoleProduct
        )
        leading = Field().convert(polynomial).coefficients(x)[-1].to_sympy()
        found = [kind(each, polynomial, x) if each.has(x) else each for each in inner]
        return found + [leading] * bool(leading.free_symbols & variables)
    found = [each for part in node.args for each in _divisors(part, variables, definitions)]
    if isinstance(node, NamedFunction):
        z = sp.Symbol("z")
        inner = dict.fromkeys(
            _divisors(definitions[named_function(node.label)(z)], {z}, definitions)
        )
        return found + [each.xreplace({z: node.args[0]}) for each in inner]
    if isinstance(node, LawFunction | MovingRoot):
        return [*found, 1 / node]
    if (
        node.is_Pow
        and not (node.exp.is_Integer and node.exp > 0)
        and node.base.free_symbols & variables
    ):
        trivial = node.base.is_Symbol and node.base.name in "zsx"
        return found if trivial else [*found, node.base]
    return found
