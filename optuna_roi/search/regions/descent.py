"""A region's way down by Gauss-Newton steps, within a radius in which its model is trusted."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import CONVERGED, MERGED, STALLED
from optuna_roi.core.space import filled
from optuna_roi.model.local.residual_model import ResidualModel
from optuna_roi.search.regions.archive import KNOWN
from optuna_roi.search.regions.regions import Bottom

# The model takes so many trials for each axis, and so many more. From 2 to 4 were alike.
_NEIGHBOURS_PER_AXIS, _MORE_NEIGHBOURS = 3, 4
_LEAST_RADIUS, _FIRST_RADIUS, _LARGEST_RADIUS = 1e-13, 0.2, 0.7
# The usual rule: by the share of its promised gain that a step keeps, the radius grows or shrinks.
_GOOD_SHARE, _POOR_SHARE = 0.7, 0.1
_GROWTH, _SHRINKAGE, _MOST_SHRINKAGE = 3.0, 0.5, 0.1
# A probe measures a slope over this share of the radius. With 0.3, fits of peaks were slower.
_PROBE_SHARE = 0.03
# Slopes are probed if their error is above this: always; in radii, after a poor step; and before
# they may show that no step gains.
_USABLE_ERROR, _ERROR_IN_RADII, _SURE_ERROR = 1.0, 2.0, 1e-3
# A descent has arrived at a step this short, or this gain. Of many roots, only the first is worth
# the calls for more digits.
_LAST_STEP, _LAST_STEP_OF_RECORD, LAST_GAIN = 1e-5, 1e-9, 1e-5
# Near a root, a step promises to leave no more than this share of the sum of squares.
_LEFT_AT_ROOT = 0.01
# A descent has stalled if so many trials, and as many for each axis, gain less than a share: the
# first if it leads, and the second behind the best bottom, where more patience lost solutions.
_WINDOW, _WINDOW_PER_AXIS, _SLOW, _SLOW_BEHIND = 6, 2, 1e-3, 0.3
# It is behind at so many times the best sum. Nearer, it may be closing in on another solution.
_BEHIND = 2.0
# Of the latest so many trials, this many failures show the edge of a constraint or a failing zone.
_RECENT, _MOST_FAILURES = 6, 3
# They show noise if their distances differ by the first factor, and the changes of their residuals
# by less than the second, while together they gain less than the share.
_DISTANCE_SPAN, _CHANGE_SPAN, _GAIN_BY_LUCK = 8.0, 2.0, 0.2
# On a plateau, the slopes would change the residuals by less than this share across the cube.
_FLAT = 1e-2
# Sums of squares within this share are equal.
EQUAL_SHARE = 1e-3
# A step that is not cut short by the radius, and leaves this share of the way to a known bottom,
# leads there. With 0.7 solutions were missed.
_WHOLE_STEP, _WAY_LEFT = 0.7, 0.3


class Descent:
    """``plan`` holds the next points: one step, or some probes. It ends with a ``fate``."""

    def __init__(
        self, history: History, root: int, axes: np.ndarray, bottoms: Sequence[Bottom], size: int
    ) -> None:
        """Only the first ``size`` rows of the history count for the first plan."""
        assert history.residuals is not None
        self._history, self._log, self._bottoms = history, history.residuals, bottoms
        self.row, self._centre = root, self._log[root]
        self._axes = axes[~np.isnan(history.points[root, axes])]
        self._radius, self._was_poor, self._is_root = _FIRST_RADIUS, False, False
        self._is_flat = False
        self._sums = [self._centre.sum_of_squares]
        # For each of the latest trials, its distance and the change of the residuals.
        self._moves: deque[tuple[float, float]] = deque(maxlen=_RECENT)
        # The gain that the planned step promises, as a share, or None for probes.
        self._promise: float | None = None
        self.plan: list[np.ndarray] = []
        self.fate: str | None = None
        model = self._model(size)
        # It exists only through its trials, so it makes one even if it begins at its end.
        if self._replan(model):
            self._probe(model, np.inf)

    @property
    def bottom(self) -> Bottom:
        is_blocked = self.fate == STALLED and (self._radius < _SURE_ERROR or self._is_hopeless())
        total = self._centre.sum_of_squares
        return Bottom(
            self.row, total, self.fate == CONVERGED, self._is_root, is_blocked, self._is_flat
        )

    @property
    def n_trials(self) -> int:
        return len(self._sums) - 1

    def observe(self, row: int) -> None:
        points, before = self._history.points, self._centre.sum_of_squares
        gaps = np.abs(filled(np.array(self.plan) - points[row], 0.0)).sum(axis=1)
        planned = (self.plan.pop(int(gaps.argmin())) - self._origin)[self._axes]
        # An axis that did not move as planned has been fixed by the user.
        is_fixed = (points[row] == self._origin)[self._axes] & (np.abs(planned) > _LAST_STEP)
        self._axes, residuals = self._axes[~is_fixed], self._log.get(row)
        after = np.inf if residuals is None else residuals.sum_of_squares
        change = np.inf if residuals is None else residuals.vector - self._centre.vector
        self._moves.append(
            (length := float(np.linalg.norm(planned)), float(np.linalg.norm(change)))
        )
        if self._promise is not None:
            self._adapt((1 - after / before) / self._promise, length)
        elif residuals is None:
            self._radius *= _SHRINKAGE
        if residuals is not None and after < before:
            self.row, self._centre = row, residuals
        self._sums.append(self._centre.sum_of_squares)
        if not len(self._axes) or self._is_hopeless():
            self.fate = STALLED
        elif not self.plan:
            fate = self._replan(self._model(self._history.size))
            self.fate = fate or (STALLED if self._has_stalled() else None)

    def _adapt(self, kept_share: float, length: float) -> None:
        self._was_poor = kept_share <= _POOR_SHARE
        if self._was_poor:
            self._radius = max(_SHRINKAGE * length, _MOST_SHRINKAGE * self._radius)
        else:
            length *= _GROWTH if kept_share > _GOOD_SHARE else 1.0
            self._radius = min(max(length, _SHRINKAGE * self._radius), _LARGEST_RADIUS)

    @property
    def _least_known(self) -> float:
        """The lowest sum of squares at which another descent has ended."""
        return min((own.level for own in self._bottoms), default=np.inf)

    def _is_hopeless(self) -> bool:
        """Whether it has met an edge or noise, at which a shrinking radius only wastes trials."""
        distances, changes = np.reshape(self._moves, (-1, 2)).T
        if np.isinf(changes).any():
            return bool(np.isinf(changes).sum() >= _MOST_FAILURES)
        return bool(
            len(changes) == _RECENT
            and distances.max() > _DISTANCE_SPAN * distances.min()
            and changes.max() < _CHANGE_SPAN * changes.min()
            and self._sums[-1] > self._sums[-1 - _RECENT] * (1 - _GAIN_BY_LUCK)
        )

    def _has_stalled(self) -> bool:
        window, now = _WINDOW + _WINDOW_PER_AXIS * len(self._axes), self._sums[-1]
        is_behind = now > _BEHIND * self._least_known
        # A contender is given the time to show that it has converged.
        if not is_behind and self._radius < _FIRST_RADIUS:
            window *= 2
        slow = _SLOW_BEHIND if is_behind else _SLOW
        return len(self._sums) > window and now > self._sums[-1 - window] * (1 - slow)

    def _model(self, size: int) -> ResidualModel:
        """Of the nearest trials that differ from the centre only on its axes."""
        axes, points = self._axes, self._history.points
        rows = np.fromiter(self._log, int, len(self._log))
        rows = rows[rows < size]
        offsets = filled(points[rows], -1.0) - filled(points[self.row], -1.0)
        distances = np.linalg.norm((points[rows] - points[self.row])[:, axes], axis=1)
        alike = np.flatnonzero((distances > 0) & ~np.delete(offsets, axes, axis=1).any(axis=1))
        nearest = alike[distances[alike].argsort(kind="stable")]
        nearest = nearest[: _NEIGHBOURS_PER_AXIS * len(axes) + _MORE_NEIGHBOURS]
        others = np.array([self._log[row].vector for row in rows[nearest].tolist()])
        shape = len(nearest), len(self._centre.vector)
        return ResidualModel(self._centre, offsets[nearest][:, axes], others.reshape(shape))

    def _replan(self, model: ResidualModel) -> str | None:
        """Returns the fate, if there is nothing left to try."""
        self._origin, error = self._history.points[self.row].copy(), model.errors[0]
        if not self._centre.sum_of_squares:
            self._is_root = True
            return MERGED if self._leads_to_known(np.zeros(len(self._axes))) else CONVERGED
        if error > _USABLE_ERROR:
            self._probe(model, _USABLE_ERROR)
        elif self._was_poor and error > _ERROR_IN_RADII * self._radius:
            self._probe(model, np.inf)
        else:
            return self._plan_step(model)
        return None

    def _plan_step(self, model: ResidualModel) -> str | None:
        place, is_sure = self._origin[self._axes], model.errors[0] < _SURE_ERROR
        step, left = model.step(place, self._radius)
        length, self._is_flat = float(np.linalg.norm(step)), model.steepness < _FLAT
        if self._leads_to_known(step * (length < _WHOLE_STEP * self._radius)):
            return MERGED
        is_record = self._centre.sum_of_squares < self._least_known
        last_step = _LAST_STEP_OF_RECORD if is_record else _LAST_STEP
        is_rounding = model.steepness * _LAST_STEP_OF_RECORD > 1 and is_sure
        if length < last_step and (left < _LEFT_AT_ROOT or is_rounding):
            self._is_root = True
            return CONVERGED
        if left < 1 - LAST_GAIN and self._radius > _LEAST_RADIUS:
            self._promise, self.plan = 1 - left, [self._moved(step)]
        elif is_sure:
            # If only the radius keeps the gain small, steps have failed that should not have.
            return CONVERGED if model.step(place, KNOWN)[1] > 1 - EQUAL_SHARE else STALLED
        else:
            self._radius = min(self._radius, max(2 * length, _SURE_ERROR))
            self._probe(model, np.inf)
        return None

    def _probe(self, model: ResidualModel, above: float) -> None:
        """Along the least known direction, and all whose error lies above a limit."""
        place, count = self._origin[self._axes], max((model.errors > above).sum(), 1)
        length = _PROBE_SHARE * min(self._radius, model.errors[0] or _SURE_ERROR)
        # The side changes from try to try, as one may lie where the model fails.
        side = (-1) ** len(self._sums)
        self.plan, self._promise, self._was_poor = [], None, False
        for direction in model.directions[:count]:
            ways = (place + side * length * np.array([direction, -direction])).clip(0, 1) - place
            is_cut = abs(ways[0] @ direction) < _SHRINKAGE * abs(ways[1] @ direction)
            self.plan.append(self._moved(ways[int(is_cut)]))

    def _moved(self, step: np.ndarray) -> np.ndarray:
        point = self._origin.copy()
        point[self._axes] += step
        return point.clip(0.0, 1.0)

    def _leads_to_known(self, step: np.ndarray) -> bool:
        level = self._centre.sum_of_squares * (1 + EQUAL_SHARE)
        rows = [own.row for own in self._bottoms if own.level <= level]
        known = filled(self._history.points[rows], -1.0)
        before, after = (
            np.linalg.norm(known - filled(point, -1.0), axis=1)
            for point in (self._origin, self._moved(step))
        )
        return bool(((after < _WAY_LEFT * before) | (before < KNOWN)).any())
