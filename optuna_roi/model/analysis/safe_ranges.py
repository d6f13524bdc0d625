"""The box around an optimum in which nearly all points stay within a tolerance of it."""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from optuna_roi.core.space import Space
from optuna_roi.model.analysis.cells import thinned
from optuna_roi.model.analysis.study_model import StudyModel
from optuna_roi.model.analysis.trend import Trend
from optuna_roi.model.analysis.untried import Barrier

# We promise nine points in ten, and leave the rest for the model's own errors. Under scatter
# the last hundredths cost most of the width.
_PROMISED_SHARE, _SAFE_SHARE, _SAFE_SHARE_IF_SCATTERED = 0.9, 0.95, 0.93
# The trials in a box refute its promise if that would give so many misses less often than this.
_CHANCE_OF_MISSES = 0.2
# A trial breaks a promise on expected values if it misses by so many deviations of the noise.
_EXCUSED_NOISE = 2.0
# Steps from an optimum towards each end of a range, as shares of the way.
_STEPS = np.append(0.0, np.union1d(np.geomspace(1e-4, 1, 17), np.linspace(0.05, 1, 20)))
# What each axis may use of the tolerance lies in this span, which is halved so many times.
_LEAST_ALLOWANCE, _MOST_ALLOWANCE, _HALVINGS = 1e-3, 1.1, 8
_DRAWS = 256
# So many trials without a miss show that nine in ten keep a promise, at odds of 20 to 1.
LEAST_TIES = 29
# Of a longer list, only choices that have been tried can be safe.
_MOST_CHOICES = 256


class Obstacle(enum.Enum):
    """What keeps a box from being larger."""

    MODEL = enum.auto()
    BARRIER = enum.auto()
    TRIALS = enum.auto()


class SafeBox(NamedTuple):
    """Positions in the unit cube: ends for ordered axes, and a list for each categorical one."""

    low: np.ndarray
    high: np.ndarray
    choices: dict[int, np.ndarray]

    @classmethod
    def around(cls, space: Space, points: np.ndarray) -> SafeBox:
        choices = {axis: np.unique(points[:, axis]) for axis in space.categorical.tolist()}
        return cls(points.min(axis=0), points.max(axis=0), choices)

    def with_whole_cells(self, space: Space) -> SafeBox:
        """Draws must reach the whole of the outermost cells."""
        ends = np.array([self.low, self.high])
        for axis, grid in space.grids.items():
            ends[:, axis] = grid.position(grid.index(ends[:, axis]) + np.array([-0.495, 0.495]))
        return self._replace(low=ends[0], high=ends[1])

    def draws(self, shares: np.ndarray) -> np.ndarray:
        points = self.low + shares * (self.high - self.low)
        for axis, choices in self.choices.items():
            points[:, axis] = choices[(shares[:, axis] * len(choices)).astype(int)]
        return points

    def holds(self, points: np.ndarray) -> np.ndarray:
        is_within = (points >= self.low) & (points <= self.high)
        for axis, choices in self.choices.items():
            is_within[:, axis] = np.isin(points[:, axis], choices)
        return np.all(is_within | np.isnan(self.low), axis=1)


def safe_box(
    model: StudyModel, row: int, level: float, tolerance: float
) -> tuple[SafeBox, Obstacle]:
    """Each axis reaches as far as the same allowance lets it, which is the largest safe one."""
    space, point, trend = model.space, model.points[row], model.around(row)
    ceiling = level + tolerance
    best, obstacle = SafeBox.around(space, point[None]), Obstacle.MODEL
    if not tolerance > 0:
        return best, obstacle
    barrier, is_free = Barrier(model, trend, point), model.effects.free_axes(row)
    sweeps, rows = _Sweeps(model, trend, point, barrier), _peers(model, row)
    peers, noise = model.points[rows], trend.scatter_at(point) * model.is_noisy
    misses = model.history.scores[rows] > ceiling - model.collapses.excess + _EXCUSED_NOISE * noise
    is_good = ~misses & ~model.is_estimate[rows]
    vouched = SafeBox.around(space, np.vstack([point, peers[is_good]]))
    # A model may lead past the good trials as far as they spread, which is not at all where they
    # cling to a bound. One that is all but exact may lead anywhere, and one of scatter nowhere.
    reach = (vouched.high - vouched.low) * (not model.scatter) + (is_free | trend.is_smooth)
    safe_share = _SAFE_SHARE_IF_SCATTERED if model.scatter else _SAFE_SHARE
    shares = np.random.default_rng(0).random((_DRAWS, space.dimension))
    least, most = _LEAST_ALLOWANCE, _MOST_ALLOWANCE
    for turn in range(_HALVINGS + 1):
        allowance = (least * most) ** 0.5 if turn else most
        box = sweeps.box(allowance * tolerance)
        low = np.maximum(box.low, vouched.low - reach)
        high = np.minimum(box.high, vouched.high + reach)
        box = box._replace(low=low, high=high).with_whole_cells(space)
        draws, inside = space.round(box.draws(shares)), misses[box.holds(peers)]
        chances = trend.chances_below(draws, ceiling)
        if chances.mean() < safe_share:
            most, obstacle = allowance, Obstacle.MODEL
        elif np.mean(chances * ~barrier.blocks(draws)) < safe_share:
            most, obstacle = allowance, Obstacle.BARRIER
        elif bdtr(np.sum(~inside), len(inside), _PROMISED_SHARE) < _CHANCE_OF_MISSES:
            most, obstacle = allowance, Obstacle.TRIALS
        else:
            best, least = box, allowance
    tied = _box_of_ties(space, point, peers[model.values[rows] == model.values[row]], peers[misses])
    if tied and tied.holds(peers).sum() > best.holds(peers).sum():
        is_blocked = Barrier(model, trend, point, shuns_untried=False).blocks(
            space.round(tied.draws(shares))
        )
        best = best if is_blocked.mean() > 1 - safe_share else tied
    return best, obstacle


