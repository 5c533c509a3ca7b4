"""Exact algebra. Private: import from `derivations`."""
