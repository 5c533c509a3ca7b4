"""Second opinions that use none of the algebra. Private: import from `derivations`."""
