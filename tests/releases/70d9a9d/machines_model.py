"""Sizes as parameters."""

from derivations import Model

model = Model("N machines and c repairers.")
lam, mu = model.rate("lam"), model.rate("mu")
c, N = model.integer("c"), model.integer("N")

@model.rates
def rates(n):
    yield (N - n) * lam, n + 1
    yield min(n, c) * mu, n - 1

@model.quantity
def queue(n):
    return max(n - c, 0)

model.fifo_time("waiting", "queue")
