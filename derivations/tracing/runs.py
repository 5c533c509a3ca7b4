"""Running a user's function of the state along every path."""

import pickle
import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from derivations.errors import ModelError
from derivations.stating.blame import blamed_on_model, located
from derivations.stating.declarations import Phase, StateFunction
from derivations.stating.endless import StepBudget
from derivations.tracing.laws import Laws
from derivations.tracing.levels import LEVEL, Level, variable
from derivations.tracing.loops import CameRound
from derivations.tracing.paths import MAX_CHOICES, Impossible, Path

MAX_PATHS = 5_000
_RUNS_TO_BLAME = 50


def paths_of(
    function: StateFunction,
    laws: Laws,
    level: int | None,
    phase: Phase,
    finish: Callable[[Path, Any], Any],
    *,
    finds_loops: bool = False,
    kind: type[Path] = Path,
) -> Iterator[tuple[Path, Any]]:
    """Each path from a state, with what `finish` makes of its result; None if it is a loop."""

    def run(choices: list[int], finds_loops: bool) -> tuple[Path, list[Any]]:
        # Another thread may use the global generators too, but not during every run.
        for _ in range(_RUNS_TO_BLAME):
            path, outcome = kind(laws, choices, finds_loops=finds_loops), []
            generators = _global_generators()
            start = Level(path, variable(LEVEL)) if level is None else level
            with suppress(Impossible, CameRound), blamed_on_model(function.place):
                with StepBudget(function):
                    outcome.append(finish(path, function(path.draw, start, phase)))
                if path.refusal:
                    raise path.refusal
            if _global_generators() == generators:
                return path, outcome
        raise located(function.place, "make every random choice with draw(...)")

    def is_endless(path: Path) -> bool:
        """A loop over a list has a counter that no variable shows."""
        assert path.loop is not None
        turn = path.choices[len(path.loop.choices) :]
        with suppress(ModelError):
            probe, _ = run(path.choices + turn * MAX_CHOICES, False)
            return bool(turn) and probe.used_every_choice
        return bool(turn)

    waiting: list[list[int]] = [[]]
    for _ in range(MAX_PATHS):
        path, outcome = run(choices := waiting.pop(), finds_loops)
        if path.loop and not is_endless(path):
            path, outcome = run(choices, False)
        for finished in [None] if path.loop else outcome:
            yield path, finished
        waiting += path.untried
        if not waiting:
            return
    raise located(function.place, f"one step has more paths than the limit, {MAX_PATHS:,}")


def _global_generators() -> tuple[Any, ...]:
    """The state of Python's and NumPy's own random numbers, which a rule must leave alone."""
    # Each bit generator has a state of its own form, which may hold arrays.
    return random.getstate(), pickle.dumps(np.random.get_state(legacy=False))
