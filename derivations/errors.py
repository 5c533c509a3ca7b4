"""The errors that a user can cause."""


class InputError(ValueError):
    """Bad input. The message names the cause, and the command line prints it without a trace."""


class ModelError(InputError):
    """A model that is wrong, or outside what the engine can derive."""
