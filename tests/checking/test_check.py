"""Verdicts on a user's own formulas."""

import json
from functools import cache

import pytest
import sympy as sp
from click.testing import CliRunner
from tolerance import approx

from derivations import InputError, Model, Poisson, check, derive
from qderive.cli import main

derived = cache(derive)

BRUNEEL_45 = r"""
$$C = \frac{1 + (2 - \mu)(1 - \alpha)}{1 + (1 - \mu)(1 - \alpha)} , \tag{21}$$

$$\begin{aligned} E[u] = U'(1) &= \frac{E''(1)}{2(C\mu - \lambda)}
+ \frac{\lambda(1 - \lambda)(C - 1)}{(1 - \alpha)(C\mu - \lambda)} \\
&+ \frac{\{\mu^2(2 - \mu)^2[1 - p(0)] + \lambda(1 - \mu)[\mu p(0) + \lambda(1 - \mu)
- \mu(3 - \mu)]\}(C - 1)}{\mu(C\mu - \lambda)} \quad , \end{aligned} \quad (45)$$
"""

REVEIL_27 = r"""
$$t_{C_1} \triangleq \lim_{k \rightarrow \infty} \text{Prob}[t_k = C_1]
  = \frac{1 - \beta}{2 - \alpha - \beta} ,$$
$$t_{C_2} \triangleq \lim_{k \rightarrow \infty} \text{Prob}[t_k = C_2]
  = \frac{1 - \alpha}{2 - \alpha - \beta} . \quad (3)$$
$$\gamma \triangleq \lim_{k \rightarrow \infty} \frac{\text{E}[T_k T_{k+1}]
  - \text{E}[T_k] \text{E}[T_{k+1}]}{\sqrt{\text{var}[T_k] \text{var}[T_{k+1}]}}$$
$$= \alpha + \beta - 1 . \quad (4)$$
$$\mu_B^{-1} \triangleq B'(1) > 1 . \quad (5)$$
$$\rho = \lambda[1 + 2(1 - \gamma)(\mu_B^{-1} - 1)t_{C_1}t_{C_2}]. \quad (9)$$
$$\begin{aligned}
p_A &= \frac{(\alpha + \beta)E(\hat{z}) - B(E(\hat{z})) - \hat{z}}{E(\hat{z}) - B(E(\hat{z}))}, \\
p_B &= \frac{(1 - \alpha - \beta)E(\hat{z}) + \hat{z}}{E(\hat{z}) - B(E(\hat{z}))}.
\end{aligned} \quad (24)$$
t_A = \alpha t_{C_1} + \beta t_{C_2}
$$C(z) = t_A z + (1 - t_A)B(z), \quad (28)$$
$$\begin{aligned} E[u] &= \rho + \frac{\lambda^2 C''(1) + E''(1)C'(1)}{2(1 - \rho)} \\
&+ 2\lambda(1 - \mu_B^{-1})t_{C_1}t_{C_2} + \frac{p_B\lambda(\mu_B^{-1} - 1)}{1 - \gamma} \\
&+ \frac{(1 - \gamma)\lambda^2(\mu_B^{-1} - 1)^2 t_{C_1}t_{C_2}(1 - 4t_{C_1}t_{C_2})}{1 - \rho}.
\end{aligned} \quad (27)$$
"""

VERDONCK_19 = r"""
\sigma = \frac{1 - \alpha_2}{2 - \alpha_1 - \alpha_2}
U_A(z) := content_a.pgf(z); U_B(z) := content_b.pgf(z)
\frac{\sigma\beta_1(1-\beta_2)U_A(\beta_1) + (1-\sigma)(1-\beta_1)\beta_2U_B(\beta_2)}{
(1-\beta_1)(1-\beta_2)\lambda + \sigma\beta_1(1-\beta_2) + (1-\sigma)(1-\beta_1)\beta_2} = 1.
"""

MEAN = "content.mean = (E''(1) + 2*lambda*(1 - lambda))/(2*(mu - lambda))"


