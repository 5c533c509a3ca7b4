"""Telling a model's own code from a library's, and reporting a failure at its file and line."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import packages_distributions
from types import FrameType

from derivations.errors import InputError, ModelError

# Ours, and those that a rule calls all the time. Any other is looked up, which is slow.
_LIBRARIES = {"derivations", "qnumerics", "codegen", "qderive", "sympy", "mpmath", "numpy", "flint"}
MODEL_MODULE = "qderive_model_"
_WITH_RULES: set[str] = set()


def note_model_code(function: Callable[..., object]) -> None:
    """A package that defines a rule holds a model, and is no library even if it is installed."""
    _WITH_RULES.add(str(getattr(function, "__module__", "")).partition(".")[0])


def is_model_code(frame: FrameType) -> bool:
    """Whether a frame runs a user's or a shipped model's code, wherever libraries are kept."""
    package = _foreign_package(str(frame.f_globals.get("__name__", "")))
    return package is not None and (
        package == MODEL_MODULE or package in _WITH_RULES or package not in _installed()
    )


def is_foreign_code(frame: FrameType) -> bool:
    """Whether a frame runs a model's code, or an installed package's that may be a part of one."""
    return _foreign_package(str(frame.f_globals.get("__name__", ""))) is not None


@cache
def _foreign_package(module: str) -> str | None:
    if module.startswith((MODEL_MODULE, "derivations.models.", "__main__")):
        return MODEL_MODULE
    package = module.partition(".")[0]
    is_known = not package or package in _LIBRARIES or package in sys.stdlib_module_names
    return None if is_known else package


@cache
def _installed() -> set[str]:
    return set(packages_distributions())


@contextmanager
def blamed_on_model(fallback: str | None = None) -> Iterator[None]:
    """Report a failure inside a model's own code as an error with its file and line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if getattr(error, "located", False):
            raise
        place = _place(error) or fallback
        if place is None:
            raise
        raise located(place, _reason(error)) from None


def located(place: str, reason: str) -> ModelError:
    """An error that already says where it is."""
    error = ModelError(f"{place}: {reason}")
    error.located = True  # type: ignore[attr-defined]
    return error


def _place(error: BaseException) -> str | None:
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}"
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        # Generated methods, such as a dataclass's, have no file to point to.
        if is_model_code(frame) and frame.f_code.co_filename != "<string>":
            return f"{frame.f_code.co_filename}, line {line}"
    return None


def _reason(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, SyntaxError):
        return error.msg
    if isinstance(error, TypeError) and "truth value of Relational" in str(error):
        return "a rule cannot branch on a parameter; draw(Bernoulli(p)) makes a random choice"
    return f"{type(error).__name__}: {error}"
