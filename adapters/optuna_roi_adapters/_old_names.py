"""The private modules that pickles of earlier releases name, and where their classes are now."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ENGINE_MODULES = (
    *("_aco", "_cma", "_pso", "_liao", "_liao.uacor", "_liao.ipop", "_liao.ils"),
    *("_lacroix", "_lacroix.memetic", "_naik", "_naik.evolution"),
    *("_alam", "_alam.rtep", "_alam.dgep", "_alam.bees"),
)
_NEW_HOMES = {
    "optuna_roi.search.settings": "optuna_roi.core.settings",
    "optuna_roi.search.strategy": "optuna_roi",
    "optuna_roi.study.report": "optuna_roi",
    **{f"optuna_roi_adapters.{name}": "optuna_roi_adapters" for name in _ENGINE_MODULES},
}


class _Forwarder(ModuleType):
    def __getattr__(self, name: str) -> Any:
        # Tools probe every loaded module for names such as __file__, which must import nothing.
        if not name[:1].isupper():
            raise AttributeError(name)
        return getattr(importlib.import_module(_NEW_HOMES[self.__name__]), name)


def register() -> None:
    """Unpickling imports a module's package first, and then finds the module already loaded."""
    for name in _NEW_HOMES:
        module = sys.modules.setdefault(name, _Forwarder(name))
        module.__spec__ = ModuleSpec(name, None)
