"""The globals that a function reads, for a fresh process, which has only imported its module."""

from __future__ import annotations

import contextlib
import functools
import importlib
import inspect
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

# From a module's name and a global's to its pickle.
State = dict[tuple[str, str], bytes]

_LIBRARIES = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))


def state_read_by(*roots: Any) -> State:
    """Of the user's own modules. A lock, a pool or the like is left to the import to make."""
    state: State = {}
    waiting, seen = list(roots), dict[int, Any]()
    while waiting:
        if id(thing := waiting.pop()) in seen:
            continue
        seen[id(thing)] = thing
        waiting += _parts(thing)
        for module, name in _globals_of(thing):
            waiting.append(value := vars(module)[name])
            if (module.__name__, name) not in state and not isinstance(value, ModuleType):
                with contextlib.suppress(Exception):  # Any object may refuse in its own way.
                    state[module.__name__, name] = pickle.dumps(value)
    return state


def restore(state: State) -> None:
    # A spawned script's functions do not live in its module, but in a namespace of their own.
    things = [*vars(sys.modules["__main__"]).values()]
    things += [part for thing in things for part in _parts(thing)]
    homes = [own.__globals__ for own in things if isinstance(own, FunctionType)]
    scripts = [home for home in homes if home.get("__name__") == "__mp_main__"][:1]
    for (module, name), pickled in state.items():
        value, own = pickle.loads(pickled), vars(importlib.import_module(module))
        for namespace in [own, *scripts] if module == "__main__" else [own]:
            namespace[name] = value


def _is_users(module: Any) -> bool:
    path = getattr(module, "__file__", None) if isinstance(module, ModuleType) else None
    return path is not None and (module.__name__ == "__main__" or not path.startswith(_LIBRARIES))


def _parts(thing: Any) -> list[Any]:
    """What a call of it may run."""
    if isinstance(thing, functools.partial):
        return [thing.func, *thing.args, *thing.keywords.values()]
    if inspect.ismethod(thing):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, type):
        is_users = _is_users(sys.modules.get(thing.__module__))
        return [*vars(thing).values(), *thing.__bases__] if is_users else []
    return [type(thing), inspect.getattr_static(thing, "__wrapped__", None)]


def _globals_of(thing: Any) -> Iterator[tuple[ModuleType, str]]:
    """Those of its own module, and those that it may reach as ``module.name``."""
    if not isinstance(thing, FunctionType):
        return
    home = sys.modules.get(thing.__globals__.get("__name__", ""))
    if home is None or not _is_users(home):
        return
    names = sorted(set(_names_in(thing.__code__)))
    for module in [home, *filter(_is_users, map(vars(home).get, names))]:
        assert module is not None
        yield from ((module, name) for name in names if name in vars(module) and name[:2] != "__")


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
