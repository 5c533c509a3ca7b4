"""Customers served a second by the event simulator and by Ciw, on one core, and peak memory.

Both simulate one server at load 0.8 with exponential lengths. Ours also draws and tracks sizes.
Run it as `python benchmarks/volume_simulator.py`, with `pip install ciw`.
"""

import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import ciw

from derivations import Exponential, simulate

LOAD = 0.8
POINT = {"lam": LOAD, "size": Exponential(1), "c": 0, "overhead": Exponential(1)}


def ours(model: str, customers: int) -> float:
    with ThreadPoolExecutor(1) as one_core:
        start = time.process_time()
        simulate(model, POINT, steps=customers // 2, warmup=0, replications=2, executor=one_core)
        return customers / (time.process_time() - start)


def theirs(sharing: bool, customers: int) -> float:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(LOAD)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[float("inf") if sharing else 1],
    )
    ciw.seed(0)
    run = ciw.Simulation(network, node_class=ciw.PSNode if sharing else ciw.Node)
    start = time.process_time()
    run.simulate_until_max_customers(customers)
    return customers / (time.process_time() - start)


def peak_megabytes(customers: int) -> float:
    tracemalloc.start()
    ours("volume_ps", customers)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    ours("volume_fifo", 100)  # Compiles the event loop.
    for model in "volume_fifo", "volume_ps":
        fast = max(ours(model, 20_000_000) for _ in range(3))
        slow = max(theirs(model == "volume_ps", 50_000) for _ in range(3))
        print(f"{model}: {fast:,.0f} a second; Ciw {slow:,.0f}; ratio {fast / slow:.0f}")
    for customers in 10**6, 10**8:
        print(f"peak memory for {customers:,} customers: {peak_megabytes(customers):.1f} MB")


if __name__ == "__main__":
    main()
