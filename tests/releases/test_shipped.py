"""Every model file and notebook that a release shipped still runs, with the verdicts on record.

`shipped/` has the release's derivations/models and notebooks, the latter without their outputs.
"""

import sys

import pytest
from releases.stored import files, label, run_notebook

from derivations import verify

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("path", files("shipped/*.py"), ids=label)
def test_model_files(path):
    verdicts = verify(path)
    assert verdicts and [each.claim for each in verdicts if not each.as_recorded] == []


@pytest.mark.parametrize("path", files("shipped/*.ipynb"), ids=label)
def test_notebooks(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # As in a kernel, which the tutorial needs to import the module that it writes.
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "generated.breaks", raising=False)
    run_notebook(path)
    shown = capsys.readouterr().out
    assert shown and "NOT AS RECORDED" not in shown
