"""Sections 4.1 and 4.2: the delay's pgf."""

from collections.abc import Iterator
from functools import cache
from operator import mul
from typing import Any

import sympy as sp

from derivations.algebra.field import Field
from derivations.algebra.linear import solve
from derivations.algebra.nodes import PoleSum, named_function
from derivations.checking.bench import Bench
from derivations.checking.limits import derivative_at
from derivations.checking.verdicts import Verdict
from derivations.derivation import Derivation, results_of
from derivations.errors import ModelError
from derivations.following.journey import CLOCK
from derivations.published._sums import over_roots, weighted
from derivations.published.verdonck.content import k, over, paper, served
from derivations.stating.declarations import FifoTime, Typed
from derivations.stating.model import statement_of

paper.variable("x x_i", 0, 1)
x, pole = sp.symbols("x x_i")


@cache
def parts(d: Derivation, state: str) -> Any:
    """The derived D_A(x, z), and the partial pgf of the customers that an arrival finds ahead."""
    time = statement_of(d.model).declared.get("delay")
    if isinstance(time, FifoTime):
        return _parts_from_rule(d, time, state)
    if isinstance(time, Typed) and time.kind == "pgf" and isinstance(d["delay"].pgf, PoleSum):
        return _parts_from_recursions(d, state)
    raise ModelError("this claim needs a delay from model.fifo_time, or from d.average")


def _parts_from_recursions(d: Derivation, state: str) -> tuple[sp.Expr, sp.Expr]:
    """`d.average` sums -f_A(x, z) T_A(1/x) / (x g_x(x, z)) over the poles x, and D_A = f_A / g."""
    summand, polynomial, bound = d["delay"].pgf.args
    ahead = named_function(f"T_{state}")
    residue = Field().convert(summand).partial(ahead(1 / bound))
    series = -residue * bound * polynomial.diff(bound) / polynomial
    return series.to_sympy().xreplace({bound: x}), d.expand(ahead(d.z))


def _parts_from_rule(d: Derivation, time: FifoTime, state: str) -> tuple[sp.Expr, sp.Expr]:
    """The paper conditions on the state of the arrival's slot, and `fifo_time` on the next's."""
    arrival, onwards = results_of(d).stay(time).parts
    field, z = arrival.rate.field, d.z
    found = {key[1][0]: each.weight for each in arrival.found for key in each.factors}
    switch = {
        s: [field.convert(d.conditional_pgf(0, s)[new,].subs(z, 1)) for new in "AB"] for s in "AB"
    }
    left = [(onwards[None, (new,)].subs({z: x, CLOCK: z}) - 1) / x for new in "AB"]
    rows = list(zip(*switch.values(), strict=True))
    ahead, _ = solve(rows, [found[new] / (arrival.rate * z) for new in "AB"])
    series = field.total(map(mul, switch[state], left))
    return series.to_sympy(), ahead["AB".index(state)].to_sympy()


@paper.notation
def notation(d: Derivation) -> dict[str, Any]:
    r"""d_A(k) is D_{A,k}(z), and E_{TA}(f) is the sum over k of Prob[t_A = k] f.

    \Sigma_i(f) is the sum over the two poles x_i, and \Sigma_k(f) the sum over all k >= 0.
    """

    @cache
    def denominator() -> Any:
        polynomial = Field().convert(parts(d, "A")[0]).denominator.to_sympy()
        return -polynomial / polynomial.subs({x: 0, d.z: 0})

    def in_state(s: Any) -> dict[Any, Any]:
        series = cache(lambda: parts(d, s)[0])

        @cache
        def ahead() -> Any:
            return parts(d, s)[1] / derivative_at(d, d.partial_pgf(s), d.z, sp.S.One, 0)

        return {
            f"D_{s}(x, z)": lambda: series(),
            f"f_{s}(x, z)": lambda: sp.cancel(series() * denominator()),
            f"T_{s}(z)": lambda: ahead(),
            f"E_{{T{s}}}": over(d, ahead),
        }

    return {
        **in_state("A"),
        **in_state("B"),
        "g(x, z)": lambda: denominator(),
        "g_x(x, z)": lambda: denominator().diff(x),
        "W(z)": lambda: d["delay"].pgf,
        r"\Sigma_i": lambda f: over_roots(f, pole, denominator().xreplace({x: pole})),
        r"\Sigma_k": lambda f: weighted(f, k, lambda b: 1 / (1 - b)),
    }


