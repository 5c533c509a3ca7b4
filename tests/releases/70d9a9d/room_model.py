"""M/M/1/K, where a huge K stands for a room that never fills."""

from derivations import Model


def build(K=5):
    model = Model()
    lam, mu = model.rate("lam"), model.rate("mu")

    @model.rates
    def rates(n):
        if n < K:
            yield lam, n + 1
        if n > 0:
            yield mu, n - 1

    model.fifo_time("delay", "content")
    return model
