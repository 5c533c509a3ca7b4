"""One server that needs a changeover whenever the class of customer changes."""

from derivations import Bernoulli, Draw, Model

model = Model(
    source="Réveil, Claeys, Maertens, Walraevens and Bruneel, Analysis of a FCFS queue with "
    "two types of customers and order-dependent service times"
)
arrivals = model.arrivals()
changeover = model.distribution(
    "changeover", "service time after a customer of the other class", pgf="B", minimum=1
)
alpha = model.probability("alpha", "chance that class 1 is followed by class 1")
beta = model.probability("beta", "chance that class 2 is followed by class 2")


@model.departures(start=(0, 1))
def departure(draw: Draw, u: int, t: int) -> tuple[int, int]:
    if u == 0:
        u = draw(arrivals.first_batch())
    if draw(Bernoulli(alpha if t == 1 else beta)):
        return u - 1 + draw(arrivals.during(1)), t
    return u - 1 + draw(arrivals.during(changeover)), 3 - t


model.fifo_time("delay", "content", "Slots in the system.")
model.fifo_time("waiting", "queue", "Slots in the queue.")
