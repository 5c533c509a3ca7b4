"""The command line. It has no Python interface."""
