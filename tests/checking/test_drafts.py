"""Whole documents: every equation gets a verdict or a reason, at its place."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from strangers import derived

from derivations import InputError, check
from qderive.cli import main

BINDINGS = "N := content; L := content.mean; W := delay.mean"
DRAFT = r"""\documentclass{article}
\newcommand{\E}[2][]{\mathbb{E}#1\left[#2\right]}
\def\be{\begin{equation}}\def\ee{\end{equation}}
\DeclareMathOperator{\V}{Var}
\def\loop{\loop\loop}
\begin{document}
About 50\% of $n$ customers wait. % $L = 7$
\be \E{N} = \frac{\rho}{1-\rho} \label{mean} \ee
\begin{align}
  \V(N) &= \frac{\rho}{(1-\rho)^2} \\
  Q &= \int_0^1 x\,dx \\
  W &= \frac{1}{\mu+\lambda} \label{slip}
\end{align}
\begin{verbatim} $L = 9$ \end{verbatim}
\[ L = Q + R \]
\[ L = \loop \]
\input{part}\input{../secret}\input{missing}
\end{document}
$L = 8$
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    (tmp_path / "draft").mkdir()
    monkeypatch.chdir(tmp_path / "draft")


def outcomes(text, name="draft.tex", model="mmc:c=1"):
    Path(name).write_text(text, encoding="utf-8")
    verdicts = check(derived(model), [BINDINGS, Path(name)])
    return [(each.place, "not" if each.unchecked else each.verdict) for each in verdicts]


def body(text):
    return [verdict for _, verdict in outcomes(rf"\begin{{document}} {text} \end{{document}}")]


def test_a_latex_draft():
    Path("part.tex").write_text("Little:\n$$L = \\lambda W$$ \\input{draft}")
    Path("../secret.tex").write_text("$L = 1$")
    places = [8, 10, 11, 12, 15, 16, "part.tex:2", "part.tex:2", 17, 17]
    verdicts = ["proved", "proved", "not", "refuted", "not", "not", "proved", "not", "not", "not"]
    places = [x if isinstance(x, str) else f"draft.tex:{x}" for x in places]
    assert outcomes(DRAFT) == list(zip(places, verdicts, strict=True))


def test_the_command_gives_places_labels_and_a_summary():
    Path("draft.tex").write_text(DRAFT)
    result = CliRunner().invoke(main, ["check", "mmc:c=1", BINDINGS, "draft.tex"])
    assert result.exit_code == 1 and "\ndraft.tex:12: slip: refuted" in result.output
    assert "3 checked: 2 proved, 1 refuted. 6 not checked." in result.output
    assert "wait for each: Q (2)" in result.output
    result = CliRunner().invoke(main, ["check", "mmc:c=1", BINDINGS, "draft.tex", "--json"])
    assert {"model", "claim", "verdict", "place"} <= json.loads(result.stdout)[2].keys()


def test_checking_nothing_is_not_success():
    Path("draft.tex").write_text(r"We find $X = \rho/(1 - \rho)$.")
    result = CliRunner().invoke(main, ["check", "mmc:c=1", "draft.tex"])
    assert result.exit_code == 3 and "Nothing was checked" in result.output
    with pytest.raises(InputError, match="no equation"):
        body("Only words.")


def test_markdown_and_notebooks():
    page = "# Notes\n\nIt costs $5, and $L = \\lambda W$.\n\n"
    page += "```\n$L = 1$\n```\n\n```math\nW = 1/\\mu\n```\n"
    assert outcomes(page, "a.md") == [("a.md:3", "proved"), ("a.md:10", "refuted")]
    cells = [
        {"cell_type": x, "source": ["Then\n", "$$L = \\lambda W$$"]} for x in ("code", "markdown")
    ]
    found = outcomes(json.dumps({"cells": cells[::-1]}, indent=1), "a.ipynb")
    assert found == [("a.ipynb:7", "proved")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"Take $\lambda = 2$ and $\mu = 4$. Then $L = 1$ and $W = 3$.", "not not proved refuted"),
        (r"\[ E(N) = \rho \] \[ \operatorname{Var}(N) = \rho \]", "refuted refuted"),
        ("Take $\\rho = 1/2$.\n\nIn general $$E[N] = 2\\rho$$", "not undecided"),
        (r"\def\x{1-\rho} {\def\x{1+\rho} $p_0 = \x$} $p_0 = \x$", "refuted proved"),
        (r"For $n > 1$, $p_n = \rho p_{n-1}$, and for $n < 2$, $p_n = 1 - \rho$", "proved refuted"),
        (r"It is unstable: \[ \lambda > \mu \]", "undecided"),
        (r"\[ P(N \ge n) = \rho^{n} - \binom{0}{n} \] for $n \ge 1$.", "agrees"),
        (r"\[ P(N \ge n) = \rho^{n} - \binom{0}{n}. \] Next, for $n \ge 1$ we see.", "refuted"),
        (r"Let $\rho = \int f$. \[ L = \rho \]", "not not"),
        (r"Let $\rho = \mu/\lambda$. \[ L = 1/(\rho - 1) \]", "not proved"),
        (r"\[ L = \int_0^1 f = \frac{\rho}{1 - \rho} \]", "proved"),
        (r"\[ \sum_{n=0}^\infty p_n = 0 \]", "refuted"),
    ],
)
def test_what_an_equation_is_taken_for(text, expected):
    assert body(text) == expected.split()


def test_a_case_that_the_draft_has_named_is_a_query():
    text = r"\begin{document} Let $\rho = 1$. Now \[ L = K/2 \] \end{document}"
    assert [x for _, x in outcomes(text, model="mm1k")] == ["not", "undecided"]
