"""Simulating on several cores while other threads run."""

import os
import subprocess
import sys
import threading
import time
import types
from concurrent.futures import BrokenExecutor
from pathlib import Path

import pytest

import derivations
from derivations.simulating.parallel import own_executor, run_all
from derivations.simulating.workers import FreshProcesses

SCRIPT = """
import os, threading
from concurrent.futures import ThreadPoolExecutor
from derivations import simulate, simulating

print("started")
os.register_at_fork(before=lambda: print("forked"))
os.sched_getaffinity = lambda _: {0, 1}
threading.Thread(target=threading.Event().wait, daemon=True).start()
simulating.simulation._STEPS_WORTH_A_NEW_PYTHON = 0
options = {"lam": 1, "mu": 1, "steps": 500, "replications": 4}
runs = [simulate("mmc", executor=each, **options) for each in (None, ThreadPoolExecutor(1))]
print(repr(runs[0]) == repr(runs[1]), os.times().children_user > 0)
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="watches for forks")
def test_beside_a_thread_nothing_forks_and_a_script_needs_no_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(Path(derivations.__file__).parents[1])}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment)
    assert (done.stdout, done.stderr) == ("started\nTrue True\n", "")


@pytest.mark.slow
def test_values_errors_and_printing_cross_the_pipe():
    with FreshProcesses(1) as pool:
        assert pool.submit(print, "noise").result() is None
        assert isinstance(pool.submit(int, "x").exception(), ValueError)
        assert pool.submit(os.getpid).result() != os.getpid()
        assert isinstance(pool.submit(os._exit, 1).exception(), BrokenExecutor)


def test_an_interrupt_ends_the_workers(monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    with pytest.raises(KeyboardInterrupt), own_executor(2, None) as pool:
        jobs = [pool.submit(time.sleep, 10**6) for _ in range(3)]
        raise KeyboardInterrupt
    assert all(each.done() for each in jobs)


@pytest.mark.slow
def test_a_job_that_no_worker_can_import_runs_here(monkeypatch):
    module = types.ModuleType("only_here")
    exec("def twice(x): return 2 * x", vars(module))
    monkeypatch.setitem(sys.modules, "only_here", module)
    with FreshProcesses(1) as pool:
        assert run_all(module.twice, [1, 2], pool, False) == [2, 4]
