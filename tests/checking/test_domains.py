"""Formulas whose general form is right on only part of its range, or only for some laws."""

import pytest
import sympy as sp
from strangers import derived

from derivations import Constant, InputError, InverseLaplace, Uniform, check

MM1 = "mmc:c=1"
NAMES = ["N := content"]
TIMES = "W := waiting; T := delay; "
LIGHT = "lam=1, service=Constant(1/10), capacity=30"
SMALL = "c=2, capacity=5"
MD1 = "service=Constant(d)"


def judged(model, text, given=""):
    return check(derived(model), [*NAMES, *text.split(";")], given=given)[-1]


@pytest.mark.parametrize(
    ("model", "given", "text", "point"),
    [
        ("mmc:c=30", "", "p(n) = p(0) (lam/mu)^n/n!", {"n": 31}),
        ("erlang_a", "c=12", "(n+1) p(n+1) = (lam/mu) p(n)", {"n": 12}),
        ("mmck", SMALL, "p(n) = p(0) (lam/mu)^n/n!", {"n": 3}),
        ("mmck", SMALL, r"P(N > n) \ge p(5)", {"n": 5}),
        ("mmck", SMALL, r"\binom{n}{7} = 0", {"n": 7}),
        (MM1, "", r"P(5 < N \le n) = \rho^6 - \rho^{n+1}, n \ge 4", {"n": 4}),
        (MM1, "", r"P(N \ge n \mid N > 0) = \rho^{n-1}, n \ge 0", {"n": 0}),
        (MM1, "", r"\pi_n := p(n); \pi_{12} := 0; \pi_n = (1-\rho)\rho^n", {"n": 12}),
        (MM1, "", r"g(9) := 0; g(n) := \rho^n; g(n) = \rho^n", {"n": 9}),
        (MM1, "", r"q_n := \rho^n; q_0 := 0; \sum_{n=k}^\infty q_n = \rho^k/(1-\rho)", {"k": 0}),
        (MM1, "", TIMES + r"P(W > t) = 1, t \le 0", {"t": 0}),
        (MM1, "", TIMES + r"P(W \ge t) = 2, t \le 0, t \ge 0", {"t": 0}),
    ],
)
def test_it_is_refuted_where_it_fails(model, given, text, point):
    verdict = judged(model, text, given)
    assert verdict.verdict == "refuted" and point.items() <= verdict.point.items()


@pytest.mark.parametrize(
    "text",
    [
        r"waiting.sf(t) = \rho e^{-(mu-lam)t}, |t| < 1",
        r"waiting.sf(t) = \rho e^{-(mu-lam)t}, t > -1/mu",
        r"delay.pdf(t) = (mu-lam) e^{-(mu-lam)t}, t > -1",
        r"\frac{d}{dt} delay.cdf(t) = (mu-lam) e^{-(mu-lam)t}, t > -1",
    ],
)
def test_a_range_with_negative_times_is_judged_there(text):
    verdict = judged(MM1, text)
    assert verdict.verdict == "refuted" and -1 < verdict.point["t"] < 0


