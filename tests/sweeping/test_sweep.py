"""`qderive sweep`, against the M/M/2 and Geo/Geo/1 formulas."""

import csv
import io
import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from tolerance import approx

from qderive.cli import main


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sweep(*arguments, data=None):
    if data is not None:
        Path("points.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        arguments += ("--points", "points.csv")
    return CliRunner().invoke(main, ["sweep", *arguments])


def records(*arguments, data=None):
    result = sweep(*arguments, "--format", "json", data=data)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout, parse_constant=pytest.fail)


def refusal(*arguments, data=None):
    result = sweep(*arguments, data=data)
    assert (result.exit_code, result.stdout) == (2, "")
    return result.stderr


def content(lam, mu):
    load = lam / (2 * mu)
    return approx(2 * load / (1 - load**2))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("0.1:0.5:0.1", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("1:0:-1/4", [1, 0.75, 0.5, 0.25, 0]),
        ("0:1:0.4", [0, 0.4, 0.8]),
        ("0:1", [k / 20 for k in range(21)]),
        ("1/8, 0.5:1:0.5", [0.125, 0.5, 1]),
        ("mu/4,mu", [0.25, 1]),
    ],
)
def test_ranges(values, expected):
    rows = records("mmc", f"lam={values}", "mu=1")
    assert [row["lam"] for row in rows] == expected
    assert [row["content.mean"] for row in rows] == [content(lam, 1) for lam in expected]


def test_a_distributions_mean_can_be_a_range():
    rows = records("single_server", "arrivals=Bernoulli(0.1:0.2:0.1)", "mu=0.5,1")
    assert [(row["arrivals.p"], row["arrivals"], row["mu"]) for row in rows] == [
        (p, f"Bernoulli({p})", mu) for p in (0.1, 0.2) for mu in (0.5, 1)
    ]
    for row in rows:
        p = row["arrivals.p"]
        assert row["content.mean"] == approx(p * (1 - p) / (row["mu"] - p))


def test_kinds_of_distribution_can_share_a_range():
    laws = "arrivals=Bernoulli(m),Table([1 - m, m]),Poisson(m)"
    rows = records("single_server", laws, "m=0.1,0.2", "mu=0.5", "-r", "content")
    means = [row["content.mean"] for row in rows]
    assert means == approx([0.225, 8 / 15, 0.225, 8 / 15, 0.2375, 0.6])


def test_a_whole_number_goes_in_ones():
    rates = ["lam=1", "mu_s=1", "mu_f=1", "p_sf=0.3", "p_fs=0.4"]
    rows = records("modulated_service_finite", *rates, "capacity=2:4", "-r", "loss")
    assert [row["loss"] for row in rows] == approx([1 / 3, 1 / 4, 1 / 5])


def test_a_simulated_result_says_so_and_has_its_interval():
    point = ["lam=0.2", "size=Exponential(1)", "c=1", "overhead=Constant(0)", "limit=2"]
    result = sweep("volume_fifo_limited", *point, "-r", "loss", "--format", "json")
    (row,) = json.loads(result.stdout)
    assert "simulated" in result.stderr
    # Tikhonenko et al., Table 3.
    assert 0.169 < row["loss.low"] < row["loss"] < row["loss.high"] < 0.173


def test_a_number_is_not_a_distribution():
    assert "such as Poisson(0.3), not 0.3" in refusal("single_server", "arrivals=0.3", "mu=1")


def test_results_can_be_chosen():
    asked = "content.pmf(0),content.sf(1),content.ppf(0.9),queue.variance"
    (row,) = records("mmc", "lam=1", "mu=1", "-r", asked)
    assert [row[each] for each in asked.split(",")] == approx([1 / 3, 1 / 3, 3, 8 / 9])


def test_an_unstable_point_is_marked_in_every_format():
    arguments = ["mmc", "lam=1,2", "mu=1", "-r", "load,content"]
    unstable = {"lam": 2, "mu": 1, "stable": False, "load": 1, "content.mean": None}
    assert records(*arguments)[1] == unstable
    assert sweep(*arguments, "--format", "csv").stdout.endswith("\n2,1,false,1,\n")
    assert sweep(*arguments).stdout.split("\n")[2].split() == ["2", "1", "1", "unstable"]
    assert sweep(*arguments[:-1], "load").stdout.split("\n")[2].split()[-1] == "unstable"


