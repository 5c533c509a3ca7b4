import gc
import logging
import os
from logging.handlers import BufferingHandler

import pytest

# The tests already use every core, and idle threads of linear algebra would spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# SymPy keeps millions of objects, and each full collection walks them all.
gc.set_threshold(200_000, 50, 100)

if os.environ.get("NO_EXTENDED_FLOATS"):
    # As on Windows and Apple silicon. SciPy keeps tables of the real types, so it comes first.
    import numpy
    import scipy.stats  # noqa: F401

    numpy.longdouble, numpy.clongdouble = numpy.float64, numpy.complex128


@pytest.fixture(autouse=True)
def disagreements():
    """What the two judges disagreed on. A test that provokes that must empty the list."""
    handler, log = BufferingHandler(10**6), logging.getLogger("derivations.disagreements")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    yield handler.buffer
    log.removeHandler(handler)
    assert [each.getMessage() for each in handler.buffer] == []
