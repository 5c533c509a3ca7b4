"""Comparing numbers in tests."""

import pytest


def approx(expected, *, rel=None, abs=0, nan_ok=False):
    """`pytest.approx`, with no absolute tolerance unless one is asked for.

    Pytest's own allows 1e-12 beside any `rel`, so that 0 passes for every small probability.
    """
    rel = (0 if abs else 1e-6) if rel is None else rel
    return pytest.approx(expected, rel=rel, abs=abs, nan_ok=nan_ok)
