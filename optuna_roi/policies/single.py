"""One engine on the whole space."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import BY_TERRAIN, SINGLE, ArmKey, Label, Proposal, Request
from optuna_roi.core.space import filled
from optuna_roi.generators.acquisition import Scout
from optuna_roi.generators.engine import Climber
from optuna_roi.generators.variation import random_start
from optuna_roi.regions.arm import Arm
from optuna_roi.regions.regions import Regions
from optuna_roi.surrogates.rank_gaussian import weighted_gaussian

# With more trials per axis than this, their best ones are a better start than the whole space.
_WARM_TRIALS_PER_AXIS = 10
# Leaves a warm start room to move even if those trials had converged.
_LEAST_VARIANCE = 1e-4
# No engine's population is larger.
_MOST_SEEDS = 1000


class SinglePolicy:
    def __init__(self, regions: Regions, usual_startup: int = 0) -> None:
        self._regions, self.climber = regions, Climber(regions)
        self._scout = Scout(regions, self.climber.surveyor)
        chosen = regions.settings.n_startup_trials
        self._n_startup = usual_startup if chosen is None else chosen

    def plan(self) -> None:
        regions, history = self._regions, self._regions.history
        if regions.arms or history.size < self._n_startup:
            return
        rows, dimension = history.ranked(range(history.size)), regions.space.dimension
        center = covariance = None
        if len(rows) > _WARM_TRIALS_PER_AXIS * dimension:
            elite = filled(history.points[rows[: 2 * dimension + 4]])
            center, covariance = weighted_gaussian(elite)
            covariance += _LEAST_VARIANCE * np.eye(dimension)
        key = ArmKey(SINGLE, level=len(regions.fates))
        regions.found(key, rows[:_MOST_SEEDS], center, covariance)

    def propose(self, request: Request) -> Proposal:
        regions = self._regions
        for arm in regions.arms.values():
            return self._scouted(arm, request) or self.climber.propose(arm, request, lambda _: ())
        return random_start(
            request, self._n_startup - regions.history.size, regions.space.dimension
        )

    def _scouted(self, arm: Arm, request: Request) -> Proposal | None:
        """With the models on, the terrain helps as it does by default, but founds no region."""
        if not self._scout.is_active or self._regions.history.n_objectives > 1:
            return None
        survey = self._scout.turn(request, self._scout.share(arm), arm)
        point = None if survey is None else self._scout.prospect(survey, request.rng, arm)
        return None if point is None else Proposal(point[None], Label(arm.key, [None], BY_TERRAIN))

    def adopt(self, key: ArmKey) -> None:
        """Every worker founds the one arm by itself."""

    def learn(self, rows: range, label: Label | None) -> None:
        arms = self._regions.arms
        if label is not None and label.arm in arms:
            self._scout.note(rows, label)
            self.climber.learn(arms[label.arm], rows, label)
            return
        for row in rows:
            for arm in list(arms.values()):
                self._regions.hand_over(arm, row)
