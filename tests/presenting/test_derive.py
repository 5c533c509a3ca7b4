"""`qderive derive`, `show` and the displays in Jupyter."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import sympy as sp
from click.testing import CliRunner
from matplotlib.figure import Figure
from tolerance import approx

from derivations import InputError, Poisson, check, derive, draw_roots, draw_transitions, show
from derivations.derivation import stages_of
from derivations.presenting.parts import Parts
from derivations.presenting.terms import size
from qderive.cli import main

AWKWARD = str(Path(__file__).with_name("awkward_model.py"))


def derived(*arguments):
    result = CliRunner().invoke(main, ["derive", *arguments])
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def fcfs():
    return derive("global_fcfs")


def test_text_has_each_step_and_then_the_results():
    text = derived("single_server")
    assert re.findall(r"(.+)\n=+\n", text) == [
        "The model",
        "Transitions",
        "Functional equations",
        "Stability",
        "The kernel",
        "The constants",
    ]
    assert "rho = lambda/mu" in text
    assert "content.mean = (E''(1) + 2*lambda*(1 - lambda))/(2*(mu - lambda))" in text
    assert max(map(len, text.split("\n"))) <= 100


@pytest.mark.parametrize("model", ["modulated_service", "multi_server:c=3", "volume_ps"])
@pytest.mark.slow
def test_check_proves_what_json_prints(model):
    printed = json.loads(derived(model, "--format", "json"))
    formulas = [
        f"{name}{'' if part == 'value' else f'.{part}'} = {formula['text']}"
        for name, result in printed["results"].items()
        for part, formula in result.items()
        if part != "description"
    ]
    assert len(formulas) >= 5
    assert {each.verdict for each in check(model, formulas)} == {"proved"}


def test_check_proves_a_formula_pasted_with_its_line_breaks(fcfs):
    text = repr(show(fcfs, "content.mean")).partition("Here")[0]
    assert text.strip().count("\n") > 1
    assert check(fcfs, text).verdict == "proved"


def test_the_mean_is_about_as_short_as_the_papers(fcfs):
    # Bruneel et al.'s (45) has 48 symbols and numbers, given the capacity C.
    assert size(fcfs["content"].mean) < 80


def test_each_part_is_defined_once_after_the_formulas(fcfs):
    text = repr(show(fcfs, "content.mean", "queue.mean"))
    assert text.count("lambda_max =") == 1
    assert text.index("lambda_max =") > text.index("queue.mean")


def test_a_wide_matrix_is_given_entry_by_entry(fcfs):
    mean = fcfs["content"].mean
    assert repr(show(fcfs, {"A": sp.eye(2)})).strip() == "A = [[1, 0], [0, 1]]"
    text = repr(show(fcfs, {"A": sp.Matrix([[mean, 7]])}))
    assert "A_1,2 = 7" in text
    assert "lambda_max =" in text


def test_a_formula_too_long_to_read_says_where_to_get_it(fcfs):
    (note,) = Parts(stages_of(fcfs).naming, longest=20).formula(
        sp.Symbol("x"), fcfs["content"].mean
    )
    assert "--format json" in note[-1]


def test_jupyter_typesets_models_derivations_and_quantities():
    d = derive("mmc")
    assert r"| lam | $\lambda$ |" in d.model._repr_markdown_()
    assert r"$$\rho = \frac{\lambda}{2 \, \mu}$$" in d._repr_markdown_()
    assert r"$$\mathrm{Var}[\text{content}] = " in d["content"]._repr_markdown_()
    assert r"&x = \mu - \lambda" in show(d, {"x": sp.Symbol("mu") - sp.Symbol("lam")}).latex


@pytest.mark.parametrize(
    ("item", "message"), [("kernal", "kernel"), ("delay.laplace", "delay.pgf"), (object(), "SymPy")]
)
def test_show_names_what_there_is(fcfs, item, message):
    with pytest.raises(InputError, match=message):
        show(fcfs, item)


def test_a_models_text_is_not_markdown():
    heading, title, source, *_ = derive(AWKWARD).model._repr_markdown_().split("\n\n")
    assert not set("$\\`*|") & set(title + source)
    assert "<b>" not in title
    assert 'of "jobs" cost' in title


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("model", ["modulated_service", "volume_fifo_limited", AWKWARD])
def test_latex_compiles_within_its_margins(model, tmp_path):
    (tmp_path / "a.tex").write_text(derived(model, "--format", "latex"), "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1000:]
    assert "Overfull" not in run.stdout
    assert "Missing character" not in (tmp_path / "a.log").read_text(errors="replace")


def test_a_models_text_is_not_latex():
    tex = derived(AWKWARD, "--format", "latex")
    assert (
        r"50\% of \textquotedbl{}jobs\textquotedbl{} cost \$5 \& \$6 \textbackslash{}input\{x\}"
        in tex
    )
    assert r"\ensuremath{\alpha} \ensuremath{\leq} \mbox{[U+5F85]} Ziółkowski" in tex
    assert tex.count(r"\end{document}") == 1


def test_the_diagram_has_the_rules_moves():
    ax = draw_transitions(derive("mmc"), Figure().subplots())
    moves = {(each.xyann[0], each.xy[0]) for each in ax.texts}
    assert moves == {move for n in range(5) for move in [(n, n + 1), (n + 1, n)]}
    assert ax.get_xlabel() == "level, n"


def test_the_roots_drawn_are_the_kernels():
    ax = draw_roots(derive("multi_server:c=3"), {"arrivals": Poisson(2)}, Figure().subplots())
    (line,) = [each for each in ax.lines if each.get_label() == "2 roots"]
    for root in (complex(*xy) for xy in line.get_xydata()):
        assert abs(root) < 1
        assert root**3 == approx(Poisson(2).pgf(root))
