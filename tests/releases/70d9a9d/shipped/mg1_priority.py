"""The M/G/1 queue with two classes. The first goes first, but interrupts no service."""

from derivations import Draw, Model

model = Model()
lam1 = model.rate("lam1", "arrival rate of class 1", zero=True, latex=r"\lambda_1")
lam2 = model.rate("lam2", "arrival rate of class 2", zero=True, latex=r"\lambda_2")
arrivals = model.two_classes(model.poisson_arrivals(lam1), model.poisson_arrivals(lam2))
service1 = model.distribution("service1", "time that a service of class 1 takes", laplace="B")
service2 = model.distribution("service2", "time that a service of class 2 takes", laplace="C")


@model.departures(counts=("content1", "content2"))
def departure(draw: Draw, u: int, v: int) -> tuple[int, int]:
    if u == 0 and v == 0:
        u, v = draw(arrivals.first_batch())
    if u > 0:
        first, second = draw(arrivals.during(service1))
        return u - 1 + first, v + second
    first, second = draw(arrivals.during(service2))
    return u + first, v - 1 + second


model.fifo_time("waiting1", "content1", "Time in the queue, for class 1.", until_service=True)
model.fifo_time("waiting2", "content2", "Time in the queue, for class 2.", until_service=True)
