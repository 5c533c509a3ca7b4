"""`verify`: a model's published claims, and its derivation against its truncated chain."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from derivations.checking.bench import Bench
from derivations.checking.claims import Claims
from derivations.checking.papers import Hearing, published_claims, with_corrections
from derivations.checking.verdicts import Verdict, Verdicts
from derivations.derivation import Derivation, Subject, derive, stages_of
from derivations.stating.loading import load
from derivations.stating.locating import built_in_names, locate
from derivations.stating.model import Model, statement_of
from derivations.verifying.chain import against_chain
from derivations.verifying.littles_law import against_littles_law
from derivations.verifying.simulated import against_simulation
from derivations.verifying.tails import against_tails
from qnumerics.precision import exclusive


@exclusive
def verify(*models: Subject, progress: Callable[[str], None] | None = None) -> Verdicts:
    """The verdicts on what has been published about each model, or about all the built-in ones.

    A model file that has a built-in model's name answers to that model's claims. Every model with
    a rule is also compared with its truncated chain, and one of customers with sizes with a
    simulation. So are its module's tails and percentiles. `progress` is told what is being checked.
    """
    report = progress or (lambda _: None)
    # Load them all first, so that a mistyped name is not found out a minute later.
    cases = [(model, list(_cases(model))) for model in models or built_in_names()]
    verdicts = Verdicts()
    for named, shapes in cases:
        for place, (subject, papers) in enumerate(shapes):
            verdicts += with_corrections(list(_verdicts(subject, papers, report)))
            # The other shapes differ only in size, and each would need a module of its own.
            if not place:
                verdicts += _tails(subject, named, report)
    return verdicts


def _cases(subject: Subject) -> Iterator[tuple[Model | Derivation, list[Claims]]]:
    """The model with its claims; then, unless a shape was named, other shapes that have claims."""
    if isinstance(subject, Derivation) and stages_of(subject).setting.given:
        yield subject, []
        return
    model = subject.model if isinstance(subject, Derivation) else load(subject)
    file = statement_of(model).file
    stem = Path(file).stem if file else model.name
    shapes: dict[str, tuple[Any, list[Claims]]] = {}
    shapes[model.name] = subject if isinstance(subject, Derivation) else model, []
    any_shape = isinstance(subject, str | Path) and not locate(subject)[1]
    for paper in published_claims():
        path, structure = locate(paper.model)
        if path.stem == stem:
            shaped = load(file or paper.model, **structure)
            if any_shape or shaped.name in shapes:
                shapes.setdefault(shaped.name, (shaped, []))[1].append(paper)
    yield from shapes.values()


def _tails(
    subject: Model | Derivation, named: Subject, report: Callable[[str], None]
) -> Iterator[Verdict]:
    """A special case has no module."""
    if isinstance(subject, Model) or not stages_of(subject).setting.given:
        model = subject if isinstance(subject, Model) else subject.model
        report(f"{model.name}: tails and percentiles")
        yield from against_tails(model, named if named in built_in_names() else None)  # type: ignore[arg-type]


def _verdicts(
    subject: Model | Derivation, papers: list[Claims], report: Callable[[str], None]
) -> Iterator[Verdict]:
    name = subject.name if isinstance(subject, Model) else subject.model.name
    report(f"{name}: deriving")
    base = Bench(derive(subject) if isinstance(subject, Model) else subject)
    for paper in papers:
        hearing = Hearing(paper, base)
        for claim in paper.claims:
            report(f"{name}: {claim.label}")
            yield from hearing.verdicts(claim)
    report(f"{name}: a second opinion")
    yield from against_littles_law(base)
    yield from against_chain(base)
    yield from against_simulation(base)
