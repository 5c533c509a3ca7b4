"""The second judge, and the inputs on which verdicts were once wrong."""

import json
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
import sympy as sp
from tolerance import approx

from derivations import InputError, check, derive
from derivations.checking import judging
from derivations.checking.context import Context
from derivations.checking.reading.reader import read
from derivations.checking.reading.source import Source
from derivations.checking.texts import with_parts_of
from derivations.checking.verdicts import Verdict
from derivations.checking.witness import calculus
from derivations.checking.witness.testimony import Witness
from qnumerics.precision import mp

FAULTS = Path(__file__).with_name("faults")
INPUTS = json.loads((FAULTS / "verdicts.json").read_text(encoding="utf-8"))
NAMES = "N := content; W := waiting; T := delay; "
derived = cache(lambda name: derive(FAULTS / name if name.endswith(".py") else name))


@pytest.mark.parametrize("case", INPUTS, ids=lambda case: case["kind"])
def test_what_was_once_wrong(case, tmp_path, monkeypatch):
    monkeypatch.setattr(judging, "smallest_repair", lambda *_: None)
    texts = list(case["lines"])
    if "draft" in case:
        texts.append(tmp_path / "draft.md")
        texts[-1].write_text(case["draft"], encoding="utf-8")
    if case["kind"] == "limit outside stability":
        with pytest.raises(InputError, match="no steady state"):
            check(derived(case["model"]), texts)
        return
    verdicts = check(derived(case["model"]), texts, given=case.get("given", ()))
    if case["truth"]:
        assert verdicts.verdict == "proved"
    elif case["kind"] == "divergent sum":
        assert verdicts.verdict == "proved" and verdicts[0].conditions[0].endswith("lam/mu) < 1")
    elif "For all loads" in case.get("draft", ""):
        assert verdicts.verdict == "undecided" and "but not in general" in verdicts[-1].reason
    else:
        assert verdicts.verdict == "refuted"


def stance(model, text, claimed="proved", **verdict):
    """What the second judge alone says to a verdict."""
    context = with_parts_of(Context(derived(model)), [text])
    (formula,) = read(Source(text), context.scope)
    return Witness(context, formula, {}).testimony(Verdict(verdict=claimed, **verdict))


MM1, ROOM = "mmc:c=1", "mmck"
# Each true formula, and a slip in it.
PAIRS = [
    (MM1, "p(n) = (1 - rho) rho^{}", "n", "(n + 1)"),
    ("mmc:c=10", "p(n) = p(0) (lam/mu)^n/n!, n <= {}", "10", "11"),
    (MM1, NAMES + r"P(0 < N < n) = \rho - \rho^n, n \ge {}", "1", "0"),
    (MM1, NAMES + r"P(W > t) = \rho e^{{-(\mu - \lambda) t}}, t \ge {}", "0", "-1"),
    (MM1, NAMES + r"E[N \mid N > 0] = {}/(1 - \rho)", "1", r"\rho"),
    (MM1, NAMES + r"Var(T) = {}/(\mu - \lambda)^2", "1", "2"),
    (MM1, NAMES + r"E[e^{{-s T}}] = (\mu - \lambda)/(\mu - \lambda {} s)", "+", "-"),
    (MM1, r"\sum_{{n=0}}^\infty n^2 p(n) = \rho (1 {} \rho)/(1 - \rho)^2", "+", "-"),
    (MM1, r"\lim_{{\lambda \to 0}} p(0)^{{1/\rho}} = {}", "1/e", "1"),
    (MM1, r"\frac{{d}}{{d\lambda}} p(0) = {}1/\mu", "-", ""),
    (MM1, "U''(1) = {} rho^2/(1 - rho)^2", "2", "3"),
    (MM1, "q_n := p(n); q_2 := 0; q_n = p(n), n >= {}", "3", "2"),
    (ROOM, "lam p(n) = {} mu p(n + 1)", "min(n + 1, c)", "(n + 1)"),
    ("mg1", "waiting.mean = lam {}/(2 (1 - rho))", "B_2", "* 2 B_1^2"),
    ("mg1", r"B(s) \{} e^{{-s B_1}}", "ge", "le"),
    ("single_server", "delay.pmf(1) = {} waiting.pmf(0)", "mu", "1"),
    ("priority", "p_empty = 1 - lambda_1 {} lambda_2", "-", "+"),
]


@pytest.mark.parametrize(("model", "text", "right", "wrong"), PAIRS)
def test_it_tells_a_formula_from_a_slip_by_itself(model, text, right, wrong):
    assert stance(model, text.format(right)) == ("concurs", "")
    assert stance(model, text.format(wrong)).stance == "dissents"


def test_it_honours_a_condition_of_convergence_but_no_narrowed_range():
    series = r"\sum_{n=0}^\infty (3 \rho)^n = 1/(1 - 3 \rho)"
    assert stance(MM1, series).stance == "dissents"
    assert stance(MM1, series, conditions=("abs(3*rho) < 1",)).stance == "concurs"
    assert stance("mmc", "p(n) = p(0) (lam/mu)^n", conditions=("n <= 1",)).stance == "dissents"


def test_it_dissents_from_a_false_alarm():
    point = {"lam": sp.Integer(1), "mu": sp.Integer(3)}
    alarm = {"cause": "formula", "point": point, "difference": 0.1}
    assert stance(MM1, "p(0) = 1 - rho", "refuted", **alarm).stance == "dissents"
    assert stance(MM1, "p(0) = 1 + rho", "refuted", **alarm).stance == "concurs"


def test_a_wrong_derivation_is_not_proved(disagreements):
    d = derive("single_server")
    d["queue"].moment = d["content"].moment
    verdict = check(d, "queue.mean = content.mean")
    assert verdict.verdict == "undecided" and "the two judges disagree" in verdict.reason
    assert len(disagreements) == 1
    disagreements.clear()


def test_a_verdict_says_when_it_abstains():
    verdict = check(derived("volume_ps"), "p_empty = 1 - load")
    assert verdict.verdict == "proved" and "p_empty from the derivation" in verdict.abstention
    assert "the second abstains" in repr(verdict) and "abstention" in verdict.as_dict()
    assert "abstains" not in repr(replace(verdict, abstention=""))
    assert not check(derived(MM1), "p_empty = 1 - load").abstention


def test_its_calculus_has_honest_errors():
    with mp.workdps(40):
        for (value, error), exact in [
            (calculus.series(mp.mpf(0.9) ** n * n for n in range(120)), 90),
            (calculus.limit(lambda h: (1 + h) ** (1 / h), mp.mpf(0.125), 5), math.e),
            (calculus.limit(lambda h: 1 + mp.sqrt(h), mp.mpf(0.125), 5), 1),
            (calculus.derivative(mp.exp, mp.mpf(1), mp.mpf(0.05), 3), math.e),
        ]:
            assert value == approx(exact, abs=3 * float(error)) and error < 0.1
        assert calculus.series(mp.mpf(1.01) ** n for n in range(120))[0] == math.inf


def test_the_first_sizes_do_not_speak_for_a_level_beyond_them():
    assert not check(derived("mmck"), "P(content > 25) = 0")
