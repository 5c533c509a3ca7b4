"""Loops that let time pass until someone arrives, as `while u == 0` does with vacations.

A path has come round once the rule is at the same draw with the same variables, and nobody has
arrived since. It ends there, and the other paths through that draw get a geometric factor.
"""

import sys
from collections.abc import Callable, Hashable
from numbers import Number
from types import FrameType
from typing import Any

import sympy as sp

from derivations.stating.blame import is_foreign_code, is_model_code
from derivations.tracing.laws import law_key
from derivations.tracing.levels import Level, Linear
from qnumerics.laws.distribution import Distribution


class CameRound(BaseException):
    """Ends a path that is back where it was. No `except Exception` in a rule can swallow it."""


def position(resolve: Callable[[Linear], Linear]) -> Hashable:
    """Where the model's running code is, with its variables."""
    frames = []
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__") != "derivations.tracing.runs":
        if is_foreign_code(frame):
            frames.append(frame)
        frame = frame.f_back
    # A library's helper that the rule calls may loop too. A decorator around the rule only waits.
    while frames and not is_model_code(frames[-1]):
        frames.pop()
    return tuple((x.f_code, x.f_lasti, _frozen(x.f_locals, resolve)) for x in frames) or object()


def _frozen(value: Any, resolve: Callable[[Linear], Linear]) -> Hashable:
    if isinstance(value, Level):
        form = resolve(value.form)
        return (form.constant, *form.terms.items()) if form.terms else form.constant
    if hasattr(value, "items") and not isinstance(value, sp.Basic):
        return _frozen(list(value.items()), resolve)
    if isinstance(value, list | tuple | range):
        return tuple(_frozen(each, resolve) for each in value)
    if isinstance(value, Distribution):
        return law_key(value)
    is_plain = value is None or callable(value) or isinstance(value, Number | str | sp.Basic)
    # Anything else may have changed unseen.
    return value if is_plain else object()
