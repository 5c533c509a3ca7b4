"""The M/M/c queue."""

from derivations import Model


def build(c=2):
    model = Model(f"The M/M/{c} queue.")
    lam = model.rate("lam", "arrival rate", zero=True, latex=r"\lambda")
    mu = model.rate("mu", "service rate of one server")

    @model.rates
    def rates(n):
        yield lam, n + 1
        if n > 0:
            yield min(n, c) * mu, n - 1

    @model.quantity
    def queue(n):
        """Customers waiting."""
        return max(n - c, 0)

    model.little("delay", "content", "Time in the system.")
    model.little("waiting", "queue", "Time in the queue.")
    return model
