"""The M/M/c/K queue. With as many places as servers it is Erlang B."""

from collections.abc import Iterator
from typing import Any

from derivations import Exponential, Model

model = Model()
lam = model.rate("lam", "arrival rate", zero=True, latex=r"\lambda")
mu = model.rate("mu", "service rate of one server")
c = model.integer("c", "servers")
capacity = model.integer("capacity", "places, those in service too", latex="K")


@model.rates(capacity=capacity)
def rates(n: int) -> Iterator[Any]:
    yield lam, n + 1
    if n > 0:
        yield min(n, c) * mu, n - 1


@model.quantity
def queue(n: int) -> int:
    """Customers waiting."""
    return max(n - c, 0)


model.fifo_time(
    "delay", "queue", "An admitted customer's time in the system.", plus=Exponential(1 / mu)
)
model.fifo_time("waiting", "queue", "An admitted customer's time in the queue.")
