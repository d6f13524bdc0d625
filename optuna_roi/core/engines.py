"""The ``engine`` argument: which engines a search has, and what each is called."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from optuna_roi_adapters import LSRTDE, EngineFactory, get_engine
from optuna_roi_adapters.registry import class_name, engine_name

EngineArgument = str | EngineFactory | Sequence[str | EngineFactory]
CheckedEngines = Literal["default"] | EngineFactory | tuple[EngineFactory, ...]

# Keeps a trial's record small.
LONGEST_NAME = 24


def checked_engines(engine: EngineArgument) -> CheckedEngines:
    if isinstance(engine, str) and engine == "default":
        return "default"
    if not isinstance(engine, list | tuple):
        return _checked(engine)
    if not engine:
        raise ValueError("engine is an empty list. Name at least one, as in ['cma', 'pso'].")
    factories = []
    for index, own in enumerate(engine):
        try:
            factories.append(_checked(own))
        except ValueError as error:
            raise ValueError(f"In engine[{index}]: {error}") from None
    return tuple(factories)


def _checked(engine: object) -> EngineFactory:
    if isinstance(engine, type) and engine.__module__.startswith("optuna_roi_adapters."):
        raise ValueError(f"engine must be a settings object: write {engine.__name__}().")
    return get_engine(engine)  # type: ignore[arg-type]  # It refuses anything else.


class Engines:
    """``choices`` may run any region, and ``planned`` names the one that runs by the horizon.

    ``family`` is the same for engines that can continue each other's regions.
    """

    def __init__(self, checked: CheckedEngines) -> None:
        if isinstance(checked, str):
            listed: Sequence[EngineFactory] = [get_engine("cma")]
        else:
            listed = checked if isinstance(checked, tuple) else [checked]
        self.family = "+".join(map(class_name, listed))
        self.factories: dict[str, EngineFactory] = {}
        for factory in listed:
            self._add(factory)
        self.choices = list(self.factories)
        if isinstance(checked, str):
            self._add(LSRTDE())
        plannable = (name for name, own in self.factories.items() if isinstance(own, LSRTDE))
        self.planned = next(plannable, None)

    def _add(self, factory: EngineFactory) -> None:
        """Of two with one name, the second gets its place in the list."""
        name = engine_name(factory)[:LONGEST_NAME]
        if name in self.factories:
            place = f" #{len(self.factories) + 1}"
            name = name[: LONGEST_NAME - len(place)] + place
        self.factories[name] = factory
