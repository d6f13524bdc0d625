"""The arguments of SciPy's ``differential_evolution`` that need checking or translating."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np

from optuna_roi.core.space import Space
from optuna_roi_adapters.toolkit import LARGEST_COUNT, check_count, check_option

_THEIR_STRATEGIES = re.compile(r"(best|rand|randtobest|currenttobest)[12](bin|exp)")
_THEIR_DESIGNS = ("latinhypercube", "sobol", "halton", "random")
_NUMBERS = ("maxiter", "popsize", "tol", "atol", "recombination")
_LEAST_POPULATION = 5
# About ten gradients by central differences.
_POLISH_PER_VARIABLE = 25


@dataclass(frozen=True)
class TheirOptions:
    """The keywords that only ``differential_evolution`` has, with its defaults."""

    maxiter: int = 1000
    popsize: int = 15
    tol: float = 0.01
    atol: float = 0.0
    polish: bool | Callable[..., Any] = True
    init: Any = "latinhypercube"
    mutation: Any = (0.5, 1)
    recombination: float = 0.7
    updating: str = "immediate"

    @classmethod
    def of(cls, given: Mapping[str, Any], strategy: Any) -> TheirOptions | None:
        """None if the call has none of them, nor one of SciPy's strategies."""
        if unknown := sorted(given.keys() - {field.name for field in fields(cls)}):
            raise TypeError(f"minimize() got an unexpected keyword argument {unknown[0]!r}.")
        if not given and not is_their_strategy(strategy):
            return None
        # As in SciPy, None stands for the default.
        options = {name: own for name, own in given.items() if own is not None or name == "polish"}
        options = {
            name: as_scalar(own) if name in _NUMBERS else own for name, own in options.items()
        }
        for name in options.keys() & {"maxiter", "popsize"}:
            options[name] = as_count(options[name])
        return cls(**options)

    def __post_init__(self) -> None:
        check_count("maxiter", self.maxiter, 0)
        check_count("popsize", self.popsize, 0)
        for name in ("tol", "atol", "recombination"):
            value = getattr(self, name)
            if not isinstance(value, Real) or math.isnan(value):
                raise ValueError(f"{name} must be a number, not {value!r}.")
        rates = np.ravel(self.mutation)
        if not (len(rates) and all(isinstance(r, Real) and 0 <= float(r) < 2 for r in rates)):
            raise ValueError(f"mutation must be numbers in [0, 2), not {self.mutation!r}.")
        check_option("updating", self.updating, "immediate", "deferred")
        if isinstance(self.init, str):
            check_option("init", self.init, *_THEIR_DESIGNS)

    @property
    def start_points(self) -> Any:
        return None if isinstance(self.init, str) else self.init

    def population(self, n_variables: int) -> int:
        """The size of SciPy's, which is the unit of its budget."""
        if self.start_points is not None:
            return len(self.init)
        size = max(_LEAST_POPULATION, self.popsize * n_variables)
        return 2 ** math.ceil(math.log2(size)) if self.init == "sobol" else int(size)

    def search_budget(self, space: Space, n_starts: int, max_evals: int | None) -> int:
        """SciPy's polish comes on top of its budget. Ours fits, if the start points leave room."""
        budget = (int(self.maxiter) + 1) * self.population(space.dimension)
        budget = min(budget, max_evals or LARGEST_COUNT)
        for_polish = _POLISH_PER_VARIABLE * len(space.continuous) * bool(self.polish)
        return int(max(budget - min(for_polish, budget // 3), min(n_starts, max_evals or math.inf)))


def is_their_strategy(strategy: Any) -> bool:
    return callable(strategy) or bool(
        isinstance(strategy, str) and _THEIR_STRATEGIES.fullmatch(strategy)
    )


def as_scalar(value: Any) -> Any:
    """SciPy computes with an array of one number as with the number."""
    is_one = isinstance(value, np.ndarray | np.generic) and value.size == 1
    return value.item() if is_one else value


def as_count(value: Any) -> Any:
    """As in SciPy, it may be written as 1e3."""
    value = as_scalar(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def as_arguments(args: Any) -> tuple[Any, ...]:
    if args is None:
        return ()
    return tuple(args) if isinstance(args, Iterable) else (args,)


def seed_from(seed: Any, rng: Any) -> Any:
    """A generator gives one draw. Anything else is left for the settings to check."""
    if seed is not None and rng is not None:
        raise TypeError("seed and rng are two names for one argument; pass only one.")
    source = rng if seed is None else seed
    if isinstance(source, np.random.RandomState) or source is np.random:
        return int(source.randint(2**31))
    makers = (np.random.Generator, np.random.BitGenerator, np.random.SeedSequence)
    if isinstance(source, np.ndarray):
        source = source.tolist()
    if isinstance(source, (*makers, list, tuple)):
        return int(np.random.default_rng(source).integers(2**63))
    return source