@pytest.mark.parametrize(
    ("model", "given", "text", "conditions"),
    [
        ("mmck", SMALL, r"queue.pmf(n) = p(2) (lam/(2mu))^n, n \ge 1", ("n >= 1", "n <= 3")),
        ("mmck", SMALL, r"lam p(n) = \min(n+1, 2) mu p(n+1)", ("n <= 4",)),
        ("mmck", SMALL, "p(n) = 0, n > 5", ("n > 5",)),
        ("mmck", "c=1", r"\sum_{n=0}^\infty (1/mu)^n = mu/(mu-1)", ("abs(1/mu) < 1",)),
        ("mmck", "c=1", r"\sum_{n=0}^\infty 2^n p(n) = U(2)", ()),
        ("mmc:c=10", "", r"\sum_{n=0}^\infty n p(n) = E[N]", ()),
        (MM1, "", r"P(3 < N < 2) = P(1 < N < 2) = P(N \le -1 \mid N > 0) = 0", ()),
        (MM1, "", r"P(N = n \mid N > 0) = (1-\rho)\rho^{n-1}, n \ge 1", ("n >= 1",)),
        (MM1, "", TIMES + "P(W > t) = 1, t < 0", ("t < 0",)),
        (MM1, "", r"waiting.sf(t) = \rho e^{-(mu-lam)t}, t > 2", ("t > 2",)),
        (MM1, "", r"waiting.sf(t + 1) = \rho e^{-(mu-lam)(t+1)}, t > -1", ("t > -1",)),
        (MM1, "", r"\lim_{t \to 0^-} waiting.cdf(t) = 0", ()),
        (MM1, "", TIMES + r"f(x) := P(W \ge x); f(0) = 1", ()),
        (MM1, "", TIMES + "E[e^{s T}] = (mu-lam)/(mu-lam-s)", ("s < mu - lam",)),
        (MM1, "", TIMES + r"\frac{d}{ds} E[e^{s T}] \Big|_{s=0} = E[T]", ()),
        ("mg1", "", TIMES + r"E[e^{s W}] = (1-\rho)s/(s + lam - lam B(-s))", ("s <= 0",)),
        (MM1, "", r"E[(2z)^N] = (1-\rho)/(1-2\rho z)", ("abs(2*z) < mu/lam",)),
        (MM1, "", r"E[e^{-sN}] = (1-\rho)/(1-\rho e^{-s})", ()),
        (MM1, "", r"\lim_{z \to 1} \frac{d}{dz} \sum_{n=0}^\infty z^n p(n) = E[N]", ()),
        (MM1, "", r"\lim_{x \to 0} (1+2x)^{3/x} = e^6", ()),
        (MM1, "", r"\lim_{z \to 1} U(z)^{1/(z-1)} = e^{E[N]}", ()),
        (MM1, "", r"\lim_{\lambda \to \mu} (1-\rho) E[N] = 1", ()),
        (MM1, "", r"\lim_{\mu \to \infty} E[N] = 0", ()),
        (MM1, "", r"E[N]\Big|_{\lambda = 1} = 1/(\mu-1)", ("(mu - 1)/mu >= 0",)),
        (MM1, "", r"q(0) := 5; q(n) := \rho^n; \sum_{n=0}^\infty q(n) = 5 + E[N]", ()),
        (MM1, "", r"q_n := \rho^n; q_2 := 0; \sum_{n=1}^\infty q_{n+1} = \rho^2 E[N]", ()),
        ("mg1", MD1, TIMES + r"P(W \le d) = (1-\rho) e^{\rho}", ("d > 0",)),
        ("mg1", "service=Uniform(1,2)", r"service.cdf(3/2) = 1/2", ()),
        ("mg1", "service=Uniform(a,b)", r"waiting.mean = lam (a^2+a b+b^2)/(6(1-\rho))", ()),
        ("mg1", "", r"\frac{d}{dt} waiting.sf(t) = -waiting.pdf(t) \le 0", ()),
    ],
)
def test_it_is_proved_under_just_these_conditions(model, given, text, conditions):
    verdict = judged(model, text, given)
    assert (verdict.verdict, verdict.conditions) == ("proved", conditions)


