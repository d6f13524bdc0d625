"""The one model of a study, from which every result and plot is read."""

from __future__ import annotations

import functools

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.request import Allows
from optuna_roi.core.scores import LARGEST_MEASURE
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.model.analysis import evidence
from optuna_roi.model.analysis.collapses import Collapses, find_collapses
from optuna_roi.model.analysis.effects import Effects
from optuna_roi.model.analysis.trend import LEAST_SCATTER, MOST_FITTED, Trend
from optuna_roi.model.luck import estimate_luck
from optuna_roi.model.neighbour_graph import spread_out
from optuna_roi.model.walls import Feasibility, Walls, fit_walls, suspected_walls

# A study with few distinct trials is modelled whole. Of a longer one a sample must do, and each
# top gets a closer look at the trials nearest to it.
_MOST_WHOLE, _SAMPLED_FROM, _MOST_NEAR = 320, 1200, 400
FINEST_DETAIL = 0.005
# Branches differ in their luck, so one with this many trials is modelled by itself.
_LEAST_IN_BRANCH = 12
# Near neighbours must show this weight of luck, or a cone's tip would pass for a lucky trial.
_LEAST_LUCK = 0.1
# With fewer trials for each parameter and one more, or in all, a model can explain anything.
_TRIALS_PER_PARAMETER, _ENOUGH_TRIALS = 4, 60


