"""An arm's turn: its next points, and what it makes of their results."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from optuna_roi.core.messages import (
    BROKEN,
    BY_BREAKDOWN,
    BY_QUADRATIC,
    Label,
    Proposal,
    Request,
)
from optuna_roi.search.arm import BREAKDOWNS, Arm
from optuna_roi.search.guided_steps import GuidedSteps
from optuna_roi.search.roster import Roster
from optuna_roi.search.survey import Surveyor


class Climber:
    """Models guide the steps while trials are few; after that the engine goes alone."""

    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self.surveyor = Surveyor(roster.space, roster.history)
        self._guided = GuidedSteps(roster.space, roster.history, self.surveyor)
        roster.on_ending.append(lambda key, _arm: self._guided.forget(key))

    @property
    def uses_models(self) -> bool:
        return self._roster.history.size < self._roster.settings.strategy.model_trials

    def propose(
        self, arm: Arm, request: Request, rivals: Callable[[Arm], Sequence[int]]
    ) -> Proposal:
        """``rivals`` gives the rows from which a guided arm keeps away."""
        rng, _, pending, limit = request
        own = [label for _, label in pending if label is not None and label.arm == arm.key]
        tickets = [label.tickets[0] for label in own if label.tickets[0] is not None]
        if self.uses_models:
            proposal = self._guided.propose(arm, rng, pending, tickets, rivals(arm))
            if proposal is not None:
                return proposal
        try:
            count = 1 if self.uses_models else max(1, min(limit, arm.engine.batch_size))
            points, issued = arm.ask(rng, count, tickets)
        except BREAKDOWNS:
            points = rng.random((1, self._roster.space.dimension))
            return Proposal(points, Label(arm.key, [None], BY_BREAKDOWN))
        return Proposal(points, Label(arm.key, issued))

    def learn(
        self, arm: Arm, rows: range, label: Label, review: Callable[[Arm], None] | None = None
    ) -> None:
        """``review`` looks at the arm if these results finish a generation."""
        if label.move == BY_BREAKDOWN:
            self._roster.retire(arm.key, BROKEN)
            return
        best_before = arm.best_score
        try:
            finished_generation = arm.tell(rows, label.tickets)
            if label.move == BY_QUADRATIC:
                self._guided.note_polynomial(arm, improved=arm.best_score < best_before)
            if finished_generation and review is not None:
                review(arm)
        except BREAKDOWNS:
            self._roster.retire(arm.key, BROKEN)
