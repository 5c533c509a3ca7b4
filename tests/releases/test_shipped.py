"""Every model file and notebook that a release shipped still runs, with the verdicts on record.

`shipped/` has the release's derivations/models and notebooks, the latter without their outputs.
"""

import sys

import pytest
from releases.stored import code_cells, files, label, run_notebook

from derivations import derive, show, verify
from derivations.stating.locating import locate

pytestmark = pytest.mark.slow


def is_verified_elsewhere(path):
    """A paper takes long to verify. A notebook may hold this model, or it may still be today's."""
    cells = [cell for each in path.parent.glob("*.ipynb") for cell in code_cells(each)]
    in_notebook = any(f'model.name = "{path.stem}"' in cell for cell in cells)
    return in_notebook or path.read_bytes() == locate(path.stem)[0].read_bytes()


@pytest.mark.parametrize("path", files("shipped/*.py"), ids=label)
def test_model_files(path):
    derivation = derive(path)
    assert derivation.results and repr(show(derivation))
    if not is_verified_elsewhere(path):
        verdicts = verify(derivation)
        assert verdicts and [each.claim for each in verdicts if not each.as_recorded] == []


@pytest.mark.parametrize("path", files("shipped/*.ipynb"), ids=label)
def test_notebooks(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # As in a kernel, which the tutorial needs to import the module that it writes.
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "generated.breaks", raising=False)
    # Plots of many simulations at the default length would take minutes.
    monkeypatch.setattr("derivations.simulating.simulation._STEPS", 1000)
    run_notebook(path)
    shown = capsys.readouterr().out
    assert shown and "NOT AS RECORDED" not in shown
