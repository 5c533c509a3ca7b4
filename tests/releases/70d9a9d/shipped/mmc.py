"""The M/M/c queue."""

from collections.abc import Iterator
from typing import Any

from derivations import Exponential, Model


def build(c: int = 2) -> Model:
    model = Model(f"The M/M/{c} queue.")
    lam = model.rate("lam", "arrival rate", zero=True, latex=r"\lambda")
    mu = model.rate("mu", "service rate of one server")

    @model.rates
    def rates(n: int) -> Iterator[Any]:
        yield lam, n + 1
        if n > 0:
            yield min(n, c) * mu, n - 1

    @model.quantity
    def queue(n: int) -> int:
        """Customers waiting."""
        return max(n - c, 0)

    model.fifo_time("delay", "queue", "Time in the system.", plus=Exponential(1 / mu))
    model.fifo_time("waiting", "queue", "Time in the queue.")
    return model
