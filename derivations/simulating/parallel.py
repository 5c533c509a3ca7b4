"""Running replications on several cores, or on a caller's executor."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle

from derivations.errors import InputError
from derivations.simulating.workers import FreshProcesses


class _NotImportable(Exception):
    """A job needs a module that only the caller's process has, and so must run there."""


class _OwnProcesses(ProcessPoolExecutor):
    """A pool whose workers `own_executor` ends on an error."""


def can_fork() -> bool:
    """A fork starts at once. But it copies the locks of other threads, which nobody then frees."""
    return sys.platform == "linux" and threading.active_count() == 1


@contextmanager
def own_executor(jobs: int, stop: threading.Event | None) -> Iterator[Executor | None]:
    """An executor on all cores, or None where there is nothing to gain.

    On an error or Ctrl-C its jobs end at once. Jobs that watch `stop` run in threads, and any
    others in processes.
    """
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    workers = min(jobs, len(usable) or os.cpu_count() or 1)
    if workers <= 1 or (multiprocessing.current_process().daemon and stop is None):
        yield None
        return
    if stop is None and not can_fork():
        with FreshProcesses(workers) as fresh:
            yield fresh
        return
    pool: Executor
    if stop is None:
        context = multiprocessing.get_context("fork")
        started = context.SimpleQueue()
        pool = _OwnProcesses(workers, context, _announce, (started,))
    else:
        pool, started = ThreadPoolExecutor(workers), None
    with pool:
        try:
            yield pool
        except BaseException:
            if stop is not None:
                stop.set()
            while started and not started.empty():
                with suppress(OSError):
                    os.kill(started.get(), signal.SIGTERM)
            raise


def _announce(started: Any) -> None:
    """In a worker: leave Ctrl-C to the parent, and tell it whom to end."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    started.put(os.getpid())


def run_all(
    job: Callable[[Any], Any], seeds: Sequence[Any], executor: Executor | None, progress: bool
) -> list[Any]:
    """`job(seed)` for each seed, in order. Each has its own stream, wherever it runs."""
    if executor is None:
        with _progress_bar(len(seeds), progress) as advance:
            return [(job(seed), advance())[0] for seed in seeds]
    if isinstance(executor, ThreadPoolExecutor):
        futures = [executor.submit(job, seed) for seed in seeds]
    else:
        packed = _packed(job)
        futures = [executor.submit(_run_packed, packed, seed) for seed in seeds]
    try:
        with _progress_bar(len(seeds), progress) as advance:
            for future in as_completed(futures):
                if isinstance(future.exception(), _NotImportable):
                    break
                if isinstance(future.exception(), InputError):
                    # A rule loses its file's name when it is sent, so fail again here.
                    job(seeds[futures.index(future)])
                future.result()
                advance()
            else:
                return [future.result() for future in futures]
    finally:
        # Our own processes are ended instead: a broken pool cannot fail a cancelled job.
        for future in () if isinstance(executor, _OwnProcesses) else futures:
            future.cancel()
    return run_all(job, seeds, None, progress)


def _packed(job: Callable[[Any], Any]) -> bytes:
    """Plain pickle cannot send a rule that was defined in a model file or a notebook."""
    try:
        return cloudpickle.dumps(job)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"the model cannot be sent to another process ({error}); "
            "pass executor=ThreadPoolExecutor()"
        ) from None


def _run_packed(packed: bytes, seed: Any) -> Any:
    try:
        job = pickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise _NotImportable(str(error)) from None
    return job(seed)


@contextmanager
def _progress_bar(total: int, wanted: bool) -> Iterator[Callable[[], None]]:
    if not (wanted and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Simulating", total=total)
        yield lambda: bar.advance(task)
