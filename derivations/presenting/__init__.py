"""Derivations as text, LaTeX and figures. Private: import from `derivations`."""
