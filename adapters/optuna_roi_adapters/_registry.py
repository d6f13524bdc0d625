"""Engines by name."""

from __future__ import annotations

import importlib
from typing import Any

from optuna_roi_adapters._protocol import EngineFactory

# Settings class -> the module that defines it.
_MODULES = {"ACO": "_aco", "CMA": "_cma", "PSO": "_pso"}
# Engine name -> the settings class whose defaults it stands for.
_ENGINES = {"cma": "CMA", "pso": "PSO", "aco": "ACO"}

ENGINE_NAMES = tuple(_ENGINES)


def _load_settings_class(name: str) -> Any:
    return getattr(importlib.import_module(f"optuna_roi_adapters.{_MODULES[name]}"), name)


def get_engine(engine: str | EngineFactory) -> EngineFactory:
    """Return the settings that an engine's name stands for; a factory is returned as it is."""
    if callable(engine):
        return engine
    if not isinstance(engine, str) or engine not in _ENGINES:
        names = ", ".join(map(repr, ENGINE_NAMES))
        raise ValueError(f"engine must be one of {names} or an engine factory, not {engine!r}.")
    return _load_settings_class(_ENGINES[engine])()
