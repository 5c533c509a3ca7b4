"""In a draft nothing false passes silently, and nothing true is refuted, whatever the prose."""

import pytest
from click.testing import CliRunner
from strangers import derived

from derivations import check
from derivations.checking import texts
from qderive.cli import main

NOTATION = "N := content; L := content.mean; T := delay.mean; W := waiting; D := delay"
TAKE = r"Take $\lambda = 1$ and $\mu = 2$. "
MG1 = r"Take $\lambda = 1$, $E[S] = 1/2$ and $E[S^2] = 1/2$. "


@pytest.fixture
def verdicts(tmp_path):
    def of(text, model="mmc:c=1"):
        path = tmp_path / "draft.md"
        path.write_text(f"Let $N$ be the content. {text}", encoding="utf-8")
        notation = {"mg1": f"{NOTATION}; S := service", "mmc": NOTATION}.get(
            model[:3], "L := content.mean"
        )
        return check(model if ".." in model else derived(model), [notation, path])

    return of


def outcomes(found):
    assert not [each.reason for each in found if "failed on" in each.reason]
    words = {"undecided": "query"}
    return " ".join("-" if x.unchecked else words.get(x.verdict, x.verdict) for x in found)


EXAMPLES = [
    (TAKE + "Then $L = 1$.", "- - proved"),
    (TAKE + "Then $L = 2$.", "- - refuted"),
    (TAKE + "\n\nThen $$T = 3.$$", "- - refuted"),
    (TAKE + r"Then $\rho = 0.5$, and so $L = 1$.", "- - proved proved"),
    (TAKE + r"Then $\rho = 0.6$, and so $L = 1$.", "- - refuted proved"),
    (TAKE + r"The load is $\rho = 0.6$.", "- - refuted"),
    (TAKE + r"Then $\rho = \lambda/\mu = 0.6$.", "- - proved refuted"),
    (TAKE + r"Then $$L = \frac{\rho}{1-\rho} = \frac{0.5}{0.5} = 1.$$", "- - proved"),
    (TAKE + r"Then $$L = \frac{\rho}{1-\rho} = \frac{0.5}{0.4} = 1.$$", "- - refuted"),
    (TAKE + r"Then $$L = \frac{\rho^2}{(1-\rho)^2} = 1.$$", "- - query"),
    (TAKE + r"Then $p_n = (1/2)^{n+1}$ and $U(z) = 1/(2 - z)$.", "- - proved proved"),
    (TAKE + r"Then $p_n = (1/2)^n$ and $U(z) = 1/(3 - 2z)$.", "- - refuted refuted"),
    (TAKE + "Then $$L < 2$$ and $$T > 2.$$", "- - proved refuted"),
    (TAKE + "For all loads, $L = 1$.", "- - query"),
    (TAKE + "Then $T = 60$ minutes.", "- - query"),
    (TAKE + "If we double the speed, $L = 1/3$.", "- - query"),
    (
        TAKE + "\n\nOne thing.\n\nAnother, $p_0 = 1-\\rho$.\n\nA bank has $L = 4$.",
        "- - proved query",
    ),
    (
        TAKE + r"Now take $\lambda = 1.5$; then $L = 3$. With $\mu = 3$, $L = 1$.",
        "- - - proved - proved",
    ),
    (TAKE + r"Then $L = 1$. Now let $\mu = 3$. Then $L = 1$.", "- - proved - refuted"),
    (TAKE + r"Now take $\rho = 3/4$. Then $L = 3$.", "- - - proved"),
    (TAKE + r"Take $n = 2$. Then $p_n = 1/8$.", "- - query"),
    (r"With $\lambda = 1, \mu = 2$ we find $L = 1$, $T = 2$.", "- - proved refuted"),
    (r"Take $\lambda = 1$ and $\mu = 2$, so that $\rho = 2$.", "- - refuted"),
    (r"Take $\rho = 1/2$ and $\mu = 2$. Then $\lambda = 1$.", "- - proved"),
    (r"Take $\rho = 1/2$ and $\mu = 2$. Then $\lambda = 4$.", "- - refuted"),
    (r"Let $\mu = 2\lambda$. Then $L = 1$ but $T = 1$.", "- proved query"),
    (r"Take $\lambda = 3$ and $1/\mu = 0.25$. Then $T = 1$.", "- - proved"),
    (r"$L = 1$ when $\rho = 1/2$, and $L = 3$ when $\rho = 3/4$.", "proved - proved -"),
    (r"$L = 3$ when $\rho = 1/2$, and $L = 1$ when $\rho = 3/4$.", "refuted - refuted -"),
    (r"For $\rho = 1/2$, $L = 1$, for $\rho = 0.9$, $L = 9$.", "- proved - proved"),
    (r"We get $T = 1$ and $L = 1$ for $\lambda = 1$, $\mu = 2$.", "proved proved - -"),
    (r"At $\rho = 0.4$, $L \approx 0.67$ and $p_1 = 0.24$.", "- agrees proved"),
    (r"At $\rho = 0.4$, $L \approx 0.76$.", "- refuted"),
    (r"At $\rho = 0.91$, $L \approx 10$.", "- agrees"),
    (r"At $\rho = 0.9$, $L \approx 20$.", "- refuted"),
    (r"At $\rho = 0.667$, $L = 2$.", "- query"),
    (r"Let $\lambda = 2$, $\mu = 5$. Then $T = L/\lambda = 0.67/2 = 0.33$.", "- - agrees"),
    (r"Let $\lambda = 2$, $\mu = 5$. Then $T = L/\lambda = 0.76/2 = 0.38$.", "- - refuted"),
    (r"Let $\lambda = 2$, $\mu = 3$. Then $L = 0.67/0.33 = 2.03$.", "- - query"),
    (r"Let $\lambda = 2$, $\mu = 3$. Then $P(W > t) = 0.67 e^{-t}$.", "- - agrees"),
    (r"Take $\lambda = 3$ and $\mu = 2$. Then $L = 3$.", "- - query"),
    (r"In the bank, $$L = \frac{\rho}{1-\rho} = 4.$$", "query"),
    (r"In heavy traffic $$\lim_{\lambda \to \mu} (1-\rho) L = 1.$$", "proved"),
    (TAKE + r"In heavy traffic $$\lim_{\lambda \to \mu} (1-\rho) L = 3.$$", "- - refuted"),
    (TAKE + r"In heavy traffic $$\lim_{\lambda \to \mu} (1-\rho) L = 1.$$", "- - proved"),
    (r"$$\lambda = 1, \quad \mu = 2, \quad \rho = 0.5, \quad L = 1$$", "- - proved proved"),
    (r"$$\lambda = 1, \quad \mu = 2, \quad \rho = 0.7, \quad L = 1$$", "- - refuted proved"),
    (r"$$\rho = 0.75 \Rightarrow L = 3$$ $$\rho = 0.75 \Rightarrow L = 2$$", "proved refuted"),
    (TAKE + r"Then $$L = 3, \quad \rho = 0.75.$$", "- - query"),
    (r"Take $\rho = 2/3 = 0.67$. Then $L = 2$.", "- proved"),
    (r"Take $\rho = 2/3 = 0.76$.", "refuted"),
    (TAKE + "So $L = 1$.\n\nLet $\\mu = 3$.\n\nWe get\n\n$$L = 1.$$", "- - proved - refuted"),
    (TAKE + "\n\nSo.\n\nNext, $\\lambda = 0.5$ in a quick shop gives $L = 0.1$.", "- - - query"),
    (TAKE + "\n\nSo.\n\nTake $\\lambda = 1$, $\\mu = 3$. Then $L = 1$.", "- - - - refuted"),
]
CONDITIONS = [
    (r"For $z = 1$, $U(z) = 1$. At $z = 0$ we have $U(z) = \rho$.", "proved refuted"),
    (r"It is finite at $z = 1$, and so $U(z) = (1+\rho)/(1+\rho z)$.", "query"),
    (r"So $U(z) = (1+\rho)/(1+\rho z)$, which is one at $z = 1$.", "query"),
    (r"So $p_n = 1 - \rho$, which is largest for $n < 1$.", "query"),
    (r"So $P(N \ge n) = p_{n-1}\rho/(1-\rho)$, which holds for all $n \ge 1$.", "proved"),
    (r"For $n = 0$ and $n = 1$, $p_n = 1 - \rho$.", "proved refuted"),
    (r"The pole is at $$z = 1/\rho.$$", "query"),
    (r"For this queue $L = \rho/(1-\rho)$, and if so $T = 1/\mu$.", "proved refuted"),
    (r"If $L = \rho$, then $p_0 = 1 - \rho$.", "refuted proved"),
    (r"For $n \ge 1$ the balance gives $$\mu p_n = \lambda p_{n-1}.$$", "proved"),
    (r"For $n \ge 1$ we have $L = \rho$.", "refuted"),
    (r"For $n = 0$, $p_n = 1 - \rho$, and otherwise $p_n = \rho p_{n-1}$.", "proved proved"),
    (r"For $n = 0$ nobody is served, and otherwise $p_n = 1 - \rho$.", "refuted"),
    (r"For $n = 0$ nobody is served, but above it $p_n = 1 - \rho$.", "query"),
    (r"Unless $n > 0$, $p_n = 1 - \rho$.", "proved"),
    (r"Unless $n = 0$, $p_n = 1 - \rho$.", "refuted"),
    (r"We have $p_n = 1 - \rho$, except for $n = 0$.", "refuted"),
    (r"We have $p_n = 1 - \rho$ for all but $n = 0$.", "refuted"),
    (r"We have $p_n = 1 - \rho$, and for $n = 0$ it is $p_n = 1 - \rho$.", "refuted proved"),
    (r"$p_n = 1-\rho$ for $n = 0$ and $p_n = \rho p_{n-1}$ for $n \ge 1$.", "proved proved"),
    (r"For $t \ge 0$ and $\rho < 1$, $P(W > t) = \rho e^{-(\mu-\lambda)t}$.", "proved"),
    (r"For $\rho < 1$, $L = \rho/(1+\rho)$.", "refuted"),
    (r"For $\Re s > 0$, $L = \rho/(1+\rho)$.", "refuted"),
    (r"If $\rho > 1$, $L = \rho/(\rho-1)$.", "query"),
    (r"If $\rho \le 1/2$, $$L \le 2\rho.$$", "query"),
    (r"Unless $\lambda = 0$, $L = \rho$.", "- refuted"),
    (r"When $\lambda = 0$ nobody comes, and $L = \rho$.", "- refuted"),
    (r"When $\mu = 1$, $L = \lambda/(1-\lambda)$.", "- query"),
    (r"When $\mu = 1$, $L = \lambda/(1+\lambda)$.", "- refuted"),
    (r"$$L = \frac{\lambda}{1-\lambda} \quad \text{if } \mu = 1.$$", "proved"),
    (r"$$p_0 = 1 - \rho, \quad \lambda = \rho/\mu.$$", "proved query"),
    (r"Since $\lambda = \rho\mu$, $T = 1/(\mu - \lambda)$.", "proved proved"),
    (r"Since $\lambda = \rho/\mu$, $T = 1/(\mu - \lambda)$.", "query proved"),
    (r"Hence $$\mu - \lambda = 2\mu + \lambda.$$", "refuted"),
    (r"Hence $\rho = 1/2$.", "query"),
    (r"It is unstable: $$\lambda > \mu.$$", "query"),
]
NAMES_AND_CHAINS = [
    (r"$$L = \rho/(1-\rho),$$ where $\rho = \lambda/\mu$.", "proved proved"),
    (r"$$L = \rho/(1+\rho),$$ where $\rho = \lambda/\mu$.", "refuted proved"),
    (r"$$L = \rho/(1-\rho),$$ where $\rho = \mu/\lambda$.", "proved query"),
    (r"$$L = 1/(\rho-1),$$ where $\rho = \mu/\lambda$.", "query query"),
    (r"$L = \rho/(1-\rho)$. Let $\rho = \mu/\lambda$.", "proved query"),
    (r"The load is $\rho = \mu/\lambda$.", "query"),
    (r"Let $\rho = \mu/\lambda$. Then $L = \rho/(1-\rho)$.", "- refuted"),
    (r"Hence $\rho = 1 - \rho p_0$.", "refuted"),
    (r"Let $p_n$ be the chance of $n$. Then $p_n = \rho^n$.", "refuted"),
    (r"$$P(Y = 1) = 2\lambda/\mu = 2\rho.$$", "-"),
    (r"$$P(Y = 1) = 2\lambda/\mu = -\rho.$$", "refuted"),
    ("$$p_0 = 1 - \\rho$$\n\n$$= (\\mu - \\lambda)/\\mu$$\n$$= \\rho.$$", "proved proved refuted"),
    ("$$L = \\rho\n\\frac{1}{1 - \\rho}$$ $$p_0 = (1 - \\rho)\n\\mu$$", "proved refuted"),
    (r"$$p_0 = (1 - \rho) \\ \mu$$", "-"),
    (r"$$p_0 = \rho \\ \mbox{Little}$$ $$L = \rho. \\ \mu$$", "refuted refuted"),
    (r"$$p_0 = \left\{\begin{array}{l} 1 \\ - \rho \end{array}\right\}.$$", "proved"),
]
ONE = r"Take $\lambda = 1$. "
FLAT, STEP = r"We have $p_n = 1-\rho$", r"We have $p_n = \rho p_{n-1}$"
LAW, MEAN = r"We have $p_n = (1-\rho)\rho^n$", r"We have $L = \rho/(1-\rho)$"
TAIL = r"We have $P(D > t) = e^{-(\mu-\lambda)t}$"
WAIT = r"We have $P(W \ge t) = \rho e^{-(\mu-\lambda)t}$"
BOTH = ONE + r"For $\mu = 3$ and $\mu = 2$ we get "
LISTS = [
    (r"$$p_n = 1-\rho \quad \text{for } n = 0 \text{ or } n = 1.$$", "proved refuted"),
    (r"\[p_n = 1-\rho \quad \text{if } n > 2 \quad\text{or}\quad n = 0\]", "refuted proved"),
    (r"$$p_n = (1-\rho)\rho^n \text{ for } n = 0 \text{ or } n \ge 3$$", "proved proved"),
    (FLAT + " for $n = 0$ (or $n = 1$).", "proved refuted"),
    (FLAT + " for $n = 0$ or $K$.", "query"),
    (
        r"For $n = 0$ and $1$, $p_n = 1-\rho$ and $p_{n-1} = 1-\rho$, respectively.",
        "proved query query proved",
    ),
    (FLAT + " for $n = 0$ or $n = 1$.", "proved refuted"),
    (LAW + " for $n = 0$ or $n = 1$.", "proved proved"),
    (FLAT + " for $n = 0$, $1$ and $2$.", "proved refuted refuted"),
    (LAW + " for $n = 0$, $1$ and $2$.", "proved proved proved"),
    (FLAT + " for $n = 0$, $n = 1$.", "proved refuted"),
    (FLAT + r" for $n \in \{0, 2\}$.", "proved refuted"),
    (FLAT + " for $n < 1$ or $n > 3$.", "proved refuted"),
    (FLAT + " for $n = 0$ or 1.", "query"),
    (FLAT + " for $n = 0$ to $5$.", "query"),
    (FLAT + " for $n = 0$ and above.", "query"),
    (FLAT + " for $n = 0$, and for $n = 1$ it is less.", "proved query"),
    (r"$$p_n = 1-\rho, \quad n = 0, 2.$$", "query"),
    (r"For $n = 0$ or $1$ the chance is $p_n = 1-\rho$.", "query"),
    (STEP + " except for $n = 0$ or $n = 1$.", "proved"),
    (ONE + r"Then $L = 1$ for $\mu = 2$ or $\mu = 3$.", "- refuted - -"),
    (ONE + r"Then $L = 1$ for $\mu = 3$ and for $\mu = 2$.", "- refuted - -"),
    (ONE + r"Then $L = 1$ for $\mu = 2, 3$.", "- refuted - -"),
    (ONE + r"Then $$L < 2$$ for $\mu = 2$ or $\mu = 3$.", "- proved - -"),
    (ONE + r"Let $\mu = 3$ or $2$. Then $L = 1$.", "- - - query"),
    (ONE + r"Let $\mu = 3$ or $2$. Now let $\mu = 2$. Then $L = 1$.", "- - - - proved"),
    (r"$L = 1$ for $\lambda = 1$, $\mu = 2$ or $\lambda = 2$, $\mu = 4$.", "proved - - - -"),
    (BOTH + "$L = 0.5$ and $L = 1$, respectively.", "- - - proved proved"),
    (BOTH + "$L = 0.5$ and $1$, respectively.", "- - - proved proved"),
    (BOTH + "$L = 1$ and $L = 0.5$, respectively.", "- - - refuted refuted"),
    (BOTH + "$L = 0.5$ and $L = 1$.", "- - - query query"),
    (
        r"For $n = 0$ and $1$, $p_n = 1-\rho$ and $p_n = \rho - \rho^2$, respectively.",
        "proved proved",
    ),
]
RANGES = [
    (TAIL + r" for $-\infty < t < \infty$.", "proved refuted"),
    (r"$P(D > t) = e^{-(\mu-\lambda)\max(t, 0)}$ for $t \in \mathbb{R}$.", "proved proved"),
    (LAW + r" for all $n \in \mathbb{Z}$.", "query"),
    (r"Let $n \ge 0$ be an integer. " + STEP + ".", "query"),
    (STEP + ". This also holds for $n = 0$.", "query"),
    (LAW + ". This also holds for $n = 0$.", "proved"),
    (TAIL + r" for all $t \in \mathbb{R}$.", "proved refuted"),
    (TAIL + " for all real $t$.", "proved refuted"),
    (TAIL + r" for all $t \in [0, \infty)$.", "proved"),
    (TAIL + r" for all $t \in A$.", "query"),
    (r"$$P(D > t) = e^{-(\mu-\lambda)t}, \quad t \in \mathbb{R}.$$", "query"),
    (WAIT + r" for all $t \in [0, \infty)$.", "refuted"),
    (WAIT + r" for all $t \in (0, \infty)$.", "proved"),
    (r"Let $n \ge 0$. Then $p_n = \rho p_{n-1}$.", "query"),
    (r"Let $n \ge 0$. Then $p_{n+1} = \rho p_n$.", "proved"),
    (r"Let $n \ge 0$. " + STEP + r" for $n \ge 1$.", "proved"),
    (STEP + r" for all $n \in \mathbb{N}_0$.", "refuted"),
    (STEP + r" for all $n \in \mathbb{N}$.", "proved"),
    (LAW + r" for all $n \in \mathbb{N}_0$.", "proved"),
    (r"$$p_n = \rho p_{n-1}, \quad n \in \mathbb{N}_0.$$", "refuted"),
    (STEP + " including $n = 0$.", "proved refuted"),
    (STEP + r" for $n \ge 1$, and even for $n = 0$.", "proved refuted"),
    (LAW + ", including $n = 0$.", "proved proved"),
    (FLAT + ", including $n = 0$.", "refuted proved"),
    (r"We have $p_0 = 1-\rho$. " + MEAN + r" for $\rho > 1$.", "proved query"),
    (r"We have $p_0 = 1-\rho$. $$L = \rho/(1-\rho), \quad \rho > 1.$$", "proved query"),
    (r"Let $\lambda > \mu$. " + MEAN + ".", "query"),
    (MEAN + r" for $\rho = 2$.", "query -"),
    (MEAN + r" for $\rho = 1/2$.", "proved -"),
    (MEAN + r" for $\rho < 1$.", "proved"),
    (MEAN + r" for $\rho \in (0, 1)$.", "proved"),
    (MEAN + r", and for $\rho > 1$ the queue grows.", "proved"),
    (MEAN + r" for $\rho < 1$, but for $\rho > 1$ the queue grows.", "proved"),
    (r"For $\rho > 1$ the queue grows. " + MEAN + ".", "proved"),
]
OTHER_MODELS = [
    ("mg1", MG1 + "Then $E[W] = 0.5$ and $L = 2$.", "- - - proved refuted"),
    ("mg1", r"Take $\lambda = 1$ and $E[S] = 1/2$. So $p_0 = 0.5$, $L = 1$.", "- - proved query"),
    ("mg1", r"Service is exponential, so $L = \rho/(1-\rho)$.", "query"),
    ("mg1", r"For any service, $L = \rho/(1-\rho)$.", "refuted"),
    ("mg1", r"We have $E[S^2] = 2 E[S]^2$.", "query"),
    ("mg1", r"$$p_0 = 1 - \rho, \qquad E[S^2] = Var(S) - E[S]^2.$$", "proved refuted"),
    ("mm1k", r"Let $\rho = 1$ and $K = 4$. Then $L = 2$ and $p_0 = 1/4$.", "- - proved refuted"),
    ("mm1k", r"Let $K = \infty$. Then $p_0 = 1 - \rho$.", "- query"),
    ("mmc:c=2", r"Take $\lambda = \mu = 1$. Then $L = 1.33$.", "- agrees"),
    ("mmc:c=2", r"For $c = 1$, $p_0 = 1 - \rho$.", "- query"),
    ("mmc:c=1..2", r"For $c = 1$, $p_0 = 1 - \rho$.", "proved proved"),
    ("mmc:c=1..2", r"For $c = 1$ it is easy, but in general $p_0 = 1 - \rho$.", "proved query"),
    ("mmc:c=2", r"Take $\lambda = \mu = 1$. With $c = 3$, $L = 4/3$.", "- - query"),
    ("mmc:c=2", r"Let $\rho = \lambda/\mu$. At $\rho = 1$, $p_0 = (2-\rho)/3 = 1/3$.", "- - query"),
    ("mmc:c=2", r"Let $\rho = \lambda/\mu$. At $\rho = 1$, $p_0 = 1/3$.", "- - proved"),
    (
        "single_server",
        r"Take $\lambda = 0.3$, $\mu = 0.5$: $p_0 = 0.4$, $\rho = 0.7$.",
        "- - proved refuted",
    ),
    ("gi_m_c:c=1", r"Hence $L = \sigma/(1 - \sigma)$.", "refuted"),
]


