"""The unit cube, with its grids, categories and conditions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

# The standard deviation of a uniform coordinate, about.
UNIFORM_SPREAD = 0.3
# A finer grid is searched as if continuous, and only rounded.
MOST_LEVELS = 10**9
# Objectives take the logarithm of a share, or divide by it, since other samplers never give an
# end of a continuous range. We stay inside by this share of the range, up to the absolute limit.
HAIR, THICKEST_HAIR = 1e-14, 1e-12
# Short of the whole cell, so that rounding never carries a blurred point into the next one.
_BLURRED_SHARE = 0.9
# Beyond this many choices, each gets a random direction in as many columns. Any two are still
# about 1 apart, and nothing grows with the square of the choices.
_MOST_COLUMNS = 24
# On a grid with fewer cells, no end is too narrow to see.
_LEAST_STRETCHED = 16


@dataclass(frozen=True)
class Grid:
    """``levels`` cells on [0, 1]: equal ones, or with ``first`` those of log-scaled integers.

    A ``listed`` grid stands for a list of choices, which is ``categorical`` if it has no order.
    """

    levels: int
    categorical: bool = False
    first: float | None = None
    listed: bool = False

    def index(self, positions: np.ndarray) -> np.ndarray:
        if self.first is None:
            cells = positions * self.levels
        else:
            start = self.first - 0.5
            cells = start * np.expm1(positions * math.log1p(self.levels / start))
        return np.minimum(np.maximum(np.floor(cells), 0.0), self.levels - 1.0)

    def position(self, index: np.ndarray) -> np.ndarray:
        """The middle of a cell; fractions of an index lead towards its edges."""
        if self.first is None:
            return (index + 0.5) / self.levels
        start = self.first - 0.5
        return np.log1p((index + 0.5) / start) / math.log1p(self.levels / start)


@dataclass(frozen=True)
class Condition:
    """``axis`` is active while ``parent`` lies in one of the half-open intervals."""

    axis: int
    parent: int
    intervals: tuple[tuple[float, float], ...]


class Space:
    """A point is NaN on its inactive axes. An axis with no grid is continuous."""

    def __init__(self, grids: Sequence[Grid | None], conditions: Sequence[Condition] = ()) -> None:
        self.grids = {axis: grid for axis, grid in enumerate(grids) if grid is not None}
        self.conditions = tuple(conditions)
        self.dimension = len(grids)
        self.choices = tuple(grid.levels if grid and grid.categorical else 0 for grid in grids)
        self.ordered = np.flatnonzero(np.equal(self.choices, 0))
        self.categorical = np.flatnonzero(self.choices)
        self.continuous = np.flatnonzero([grid is None for grid in grids])
        self.cell_widths = np.array([1 / grid.levels if grid else 0.0 for grid in grids])
        self._even = np.flatnonzero([grid is not None and grid.first is None for grid in grids])
        self._even_levels = np.array([float(self.grids[int(a)].levels) for a in self._even])
        self._log = {axis: grid for axis, grid in self.grids.items() if grid.first is not None}
        # The axis behind each column of ``embed``: ordered axes first, then a block per category.
        widths = np.minimum(self.choices, _MOST_COLUMNS).astype(int)
        self.feature_axes = np.concatenate([self.ordered, np.repeat(np.arange(len(grids)), widths)])
        # Categories that follow each other and have as many choices are looked up together.
        runs = itertools.groupby(self.categorical.tolist(), self.choices.__getitem__)
        self._coded = [(_codes(count), list(axes)) for count, axes in runs]

    def restricted(self, axes: np.ndarray, stretches: np.ndarray | None = None) -> Space:
        """The space of some axes, for points that have been through ``stretch``."""
        grids = dict(self.grids)
        for axis, grid in self.grids.items():
            if stretches is not None and stretches[axis]:
                grids[axis] = Grid(
                    grid.levels, first=grid.levels / math.expm1(stretches[axis]) + 0.5
                )
        return Space([grids.get(axis) for axis in axes.tolist()])

    def follow(self, whole: Space, is_kept: np.ndarray, stretches: np.ndarray) -> None:
        """Take the conditions of the space from which this one was ``restricted``."""
        self.conditions = tuple(
            replace(own, intervals=stretch(np.array(own.intervals), stretches[own.parent]).tolist())
            for own in whole.conditions
            if is_kept.all()
        )

    @property
    def greatest_stretches(self) -> np.ndarray:
        """A range of integers can go as far as a log scale would. Other grids stay as they are."""
        limits = np.full(self.dimension, np.inf)
        for axis, grid in self.grids.items():
            is_range = grid.first is None and not grid.listed and grid.levels >= _LEAST_STRETCHED
            limits[axis] = math.log(grid.levels) if is_range and not grid.categorical else 0.0
        return limits

    def snap(self, points: np.ndarray, pins: Mapping[int, float] | None = None) -> np.ndarray:
        """The points as they would be evaluated: on the grids, and NaN where inactive."""
        if not self.grids and not self.conditions and not pins:
            return points
        points = self.round(points)
        for axis, position in (pins or {}).items():
            points[:, axis] = position
        for condition in self.conditions:
            parent = points[:, condition.parent, None]
            low, high = np.transpose(condition.intervals)
            points[~((parent >= low) & (parent < high)).any(axis=1), condition.axis] = np.nan
        return points

    def leave_branch(self, point: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Which of the points switch other parameters on or off than ``point`` does."""
        is_off, was_off = (np.isnan(self.snap(filled(own))) for own in (points, point[None]))
        return (is_off != was_off).any(axis=1)

    def round(self, points: np.ndarray) -> np.ndarray:
        points = points.copy()
        levels = self._even_levels
        cells = np.minimum(np.floor(points[:, self._even] * levels), levels - 1)
        points[:, self._even] = (cells + 0.5) / levels
        for axis, grid in self._log.items():
            points[:, axis] = grid.position(grid.index(points[:, axis]))
        return points

    def blur(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Equivalent points, spread within their cells.

        An engine shown only the middles would shrink to nothing on an integer axis and never
        try a neighbouring value again.
        """
        points = points.copy()
        offsets = _BLURRED_SHARE * (rng.random(points.shape) - 0.5)
        for axis, grid in self.grids.items():
            if not grid.categorical:
                points[:, axis] = grid.position(grid.index(points[:, axis]) + offsets[:, axis])
        return points

    def features(self, points: np.ndarray) -> np.ndarray:
        """Candidates as they would be evaluated, embedded."""
        return self.embed(self.snap(points))

    def embed(self, points: np.ndarray) -> np.ndarray:
        """Coordinates for distances: any two categories are 1 apart, inactive axes neutral."""
        ordered = points.take(self.ordered, axis=1)
        ordered[np.isnan(ordered)] = 0.5
        if not len(self.categorical):
            return ordered
        levels = np.array(self.choices)
        cells = np.where(np.isnan(points), levels, np.minimum(points * levels, levels - 1))
        cells = cells.astype(int)
        blocks = (
            codes.take(cells[:, axes], axis=0).reshape(len(points), len(axes) * codes.shape[1])
            for codes, axes in self._coded
        )
        return np.hstack([ordered, *blocks])


def _codes(count: int) -> np.ndarray:
    """A row of coordinates for each choice, and zeros for none."""
    if count <= _MOST_COLUMNS:
        return math.sqrt(0.5) * np.eye(count + 1, count)
    codes = np.random.default_rng(count).standard_normal((count + 1, _MOST_COLUMNS))
    codes *= math.sqrt(0.5) / np.linalg.norm(codes, axis=1, keepdims=True)
    codes[-1] = 0.0
    return codes


def stretch(points: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """``log(1 + u (e^a - 1)) / a``: a positive ``a`` widens the low end, a negative the high."""
    rates = np.where(stretches, stretches, 1.0)
    stretched = np.log1p(points.clip(0.0, 1.0) * np.expm1(rates)) / rates
    return np.where((stretches != 0) & (points > 0) & (points < 1), stretched, points)


def unstretch(points: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    rates = np.where(stretches, stretches, 1.0)
    return np.where(stretches, np.expm1(points * rates) / np.expm1(rates), points)


def filled(points: np.ndarray, default: float | np.ndarray = 0.5) -> np.ndarray:
    return np.where(np.isnan(points), default, points)


def squared_distances(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    # scipy.spatial takes longer to import than all of this package.
    from scipy.spatial.distance import cdist

    return cdist(left, right, "sqeuclidean")
