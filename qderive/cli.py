"""The `qderive` command: finds each subcommand, and turns errors into exit statuses."""

import os
import sys
from importlib import import_module

import click

BAD_INPUT = 2

_COMMANDS = [
    "list",
    "derive",
    "verify",
    "check",
    "generate",
    "eval",
    "sweep",
    "simulate",
    "notebook",
    "new",
]


class _Commands(click.Group):
    """Imports a command only when it runs, and reports bad input without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return import_module(f"qderive.commands.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> None:
        from derivations.errors import InputError

        try:
            super().invoke(ctx)
        except BrokenPipeError:
            # The reader, such as `head`, has all that it wants.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (InputError, OSError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(BAD_INPUT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="qderive")
def main() -> None:
    """Derive, verify and compile the formulas of queueing models.

    MODEL is a built-in name or the path of a model file.

    Exit status: 0 fine; 1 refuted, or stale; 2 bad input; 3 undecided.
    """
