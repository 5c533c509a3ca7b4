"""A quick slice of the campaign, and that the campaign can fail."""

from random import Random

import pytest

from campaign import findings
from campaign.cases import Case, run, shrunk
from campaign.recipes import Recipe, random_recipe
from derivations import Erlang, Exponential, InputError, Mixture, load
from qnumerics.bulk import inversion
from qnumerics.bulk.first_singularity import Reach, first_singularity


@pytest.mark.parametrize("number", range(8))
def test_a_random_model(number):
    report = run(Case.drawn(0, number))
    assert not report.findings.faults, report.model_file
    assert report.findings.right > 20 or report.findings.others


@pytest.mark.slow
def test_it_finds_a_guessed_pole_and_shrinks_the_model(monkeypatch, tmp_path):
    def overshoot(block, farthest):
        distance, error = first_singularity(block, farthest)
        return Reach(distance * 4, error)

    monkeypatch.setattr(inversion, "first_singularity", overshoot)
    monkeypatch.setattr(inversion.Inversion, "_line", lambda self, k, t: (8 / t - self.decay[k], 0))
    choices = {"clock": "continuous", "batch": None, "length": "general", "idle": "setup"}
    choices |= {"service": "plain", "capacity": None, "time": "waiting", "more": None}
    service = Mixture([0.5, 0.5], [Exponential(0.5), Exponential(1.5)])
    point = {"lam": 0.5, "service": service, "pause": Erlang(2, 3.0)}
    report = shrunk(run(Case("0-0", Recipe("departures", choices), point)))
    assert report.findings.faults[0].outcome == "wrong"
    assert report.case.recipe.choices["idle"] == "waits"
    assert isinstance(report.case.point["service"], Exponential)
    (tmp_path / "small.py").write_text(report.model_file, encoding="utf-8")
    assert "wrong: waiting" in report.model_file and load(tmp_path / "small.py")


def test_each_way_of_failing_is_told_apart(monkeypatch):
    def refuse():
        raise InputError("not for this model")

    def spin():
        while True:
            pass

    monkeypatch.setattr(findings, "MOST_SECONDS", 0.05)
    found = findings.Findings()
    for attempt in refuse, lambda: [][0], lambda: int("x"), spin:
        with found.guarded("a question"):
            attempt()
    assert [each.outcome for each in found.others] == ["refused", "crashed", "crashed", "hung"]


def test_every_recipe_is_python():
    recipes = [random_recipe(Random(k)) for k in range(1500)]
    sources = {each.written.source for each in recipes}
    assert len(sources) > 700 and all(compile(each, "model", "exec") for each in sources)
