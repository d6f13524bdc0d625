"""Steps around a best point on a spike, until enough trials lie on it for a model."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import ArmKey, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.space import UNIFORM_SPREAD
from optuna_roi.model.ascent import mutate
from optuna_roi.model.local.ellipsoid import elite_size
from optuna_roi.search.generators.base import Shares
from optuna_roi.search.generators.local.surroundings import LocalGenerator
from optuna_roi.search.regions.archive import KNOWN


class Zoom(LocalGenerator):
    name = "zoom"

    def offers(self, request: Request, shares: Shares) -> Shares:
        arms, best = self.regions.arms, self.history.best_row
        leaders = [key for key in super().offers(request, shares) if arms[key].best_row == best]
        return {key: 1.0 for key in leaders if len(self.space.continuous) and self._step() > KNOWN}

    def propose(self, request: Request, key: ArmKey) -> Proposal:
        best = self.history.points[[self.history.best_row]]
        return self.proposal(mutate(best, self.space, request.rng, self._step(), changes=2)[0], key)

    def _step(self) -> float:
        """A share of the way to the nearest trial off the spike."""
        history = self.history
        is_on = history.scores[: history.size] < self.state.model.spike_level()
        if not 0 < is_on.sum() <= elite_size(self.space):
            return 0.0
        features = self.space.embed(history.points[: history.size])
        distances = np.linalg.norm(features[~is_on] - features[history.best_row], axis=1)
        return UNIFORM_SPREAD * float(distances.min())