def _box_of_ties(
    space: Space, point: np.ndarray, tied: np.ndarray, missed: np.ndarray
) -> SafeBox | None:
    """A smooth model rings on a plateau, where the trials themselves show what is safe."""
    while len(tied) >= LEAST_TIES:
        box = SafeBox.around(space, np.vstack([point, tied]))
        if not len(inside := missed[box.holds(missed)]):
            return box.with_whole_cells(space)
        # Move in the side of the box that leaves a miss outside for the fewest ties.
        stays = ((tied - inside[0]) * (point - inside[0]) > 0) & np.equal(space.choices, 0)
        tied, missed = tied[stays[:, stays.sum(axis=0).argmax()]], inside[1:]
    return None


def _peers(model: StudyModel, row: int) -> np.ndarray:
    """The distinct trials with this one's parameters that can keep or break a promise."""
    # A crash that could strike anywhere says nothing of a setting, nor does an outlier.
    counts = ~model.has_no_value | model.is_wall
    rows = np.flatnonzero(counts & model.is_peer(row))
    return rows[thinned(model.features(rows))]


class _Sweeps:
    """How much worse it may get along each active axis alone."""

    def __init__(
        self, model: StudyModel, trend: Trend, point: np.ndarray, barrier: Barrier
    ) -> None:
        self._trend, self._point, self._barrier, tried = trend, point, barrier, model.points
        self._base = trend.cautious_values(point[None])[0]
        space, self._ways, self._lists = trend.space, {}, {}
        for axis in np.flatnonzero(~np.isnan(point)).tolist():
            if space.choices[axis]:
                places = np.unique(tried[~np.isnan(tried[:, axis]), axis])[:_MOST_CHOICES]
                self._lists[axis] = self._sweep(axis, places)
                continue
            for end in (0, 1):
                places, rises = self._sweep(axis, point[axis] + _STEPS * (end - point[axis]))
                self._ways[axis, end] = places, np.maximum.accumulate(rises)

    def _sweep(self, axis: int, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        space, point = self._trend.space, self._point
        points = np.tile(point, (len(places), 1))
        points[:, axis] = places
        points = space.round(points)
        with np.errstate(invalid="ignore"):
            rises = np.nan_to_num(self._trend.cautious_values(points) - self._base, nan=np.inf)
        # A value that switches parameters on or off leads to another hill.
        rises[space.leave_branch(point, points) | self._barrier.blocks(points)] = np.inf
        return points[:, axis].copy(), np.where(points[:, axis] == point[axis], 0.0, rises)

    def box(self, allowance: float) -> SafeBox:
        space, ends = self._trend.space, np.array([self._point] * 2)
        choices = SafeBox.around(space, self._point[None]).choices
        for (axis, end), (places, rises) in self._ways.items():
            count = int(rises.searchsorted(allowance, side="right"))
            ends[end, axis] = places[count - 1]
            if axis not in space.grids and count < len(rises) and rises[count] < np.inf:
                span = slice(count - 1, count + 1)
                ends[end, axis] = np.interp(allowance, rises[span], places[span])
        for axis, (places, rises) in self._lists.items():
            choices[axis] = np.union1d(choices[axis], places[rises <= allowance])
        return SafeBox(ends[0], ends[1], choices)
