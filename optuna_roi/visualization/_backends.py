"""Imports a plotting library only when a picture is asked for."""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import Literal


def load_backend(library: Literal["plotly", "matplotlib"], product: str = "plot") -> ModuleType:
    """The module whose ``draw`` turns a chart into a figure of that library."""
    try:
        importlib.import_module(library)
    except ImportError as error:
        raise ImportError(
            f"This {product} needs {library}, which could not be imported. "
            f"Install it with `pip install {library}`.",
            name=library,
        ) from error
    # Tools that freeze an app find only what a statement imports.
    if library == "plotly":
        from optuna_roi.visualization import _plotly

        return _plotly
    from optuna_roi.visualization import _matplotlib

    return _matplotlib
