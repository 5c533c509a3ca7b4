"""General times against chains that spell out each Erlang phase or remaining slot.

The chains share no code with the engine. A state starts with the content, and a rule for moves
yields (rate, next state); in slots the rate is a probability.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, spsolve
from tolerance import approx

import codegen
from derivations import Bernoulli, Binomial, Erlang, Model, Table

TOP = 150
BATCH = {1: 0.75, 2: 0.25}
SERVICE = {1: 0.5, 2: 0.25, 3: 0.25}


def close(value):
    return approx(value, rel=1e-7)


def table(law):
    return Table([law.get(n, 0) for n in range(max(law) + 1)])


def generator(moves, starts):
    """The reachable states, `starts` first, and their generator. A move to None absorbs."""
    states, entries = list(starts), []
    index = {state: i for i, state in enumerate(states)}
    for i, state in enumerate(states):
        for rate, to in moves(*state):
            if rate == 0 or (to and to[0] > TOP):
                continue
            entries.append((-rate, i, i))
            if to:
                if to not in index:
                    index[to] = len(states)
                    states.append(to)
                entries.append((rate, i, index[to]))
    rates, rows, columns = zip(*entries, strict=True)
    return states, sparse.csc_array((rates, (rows, columns)), shape=(len(states),) * 2)


def compare_content(result, moves, start):
    """Compare the content with the chain's, and give the chain's stationary law."""
    states, q = generator(moves, [start])
    p = np.append(1, spsolve(q[1:, 1:].T, -q[[0], 1:].toarray()[0]))
    p /= p.sum()
    pmf = np.bincount([state[0] for state in states], p, TOP + 1)
    assert pmf[-10:].sum() < 1e-13
    n = np.arange(TOP + 1)
    assert result.content.mean() == close(pmf @ n)
    assert result.content.var() == close(pmf @ n**2 - (pmf @ n) ** 2)
    assert result.content.pmf(n[:7]) == close(pmf[:7])
    return dict(zip(states, p, strict=True))


def compare_time(time, moves, entries, slots=False):
    """Follow one customer to absorption, from `entries` of (weight, state or None)."""
    weights = {}
    for weight, state in entries:
        weights[state] = weights.get(state, 0) + weight
    states, q = generator(moves, filter(None, weights))
    start = np.array([weights.get(state, 0) for state in states]) / sum(weights.values())
    first = spsolve(-q, np.ones(len(states)))
    second = 2 * spsolve(-q, first) - slots * first
    assert time.mean() == close(start @ first)
    assert time.var() == close(start @ second - (start @ first) ** 2)
    for t in range(1, 5):
        start = start + q.T @ start if slots else expm_multiply(q.T, start)
        assert time.sf(t) == close(start.sum())


def test_batches_with_vacations_and_then_a_setup():
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"), table(BATCH))

    @model.departures
    def step(draw, u):
        if u == 0:
            while u == 0:
                u = draw(arrivals.during(Erlang(3, 1.5)))
            u += draw(arrivals.during(Erlang(2, 0.5)))
        return u - 1 + draw(arrivals.during(Erlang(2, 1), serving=1))

    def server(n, doing, left):
        rate = 4 if doing == "setup" else 2
        if left > 1:
            yield rate, (n, doing, left - 1)
        elif doing == "away":
            yield rate, (n, "setup", 2) if n else (0, "away", 3)
        else:
            n -= doing == "serve"
            yield rate, (n, "serve", 2) if n else (0, "away", 3)

    def moves(n, *phase):
        yield from ((0.4 * p, (n + k, *phase)) for k, p in BATCH.items())
        yield from server(n, *phase)

    def waits(*state):
        return None if state[:2] == (1, "serve") else state

    model.fifo_time("waiting", "queue")
    result = codegen.build(model).solve(lam=0.4)
    law = compare_content(result, moves, (0, "away", 3))
    entries = [
        (p * q, (n + place + 1, *phase))
        for (n, *phase), p in law.items()
        for k, q in BATCH.items()
        for place in range(k)
        if n + k <= TOP
    ]
    compare_time(result.waiting, lambda *s: ((r, waits(*to)) for r, to in server(*s)), entries)


def test_batch_service_with_vacations_until_two_wait():
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"), table(BATCH))

    @model.departures
    def step(draw, u):
        if u < 2:
            return u + draw(arrivals.during(Erlang(2, 2), serving=0))
        served = min(u, 3)
        return u - served + draw(arrivals.during(Erlang(3, 1), serving=served))

    def moves(n, served, left):
        yield from ((p, (n + k, served, left)) for k, p in BATCH.items())
        rest = n - served
        afresh = (rest, 0, 2) if rest < 2 else (rest, min(rest, 3), 3)
        yield 3 if served else 1, (n, served, left - 1) if left > 1 else afresh

    model.little("waiting", "queue")
    result = codegen.build(model).solve(lam=1)
    law = compare_content(result, moves, (0, 0, 2))
    assert result.queue.mean() == close(sum(p * (n - s) for (n, s, _), p in law.items()))


def test_three_arrival_rates_with_feedback():
    model = Model()
    idle, short, long = (model.poisson_arrivals(model.rate(name)) for name in "abc")

    @model.departures
    def step(draw, u):
        if u == 0:
            u = draw(idle.first_batch())
        stream = short if u < 3 else long
        return u - 1 + draw(stream.during(Erlang(2, 1), serving=1)) + draw(Bernoulli(0.25))

    def begin(n):
        return (n, 0.9 if n < 3 else 0.3, 2) if n else (0, 1.5, 0)

    def moves(n, rate, left):
        yield rate, (n + 1, rate, left) if n else begin(1)
        if left == 2:
            yield 2, (n, rate, 1)
        if left == 1:
            yield from [(0.5, begin(n)), (1.5, begin(n - 1))]

    compare_content(codegen.build(model).solve(a=1.5, b=0.9, c=0.3), moves, begin(0))


def test_every_second_service_is_interrupted():
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"))

    @model.departures
    def step(draw, u, fragile):
        if u == 0:
            u = draw(arrivals.first_batch())
        pauses = {"interruptions": 0.5, "pause": Erlang(2, 1)} if fragile else {}
        return u - 1 + draw(arrivals.during(Erlang(2, 1), **pauses)), 1 - fragile

    def server(n, fragile, left, pause):
        if pause:
            yield 2, (n, fragile, left, pause - 1)
        elif n:
            yield 0.5 * fragile, (n, fragile, left, 2)
            yield 2, (n, fragile, 1, 0) if left == 2 else (n - 1, 1 - fragile, 2, 0)

    def moves(n, *phase):
        return [(0.4, (n + 1, *phase)), *server(n, *phase)]

    model.fifo_time("delay", "content")
    result = codegen.build(model).solve(lam=0.4)
    law = compare_content(result, moves, (0, 0, 2, 0))
    entries = [(p, (n + 1, *phase)) for (n, *phase), p in law.items() if n < TOP]
    compare_time(result.delay, lambda *s: ((r, to[0] and to) for r, to in server(*s)), entries)


def test_disasters_spare_those_who_come_during_the_repair():
    model = Model()
    arrivals = model.poisson_arrivals(model.rate("lam"), table(BATCH))

    @model.departures(start=(0, "up"))
    def step(draw, u, server):
        if server == "down":
            return u + draw(arrivals.during(Erlang(3, 1))), "up"
        if u == 0:
            u = draw(arrivals.first_batch())
        more, finished = draw(arrivals.racing(Erlang(2, 1), 0.5, serving=1))
        return (u + more - 1, "up") if finished else (0, "down")

    def moves(n, server, left):
        yield from ((0.8 * p, (n + k, server, left)) for k, p in BATCH.items())
        if server == "down":
            yield 3, (n, "down", left - 1) if left > 1 else (n, "up", 2)
        elif n:
            yield 0.5, (0, "down", 3)
            yield 2, (n, "up", 1) if left == 2 else (n - 1, "up", 2)

    compare_content(codegen.build(model).solve(lam=0.8), moves, (0, "up", 2))


def test_vacations_and_repeated_services_in_slots():
    model = Model()
    arrivals = model.arrivals(Binomial(2, model.probability("p")))

    @model.departures
    def step(draw, u):
        while u == 0:
            u = draw(arrivals.during(3))
        more, finished = draw(arrivals.racing(table(SERVICE), 0.125, serving=1))
        return u + more - 1 if finished else u + more

    def moves(n, busy, left):
        ring = 0.125 * busy
        for k, p in enumerate([0.81, 0.18, 0.01]):
            if left > 1:
                yield p * (1 - ring), (n + k, busy, left - 1)
            # A ring spoils a service in its last slot too.
            for chance, rest in [(ring, n + k), ((1 - ring) * (left == 1), n + k - busy)]:
                for time, q in SERVICE.items():
                    yield p * chance * q, (rest, 1, time) if rest else (0, 0, 3)

    compare_content(codegen.build(model).solve(p=0.1), moves, (0, 0, 3))


def test_renewal_arrivals_that_balk_at_two_busy_servers():
    model = Model()
    arrivals = model.renewal_arrivals(model.distribution("gap", laplace="A"))

    @model.rates
    def rates(n):
        yield arrivals * (1 if n < 2 else 0.75), n + 1
        if n > 0:
            yield min(n, 2) * 0.625, n - 1

    @model.quantity
    def queue(n):
        return max(n - 2, 0)

    def moves(n, left):
        joins = 1 if n < 2 else 0.75
        yield min(n, 2) * 0.625, (n - 1, left)
        if left > 1:
            yield 3, (n, left - 1)
        else:
            yield from [(3 * joins, (n + 1, 3)), (3 * (1 - joins), (n, 3))]

    model.fifo_time("waiting", "queue")
    result = codegen.build(model).solve(gap=Erlang(3, 1))
    law = compare_content(result, moves, (0, 3))
    entries = [(law[n, 1], None) if n < 2 else (0.75 * law[n, 1], (n - 1,)) for n in range(TOP)]
    compare_time(result.waiting, lambda n: [(1.25, (n - 1,) if n > 1 else None)], entries)


def test_renewal_arrivals_in_slots_served_one_or_two_at_a_time():
    model = Model()
    arrivals = model.renewal_arrivals(model.distribution("gap", pgf="A", minimum=1))
    served = {0: 0.5, 1: 0.25, 2: 0.25}

    @model.slot
    def slot(draw, u):
        return max(u - draw(table(served)), 0) + draw(arrivals)

    def moves(n, left):
        for k, p in served.items():
            if left > 1:
                yield p, (max(n - k, 0), left - 1)
            else:
                yield from ((p * q, (max(n - k, 0) + 1, gap)) for gap, q in SERVICE.items())

    def ahead(n):
        return [(p, (n - k,) if n > k else None) for k, p in served.items()]

    model.fifo_time("delay", "content", in_order=True)
    result = codegen.build(model).solve(gap=table(SERVICE))
    law = compare_content(result, moves, (0, 1))
    entries = [(law[n, 1] * p, (max(n - k, 0) + 1,)) for n in range(TOP) for k, p in served.items()]
    compare_time(result.delay, ahead, entries, slots=True)
