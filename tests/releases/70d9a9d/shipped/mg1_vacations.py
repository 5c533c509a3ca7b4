"""The M/G/1 queue whose server, once it is empty, takes vacations until it finds someone."""

from derivations import Draw, Model

model = Model()
arrivals = model.poisson_arrivals(model.rate("lam", "arrival rate", latex=r"\lambda"))
service = model.distribution("service", "time that a service takes", laplace="B")
vacation = model.distribution("vacation", "time that a vacation takes", laplace="V")


@model.departures
def departure(draw: Draw, u: int) -> int:
    while u == 0:
        u = draw(arrivals.during(vacation))
    return u - 1 + draw(arrivals.during(service, serving=1))


model.fifo_time("delay", "content", "Time in the system.")
model.fifo_time("waiting", "queue", "Time in the queue.")
