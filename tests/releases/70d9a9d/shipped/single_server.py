"""One server with geometric service times, in discrete time."""

from derivations import Bernoulli, Draw, Model

model = Model()
arrivals = model.arrivals()
mu = model.probability("mu", "chance that a service ends in a slot", zero=False)


@model.slot
def slot(draw: Draw, u: int) -> int:
    if u > 0:
        u -= draw(Bernoulli(mu))
    return u + draw(arrivals)


@model.quantity
def queue(u: int) -> int:
    """Customers waiting."""
    return max(u - 1, 0)


model.fifo_time("delay", "content", "Slots in the system.")
model.fifo_time("waiting", "queue", "Slots in the queue.")
