"""Formulas in an author's own notation: random quantities, indices, sums, cases and families."""

import re
from pathlib import Path

import pytest
from strangers import derived

from derivations import InputError, check

TEXT = Path(__file__).with_name("notation.txt").read_text(encoding="utf-8")
CASES = re.findall(r"(?m)^(\w+) @ (.+)\n((?:    .*\n)+)", TEXT)


@pytest.mark.parametrize(("expected", "name", "text"), CASES, ids=range(len(CASES)))
def test_verdict(expected, name, text):
    text, _, given = text.partition("    given ")
    verdicts = check(name if ".." in name else derived(name), text.splitlines(), given=given)
    assert verdicts.verdict == expected, verdicts


def test_a_family_names_its_range_and_the_member_that_fails():
    assert check("mmc:c=1..3", r"load = \lambda/(c \mu)").conditions == ("c = 1 to 3",)
    verdict = check("mmc:c=1..3", r"p_0 = (1 - \rho)/(1 + (c - 1)\rho)")
    assert (verdict.verdict, verdict.point["c"]) == ("refuted", 3)
    assert "it holds for c = 1, 2" in verdict.reason


def test_an_index_is_repaired_for_all_its_values():
    verdict = check(derived("mmc:c=1"), r"p(n) = (1 + \rho)\rho^n")
    assert verdict.repair == "p(n) = (1 - rho)*rho^n"


@pytest.mark.parametrize(
    ("text", "condition"),
    [(r"p_n = \rho p_{n-1}", "n >= 1"), (r"W := waiting; P(W \ge t) = P(W > t)", "t > 0")],
)
def test_a_value_that_is_left_out_is_named(text, condition):
    verdict = check(derived("mmc:c=1"), text)
    assert (verdict.verdict, verdict.conditions) == ("proved", (condition,))


def test_what_was_only_tried_says_how_far():
    verdict = check(derived("mmc:c=1"), r"n! p(n) = n (n-1)! (1-\rho)\rho^n, n \ge 1")
    assert verdict.verdict == "agrees" and "n = 1 to 8" in verdict.reason


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"P(N > 2) = \rho^3", "N is not a random quantity"),
        (r"N := content; N = \rho", "N is a random quantity"),
        (r"N := content; W := waiting; E[N W] = 1", "joint distribution"),
        (r"S := waiting; \mathbb{E}S^2 = 1", "mean of a power"),
        (r"p_0 = 1/\sum_{n=0}^{m} \rho^n", "unknown name 'm'"),
        (r"\lim_{n \to \infty} p_{n+1}/p_n = 1", "n is a whole number"),
        (r"\frac{d}{dn} p_n = 0", "n is a whole number"),
        (r"T := delay; E[e^{\mu T}] < 0", "may be infinite"),
        (r"N := content; E[2^N] = -1/2", "may be infinite"),
        (r"\sum_{n=0}^\infty (3/2)^n p_n = 1", "may not converge"),
        (r"W := waiting; P(W \le t - 1) = 1 - \rho", "not to be negative"),
        (r"\sum_{i=0}^\infty \sum_{j=2}^{i} \rho^i = 1", "bounds cross"),
        (r"p_0 = 1 + \rho + \cdots", "dots"),
        (r"\sum_{n=1}^\infty p(n)/n = 1", "no closed form"),
        (r"\frac{d}{d\rho} content.mean = 1", "cannot be followed"),
    ],
)
def test_refusal(text, message):
    with pytest.raises(InputError, match=message):
        check(derived("mmc:c=1"), [text])
