"""The optimizers that run inside regions, and the protocol for writing another.

Only the names in ``__all__`` are public. An engine's module loads when it is first used.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from optuna_roi_adapters._protocol import Engine, EngineFactory, EngineSetup
from optuna_roi_adapters.registry import ENGINE_NAMES, get_engine, load_settings_class

if TYPE_CHECKING:
    from optuna_roi_adapters.ant_colony.aco_r import ACO
    from optuna_roi_adapters.ant_colony.uacor import UACOR
    from optuna_roi_adapters.bee_colony.variants import ABC
    from optuna_roi_adapters.differential_evolution.multi_strategy import MultiStrategyDE
    from optuna_roi_adapters.differential_evolution.success_rate import LSRTDE
    from optuna_roi_adapters.evolution_strategy.cma_es import CMA
    from optuna_roi_adapters.evolution_strategy.ils import ICMAESILS, ILS
    from optuna_roi_adapters.evolution_strategy.ipop import IPOPCMA
    from optuna_roi_adapters.evolutionary_programming.dgep import DGEP
    from optuna_roi_adapters.evolutionary_programming.rtep import RTEP
    from optuna_roi_adapters.memetic.rma import RMA
    from optuna_roi_adapters.particle_swarm.spso import PSO

__all__ = [
    "ABC",
    "ACO",
    "CMA",
    "DGEP",
    "ENGINE_NAMES",
    "ICMAESILS",
    "ILS",
    "IPOPCMA",
    "LSRTDE",
    "PSO",
    "RMA",
    "RTEP",
    "UACOR",
    "Engine",
    "EngineFactory",
    "EngineSetup",
    "MultiStrategyDE",
    "get_engine",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return load_settings_class(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