RECURSIONS = {
    "A": r"""(1 - \alpha_1)z Q_B(k) + (1 - \alpha_1)z \Sigma_l(d_B(k-l) P_B(l))
        + \alpha_1 z Q_A(k) + \alpha_1 z \Sigma_l(d_A(k-l) P_A(l))""",
    "B": r"""(1 - \alpha_2)z Q_A(k) + (1 - \alpha_2)z \Sigma_l(d_A(k-l) P_A(l))
        + \alpha_2 z Q_B(k) + \alpha_2 z \Sigma_l(d_B(k-l) P_B(l))""",
}
UNKNOWN = {s: sp.Function(f"d_{s}") for s in "AB"}


def unsolved(d: Derivation) -> Any:
    names = {f"d_{s}": lambda n, s=s: UNKNOWN[s](n) for s in "AB"}
    return names | {r"\Sigma_l": lambda f: sp.Sum(f, (served, 0, k))}


def solve_to_derived_series(context: Bench, recursions: Any) -> Iterator[Verdict]:
    equations = [sp.Eq(UNKNOWN[s](k), context.expression(recursions[s])) for s in "AB"]
    solved = context.derivation.generating_functions(equations)
    return (context.holds(solved[UNKNOWN[s]], "=", f"D_{s}(x, z)") for s in "AB")


@paper.decided("eq 21 and 22", using=unsolved)
def recursions(context: Bench) -> Any:
    """Solved for all k, with the rule's own law of the servers, they give the derived delay."""
    return solve_to_derived_series(context, RECURSIONS)


@paper.decided("eq 25, line 1", using=unsolved)
def summed(context: Bench) -> Any:
    """With its terms of each k taken as a recursion, it gives the derived delay."""
    line = r"""(1 - \alpha_1) z \beta_2^{k+1}
        + (1 - \alpha_1) z \Sigma_l(d_B(k-l) (1 - \beta_2) \beta_2^l)
        + \alpha_1 z \beta_1^{k+1} + \alpha_1 z \Sigma_l(d_A(k-l) (1 - \beta_1) \beta_1^l)"""
    return solve_to_derived_series(context, RECURSIONS | {"A": line})


paper.formula(
    "eq 25, line 2",
    r"""D_A(x, z) = \frac{(1 - \alpha_1) \beta_2 z}{1 - \beta_2 x}
    + \frac{(1 - \alpha_1)(1 - \beta_2) z}{1 - \beta_2 x} D_B(x, z)
    + \frac{\alpha_1 \beta_1 z}{1 - \beta_1 x}
    + \frac{\alpha_1 (1 - \beta_1) z}{1 - \beta_1 x} D_A(x, z)""",
)
paper.formula(
    "eq 26",
    r"""D_B(x, z) = \frac{(1 - \alpha_2) \beta_1 z}{1 - \beta_1 x}
    + \frac{(1 - \alpha_2)(1 - \beta_1) z}{1 - \beta_1 x} D_A(x, z)
    + \frac{\alpha_2 \beta_2 z}{1 - \beta_2 x}
    + \frac{\alpha_2 (1 - \beta_2) z}{1 - \beta_2 x} D_B(x, z)""",
)
F_A = r"""\beta_1 \beta_2 z x - [(1 - \alpha_1) \beta_2
    + (1 - \beta_2)(1 - \alpha_1 - \alpha_2) \beta_1 z - \alpha_1 \beta_1] z"""
F_B = r"""\beta_1 \beta_2 z x - [(1 - \alpha_2) \beta_1
    + (1 - \beta_1)(1 - \alpha_1 - \alpha_2) \beta_2 z - \alpha_2 \beta_2] z"""