@pytest.mark.parametrize(
    ("model", "given", "text", "verdict"),
    [
        ("mg1", "", r"B_2 \le 2 B_1^2", "refuted"),
        ("mg1", "", r"B_2 \ge 1.1 B_1^2", "refuted"),
        ("single_server", "", r"E''(1) \le 3 \lambda^2 + 4\lambda", "refuted"),
        ("mg1", MD1, r"delay.cdf(d) = 0", "refuted"),
        ("mg1", MD1, r"waiting.cdf(t) = (1-\rho) e^{lam t}, t < 2d", "refuted"),
        ("mg1", "service=Constant(1), lam=1/100", "waiting.cdf(6) = 1", "refuted"),
        ("mg1", "service=Constant(1), lam=1/100", "waiting.sf(20) = 0", "undecided"),
        ("mg1_finite", LIGHT, "1 - loss = 1", "refuted"),
        ("mg1_finite", LIGHT, "p(29) = 0", "refuted"),
        ("mg1_finite", LIGHT, "p(31) = 0", "agrees"),
        ("mg1_finite", LIGHT, "loss = p(30)", "agrees"),
        ("mg1_finite", LIGHT, "waiting.sf(2) = 0", "undecided"),
        ("mg1_finite", LIGHT + "0", "loss = 0", "undecided"),
        (MM1, "", r"g(n) := p(n); g(30) := p(30); g(n) = (1-\rho)\rho^n", "undecided"),
        (MM1, "", TIMES + "E[e^{-s T}] = (mu-lam)/(mu-lam+s), s < -mu", "undecided"),
        (MM1, "", r"E[z^N] = (1-\rho)/(1-\rho z), z > 1/\rho", "refuted"),
        (MM1, "", r"\lim_{z \to 2} \sum_{n=0}^\infty z^n = -1", "undecided"),
        (MM1, "", r"\lim_{\lambda \to 0} e^{\log(1+\rho)/\rho} = 1", "refuted"),
        (MM1, "", r"f(x) := (1+x)^{1/x}; f(0) = 1", "refuted"),
        (MM1, "", r"\lim_{t \to -1} waiting.sf(t) = \rho e^{mu-lam}", "refuted"),
    ],
)
def test_the_verdict(model, given, text, verdict):
    assert judged(model, text, given).verdict == verdict


@pytest.mark.parametrize(
    ("model", "given", "text", "reason"),
    [
        (MM1, "", r"\lim_{\mu \to 0} E[N] = -1", "no steady state"),
        (MM1, "", r"E[N]\Big|_{\lambda = -\mu} = -1/2", "no steady state"),
        (MM1, "", r"\left(E[N]\Big|_{\lambda = 2}\right)\Big|_{\mu=1} = -2", "no steady state"),
        ("mg1", "", r"\lim_{\lambda \to \infty} waiting.mean = -B_2/(2B_1)", "no steady state"),
        (MM1, "", r"\lim_{\lambda \to 0} ((1+\rho)^{1/\rho} - e)/\rho = 0", "no finite value"),
        (MM1, "", r"\lim_{\lambda \to 0} (1+\rho)^{1/\rho^2} = 1", "no finite value"),
        ("mmck", "c=1", r"\sum_{n=0}^\infty n! p(0)^n = 1", "does not converge"),
    ],
)
def test_what_has_no_meaning_is_refused(model, given, text, reason):
    with pytest.raises(InputError, match=reason):
        judged(model, text, given)


def test_an_inverse_transform_has_derivatives():
    s, t, a = sp.symbols("s t a")
    # The transform of exp(-a t)/sqrt(pi t), which has no closed form by residues.
    inverse, function = (
        InverseLaplace(1 / sp.sqrt(s + a), s, t),
        sp.exp(-a * t) / sp.sqrt(sp.pi * t),
    )
    for x in a, t:
        found, wanted = (each.diff(x).subs({a: 2, t: 1}).evalf() for each in (inverse, function))
        assert abs(found / wanted - 1) < 1e-9


@pytest.mark.parametrize("law", [Uniform(1, 2), Uniform(0, 3), Constant(2)], ids=str)
def test_a_given_law_has_the_general_results(law):
    general, lam = derived("mg1"), sp.Rational(1, 3)
    special = general.given(service=law)
    for name in "content", "queue", "waiting", "delay":
        for k in 1, 2:
            wanted = general.at(lam=lam, service=law).value(general[name].moment(k))
            assert abs(special.at(lam=lam).value(special[name].moment(k)) / wanted - 1) < 1e-20
