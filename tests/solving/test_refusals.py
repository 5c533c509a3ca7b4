"""A rule outside the supported class gets an error with its file, line and reason."""

import pytest
from strangers import path
from sympy import Eq
from tolerance import approx

import codegen
from derivations import (
    Bernoulli,
    InputError,
    Model,
    ModelError,
    Poisson,
    derive,
    load,
    simulate,
    truncated_chain,
)

HEADER = """from derivations import *
model = Model()
arrivals = model.arrivals()
p = model.probability("p")

@model.slot
def slot(draw, u):
"""


@pytest.mark.parametrize(
    ("body", "line", "reason"),
    [
        ("return u - draw(Binomial(u, p)) + draw(arrivals)", 8, "never homogeneous"),
        ("return u // 2 + draw(arrivals)", 8, "never homogeneous"),
        ("return 2 * max(u - 1, 0) + draw(arrivals)", 6, "never homogeneous"),
        ("return u - (u > 5000) + draw(arrivals)", 8, "up to 5,001.* the limit .*1,000"),
        ("return max(u - draw(Table([p, p])), 0) + draw(arrivals)", 8, "sum to 2\\*p, not 1"),
        ("return max(u - draw(Bernoulli(2)), 0) + draw(arrivals)", 8, "is negative"),
        ("return u - 1 + draw(arrivals)", 6, "level goes negative"),
        ("while True: pass", 8, "endless loop"),
        ("while draw(Bernoulli(p)): u += 1\n    return u", 8, "endless loop|more paths"),
        ("return max(u - draw(Poisson(p)), 0) + draw(arrivals)", 8, "unbounded draw is subtracted"),
        ("return u + draw(arrivals) if p > 0.5 else 0", 8, "cannot branch on a parameter"),
        ("return u + p", 6, "mixed with the parameter p"),
        ("return u + 0.5", 6, "whole number"),
        ("u += draw(arrivals)", 6, "returns nothing"),
        ("return u + draw(0.3)", 8, "takes a distribution"),
        ("return u + draw(Exponential(p))", 8, "not a distribution on the integers"),
        ("return u + draw(arrivals)", 6, "never stable"),
        ("return max(u - 1, 0) + draw(Bernoulli(p))", 6, "draws no arrivals"),
        ("return max(u - 1, 0) + 2 * draw(arrivals)", 6, "rises by more than the arrivals"),
        ("return max(u - 1, 0) + draw(arrivals) + draw(Bernoulli(p))", 6, "rises by more than"),
        ("return u - bool(u and Bernoulli(p)) + draw(arrivals)", 8, "write draw"),
        (
            "import random; return max(u - (random.random() < 2), 0) + draw(arrivals)",
            6,
            "with draw",
        ),
        (
            "import sympy; return max(u - draw(Bernoulli(sympy.Symbol('g'))), 0) + draw(arrivals)",
            6,
            "g is not a parameter",
        ),
        ("return u + missing", 8, "NameError"),
        ("return (u", 8, "never closed"),
    ],
)
def test_refused_with_its_place(tmp_path, body, line, reason):
    path = tmp_path / "broken.py"
    path.write_text(f"{HEADER}    {body}\n")
    with pytest.raises(ModelError, match=rf"broken\.py, line {line}: .*({reason})"):
        derive(path)


def test_too_many_phases(tmp_path):
    path = tmp_path / "counter.py"
    body = "    return max(u - 1, 0) + draw(arrivals), age + 1\n"
    path.write_text(HEADER.replace("(draw, u)", "(draw, u, age)") + body)
    with pytest.raises(ModelError, match="more phases than the limit, 100"):
        derive(path)


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean global_fcfs"):
        derive("global_fifo")
    with pytest.raises(InputError, match="Did you mean content"):
        derive("mmc")["contents"]


def test_a_queue_that_is_no_longer_cleared_is_not_called_stable():
    model = Model()
    lam, mu, clear = model.rate("lam"), model.rate("mu"), model.rate("clear", zero=True)

    @model.rates
    def rates(n):
        yield lam, n + 1
        if n > 0:
            yield mu, n - 1
            yield clear, 0

    for solve in derive(model).at, codegen.build(model).solve:
        assert solve(lam=2, mu=1, clear=0.1).stable
        with pytest.raises(ValueError, match="clear != 0"):
            solve(lam=2, mu=1, clear=0)


