"""An arm's turn: its next points, and what it makes of their results."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from optuna_roi.core.messages import (
    BROKEN,
    BY_BREAKDOWN,
    BY_QUADRATIC,
    Label,
    Proposal,
    Request,
)
from optuna_roi.generators.local_search import GuidedSteps
from optuna_roi.generators.posterior import Surveyor
from optuna_roi.regions.arm import BREAKDOWNS, Arm
from optuna_roi.regions.regions import Regions

Clearances = Callable[[Arm, np.ndarray], np.ndarray]
# The clearest of so many draws pushes an engine harder than its own selection can pull.
_MOST_DRAWS = 8


class Climber:
    """Models guide the steps while trials are few; after that the engine goes alone."""

    def __init__(self, regions: Regions) -> None:
        self._regions = regions
        self.surveyor = Surveyor(regions.space, regions.history)
        self._guided = GuidedSteps(regions.space, regions.history, self.surveyor)
        regions.on_ending.append(lambda key, _arm: self._guided.forget(key))

    @property
    def uses_models(self) -> bool:
        return self._regions.history.size < self._regions.settings.strategy.model_trials

    def propose(
        self,
        arm: Arm,
        request: Request,
        rivals: Callable[[Arm], Sequence[int]],
        clearances: Clearances | None = None,
    ) -> Proposal:
        """A guided arm keeps away from ``rivals``, and a lone engine from clearances below 1."""
        rng, _, pending, limit = request
        own = [label for _, label in pending if label is not None and label.arm == arm.key]
        tickets = [label.tickets[0] for label in own if label.tickets[0] is not None]
        if self.uses_models:
            proposal = self._guided.propose(arm, rng, pending, tickets, rivals(arm))
            if proposal is not None:
                return proposal
        try:
            count = 1 if self.uses_models else max(1, min(limit, arm.engine.batch_size))
            points, issued = _ask_clear(arm, rng, count, tickets, clearances)
        except BREAKDOWNS:
            points = rng.random((1, self._regions.space.dimension))
            return Proposal(points, Label(arm.key, [None], BY_BREAKDOWN))
        return Proposal(points, Label(arm.key, issued))

    def learn(
        self, arm: Arm, rows: range, label: Label, review: Callable[[Arm], None] | None = None
    ) -> None:
        """``review`` looks at the arm if these results finish a generation."""
        if label.move == BY_BREAKDOWN:
            self._regions.retire(arm.key, BROKEN)
            return
        best_before = arm.best_score
        try:
            finished_generation = arm.tell(rows, label.tickets)
            if label.move == BY_QUADRATIC:
                self._guided.note_polynomial(arm, improved=arm.best_score < best_before)
            if finished_generation and review is not None:
                review(arm)
        except BREAKDOWNS:
            self._regions.retire(arm.key, BROKEN)


def _ask_clear(
    arm: Arm,
    rng: np.random.Generator,
    count: int,
    tickets: Sequence[int],
    clearances: Clearances | None,
) -> tuple[np.ndarray, Sequence[int]]:
    """Each place in the batch gets the first of its draws that is clear, or else the clearest."""
    points, issued = arm.ask(rng, count, tickets)
    if clearances is None or clearances(arm, points).min() >= 1:
        return points, issued
    draws = [(points, issued), *(arm.ask(rng, count, tickets) for _ in range(_MOST_DRAWS - 1))]
    stacked = np.vstack([points for points, _ in draws])
    chosen = np.minimum(clearances(arm, stacked), 1.0).reshape(-1, count).argmax(axis=0)
    places = np.arange(count)
    return stacked[chosen * count + places], [draws[chosen[place]][1][place] for place in places]
