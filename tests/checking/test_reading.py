"""The formula reader, with no model behind it."""

import pytest
import sympy as sp

from derivations import InputError
from derivations.checking.reading.evaluating import Evaluator
from derivations.checking.reading.printing import plain
from derivations.checking.reading.reader import read, read_expression
from derivations.checking.reading.scope import Scope
from derivations.checking.reading.source import Source
from derivations.checking.reading.values import read_value

alpha, mu, z, x, n, beta1, mu_s, p_sf = sp.symbols("alpha mu z x n beta1 mu_s p_sf")
lam, mean = sp.symbols("lambda mean")
E, p, X = sp.Function("E"), sp.Function("p"), sp.Function("X")
E2 = E(z).diff(z, 2).subs(z, 1)


def scope():
    names = Scope()
    for symbol in (alpha, mu, z, x, n, beta1, mu_s, p_sf, lam):
        names.put(symbol.name, symbol, fixed=True)
    names.put("content.mean", mean, "E[u]", fixed=True)
    names.put("p_empty", sp.Symbol("p0"), fixed=True)
    names.put("E", lambda t: E(t), fixed=True)
    names.put("p", lambda level, phase: p(level, phase))
    names.put("X", lambda k: X(k))
    names.sequences.add("X")
    return names


def expression(text):
    names = scope()
    return Evaluator(names)(read_expression(Source(text), names))


def sides(text):
    names = scope()
    return [[Evaluator(names)(side) for side in each.sides] for each in read(Source(text), names)]


SPELLINGS = {
    "lambda*(1 - mu)**2/2": lam * (1 - mu) ** 2 / 2,
    "-mu^2": -(mu**2),
    "z^-1 + 2**-n": 1 / z + 2**-n,
    "alpha*-mu + -z": -alpha * mu - z,
    "mu/2*z/3": mu * z / 6,
    "2lambda(1-mu)z": 2 * lam * (1 - mu) * z,
    "λ(1 − μ)·α² × z⁻¹": lam * (1 - mu) * alpha**2 / z,
    "αµz + β₁ + ½": alpha * mu * z + beta1 + sp.Rational(1, 2),
    "𝜆 + 𝑧": lam + z,
    "0.1 + 1e-3 + .5": sp.Rational(601, 1000),
    r"\lambda(1-\mu)": lam * (1 - mu),
    r"\frac{\lambda}{2\left(1 - \mu\right)}\,\cdot\;z": lam * z / (2 * (1 - mu)),
    r"\frac12 + \dfrac\mu z": sp.Rational(1, 2) + mu / z,
    r"\mu[1 - z]\{1 + x\}\big(z\big)": mu * (1 - z) * (1 + x) * z,
    r"z^2E(z)x + zxE(z)": z**2 * E(z) * x + z * x * E(z),
    r"\beta_1z + \beta_{1} + beta_1": beta1 * (z + 2),
    r"\mu_S^{-1} p_{SF}": p_sf / mu_s,
    r"z^{n-1}": z ** (n - 1),
    r"E''(1) + E^{\prime\prime}(1) + E″(1) + E^{(2)}(1)": 4 * E2,
    r"E^2(z) + E(z)^2": 2 * E(z) ** 2,
    r"\text{E}[u] + \mathbb{E}[u] + \lambda E[u] + content.mean()": (3 + lam) * mean,
    r"p(0,1) + p(1 | 0)": p(0, 1) + p(1, 0),
    r"X_{n+1} - zX_0": X(n + 1) - z * X(0),
    r"\sum_{n=1}^2 p(n,1)z^n - 1": p(1, 1) * z + p(2, 1) * z**2 - 1,
    r"\sqrt{z} + sqrt(x) + math.exp(z)": sp.sqrt(z) + sp.sqrt(x) + sp.exp(z),
    r"(\begin{matrix} 1 & 0 \end{matrix}) \begin{pmatrix} 1 & z \\ 0 & 2 \end{pmatrix}^{-1}"
    r"\begin{pmatrix} 0 \\ 1 \end{pmatrix}": -z / 2,
    r"\det\begin{pmatrix} z & 1 \\ x & \mu \end{pmatrix}": z * mu - x,
}


@pytest.mark.parametrize("text", SPELLINGS)
def test_reads_each_spelling_and_its_own_reading(text):
    assert sp.expand(expression(text) - SPELLINGS[text]) == 0
    shown = plain(read_expression(Source(text), scope()))
    assert sp.expand(expression(shown) - SPELLINGS[text]) == 0


def test_reads_a_pasted_display():
    text = r"""
    % from a draft
    $$g_0(z) \triangleq \mu z \quad \text{and} \quad \hat{z} := 2x , \tag{3}$$
    $$t_{C_1} \triangleq \lim_{k \to \infty} \text{Prob}[t_k = C_1] = \frac{1}{2}$$
    \[ \nu^{-1} \triangleq \alpha > 1 . \]
    $$\begin{aligned} E[u] &= g_0(\hat z) t_{C_1} \\
      &\quad - \nu , \end{aligned} \quad (45)$$
    """
    assert sides(text) == [[mean, mu * x - 1 / alpha]]
    (formula,) = read(Source(text), scope())
    assert formula.label == "eq 45"
    assert plain(formula) == "content.mean = g_0(z_hat)*t_C_1 - nu"
    assert "nu := 1/alpha" in formula.preamble
    assert [plain(each) for each in formula.conditions] == ["alpha > 1"]