def waiting_room():
    """M/M/1, whose level misses the customer in service."""
    model = Model()
    lam, mu = model.rate("lam"), model.rate("mu")

    @model.rates
    def rates(waiting, busy):
        yield lam, (waiting + busy, 1)
        if busy:
            yield mu, (max(waiting - 1, 0), waiting > 0)

    return model


def test_a_level_that_misses_the_customer_in_service():
    def content(waiting, busy):
        return waiting + busy

    with pytest.raises(ModelError, match="level is"):
        waiting_room().quantity(content)

    model = waiting_room()

    @model.quantity
    def present(waiting, busy):
        return waiting + busy

    @model.quantity
    def serving(waiting, busy):
        return busy

    model.little("delay", "present")
    d = derive(model)
    assert d.at(lam=1, mu=3).value(d["delay"].mean) == 0.5
    model.little("service", "serving")
    with pytest.raises(ModelError, match="can exceed"):
        derive(model)["service"]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("thinning", "exact value of an unbounded draw.*Poisson\\(lam \\* p\\)"),
        ("textbook_mg1", "first_batch"),
        ("takacs", "must be linear"),
        ("typed_gim1", "no power series at z = 0"),
        ("rates_by_text", "with plain numbers"),
    ],
)
def test_a_refusal_gives_the_true_reason(name, reason):
    with pytest.raises(ModelError, match=rf"{name}\.py, line .*{reason}"):
        derive(path(name))


@pytest.mark.parametrize(
    "served", ["(str(u) != '0')", "min(u, 2 if isinstance(u, int) else 1)", "(f'{u}' > '0')"]
)
def test_a_rule_that_tells_a_symbolic_level_from_a_number(tmp_path, served):
    file = tmp_path / "sly.py"
    file.write_text(f"{HEADER}    return max(u - {served} - (str(u) == '3'), 0) + draw(arrivals)\n")
    with pytest.raises(ModelError, match="sly.py, line"):
        derive(file)


def test_a_time_in_slots_is_a_whole_number():
    d = derive(path("fractional_slots"))
    for solve in d.at, codegen.build(d.model).solve:
        assert solve(arrivals=Bernoulli(0.4), x=2).stable
        with pytest.raises(ValueError, match="x = 0, 1, 2"):
            solve(arrivals=Bernoulli(0.4), x=1.5)


def test_geometric_catastrophes():
    d, point = derive(path("catastrophes")), {"lam": 1, "xi": 1, "m": 3}
    assert d.at(**point).value(d["content"].mean) == 2
    assert truncated_chain(d.model, **point).content.mean() == approx(2)


def test_a_typed_transform_with_a_square_root():
    d = derive(path("typed_busy_period"))
    assert d.at(lam=1, mu=3).value(d["busy"].mean) == 0.5


def test_a_typed_load_must_fit_the_equations():
    model = Model()
    arrivals = model.distribution("arrivals", pgf="E")

    @model.equations(load=arrivals.mean / 2)
    def equations(z, U):
        return Eq(U(z), arrivals.pgf(z) * (U(0) + (U(z) - U(0)) / z))

    with pytest.raises(ModelError, match="does not fit the equations"):
        derive(model)


def test_no_second_opinion_gives_a_delay_for_customers_that_were_not_drawn():
    model = Model()
    arrivals = model.arrivals()
    model.slot(lambda draw, u: max(u - 1, 0) + draw(arrivals) + draw(Bernoulli(0.4)))
    model.little("delay", "content")
    point = {"arrivals": Poisson(0.3)}
    for result in truncated_chain(model, **point), simulate(model, point, steps=200):
        assert result.content.mean() > 0.7
        assert not hasattr(result, "delay")


def test_littles_law_refuses_a_conditional_quantity():
    model = load("mmc")

    @model.quantity
    def when_busy(n):
        return n or None

    model.little("nonsense", "when_busy")
    with pytest.raises(ModelError, match="in every state"):
        derive(model)["nonsense"]