def test_a_plot_is_labelled():
    result = sweep("mmc", "lam=0:3", "mu=1,2", "-r", "content", "--plot", "a.svg")
    assert (result.exit_code, result.stdout) == (0, "")
    picture = Path("a.svg").read_text()
    for label in "lam: arrival rate", "content.mean", "mu = 1", "mu = 2", "unstable":
        assert f"<!-- {label} -->" in picture


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lam=0:0.1:1", "mu=1"], "START:STOP:STEP"),
        (["lam=0:1:0", "mu=1"], "does not lead"),
        (["lam=0:1:1e-9", "mu=1"], "limit"),
        (["lam=0:1:0.0001", "mu=1:2:0.0001"], "limit"),
        (["lam=1,,2", "mu=1"], "empty"),
        (["lam=1", "mu=0:1"], "mu must be"),
        (["lam=1"], "give a value for mu"),
        (["lam=1", "mu=1", "muu=2"], "Did you mean mu"),
        (["lam=mu", "mu=lam"], "itself"),
        (["lam=1/x", "x=0:1", "mu=1"], "finite"),
        (["lam=Poisson(1)", "mu=1"], "lam must be a number"),
        (["lam=1", "mu=1", "-r", "contnet"], "Did you mean content"),
        (["lam=1", "mu=1", "-r", "delay.pmf(1)"], "not a count"),
        (["lam=1", "mu=1", "--plot", "a.png"], "varies"),
        (["lam=0:1", "mu=1", "--plot", "a.gif"], ".png"),
        (["lam=1", "mu=1", "--out", "nowhere/a.csv"], "no folder"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    assert message in refusal("mmc", *arguments)


@pytest.mark.parametrize(
    "data",
    [
        "lam,mu\n0.5,1\n1.25,2\n",
        "\ufefflam,mu\r\n0.5,1\r\n1.25,2",
        "lam\tmu\r\n0.5\t1\r\n1.25\t2\r\n".encode("utf-16"),
        "lam;mu\n0,5;1\n1,25;2\n",
        "sep=;\nlam;mu\n0,5;1\n1,250;2\n",
        'lam,mu\n"0,5",1\n"1,25",2\n',
        " LAM , Mu \n 0.5 , 1\n1.250, 2\n",
        "λ,µ\n50%,1\n5/4,2e0\n",
        "Rates for lam, and more\n\n,lam,mu,\n,,,\n,0.5,1,\n\n# second\n,1.25,2,\n,,,\n",
        "mu,lam\n1,0.5\nmu,lam\n2,1.25\n",
    ],
)
def test_files_as_people_save_them(data):
    rows = records("mmc", data=data)
    assert [(row["lam"], row["mu"]) for row in rows] == [(0.5, 1), (1.25, 2)]
    assert [row["content.mean"] for row in rows] == [content(0.5, 1), content(1.25, 2)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "no header"),
        ("0.5,1\n", "no header"),
        ("lam,mu\n", "no points"),
        ("lam,nu\n1,1\n", "give a value for mu. The file's columns are lam, nu"),
        ("lam,mu,MU\n1,1,2\n", "two columns for mu"),
        ("lam,mu\n0,5,1\n", "line 2: there are 3 values"),
        ("lam,mu\n1,1\n1,\n", "line 3: mu: the value is missing"),
        ("lam,mu\n1,1/2/2024\n", "line 2: mu: '1/2/2024' is not a number"),
        ("case,lam,mu\na,1,1\nb,1,2\nTotal,2,3\n", "line 4: a row of totals"),
        ("lam,mu\n1,nan\n", "is not a number"),
        ("lam;mu\n0,5;1.200\n", "decimals or thousands"),
        ('lam,mu\n0.5,"1,200"\n', "Write 1,2000 or 1200"),
        ("lam,mu\n1,1\n\n1,-2\n1,1\n", "line 4: mu must be"),
        ('lam,mu,note\n1,1,"open\n2,2,x\n', "line 2: the quotes"),
        ("lam,mu,note\n1,1,é\n".encode("cp1252"), "Save it as UTF-8"),
    ],
)
def test_a_doubtful_file_names_the_cause(data, message):
    assert message in refusal("mmc", data=data)


def test_a_column_can_hold_distributions_or_their_means():
    by_law = records("single_server", "mu=0.5", data="arrivals\nPoisson(0.2)\nPoisson(0.4)\n")
    by_mean = records("single_server", "arrivals=Poisson(rate)", "mu=0.5", data="Rate\n0,2\n0,4\n")
    for rows in by_law, by_mean:
        assert [row["content.mean"] for row in rows] == approx([0.6, 3.2])


def test_copied_text_stays_text_in_a_spreadsheet():
    notes = ["=1+1", "@SUM(A1)", "-x", "+1", "007", "1-2", "Zoë, again", "-5", "12"]
    data = "lam,mu,=note,load\n" + "".join(f'1,1,"{each}",high\n' for each in notes)
    assert sweep("mmc", "--out", "a.csv", data=data).exit_code == 0
    text = Path("a.csv").read_text("utf-8")
    assert text.startswith("\ufeff")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["'=note"] for row in rows] == [f"'{each}" for each in notes[:6]] + notes[6:]
    assert (rows[0]["load (given)"], rows[0]["load"]) == ("high", "0.5")
    assert [row["=note"] for row in records("mmc", data=data)] == notes


def test_the_points_are_never_overwritten():
    assert "holds the points" in refusal("mmc", "--out", "./points.csv", data="lam,mu\n1,1\n")
    assert Path("points.csv").read_text() == "lam,mu\n1,1\n"


def test_a_code_page_is_refused_until_it_is_named():
    data = "site;lam;mu\nLiège;0,5;1\n".encode("cp1252")
    assert "--encoding cp1252" in refusal("mmc:c=1", data=data)
    (row,) = records("mmc:c=1", "--encoding", "cp1252", data=data)
    assert (row["site"], row["p_empty"]) == ("Liège", 0.5)
    assert "not a text encoding" in refusal("mmc:c=1", "--encoding", "klingon", data=data)


def test_composite_laws_take_their_numbers_from_ranges():
    law = "service=Mixture([p, 1 - p], [Exponential(1), Gamma(2, 2)])"
    rows = records("mg1", "lam=0.1", "p=0,1", law, "-r", "load")
    assert [row["load"] for row in rows] == approx([0.2, 0.1])
