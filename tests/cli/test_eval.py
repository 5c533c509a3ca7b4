"""`qderive list` and `qderive eval`."""

import json

import pytest
from click.testing import CliRunner
from tolerance import approx

from qderive.cli import main

POINT = ["arrivals=Poisson(0.3)", "alpha=0.4", "mu=0.25"]


def run(*words):
    return CliRunner().invoke(main, words, catch_exceptions=False)


def test_list_names_each_model_and_its_parameters():
    assert ["global_fcfs", "arrivals,", "alpha,", "mu"] in [
        line.split()[:4] for line in run("list").stdout.splitlines()
    ]


def test_eval_gives_json():
    numbers = json.loads(run("eval", "global_fcfs", *POINT, "--json").stdout)
    assert numbers["content.mean"] == approx(5.78936154)
    assert numbers["stable"] is True


def test_a_result_with_no_value_is_null():
    result = run("eval", "single_server", "arrivals=Constant(0)", "mu=1/2", "--json")
    numbers = json.loads(result.stdout)
    assert (numbers["p_empty"], numbers["delay.mean"]) == (1, None)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["global_fifo"], "Did you mean global_fcfs"),
        (["global_fcfs", *POINT[:2]], "value for mu"),
        (["global_fcfs", *POINT, "mu=1"], "mu is given twice"),
        (["global_fcfs", *POINT[:2], "mu"], "expected name=value"),
        (["global_fcfs", *POINT[:2], "mu=2"], "mu must lie in (0, 1]"),
        (["global_fcfs", *POINT[:2], "mu=0.1"], "unstable"),
        (["global_fcfs", *POINT[1:], "arrivals=0.3"], "arrivals must be a distribution"),
        (["global_fcfs", *POINT, "alpah=1"], "Did you mean alpha"),
        (["mmc:d=3", "lam=1", "mu=1"], "no argument 'd'"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(words, message):
    result = run("eval", *words)
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize("flags", [[], ["--digits", "30"]])
def test_plain_values_give_what_the_full_reader_gives(flags):
    def printed(*values):
        return CliRunner().invoke(main, ["eval", "single_server", *values, *flags]).output

    plain = printed("arrivals=Binomial(3, 0.1)", "mu=2/3")
    assert plain == printed("arrivals=binomial(3, 1e-1)", "mu=(2/3)") and "content.mean" in plain
    assert printed("arrivals=Poisson(0.3)", "mu=2") == printed("arrivals=Poisson(0.3)", "mu=(2)")
