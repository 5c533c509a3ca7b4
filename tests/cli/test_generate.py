"""`qderive generate`, from an edit of a rule to a module that follows it."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import codegen
from derivations import Poisson, truncated_chain
from qderive.cli import main

ROOT = Path(__file__).parents[2]
SINGLE = (ROOT / "derivations/models/single_server.py").read_text(encoding="utf-8")


def run(*words):
    return CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)


def imported(path):
    spec = importlib.util.spec_from_file_location("imported", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_edited_rule_changes_the_module_and_refutes_the_paper():
    source = (ROOT / "derivations/models/global_fcfs.py").read_text(encoding="utf-8")
    path = Path("global_fcfs.py")
    # Now the second server is blocked only half of the time.
    path.write_text(source.replace("draw(Bernoulli(alpha))", "draw(Bernoulli(alpha / 2))"), "utf-8")
    Path("generated").mkdir()
    Path("generated/global_fcfs.py").write_bytes((ROOT / "generated/global_fcfs.py").read_bytes())
    assert run("generate", path, "--check").exit_code == 1
    assert "replaced; changed p_empty, load, content" in run("generate", path).output
    point = {"arrivals": Poisson(0.3), "alpha": 0.4, "mu": 0.25}
    mean = imported("generated/global_fcfs.py").solve(**point).content.mean()
    assert mean == pytest.approx(truncated_chain(path, **point).content.mean(), rel=1e-9)
    assert mean != pytest.approx(5.78936154, rel=0.01)
    verified = run("verify", path, "--json")
    verdicts = {each["claim"]: each["verdict"] for each in json.loads(verified.stdout)}
    assert (verified.exit_code, verdicts["eq 45"]) == (1, "refuted")


@pytest.mark.parametrize("seed", ["1", "2"])
def test_output_is_the_committed_one_under_any_hash_seed(seed):
    command = [sys.executable, "-m", "qderive", "generate", "modulated_service", "order_dependent"]
    environment = {**os.environ, "PYTHONHASHSEED": seed, "PYTHONPATH": str(ROOT)}
    subprocess.run(command, check=True, env=environment)
    for path in Path("generated").iterdir():
        assert path.read_bytes() == (ROOT / path).read_bytes()


def test_only_what_changed_is_named():
    Path("mine.py").write_text(SINGLE)
    assert run("generate", "mine.py", "--check").output == f"{Path('generated/mine.py')}: missing\n"
    run("generate", "mine.py")
    assert run("generate", "mine.py", "--check").exit_code == 0
    Path("mine.py").write_text(SINGLE.replace("max(u - 1, 0)", "max(u - 2, 0)"))
    assert run("generate", "mine.py").output.endswith("changed queue, waiting\n")


def test_a_file_of_the_users_is_never_overwritten():
    Path("mmc.py").write_text("# mine\n")
    result = run("generate", "mmc", "--out", ".")
    assert (result.exit_code, Path("mmc.py").read_text()) == (2, "# mine\n")
    assert "was not written by qderive" in result.stderr


def test_a_failure_leaves_the_old_module_whole():
    Path("mine.py").write_text(SINGLE)
    run("generate", "mine.py")
    before = Path("generated/mine.py").read_bytes()
    Path("mine.py").write_text(SINGLE.replace("if u > 0", "if u >= 0"))
    assert run("generate", "mine.py").exit_code == 2
    assert [each.read_bytes() for each in Path("generated").iterdir()] == [before]


def test_watch_regenerates_on_save_and_survives_a_mistake():
    Path("mine.py").write_text(SINGLE)
    command = [sys.executable, "-u", "-m", "qderive", "generate", "mine.py", "--watch"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, env={**os.environ, "PYTHONPATH": str(ROOT)}, **pipes) as watcher:
        try:
            assert "Watching" in watcher.stdout.readline()
            assert "written" in watcher.stdout.readline()
            Path("mine.py").write_text(SINGLE + "(")
            assert "never closed" in watcher.stdout.readline()
            assert "old module stays" in watcher.stdout.readline()
            Path("mine.py").write_text(SINGLE + 'model.little("again", "queue")\n')
            assert "added again" in watcher.stdout.readline()
        finally:
            watcher.terminate()


def test_names_and_descriptions_stay_text():
    Path("odd-name.py").write_text(
        r'''
from derivations import Model
model = Model('A """title""" with \\N{x} and {{ braces }}\\', source="end\"")
lam = model.rate("lambda", 'the "rate" \\')
mu, other = model.rate("µ"), model.rate("np")

@model.rates
def rates(n):
    yield lam, n + 1
    if n > 0:
        yield mu + other, n - 1

@model.result
def one(d):
    """Ends in a quote: " \\ """
    return 1 / other

model.little("class", "content", '"""); raise SystemExit("')
''',
        encoding="utf-8",
    )
    module = imported(codegen.generate("odd-name.py"))
    result = module.solve(**{"lambda": 1, "µ": 1, "np": 2})
    assert (getattr(result, "class").mean(), result.one) == (0.5, 0.5)
    assert module.solve(lambda_=1, μ=1, np=2).class_.mean() == 0.5
    assert 'A """title""" with \\N{x} and {{ braces }}\\' in module.__doc__
