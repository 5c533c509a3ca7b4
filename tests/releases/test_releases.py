"""Programs and files written for a release keep working. Each folder is one release, frozen."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from releases import interface
from releases.stored import RELEASES, files, label, run_notebook
from tolerance import approx

import qnumerics
from qderive.cli import main
from qnumerics import VERSION

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
VERSIONS = {"3bc1b4e": "0.1.0", "70d9a9d": "0.2.0"}


def quick_for_the_first(paths):
    slow = [pytest.mark.slow]
    return [pytest.param(x, marks=[] if x.is_relative_to(RELEASES[0]) else slow) for x in paths]


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def takes_the_same_calls(old, new):
    """Old parameters keep their places and defaults, and any new one is optional."""
    if new is None:
        return False
    positional = [each for each in old if each[1].startswith("POSITIONAL")]
    added = [each for each in new if each not in old]
    optional = all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    return new[: len(positional)] == positional and all(each in new for each in old) and optional


def differences(old, new, place):
    """Where the new JSON lacks something of the old. None in the old stands for anything."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, each in old.items():
            yield from differences(each, new[key], f"{place}/{key}") if key in new else [key]
    elif isinstance(old, list) and isinstance(new, list):
        # A release may add entries, such as a further claim.
        rest = iter(new)
        for each in old:
            if not any(not any(differences(each, other, place)) for other in rest):
                yield f"{place} lacks {each}"
    elif old is not None and new != (approx(old, rel=1e-9) if type(old) is float else old):
        yield f"{place} was {old!r}, and is {new!r}"


def test_the_comparisons_notice_a_break():
    old = [["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]]
    assert takes_the_same_calls(old, [*old, ["c", "KEYWORD_ONLY", "None"]])
    for new in old[::-1], old[:1], [*old, ["c", "KEYWORD_ONLY", None]]:
        assert not takes_the_same_calls(old, new)
    assert not any(differences([{"a": 1.0, "b": None}], [{}, {"a": 1.0, "b": 2, "c": 3}], ""))
    for new in [{"a": 1.001, "b": 2}], [{"a": 1.0}], []:
        assert any(differences([{"a": 1.0, "b": None}], new, ""))


@each_release
def test_public_names_and_signatures(release):
    now, broken = interface.names(), []
    for owner, names in recorded(release, "names").items():
        for name, old in names.items():
            new = now[owner].get(name, "missing")
            if new == "missing" or (old is not None and not takes_the_same_calls(old, new)):
                broken.append((owner, name, old, new))
    assert broken == []


@each_release
def test_the_version_has_moved_on(release):
    assert VERSIONS[release.name] != VERSION


@each_release
def test_flags(release):
    assert list(differences(recorded(release, "flags"), interface.flags(), "")) == []


@pytest.mark.parametrize("release", quick_for_the_first(RELEASES), ids=lambda path: path.name)
@pytest.mark.slow
def test_commands_on_stored_files(release):
    assert list(differences(recorded(release, "outputs"), interface.outputs(release), "")) == []


@pytest.mark.parametrize("path", quick_for_the_first(files("*.ipynb")), ids=label)
def test_notebooks_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(path.parent, tmp_path / "work"))
    assert run_notebook(path)["d"].results


def python(*arguments, folder):
    environment = os.environ | {"PYTHONPATH": str(Path(qnumerics.__file__).parents[1])}
    options = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *arguments], **options)


def printed_mean(package, folder):
    point = "lam=1, mu=3, fail=0.2, repair=2"
    code = f"from {package}.rates_model import solve; print(solve({point}).content.mean())"
    return python("-c", code, folder=folder)


def recorded_mean(release):
    line = "qderive eval rates_model.py lam=1 mu=3 fail=0.2 repair=2 --json"
    return approx(recorded(release, "outputs")[line]["json"]["content.mean"], rel=1e-10)


@pytest.mark.parametrize("module", files("linked/rates_model.py"), ids=label)
def test_a_linked_modules_advice_mends_it(module, tmp_path):
    release = module.parents[1]
    work = shutil.copytree(release, tmp_path / "my work")
    refusal = printed_mean("linked", work).stderr.splitlines()[-1]
    assert refusal.startswith("ImportError") and f"qderive {VERSIONS[release.name]}" in refusal
    advice = re.search("`(qderive .*)`", refusal)[1].replace("MODEL", "rates_model.py")
    assert python("-m", *shlex.split(advice), folder=work).returncode == 0
    assert float(printed_mean("linked", work).stdout) == recorded_mean(release)
    assert f'require("{VERSION}"' in (work / "linked/rates_model.py").read_text(encoding="utf-8")


@pytest.mark.parametrize("module", files("standalone/rates_model.py"), ids=label)
def test_a_standalone_module_runs_until_it_is_regenerated(module, tmp_path):
    release = module.parents[1]
    work = shutil.copytree(release, tmp_path / "work")
    assert float(printed_mean("standalone", work).stdout) == recorded_mean(release)
    command = ["generate", str(work / "rates_model.py"), "--out", str(work / "standalone")]
    assert CliRunner().invoke(main, command).exit_code == 0
    assert "import qnumerics" not in (work / "standalone/rates_model.py").read_text("utf-8")
    assert float(printed_mean("standalone", work).stdout) == recorded_mean(release)


def test_an_old_linked_module_does_not_hide_the_built_in_model(tmp_path):
    (folder := tmp_path / "generated").mkdir()
    shutil.copy(files("linked/rates_model.py")[0], folder / "mmc.py")
    done = python("-m", "qderive", "eval", "mmc", "lam=1", "mu=1", "--json", folder=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["p_empty"] == approx(1 / 3)
