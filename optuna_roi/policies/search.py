"""The ask/tell loop that every strategy shares. Only ``tell`` changes the state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from optuna_roi.core.messages import ArmKey, Label, Pending, Proposal, Request
from optuna_roi.generators.variation import running_points, unseen_neighbour
from optuna_roi.regions.regions import Regions

_RACING_MARGIN = 1e-3
# A position comes back from its stored value changed by less than this.
_ROUNDING = 1e-12


class Policy(Protocol):
    """Decides who gets each trial, and founds and retires the regions's arms."""

    def plan(self) -> None:
        """Found the arms that are due and set their shares, after new results."""

    def propose(self, request: Request) -> Proposal:
        """Choose the next points, and change nothing."""

    def adopt(self, key: ArmKey) -> None:
        """Found, if it can, an arm that another worker or an earlier release has been pulling."""

    def learn(self, rows: range, label: Label | None) -> None:
        """Take new rows of the history. They came from elsewhere if there is no label."""


class Search:
    def __init__(self, regions: Regions, strategy: Policy) -> None:
        self.regions, self.space, self.history = regions, regions.space, regions.history
        self._strategy = strategy
        self._needs_planning = True

    @property
    def fates(self) -> dict[ArmKey, str]:
        return self.regions.fates

    def ask(self, request: Request) -> Proposal:
        self._catch_up()
        points, label = self._strategy.propose(request)
        if request.limit == 1:
            running, rng = running_points(request.pending), request.rng
            if self._may_complete(points, running):
                request = request._replace(pending=[*request.pending, Pending(None, None)])
                points, label = self._strategy.propose(request)
            if any(trial.point is None for trial in request.pending):
                # A corner is the one point that two workers may both choose by chance.
                margins = _RACING_MARGIN * rng.random(points.shape)
                points = points.clip(margins, 1 - margins)
            points = unseen_neighbour(points[0], self.space, self.history, running, rng)[None]
        endings = self.regions.news(label.endings)
        return Proposal(points, label._replace(endings=endings) if endings else label)

    def tell(
        self,
        label: Label | None,
        points: np.ndarray,
        scores: np.ndarray,
        numbers: Sequence[int] | np.ndarray,
        measures: np.ndarray | None = None,
    ) -> None:
        """Take the results of one proposal, or of points from elsewhere if there is no label."""
        if label is not None:
            self._catch_up()
            for key, fate in label.endings:
                self.regions.hear(key, fate)
            if label.arm not in self.regions.arms:
                self._strategy.adopt(label.arm)
        self._strategy.learn(self.history.append(points, scores, numbers, measures), label)
        self._needs_planning = True

    def _may_complete(self, points: np.ndarray, running: Sequence[np.ndarray]) -> bool:
        """Whether a trial that has stored only some of its values may be bound for this point."""
        unfinished = [other for other in running if np.isnan(other).any()]
        if not unfinished:
            return False
        point, is_missing = self.space.snap(points)[0], np.isnan(unfinished)
        agrees = (is_missing | (np.abs(point - unfinished) < _ROUNDING)).all(axis=1)
        return bool((agrees & (is_missing & ~np.isnan(point)).any(axis=1)).any())

    def _catch_up(self) -> None:
        # Planning waits for the next proposal or its result. That is the same moment in a
        # replay, and it lets a long run of foreign trials be weighed all at once.
        if self._needs_planning:
            self._needs_planning = False
            self._strategy.plan()
