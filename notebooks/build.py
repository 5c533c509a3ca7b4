"""Rebuild the notebooks from the Markdown files in sources/, by running them.

python notebooks/build.py [--check] [NAME ...]
"""

import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click
import nbformat

from codegen.notebook import as_notebook, execute, split_cells
from codegen.notebook_source import model_cell
from derivations import InputError

FOLDER = Path(__file__).parent
NAMES = sorted(path.stem for path in (FOLDER / "sources").glob("*.md"))


def cells_of(name: str) -> list[tuple[str, str]]:
    """A source's cells. One that reads `# model: NAME` stands for that model's file."""
    cells = split_cells((FOLDER / "sources" / f"{name}.md").read_text("utf-8"))
    return [
        (kind, model_cell(match[1]) if (match := re.fullmatch(r"# model: (\S+)\n", text)) else text)
        for kind, text in cells
    ]


def build(name: str, check: bool) -> str | None:
    """Run one notebook in a scratch folder. Gives what is wrong with it, if anything."""
    path, notebook, start = FOLDER / f"{name}.ipynb", as_notebook(cells_of(name)), time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            execute(notebook, Path(scratch))
        except InputError as error:
            return f"{path.name}: {error}"
    click.echo(f"{path.name}: ran in {time.monotonic() - start:.0f} s")
    if "NOT AS RECORDED" in nbformat.writes(notebook):
        return f"{path.name}: a verdict is not the recorded one"
    if not check:
        nbformat.write(notebook, path)
    committed = nbformat.read(path, 4).cells if path.exists() else []
    if [cell.source for cell in committed] != [cell.source for cell in notebook.cells]:
        return f"{path.name} is stale: its source or its model has changed. Rebuild it"
    return None


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option("--check", is_flag=True, help="Run them and compare their cells, but write nothing.")
def main(names: tuple[str, ...], check: bool) -> None:
    with ProcessPoolExecutor(2) as pool:
        problems = list(filter(None, pool.map(partial(build, check=check), names or NAMES)))
    if problems:
        raise click.ClickException("\n".join(problems))


if __name__ == "__main__":
    main()
