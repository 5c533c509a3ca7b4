"""The M/G/1 queue."""

from derivations import Draw, Model

model = Model()
arrivals = model.poisson_arrivals(model.rate("lam", "arrival rate", zero=True, latex=r"\lambda"))
service = model.distribution("service", "time that a service takes", laplace="B")


@model.departures
def departure(draw: Draw, u: int) -> int:
    if u == 0:
        u = draw(arrivals.first_batch())
    return u - 1 + draw(arrivals.during(service))


model.fifo_time("delay", "content", "Time in the system.")
model.fifo_time("waiting", "queue", "Time in the queue.")
model.busy_period("busy_period", "Time until the system is empty again.", served="served")
