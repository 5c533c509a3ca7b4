"""M/G/1 with multiple vacations, in a loop, and its busy period."""

from derivations import Draw, Model

model = Model()
arrivals = model.poisson_arrivals(model.rate("lam", latex=r"\lambda"))
service = model.distribution("service", laplace="B")
vacation = model.distribution("vacation", laplace="V")


@model.departures
def departure(draw: Draw, u: int) -> int:
    while u == 0:
        u = draw(arrivals.during(vacation, serving=0))
    return u - 1 + draw(arrivals.during(service, serving=1))


model.fifo_time("delay", "content")
model.fifo_time("waiting", "queue")
model.busy_period("busy", served="served")
