"""The optimizers that run inside regions, and the protocol for writing another.

Only the names in ``__all__`` are public. An engine's module loads when it is first used.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from optuna_roi_adapters._protocol import Engine, EngineFactory, EngineSetup
from optuna_roi_adapters._registry import ENGINE_NAMES, get_engine, _load_settings_class

if TYPE_CHECKING:
    from optuna_roi_adapters._aco import ACO
    from optuna_roi_adapters._cma import CMA
    from optuna_roi_adapters._pso import PSO

__all__ = [
    "ACO",
    "CMA",
    "ENGINE_NAMES",
    "PSO",
    "Engine",
    "EngineFactory",
    "EngineSetup",
    "get_engine",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return _load_settings_class(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
