"""What stands beside an inequality, and what "otherwise" covers."""

import pytest
from strangers import derived

from derivations import check

RIGHT, WRONG = r"(1-\rho)\rho^n", r"\rho p(n-1)"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\rho^2 \le \rho/2, \rho \le 1/2", [True]),
        (r"\rho^2 \le \rho/2, 2\lambda \le \mu", [True]),
        (r"z^2 \le z, 0 \le z \le 1", [True]),
        (r"\rho^2 \le \rho/2, \rho \le 3/4", [False]),
        (r"\rho < 1, \rho < 1/2", [True, False]),
        (r"\rho^2 < 1, \rho^2 < \rho/2", [True, False]),
    ],
)
def test_a_bound_beside_an_inequality_is_its_range(text, expected):
    assert [each.verdict != "refuted" for each in check(derived("mmc:c=1"), [text])] == expected


@pytest.mark.parametrize(
    ("ranges", "otherwise", "expected"),
    [
        ([r"1 \le n \le 3"], RIGHT, "proved"),
        ([r"1 \le n \le 3"], WRONG, "refuted"),
        ([r"3 \ge n \ge 1"], WRONG, "refuted"),
        ([r"n \le 3, n \ge 1"], WRONG, "refuted"),
        (["n = 1, 2, 3"], WRONG, "refuted"),
        ([r"0 \le n \le 3"], WRONG, "proved"),
        (["n = 0", r"1 \le n \le 3"], WRONG, "proved"),
        ([r"0 \le n \le 1", r"3 \le n"], r"(1-\rho)\rho^2", "proved"),
        ([r"0 \le n \le 1", r"4 \le n"], r"(1-\rho)\rho^2", "refuted"),
        ([r"0 \le n \le 1", r"3 \le n \le 4"], rf"{RIGHT} + \binom{{2}}{{n}}", "refuted"),
    ],
)
def test_otherwise_covers_all_that_the_other_cases_leave(ranges, otherwise, expected):
    rows = "".join(rf"{RIGHT} & {each} \\ " for each in ranges)
    text = rf"p(n) = \begin{{cases}} {rows} {otherwise} & \text{{otherwise}} \end{{cases}}"
    found = [each.verdict for each in check(derived("mmc:c=1"), [text])]
    assert found == ["proved"] * len(ranges) + [expected]
