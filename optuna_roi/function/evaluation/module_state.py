"""What the user's modules hold now, for a worker, which would only import them afresh.

cloudpickle sends a script's functions with all that they read, but a module's by name alone.
"""

from __future__ import annotations

import importlib.util
import os
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

# By the names that lead to a value in its module: its pickle, or its type if it has none.
Values = dict[tuple[str, ...], bytes | str]
# By a module's name: its file and its values.
Modules = dict[str, tuple[str, Values]]

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_LEFT_OUT = {"__main__", "__mp_main__", "numpy", "scipy", "optuna_roi", "optuna_roi_adapters"}


def gather(home: str) -> Modules:
    """Of the modules that are no installed library, and of the package ``home`` in any case."""
    state = {}
    for name, module in list(sys.modules.items()):
        package = name.partition(".")[0]
        file = str(vars(module).get("__file__")) if isinstance(module, ModuleType) else ""
        is_users = package == home or not file.startswith(_LIBRARIES)
        is_users &= package not in sys.stdlib_module_names
        if is_users and package not in _LEFT_OUT and file.endswith(".py"):
            state[name] = file, dict(_values_in(module, name, (), set()))
    return {name: own for name, own in state.items() if os.path.isfile(own[0])}


def _values_in(
    holder: Any, module: str, path: tuple[str, ...], seen: set[int]
) -> Iterator[tuple[tuple[str, ...], bytes | str]]:
    """A pickle leaves out what the module's classes and functions hold, so those are opened."""
    seen.add(id(holder))
    for name, value in _contents(holder).items():
        yield (*path, name), (packed := _packed(value))
        if isinstance(value, type | FunctionType):
            is_opened = value.__module__ == module
        else:
            is_own = type(value).__module__ == module or type(value) is dict
            is_opened = is_own and isinstance(packed, str)
        if is_opened and id(value) not in seen:
            yield from _values_in(value, module, (*path, name), seen)


def _contents(holder: Any) -> dict[str, Any]:
    named = holder if type(holder) is dict else getattr(holder, "__dict__", {})
    contents = {k: v for k, v in list(named.items()) if isinstance(k, str) and k[:2] != "__"}
    if isinstance(holder, FunctionType):
        contents |= {"__defaults__": holder.__defaults__, "__kwdefaults__": holder.__kwdefaults__}
    return contents


def _packed(value: Any) -> bytes | str:
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:  # A lock or a pool is left to the import to make.
        return type(value).__qualname__


class Importer:
    """For ``sys.meta_path``: a module gets the caller's values as soon as it is imported."""

    def __init__(self, state: Modules) -> None:
        self._state = state

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in self._state:
            return None
        file, values = self._state[name]

        class Loader(SourceFileLoader):
            def exec_module(self, module: ModuleType) -> None:
                super().exec_module(module)
                _restore(module, values)

        return importlib.util.spec_from_file_location(name, file, loader=Loader(name, file))


def _restore(module: ModuleType, values: Mapping[tuple[str, ...], bytes | str]) -> None:
    """Only what differs is replaced, so that the rest keeps its identity."""
    for (*way, name), packed in values.items():
        holder: Any = module
        for step in way:
            holder = _contents(holder)[step]
        contents = _contents(holder)
        if name in contents and _packed(contents[name]) == packed:
            continue
        if isinstance(packed, str):
            raise pickle.PicklingError(
                f"{'.'.join([module.__name__, *way, name])} was set after its import, "
                f"to a {packed} that cannot be pickled"
            )
        (dict.__setitem__ if type(holder) is dict else setattr)(holder, name, pickle.loads(packed))