@pytest.mark.parametrize(
    ("text", "expected"), EXAMPLES + CONDITIONS + NAMES_AND_CHAINS + LISTS + RANGES
)
def test_prose_about_one_server(verdicts, text, expected):
    assert outcomes(verdicts(text)) == expected


@pytest.mark.parametrize(("model", "text", "expected"), OTHER_MODELS)
def test_prose_about_laws_and_sizes(verdicts, model, text, expected):
    assert outcomes(verdicts(text, model)) == expected


@pytest.mark.parametrize(
    ("text", "status", "advice"),
    [
        (TAKE + "Then $L = 1$.", 0, None),
        (TAKE + r"Then $L = 3$, and $p_0 = 1 - \rho$.", 1, None),
        (r"If $\mu = 1$, $L = \lambda/(1-\lambda)$, and $p_0 = 1 - \rho$.", 3, "--given 'mu=1'"),
        (r"Here $\rho = \mu/\lambda$, so $L = 1/(\rho - 1)$.", 3, r"'\rho := \mu/\lambda'"),
    ],
)
def test_the_exit_status_and_the_advice_that_settles_a_query(tmp_path, text, status, advice):
    (path := tmp_path / "draft.md").write_text(text)
    result = CliRunner().invoke(main, ["check", "mmc:c=1", NOTATION, str(path)])
    assert result.exit_code == status
    if advice:
        assert advice in result.output
        added = [each.strip("'") for each in advice.split(" ", advice.startswith("--"))]
        settled = CliRunner().invoke(main, ["check", "mmc:c=1", NOTATION, *added, str(path)])
        assert settled.exit_code == 0


def test_a_fault_in_one_equation_neither_ends_the_run_nor_passes(verdicts, monkeypatch):
    judged = texts.judged

    def faulty(context, formula, repair):
        if any(each.text == "p_empty" for each in formula.uses()):
            raise KeyError("lost")
        return judged(context, formula, repair)

    monkeypatch.setattr(texts, "judged", faulty)
    first, second = found = verdicts(r"So $p_0 = 1 - \rho$ and $L = \lambda T$.")
    assert found.verdict == "undecided" and "KeyError" in first.reason and second
