"""A model, or a part of its rule, may be in an installed package."""

import sys
from importlib import import_module

import pytest
from strangers import path

from derivations import ModelError, check, derive
from derivations.stating import blame

MEAN = "delay.mean = 1 + lam/(1 - lam) + 1"
GIVEN = "service=Exponential(1), vacation=Constant(2)"
LOOP = "    while u == 0:\n        u = draw(arrivals.during(vacation))\n"
SOURCE = path("vacations").read_text(encoding="utf-8")


@pytest.fixture
def install(tmp_path, monkeypatch, request):
    name = f"installed_{request.node.originalname}"

    def installed(source):
        (tmp_path / f"{name}.py").write_text(source, encoding="utf-8")
        (record := tmp_path / f"{name}-1.dist-info").mkdir()
        (record / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (record / "top_level.txt").write_text(name)
        monkeypatch.syspath_prepend(tmp_path)
        blame._installed.cache_clear()
        assert name in blame._installed()
        return import_module(name)

    yield installed
    sys.modules.pop(name, None)
    blame._installed.cache_clear()


def test_the_vacation_loop(install):
    assert check(install(SOURCE).model, MEAN, given=GIVEN).verdict == "proved"


def test_a_failure_names_its_own_line(install):
    with pytest.raises(ModelError, match="line 15: NameError"):
        derive(install(SOURCE.replace("return u - 1", "return v - 1")).model)


def test_a_loop_in_a_helper(install, tmp_path):
    helper = install(f"def wait(draw, u, arrivals, vacation):\n{LOOP}    return u\n").__name__
    call = f"    u = {helper}.wait(draw, u, arrivals, vacation)\n"
    (file := tmp_path / "own.py").write_text(f"import {helper}\n{SOURCE.replace(LOOP, call)}")
    assert check(file, MEAN, given=GIVEN).verdict == "proved"
