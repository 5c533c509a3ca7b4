"""A geometric number of servers in each slot, with a mean that follows a two-state chain."""

from derivations import Bernoulli, Draw, Geometric, Model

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


def unserved(draw: Draw, u: int, state: str) -> int:
    return max(u - draw(Geometric(beta[state] / (1 - beta[state]))), 0)


@model.slot(start=(0, "A"))
def slot(draw: Draw, u: int, state: str) -> tuple[int, str]:
    u = unserved(draw, u, state) + draw(arrivals)
    return u, state if draw(Bernoulli(stay[state])) else other[state]


@model.quantity
def content_a(u: int, state: str) -> int | None:
    """Customers at the start of an A-slot."""
    return u if state == "A" else None


@model.quantity
def content_b(u: int, state: str) -> int | None:
    """Customers at the start of a B-slot."""
    return u if state == "B" else None


model.fifo_time("delay", "content", "Slots in the system.")
model.fifo_time("waiting", "content", "Slots in the queue.", last_slot=False)
