"""Imports a plotting library only when a picture is asked for."""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import Literal

_DRAWERS = {
    "plotly": "optuna_roi.visualization._draw",
    "matplotlib": "optuna_roi.visualization.matplotlib._draw",
}


def load_backend(library: Literal["plotly", "matplotlib"]) -> ModuleType:
    """The module whose ``draw`` turns a chart into a figure of that library."""
    try:
        importlib.import_module(library)
    except ImportError as error:
        raise ImportError(
            f"This plot needs {library}, which could not be imported. "
            f"Install it with `pip install {library}`.",
            name=library,
        ) from error
    return importlib.import_module(_DRAWERS[library])
