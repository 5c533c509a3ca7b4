"""However an equation is set, it is found whole, with its own range."""

import pytest
from strangers import derived

from derivations import check

NOTATION = "L := content.mean; T := delay.mean; W := waiting"
L, T, P = r"\frac{\rho}{1-\rho}", r"\frac{1}{\mu-\lambda}", r"(1-\rho)\rho^n"
TAIL = r"\rho e^{-(\mu-\lambda)t}"


@pytest.fixture
def outcomes(tmp_path):
    def of(text):
        path = tmp_path / "draft.tex"
        path.write_text(rf"\begin{{document}} We have {text} \end{{document}}", encoding="utf-8")
        found = check(derived("mmc:c=1"), [NOTATION, path])
        assert not [each.reason for each in found if "failed on" in each.reason]
        return " ".join("-" if each.unchecked else each.verdict for each in found)

    return of


@pytest.mark.parametrize(
    "setting",
    [
        r"$L \overset{(1)}{=} X$",
        r"$L \stackrel{\text{Little}}{=} X$",
        r"\[L \underset{a}{=} X\]",
        r"$L \mathrel{=} X$",
        r"$L{=}X$",
        r"${L=X}$",
        r"$(L=X)$",
        r"\[\left(L=X\right)\]",
        r"\[\left[L=X\right]\]",
        r"$\mathbf{L=X}$",
        r"$\color{blue}{L=X}$",
        r"${\color{blue} L=X}$",
        r"\[\color{blue} L=X\]",
        r"\[\textcolor{red}{L=X}\]",
        r"\[\boxed{{L=X}}\]",
        r"\begin{IEEEeqnarray}{rCl} L & = & X \IEEEyesnumber \end{IEEEeqnarray}",
        r"\begin{empheq}[box=\fbox]{align} L &= X \end{empheq}",
        r"\[L = X + \mu\] \[ - \mu\]",
        "\\begin{equation} L = X - \\mu \\end{equation}\n\\begin{equation} + \\mu.\\end{equation}",
        r"$L = X - \mu +$ $\mu$",
        r"\[L = X - \mu\] \[\qquad \left. + \mu \right.\]",
        r"\[L = X - \mu \label{a} \tag{1} + \mu\]",
        r"\begin{multline} L = X + \mu - \\ - \mu \end{multline}",
        r"\begin{multline} L = \lambda T = \\ = X \end{multline}",
        r"$L$ = $X$",
        r"$L = \lambda T$ = $X$",
        r"\ensuremath{L = X}",
        r"\def\beq#1\eeq{\begin{equation}#1\end{equation}} \beq L = X \eeq",
        r"\newenvironment{eq}{\equation}{\endequation} \begin{eq} L = X \end{eq}",
        r"\newenvironment{unused}{\begin{equation}}{\end{equation}} $L = X$",
        r"\url{http://a.b/c%20d}, and $L = X$",
        r"\iffalse $L = 0$ \else $L = X$ \fi",
        r"\begin{align} L &= X - \mu, \quad \rho < 1 \\ &+ \mu \end{align}",
    ],
)
def test_an_equation_is_judged_however_it_is_set(outcomes, setting):
    assert outcomes(setting.replace("X", L)) == "proved"
    assert outcomes(setting.replace("X", r"\rho")) == "refuted"


@pytest.mark.parametrize(
    "text",
    [
        r"$L \overset{\mu=1}{=} \rho$",
        r"\[\fancy{L = \rho}\]",
        r"\begin{mymath}{L}{=\rho}\end{mymath}",
    ],
)
def test_an_equation_that_cannot_be_read_is_listed(outcomes, text):
    assert outcomes(text) == "-"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (rf"p_n &= \rho p_{{n-1}}, \quad n \ge 1 \\ &= {P}", "proved proved"),
        (rf"p_n &= {P}, && n \ge 1 \\ &= \rho p_{{n-1}}", "proved proved"),
        (rf"p_n &= {P}, && n \ge 1 \\ &= \rho^n", "proved refuted"),
        (rf"p_n &= \rho p_{{n-1}}, & n \ge 0 \\ &= {P}, & n \ge 1", "refuted proved"),
        (r"p_n &= 1 - \rho, & n = 0 \\ &= \rho p_{n-1}, & n \ge 1", "proved proved"),
        (r"L &= 1 \quad \text{with } \rho = 1/2 \\ &= 2\rho", "proved proved"),
        (r"L &= 1 \quad \text{with } \rho = 1/2 \\ &= \rho", "proved refuted"),
        (rf"L &= \lambda T & T &= L/\lambda \\ &= {L} & &= {T}", "proved proved proved proved"),
        (rf"L &= \lambda T, & T &= L/\lambda \\ &= {L}, & &= {L}", "proved proved proved refuted"),
        (rf"L &= \lambda T & T &= L/\lambda \\ &= {T}", "proved proved refuted"),
        (rf"L &= \lambda T & T &= L/\lambda \\ && &= {T}", "proved proved"),
        (rf"L &= {L} - 1 & T &= {T} - \mu \\ &+ 1 & &+ \mu", "proved proved"),
        (rf"L &= \lambda T &&= {L} \\ T &= L/\lambda &&= {T}", "proved proved"),
    ],
)
def test_a_row_goes_on_with_its_own_column(outcomes, rows, expected):
    assert outcomes(rf"\begin{{align}} {rows} \end{{align}}") == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"$p_n = \rho p_{n-1}$ for $0 \le n < \infty$.", "refuted"),
        (r"$p_n = \rho p_{n-1}$ for $1 \le n < \infty$.", "proved"),
        (r"\[p_n = \rho p_{n-1}, \quad n = 0, 1, \dots, \infty\]", "refuted"),
        (r"\[p_n = \rho p_{n-1} \quad \forall n\]", "refuted"),
        (r"$p_n = \rho p_{n-1}$ for all $n$.", "refuted"),
        (r"$p_n = \rho p_{n-1}$ for all $n$ that are positive.", "proved"),
        (r"$p_n = \rho p_{n-1}$ for all $n$ except $n = 0$.", "proved"),
        (rf"$p_n = {P}$ for all $n$.", "proved"),
        (r"$p_n = \rho p_{n-1}$ for $0 \le n \le M$.", "undecided"),
        (rf"$P(W \ge t) = {TAIL}$ for $0 \le t < \infty$.", "refuted"),
        (rf"$P(W \ge t) = {TAIL}$ for $0 < t < \infty$.", "proved"),
        (r"$P(W \ge t/\mu) = \rho e^{-(1-\rho)t}$ for $t \ge 0$.", "refuted"),
        (r"$P(W \ge t/\mu) = \rho e^{-(1-\rho)t}$ for $t > 0$.", "proved"),
    ],
)
def test_a_stated_range_keeps_its_ends(outcomes, text, expected):
    assert outcomes(text) == expected


