"""The M/G/1 queue whose server starts once at least a wait, and takes up to b of them."""

from derivations import Draw, InputError, Model


def build(a: int = 2, b: int = 4) -> Model:
    if not 1 <= a <= b:
        raise InputError(f"a batch needs 1 <= a <= b, not a = {a} and b = {b}")
    model = Model(f"The M/G/1 queue with services in batches of {a} to {b}.")
    arrivals = model.poisson_arrivals(model.rate("lam", "arrival rate", latex=r"\lambda"))
    service = model.distribution("service", "time that a batch takes", laplace="B")

    @model.departures
    def departure(draw: Draw, u: int) -> int:
        while u < a:
            u += draw(arrivals.first_batch())
        return u - min(u, b) + draw(arrivals.during(service))

    model.fifo_time("waiting", "queue", "Time in the queue.")
    return model
