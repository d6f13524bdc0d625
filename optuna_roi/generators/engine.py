"""A region's engine on its own, which no cliff or ripple misleads as it does a model."""

from __future__ import annotations

from optuna_roi.core.messages import ArmKey, Label, Proposal, Request
from optuna_roi.generators.base import Generator, Shares

# Its gains are rarer than a local model's, and it needs whole generations to make them.
_SHARE_BESIDE_MODELS = 20.0


class EngineStep(Generator):
    name = "engine"

    def offers(self, shares: Shares) -> Shares:
        if not self.regions.uses_models:
            return shares
        competes = not self.regions.uses_global_model and self.history.n_objectives == 1
        return {key: _SHARE_BESIDE_MODELS * share * competes for key, share in shares.items()}

    def batch_size(self, key: ArmKey) -> int:
        return max(1, self.regions.arms[key].engine.batch_size)

    def propose(self, request: Request, key: ArmKey) -> Proposal:
        count = min(request.limit, self.batch_size(key))
        points, tickets = self.regions.arms[key].ask(request, count)
        return Proposal(points, Label(key, tickets, self.name))
