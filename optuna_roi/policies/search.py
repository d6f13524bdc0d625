"""The ask/tell loop that every policy shares. Only ``tell`` changes the state."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from optuna_roi.core.breakdowns import BREAKDOWNS, EngineBreakdown, log_breakdown
from optuna_roi.core.history import History
from optuna_roi.core.messages import BROKEN, ArmKey, Label, Pending, Proposal, Request
from optuna_roi.core.scores import ROUNDING
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.generators.base import Generator
from optuna_roi.generators.variation import affordable, unseen_neighbour
from optuna_roi.policies.allocator import Allocator
from optuna_roi.regions.regions import Regions

# A corner is the one point that two workers may both choose by chance, so they stay this far in.
_RACING_MARGIN = 1e-3


class Policy(NamedTuple):
    """A rule for founding and retiring regions, and the generators. One must never decline."""

    regions: type[Regions]
    generators: Sequence[type[Generator]]


class Search:
    def __init__(
        self, policy: Policy, settings: Settings, space: Space, history: History, seed: int
    ) -> None:
        self.space, self.history = space, history
        self.regions = policy.regions(settings, space, history, seed)
        self._generators = {kind.name: kind(self.regions) for kind in policy.generators}
        self._allocator = Allocator(self.regions, list(self._generators.values()))
        self._needs_planning = True

    @property
    def fates(self) -> dict[ArmKey, str]:
        return self.regions.fates

    def ask(self, request: Request) -> Proposal:
        self.catch_up()
        points, label = self._propose(request)
        if request.limit == 1:
            if self._may_complete(points, request.running):
                request = request._replace(pending=[*request.pending, Pending(None, None)])
                points, label = self._propose(request)
            points = affordable(points[0], self.space, request.rng)[None]
            if any(trial.point is None for trial in request.pending):
                margins = _RACING_MARGIN * request.rng.random(points.shape)
                points = points.clip(margins, 1 - margins)
            points = unseen_neighbour(points[0], self.space, self.history, request)[None]
        endings = self.regions.news(label.endings)
        engine = self.regions.engine_of(label.arm)
        return Proposal(points, Label(label.arm, label.tickets, label.generator, endings, engine))

    def _propose(self, request: Request) -> Proposal:
        if uses_models := self.regions.uses_models:
            request = request._replace(limit=1)
        for generator, key in self._allocator.order(request):
            try:
                with np.errstate(all="raise", under="ignore") if uses_models else nullcontext():
                    if proposal := generator.propose(request, key):
                        return proposal
            except EngineBreakdown as error:
                log_breakdown("An engine", error)
                points = request.rng.random((1, self.space.dimension))
                return Proposal(points, Label(key, [None], generator.name, [(key, BROKEN)]))
            except BREAKDOWNS as error:
                log_breakdown(f"The model of the generator {generator.name!r}", error)
        raise AssertionError("every generator has declined")

    def tell(
        self,
        label: Label | None,
        points: np.ndarray,
        scores: np.ndarray,
        numbers: Sequence[int] | np.ndarray,
        measures: np.ndarray | None = None,
    ) -> None:
        """Take the results of one proposal, or of points from elsewhere if there is no label."""
        regions = self.regions
        if label is not None:
            self.catch_up()
            for key, fate in label.endings:
                regions.hear(key, fate)
            regions.hear_of_engine(label.arm, label.engine)
            if label.arm not in regions.arms:
                regions.adopt(label.arm)
            self._allocator.observe(label, scores)
        rows = self.history.append(points, scores, numbers, measures)
        regions.learn(rows, label)
        if label is not None and label.generator in self._generators:
            self._generators[label.generator].observe(rows, label)
        self._needs_planning = True

    def _may_complete(self, points: np.ndarray, running: Sequence[np.ndarray]) -> bool:
        """Whether a trial that has stored only some of its values may be bound for this point."""
        unfinished = [other for other in running if np.isnan(other).any()]
        if not unfinished:
            return False
        point, is_missing = self.space.snap(points)[0], np.isnan(unfinished)
        agrees = (is_missing | (np.abs(point - unfinished) < ROUNDING)).all(axis=1)
        return bool((agrees & (is_missing & ~np.isnan(point)).any(axis=1)).any())

    def catch_up(self) -> None:
        # Planning waits for the next proposal or its result. That is the same moment in a
        # replay, and it lets a long run of foreign trials be weighed all at once.
        if self._needs_planning:
            self._needs_planning = False
            self.regions.plan()