@pytest.mark.parametrize(
    ("model", "text", "label"),
    [("global_fcfs", BRUNEEL_45, "eq 45"), ("order_dependent", REVEIL_27, "eq 27")],
    ids=["bruneel", "reveil"],
)
def test_means_pasted_from_the_papers_are_proved(model, text, label):
    verdict = check(derived(model), text)
    assert (verdict.verdict, verdict.claim) == ("proved", label)


def test_finds_the_sign_in_verdoncks_19():
    verdict = check(derived("geometric_servers"), VERDONCK_19)
    assert "/(-(1 - beta1)*(1 - beta2)*lambda + sigma" in verdict.repair


def test_a_refutation_gives_a_point_both_values_and_the_derived_form():
    d = derived("single_server")
    verdict = check(d, "p_empty = 1 - lambda")
    rate, mu = verdict.point["arrivals"].parameters[0], verdict.point["mu"]
    assert not verdict and rate < mu
    assert verdict.values == approx((1 - rate / mu, 1 - rate))
    assert verdict.difference == approx(rate - rate / mu)
    assert verdict.derived == d["p_empty"]
    assert verdict.repair is None
    assert r"$$p_{\text{empty}} = 1 - \lambda$$" in verdict._repr_markdown_()


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("1 - lambda", "1 + lambda"),
        ("2*lambda", "17*lambda"),
        ("2*lambda", "lambda"),
        ("2*(mu - lambda)", "mu - lambda"),
        ("(mu - lambda)", "(mu^2 - lambda)"),
        ("E''(1)", "E'''(1)"),
        ("E''(1)", "E''(0)"),
    ],
)
def test_repairs_one_edit(right, wrong):
    text = MEAN.replace(right, f"({wrong})" if wrong.startswith("mu") else wrong)
    verdict = check(derived("single_server"), text)
    assert verdict.verdict == "refuted"
    assert check(derived("single_server"), verdict.repair).verdict == "proved"


def test_repairs_a_subscript_inside_a_definition():
    text = r"""
    m_1 := \beta_1/(1 - \beta_1); m_2 := \beta_2/(1 - \beta_1)
    load = \lambda (2 - \alpha_1 - \alpha_2)/((1 - \alpha_2) m_1 + (1 - \alpha_1) m_2)"""
    assert check(derived("geometric_servers"), text).repair == "m_2 := beta2/(1 - beta2)"


def test_a_repair_never_makes_helpers_circular():
    text = "a_1 := mu; a_2 := a_1 + 1; a_3 := a_2 + z; p_empty = a_3"
    assert check(derived("single_server"), text).repair is None


def test_what_holds_only_for_poisson_arrivals_needs_that_given():
    text = "content.mean = lambda (2 - lambda)/(2 (mu - lambda))"
    d = derived("single_server")
    assert check(d, text).verdict == "refuted"
    assert check(d, text, given="arrivals=Poisson").verdict == "proved"
    assert check(d, text, given={"arrivals": Poisson(sp.Symbol("lambda"))}).verdict == "proved"


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("p_empty = 1 - load + 1e-20", "refuted"),
        ("p_empty = 1 - load + 1e-60", "refuted"),
        ("p_empty = sqrt((1 - load)^2)", "undecided"),
        ("p_empty = 1/((1 - mu)^2 - 1 + 2mu - mu^2)", "undecided"),
        ("p_empty = (1/mu)^((1/mu)^((1/mu)^((1/mu)^9)))", "refuted"),
        ("U(1) = U(0) + load = 1", "proved"),
        ("U[z] (z - (mu + (1 - mu)z) E[z]) = (mu - lambda)(z - 1)E(z)", "proved"),
        ("0 <= load < 1", "proved"),
        ("p_empty > 1/2", "refuted"),
        ("mu <= 1", "proved"),
        ("mu < 1", "undecided"),
        ("load < load", "refuted"),
    ],
)
def test_only_algebra_proves(text, verdict):
    assert check(derived("single_server"), text).verdict == verdict


