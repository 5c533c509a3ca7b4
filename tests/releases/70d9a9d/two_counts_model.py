"""M/M/1 with pre-emptive resume."""

from derivations import Model

model = Model()
a, b, mu, nu = map(model.rate, ["a", "b", "mu", "nu"])

@model.rates(counts=("high", "low"))
def rates(u, v):
    yield a, (u + 1, v)
    yield b, (u, v + 1)
    if u > 0:
        yield mu, (u - 1, v)
    elif v > 0:
        yield nu, (u, v - 1)

model.fifo_time("delay_low", "low")
