"""Peng's framework (chapter 6): cluster one large sample, then move, split and merge."""

from __future__ import annotations

import numpy as np

from optuna_roi.search.arm import Arm
from optuna_roi.search.bandit import arm_shares
from optuna_roi.search.hills import hill_clusters
from optuna_roi.search.history import History
from optuna_roi.search.loop import Search
from optuna_roi.search.mdl import merge_clusters
from optuna_roi.search.messages import CLUSTER, MERGED, ArmKey
from optuna_roi.search.regions import ProjectiveRegion
from optuna_roi.search.settings import Settings
from optuna_roi.search.space import Space, filled

# The thesis never deletes an arm. Without a limit, valleys and plateaus breed them for ever.
_MOST_ARMS = 24
# Clustering is quadratic in the points, and a warm start may bring any number.
_MOST_CLUSTERED = 2000


class ReclusteringSearch(Search):
    def __init__(self, settings: Settings, space: Space, history: History, seed: int) -> None:
        super().__init__(settings, space, history, seed)
        chosen = settings.n_startup_trials
        self.n_startup = 100 * space.dimension if chosen is None else max(chosen, 4)
        self._shares_due = 0

    def _plan(self) -> None:
        size = self.history.size
        if not self.arms and size >= self.n_startup:
            better_half = self.history.ranked(range(size))[: min(size // 2, _MOST_CLUSTERED)]
            for rows in self._clusters(better_half)[:_MOST_ARMS]:
                self._found_cluster(rows)
        if self.arms and size >= self._shares_due:
            remaining, arms = self.settings.remaining(size), list(self.arms.values())
            shares = arm_shares(self.strategy.allocation, arms, self.history.scores, remaining)
            self.ledger.share(dict(zip(self.arms, shares, strict=True)))
            # The allocation hardly changes from one pull to the next until the very end.
            self._shares_due = size + min(remaining // 100, 30)

    def _clusters(self, ranked: np.ndarray) -> list[np.ndarray]:
        features = self.space.embed(self.history.points[ranked])
        clusters = merge_clusters(features, hill_clusters(features))
        return [ranked[cluster] for cluster in clusters]

    def _found_cluster(self, rows: np.ndarray) -> None:
        members = filled(self.history.points[rows])
        if len(rows) <= 2:
            # Too few for a shape: borrow the scale of a start-up sample's cell.
            cell = 0.5 * self.n_startup ** (-1 / self.space.dimension)
            members = np.vstack([members, members[:1] - cell, members[:1] + cell]).clip(0.0, 1.0)
        level = len(self.arms) + len(self.fates)
        key = ArmKey(CLUSTER, int(self.history.numbers[rows[0]]), level)
        self.found_around(key, rows, members)
        self._shares_due = 0

    def _take_foreign(self, rows: range) -> None:
        for row in rows if self.arms else ():
            point = filled(self.history.points[row])
            holders = [
                arm
                for arm in self.arms.values()
                if not isinstance(arm.region, ProjectiveRegion) or arm.region.holds(point)
            ]
            if holders:
                tops = filled(self.history.points[[arm.best_row for arm in holders]])
                self._hand_over(holders[np.abs(tops - point).sum(axis=1).argmin()], row)
            elif row == self.history.best_row and len(self.arms) < _MOST_ARMS:
                self._found_cluster(np.array([row]))

    def _review(self, arm: Arm) -> None:
        if self.follow(arm):
            self._split(arm)
            self._merge()
            self.ledger.clear()

    def _split(self, arm: Arm) -> None:
        clusters = self._clusters(arm.members)
        if 1 < len(clusters) <= _MOST_ARMS + 1 - len(self.arms):
            arm.keep_only(clusters[0])
            for rows in clusters[1:]:
                self._found_cluster(rows)

    def _merge(self) -> None:
        arms = list(self.arms.values())
        rows = np.concatenate([arm.members for arm in arms])
        owners = np.repeat(np.arange(len(arms)), [len(arm.members) for arm in arms])
        order = self.history.scores[rows].argsort(kind="stable")
        rows, owners = rows[order], owners[order]
        clusters = [np.flatnonzero(owners == index) for index in range(len(arms))]
        for cluster in merge_clusters(self.space.embed(self.history.points[rows]), clusters):
            survivor, absorbed = arms[owners[cluster[0]]], set(owners[cluster].tolist())
            if len(absorbed) > 1:
                for index in sorted(absorbed - {owners[cluster[0]]}):
                    self.retire(arms[index].key, MERGED)
                newcomers = np.setdiff1d(
                    rows[cluster[: survivor.generation_size]], survivor.members
                )
                members = filled(self.history.points[rows[cluster]])
                survivor.move(self.fit_region(members, without=survivor.key))
                for row in newcomers.tolist():
                    self._hand_over(survivor, row)

    def _retired(self, arm: Arm, fate: str) -> None:
        self._shares_due = 0
