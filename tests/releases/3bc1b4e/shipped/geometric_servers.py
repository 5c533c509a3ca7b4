"""A geometric number of servers in each slot, with a mean that follows a two-state chain."""

from sympy import Eq, Function, Sum, symbols

from derivations import Bernoulli, Geometric, Model

model = Model(
    source="Verdonck, Bruneel and Wittevrongel, An all geometric discrete-time multiserver "
    "queueing system"
)
arrivals = model.arrivals(pgf="C")
stay = {
    "A": model.probability("alpha1", "chance that an A-slot follows an A-slot"),
    "B": model.probability("alpha2", "chance that a B-slot follows a B-slot"),
}
beta = {
    "A": model.probability("beta1", "ratio of the number of servers in an A-slot", one=False),
    "B": model.probability("beta2", "ratio of the number of servers in a B-slot", one=False),
}
other = {"A": "B", "B": "A"}


def unserved(draw, u, state):
    return max(u - draw(Geometric(beta[state] / (1 - beta[state]))), 0)


@model.slot(start=(0, "A"))
def slot(draw, u, state):
    u = unserved(draw, u, state) + draw(arrivals)
    return u, state if draw(Bernoulli(stay[state])) else other[state]


@model.quantity
def content_a(u, state):
    """Customers at the start of an A-slot."""
    return u if state == "A" else None


@model.quantity
def content_b(u, state):
    """Customers at the start of a B-slot."""
    return u if state == "B" else None


@model.pgf
def delay(d):
    """Slots in the system, first in first out."""
    k, j = symbols("k j")
    # D[s](k): the delay's pgf for an arrival in state s with k customers ahead.
    D = {s: Function(f"D_{s}") for s in stay}

    def from_slot(s):
        served = Sum(D[s](k - j) * (1 - beta[s]) * beta[s] ** j, (j, 0, k))
        return d.z * (beta[s] ** (k + 1) + served)

    recursions = [
        Eq(D[s](k), stay[s] * from_slot(s) + (1 - stay[s]) * from_slot(other[s])) for s in stay
    ]
    earlier_in_slot = (arrivals.pgf(d.z) - 1) / (d.arrival_rate * (d.z - 1))
    ahead = {D[s]: earlier_in_slot * d.partial_pgf(s, of=unserved) for s in stay}
    return d.average(recursions, ahead)
