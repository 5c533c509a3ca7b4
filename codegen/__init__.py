"""Numeric modules from models. The names in `__all__` are the public interface."""

from codegen.modules import build, generate
from codegen.rendering import render

__all__ = ["build", "generate", "render"]
