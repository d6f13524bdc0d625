"""The user's bounds, whole numbers and first guess, as a unit cube."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from optuna_roi.core.limits import check_limit
from optuna_roi.core.space import HAIR, MOST_LEVELS, THICKEST_HAIR, Grid, Space


class Box:
    """A variable that can take one value only is left out of ``space``.

    ``starts`` are the positions of ``x0`` and ``init``, and ``size`` is the number of points,
    which may be inf.
    """

    def __init__(
        self, bounds: Any, integrality: Any = None, x0: Any = None, init: Any = None
    ) -> None:
        low, high = _limits(bounds)
        self.is_integer = _flags(integrality, len(low))
        self.low = np.where(self.is_integer, np.ceil(low), low)
        self.high = np.where(self.is_integer, np.floor(high), high)
        for index in np.flatnonzero(self.low > self.high):
            raise ValueError(
                f"integrality asks for a whole number in bounds[{index}], but "
                f"({low[index]}, {high[index]}) holds none."
            )
        is_point = (self.high == self.low).all()
        self._free = np.arange(1) if is_point else np.flatnonzero(self.high - self.low)
        # Each whole number has a cell of width 1 around it.
        self._origin = self.low - 0.5 * self.is_integer
        self._widths = self.high - self.low + self.is_integer
        self._has_integers = bool(self.is_integer.any())
        self.widths = np.ones(1) if is_point else self._widths[self._free]
        levels = np.where(self.is_integer[self._free] | is_point, self.widths, math.inf).tolist()
        hairs = np.minimum(HAIR * self._widths, THICKEST_HAIR)
        self._inside = (
            np.maximum(self.low + hairs, np.nextafter(self.low, self.high)),
            np.minimum(self.high - hairs, np.nextafter(self.high, self.low)),
        )
        self.space = Space([Grid(int(n)) if n < MOST_LEVELS else None for n in levels])
        self.size = math.prod(levels)
        given = [np.empty((0, len(low))), *([] if x0 is None else [_guess(x0, low, high)])]
        given += [] if init is None else [_start_points(init, len(low)).clip(low, high)]
        exact = self._rounded(np.vstack(given))
        self.starts, self._exact = self.to_unit(exact), dict[bytes, np.ndarray]()
        for position, point in zip(self.starts, exact, strict=True):
            # The way there and back may change the last digit.
            self._exact.setdefault(position.tobytes(), point)

    def to_user(self, points: np.ndarray) -> np.ndarray:
        shares = points
        if len(self._free) < len(self.low):
            shares = np.full((len(points), len(self.low)), 0.5)
            shares[:, self._free] = points
        values = self.kept_inside(self._origin + shares * self._widths)
        if self._has_integers:
            values = self._rounded(values)
        for row, point in enumerate(points if self._exact else ()):
            values[row] = self._exact.get(point.tobytes(), values[row])
        return values

    def kept_inside(self, values: np.ndarray) -> np.ndarray:
        return np.clip(values, *self._inside)

    def remember(self, position: np.ndarray, values: np.ndarray) -> None:
        """Let a position stand for these very values."""
        self._exact[position.tobytes()] = values

    def to_unit(self, values: np.ndarray) -> np.ndarray:
        shares = (values - self._origin)[:, self._free] / self.widths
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
    check_limit("parameters", len(lows))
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
        guess = np.array(np.squeeze(x0), dtype=float, ndmin=1)
    except (TypeError, ValueError):
        guess = np.empty(0)
    if guess.shape != low.shape:
        raise ValueError(f"x0 must be one number for each of the {len(low)} variables, not {x0!r}.")
    for index in np.flatnonzero(~((low <= guess) & (guess <= high))):
        raise ValueError(
            f"x0[{index}] is {guess[index]}, outside its bounds ({low[index]}, {high[index]})."
        )
    return guess


def _start_points(init: Any, count: int) -> np.ndarray:
    try:
        points = np.array(init, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape[1:] != (count,) or not len(points) or np.isnan(points).any():
        raise ValueError(
            f"init must be the name of a design, or an array of numbers with a row for each point "
            f"and {count} columns."
        )
    return points
