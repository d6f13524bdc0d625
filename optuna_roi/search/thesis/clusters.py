"""Peng's framework (chapter 6): cluster one large sample, then move, split and merge."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.messages import CLUSTER, MERGED, ArmKey, Label
from optuna_roi.core.request import Pending
from optuna_roi.core.space import filled
from optuna_roi.model.neighbour_graph import MOST_COMPARED, hill_clusters
from optuna_roi.search.regions.arm import Arm
from optuna_roi.search.regions.regions import Regions
from optuna_roi.search.state import State
from optuna_roi.search.thesis.mdl import merge_clusters
from optuna_roi.search.thesis.projective import fit_region, follow, found_around
from optuna_roi.search.thesis.rank_bandit import shares_by_rank
from optuna_roi.search.thesis.record_vector import RecordVector

# The thesis never deletes an arm. Without a limit, valleys and plateaus breed them for ever.
_MOST_ARMS = 24
# As in the thesis's experiments.
_STARTUP_PER_AXIS = 100
# The allocation hardly changes from one pull to the next until the very end.
_REVISIONS = 100
_LONGEST_PERIOD = 30


class ClusterRegions(Regions):
    """A cluster cannot be rebuilt from its key, so those of other workers are not adopted."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._record = RecordVector()
        self._shares_due = 0

    @staticmethod
    def startup_size(chosen: int | None, dimension: int) -> int:
        return _STARTUP_PER_AXIS * dimension if chosen is None else max(chosen, 4)

    def shares(self, pending: Sequence[Pending]) -> dict[ArmKey, float]:
        """All for the cluster that is owed most."""
        key = self._record.choose(pending)
        return {key: 1.0} if key in self.arms else {}

    def learn(self, rows: range, label: Label | None) -> None:
        if label is not None:
            self._record.charge(label.arm, len(rows))
        super().learn(rows, label)

    def plan(self) -> None:
        size = self.history.size
        if not self.arms and size >= self.state.n_startup:
            better_half = self.history.ranked(range(size))[: min(size // 2, MOST_COMPARED)]
            for rows in self._clusters(better_half)[:_MOST_ARMS]:
                self._found_cluster(rows)
        if self.arms and size >= self._shares_due:
            remaining, shares = (
                self.settings.remaining(size),
                shares_by_rank(self.state, [*self.arms.values()]),
            )
            self._record.share(dict(zip(self.arms, shares, strict=True)))
            self._shares_due = size + min(remaining // _REVISIONS, _LONGEST_PERIOD)

    def _clusters(self, ranked: np.ndarray) -> list[np.ndarray]:
        features = self.space.embed(self.history.points[ranked])
        clusters = merge_clusters(features, hill_clusters(features))
        return [ranked[cluster] for cluster in clusters]

    def _found_cluster(self, rows: np.ndarray) -> None:
        members = filled(self.history.points[rows])
        if len(rows) <= 2:
            # Too few for a shape: borrow the scale of a start-up sample's cell.
            cell = 0.5 * self.state.n_startup ** (-1 / self.space.dimension)
            members = np.vstack([members, members[:1] - cell, members[:1] + cell]).clip(0.0, 1.0)
        level = len(self.arms) + len(self.fates)
        key = ArmKey(CLUSTER, int(self.history.numbers[rows[0]]), level)
        found_around(self, key, rows, members)
        self._shares_due = 0

    def take_stray(self, rows: range, label: Label | None) -> None:
        for row in rows if self.arms else ():
            point = filled(self.history.points[row])
            holders = [arm for arm in self.arms.values() if arm.region.holds(point)]
            if holders:
                tops = filled(self.history.points[[arm.best_row for arm in holders]])
                self.hand_over(holders[np.abs(tops - point).sum(axis=1).argmin()], row)
            elif row == self.history.best_row and len(self.arms) < _MOST_ARMS:
                self._found_cluster(np.array([row]))

    def review(self, arm: Arm) -> None:
        if follow(self, arm):
            self._split(arm)
            self._merge()
            self._record.clear()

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
                survivor.move(fit_region(self, members, without=survivor.key))
                for row in newcomers.tolist():
                    self.hand_over(survivor, row)

    def retire(self, key: ArmKey, fate: str) -> None:
        if key in self.arms:
            self._shares_due = 0
        super().retire(key, fate)
