"""Reading text files as people save them."""

from pathlib import Path


def read_text(path: Path) -> str:
    """The file's text, with newlines as line ends."""
    return path.read_text(encoding="utf-8-sig")
