"""`qderive generate`."""

import contextlib
import time
from collections.abc import Sequence
from pathlib import Path

import click

from derivations import InputError, load
from derivations.stating.loading import built_in_names, locate
from qderive.output import working

STALE = 1
_POLL_SECONDS = 0.2


@click.command("generate")
@click.argument("models", nargs=-1, metavar="[MODEL]...")
@click.option(
    "--out", default="generated", show_default=True, metavar="DIR", help="Where to write."
)
@click.option("--check", is_flag=True, help="Write nothing, and exit 1 if a module is stale.")
@click.option("--watch", is_flag=True, help="Generate again whenever a model file is saved.")
def command(models: tuple[str, ...], out: str, check: bool, watch: bool) -> None:
    """Write a numeric module for each MODEL, or for every built-in one."""
    if check and watch:
        raise InputError("--check and --watch do not go together")
    names = models or built_in_names()
    if watch:
        with contextlib.suppress(KeyboardInterrupt):
            _watch(names, out)
        return
    _refuse_clashes(names, out)
    fresh = [_generate(name, out, check) for name in names]
    if check and not all(fresh):
        raise SystemExit(STALE)


def _refuse_clashes(names: Sequence[str], out: str) -> None:
    from codegen.modules import module_path

    sources: dict[Path, str | None] = {}
    for model in map(load, names):
        path = module_path(model, out)
        if sources.setdefault(path, model._file) != model._file:
            raise InputError(f"{sources[path]} and {model._file} would both be written to {path}")


def _generate(name: str, out: str, check: bool) -> bool:
    """Bring one module up to date, or only report on it. True if it already was."""
    from codegen.changes import changed_results
    from codegen.modules import module_path, read_generated, write_module
    from codegen.rendering import render

    model = load(name)
    path = module_path(model, out)
    old = read_generated(path)
    with working(f"Deriving {model.name}"):
        new = render(model)
    if new == old:
        click.echo(f"{path}: up to date")
        return True
    if not check:
        write_module(path, new)
    if old is None:
        click.echo(f"{path}: {'missing' if check else 'written'}")
        return False
    changes = [
        f"{what} {', '.join(each)}" for what, each in changed_results(old, new).items() if each
    ]
    summary = "; ".join(changes) or "no result's formula changed"
    click.echo(f"{path}: {'stale' if check else 'replaced'}; {summary}")
    return False


def _watch(names: Sequence[str], out: str) -> None:
    paths = {name: locate(name)[0] for name in names}
    seen: dict[str, bytes] = {}
    click.echo("Watching for changes. Ctrl-C stops.", err=True)
    while True:
        for name, path in paths.items():
            # An editor may replace the file, so it can be missing for a moment.
            with contextlib.suppress(FileNotFoundError):
                if (content := path.read_bytes()) and content != seen.get(name):
                    seen[name] = content
                    try:
                        _generate(name, out, check=False)
                    except InputError as error:
                        click.echo(f"Error: {error}\nThe old module stays.", err=True)
        time.sleep(_POLL_SECONDS)
