"""The built-in models' committed modules, which answer at once: nothing here loads SymPy."""

import ast
import re
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from derivations.stating.locating import built_in_names

_FOLDER = Path(__file__).parents[1] / "generated"


def shipped_module(name: str) -> ModuleType | None:
    """The module of the built-in model of that name, if there is one."""
    path = _FOLDER / f"{name}.py"
    if name not in built_in_names() or not path.is_file():
        return None
    # A user's own folder called generated may hold an edited model of the same name, or a linked
    # module of another version, which cannot even be imported.
    found = find_spec(f"generated.{name}")
    is_ours = found and found.origin and path.samefile(found.origin)
    return import_module(f"generated.{name}") if is_ours else None


def shipped_summary(name: str) -> tuple[str, tuple[str, ...]] | None:
    """A built-in model's title and parameters, read from the head of its module."""
    path = _FOLDER / f"{name}.py"
    text = path.read_text(encoding="utf-8") if path.is_file() else ""
    head = re.search(r'(?s)"""\s*(.*?)\n\n.*?\nPARAMETERS = (\(.*?\))', text)
    return (" ".join(head[1].split()), ast.literal_eval(head[2])) if head else None
