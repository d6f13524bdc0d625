"""A region's engine on its own, which no cliff or ripple misleads as it does a model."""

from __future__ import annotations

from optuna_roi.core.breakdowns import BREAKDOWNS, log_breakdown
from optuna_roi.core.messages import EVOLUTION, HILL, ArmKey, Label, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.space import filled
from optuna_roi.model.local.ellipsoid import elite_size, fit_ellipsoid
from optuna_roi.search.generators.base import Generator, Shares
from optuna_roi.search.state import Phase

# In spreads of a region's best trials: an engine whose point lies so far off starts anew, so wide.
_LAG, _NEW_SPREAD = 5, 2


class EngineStep(Generator):
    name = "engine"

    def batch_size(self, key: ArmKey) -> int:
        return max(1, self.regions.arms[key].engine.batch_size)

    def propose(self, request: Request, key: ArmKey) -> Proposal:
        count = min(request.limit, self.batch_size(key))
        points, tickets = self.regions.arms[key].ask(request, count)
        return Proposal(points, Label(key, tickets, self.name))

    def observe(self, rows: range, label: Label) -> None:
        """Models narrow a hill far faster than its engine adapts, which would never catch up."""
        space, points, arm = self.space, self.history.points, self.regions.arms.get(label.arm)
        if arm is None or arm.key.kind != HILL or self.state.phase == Phase.ENGINES:
            return
        if len(elite := points[arm.elite(elite_size(space))]) < elite_size(space):
            return
        try:
            axes, lengths = fit_ellipsoid(elite, arm.first_radius, space)
            steps = filled(points[rows[0]] - elite[0], 0.0)[space.ordered] @ axes / lengths
            if steps @ steps > _LAG**2 * len(steps):
                arm.restart((axes * (_NEW_SPREAD * lengths) ** 2) @ axes.T)
        except BREAKDOWNS as error:
            log_breakdown("The restart of an engine", error)


class Evolution(EngineStep):
    """The planned run of differential evolution, which takes every trial while it lasts."""

    name = "evolution"

    def offers(self, request: Request, shares: Shares) -> Shares:
        return {key: 1.0 for key in self.regions.arms if key.kind == EVOLUTION}
