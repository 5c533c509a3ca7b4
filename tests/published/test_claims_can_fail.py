"""No claim is true by construction: it fails once it is altered, and once its model is."""

from dataclasses import replace

import pytest
import sympy as sp

from codegen.notebook_source import model_cell
from derivations import Exponential, derive
from derivations.checking import cases, stability
from derivations.checking.bench import Bench
from derivations.checking.figures import Figure
from derivations.checking.papers import Hearing, published_claims
from derivations.checking.witness import testimony
from derivations.published import tikhonenko
from derivations.published.gans_zhou import capacity, comparison
from derivations.published.verdonck import tail

pytestmark = pytest.mark.slow
each_paper = pytest.mark.parametrize("paper", published_claims(), ids=lambda paper: paper.model)
OFF = sp.Rational(8, 7)

# Each makes another queue of a model's source.
MORE_ARRIVALS = ("yield lam,", "yield 2 * lam,")
OTHER_SPEEDS = ("mu[speed] *", "mu[speed] * (2 if speed == 's' else 3) *")
LONGER = ("per_size=c, overhead=overhead", "per_size=2 * c, overhead=overhead")
BUSIER = ("        lam, size, discipline", "        lam * 11 / 10, size, discipline")
TWO_SPANS = (
    "during(service))",
    "during(service, serving=1)) + draw(arrivals.during(1, serving=1))",
)
EDITS = {
    "single_server": [("Bernoulli(mu)", "Bernoulli(mu / 2)"), ("max(u - 1, 0)", "max(u - 2, 0)")],
    "general_service": [TWO_SPANS],
    "multi_server": [("draw(arrivals)", "draw(arrivals) + draw(arrivals)")],
    "mg1": [TWO_SPANS],
    "mg1_vacations": [("u - 1 + draw(", "u - 1 + draw(arrivals.during(1, serving=1)) + draw(")],
    "batch_service": [("min(u, b)", "min(u, b - 1)"), ("during(service)", "during(1)")],
    "gi_m_c": [
        ("min(n, c) * mu", "min(n, c) * 2 * mu"),
        ("min(n, c) * mu", "(1 + (n > c + 1)) * mu"),
        ("max(n - c, 0)", "max(n - c - 1, 0)"),
    ],
    "mmc": [MORE_ARRIVALS],
    "erlang_a": [MORE_ARRIVALS, ("max(n - c, 0)\n", "max(n - c + 1, 0)\n")],
    "mmck": [MORE_ARRIVALS, ("min(n, c) * mu", "min(n, c) * 2 * mu")],
    "mg1_finite": [TWO_SPANS],
    "priority": [("u + draw(high)", "u + draw(high) + draw(high)")],
    "mg1_priority": [("poisson_arrivals(lam1)", "poisson_arrivals(2 * lam1)")],
    "global_fcfs": [
        ("Bernoulli(mu)", "Bernoulli(mu * 9 / 10)"),
        ("Bernoulli(alpha)", "Bernoulli((1 - alpha) * 9 / 10)"),
        ("return len(set(eldest(u, v)))", "return min(u, 1)"),
        ("ShiftedGeometric(1 / mu)", "ShiftedGeometric(2 / mu)"),
        ("ShiftedGeometric(1 / mu))", "ShiftedGeometric(3 / mu))"),
    ],
    "order_dependent": [
        ("during(1)", "during(2)"),
        ("alpha if t == 1 else beta", "(1 - alpha) / 2 if t == 1 else (1 - beta) / 3"),
        ("during(changeover))", "during(changeover)) + draw(arrivals.during(1))"),
        ("first_batch())", "first_batch()) + draw(arrivals.during(1))"),
        ('in the system.")', 'in the system.", last_slot=False)'),
    ],
    "geometric_servers": [
        ("beta[state] / (1 - beta[state])", "beta[state] / (2 - beta[state])"),
        ("Bernoulli(stay[state])", "Bernoulli(stay[state] / 2)"),
        ('"Slots in the system.")', '"Slots in the system.", plus=Geometric(99))'),
        ('u if state == "A"', 'u + 1 if state == "A"'),
    ],
    "modulated_service": [MORE_ARRIVALS, OTHER_SPEEDS, ("if n > 0:", "if n > 1:")],
    "modulated_service_finite": [
        MORE_ARRIVALS,
        OTHER_SPEEDS,
        ("[speed][following], (", "[following][speed], ("),
    ],
    "volume_fifo": [("+ waiting_at_a_start(", "+ size * waiting_at_a_start("), LONGER],
    "volume_ps": [
        ("return product_form(customers, s) /", "return product_form(customers, 2 * s) /")
    ],
    "volume_fifo_limited": [BUSIER, ("customers.limit)", "2 * customers.limit)")],
    "volume_ps_limited": [BUSIER, ("customers.limit)", "2 * customers.limit)")],
}

