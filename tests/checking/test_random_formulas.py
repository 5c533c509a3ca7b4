"""No verdict contradicts a value that was computed without the reader."""

import math
import os
import random
from collections import Counter
from fractions import Fraction

import mpmath
import pytest
from checking.random_formulas import BINDINGS, STYLES, pair
from strangers import derived

from derivations import InputError, check

# More seeds make a longer hunt.
SEEDS = int(os.environ.get("QDERIVE_SEEDS", 4))
FORMULAS = 40
POINTS = [
    (load * mu, mu) for mu in (0.013, 0.37, 1.1, 2.9, 53) for load in (0.021, 0.43, 0.77, 0.991)
]
RELATIONS = {"=": ["="], "<=": ["<=", r"\le ", "≤"], ">": [">", r"\gt "]}
LAYOUTS = [
    "{0} {1} {2}",
    "$${0} {1} {2} .$$",
    r"\begin{{align}} {0} &{1} {2} \label{{a}} \end{{align}}",
    r"\[ {0} {1} {2}, \tag{{3}} \]",
    "h := {2}; {0} {1} h",
    r"{0} {1} h \quad \text{{where}} \quad h = {2}",
    r"{0} {1} {2} \qquad (\rho < 1)",
    r"load = \rho \qquad {0} {1} {2}",
]


def truth(left, relation, right, point):
    """Whether the relation holds; None where it has no clear meaning."""
    with mpmath.workdps(80):
        point = [mpmath.mpmathify(x) for x in point]
        try:
            a, b = left.value(*point), right.value(*point)
        except (ZeroDivisionError, OverflowError):
            return None
        if not (mpmath.isfinite(a) and mpmath.isfinite(b)) or max(abs(a), abs(b)) > 1e30:
            return None
        tie = abs(a - b) <= 1e-35 * max(abs(a), abs(b), 1e-3)
        if relation == "=":
            return tie
        if abs(mpmath.im(a)) + abs(mpmath.im(b)) > 1e-35:
            return None
        return (tie or mpmath.re(a) < mpmath.re(b)) == (relation == "<=")


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.slow
def test_no_verdict_contradicts_the_values(seed, monkeypatch):
    monkeypatch.setattr("derivations.checking.judging.smallest_repair", lambda *_: None)
    chooser, seen = random.Random(seed), Counter()
    for _ in range(FORMULAS):
        (left, right), relation = pair(chooser), chooser.choice(["=", "=", "=", "<=", ">"])
        sides = [each.text(chooser, chooser.choice(STYLES)) for each in (left, right)]
        text = chooser.choice(LAYOUTS).format(
            sides[0], chooser.choice(RELATIONS[relation]), sides[1]
        )
        try:
            verdict = check(derived("mmc:c=1"), [BINDINGS, text])[-1]
        except InputError:
            seen["refused"] += 1
            continue
        if text.startswith("load") and verdict.conditions:
            # A relation in parameters alone is a condition on the formula beside it.
            continue
        seen[verdict.verdict] += 1
        if verdict.verdict == "proved":
            assert False not in [truth(left, relation, right, x) for x in POINTS], text
        if verdict.verdict == "refuted" and verdict.point:
            lam, mu = (verdict.point[x] for x in ("lam", "mu"))
            assert 0 <= lam < mu
            assert not truth(left, relation, right, (lam, mu)), text
    assert seen["proved"] and seen["refuted"] and seen["refused"] <= FORMULAS / 2


def indexed_formula(chooser):
    """A claim for M/M/c/K, perhaps off by one, and its two sides as functions."""
    shift, slip, spike = (
        chooser.choice([0, 1]),
        chooser.choice([0, 0, 1]),
        chooser.choice([0, 0, 3, 9]),
    )
    low, top = chooser.choice([0, 1, 2]), chooser.choice([None, 0, 1])
    right = rf"\rho^{{n + {shift + slip}}} p_0" + rf" + \binom{{n}}{{{spike}}}" * bool(spike)
    high = "" if top is None else f"K - {top}"
    limits = [
        rf"{low} \le n" + rf" \le {high}" * bool(high),
        rf"n = {low}, {low + 1}, \dots" + f", {high}" * bool(high),
    ]
    layout = chooser.choice(
        [r"{} = {}, \quad {}", r"{} = \begin{{cases}} {} & \text{{if }} {} \end{{cases}}"]
    )
    text = layout.format(f"p_{{n + {shift}}}", right, chooser.choice(limits))

    def holds(n, size, ratio):
        first = 1 / sum(ratio**k for k in range(size + 1))
        spiked = math.comb(n, spike) if spike else 0
        return (
            first * ratio ** (n + shift) * (n + shift <= size)
            == first * ratio ** (n + shift + slip) + spiked
        )

    return text, holds, lambda size: range(low, size - (shift if top is None else top) + 1)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_verdict_on_an_index_contradicts_the_values(seed, monkeypatch):
    monkeypatch.setattr("derivations.checking.judging.smallest_repair", lambda *_: None)
    chooser = random.Random(seed)
    for text, holds, levels in (indexed_formula(chooser) for _ in range(5)):
        verdict = check(derived("mm1k"), text)
        is_true = all(holds(n, size, Fraction(2, 3)) for size in (2, 5, 14) for n in levels(size))
        assert verdict.verdict in (["proved"] if is_true else ["refuted", "agrees"]), text
