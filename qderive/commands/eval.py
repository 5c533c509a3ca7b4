"""`qderive eval`."""

from contextlib import suppress
from fractions import Fraction
from itertools import takewhile
from typing import Any

import click

from codegen.shipped import shipped_module
from derivations.errors import InputError
from qderive.output import print_json, table, working


@click.command("eval")
@click.argument("model")
@click.argument("assignments", nargs=-1, metavar="NAME=VALUE...")
@click.option("--digits", type=click.IntRange(1, 500), help="Compute to this many digits.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(model: str, assignments: tuple[str, ...], digits: int | None, as_json: bool) -> None:
    """Print MODEL's results at one point.

    For example: qderive eval global_fcfs 'arrivals=Poisson(0.3)' alpha=0.4 mu=0.25
    """

    module, result = _at_once(model, assignments, digits) or _in_full(model, assignments, digits)
    try:
        with working("Evaluating"):
            numbers, notes = _numbers(result, module.RESULTS)
    except ValueError as error:
        raise InputError(str(error)) from None
    _refuse_if_unsolved(model, numbers, notes)
    for note in notes:
        click.echo(f"Note: {note}", err=True)
    if as_json:
        print_json({name: _for_json(value, digits) for name, value in numbers.items()})
    else:
        table(
            ("result", "value"), [(name, _text(value, digits)) for name, value in numbers.items()]
        )


def _at_once(model: str, assignments: tuple[str, ...], digits: int | None) -> Any:
    """A built-in model at plain numbers needs no SymPy. Any fault is left to the full way."""
    from qderive.plain_values import plain_values

    values = plain_values(assignments, Fraction if digits else float)
    module = shipped_module(model) if values else None
    if module is None or values.keys() != set(module.PARAMETERS):
        return None
    with suppress(ValueError):
        return module, module.solve(**values, digits=digits)
    return None


def _in_full(model: str, assignments: tuple[str, ...], digits: int | None) -> Any:
    from codegen import build
    from derivations import load
    from derivations.stating.values import as_floats
    from qderive.assignments import read_assignments

    values = as_floats(read_assignments(load(model), assignments), Fraction if digits else float)
    with working("Deriving"):
        module = build(model)
    try:
        return module, module.solve(**values, digits=digits)
    except ValueError as error:
        raise InputError(str(error)) from None


def _numbers(result: Any, kinds: dict[str, str]) -> tuple[dict[str, Any], list[str]]:
    """Every result, and why some have no value here. The delay has none, say, if nobody arrives."""
    notes = []
    numbers: dict[str, Any] = {"stable": bool(result.stable)}
    for name, kind in kinds.items():
        parts = {"number": [""], "mean": ["mean"]}.get(kind, ["mean", "variance"])
        for part in parts:
            label = f"{name}.{part}".rstrip(".")
            try:
                value = getattr(result, name)
                numbers[label] = (
                    (value.mean() if part == "mean" else value.var()) if part else value
                )
            except ValueError as error:
                if type(error).__name__ != "NoValue":
                    raise
                notes.append(str(error))
                numbers[label] = None
    return numbers, notes


def _refuse_if_unsolved(model: str, numbers: dict[str, Any], notes: list[str]) -> None:
    """A point past a limit has at most its load, and is bad input. Undefined results are not."""
    from qnumerics.points.precise import AMBIGUOUS

    found = {name for name, value in numbers.items() if value is not None}
    if not notes or found - {"stable", "load"} or any(AMBIGUOUS in each for each in notes):
        return
    # Each note names its result, and then gives the reason.
    endings = zip(*(reversed(each.split()) for each in notes), strict=False)
    shared = [words[0] for words in takewhile(lambda words: len(set(words)) == 1, endings)]
    has_one_reason = len(notes) > 1 and len(shared) > 3
    reason = f"every result {' '.join(reversed(shared))}" if has_one_reason else notes[0]
    raise InputError(f"{model}: {reason}. Try smaller values")


def _text(value: Any, digits: int | None) -> str:

    if value is None or isinstance(value, bool):
        return {None: "undefined", True: "yes", False: "no"}[value]
    if hasattr(value, "context"):
        return str(value.context.nstr(value, digits))
    return repr(value) if hasattr(value, "low") else f"{value:.10g}"


def _for_json(value: Any, digits: int | None) -> Any:

    if hasattr(value, "low"):
        return {"simulated": True, "value": float(value), "low": value.low, "high": value.high}
    return _text(value, digits) if hasattr(value, "context") else value