G = r"""-1 + [\alpha_1(1 - \beta_1) + \alpha_2(1 - \beta_2)] z
    + (1 - \beta_1)(1 - \beta_2)(1 - \alpha_1 - \alpha_2) z^2
    + [(1 - \alpha_1 z) \beta_2 + (1 - \alpha_2 z) \beta_1
        + (\alpha_1 + \alpha_2) \beta_1 \beta_2 z] x - \beta_1 \beta_2 x^2"""
SIGN_A = r"- \alpha_1 \beta_1]", r"+ \alpha_1 \beta_1]"
SIGN_B = r"- \alpha_2 \beta_2]", r"+ \alpha_2 \beta_2]"

# The derived D_A and D_B, against the paper's own f and g: (29) and (30) corrected, and (31).
paper.formula("eq 27", rf"D_A(x, z) = \frac{{{F_A.replace(*SIGN_A)}}}{{{G}}}")
paper.formula("eq 28", rf"D_B(x, z) = \frac{{{F_B.replace(*SIGN_B)}}}{{{G}}}")
# From here on f_A, f_B and g are the derived ones, scaled so that g(0, 0) = -1.
paper.misprint("eq 29", f"f_A(x, z) = {F_A}", SIGN_A)
paper.misprint("eq 30", f"f_B(x, z) = {F_B}", SIGN_B)
paper.formula("eq 31", f"g(x, z) = {G}")
paper.formula("eq 33", r"D_A(x, z) = \Sigma_i(\frac{f_A(x_i, z)}{g_x(x_i, z)(x - x_i)})")
paper.formula("eq 34", r"D_B(x, z) = \Sigma_i(\frac{f_B(x_i, z)}{g_x(x_i, z)(x - x_i)})")
TERM_A = r"\frac{-f_A(x_i, z)}{g_x(x_i, z) x_i^{k+1}}"
TERM_B = r"\frac{-f_B(x_i, z)}{g_x(x_i, z) x_i^{k+1}}"
# Multiplied by x^k and summed, so that they are proved for all k.
paper.formula("eq 36", rf"D_A(x, z) = \Sigma_i(\Sigma_k(x^k {TERM_A}))")
paper.formula("eq 37", rf"D_B(x, z) = \Sigma_i(\Sigma_k(x^k {TERM_B}))")

# An arrival is in a batch of k with chance k c(k)/lambda, and in each place of it alike.
paper.define(r"F(z) := E_C(\Sigma_l(z^l) - z^k)/\lambda")
paper.formula("eq 38", r"F(z) = \frac{C(z) - 1}{\lambda(z - 1)}")
paper.formula("eq 39, line 1", r"T_A(z) = F(z) \{E_A(Q_A(k)) + E_A(\Sigma_l(P_A(l) z^{k-l}))\}")
paper.formula(
    "eq 39, line 2",
    r"""T_A(z) = F(z) \{E_A(\beta_1^{k+1})
    + E_A(z^k \Sigma_l((1 - \beta_1) (\frac{\beta_1}{z})^l))\}""",
)
paper.formula(
    "eq 39, line 3",
    r"""T_A(z) = F(z) \{\beta_1 U_A(\beta_1)
    + (1 - \beta_1) E_A(\frac{z^{k+1} - \beta_1^{k+1}}{z - \beta_1})\}""",
)
paper.formula(
    "eq 39, line 4",
    r"T_A(z) = F(z) \frac{(1 - \beta_1)z U_A(z) + (z - 1)\beta_1 U_A(\beta_1)}{z - \beta_1}",
)
paper.formula(
    "eq 40",
    r"T_B(z) = F(z) \frac{(1 - \beta_2)z U_B(z) + (z - 1)\beta_2 U_B(\beta_2)}{z - \beta_2}",
)
paper.formula(
    "eq 41",
    rf"W(z) = \sigma \Sigma_i(E_{{TA}}({TERM_A})) + (1 - \sigma) \Sigma_i(E_{{TB}}({TERM_B}))",
)
paper.formula(
    "eq 42",
    r"""W(z) = \sigma \Sigma_i(\frac{-f_A(x_i, z)}{g_x(x_i, z) x_i} T_A(\frac{1}{x_i}))
    + (1 - \sigma) \Sigma_i(\frac{-f_B(x_i, z)}{g_x(x_i, z) x_i} T_B(\frac{1}{x_i}))""",
)
