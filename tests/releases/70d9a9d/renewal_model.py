"""The GI/M/c queue."""

from collections.abc import Iterator
from typing import Any

from derivations import Model


def build(c: int = 2) -> Model:
    model = Model(f"The GI/M/{c} queue.")
    gaps = model.distribution("interarrival", "time between arrivals", laplace="A")
    arrivals = model.renewal_arrivals(gaps)
    mu = model.rate("mu", "service rate of one server")

    @model.rates
    def rates(n: int) -> Iterator[Any]:
        yield arrivals, n + 1
        if n > 0:
            yield min(n, c) * mu, n - 1

    @model.quantity
    def queue(n: int) -> int:
        """Customers waiting."""
        return max(n - c, 0)

    model.fifo_time("waiting", "queue", "Time in the queue.")
    return model
