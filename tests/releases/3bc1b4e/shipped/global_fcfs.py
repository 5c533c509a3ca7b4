"""Two classes, two dedicated servers and one first-come-first-served queue."""

from derivations import Bernoulli, Model, ShiftedGeometric

model = Model(
    source="Bruneel, Mélangé, Walraevens, De Vuyst and Claeys, Performance analysis of a "
    "discrete-time two-class global-FCFS queue with two servers and geometric service times"
)
arrivals = model.arrivals()
alpha = model.probability("alpha", "chance that a customer is of the previous one's class")
mu = model.probability("mu", "chance that a service ends in a slot", zero=False)


def eldest(u, v):
    """The eldest two customers: 1 if of the same class as the youngest whose class is known."""
    return [v, 1] if u >= 2 else [v] if u >= 1 else []


@model.slot
def slot(draw, u, v):
    head = eldest(u, v)
    busy = len(set(head))
    staying = [c for i, c in enumerate(head) if i >= busy or not draw(Bernoulli(mu))]
    u = u - (len(head) - len(staying)) + draw(arrivals)
    while len(staying) < 2 and u > len(staying):
        same = draw(Bernoulli(alpha))
        staying = [int(c == same) for c in staying] + [1]
    return u, staying[0] if staying else 0


@model.quantity
def queue(u, v):
    """Customers waiting."""
    return u - servers(u, v)


@model.quantity
def servers(u, v):
    """Customers in service."""
    return len(set(eldest(u, v)))


model.compound("work", "content", ShiftedGeometric(1 / mu), "Unfinished work, in slots.")
model.little("delay", "content", "Slots in the system.")
model.little("waiting", "queue", "Slots in the queue.")


@model.result
def service_capacity(d):
    """Mean number of busy servers when customers never run out."""
    return d.saturated_mean("servers")
