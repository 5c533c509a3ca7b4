"""Running a model file."""

import inspect
import linecache
import re
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from derivations.errors import ModelError
from derivations.stating.blame import MODEL_MODULE, blamed_on_model, located
from derivations.stating.endless import InstructionBudget
from derivations.stating.locating import locate
from derivations.stating.model import Model, statement_of
from derivations.stating.textfiles import read_text

MAX_BUILD_INSTRUCTIONS = 5_000_000
MAX_SIZE = 10_000_000
_TRIAL_SIZE = 10_000


def load(model: str | Path | Model, **structure: int) -> Model:
    """A built-in model by name, or a model file by path. The file is Python, and is executed.

    A file defines `model`, or a function `build(c=2)` whose whole-number arguments shape the
    rule. Pass those as keywords, or after a colon: "my_model.py:c=8".
    """
    if isinstance(model, Model):
        return model
    path, typed = locate(model)
    structure = {**typed, **structure}
    with blamed_on_model():
        namespace = _run(path)
        return _model_in(namespace, path, structure)


def _run(path: Path) -> dict[str, Any]:
    source = read_text(path)
    # Compiled afresh each time, since cached bytecode can miss a quick edit.
    linecache.cache[str(path)] = (len(source), None, source.splitlines(keepends=True), str(path))
    namespace: dict[str, Any] = {"__name__": MODEL_MODULE + path.stem, "__file__": str(path)}
    exec(compile(source, str(path), "exec"), namespace)
    return namespace


def _model_in(namespace: dict[str, Any], path: Path, structure: dict[str, int]) -> Model:
    model, build = namespace.get("model"), namespace.get("build")
    takes = {} if isinstance(model, Model) or not build else inspect.signature(build).parameters
    for key in structure:
        if key not in takes:
            known = ", ".join(takes) or "none"
            raise located(str(path), f"the model has no argument {key!r} (it has: {known})")
    if build and not isinstance(model, Model):
        _refuse_huge_sizes(build, structure, path)
        model = _built(build, structure) if structure else build()
    if not isinstance(model, Model):
        raise located(
            str(path), "it must define `model = Model(...)`, or a `build()` that gives one"
        )
    changed = [f"{key}{value}" for key, value in structure.items() if value != takes[key].default]
    stem = model.name if model.name != "model" else path.stem
    model.name = "_".join([re.sub(r"\W", "_", stem), *changed])
    model.title = model.title or (namespace.get("__doc__") or "").strip().split("\n")[0]
    statement_of(model).file = str(path)
    arguments = {key: structure.get(key, each.default) for key, each in takes.items()}
    statement_of(model).arguments = {k: x for k, x in arguments.items() if type(x) is int}
    return model


def _built(build: Callable[..., object], structure: dict[str, int]) -> object:
    refusal = (
        f"build() runs over the limit of {MAX_BUILD_INSTRUCTIONS:,} instructions; "
        f"choose a smaller {' or '.join(structure)}"
    )
    with InstructionBudget(build, MAX_BUILD_INSTRUCTIONS, refusal):
        return build(**structure)


def _refuse_huge_sizes(build: Callable[..., object], structure: dict[str, int], path: Path) -> None:
    """One instruction can fill the memory, as `[0] * c` does. So try smaller values first.

    A huge argument that costs nothing, such as a room that never fills, is let through.
    """
    huge = [key for key, value in structure.items() if type(value) is int and value > MAX_SIZE]
    if not huge:
        return
    small, large = (structure | dict.fromkeys(huge, k * _TRIAL_SIZE) for k in (1, 2))
    # The first run only fills caches.
    with suppress(ModelError):
        _peak_memory(build, small)
        if _peak_memory(build, large) - _peak_memory(build, small) < 4 * _TRIAL_SIZE:
            return
    raise located(
        str(path),
        f"the model grows with {' or '.join(huge)}, and the limit for such an argument is "
        f"{MAX_SIZE:,}. Choose a smaller one",
    )


def _peak_memory(build: Callable[..., object], structure: dict[str, int]) -> int:
    """In bytes. It raises a `ModelError` if even these values are past a limit."""
    was_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    tracemalloc.reset_peak()
    before = tracemalloc.get_traced_memory()[0]
    try:
        _built(build, structure)
    except ModelError:
        raise
    except Exception:
        # The model's own checks may rule out the trial values.
        pass
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        if not was_tracing:
            tracemalloc.stop()
    return peak - before