# Steps of algebra in the paper's own notation, and facts that hold for the altered queues too.
IN_ANY_QUEUE = {
    "general_service": "pgf at departures",
    "mg1_finite": "full system",
    "global_fcfs": "eq 19; eq 36; eq 59",
    "order_dependent": """before eq 8; eq 10; eq 23; before eq 24; eq 25; before eq 29, corrected;
        after eq 29, least throughput; eq 30""",
    "geometric_servers": "eq 18; eq 33; eq 34; eq 36; eq 37; eq 38; before eq 46",
    "modulated_service_finite": """before eq 25; eq 25; eq 26; section 4, f_1; section 4, f_2;
        section 4, g_1; section 4, g_2; section 4, distinct eigenvalues; section 4, Jordan form;
        section 4, loss; proposition 5, load 1, corrected""",
    "modulated_service": """theorem 1, eq 9; eq 13; eq 14; proposition 2, eq 15 and 45;
        section 3.3, mean content; conjecture 1, step 5; proposition 3; eq 29; eq 30; after eq 31;
        eq 32; eq 33; eq 34; eq 35 and 36; after eq 36, derivative, corrected; after eq 36, matrix;
        after eq 36, eigenvalue, corrected; proposition 4, eq 31; lemma 2, quartic, corrected;
        eq 42; after eq 42, first discriminant; after eq 42, second discriminant; lemma 2, part 2;
        lemma 2, part 3; lemma 2, parts 4 and 5, eq 43 and 44; lemma 3, corrected;
        lemma 4, display""",
}


def standing(paper, hearing, claims=None):
    """The claims on record as true that are not refuted."""
    claims = (
        [x for x in paper.claims if x.recorded in ("proved", "agrees")]
        if claims is None
        else claims
    )
    return [
        claim
        for claim in claims
        if not any(x.verdict == "refuted" and not x.as_recorded for x in hearing.verdicts(claim))
    ]


def alter_every_statement(patch):
    """Each equation gets another right side, each inequality turns round, each number moves."""
    links_of, judged, equivalent = cases.links_of, Figure.judged, stability._equivalent
    closed_form, iterated, difference = (
        tikhonenko.closed_form,
        capacity.iterated,
        comparison.difference,
    )
    tail_at, excess = tail.tail_at, testimony._excess

    def altered_links(formula, sides):
        for link in links_of(formula, sides):
            turned = link._replace(left=link.right, right=link.left)
            yield turned if link.is_inequality else link._replace(right=link.right * OFF + OFF)

    def altered_excess(a, relation, b):
        is_equation = relation in "=≈"
        return excess(a, relation, (b + 1) * float(OFF)) if is_equation else excess(b, relation, a)

    def negated(*column):
        return lambda context, **row: -difference(*column)(context, **row)

    patch(cases, "links_of", altered_links)
    patch(testimony, "_excess", altered_excess)
    patch(Figure, "judged", lambda self, *x: judged(replace(self, value=2 * self.value + 7), *x))
    patch(stability, "_equivalent", lambda judge, low, high: equivalent(judge, high, low))
    # The statements that are Python's own.
    patch(tikhonenko, "closed_form", lambda customers: closed_form(customers) * OFF)
    patch(tikhonenko, "Exponential", lambda mean: Exponential(mean * 1.2))
    patch(capacity, "iterated", lambda c, step, limit: iterated(c, step, lambda x: limit(x) * 2))
    patch(comparison, "difference", negated)
    patch(tail, "tail_at", lambda *x: (tail_at(*x)[0], tail_at(*x)[1], -tail_at(*x)[2]))
    patch(tail, "SERVERS", tail.SERVERS + " + m_B")


@each_paper
def test_an_altered_claim_is_refuted(paper, monkeypatch):
    alter_every_statement(monkeypatch.setattr)
    left = standing(paper, Hearing(paper, Bench(derive(paper.model))))
    assert [each.label for each in left] == []


@each_paper
def test_an_altered_model_refutes_the_claims_about_the_queue(paper):
    source, left = model_cell(paper.model), None
    for old, new in EDITS[paper.model.partition(":")[0]]:
        assert old in source
        exec(source.replace(old, new), namespace := {"__name__": "edited"})
        left = standing(paper, Hearing(paper, Bench(derive(namespace["model"]))), left)
    assert "; ".join(x.label for x in left) == " ".join(IN_ANY_QUEUE.get(paper.model, "").split())
