"""What the engines share with each other and with ``optuna_roi``. None of it is public."""

from __future__ import annotations

import math
import threading
from numbers import Integral, Real

import numpy as np

# Held while cma or pyswarms loads: threads that import a package side by side can see half of it.
IMPORT_LOCK = threading.RLock()
# OpenBLAS starts threads a little above this many multiplications.
_MOST_MULTIPLICATIONS = 230_000
# Above any 64-bit integer, which users pass for "no end", and far below what overflows a float.
LARGEST_COUNT = 10**20
# A population is held in memory whole.
_MOST_MEMBERS = 100_000


def standard_population(dimension: int) -> int:
    """Hansen's default number of offspring."""
    return 4 + int(3 * math.log(max(dimension, 1)))


def check_count(
    name: str, value: object, minimum: int, *, optional: bool = False, most: float = LARGEST_COUNT
) -> None:
    if value is None and optional:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        alternative = " or None" if optional else ""
        raise ValueError(
            f"{name} must be an integer of at least {minimum}{alternative}, not {value!r}."
        )
    if int(value) > most:
        raise ValueError(f"{name} is over the limit of {most:,}.")


def check_population(name: str, value: object, minimum: int, *, optional: bool = False) -> None:
    check_count(name, value, minimum, optional=optional, most=_MOST_MEMBERS)


def check_positive(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}.")


def check_between(name: str, value: object, low: float = 0, high: float = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low} to {high}, not {value!r}.")


def check_option(name: str, value: object, *options: object) -> None:
    if not any(isinstance(value, type(option)) and value == option for option in options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")


def draw_indices(rng: np.random.Generator, weights: np.ndarray, count: int) -> np.ndarray:
    """Draw indices in proportion to the weights, at a tenth of the cost of ``rng.choice``."""
    totals = weights.cumsum()
    return totals.searchsorted(rng.random(count) * totals[-1], side="right")


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left @ right``, in pieces so small that BLAS keeps to the calling thread.

    At our sizes its threads gain nothing, and when the cores are busy with trials each hand-over
    waits for the scheduler: a tenfold slowdown. Setting its thread count would affect the user.
    """
    rows = _MOST_MULTIPLICATIONS // max(right.size, 1)
    if rows >= len(left) or rows < 4:
        return left @ right
    result = np.empty((len(left), right.shape[1]))
    for start in range(0, len(left), rows):
        np.matmul(left[start : start + rows], right, out=result[start : start + rows])
    return result
