"""What a quantity needs, beyond its moments, for its probabilities to be computed."""

from typing import Any

from codegen.divisors import DIVISORS, divisors_of, steps_of
from codegen.formulas import FormulaClass
from derivations.algebra.field import Ratio
from derivations.algebra.moving_roots import MovingRoot
from derivations.algebra.series import order, series, valuation
from derivations.results.naming import LARGE
from derivations.results.quantities import Quantity, expansion_of
from derivations.solving.kernel import degree, degree_at_infinity, locate_zeros
from derivations.stating.declarations import BusyPeriod
from qnumerics.methods.few_roots import MOST_CLOSED_ROOTS


def add_transform(formulas: FormulaClass, name: str, quantity: Quantity) -> str:
    """Add the transform and its companions, and give the helper class that serves them."""
    d, discrete = formulas.derivation, expansion_of(quantity).kind == "pgf"
    if discrete:
        formulas.add(f"{name}_pgf", f"The pgf of {quantity.name}.", quantity.pgf, d.z)
    else:
        about = f"The Laplace transform of {quantity.name}."
        formulas.add(f"{name}_laplace", about, quantity.laplace, d.s)
    if discrete and formulas.capacity and _add_modes(formulas, name, quantity):
        return "Buffered"
    transform, variable = (quantity.pgf, d.z) if discrete else (quantity.laplace, d.s)
    divisors = divisors_of(transform, variable, formulas.definitions)
    formulas.add(f"{name}_divisors", DIVISORS, divisors, variable)
    if moving := _moving_roots(transform, variable):
        formulas.add(f"{name}_roots", "The roots whose branch points it has.", moving, variable)
    if not discrete:
        if steps := steps_of(transform, variable):
            formulas.add(f"{name}_fixed_times", "The fixed times in it, up to their sign.", steps)
        return "Continuous"
    ratio = expansion_of(quantity).ratio
    if ratio is not None and not ratio.denominator.has(d.z):
        largest = degree(ratio, d.z)
        formulas.settings |= {} if largest is None else {f"{name}_largest": str(largest)}
    expansion = expansion_of(quantity)
    # A busy period takes a slot, and ends with a departure.
    is_busy = isinstance(formulas.stages.setting.statement.declared.get(quantity.name), BusyPeriod)
    if is_busy or (expansion.probability and not expansion.probability(0)):
        formulas.settings[f"{name}_least"] = "1"
    elif ratio is not None:
        _add_fraction(formulas, name, ratio)
    return "Discrete"


def _moving_roots(transform: Any, variable: Any) -> list[list[Any]]:
    """Those of one kernel at one argument stand together."""
    groups: dict[Any, list[Any]] = {}
    for root in sorted((x for x in transform.atoms(MovingRoot) if x.has(variable)), key=str):
        groups.setdefault((root.kernel, root.args), []).append(root)
    return list(groups.values())


def _add_fraction(formulas: FormulaClass, name: str, pgf: Ratio) -> None:
    """For a rational pgf with so few poles outside the unit disk that they have closed forms."""
    d, steady = formulas.derivation, formulas.stages.steady
    sides = pgf.numerator, pgf.denominator
    if steady is None or not formulas.has_real_roots or None in (degree(x, d.z) for x in sides):
        return
    kernel = steady.constants.root_function
    roots = d.roots if kernel and not (sides[1] / kernel).denominator.has(d.z) else []
    inside = sum(
        each.zeros * each.multiplicity for each in locate_zeros(sides[1], formulas.stages.region)
    )
    poles = len(sides[1].coefficients(d.z)) - 1 - inside
    if inside == len(roots) and 0 < poles <= MOST_CLOSED_ROOTS and pgf.size < LARGE:
        lists = [[formulas.stages.naming.shorten(c) for c in x.coefficients(d.z)] for x in sides]
        about = "The pgf's numerator and denominator from the constant up, and the roots of both."
        formulas.add(f"{name}_fraction", about, [*lists, list(roots)])


def _add_modes(formulas: FormulaClass, name: str, quantity: Quantity) -> bool:
    """For a pgf low + z^capacity top whose only poles are the kernel's roots, and 0."""
    d, pgf = formulas.derivation, expansion_of(quantity).ratio
    steady, z, shorten = formulas.stages.steady, d.z, formulas.stages.naming.shorten
    if pgf is None or steady is None or formulas.capacity is None or not d.roots:
        return False
    pgf = pgf.subs({each: formulas.with_room(each) for each in pgf.used_atoms()})
    low, top = steady.solution.split_at_capacity(pgf)
    below = pgf.denominator
    if not top or degree(low.numerator, z) is None:
        return False
    if (below / z ** order(below, z, 0) / steady.constants.root_function).has(z):
        return False
    low_degree, top_degree = (degree_at_infinity(each, z) for each in (low, top))
    first = [steady.coefficient(pgf, n) for n in range(low_degree + 1)]
    reflected = top.subs({z: 1 / z}) * z**top_degree
    last = series(reflected, z, 0, max(top_degree - valuation(top, z) + 1, 0))
    slope, size = below.diff(z), formulas.capacity.size
    residues = [shorten(each * below) / shorten(slope) for each in (low, top)]
    about = "At a root: the residues of low and top, where the pgf is low + z^capacity top."
    formulas.add(f"{name}_mode", about, residues, z)
    ends = [[shorten(each) for each in end] for end in (first, last)]
    formulas.add(f"{name}_ends", "The first probabilities, and the last ones backwards.", ends)
    formulas.add(
        f"{name}_extent", "The greatest value, and the capacity.", [size + top_degree, size]
    )
    return True
