"""Small pieces that several engines share."""

from __future__ import annotations

import math
import threading
from numbers import Integral, Real

import numpy as np

# Importing cma or pyswarms changes process-wide state, which we put back.
IMPORT_LOCK = threading.RLock()


def standard_population(dimension: int) -> int:
    """Hansen's default number of offspring."""
    return 4 + int(3 * math.log(max(dimension, 1)))


def check_count(name: str, value: object, minimum: int, *, optional: bool = False) -> None:
    if value is None and optional:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        alternative = " or None" if optional else ""
        raise ValueError(
            f"{name} must be an integer of at least {minimum}{alternative}, not {value!r}."
        )


def check_positive(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}.")


def draw_indices(rng: np.random.Generator, weights: np.ndarray, count: int) -> np.ndarray:
    """Draw indices in proportion to the weights, at a tenth of the cost of ``rng.choice``."""
    totals = weights.cumsum()
    return totals.searchsorted(rng.random(count) * totals[-1], side="right")
