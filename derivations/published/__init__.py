"""Published claims, one file a paper. Private: import from `derivations`."""
