"""The M/G/1/K queue."""

from derivations import Draw, Model

model = Model()
arrivals = model.poisson_arrivals(model.rate("lam", "arrival rate", zero=True, latex=r"\lambda"))
service = model.distribution("service", "time that a service takes", laplace="B")
capacity = model.integer("capacity", "places, that in service too", latex="K")


@model.departures(capacity=capacity)
def departure(draw: Draw, u: int) -> int:
    if u == 0:
        u = draw(arrivals.first_batch())
    return u - 1 + draw(arrivals.during(service))


model.fifo_time("delay", "content", "An admitted customer's time in the system.")
model.fifo_time("waiting", "queue", "An admitted customer's time in the queue.")
