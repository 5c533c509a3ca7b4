"""Turning an endless loop in a model's code into an error."""

import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

from derivations.errors import ModelError
from derivations.stating.blame import is_model_code
from derivations.stating.declarations import StateFunction

MAX_INSTRUCTIONS = 1_000_000
_ENDLESS_STEP = f"one step runs over {MAX_INSTRUCTIONS:,} instructions: an endless loop?"


class InstructionBudget:
    """Stops a model's code after a fixed number of instructions: an endless loop is an error.

    It is no generator, whose resuming would confuse a debugger's or coverage's own tracer.
    """

    def __init__(self, function: Callable[..., object], limit: int, refusal: str) -> None:
        self._home = getattr(function, "__globals__", None)
        self._left, self._refusal = limit, refusal

    def __enter__(self) -> None:
        self._previous = sys.gettrace()
        sys.settrace(self._on_call)

    def __exit__(self, *_: Any) -> None:
        sys.settrace(self._previous)

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        if frame.f_globals is not self._home and not is_model_code(frame):
            return None
        # Lines alone would miss `while True: pass`, which never leaves its line.
        frame.f_trace_opcodes = True
        return self._on_step

    def _on_step(self, frame: FrameType, event: str, argument: Any) -> Any:
        self._left -= 1
        if self._left < 0:
            raise ModelError(self._refusal)
        return self._on_step


class StepBudget(InstructionBudget):
    """The budget for one run of a function of the state."""

    def __init__(self, function: StateFunction) -> None:
        super().__init__(function.inner or function.function, MAX_INSTRUCTIONS, _ENDLESS_STEP)
