"""One exponential server whose speed follows a Markov chain that steps at each departure."""

from collections.abc import Iterator
from typing import Any

from derivations import Model


def build(states: int = 2, finite: int = 0) -> Model:
    limit = ", with a finite capacity" if finite else ""
    model = Model(
        f"One exponential server whose speed can change at each departure{limit}.",
        source="Gans and Zhou, A single-server queue with Markov modulated service times",
    )
    names = ["s", "f"] if states == 2 else [str(i + 1) for i in range(states)]
    lam = model.rate("lam", "arrival rate", zero=True, latex=r"\lambda")
    mu = {
        i: model.rate(f"mu_{i}", f"service rate in state {i}", latex=rf"\mu_{{{i.upper()}}}")
        for i in names
    }
    switch: dict[str, Any] = {i: {} for i in names}
    for i, j in [(i, j) for i in names for j in names if i != j]:
        about = f"chance that a service in state {i} leads to state {j}"
        switch[i][j] = model.probability(f"p_{i}{j}", about, latex=f"p_{{{(i + j).upper()}}}")
    for i in names:
        switch[i][i] = 1 - sum(switch[i].values())
    capacity = model.integer("capacity", "most customers that fit", latex="N") if finite else None

    @model.rates(start=(0, names[0]), capacity=capacity)
    def rates(n: int, speed: str) -> Iterator[Any]:
        yield lam, (n + 1, speed)
        if n > 0:
            for following in names:
                yield mu[speed] * switch[speed][following], (n - 1, following)

    @model.quantity
    def queue(n: int, speed: str) -> int:
        """Customers waiting."""
        return max(n - 1, 0)

    model.fifo_time("delay", "content", "Time in the system.")
    model.fifo_time("waiting", "queue", "Time in the queue.")
    return model
