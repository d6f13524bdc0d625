"""A region's engine on its own, which no cliff or ripple misleads as it does a model."""

from __future__ import annotations

from optuna_roi.core.messages import ArmKey, Label, Proposal, Request
from optuna_roi.generators.base import Generator, Shares


class EngineStep(Generator):
    name = "engine"

    def offers(self, shares: Shares) -> Shares:
        regions = self.regions
        waits = regions.uses_global_model or (regions.uses_models and self.history.n_objectives > 1)
        return dict.fromkeys(shares, 0.0) if waits else shares

    def batch_size(self, key: ArmKey) -> int:
        return max(1, self.regions.arms[key].engine.batch_size)

    def propose(self, request: Request, key: ArmKey) -> Proposal:
        count = min(request.limit, self.batch_size(key))
        points, tickets = self.regions.arms[key].ask(request, count)
        return Proposal(points, Label(key, tickets, self.name))
