"""Customers with sizes, served first in first out, in an unlimited memory."""

from sympy import Function, solve, symbols

from derivations.models._volume import with_sizes

model, customers = with_sizes("fifo")


def waiting_at_a_start(customers, z):
    """The pgf of the number left waiting as a service starts: W' = max(W + arrivals - 1, 0)."""
    W, (x, emptied) = Function("W"), symbols("x emptied")
    arrivals = customers.transform(0, customers.rate * (1 - x))
    balance = x * W(x) - W(x) * arrivals - (x - 1) * emptied
    normalisation = balance.diff(x).subs(x, 1).subs(W(1), 1)
    pgf = solve(balance, W(x), simplify=False, check=False)[0].factor()
    return pgf.subs({emptied: solve(normalisation, emptied)[0], x: z})


def total_volume(customers, s):
    """Condition on the time t for which the present service has lasted.

    Services start at the arrival rate, and one is still going with E[exp(-s size); length > t].
    The arrivals since then add exp(-q t). Integrate over t, and add those already waiting.
    """
    size = customers.transform(s, 0)
    q = customers.rate * (1 - size)
    since_the_start = customers.rate * (size - customers.transform(s, q)) / q
    return 1 - customers.load + waiting_at_a_start(customers, size) * since_the_start


@model.result
def p_empty(d):
    """Share of the time with no customers."""
    return 1 - customers.load


@model.laplace
def volume(d):
    """Total size of the customers present."""
    return total_volume(customers, d.s)
