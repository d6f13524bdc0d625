"""The residuals of the latest results, which live in memory only."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from optuna_roi.core.limits import check_limit

# Beyond this a product of two sums of squares would overflow. Such a point counts as a failure.
LARGEST_RESIDUAL = 1e70
# Older rows are forgotten, so that neither the time of a step nor the memory grows with a study.
_MOST_ROWS, _MOST_NUMBERS = 1000, 10**7
# Whatever they take, enough stay for a model and for the next starts.
_LEAST_ROWS_PER_AXIS = 6


class Residuals(NamedTuple):
    """``jacobian`` has a column for each axis of the unit cube, if the user has given one."""

    vector: np.ndarray
    sum_of_squares: float
    jacobian: np.ndarray | None


class ResidualLog(dict[int, Residuals]):
    """By row of the history, oldest first. ``length`` is that of every vector, once one is seen."""

    def __init__(self, dimension: int) -> None:
        check_limit("parameters with residuals", dimension)
        self._least_rows, self.length = _LEAST_ROWS_PER_AXIS * (dimension + 1), 0

    def add(self, row: int, vector: np.ndarray, jacobian: np.ndarray | None = None) -> None:
        if not is_usable(vector):
            return
        if jacobian is not None and not is_usable(jacobian):
            jacobian = None
        self[row] = Residuals(vector, float(vector @ vector), jacobian)
        n_numbers = vector.size + (0 if jacobian is None else jacobian.size)
        while len(self) > max(min(_MOST_ROWS, _MOST_NUMBERS // n_numbers), self._least_rows):
            del self[next(iter(self))]

    def check_length(self, vector: np.ndarray, source: str) -> None:
        """A failure may be of any length, such as one NaN."""
        if self.length not in (0, len(vector)) and not np.isnan(vector).all():
            raise ValueError(
                f"{source} returned {len(vector)} residuals, but {self.length} before. Their "
                "number must not change; return NaN where there are none."
            )

    def take_length(self, vector: np.ndarray, source: str) -> None:
        self.check_length(vector, source)
        if not np.isnan(vector).all():
            self.length = len(vector)


def is_usable(values: np.ndarray) -> bool:
    return bool(np.abs(values).max() < LARGEST_RESIDUAL)


def as_vector(returned: Any, source: str) -> np.ndarray:
    """A copy, since a simulator may write into one array again and again."""
    try:
        values = np.ma.asarray(returned)
        is_real = values.dtype.kind in "biufO" and returned is not None
        vector = np.array(np.ma.filled(values.astype(float), np.nan), ndmin=1) if is_real else None
    except (TypeError, ValueError):
        vector = None
    if vector is None or vector.ndim != 1 or not vector.size:
        raise ValueError(
            f"{source} must return a flat, non-empty array of real numbers, not {returned!r:.200}."
        )
    return vector
