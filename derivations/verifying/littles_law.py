"""Little's law as a check on each time that was derived by following a customer."""

from collections.abc import Iterator
from dataclasses import replace

from derivations.checking.bench import Bench
from derivations.checking.verdicts import Verdict
from derivations.derivation import results_of, stages_of
from derivations.errors import InputError
from derivations.stating.declarations import FifoTime
from derivations.stating.model import statement_of


def against_littles_law(bench: Bench) -> Iterator[Verdict]:
    """One verdict for each quantity that is left in order of arrival."""
    d, seen = bench.derivation, set()
    # A model that is solved state by state takes its means from that law.
    for time in () if stages_of(d).form else statement_of(d.model).declared.values():
        if not isinstance(time, FifoTime) or time.count in seen or time.until_service:
            continue
        seen.add(time.count)
        try:
            derived, by_little = results_of(d).littles_law(time)
            verdict = bench.holds(derived, "=", by_little, numerically=True)
        except InputError as error:
            verdict = Verdict(verdict="undecided", reason=str(error))
        yield replace(
            verdict,
            model=d.model.name,
            claim=f"Little's law for {time.count}",
            formula=f"the mean time among {time.count} = {time.count}.mean/arrival_rate",
            recorded=verdict.verdict if verdict else "proved",
            _latex={},
        )
