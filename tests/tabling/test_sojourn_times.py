"""A customer's time in a chain, against absorbing chains that are built here by hand."""

import math
from functools import cache, partial

import mpmath
import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import expm_multiply
from tolerance import approx

import codegen
from derivations import (
    Bernoulli,
    Erlang,
    Exponential,
    Geometric,
    Mixture,
    Model,
    ShiftedGeometric,
    Table,
)
from generated import mg1, mg1_finite
from qnumerics.chains.listed import MatrixTail
from qnumerics.chains.long_series import coefficients_of
from qnumerics.precision import mp


def close(value, rel=1e-8):
    return approx(value, rel=rel, abs=0)


def stationary(moves):
    """By Grassmann, Taksar and Heyman, so that the rarest states are accurate too."""
    moves, shares = moves.copy(), np.ones(len(moves))
    for k in range(len(moves) - 1, 0, -1):
        moves[:k, k] /= moves[k, :k].sum()
        moves[:k, :k] += np.outer(moves[:k, k], moves[k, :k])
    for k in range(1, len(moves)):
        shares[k] = shares[:k] @ moves[:k, k]
    return shares / shares.sum()


def tail_of(start, generator, x):
    """start exp(T x) 1, by squaring a series that has no negative term."""
    rate = -generator.diagonal().min()
    halvings = max(math.ceil(math.log2(rate * x * 2)), 0)
    step, term, total = x / 2**halvings, np.eye(len(start)), 0
    for k in range(1, 60):
        total, term = total + term, term @ (generator + rate * np.eye(len(start))) * step / k
    return start @ np.linalg.matrix_power(total * math.exp(-rate * step), 2**halvings).sum(axis=1)


def moment_of(start, generator, k):
    times = np.linalg.matrix_power(linalg.inv(-generator), k)
    return math.factorial(k) * start @ times.sum(axis=1)


def finite_delay(lam, first, service, capacity):
    """M/PH/1/K: an admitted customer's delay, as its start and its generator."""
    size, ends = len(first), np.outer(-service.sum(axis=1), first)
    generator = np.kron(np.eye(capacity), service) + np.kron(np.eye(capacity, k=-1), ends)
    moves = np.zeros((1 + capacity * size,) * 2)
    moves[1:, 1:] = generator + lam * np.eye(capacity * size, k=size)
    moves[0, 1 : size + 1], moves[1 : size + 1, 0] = lam * first, -service.sum(axis=1)
    shares = stationary(moves)
    start = np.append(shares[0] * first, shares[1:-size])
    return start / start.sum(), generator


def mixed(weight, mean):
    law = Mixture([1 - weight, weight], [Exponential(1), Exponential(mean)])
    return law, np.array([1 - weight, weight]), np.diag([-1, -1 / mean])


SERVICES = {
    "a repeated pole": (Erlang(3, 1), np.eye(3)[0], 3 * (np.eye(3, k=1) - np.eye(3))),
    "scales 30 apart": mixed(0.01, 30),
    "scales 1000 apart": mixed(1e-4, 1000),
    "a rare long part": mixed(1e-7, 30),
}


@pytest.mark.parametrize(
    ("name", "lam"),
    [
        *((name, 0.001) for name in SERVICES),
        ("a repeated pole", 0.95),
        pytest.param("scales 30 apart", 0.95, marks=pytest.mark.slow),
        pytest.param("scales 1000 apart", 0.02, marks=pytest.mark.slow),
        pytest.param("a rare long part", 0.95, marks=pytest.mark.slow),
    ],
)
def test_a_delay_beside_a_general_service(name, lam):
    law, first, service = SERVICES[name]
    start, generator = finite_delay(lam, first, service, 5)
    delay = mg1_finite.solve(lam=lam, service=law, capacity=5).delay
    for x in 0.5, 8, 40:
        assert delay.sf(x) == close(tail_of(start, generator, x), 1e-5 if "rare" in name else 1e-7)
    for k in 2, 4, 8:
        assert delay.moment(k) == close(moment_of(start, generator, k), 1e-7)


