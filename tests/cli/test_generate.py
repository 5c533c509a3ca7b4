"""`qderive generate`, from an edit of a rule to a module that follows it."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from tolerance import approx

import codegen
from derivations import Poisson, load, truncated_chain
from derivations.stating.locating import built_in_names
from derivations.stating.model import statement_of
from qderive.cli import main
from qnumerics import VERSION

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


@pytest.mark.slow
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
    assert mean == approx(truncated_chain(path, **point).content.mean(), rel=1e-9)
    assert mean != approx(5.78936154, rel=0.01)
    verified = run("verify", path, "--json")
    verdicts = {each["claim"]: each["verdict"] for each in json.loads(verified.stdout)}
    assert (verified.exit_code, verdicts["eq 45"]) == (1, "refuted")


@pytest.mark.parametrize(("seed", "name"), [("1", "modulated_service"), ("2", "order_dependent")])
@pytest.mark.slow
def test_output_is_the_committed_one_under_any_hash_seed(seed, name):
    command = [sys.executable, "-m", "qderive", "generate", name, "--linked"]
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


@pytest.mark.slow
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
    assert (getattr(result, "class").mean(), result.one) == approx((0.5, 0.5))
    assert module.solve(lambda_=1, μ=1, np=2).class_.mean() == approx(0.5)
    assert 'A """title""" with \\N{x} and {{ braces }}\\' in module.__doc__


def test_a_new_file_stands_alone_and_a_replaced_one_keeps_its_form():
    def is_linked(*flags):
        assert run("generate", "mmc", *flags).exit_code == 0
        return "import qnumerics" in Path("generated/mmc.py").read_text(encoding="utf-8")

    forms = [is_linked(*flags) for flags in ([], [], ["--linked"], [], ["--standalone"])]
    assert forms == [False, False, True, True, False]
    assert run("generate", "mmc", "--check", "--linked").exit_code == 1


@pytest.mark.parametrize("name", ["global_fcfs", "modulated_service_finite", "volume_ps_limited"])
@pytest.mark.slow
def test_a_standalone_module_needs_no_qderive_and_gives_the_same(name):
    calls = {
        "global_fcfs": "solve(arrivals=Poisson([0, 0.3]), alpha=0.4, mu=1).work.sf(3)",
        "modulated_service_finite": "solve(lam=[0, 9], mu_s=8, mu_f=8, p_sf=0.6, p_fs=0.4, "
        "capacity=7).content.var()",
        "volume_ps_limited": "solve(lam=[1, 2], size=Uniform(0, 2), c=1, overhead=Constant(0), "
        "limit=3).loss",
    }
    codegen.generate(name, out=".")
    absent = "import sys; sys.modules.update(qnumerics=None, derivations=None, sympy=None)"
    code = f"{absent}; from {name} import *; print({calls[name]}.tolist())"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    linked = eval(calls[name], vars(codegen.build(name)).copy())
    assert printed.stdout == f"{linked.tolist()}\n", printed.stderr


def test_a_linked_module_of_another_version_says_to_regenerate():
    text = (ROOT / "generated/mmc.py").read_text(encoding="utf-8")
    text = text.replace(VERSION, "0.1.9").replace("qnumerics.points", "qnumerics.gone")
    Path("old.py").write_text(text, encoding="utf-8")
    with pytest.raises(ImportError, match="old.py was generated by qderive 0.1.9.*Regenerate"):
        imported("old.py")


def test_a_committed_module_is_short_and_refers_to_its_own_results():
    text = (ROOT / "generated/single_server.py").read_text(encoding="utf-8")
    assert text.count("\n") <= 500 and "return content_mean / lambda_" in text


def test_the_list_is_what_the_models_say():
    listed = run("list").output
    for name in built_in_names():
        model = load(name)
        row = f"{name} {', '.join(statement_of(model).parameters)} {model.title}"
        assert row in [" ".join(line.split()) for line in listed.splitlines()]
