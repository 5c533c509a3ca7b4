"""One server with general service times, in discrete time."""

from derivations import Draw, Model

model = Model()
arrivals = model.arrivals()
service = model.distribution("service", "slots that a service takes", pgf="S", minimum=1)


@model.departures
def departure(draw: Draw, u: int) -> int:
    if u == 0:
        u = draw(arrivals.first_batch())
    return u - 1 + draw(arrivals.during(service))


model.fifo_time("delay", "content", "Slots in the system.")
model.fifo_time("waiting", "queue", "Slots in the queue.")
