"""The verdicts on Réveil, Verdonck, and Gans and Zhou, and the errata of all five papers."""

import re
from functools import cache
from pathlib import Path

import pytest
from tolerance import approx

from derivations import Poisson, ShiftedGeometric, derive, load, truncated_chain, verify
from derivations.checking.bench import Bench
from derivations.checking.papers import Hearing, published_claims
from derivations.presenting.errata import sources, with_errata
from derivations.stating.model import statement_of

ERRATA = Path(__file__).parents[2] / "docs" / "background" / "errata.md"
GANS_ZHOU = ("modulated_service", "modulated_service_finite")
OURS = ("order_dependent", "geometric_servers", *GANS_ZHOU)
verified = cache(verify)


def heard(model, wanted, subject=None):
    """The verdicts on some of a model's claims."""
    base = Bench(derive(subject or model))
    return [
        verdict
        for paper in published_claims()
        if paper.model == model
        for hearing in [Hearing(paper, base)]
        for claim in filter(wanted, paper.claims)
        for verdict in hearing.verdicts(claim)
    ]


def by_label(model):
    return {each.claim: each for each in verified(model)}


@pytest.mark.parametrize(
    ("models", "last", "definitions"),
    [
        (["order_dependent"], 30, {1, 2, 5, 6, 20, 28}),
        (["geometric_servers"], 47, {1, 2, 3, 12, 13, 23, 24, 32, 35, 45, 47}),
        (GANS_ZHOU, 48, set()),
    ],
)
@pytest.mark.slow
def test_every_equation_has_the_verdict_on_record(models, last, definitions):
    verdicts = [each for model in models for each in verified(model)]
    assert [each for each in verdicts if not each.as_recorded or each.verdict == "undecided"] == []
    labels = " ".join(each.claim for each in verdicts)
    found = re.findall(r"(?<!after )(?<!before )eq (\d+)(?: and (\d+))?", labels)
    assert {int(n) for pair in found for n in pair if n} == set(range(1, last + 1)) - definitions


@pytest.mark.parametrize("model", OURS)
def test_every_wrong_formula_has_a_counterexample_and_a_correction(model):
    verdicts = by_label(model)
    wrong = [each for each in verdicts.values() if each.cause == "formula"]
    assert wrong
    for each in wrong:
        assert each.point and each.values
        # That an iteration converges is shown only in numbers.
        expected = "agrees" if each.claim.startswith("remark 1") else "proved"
        assert verdicts[f"{each.claim}, corrected"].verdict == expected


def test_the_checker_finds_verdoncks_signs_by_itself():
    verdicts = by_label("geometric_servers")
    assert all(verdicts[f"eq {n}"].repair for n in (19, 29, 30))


def test_every_table_cell_has_a_verdict():
    cells = [each.claim for model in GANS_ZHOU for each in verified(model) if each._table]
    assert len(set(cells)) == 2 * 14 * 4


@pytest.mark.parametrize(("row", "mu_s"), [(3, 8), (10, 12.5)])
def test_the_truncated_chain_also_differs_from_table_2(row, mu_s):
    point = {"lam": 10, "mu_s": mu_s, "mu_f": 50, "capacity": 7}
    modulated = truncated_chain(GANS_ZHOU[1], **point, p_sf=0.9, p_fs=0.15)
    independent = truncated_chain(GANS_ZHOU[1], **point, p_sf=6 / 7, p_fs=1 / 7)
    computed, _ = by_label(GANS_ZHOU[1])[f"table 2, row {row}, loss_difference"].values
    assert computed == approx(100 * (independent.loss / modulated.loss - 1))


def test_the_truncated_chain_also_refutes_the_classical_mean_without_clustering():
    lam, changes = 0.2, 2 * 0.9 * 0.1
    point = {"arrivals": Poisson(lam), "changeover": ShiftedGeometric(2), "alpha": 0.9, "beta": 0.1}
    mean, factorial = 1 + changes, 4 * changes
    classical = lam * mean + lam**2 * (factorial + mean) / (2 * (1 - lam * mean))
    assert truncated_chain("order_dependent", **point).content.mean() > classical + 1e-3


def test_the_dominant_pole_is_the_generated_modules():
    from generated import geometric_servers as queue

    result = queue.solve(arrivals=queue.Poisson(1), alpha1=0.6, alpha2=0.7, beta1=0.4, beta2=0.6)
    computed, _ = by_label("geometric_servers")["example 1, z_0"].values
    assert computed == approx(result.delay.tail().pole, rel=1e-10)


@pytest.mark.parametrize(
    ("model", "old", "new", "labels"),
    [
        ("order_dependent", "during(1)", "during(2)", ["eq 9", "eq 13", "eq 27"]),
        (
            "geometric_servers",
            "Bernoulli(stay[state])",
            "Bernoulli(1 - stay[state])",
            ["eq 21 and 22", "eq 31"],
        ),
        ("modulated_service", "yield lam,", "yield 2 * lam,", ["eq 3", "conjecture 1"]),
    ],
)
def test_an_edited_model_fails_the_claims(tmp_path, model, old, new, labels):
    source = Path(statement_of(load(model)).file).read_text(encoding="utf-8")
    assert old in source
    (path := tmp_path / f"{model}.py").write_text(source.replace(old, new), encoding="utf-8")
    verdicts = heard(model, lambda claim: claim.label in labels, path)
    assert [each.verdict for each in verdicts] == ["refuted"] * len(labels)


def is_in_errata(claim):
    table = getattr(claim.decide, "__self__", None)
    marked = table is not None and re.search("[?~!]", table.text)
    return marked or claim.recorded == "refuted" or claim.label.endswith(", corrected")


@pytest.mark.slow
def test_the_errata_are_in_step_with_the_verdicts():
    # The other papers' own tests see to it that nothing else of theirs is refuted.
    verdicts = [
        verdict
        for model in sources()
        for verdict in (verified(model) if model in OURS else heard(model, is_in_errata))
    ]
    page = ERRATA.read_text(encoding="utf-8")
    assert page == with_errata(page, verdicts), f"run python -m {with_errata.__module__} {ERRATA}"
