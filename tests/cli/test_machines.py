"""What differs between machines: encodings, pipes, folders, links, signals and tracers."""

import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import sympy
from click.testing import CliRunner
from strangers import path

import codegen
from derivations import ModelError, derive
from qderive.cli import main

QDERIVE = [sys.executable, "-m", "qderive"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and signals")


def run(*arguments, **environment):
    return subprocess.run(arguments, capture_output=True, env=os.environ | environment)


@posix
def test_libraries_in_a_folder_of_any_name(tmp_path):
    (folder := tmp_path / "dist-packages").mkdir()
    (folder / "sympy").symlink_to(Path(sympy.__file__).parent)
    done = run(*QDERIVE, "derive", "single_server", PYTHONPATH=str(folder))
    assert done.returncode == 0 and b"content.mean" in done.stdout


def test_a_model_in_a_folder_named_like_a_librarys(tmp_path):
    (folder := tmp_path / "site-packages").mkdir()
    text = path("geo").read_text().replace("if u > 0:", "while True:").replace("u -= d", "0 and d")
    (folder / "loop.py").write_text(text)
    result = CliRunner().invoke(main, ["derive", str(folder / "loop.py")])
    assert result.exit_code == 2 and "endless loop" in result.output


@pytest.mark.slow
def test_the_modules_with_no_extended_floats():
    """As on Windows and Apple silicon: see conftest.py."""
    root = Path(__file__).parents[2]
    code = "import conftest, qnumerics.points.running as r; assert len(r.FLOAT_TYPES) == 1"
    plain = {"NO_EXTENDED_FLOATS": "1", "PYTHONPATH": f"{root}{os.pathsep}{root / 'tests'}"}
    assert run(sys.executable, "-c", code, **plain).returncode == 0
    options = ["-q", "-m", "not slow", "-p", "no:cacheprovider"]
    done = run(sys.executable, "-m", "pytest", root / "tests/modules", *options, **plain)
    assert done.returncode == 0, done.stdout.decode()


@pytest.mark.parametrize("kind", ["PCG64", "Philox", "SFC64", "MT19937"])
def test_any_global_bit_generator(kind, tmp_path):
    text = path("geo").read_text().replace("if u > 0:", "if u > int(np.random.rand()):")
    (file := tmp_path / "own.py").write_text(f"import numpy as np\n{text}")
    before = np.random.get_bit_generator()
    np.random.set_bit_generator(getattr(np.random, kind)(0))
    try:
        assert derive(path("geo")).results
        with pytest.raises(ModelError, match="every random choice"):
            derive(file)
    finally:
        np.random.set_bit_generator(before)


def test_a_legacy_code_page():
    done = run(*QDERIVE, "derive", "volume_ps", PYTHONIOENCODING="cp1252")
    assert done.returncode == 0 and b"volume.mean" in done.stdout


@pytest.mark.parametrize(
    "arguments",
    [["check", "mmc", "p_empty = 2"], ["generate", "mmc", "--check", "--out", "nowhere"]],
)
def test_a_closed_pipe_keeps_the_exit_status(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*QDERIVE, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.returncode == 1 and b"Traceback" not in done.stderr


def test_a_fault_of_ours_is_no_verdict(monkeypatch):
    monkeypatch.setattr("derivations.checking.judging.Judge.verdict", lambda *_, **__: 1 / 0)
    result = CliRunner().invoke(main, ["check", "mmc", "p_empty = 2"])
    assert result.exit_code == 4 and "fault in qderive" in result.output


def test_a_built_modules_result_opens_in_another_process(tmp_path):
    result = codegen.build(path("geo")).solve(p=0.25, q=0.5)
    (file := tmp_path / "result").write_bytes(pickle.dumps(result))
    code = f"import pickle; print(pickle.load(open({str(file)!r}, 'rb')).content.mean())"
    assert float(run(sys.executable, "-c", code).stdout) == result.content.mean() == 0.75


@posix
def test_generate_keeps_a_link_and_a_mode(tmp_path):
    real = Path(codegen.generate(path("geo"), out=tmp_path / "real"))
    fresh = real.read_text()
    real.write_text(fresh + "# edited\n")
    real.chmod(0o600)
    (link := tmp_path / "geo.py").symlink_to(real)
    codegen.generate(path("geo"), out=tmp_path)
    assert link.is_symlink() and real.read_text() == fresh
    assert real.stat().st_mode & 0o777 == 0o600


@posix
@pytest.mark.slow
def test_ctrl_c_ends_a_simulation_that_would_take_days():
    arguments = ["simulate", "mmc", "lam=1", "mu=1", "--steps", "100000000000"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*QDERIVE, *arguments], start_new_session=True, **pipes) as process:
        try:
            time.sleep(8)
            os.killpg(process.pid, signal.SIGINT)
            # The pipes close only once every worker is gone.
            _, said = process.communicate(timeout=120)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode in (130, -signal.SIGINT), said


def test_a_tracer_goes_on_after_deriving():
    coverage = pytest.importorskip("coverage")
    if coverage.Coverage.current():
        pytest.skip("the suite is being measured")

    def measured():
        derive("mmc:c=1")
        return sys._getframe().f_lineno

    cover = coverage.Coverage(data_file=None, config_file=False, include=[__file__])
    cover.start()
    line = measured()
    cover.stop()
    assert line in cover.get_data().lines(__file__)
