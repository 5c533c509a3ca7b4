"""One server with geometric service times, in discrete time."""

from derivations import Bernoulli, Model

model = Model()
arrivals = model.arrivals()
mu = model.probability("mu", "chance that a service ends in a slot", zero=False)


@model.slot
def slot(draw, u):
    if u > 0:
        u -= draw(Bernoulli(mu))
    return u + draw(arrivals)


@model.quantity
def queue(u):
    """Customers waiting."""
    return max(u - 1, 0)


model.little("delay", "content", "Slots in the system.")
model.little("waiting", "queue", "Slots in the queue.")
