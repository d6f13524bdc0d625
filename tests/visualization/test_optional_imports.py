import subprocess
import sys

import optuna
import pytest

import optuna_roi.visualization
import optuna_roi.visualization.matplotlib


def test_importing_loads_no_plotting_library():
    code = "import sys, optuna_roi.visualization.matplotlib; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "optuna_roi.sampler" in loaded
    assert not {"plotly", "matplotlib"}.intersection(loaded)


@pytest.mark.parametrize(
    ("library", "module"),
    [("plotly", optuna_roi.visualization), ("matplotlib", optuna_roi.visualization.matplotlib)],
)
def test_a_missing_library_is_named(monkeypatch, library, module):
    monkeypatch.setitem(sys.modules, library, None)  # Python's way to make an import fail.
    with pytest.raises(ImportError, match=f"pip install {library}"):
        module.plot_regions(optuna.create_study())
