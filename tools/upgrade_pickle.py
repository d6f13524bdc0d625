"""Rewrites a pickle of the first release, commit e129aac, so that today's optuna-roi loads it.

Usage: python tools/upgrade_pickle.py OLD NEW [--joblib]

Loading a pickle can run any code, so pass only your own. The old file is left as it is.
"""

import argparse
import importlib
import io
import math
import sys
import types
from pathlib import Path

import optuna_roi
import optuna_roi_adapters

ENGINE_MODULES = """_aco _cma _pso _liao _liao.uacor _liao.ipop _liao.ils _lacroix _lacroix.memetic
    _naik _naik.evolution _alam _alam.rtep _alam.dgep _alam.bees"""
OWN_MODULES = ["search.settings", "search.strategy", "study.report"]


class Settings:
    """The sampler's arguments, as it held them."""


def accept_the_old_names() -> None:
    packages = optuna_roi, optuna_roi_adapters
    names = {name: getattr(package, name) for package in packages for name in package.__all__}
    for name in [
        *(f"optuna_roi.{own}" for own in OWN_MODULES),
        *(f"optuna_roi_adapters.{own}" for own in ENGINE_MODULES.split()),
    ]:
        sys.modules[name] = types.ModuleType(name)
        vars(sys.modules[name]).update(names, Settings=Settings)


def accept_the_old_states() -> None:
    restore = optuna_roi.ROISampler.__setstate__

    def restore_sampler(sampler: optuna_roi.ROISampler, state: dict) -> None:
        if "settings" in state:
            arguments = dict(vars(state["settings"]))
            arguments["n_trials"] = arguments.pop("horizon")
            state = {"arguments": arguments}
        restore(sampler, state)

    def filling(**missing: object) -> object:
        return lambda result, state: vars(result).update(missing | state)

    optuna_roi.ROISampler.__setstate__ = restore_sampler
    optuna_roi.Region.__setstate__ = filling(engine=None)
    optuna_roi.Optimum.__setstate__ = filling(
        expected_value=math.nan, uncertainty=math.nan, free_params=(), safe_ranges={}
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("old", type=Path)
    parser.add_argument("new", type=Path)
    parser.add_argument("--joblib", action="store_true", help="if joblib.dump wrote the file")
    args = parser.parse_args()
    if args.new.exists():
        parser.error(f"{args.new} exists already; name a new file")
    library, content = importlib.import_module("joblib" if args.joblib else "pickle"), io.BytesIO()
    accept_the_old_names()
    accept_the_old_states()
    with args.old.open("rb") as file:
        library.dump(library.load(file), content)
    args.new.write_bytes(content.getvalue())
