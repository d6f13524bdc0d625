"""Engines by name. Only what the package exports is public."""

from __future__ import annotations

import importlib
import inspect
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optuna_roi_adapters._protocol import EngineFactory

# Settings class -> the module that defines it.
_MODULES = {
    "ACO": "ant_colony.aco_r",
    "CMA": "evolution_strategy.cma_es",
    "PSO": "particle_swarm.spso",
    "UACOR": "ant_colony.uacor",
    "IPOPCMA": "evolution_strategy.ipop",
    "ILS": "evolution_strategy.ils",
    "ICMAESILS": "evolution_strategy.ils",
    "RMA": "memetic.rma",
    "MultiStrategyDE": "differential_evolution.multi_strategy",
    "LSRTDE": "differential_evolution.success_rate",
    "RTEP": "evolutionary_programming.rtep",
    "DGEP": "evolutionary_programming.dgep",
    "ABC": "bee_colony.variants",
}
# Engine name -> its settings class. The name stands for the class's defaults unless the module's
# NAMED has an entry for it. NAMED also holds the further parameter sets, as "engine/set".
_ENGINES = {
    "cma": "CMA",
    "pso": "PSO",
    "aco": "ACO",
    "uacor": "UACOR",
    "aco-mv": "UACOR",
    "ipop-cma": "IPOPCMA",
    "ces-mv": "IPOPCMA",
    "ils": "ILS",
    "icmaes-ils": "ICMAESILS",
    "rma-lsch-cma": "RMA",
    "rmawa": "RMA",
    "multi-strategy-de": "MultiStrategyDE",
    "rtep": "RTEP",
    "dgep": "DGEP",
    "abc": "ABC",
    "abc-sam": "ABC",
    "abc-ix": "ABC",
    "abc-ax2": "ABC",
    "l-srtde": "LSRTDE",
}

ENGINE_NAMES = tuple(_ENGINES)


def _load_module(class_name: str) -> ModuleType:
    return importlib.import_module(f"optuna_roi_adapters.{_MODULES[class_name]}")


def load_settings_class(name: str) -> Any:
    return getattr(_load_module(name), name)


def _parameter_sets(engine: str) -> dict[str, EngineFactory]:
    named = getattr(_load_module(_ENGINES[engine]), "NAMED", {})
    own = {name: settings for name, settings in named.items() if name.partition("/")[0] == engine}
    return {engine: load_settings_class(_ENGINES[engine])(), **own}


def class_name(factory: EngineFactory) -> str:
    factory = getattr(factory, "func", factory)  # looks inside functools.partial
    return getattr(factory, "__name__", type(factory).__name__)


def engine_name(factory: EngineFactory) -> str:
    """The name that stands for these settings, or else for their class."""
    kind = class_name(factory)
    if kind not in _MODULES or type(factory) is not load_settings_class(kind):
        return kind
    bases = [base for base, own in _ENGINES.items() if own == kind]
    sets = (item for base in bases for item in _parameter_sets(base).items())
    return next((name for name, settings in sets if settings == factory), bases[0])


def first_names() -> dict[str, str]:
    """From each settings class to the name of its defaults."""
    return {kind: name for name, kind in reversed(_ENGINES.items())}


def _check_signature(factory: EngineFactory) -> None:
    try:
        signature = inspect.signature(factory)
    except (TypeError, ValueError):  # Some compiled callables have none to check.
        return
    try:
        signature.bind(None)
    except TypeError as error:
        raise ValueError(
            f"engine must take one argument, an EngineSetup, but {factory!r} does not: {error}."
        ) from None


def get_engine(engine: str | EngineFactory) -> EngineFactory:
    """Return the settings that a name stands for; a factory is returned as it is.

    A name is one of ``ENGINE_NAMES``, or one with a published parameter set after a slash, such
    as ``"ipop-cma/tsc"``. Vary the settings with ``dataclasses.replace``.
    """
    if callable(engine):
        _check_signature(engine)
        return engine
    if not isinstance(engine, str) or (base := engine.partition("/")[0]) not in _ENGINES:
        names = ", ".join(map(repr, ENGINE_NAMES))
        raise ValueError(f"engine must be one of {names} or an engine factory, not {engine!r}.")
    sets = _parameter_sets(base)
    if engine not in sets:
        names = ", ".join(map(repr, sets))
        raise ValueError(f"engine {engine!r} names no parameter set; choose from {names}.")
    return sets[engine]
