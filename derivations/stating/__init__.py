"""Stating a model. Private: import from `derivations`."""
