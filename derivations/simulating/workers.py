"""Worker processes for where forking is unsafe: beside other threads, and off Linux.

Those that `multiprocessing` spawns run the caller's script again, unless it guards against that.
These never import it.
"""

import os
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

# Ctrl-C is left to the parent, and modules are found where the parent finds them.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
)


class FreshProcesses(Executor):
    """New interpreters, each of which takes one job at a time. Shutting down ends them at once."""

    def __init__(self, workers: int) -> None:
        command, pipe = [sys.executable, "-c", _START, *map(str, sys.path)], subprocess.PIPE
        self._all = [subprocess.Popen(command, stdin=pipe, stdout=pipe) for _ in range(workers)]
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        for process in self._all:
            self._idle.put(process)
        self._waiters = ThreadPoolExecutor(workers)

    def submit(self, job: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return self._waiters.submit(self._run, pickle.dumps((job, arguments, keywords)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for process in self._all:
            process.kill()
        self._waiters.shutdown(cancel_futures=True)
        for process in self._all:
            # This closes the pipes, and collects the exit status.
            with suppress(OSError), process:
                pass

    def _run(self, call: bytes) -> object:
        process = self._idle.get()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(call)
            process.stdin.flush()
            value, error = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise BrokenExecutor("a worker process ended before its job did") from None
        finally:
            self._idle.put(process)
        if error is not None:
            raise error
        return value


def serve() -> None:
    """In a worker: answer each call on the standard input, until that closes."""
    answers = os.fdopen(os.dup(1), "wb")
    # What a rule prints must not mix with the answers.
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError):
        while True:
            job, arguments, keywords = pickle.load(sys.stdin.buffer)
            try:
                answer = pickle.dumps((job(*arguments, **keywords), None))
            except Exception as error:
                error.add_note(f"In a worker process:\n{traceback.format_exc()}")
                answer = pickle.dumps((None, error))
            sys.stdout.flush()
            answers.write(answer)
            answers.flush()
