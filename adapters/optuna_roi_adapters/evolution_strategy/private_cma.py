"""The installed ``cma`` package, loaded a second time under a name of ours.

Importing it as it is loads pyplot, adds warning filters and fails without docstrings. Patching
that would change the user's own ``cma``. Our copy gets no matplotlib and a mute ``warnings``, and
nothing outside it is touched, not even for a moment, so other threads are safe.
"""

from __future__ import annotations

import builtins
import contextlib
import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    import cma  # noqa: F401  Tools that freeze an app find it by this line.

_PACKAGE = "optuna_roi_adapters._private_cma"
# cma does without these, and we use nothing that needs them.
_WITHHELD = ("matplotlib", "scipy", "moarchiving")


def _ignore(*_args: Any, **_kwargs: Any) -> None:
    pass


_MUTE_WARNINGS = SimpleNamespace(
    warn=_ignore,
    filterwarnings=_ignore,
    simplefilter=_ignore,
    catch_warnings=lambda **_options: contextlib.nullcontext([]),
)


def _import(
    name: str, scope: Any = None, local: Any = None, fromlist: Sequence[str] = (), level: int = 0
) -> Any:
    if not level and name == "warnings":
        return _MUTE_WARNINGS
    if not level and name.partition(".")[0] in _WITHHELD:
        raise ImportError(f"{name} is withheld from the private copy of cma")
    if not level and name.partition(".")[0] == "cma":
        module = importlib.import_module(_PACKAGE + name.removeprefix("cma"))
        if not fromlist:
            return sys.modules[_PACKAGE]
        name = module.__name__
    return builtins.__import__(name, scope, local, fromlist, level)


class _Loader(Loader):
    """Takes the code from whatever loads the real module: a folder, a zip file or a frozen app."""

    def __init__(self, real: ModuleSpec) -> None:
        self._real = real

    def exec_module(self, module: ModuleType) -> None:
        name, origin, loader = self._real.name, self._real.origin, cast(Any, self._real.loader)
        source = loader.get_source(name) if sys.flags.optimize > 1 else None
        code = (
            compile(source, origin or name, "exec", 0, True, 1) if source else loader.get_code(name)
        )
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        exec(code, vars(module))


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, _target: Any = None) -> ModuleSpec | None:
        if name != _PACKAGE and not name.startswith(f"{_PACKAGE}."):
            return None
        own, path = "cma" + name.removeprefix(_PACKAGE), None if name == _PACKAGE else path
        # Asked of the finders themselves, as find_spec would import the real package.
        finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
        real = next(filter(None, (finder.find_spec(own, path) for finder in finders)), None)
        if real is None or real.loader is None:
            return None
        spec = ModuleSpec(name, _Loader(real), origin=real.origin)
        spec.submodule_search_locations = real.submodule_search_locations
        return spec


# It stays, as cma imports some of its own modules only when they are used.
sys.meta_path.insert(0, _Finder)


def load(module: str) -> Any:
    if find_spec("cma") is None:
        raise ImportError("This engine needs the package cma, which is not installed.")
    return importlib.import_module(f"{_PACKAGE}.{module}")
