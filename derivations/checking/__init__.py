"""Verdicts on formulas. Private: import from `derivations`."""
