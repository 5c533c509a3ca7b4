"""Formulas about a random model whose truth is known, and what `check` says of them."""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

import sympy as sp

from campaign.findings import Finding, Findings
from campaign.writing import Writer
from derivations import Model, derive
from derivations.algebra.nodes import Fact
from derivations.checking.context import Context
from derivations.checking.judging import Judge
from derivations.checking.reading.reader import read
from derivations.checking.reading.source import Source
from derivations.checking.texts import with_parts_of
from derivations.derivation import Derivation, stages_of
from derivations.presenting.plain import plain
from derivations.results.quantities import Quantity
from derivations.simulating.random_points import Values

_LONGEST = 400
_NAMES = "N := content"
# Each holds for any count, and is followed by slips that hold for no queue of the campaign's.
_OF_ANY_COUNT: list[tuple[str, ...]] = [
    (r"\sum_{n=0}^{\infty} p(n) = 1", r"\sum_{n=4}^{\infty} p(n) = 1"),
    (r"\sum_{n=0}^{\infty} n p(n) = E[N]", r"\sum_{n=0}^{\infty} (n+1) p(n) = E[N]"),
    (r"\sum_{n=0}^{\infty} p(n) z^n = E[z^N]", r"\sum_{n=0}^{\infty} p(n) z^{n+1} = E[z^N]"),
    ("P(N > n) = P(N > n + 1) + p(n + 1)", "P(N > n) = P(N > n + 1) + p(n)"),
    (r"P(N \le n) = \sum_{k=0}^{n} p(k)", r"P(N < n) = \sum_{k=0}^{n} p(k)"),
    (r"P(N \ge n) = 1 - P(N < n), n \ge 0", r"P(N \ge n) = 1 - P(N \le n), n \ge 0"),
    (r"E[N \mid N > 0] P(N > 0) = E[N]", r"E[N \mid N > 0] P(N > 0) = E[N] + P(N > 0)"),
    ("Var(N) = E[N (N - 1)] + E[N] - E[N]^2", "Var(N) = E[N (N - 1)] - E[N]^2"),
    ("content.pgf'(1) = E[N]", "content.pgf'(1) = E[N] + P(N > 0)"),
    (r"\lim_{z \to 0} content.pgf(z) = p(0)", r"\lim_{z \to 1} content.pgf(z) = p(0)"),
    (r"P(N > 1) \le P(N > 0)", r"P(N > 0) \le P(N > 4)"),
    ("q_n := p(n); q_0 := 2; q_n = p(n), n >= 1", "q_n := p(n); q_0 := 2; q_n = p(n), n >= 0"),
]
# These slips are false only if the system is ever empty.
_IF_IT_EMPTIES: list[tuple[str, ...]] = [
    (r"\sum_{n=0}^{\infty} p(n) = 1", r"\sum_{n=1}^{\infty} p(n) = 1"),
    (r"P(0 < N \le n) = P(N \le n) - p(0)", r"P(0 < N < n) = P(N < n) - p(0), n \ge 0"),
]


class Question(NamedTuple):
    """A formula, the special case that it is asked in, and whether it is true."""

    text: str
    given: Values
    is_true: bool


def judge_formulas(
    model: Model, writer: Writer, point: Values, empties: bool, chooser: Random, findings: Findings
) -> None:
    """One true formula, and one false one."""
    with findings.guarded("the derivation"):
        d = derive(model)
        kinds: list[list[tuple[str, ...]]] = [
            _OF_ANY_COUNT + _IF_IT_EMPTIES * empties,
            writer.laws_of_motion,
            [*_derived(d, chooser)],
        ]
        true, *false = chooser.choice(chooser.choice([each for each in kinds if each]))
        # A special case has roots and constants of its own.
        is_derived = any(true in each for each in kinds[-1])
        given = (
            {}
            if is_derived and (d.roots or d.constants or stages_of(d).form)
            else _some_of(point, chooser)
        )
        for each in (
            Question(true, given, True),
            Question(chooser.choice(false), given, False),
        ):
            with findings.guarded(f"check '{each.text}' given {each.given}"):
                _judge(d, each, findings)


def _judge(d: Derivation, question: Question, findings: Findings) -> None:
    text, given, is_true = question
    # With two counts, p takes both.
    text = text.replace("p(", "content.pmf(") if stages_of(d).joint else text
    context = with_parts_of(Context(d).given(given), [text])
    (formula,) = read([Source(_NAMES), Source(text)], context.scope)
    # As `check` does, but for the long search for a repair.
    verdict = Judge(context).verdict(formula, repair=False)
    asked = f"check '{text}' given {given}"
    if verdict.verdict == "undecided" and "disagree" not in verdict.reason:
        findings.others.append(Finding("refused", asked, f"undecided: {verdict.reason}"))
    else:
        is_right = bool(verdict) == is_true and verdict.verdict != "undecided"
        findings.judge(asked, is_right, " ".join(repr(verdict).split()))


def _derived(d: Derivation, chooser: Random) -> Iterator[tuple[str, ...]]:
    """A result as it was derived, and then with one of its numbers or its value changed."""
    name = chooser.choice(
        ["p_empty", *(x for x in ("content", "delay", "waiting") if x in d.results)]
    )
    result = d[name]
    if isinstance(result, Quantity):
        name, result = f"{name}.mean", result.mean
    # A model that is solved in blocks has only numbers.
    if (
        len(text := " ".join(plain(result).split())) > _LONGEST
        or result.has(sp.Sum, Fact)
        or name in text
    ):
        return
    rate = next(iter(stages_of(d).setting.numbers), "1")
    slips = f"{text} + 1/1000", f"({text} + 1/7)*(1 + {rate}/50)"
    yield f"{name} = {text}", *(f"{name} = {each}" for each in slips)
    yield f"{name} <= {text} + 1", f"{name} >= {text} + 1/1000"


def _some_of(point: Values, chooser: Random) -> Values:
    """None of the point's numbers, or one, or its sizes."""
    numbers = {name: x for name, x in point.items() if isinstance(x, float)}
    sizes = {name: x for name, x in point.items() if isinstance(x, int)}
    one = dict([chooser.choice(sorted(numbers.items()))]) if numbers else {}
    return chooser.choice([{}, dict(one), dict(sizes)])
