"""One server with general service times, in discrete time."""

from derivations import Model

model = Model()
arrivals = model.arrivals()
service = model.distribution("service", "slots that a service takes", pgf="S", minimum=1)


@model.departures
def departure(draw, u):
    if u == 0:
        u = draw(arrivals.first_batch())
    return u - 1 + draw(arrivals.during(service))


model.little("delay", "content", "Slots in the system.")


@model.mean
def waiting(d):
    """Slots in the queue."""
    return d["delay"].mean - service.mean
