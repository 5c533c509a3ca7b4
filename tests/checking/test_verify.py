"""The published claims, and that the checker can fail."""

import json
import random
from functools import cache
from itertools import islice
from pathlib import Path

import pytest
from click.testing import CliRunner

from benchmarks import repairs
from derivations import derive, load, verify
from derivations.checking.bench import Bench
from derivations.checking.papers import Hearing, published_claims
from derivations.stating.model import statement_of
from derivations.verifying.chain import against_chain
from derivations.verifying.tails import against_tails
from qderive.cli import main
from qnumerics.bulk import inversion
from qnumerics.bulk.first_singularity import Reach, first_singularity

PAPERS = [paper for paper in published_claims() if repairs.proved_identities(paper)]
derived = cache(derive)


@pytest.mark.slow
def test_bruneel_is_sound_from_12_to_89():
    verdicts = verify(derived("global_fcfs"))
    assert verdicts.as_recorded
    numbers = {
        outcome: {
            int(each.claim.split(",")[0][3:])
            for each in verdicts
            if each.claim.startswith("eq ") and each.verdict == outcome
        }
        for outcome in ("proved", "undecided")
    }
    definitions = {13, 15, 23, 24, 25, 27, 38, 39, 42, 46, 47, 50, 56}
    assert numbers["undecided"] == {77, 79, 80, 82}
    assert numbers["proved"] == set(range(12, 90)) - definitions - numbers["undecided"]


@pytest.mark.slow
def test_the_textbook_results_hold():
    arguments = ["verify", "single_server", "general_service", "mmc", "multi_server", "--json"]
    result = CliRunner().invoke(main, arguments)
    verdicts = json.loads(result.stdout)
    assert result.exit_code == 0
    assert {each["verdict"] for each in verdicts} == {"proved", "agrees"}
    compared = {each["model"] for each in verdicts if each["claim"] == "truncated chain"}
    assert {"multi_server", "multi_server_c3", "multi_server_c8"} <= compared


@pytest.mark.parametrize("paper", PAPERS, ids=lambda paper: paper.model)
@pytest.mark.slow
def test_each_proved_identity_is_refuted_once_altered(paper):
    hearing, chooser = Hearing(paper, Bench(derived(paper.model))), random.Random(0)
    for claim in repairs.proved_identities(paper):
        kinds = chooser.sample(["sign", "coefficient"], 2)
        altered = (
            verdict.verdict
            for kind in (*kinds, "exponent")
            for verdict, _ in repairs.verdicts(hearing, claim, kind, chooser, repair=False)
        )
        # An edit can leave a claim true, as in a term that the special case removes.
        changed = next((each for each in islice(altered, 4) if each != "proved"), "proved")
        assert changed == "refuted", claim.label


def edited(folder, name, old, new):
    source = Path(statement_of(load("single_server")).file).read_text(encoding="utf-8")
    assert old in source
    (folder / name).write_text(source.replace(old, new), encoding="utf-8")
    return folder / name


@pytest.mark.slow
def test_an_edited_copy_answers_to_the_same_claims(tmp_path):
    path = edited(tmp_path, "single_server.py", "Bernoulli(mu)", "Bernoulli(mu / 2)")
    verdicts = {each.claim: each.verdict for each in verify(path)}
    assert verdicts["mean content"] == verdicts["stability"] == "refuted"
    assert verdicts["truncated chain"] == "agrees"
    result = CliRunner().invoke(main, ["verify", str(path)])
    assert result.exit_code == 1 and "NOT AS RECORDED" in result.stdout


def test_a_users_model_is_compared_with_its_chain(tmp_path):
    *_, chain, tails = verify(edited(tmp_path, "mine.py", "Bernoulli(mu)", "Bernoulli(mu / 2)"))
    assert (chain.model, chain.claim, chain.verdict) == ("mine", "truncated chain", "agrees")
    assert (tails.claim, tails.verdict) == ("tails and percentiles", "agrees")


def test_tails_are_compared_where_a_guessed_pole_would_be_wrong(monkeypatch):
    def overshoot(block, farthest):
        distance, error = first_singularity(block, farthest)
        return Reach(distance * 4, error)

    monkeypatch.setattr(inversion, "first_singularity", overshoot)
    monkeypatch.setattr(inversion.Inversion, "_line", lambda self, k, t: (8 / t - self.decay[k], 0))
    (verdict,) = against_tails(load("mg1_vacations"), "mg1_vacations")
    assert verdict.verdict == "refuted" and ".sf(" in verdict.reason


def test_the_chain_catches_a_wrong_derivation():
    d = derive("single_server")
    d["queue"].variance = d["queue"].variance * 1.00001
    (verdict,) = against_chain(Bench(d))
    assert verdict.verdict == "refuted" and "queue.variance" in verdict.reason
