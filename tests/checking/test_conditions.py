"""What stands beside an inequality, and what "otherwise" covers."""

import pytest
from strangers import derived

from derivations import Model, check, derive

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


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\frac{d}{d\lambda} E[content] = 4/\mu \text{ if } \rho = 1/2", "proved"),
        (r"\frac{d}{d\lambda} E[content] = 0 \text{ if } \rho = 1/2", "refuted"),
        (r"\frac{d}{d\lambda} E[content] = 4 \text{ if } \rho = 1/2, \mu = 1", "proved"),
        (r"\frac{d}{d\mu} E[delay] = -1/(\mu-\lambda)^2 \text{ if } \lambda = \mu/2", "proved"),
        (r"E[content]\Big|_{\lambda=\mu/4} = 1 \text{ if } \rho = 1/2", "refuted"),
        (r"E[content]\Big|_{\lambda=\mu/4} = 1/3 \text{ if } \rho = 1/2", "proved"),
    ],
)
def test_a_condition_applies_after_a_derivative_or_a_limit(text, expected):
    verdict = check(derived("mmc:c=1"), text)
    assert verdict.verdict == expected
    assert "lim" not in verdict.conditions[0]


def test_a_given_parameter_moves_only_with_another_and_the_verdict_says_so():
    slope = r"\frac{d}{d\lambda} E[content] = 0"
    verdict = check(derived("mmc:c=1"), slope, given="mu=2*lam")
    assert verdict.definitions == ("mu = 2*lam throughout each limit and derivative",)
    with pytest.raises(ValueError, match="lambda is given, so it cannot vary"):
        check(derived("mmc:c=1"), slope, given="lam=mu/2")


@pytest.mark.parametrize(
    "text",
    [
        "m := mu; L(m) := content.mean; L(2m) = L(m)",
        "a := lam/mu; L(a) := content.mean; L(1/2) = 1",
        "a := lam/mu; b := 1 - a; f(a) := a/b; f(1/2) = 1",
        "L(r) := content.mean; L(1/2) = L(1/3)",
        "L(r) := content.mean; L'(rho) = 0",
    ],
)
def test_an_argument_that_cannot_reach_the_result_is_refused(text):
    with pytest.raises(ValueError, match="would not reach it|does not use its argument"):
        check(derived("mmc:c=1"), text)


@pytest.mark.parametrize(
    "text",
    [
        "a := lam/mu; L(a) := content.mean; L(rho) = a/(1 - a)",
        "a := lam/mu; g(a) := a*mu; g(2) = 2mu",
        "L(r) := content.mean; L(rho) = rho/(1 - rho)",
    ],
)
def test_an_argument_may_only_name_what_the_result_depends_on(text):
    assert check(derived("mmc:c=1"), text).verdict == "proved"


def test_a_falling_level_is_tried_where_it_reaches_zero():
    assert check(derived("mmc:c=3"), r"p(10-n) = p(2)\rho^{8-n}, n \ge 0").verdict == "refuted"


def test_erlang_a_with_equal_rates_is_the_infinite_server_queue():
    assert check(derived("erlang_a"), r"p_empty = e^{-lam/mu} \text{ if } gamma = mu")


@pytest.fixture(scope="module")
def finite_buffer():
    model = Model()
    lam, mu, room = model.rate("lam"), model.rate("mu"), model.integer("K")

    @model.rates(capacity=room)
    def rates(n):
        yield lam, n + 1
        if n > 0:
            yield mu, n - 1

    return derive(model)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        (r"p(2) = \rho^2 p(0), K \ge 1", False),
        (r"p(2) = \rho^2 p(0), K \ge 2", True),
        (r"p_{K-n} = p_K/\rho^n", True),
        (r"p_{K-n} = p_K \rho^n", False),
        (r"p_{K-n-1} = p_{K-n}/\rho", True),
        (r"p_{K-n} = p_K/\rho^n, 0 \le n \le K + 1", False),
        (r"p_{n+m} = \rho^m p_n", True),
        (r"p_{n+m} = \rho^n p_n", False),
    ],
)
def test_ranges_in_a_finite_buffer(finite_buffer, text, holds):
    verdict = check(finite_buffer, text)
    assert verdict.verdict != "undecided" and bool(verdict) == holds


def test_an_index_from_the_servers_ends_at_the_capacity():
    verdict = check(derived("mmck"), r"p_{c+n} = p_c (\lambda/(c\mu))^n")
    assert verdict.verdict == "proved" and verdict.conditions[0] == "n <= capacity - c"


def test_a_density_at_time_zero_is_its_value_just_after():
    text = r"T := delay; f(t) := \frac{d}{dt} P(T \le t); f(0) = \mu - \lambda"
    assert check(derived("mmc:c=1"), text).verdict == "proved"
