"""The built-in models, one file each. Open one with `derivations.load(name)`."""
