"""The arguments of SciPy's ``differential_evolution`` that need translating or refusing."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

_TO_STOP = "The run spends max_evals; to end it sooner, pass target or a callback."
_ADAPTS = "Leave it out: each region adapts its own steps."
_ADVICE = {
    "maxiter": "Set the budget with max_evals, which counts evaluations.",
    "popsize": "Leave it out, as populations grow by themselves, and set max_evals.",
    "tol": _TO_STOP,
    "atol": _TO_STOP,
    "mutation": _ADAPTS,
    "recombination": _ADAPTS,
    "polish": "Leave it out: every optimum is polished within max_evals.",
    "init": "Leave it out, or pass a point to start from as x0.",
    "updating": "Leave it out: workers alone decides how many points run at once.",
}
_THEIR_STRATEGIES = re.compile(r"(best|rand|randtobest|currenttobest)[12](bin|exp)")


def refuse(options: Mapping[str, Any]) -> None:
    """Name every keyword that ``minimize`` does not take, so that one edit mends the call."""
    complaints = [
        f"{name} is an option of differential evolution only. {_ADVICE[name]}"
        if name in _ADVICE
        else f"minimize() got an unexpected keyword argument {name!r}."
        for name in options
    ]
    if complaints:
        raise TypeError("\n".join(complaints))


def refuse_their_strategy(strategy: Any) -> None:
    if callable(strategy) or (isinstance(strategy, str) and _THEIR_STRATEGIES.fullmatch(strategy)):
        raise ValueError(
            f"strategy={strategy!r} is an option of differential evolution only. Leave it out, or "
            "choose the regions' optimizer with engine."
        )


def as_arguments(args: Any) -> tuple[Any, ...]:
    if args is None:
        return ()
    return tuple(args) if isinstance(args, Iterable) else (args,)


def seed_from(seed: Any, rng: Any) -> Any:
    """A generator gives one draw. Anything else is left for the settings to check."""
    if seed is not None and rng is not None:
        raise TypeError("seed and rng are two names for one argument; pass only one.")
    source = rng if seed is None else seed
    if isinstance(source, np.random.RandomState):
        return int(source.randint(2**31))
    makers = (np.random.Generator, np.random.BitGenerator, np.random.SeedSequence, list, tuple)
    if isinstance(source, makers):
        return int(np.random.default_rng(source).integers(2**63))
    return source
