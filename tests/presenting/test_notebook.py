"""`qderive notebook`, and the committed notebooks."""

import ast
import json
import re
from pathlib import Path

import matplotlib
import nbformat
import pytest
from click.testing import CliRunner
from matplotlib import pyplot
from tolerance import approx

import codegen
import derivations
from codegen.notebook import walkthrough
from codegen.notebook_source import model_cell
from derivations.stating.locating import built_in_names
from derivations.stating.model import statement_of
from qderive.cli import main

AWKWARD = str(Path(__file__).with_name("awkward_model.py"))
COMMITTED = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))

matplotlib.use("agg")


def code_of(notebook):
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


def run(cells):
    namespace = {"__name__": "__main__"}
    for cell in cells:
        exec(cell, namespace)
    pyplot.close("all")
    return namespace


def assert_public(cells):
    public = {"derivations": derivations.__all__, "codegen": codegen.__all__}
    for node in (node for cell in cells for node in ast.walk(ast.parse(cell))):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in public:
            assert {each.name for each in node.names} <= set(public[node.module])
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert node.attr in public.get(getattr(node.value, "id", ""), [node.attr])


def test_editing_the_rule_gives_a_new_derivation():
    cells = code_of(walkthrough("mmc"))
    assert_public(cells)
    edited = run([cell.replace("min(n, c) * mu", "3 * mu") for cell in cells])
    load = edited["point"]["lam"] / (3 * edited["point"]["mu"])
    assert edited["solved"].content.mean() == approx(load / (1 - load))
    assert edited["chain"].content.mean() == approx(load / (1 - load))


def test_a_models_own_names_and_text_do_not_disturb_its_notebook():
    notebook = walkthrough(AWKWARD)
    nbformat.validate(notebook)
    assert "{{ 7&#42;7 }}" in notebook.cells[0].source
    names = run(code_of(notebook))
    assert names["solved"].p_empty == approx(names["chain_"].p_empty)


@pytest.mark.parametrize("name", [*built_in_names(), "multi_server:c=8"])
def test_the_first_cell_is_the_whole_model(name):
    cell = model_cell(name)
    assert_public([cell])
    model, loaded = run([cell])["model"], derivations.load(name)
    assert (model.name, statement_of(model).parameters) == (
        loaded.name,
        statement_of(loaded).parameters,
    )


@pytest.mark.slow
def test_the_command_runs_the_cells_and_keeps_an_existing_file(tmp_path):
    pytest.importorskip("nbclient")
    path = tmp_path / "single_server.ipynb"
    arguments = ["notebook", "single_server", "--out", str(tmp_path)]
    path.write_text("my edits")
    assert CliRunner().invoke(main, arguments).exit_code == 2
    assert path.read_text() == "my edits"
    assert CliRunner().invoke(main, [*arguments, "--force", "--execute"]).exit_code == 0
    outputs = [out for cell in nbformat.read(path, 4).cells for out in cell.get("outputs", [])]
    assert sum("image/png" in out.get("data", {}) for out in outputs) == 3
    assert r"$$\\rho = \\frac{\\lambda}{\\mu}$$" in path.read_text()


def test_there_is_a_notebook_for_each_paper_priorities_and_a_tutorial():
    assert len(COMMITTED) == 7


@pytest.mark.parametrize("path", COMMITTED, ids=lambda path: path.stem)
def test_a_committed_notebook_is_small_clean_and_run(path):
    assert path.stat().st_size < 1_000_000
    notebook = nbformat.read(path, 4)
    assert_public([cell for cell in code_of(notebook) if not cell.startswith("%%")])
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for out in (out for cell in cells for out in cell.outputs):
        assert out.output_type != "error"
        assert out.get("name") != "stderr"
        out.get("data", {}).pop("image/png", None)
    machine = r"/(tmp|home|work|Users|root|usr)/|\d\d:\d\d:\d\d| at 0x"
    assert not re.search(machine, json.dumps(notebook))
