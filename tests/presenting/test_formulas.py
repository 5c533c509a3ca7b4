"""Formulas read as people write them, and mean what they meant."""

import random
import re

import pytest
import sympy as sp
from tolerance import approx

from derivations import Model, load
from derivations.presenting.breaking import WIDTH, broken
from derivations.presenting.latex import Printer, latex, width
from derivations.presenting.plain import plain, plain_lines

a, b, c, z, alpha, beta, mu, lam = sp.symbols("a b c z alpha beta mu lambda")


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (mu - lam, "mu - lambda"),
        (1 - alpha - beta, "1 - alpha - beta"),
        (-mu * z / (z * (1 - mu) - 1), "mu*z/(1 - (1 - mu)*z)"),
        (-a * (1 - b), "-a*(1 - b)"),
        (1 / (2 * a * (1 - b) ** 2), "1/(2*a*(1 - b)^2)"),
        (z ** (a - 1) * sp.Rational(2, 3) ** b, "(2/3)^b*z^(a - 1)"),
    ],
)
def test_a_positive_term_leads(expression, text):
    assert plain(expression) == text


@pytest.mark.parametrize(
    ("name", "tex"),
    [
        ("alpha1", r"\alpha_{1}"),
        ("lam", r"\lambda"),
        ("μ_2", r"\mu_{2}"),
        ("lambda_max", r"\lambda_{\text{max}}"),
        ("U_A(beta1)", r"U_{A}(\beta_{1})"),
        ("d_0_content_a", r"d_{0,\text{content a}}"),
        ("content.mean", r"\mathrm{E}[\text{content}]"),
        ("crossbar", r"\text{crossbar}"),
        ("rho_", r"\hat{\rho}"),
    ],
)
def test_names(name, tex):
    assert latex(sp.Symbol(name)) == tex


def test_a_model_chooses_its_symbols():
    model = load("modulated_service_finite")
    assert latex(sp.Symbol("p_sf"), model) == "p_{SF}"
    assert latex(sp.Symbol("p(capacity,s)"), model) == "p(N,s)"


def test_two_parameters_never_look_alike():
    model = Model()
    model.arrivals()
    symbols = [lam, model.rate("lam"), model.rate("mu1"), model.rate("mu_1")]
    assert len({latex(each, model) for each in symbols}) == 4


def random_formula(chooser, depth):
    if not depth:
        return chooser.choice([a, b, c, z, 1 - a, z - 1, -b, sp.Integer(2), sp.Rational(-3, 7)])
    x, y, w = (random_formula(chooser, depth - 1) for _ in range(3))
    return chooser.choice([x - y * w, -x - y, x * (y + w), -x / (y - w + 11), (x - y) ** 2 + w])


def from_latex(tex):
    """Our own subset of LaTeX as Python, written without the printer's help."""
    tex = re.sub(r"\\(?:[bB]ig[lr]?|left|right|quad|times|cdot|,)|\{\}", " ", tex)
    tex = re.sub(r"\\\{|\[", "(", re.sub(r"\\\}|\]", ")", tex))
    while "{" in tex:
        tex = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", tex)
        tex = re.sub(r"\^\{([^{}]*)\}", r"**(\1)", tex)
    return re.sub(r"(?<=[a-z)])\s*(?=[\w(])|(?<=\d)\s*(?=[a-z(])|(?<=\d)\s+(?=\d)", "*", tex)


def test_ordering_and_breaking_keep_the_value():
    chooser, point = random.Random(1), {"a": 0.31, "b": 1.7, "c": -0.83, "z": 0.59}
    counts = []
    for _ in range(25):
        expression = random_formula(chooser, 4)
        expected = approx(float(expression.xreplace({sp.Symbol(k): v for k, v in point.items()})))
        text, tex = plain_lines(plain(expression), 80), broken(Printer(None), "", expression)
        assert eval(" ".join(text).replace("^", "**"), {}, point) == expected
        assert eval(from_latex(" ".join(tex)), {}, point) == expected
        assert max(map(width, tex)) <= WIDTH
        counts.append(len(tex))
    assert sum(each > 2 for each in counts) > 8