@pytest.mark.parametrize("value", [r"4/\mu", "0"])
def test_a_derivative_at_an_example_is_a_query(outcomes, value):
    assert outcomes(rf"at $\rho = 1/2$ that $\frac{{d}}{{d\lambda}} L = {value}$.") == "- undecided"


@pytest.mark.parametrize(
    "first",
    [
        rf"p_n = {P} \quad (n = 0, 1, \ldots), \qquad X",
        r"p_n = \rho p_{n-1} \quad (n \ge 1), \qquad X",
        rf"p_n = {P} \text{{ for }} n \ge 0 \text{{ and }} X",
        rf"p_n = {P} \quad \forall n \ge 1, \quad X",
        rf"T = {T} \quad \text{{(since $X$)}}",
    ],
)
def test_an_equation_after_a_range_is_a_claim(outcomes, first):
    assert outcomes(rf"\[{first}\]".replace("X", r"p_0 = 1 - \rho")) == "proved proved"
    assert outcomes(rf"\[{first}\]".replace("X", r"p_0 = \rho")) == "proved refuted"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\[p_n = \rho p_{n-1} \tag{$n \ge 0$}\]", "refuted"),
        (r"\[p_n = \rho p_{n-1} \tag{$n \ge 1$}\]", "proved"),
        (r"Take $\lambda$ = 1 and $\mu$ = 2. Then $L$ = 1 and $T$ = 2.", "- - proved refuted"),
        (r"Take $\rho = 1/4$. With a server half as fast, $L = 1$.", "- undecided"),
    ],
)
def test_what_is_set_as_text(outcomes, text, expected):
    assert outcomes(text) == expected


def test_myst_prose_is_read(tmp_path):
    text = "```{note}\nSo $L = 2$.\n```\n\n```{code-cell}\n$L = 3$\n```\n\nAnd {math}`L = 4`."
    (path := tmp_path / "page.md").write_text(text, encoding="utf-8")
    assert [x.formula for x in check(derived("mmc:c=1"), [NOTATION, path])] == ["L = 2", "L = 4"]


@pytest.mark.parametrize(
    "text",
    [
        r"it. From the normalisation at $z=1$ we obtain $$U(z) = \frac{1-\rho}{1-\rho z^X}.$$",
        r"it. Starting at $n=0$, $p_n = (1-\rho)\rho^{X n}$.",
        r"it. Apart from an atom at $t=0$, $P(W>t) = \rho e^{-X(\mu-\lambda) t}$.",
        r"$$U(z) = \frac{1-\rho}{1-\rho z^X},$$ and at $z=1$ it equals one.",
        r"\[p_n = (1-\rho)\rho^{X n},\] where $n=0$ is the empty state.",
        r"$P(W>t) = \rho e^{-X(\mu-\lambda) t}$, and $P(W > t) = \rho$ for $t=0$.",
    ],
)
def test_a_point_in_an_aside_is_no_range(outcomes, text):
    assert {*outcomes(text.replace("X", "1")).split()} == {"proved"}
    assert outcomes(text.replace("X", "2")).split()[0] == "undecided"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"For $n \ge 1$, $p_n = \rho p_{n-1}$, and $p_n = 1-\rho$ for $n=0$.", "proved proved"),
        (r"For $n \ge 1$, $p_n = \rho p_{n-1}$, and $p_n = \rho$ for $n=0$.", "proved refuted"),
        (r"$L=1$ ($\rho=0.5$) and $L=4$ ($\rho=0.8$).", "proved - proved -"),
        (r"$L=1$ ($\rho=0.5$) and $L=1$ ($\rho=0.8$).", "proved - refuted -"),
        (r"$L=1$ & $\rho=0.5$ \\ $L=4$ & $\rho=0.8$", "proved - proved -"),
        (r"For $\rho=0.5$ and $0.8$ we get $L=1$ and $4$.", "- - undecided"),
        (r"Take $\lambda=999$ and $\mu=1000$. Then $L = 999$.", "- - proved"),
    ],
)
def test_each_result_keeps_its_own_case(outcomes, text, expected):
    assert outcomes(f"it. {text}") == expected