def test_a_part_too_rare_to_show_on_a_circle_still_sets_a_high_moment():
    law, first, service = mixed(1e-15, 100)
    delay = mg1_finite.solve(lam=0.01, service=law, capacity=1).delay
    with pytest.raises(ValueError, match="promised accuracy"):
        delay.moment(8)
    assert delay.moment(2) == close(moment_of(first, service, 2))


@cache
def breakdowns():
    """One server that stops for a while. Its moves to the same state make it one of blocks."""
    model = Model()
    lam, g, repair, nu = map(model.rate, ["lam", "g", "repair", "nu"])

    @model.rates(start=(0, 0))
    def rates(n, down):
        yield lam, (n + 1, down)
        yield repair if down else g, (n, 1 - down)
        if n < 30:
            yield 1, (n, down)
        if n > 0 and not down:
            yield 1, (n - 1, down)

    model.fifo_time("delay", "content")
    model.fifo_time("longer", "content", plus=Exponential(1 / nu))
    return codegen.build(model)


@pytest.mark.parametrize(
    ("lam", "g", "repair"), [(0.001, 1e-13, 0.02), (0.3, 1e-3, 0.1), (0.3, 1, 1), (0.001, 30, 30)]
)
def test_a_delay_under_rates(lam, g, repair):
    levels, switches = 160, np.array([[-g, g], [repair, -repair]])
    serving = np.kron(np.eye(levels, k=-1) - np.eye(levels), np.diag([1.0, 0]))
    generator = np.kron(np.eye(levels), switches) + serving
    start = stationary(generator + lam * np.eye(2 * levels, k=2))
    result = breakdowns().solve(lam=lam, g=g, repair=repair, nu=1)
    for x in 0.01, 5, 50:
        assert result.delay.sf(x) == close(tail_of(start, generator, x))
    assert tail_of(start, generator, result.delay.ppf(0.999)) == close(0.001, 1e-7)
    assert result.delay.moment(2) == close(moment_of(start, generator, 2))
    longer = linalg.block_diag(generator, -1)
    longer[0, -1] = 1
    for x in 5, 50:
        right = tail_of(np.append(start, 0), longer, x)
        assert result.longer.sf(x) == approx(right, rel=1e-7, abs=1e-13 * (g < 1e-9))


def test_a_delay_in_slots_with_a_rare_long_stop():
    model = Model()
    p, g, repair = (model.probability(x, zero=False, one=False) for x in ["p", "g", "repair"])
    arrivals = model.arrivals(Bernoulli(p))

    @model.slot(start=(0, 0), capacity=model.integer("K"))
    def slot(draw, u, down):
        served = min(u, 1) * (1 - down)
        return u - served + draw(arrivals), down ^ draw(Bernoulli(repair if down else g))

    model.fifo_time("delay", "content")
    model.fifo_time("longer", "content", plus=Geometric(1))
    result = codegen.build(model).solve(p=0.25, g=1e-14, repair=1 / 64, K=1)
    # The one place is free for the next slot unless it is held through a stop.
    switches = np.array([[1 - 1e-14, 1e-14], [1 / 64, 63 / 64]])
    free = np.array([1, 1, 1, 0])[:, None] * np.tile(switches, (2, 1))
    moves = np.hstack([0.75 * free, 0.25 * free])
    moves[3, 2:] = switches[1]
    down = (start := stationary(moves) @ free)[1] / start.sum()
    assert result.delay.sf([1, 500]) == close(down * (63 / 64) ** np.array([0, 499]))
    assert result.delay.pmf(300) == close(down * (63 / 64) ** 298 / 64)
    assert result.longer.sf(10) == close(0.5**10)
    assert result.longer.sf(2000) == close(down * (63 / 64) ** 1999 * 0.5 / (1 - 32 / 63), 0.05)


def test_a_far_tail_in_slots_at_departures():
    model = Model()
    arrivals, service = model.arrivals(), model.distribution("service", pgf="B", minimum=1)

    @model.departures(capacity=model.integer("K"))
    def step(draw, u):
        return (u or draw(arrivals.first_batch())) - 1 + draw(arrivals.during(service))

    model.fifo_time("delay", "content")
    law = Mixture([1 - 1e-4, 1e-4], [Table([0, 1]), ShiftedGeometric(4)])
    delay = codegen.build(model).solve(arrivals=Bernoulli(0.3), service=law, K=1).delay
    assert delay.sf([5, 150]) == close(1e-4 * (3 / 4) ** np.array([5, 150]), 1e-7)