class StudyModel:
    """``trend`` is None if the values are too few or all alike. It holds the rows ``modelled``,
    and the model ``is_whole`` if those are all distinct trials.

    A score that ``is_estimate``, as a pruned trial's is, shapes the model but is never reported. A
    trial that ``is_exempt`` may have broken a rule that the others kept to. If the study
    ``hides_rule``, it had one that is not at hand.
    """

    def __init__(
        self,
        space: Space,
        history: History,
        is_estimate: np.ndarray | None = None,
        is_exempt: np.ndarray | None = None,
        *,
        allows: Allows | None = None,
        has_rule: bool = False,
    ):
        self.space, self.history, size = space, history, history.size
        self.allows, self.hides_rule = allows, has_rule and allows is None
        self.points = history.points[:size]
        self.values = history.scores[:size].clip(-LARGEST_MEASURE, LARGEST_MEASURE)
        self.is_estimate = np.zeros(size, bool) if is_estimate is None else is_estimate
        self.is_exempt = np.zeros(size, bool) if is_exempt is None else is_exempt
        self.has_collapsed, self.collapses = np.zeros(size, bool), Collapses()
        if size <= _SAMPLED_FROM and space.dimension:
            self.is_wall, is_lost = Walls(space, history).verdicts(size)
            found = find_collapses(space, self.points[~is_lost], self.values[~is_lost])
            self.has_collapsed[~is_lost], self.collapses = found
            self.has_no_value = is_lost | self.has_collapsed
        else:
            self.is_wall, self.has_no_value = suspected_walls(history, size)
        self.rows = self.modelled = np.flatnonzero(~self.has_no_value)
        self.measured = self.rows[~self.is_estimate[self.rows]]
        self.trend: Trend | None = None
        self._close_looks: dict[int, Trend] = {}
        self.is_whole = self.is_noisy = self.reruns_differ = self.has_ample_trials = False
        if len(self.rows) >= 3 and space.dimension:
            self._fit_all()

    def features(self, rows: list[int] | np.ndarray) -> np.ndarray:
        return self.space.embed(self.points[rows])

    @functools.cached_property
    def _typical(self) -> float:
        return evidence.typical_value(self.space, self.points[self.rows], self.values[self.rows])

    def _fit_all(self) -> None:
        rows, best = self.rows[:: 1 + len(self.rows) // _SAMPLED_FROM], self.history.best_row
        measured = self.features(self.measured), self.values[self.measured]
        self.reruns_differ = evidence.reruns_differ(*measured, self._typical - self.values[best])
        n_distinct = len(spread_out(self.features(rows), _MOST_WHOLE + 1, FINEST_DETAIL))
        is_whole = len(rows) == len(self.rows) and n_distinct <= _MOST_WHOLE
        self.modelled = self._spread(rows, _MOST_WHOLE if is_whole else MOST_FITTED)
        if (trend := self._fit(self.modelled, best)) is None:
            return
        self.trend, self.is_whole = trend, is_whole
        self.is_noisy = (
            self.reruns_differ or bool(self.collapses.chance) or self._is_by_chance(trend)
        )
        n_active = int((~np.isnan(self.points)).sum(axis=1).max())
        needed = min(_TRIALS_PER_PARAMETER * (n_active + 1), _ENOUGH_TRIALS)
        self.has_ample_trials = trend.is_smooth or len(self.rows) >= needed

    def _spread(self, rows: np.ndarray, most: int) -> np.ndarray:
        """The order of the trials decides which stand in for their neighbours, as the values would
        pick the lucky ones. Reruns that differ all count."""
        distinct = rows[spread_out(self.features(rows), most, FINEST_DETAIL)]
        if not self.reruns_differ:
            return distinct
        return np.union1d(distinct, rows[:: 1 + len(rows) // _MOST_WHOLE])

    def _fit(self, rows: np.ndarray, top: int) -> Trend | None:
        if len(rows) < 3 or not np.ptp(self.values[rows]):
            return None
        near = self.nearest_peers(top)
        nearby = self.features(near), self.values[near]
        # The trend sees a converged cloud as one trial, which on a cone lies below its neighbours.
        is_tip = evidence.is_cone_tip(*nearby, FINEST_DETAIL)
        has_luck = not is_tip and estimate_luck(*nearby).weight > _LEAST_LUCK
        known = self.features(rows), self.values[rows], self.is_estimate[rows], self.collapses
        return Trend(self.space, *known, has_luck=has_luck, reruns_differ=self.reruns_differ)

    def _is_by_chance(self, trend: Trend) -> bool:
        """Unless twins or close neighbours agree, scatter counts as noise."""
        process, rows = trend.process, self.measured
        if trend.least_scatter < LEAST_SCATTER or len(rows) < 2:
            return False
        targets = trend.warp.to_targets(self.values)
        agree = evidence.twins_agree(self.features(rows), targets[rows], process.noise)
        if agree is None:
            rows = self.nearest(self.history.best_row, rows)
            scaled = process.kernel.scaled(self.features(rows))
            agree = evidence.neighbours_agree(scaled, targets[rows], process.noise)
        return not agree

    def is_peer(self, row: int) -> np.ndarray:
        """Which trials have the same parameters as this one."""
        return (np.isnan(self.points) == np.isnan(self.points[row])).all(axis=1)

    def nearest_peers(self, top: int) -> np.ndarray:
        return self.nearest(top, self.measured[self.is_peer(top)[self.measured]])

    def nearest(self, row: int, rows: np.ndarray) -> np.ndarray:
        squares = squared_distances(self.features([row]), self.features(rows))[0]
        return rows[squares.argsort(kind="stable")[:_MOST_NEAR]]

    def around(self, top: int) -> Trend:
        """The trend, from a closer look if the study is long or has branches. There must be one."""
        assert self.trend is not None
        peers = self.rows[self.is_peer(top)[self.rows]]
        is_alone = _LEAST_IN_BRANCH <= len(peers) < len(self.rows)
        if self.is_whole and not is_alone:
            return self.trend
        if self.is_whole:
            top = int(peers[self.values[peers].argmin()])
        if top not in self._close_looks:
            others = peers if is_alone else self.rows
            rows = np.union1d(self.nearest(top, peers), others[:: 1 + len(others) // _MOST_NEAR])
            rows = self._spread(np.append(top, rows), MOST_FITTED)
            self._close_looks[top] = self._fit(rows, top) or self.trend
        return self._close_looks[top]

    @functools.cached_property
    def effects(self) -> Effects:
        return Effects(self)

    @functools.cached_property
    def levels(self) -> np.ndarray:
        """Every trial's score, less its noise."""
        if self.trend is None or not self.is_noisy:
            return self.history.scores[: self.history.size]
        chunks = np.array_split(self.points, 1 + len(self.points) // _SAMPLED_FROM)
        levels = np.where(self.has_no_value, np.inf, np.concatenate([*map(self.trend.at, chunks)]))
        least = np.nextafter(levels[self.measured].min(initial=np.inf), np.inf)
        return np.where(self.is_estimate, np.maximum(levels, least), levels)

    @functools.cached_property
    def feasibility(self) -> Feasibility | None:
        """Where the walls run, if they have a place."""
        known = self.space, self.history, self.is_wall
        kernel = fit_walls(*known) if self.is_wall.any() else None
        return kernel and Feasibility(*known, kernel)

    def expectations(self, top: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What reruns of these trials near ``top`` should give, and the standard errors."""
        if not self.is_noisy:
            return self.history.scores[rows], np.zeros(len(rows))
        trend, points = self.around(top), self.points[rows]
        return trend.at(points), np.hypot(trend.errors(points), self.collapses.excess_error)

    @functools.cached_property
    def scatter(self) -> float:
        """The standard deviation of the trials near the best: noise if it ``is_noisy``, or luck."""
        best = self.history.best_row
        if self.trend is None or not (self.is_noisy or self.around(best).is_scattered):
            return 0.0
        usual = self.around(best).scatter_at(self.points[best])
        return float(np.hypot(usual, self.collapses.deviation))

    @functools.cached_property
    def gap(self) -> float:
        """The values' scale: how far a typical setting lies above the best, without scatter."""
        best, lowest = self.history.best_row, float(self.values.min())
        if self.scatter:
            near = self.points[np.append(best, self.nearest_peers(best))]
            lowest = float(self.around(best).at(near).min()) - self.collapses.excess
        return max(self._typical - lowest, 0.0) * (1 - self.collapses.chance)
