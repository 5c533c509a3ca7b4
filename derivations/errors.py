"""The errors that a user can cause."""

import difflib
from collections.abc import Collection


class InputError(ValueError):
    """Bad input. The message names the cause, and the command line prints it without a trace."""


class ModelError(InputError):
    """A model that is wrong, or outside what the engine can derive."""


def hint(name: str, known: Collection[str], otherwise: str = "") -> str:
    """What to tell a user who typed an unknown name: the nearest known one, or else all of them."""
    if close := difflib.get_close_matches(name, list(known), 1):
        return f"Did you mean {close[0]}?"
    return otherwise or f"It has {', '.join(known)}."