@pytest.mark.parametrize("c", [6, pytest.param(20, marks=pytest.mark.slow)])
def test_many_servers_that_return_together(c):
    model = Model()
    lam, mu, theta = map(model.rate, ["lam", "mu", "theta"])

    @model.rates(start=(0, "away"))
    def rates(n, mode):
        yield lam, (n + 1, mode)
        if mode == "away" and n > 0:
            yield theta, (n, "back")
        elif mode == "back":
            yield min(n, c) * mu, (n - 1, "back" if n > 1 else "away")

    @model.quantity
    def queue(n, mode):
        return n if mode == "away" else max(n - c, 0)

    model.fifo_time("waiting", "queue")
    # The states are n away, and then n + 1 with the servers back.
    size, rate = 300, 0.75 * c
    moves = np.kron(np.eye(2), rate * np.eye(size, k=1))
    moves[1:size, size:] = 2 * np.eye(size - 1, size)
    moves[size:, size:] += np.diag(np.minimum(np.arange(2, size + 1), c), -1)
    moves[size, 0] = 1
    away, back = np.split(stationary(moves), 2)
    tagged = linalg.block_diag(-2 * np.eye(size), c * (np.eye(size, k=-1) - np.eye(size)))
    tagged[:size, size:] = 2 * np.eye(size, k=-c)
    start = np.concatenate([away, back[c - 1 :], np.zeros(c - 1)])
    solve = partial(codegen.build(model).solve, lam=rate, mu=1, theta=2)
    waiting = solve().waiting
    assert waiting.tail().sf(60) == close(waiting.sf(60), 1e-6)
    if c < 10:
        assert float(solve(digits=12).waiting.sf(2)) == close(waiting.sf(2))
    for x in 0.3, 2:
        assert waiting.sf(x) == close(start @ expm_multiply(sparse.csr_array(tagged * x), start**0))


@pytest.mark.parametrize(
    ("vector", "ratio", "ends", "pole", "coefficient"),
    [
        ([1, 1], [[0.5, 0], [0, 0.5]], [1, 1], 2, 2),
        ([1, 1], [[0.5, 0], [0, 0.8]], [1, 0], 2, 1),
        ([1, 0], [[0.5, 0], [0.1, 0.8]], [1, 1], 2, 1),
        ([1, 1e-30], [[0.5, 0], [0, 0.8]], [1, 1], 1.25, 1e-30),
        ([1, 0], [[0, 0.5], [0.5, 0]], [1, 1], 2, 1),
        ([1, 0], [[0.5, 0.1], [0, 0.5]], [1, 1], math.nan, math.nan),
    ],
    ids=["equal", "not counted", "not reached", "rare", "periodic", "defective"],
)
def test_the_leading_term_of_a_matrix_tail(vector, ratio, ends, pole, coefficient):
    ratio, ends = np.array([ratio]), np.array([ends], float)[..., None]
    tail = MatrixTail(np.zeros(1), 1, np.array([[vector]], float), ratio, ratio, ends)
    with np.errstate(all="ignore"):
        found = np.ravel(tail.leading(2.0**-53))
    assert found == approx([pole, coefficient], rel=1e-12, abs=0, nan_ok=True)


def test_rounding_does_not_hide_in_the_rest_of_a_series():
    """A factor that cancels has its root in the disk, so each term loses three more digits."""
    for share in range(1, 9):

        def series(z, share=share):
            root = mp.mpf(share) / 3001
            return [(z - root) / (7 - 6 * z) / 3 * 3 / (z - root)]

        ((terms, _),) = coefficients_of(series, lambda: [mp.one, mp.mpf(6)], 35, 0)
        assert [float(x) for x in terms[:36]] == close([(6 / 7) ** k / 7 for k in range(36)], 1e-14)


def test_a_high_moment_in_vast_units():
    unit = 1e40
    delay = mg1.solve(lam=0.5 / unit, service=Exponential(unit)).delay
    assert delay.moment(6) == close(float(720 * mpmath.mpf(2 * unit) ** 6))
