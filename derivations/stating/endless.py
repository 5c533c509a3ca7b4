"""Turning an endless loop in a rule into an error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from derivations.errors import ModelError
from derivations.stating.declarations import StateFunction
from derivations.stating.loading import is_model_code

MAX_INSTRUCTIONS = 1_000_000


@contextmanager
def step_budget(function: StateFunction) -> Iterator[None]:
    """Stop a model's code after a fixed number of instructions: an endless loop is an error."""
    left = MAX_INSTRUCTIONS

    def on_step(frame: FrameType, event: str, argument: Any) -> Any:
        nonlocal left
        left -= 1
        if left < 0:
            raise ModelError(
                f"one step runs over {MAX_INSTRUCTIONS:,} instructions: an endless loop?"
            )
        return on_step

    def on_call(frame: FrameType, event: str, argument: Any) -> Any:
        code = frame.f_code
        own = code is function.function.__code__ or is_model_code(code.co_filename)
        # Lines alone would miss `while True: pass`, which never leaves its line.
        frame.f_trace_opcodes = own
        return on_step if own else None

    previous = sys.gettrace()
    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(previous)
