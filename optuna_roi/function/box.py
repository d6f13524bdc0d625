"""The user's bounds, whole numbers and first guess, as a unit cube."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from optuna_roi.core.space import Grid, Space

# A finer grid is searched as if continuous, and only rounded.
_MOST_LEVELS = 10**9


class Box:
    """A variable that can take one value only is left out of ``space``.

    ``start`` is the position of ``x0``, and ``size`` the number of points, which may be inf.
    """

    def __init__(self, bounds: Any, integrality: Any = None, x0: Any = None) -> None:
        low, high = _limits(bounds)
        self.is_integer = _flags(integrality, len(low))
        self.low = np.where(self.is_integer, np.ceil(low), low)
        self.high = np.where(self.is_integer, np.floor(high), high)
        for index in np.flatnonzero(self.low > self.high):
            raise ValueError(
                f"integrality asks for a whole number in bounds[{index}], but "
                f"({low[index]}, {high[index]}) holds none."
            )
        self._free = np.flatnonzero(self.high - self.low)
        if not len(self._free):
            raise ValueError("bounds leave nothing to search: each low equals its high.")
        # Each whole number has a cell of width 1 around it.
        self._origin = self.low - 0.5 * self.is_integer
        self._widths = self.high - self.low + self.is_integer
        self._has_integers = bool(self.is_integer.any())
        levels = np.where(self.is_integer, self._widths, math.inf)[self._free].tolist()
        self.space = Space([Grid(int(n)) if n < _MOST_LEVELS else None for n in levels])
        self.size = math.prod(levels)
        self.start: np.ndarray | None = None
        if x0 is not None:
            self._x0 = self._rounded(_guess(x0, low, high))
            self.start = self.to_unit(self._x0[None])

    def to_user(self, points: np.ndarray) -> np.ndarray:
        shares = points
        if len(self._free) < len(self.low):
            shares = np.full((len(points), len(self.low)), 0.5)
            shares[:, self._free] = points
        values = np.minimum(self._origin + shares * self._widths, self.high)
        if self._has_integers:
            values = self._rounded(values)
        if self.start is not None:
            # The way there and back may change its last digit.
            values[(points == self.start).all(axis=1)] = self._x0
        return values

    def to_unit(self, values: np.ndarray) -> np.ndarray:
        shares = (values - self._origin)[:, self._free] / self._widths[self._free]
        return self.space.snap(shares.clip(0.0, 1.0))

    def _rounded(self, values: np.ndarray) -> np.ndarray:
        whole = np.rint(values).clip(self.low, self.high) + 0.0  # The sum turns -0 into 0.
        return np.where(self.is_integer, whole, values)


def _limits(bounds: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        pairs = np.transpose([bounds.lb, bounds.ub]) if hasattr(bounds, "lb") else bounds
        lows, highs = np.array(pairs, dtype=float, ndmin=2).T
        well_formed = np.ndim(pairs) == 2 and len(pairs) > 0
    except (TypeError, ValueError):
        well_formed = False
    if not well_formed:
        raise ValueError(f"bounds must be one (low, high) pair per variable, not {bounds!r}.")
    for index, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
        if not math.isfinite(high - low):
            raise ValueError(f"bounds[{index}] must be finite, not ({low}, {high}).")
        if low > high:
            raise ValueError(f"bounds[{index}] is reversed: ({low}, {high}) has low > high.")
    return lows, highs


def _flags(integrality: Any, count: int) -> np.ndarray:
    try:
        flags = np.asarray(0 if integrality is None else integrality, dtype=float)
        return np.broadcast_to(flags != 0, count)
    except (TypeError, ValueError):
        raise ValueError(
            f"integrality must be one truth value for each of the {count} variables, "
            f"not {integrality!r}."
        ) from None


def _guess(x0: Any, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    try:
        guess = np.array(x0, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        guess = np.empty(0)
    if guess.shape != low.shape:
        raise ValueError(f"x0 must be one number for each of the {len(low)} variables, not {x0!r}.")
    for index in np.flatnonzero(~((low <= guess) & (guess <= high))):
        raise ValueError(
            f"x0[{index}] is {guess[index]}, outside its bounds ({low[index]}, {high[index]})."
        )
    return guess
