"""The box around an optimum in which nearly all points stay within a tolerance of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_roi.analysis.outlook import DOUBT_OF_PROMISES, Outlook
from optuna_roi.core.space import Space, filled

# We promise nine points in ten, and leave the rest for the model's own errors.
_SAFE_SHARE = 0.95
# Steps from an optimum towards each end of a range, as shares of the way.
_STEPS = np.append(0.0, np.union1d(np.geomspace(1e-4, 1, 17), np.linspace(0.05, 1, 20)))
# What each axis may use of the tolerance lies in this span, which is halved so many times.
_LEAST_ALLOWANCE, _MOST_ALLOWANCE, _HALVINGS = 1e-3, 1.1, 8
_DRAWS = 256
# Of a longer list, only choices that have been tried can be safe.
_MOST_CHOICES = 256


class SafeBox(NamedTuple):
    """Positions in the unit cube: ends for ordered axes, and a list for each categorical one."""

    low: np.ndarray
    high: np.ndarray
    choices: dict[int, np.ndarray]

    @classmethod
    def of_point(cls, space: Space, point: np.ndarray) -> SafeBox:
        return cls(point, point, {axis: point[[axis]] for axis in space.categorical.tolist()})


def safe_box(
    outlook: Outlook, point: np.ndarray, level: float, tolerance: float, tried: np.ndarray
) -> SafeBox:
    """Each axis reaches as far as the same allowance lets it, which is the largest safe one."""
    space, best = outlook.space, SafeBox.of_point(outlook.space, point)
    if not tolerance > 0:
        return best
    sweeps = _Sweeps(outlook, point, tried)
    shares = np.random.default_rng(0).random((_DRAWS, space.dimension))
    least, most = _LEAST_ALLOWANCE, _MOST_ALLOWANCE
    for turn in range(_HALVINGS + 1):
        allowance = (least * most) ** 0.5 if turn else most
        box = sweeps.box(allowance * tolerance)
        points = box.low + shares * (box.high - box.low)
        for axis, choices in box.choices.items():
            points[:, axis] = choices[(shares[:, axis] * len(choices)).astype(int)]
        chances = outlook.chances_below(space.round(points), level + tolerance, DOUBT_OF_PROMISES)
        if chances.mean() >= _SAFE_SHARE:
            best, least = box, allowance
        else:
            most = allowance
    return best


class _Sweeps:
    """How much worse it may get along each active axis alone."""

    def __init__(self, outlook: Outlook, point: np.ndarray, tried: np.ndarray) -> None:
        self._outlook, self._point = outlook, point
        self._base = outlook.cautious_values(point[None])[0]
        space, self._ways, self._lists = outlook.space, {}, {}
        for axis in np.flatnonzero(~np.isnan(point)).tolist():
            if space.choices[axis]:
                places = np.unique(tried[~np.isnan(tried[:, axis]), axis])[:_MOST_CHOICES]
                self._lists[axis] = self._sweep(axis, places)
                continue
            for end in (0, 1):
                places, rises = self._sweep(axis, point[axis] + _STEPS * (end - point[axis]))
                self._ways[axis, end] = places, np.maximum.accumulate(rises)

    def _sweep(self, axis: int, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        space, point = self._outlook.space, self._point
        points = np.tile(point, (len(places), 1))
        points[:, axis] = places
        points = space.round(points)
        with np.errstate(invalid="ignore"):
            rises = np.nan_to_num(self._outlook.cautious_values(points) - self._base, nan=np.inf)
        # A value that switches parameters on or off leads to another hill.
        is_off = np.isnan(space.snap(filled(points)))
        was_off = np.isnan(space.snap(filled(point)[None]))
        rises[(is_off != was_off).any(axis=1)] = np.inf
        return points[:, axis], np.where(points[:, axis] == point[axis], 0.0, rises)

    def box(self, allowance: float) -> SafeBox:
        space = self._outlook.space
        ends, choices = np.array([self._point] * 2), SafeBox.of_point(space, self._point).choices
        for (axis, end), (places, rises) in self._ways.items():
            count = int(rises.searchsorted(allowance, side="right"))
            ends[end, axis] = places[count - 1]
            if axis in space.grids:
                # Draws must reach the whole of the outermost cell.
                grid = space.grids[axis]
                ends[end, axis] = grid.position(grid.index(ends[end, axis]) + 0.99 * (end - 0.5))
            elif count < len(rises) and rises[count] < np.inf:
                span = slice(count - 1, count + 1)
                ends[end, axis] = np.interp(allowance, rises[span], places[span])
        for axis, (places, rises) in self._lists.items():
            choices[axis] = np.union1d(choices[axis], places[rises <= allowance])
        return SafeBox(ends[0], ends[1], choices)
