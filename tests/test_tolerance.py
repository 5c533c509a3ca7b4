"""The tests' own comparison of numbers can fail."""

import numpy as np
import pytest
from tolerance import approx


@pytest.mark.parametrize("size", [1, 1e-10, 1e-13, 1e-200])
@pytest.mark.parametrize("shaped", [float, lambda x: [1, x], lambda x: np.array([1, x])])
def test_a_relative_tolerance_means_the_same_at_any_size(size, shaped):
    assert shaped(size * (1 + 1e-9)) == approx(shaped(size), rel=1e-8)
    assert shaped(size * (1 + 1e-7)) != approx(shaped(size), rel=1e-8)
    assert shaped(0) != approx(shaped(size))


def test_an_absolute_tolerance_brings_no_relative_one():
    assert approx(1, abs=1e-9) == 1 + 1e-10
    assert approx(1, abs=1e-9) != 1 + 1e-8
