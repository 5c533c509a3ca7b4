"""A time that ends within the step in which the customer arrives, at an end of a range."""

from tolerance import approx

import codegen
from derivations import Model, Table, truncated_chain


def test_disasters_in_slots():
    model = Model()
    arrivals = model.arrivals()
    service = model.distribution("service", pgf="S", minimum=1)
    g = model.probability("g", zero=False)

    @model.departures
    def step(draw, u):
        if u == 0:
            u = draw(arrivals.first_batch())
        more, finished = draw(arrivals.racing(service, g, serving=1))
        return u + more - 1 if finished else 0

    model.fifo_time("waiting", "queue")
    laws = {"arrivals": Table([0.8, 0.15, 0.05]), "service": Table([0, 0.5, 0.3, 0.2])}
    waiting = codegen.build(model).solve(**laws, g=[0.1, 1]).waiting
    chains = [truncated_chain(model, **laws, g=each).waiting for each in (0.1, 1)]
    assert waiting.mean()[0] == approx(0.701130207194, rel=1e-11, abs=0)
    assert waiting.var() == approx([each.var() for each in chains], rel=1e-6, abs=0)
