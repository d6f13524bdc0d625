"""The ask/tell loop that every search shares. Only ``tell`` changes the state."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np

from optuna_roi.core.breakdowns import BREAKDOWNS, EngineBreakdown, log_breakdown
from optuna_roi.core.history import History
from optuna_roi.core.messages import BROKEN, ArmKey, Label, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.search.allocator import Allocator
from optuna_roi.search.finish import finished
from optuna_roi.search.phases import Table
from optuna_roi.search.regions.regions import Regions
from optuna_roi.search.state import State


class Search:
    """In each phase of the ``table``, there must be a generator that never declines."""

    def __init__(
        self,
        regions: type[Regions],
        table: Table,
        settings: Settings,
        space: Space,
        history: History,
        seed: int,
    ) -> None:
        self.space, self.history = space, history
        n_startup = regions.startup_size(settings.n_startup_trials, space.dimension)
        self.state = State(settings, space, history, seed, n_startup)
        self.regions = regions(self.state)
        kinds = dict.fromkeys(kind for shares in table.values() for kind in shares)
        made = {kind: kind(self.regions) for kind in kinds}
        self._observers = {generator.name: generator for generator in made.values()}
        shares = {phase: {made[kind]: own[kind] for kind in own} for phase, own in table.items()}
        self._allocator = Allocator(self.regions, shares)
        self._needs_planning = True

    @property
    def fates(self) -> dict[ArmKey, str]:
        return self.regions.fates

    def ask(self, request: Request) -> Proposal:
        return finished(self.propose, request, self.history)

    def propose(self, request: Request) -> Proposal:
        self.catch_up()
        points, (key, tickets, generator, endings, _) = self._first_proposal(request)
        engine = self.regions.engine_of(key)
        return Proposal(
            points, Label(key, tickets, generator, self.regions.fates.news(endings), engine)
        )

    def _first_proposal(self, request: Request) -> Proposal:
        # A model learns from each result, and its faults must not pass as numbers.
        if uses_models := self.history.size < self.state.model_trials:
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
        if label is not None and label.generator in self._observers:
            self._observers[label.generator].observe(rows, label)
        self._needs_planning = True

    def catch_up(self) -> None:
        # Planning waits for the next proposal or its result. That is the same moment in a
        # replay, and it lets a long run of foreign trials be weighed all at once.
        if self._needs_planning:
            self._needs_planning = False
            self.regions.plan()
