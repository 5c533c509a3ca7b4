"""From a model to its formulas. Private: import from `derivations`."""
