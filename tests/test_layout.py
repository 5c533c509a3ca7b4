"""Imports run one way, and the engine knows no model by name."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import codegen
import derivations
from derivations.stating.locating import built_in_names

ROOT = Path(__file__).parents[1]
ORDER = [
    "qnumerics",
    "derivations.errors",
    "derivations.shown",
    "derivations.stating",
    "derivations.simulating",
    "derivations.algebra",
    "derivations.tracing",
    "derivations.solving",
    "derivations.following",
    "derivations.tabling",
    "derivations.priorities",
    "derivations.results",
    "derivations.driver",
    "derivations.derivation",
    "derivations.matrices",
    "derivations.checking",
    "derivations.presenting",
    "codegen",
    "derivations.verifying",
    "qderive",
]
ENGINE = [
    path
    for package in ORDER
    for path in sorted(
        [
            *ROOT.glob(f"{package.replace('.', '/')}.py"),
            *ROOT.joinpath(*package.split(".")).rglob("*"),
        ]
    )
    if path.suffix in (".py", ".jinja")
]


def rank(module):
    return next((i for i, layer in enumerate(ORDER) if module.startswith(layer)), -1)


def imports(path):
    """The modules that a file names, within functions and for type checking too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from [node.module, *(f"{node.module}.{each.name}" for each in node.names)]
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)


IMPORTS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): set(imports(path))
    for path in ENGINE
    if path.suffix == ".py"
}


def test_imports_run_one_way():
    assert [(a, b) for a in IMPORTS for b in IMPORTS[a] if rank(b) > rank(a)] == []


def test_no_files_import_each_other_in_a_circle():
    graphlib.TopologicalSorter(IMPORTS).prepare()


def test_the_ground_floor_needs_only_numpy_and_mpmath():
    used = {b.partition(".")[0] for a in IMPORTS if a.startswith("qnumerics") for b in IMPORTS[a]}
    # The event simulator is faster with Numba, and runs without it.
    assert used - set(sys.stdlib_module_names) == {"qnumerics", "numpy", "mpmath", "numba"}


def test_only_their_own_files_reach_into_models_and_derivations():
    private = re.compile(
        r"(?<!self)\._(statement|stages|results|expansion|setting|naming|steady)\b"
    )
    paths = [*ENGINE, *ROOT.glob("derivations/published/**/*.py")]
    found = {path.name for path in paths if private.search(path.read_text(encoding="utf-8"))}
    assert found == {"model.py", "derivation.py", "quantities.py"}


@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["list"], ["eval", "single_server", "arrivals=Poisson(0.3)", "mu=1/2"]],
)
def test_quick_commands_load_no_sympy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "qderive", *arguments]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert " click" in loaded and " sympy" not in loaded
    assert (" numpy" in loaded) == (arguments[0] == "eval")


def test_the_engine_names_no_model():
    names = re.compile("|".join(rf"\b{name}\b" for name in built_in_names()))
    engine = [path for path in ENGINE if "qderive" not in path.relative_to(ROOT).parts]
    assert [str(path) for path in engine if names.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize("package", [derivations, codegen])
def test_every_public_name_is_documented(package):
    docs = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").rglob("*.md"))
    for name in package.__all__:
        assert getattr(package, name).__doc__ and re.search(rf"\b{name}\b", docs), name
