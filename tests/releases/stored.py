"""Finding the files of each release, and running its notebooks."""

import sys
import traceback
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat

FOLDER = Path(__file__).parent
RELEASES = sorted(path.parent for path in FOLDER.glob("*/names.json"))


def files(pattern):
    return [path for release in RELEASES for path in sorted(release.glob(pattern))]


def label(path):
    return f"{path.relative_to(FOLDER).parts[0]}-{path.stem}"


def code_cells(path):
    return [each.source for each in nbformat.read(path, 4).cells if each.cell_type == "code"]


def run_notebook(path):
    """Run the cells in IPython, which shows their values too. Gives their names."""
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config

    plt.switch_backend("agg")
    main = sys.modules["__main__"]
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    # IPython would only print a failure to show a value.
    shell.showtraceback = lambda *_, **__: failures.append(traceback.format_exc())
    failures = []
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
            for cell in code_cells(path):
                shell.run_cell(cell).raise_error()
                assert not failures, failures[0]
        return dict(shell.user_ns)
    finally:
        InteractiveShell.clear_instance()
        sys.modules["__main__"] = main
        plt.close("all")
