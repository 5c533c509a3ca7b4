"""Erlang A: c servers, where each who waits abandons at the rate gamma."""

from collections.abc import Iterator
from typing import Any

from derivations import Model

model = Model()
lam = model.rate("lam", "arrival rate", zero=True, latex=r"\lambda")
mu = model.rate("mu", "service rate of one server")
gamma = model.rate("gamma", "rate at which one who waits abandons; 0 is Erlang C", zero=True)
c = model.integer("c", "servers")


@model.rates
def rates(n: int) -> Iterator[Any]:
    yield lam, n + 1
    if n > 0:
        yield min(n, c) * mu + max(n - c, 0) * gamma, n - 1


@model.quantity
def queue(n: int) -> int:
    """Customers waiting."""
    return max(n - c, 0)


@model.result
def abandonment(d: Any) -> Any:
    """Share of arrivals who abandon."""
    return gamma * d["queue"].mean / lam
