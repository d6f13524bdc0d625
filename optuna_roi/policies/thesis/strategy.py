"""Peng's framework (chapter 6): cluster one large sample, then move, split and merge."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import CLUSTER, EXPLORER_KEY, MERGED, ArmKey, Label, Proposal, Request
from optuna_roi.core.space import filled
from optuna_roi.generators.engine import Climber
from optuna_roi.generators.variation import random_start
from optuna_roi.policies.allocation import arm_shares
from optuna_roi.policies.thesis.mdl import merge_clusters
from optuna_roi.policies.thesis.record_vector import RecordVector
from optuna_roi.regions.arm import Arm
from optuna_roi.regions.projective import fit_region, follow, found_around
from optuna_roi.regions.regions import Regions
from optuna_roi.surrogates.neighbour_graph import hill_clusters

# The thesis never deletes an arm. Without a limit, valleys and plateaus breed them for ever.
_MOST_ARMS = 24
# Clustering is quadratic in the points, and a warm start may bring any number.
_MOST_CLUSTERED = 2000
# As in the thesis's experiments.
_STARTUP_PER_AXIS = 100
# The allocation hardly changes from one pull to the next until the very end.
_REVISIONS = 100
_LONGEST_PERIOD = 30


class ThesisPolicy:
    def __init__(self, regions: Regions) -> None:
        self._regions, self._space, self._history = regions, regions.space, regions.history
        self._switches = regions.settings.strategy
        self._climber, self._ledger = Climber(regions), RecordVector()
        chosen, usual = (
            regions.settings.n_startup_trials,
            _STARTUP_PER_AXIS * regions.space.dimension,
        )
        self._n_startup = usual if chosen is None else max(chosen, 4)
        self._shares_due = 0
        regions.on_ending.append(self._note_ending)

    def propose(self, request: Request) -> Proposal:
        key, regions = self._ledger.choose(request.pending), self._regions
        if key != EXPLORER_KEY:
            return self._climber.propose(regions.arms[key], request, regions.better_tops)
        return random_start(request, self._n_startup - self._history.size, self._space.dimension)

    def adopt(self, key: ArmKey) -> None:
        """A cluster cannot be rebuilt from its key, so its results count as foreign."""

    def learn(self, rows: range, label: Label | None) -> None:
        if label is not None:
            self._ledger.charge(label.arm, len(rows))
        if label is not None and label.arm in self._regions.arms:
            self._climber.learn(self._regions.arms[label.arm], rows, label, self._review)
        else:
            self._take_foreign(rows)

    def plan(self) -> None:
        size = self._history.size
        if not self._regions.arms and size >= self._n_startup:
            better_half = self._history.ranked(range(size))[: min(size // 2, _MOST_CLUSTERED)]
            for rows in self._clusters(better_half)[:_MOST_ARMS]:
                self._found_cluster(rows)
        if self._regions.arms and size >= self._shares_due:
            remaining, arms = (
                self._regions.settings.remaining(size),
                list(self._regions.arms.values()),
            )
            shares = arm_shares(self._switches.allocation, arms, self._history.scores, remaining)
            self._ledger.share(dict(zip(self._regions.arms, shares, strict=True)))
            self._shares_due = size + min(remaining // _REVISIONS, _LONGEST_PERIOD)

    def _clusters(self, ranked: np.ndarray) -> list[np.ndarray]:
        features = self._space.embed(self._history.points[ranked])
        clusters = merge_clusters(features, hill_clusters(features))
        return [ranked[cluster] for cluster in clusters]

    def _found_cluster(self, rows: np.ndarray) -> None:
        members = filled(self._history.points[rows])
        if len(rows) <= 2:
            # Too few for a shape: borrow the scale of a start-up sample's cell.
            cell = 0.5 * self._n_startup ** (-1 / self._space.dimension)
            members = np.vstack([members, members[:1] - cell, members[:1] + cell]).clip(0.0, 1.0)
        level = len(self._regions.arms) + len(self._regions.fates)
        key = ArmKey(CLUSTER, int(self._history.numbers[rows[0]]), level)
        found_around(self._regions, key, rows, members)
        self._shares_due = 0

    def _take_foreign(self, rows: range) -> None:
        for row in rows if self._regions.arms else ():
            point = filled(self._history.points[row])
            holders = [arm for arm in self._regions.arms.values() if arm.region.holds(point)]
            if holders:
                tops = filled(self._history.points[[arm.best_row for arm in holders]])
                self._regions.hand_over(holders[np.abs(tops - point).sum(axis=1).argmin()], row)
            elif row == self._history.best_row and len(self._regions.arms) < _MOST_ARMS:
                self._found_cluster(np.array([row]))

    def _review(self, arm: Arm) -> None:
        if follow(self._regions, arm):
            self._split(arm)
            self._merge()
            self._ledger.clear()

    def _split(self, arm: Arm) -> None:
        clusters = self._clusters(arm.members)
        if 1 < len(clusters) <= _MOST_ARMS + 1 - len(self._regions.arms):
            arm.keep_only(clusters[0])
            for rows in clusters[1:]:
                self._found_cluster(rows)

    def _merge(self) -> None:
        arms = list(self._regions.arms.values())
        rows = np.concatenate([arm.members for arm in arms])
        owners = np.repeat(np.arange(len(arms)), [len(arm.members) for arm in arms])
        order = self._history.scores[rows].argsort(kind="stable")
        rows, owners = rows[order], owners[order]
        clusters = [np.flatnonzero(owners == index) for index in range(len(arms))]
        for cluster in merge_clusters(self._space.embed(self._history.points[rows]), clusters):
            survivor, absorbed = arms[owners[cluster[0]]], set(owners[cluster].tolist())
            if len(absorbed) > 1:
                for index in sorted(absorbed - {owners[cluster[0]]}):
                    self._regions.retire(arms[index].key, MERGED)
                newcomers = np.setdiff1d(
                    rows[cluster[: survivor.generation_size]], survivor.members
                )
                members = filled(self._history.points[rows[cluster]])
                survivor.move(fit_region(self._regions, members, without=survivor.key))
                for row in newcomers.tolist():
                    self._regions.hand_over(survivor, row)

    def _note_ending(self, key: ArmKey, arm: Arm | None) -> None:
        if arm is not None:
            self._shares_due = 0