@pytest.mark.parametrize(
    ("printed", "verdict", "cause"),
    [
        ("0.0311", "agrees", None),
        ("0.0312", "refuted", "last digit"),
        ("0.0411", "refuted", "figure"),
    ],
)
def test_a_decimal_is_judged_by_its_rounding(printed, verdict, cause):
    point = "λ=10, mu_S=8, mu_F=50, p_SF=0.6, p_FS=0.3, N=7"
    found = check(derived("modulated_service_finite"), f"loss = {printed}", given=point)
    assert (found.verdict, found.cause) == (verdict, cause)


def test_a_named_part_is_checked_unless_it_serves_as_a_helper():
    d = derived("single_server")
    assert [each.verdict for each in check(d, ["rho = lambda", MEAN])] == ["refuted", "proved"]
    assert check(d, "rho = lambda\np_empty = 1 - rho/mu").verdict == "proved"


def test_takes_sympy_whatever_the_assumptions():
    d, z = derived("single_server"), sp.Symbol("z")
    lam, mu = sp.symbols("lambda mu", positive=True)
    second = sp.Function("E")(z).diff(z, 2).subs(z, 1)
    assert check(d, "content.mean", (second + 2 * lam * (1 - lam)) / (2 * (mu - lam)))
    assert check(d, sp.Eq(d["content"].mean, d["queue"].mean + lam / mu))
    assert check(d, "p_empty", 1 + lam / mu).repair == "p_empty = 1 - lambda/mu"
    with pytest.raises(InputError, match="Did you mean mu"):
        check(d, "p_empty", sp.Symbol("muu"))


@pytest.mark.parametrize(
    ("text", "given", "reason"),
    [
        ("content = 1", "", "write content.mean"),
        ("p_empty = theta", "", "roots here are: none"),
        ("p_empty = log(0)", "", "no finite value"),
        ("a := 1", "", "no formula"),
        ("load = 1; load = 2", "", "2 formulas"),
        ("load = 1", "mu=2", "must lie in"),
        ("load = 1", "nu=1", "no parameter 'nu'"),
        ("load = 1", "mu", "NAME=VALUE"),
        ("load = 1", "lambda=0.2", "is the mean of arrivals"),
        ("load = 1", "mu=1/2; arrivals=Poisson(1)", "unstable"),
    ],
)
def test_bad_input_names_its_cause(text, given, reason):
    with pytest.raises(InputError, match=reason):
        check(derived("single_server"), text, given=given)


def test_a_users_names_are_read_and_never_confused():
    model = Model()
    arrive, one, other = (model.rate(name) for name in ("λ", "mu_1", "mu1"))
    keep = model.probability("p", zero=False)

    @model.rates
    def rates(n):
        yield arrive * keep, n + 1
        if n > 0:
            yield one + other, n - 1

    d = derive(model)
    assert check(d, r"arrival_rate = p(\lambda)").verdict == "proved"
    with pytest.raises(InputError, match="read alike"):
        check(d, "load = λ p/(2 mu_1)")


def run(*arguments, **keywords):
    return CliRunner().invoke(main, ["check", "single_server", *arguments], **keywords)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["r := lambda/mu", "-p_empty = r - 1"], 0),
        (["p_empty = 1 - lambda", "--given", "mu=1"], 0),
        (["p_empty = load"], 1),
        (["p_empty = (load"], 2),
        (["missing.txt"], 2),
        (["load = 1", "--jsno"], 2),
        (["p_empty = sqrt((1 - load)^2)"], 3),
    ],
)
def test_exit_status(arguments, status):
    assert run(*arguments).exit_code == status


def test_a_file_of_lines_as_json(tmp_path):
    text = "r := λ/μ\r\np_empty = 1 − r\r\np_empty = 1 + r\r\n"
    (tmp_path / "draft.txt").write_text(text, encoding="utf-16", newline="")
    for result in (run(str(tmp_path / "draft.txt"), "--json"), run("-", "--json", input=text)):
        first, second = json.loads(result.stdout)
        assert (first["model"], first["verdict"]) == ("single_server", "proved")
        assert second["repair"] == "p_empty = 1 - r"
        assert "line 3, column 13" in second["repair_edit"]


def test_a_probability_too_long_to_write_is_refused():
    with pytest.raises(InputError, match="limit of 5,000 terms"):
        check(derived("global_fcfs"), "content.pmf(8) = 0.1")