def test_lines_are_separate_unless_an_operator_joins_them():
    text = "rho = mu/2  # a helper\np_empty = 1\n  - rho = x;\n-content.mean = rho +\n z"
    assert sides(text) == [[sp.Symbol("p0"), 1 - mu / 2, x], [-mean, mu / 2 + z]]


def test_a_definition_for_one_argument_leaves_the_others():
    assert sides("p(1) := 5\nf(t) := t^2\nz = p(1) + p(1, 0) + f'(3)") == [[z, 11 + p(1, 0)]]


def test_a_models_own_name_cannot_be_redefined():
    assert sides(r"\lambda \triangleq 2") == [[lam, 2]]


REFUSED = [
    ("z = alpah", "Did you mean alpha?", "alpah"),
    ("contnt.mean = 1", "Did you mean content.mean?", "contnt.mean"),
    ("p_emtpy = 1\nz = 1", "Did you mean p_empty?", "p_emtpy"),
    ("z = mu2", "Did you mean mu?", "mu2"),
    ("z = (1 - (mu + x)", "never closed", "("),
    ("z = (1 - mu\nx = 1)", "never closed", "("),
    ("z = 1 - mu)", "closes nothing", ")"),
    ("z = [1 - mu)", "does not match", ")"),
    ("z = lambda/2mu", "above or below the line", "mu"),
    ("z = lambda/2(1 - mu)", "above or below the line", "(1 - mu)"),
    ("z = (1 - mu)2", "a factor, a power or a subscript", "2"),
    ("z = 1 - mu  (45)", "equation number", "(45)"),
    (r"z = 2\frac{1}{2}", "mixed number", r"\frac{1}{2}"),
    ("z = E^{-1}(z)", "a power or an inverse", "{-1}"),
    ("z = x^2^3", "needs brackets", "^"),
    ("f := 2; f(t) := t; z = f(1 - x)", "both a value and a function", "f"),
    ("ab := 1; a := 1; b := 1; bz := 1; x = abz", "could be", "abz"),
    ("z = 1\n-x = 2", "is this a new formula", "-"),
    ("z = 2 E", "needs an argument", "E"),
    ("z = E(1, 2)", "does not take 2 arguments", "E(1, 2)"),
    ("z = 0,5", "decimal", "5"),
    ("z + 1", "no = sign", "z + 1"),
    ("z =", "missing", "="),
    ("z = 1/(x - x)", "divides by zero", "/(x - x)"),
    (r"z = \int_0^1 x", "not supported", r"\int_0"),
    ("z = x^101", "limit of 100", "101"),
    ("z = 9^(9^9)", "limit of 100", "(9^9)"),
    ("z = ((1 + x)^100)^100", "limit of degree", "((1 + x)^100)^100"),
    ("z = 1e999", "limit of 100 digits", "1e999"),
]


@pytest.mark.parametrize(("text", "reason", "place"), REFUSED)
def test_refuses_with_a_pointer(text, reason, place):
    with pytest.raises(InputError) as error:
        sides(text)
    message, line, carets = str(error.value).split("\n")
    assert reason in message
    assert line[carets.index("^") : len(carets)] == place


@pytest.mark.parametrize(
    "text",
    [
        "z = " + "(" * 41 + "x" + ")" * 41,
        "z = " + r"\sqrt" * 500 + " x",
        "z = " + "x + " * 6000 + "x",
        "z = " + r"\sum_{k=1}^{99}" * 3 + " x",
        "a0 := 1 + x\n" + "".join(f"a{k + 1} := a{k}*(1 + a{k})\n" for k in range(40)) + "z = a40",
    ],
    ids=["brackets", "roots", "length", "sums", "definitions"],
)
def test_refuses_past_the_limits(text):
    with pytest.raises(InputError, match="limit"):
        sides(text)


def test_reads_up_to_the_limits():
    assert sides("z = " + "(" * 40 + "x" + " + 1)" * 40) == [[z, x + 40]]
    assert sides("z = " + "x+" * 2000 + "x^100") == [[z, 2000 * x + x**100]]


def test_never_runs_the_text(tmp_path):
    target = tmp_path / "made"
    with pytest.raises(InputError):
        sides(f"z = __import__('pathlib').Path('{target}').touch()")
    assert not target.exists()


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("1/4", "1/4"),
        ("0.3", "3/10"),
        ("λ/2", "lambda/2"),
        ("Poisson(0.3)", "Poisson(3/10)"),
        ("Table([0.4, 0, 0.6])", "Table([2/5, 0, 3/5])"),
        ("Erlang(2, mean=1/lambda)", "Erlang(2, 1/lambda)"),
    ],
)
def test_reads_values_exactly(text, shown):
    assert str(read_value(text, ["lambda"])) == shown


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("Poison(1)", "Did you mean Poisson"),
        ("Binomial(2)", r"Binomial\(n, p\)"),
        ("Poisson(1) + 1", r"Poisson\(mean\)"),
        ("Table([])", "missing"),
        ("", "nothing"),
    ],
)
def test_refuses_bad_values(text, reason):
    with pytest.raises(InputError, match=reason):
        read_value(text)
