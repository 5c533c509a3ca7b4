"""The generated modules against answers that were computed without generating functions."""

import json
from pathlib import Path

import pytest
from generated_points import module
from tolerance import approx

FILES = sorted(Path(__file__).parents[1].glob("reference-*.json"))
CASES = [case for path in FILES for case in json.loads(path.read_text())["cases"]]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["model"])
def test_matches_the_reference(case):
    queue = module(case["model"])
    values = {name: eval(str(value), vars(queue)) for name, value in case["parameters"].items()}
    result = queue.solve(**values)
    # Cases with uniform sizes are given to seven digits only.
    tolerance = 1e-6 if "Uniform" in str(values) else 1e-8
    for name, expected in case["expected"].items():
        found = eval(f"result.{name}", {"result": result})
        assert found == approx(expected, rel=tolerance), name
