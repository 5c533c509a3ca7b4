"""Input that is too large is refused at once, with the limit named."""

import pytest
from click.testing import CliRunner
from strangers import path

from derivations import InputError, check, load
from qderive.cli import main

EQUATION = "$$load = \\lambda/(2\\mu)$$\n\n"
PREAMBLE = "\\documentclass{article}\n\\begin{document}\n"


def refusal(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 2 and not result.stdout
    (line,) = result.stderr.splitlines()
    return line


def written(file, text):
    file.write_text(text, encoding="utf-8")
    return file


@pytest.mark.parametrize("name", ["draft.md", "draft.tex"])
@pytest.mark.parametrize("line", ["Some words.\n", EQUATION])
def test_a_draft_of_megabytes(name, line, tmp_path):
    draft = written(tmp_path / name, line * (5_000_000 // len(line)) + EQUATION)
    assert "limit of 1,000,000 characters" in refusal("check", "mmc", draft)


def test_a_drafts_files_count_together(tmp_path, monkeypatch):
    monkeypatch.setattr("derivations.checking.drafts.documents.MAX_TEXT", 1000)
    for name in "ab":
        written(tmp_path / f"{name}.tex", "Some words.\n" * 50)
    draft = written(tmp_path / "draft.tex", PREAMBLE + EQUATION + "\\input{a}\\input{b}")
    assert "draft.tex has more than the limit" in refusal("check", "mmc", draft)


def test_a_draft_of_too_many_equations(tmp_path):
    draft = written(tmp_path / "draft.tex", PREAMBLE + "$a=b$ " * 5001)
    assert "limit of 5,000 equations" in refusal("check", "mmc", draft)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("draft.md", lambda: f"![a plot](data:image/png;base64,{'QUJD' * 500_000})\n\n"),
        ("draft.tex", lambda: PREAMBLE + f"% {'old words ' * 200_000}\n"),
    ],
)
def test_pictures_and_comments_do_not_count(name, text, tmp_path):
    assert check("mmc", [written(tmp_path / name, text() + EQUATION)]).verdict == "proved"


def test_a_billion_servers():
    assert "limit is 1,000,000" in refusal("eval", "mmc:c=1000000000", "lam=1", "mu=1")


@pytest.mark.slow
@pytest.mark.parametrize(("states", "limit"), [(10**9, "10,000,000"), (10**5, "limit, 5,000")])
def test_too_many_phases(states, limit):
    assert limit in refusal("eval", f"modulated_service:states={states}", "lam=1")


def built_with(line, tmp_path):
    text = f"from derivations import load\ndef build(c=1):\n    {line}\n"
    return written(tmp_path / "own.py", text + f"    return load({str(path('geo'))!r})\n")


@pytest.mark.parametrize("line", ["x = [0] * c", "x = list(range(c))", "x = {*range(c)}"])
def test_an_argument_that_would_fill_the_memory(line, tmp_path):
    with pytest.raises(InputError, match="grows with c, and the limit .* is 10,000,000"):
        load(built_with(line, tmp_path), c=10**12)


def test_an_argument_that_would_take_hours(tmp_path):
    with pytest.raises(InputError, match="line 3: .* 5,000,000 instructions; choose a smaller c"):
        load(built_with("for _ in range(c): pass", tmp_path), c=10**12)


@pytest.mark.parametrize("line", ["seed = c", "assert c > 10**6"])
def test_a_huge_argument_that_costs_nothing(line, tmp_path):
    assert load(built_with(line, tmp_path), c=10**12).name.endswith(f"c{10**12}")


def test_a_point_too_large_to_solve():
    said = refusal("eval", "mg1_finite", "lam=1", "service=Constant(1)", "capacity=10**9")
    assert "every result is too large" in said
