"""The ask/tell loop that every strategy shares. Only ``tell`` changes the state."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.search.arm import BREAKDOWNS, Arm
from optuna_roi.search.bandit import Ledger
from optuna_roi.search.history import History
from optuna_roi.search.mdl import regularised, weighted_gaussian
from optuna_roi.search.messages import (
    BROKEN,
    BY_BREAKDOWN,
    BY_QUADRATIC,
    EXPLORER_KEY,
    MERGED,
    SINGLE,
    ArmKey,
    Label,
    Pending,
    Proposal,
)
from optuna_roi.search.regions import AffineRegion, ProjectiveRegion
from optuna_roi.search.settings import Settings
from optuna_roi.search.space import Space, filled
from optuna_roi.search.surrogate import Surrogate
from optuna_roi.search.variation import running_points, unseen_neighbour
from optuna_roi_adapters import EngineSetup

# Keeps a trial's record small; further endings go out with the next trials.
_ENDINGS_PER_LABEL = 2


class Search:
    """One engine on the whole space. Subclasses decide how other arms begin and end."""

    def __init__(self, settings: Settings, space: Space, history: History, seed: int) -> None:
        self.settings, self.strategy = settings, settings.strategy
        self.space, self.history, self.seed = space, history, seed
        self.arms: dict[ArmKey, Arm] = {}
        self.fates: dict[ArmKey, str] = {}
        self.ledger = Ledger()
        self.ledger.share({EXPLORER_KEY: 1.0})
        self.n_startup = settings.n_startup_trials or 0
        self._unannounced: dict[ArmKey, str] = {}
        self._surrogate = Surrogate(space, history)
        self._needs_planning = True

    @property
    def uses_model(self) -> bool:
        return self.history.size < self.strategy.model_trials

    def ask(
        self, rng: np.random.Generator, number: int, pending: Sequence[Pending] = (), limit: int = 1
    ) -> Proposal:
        """Propose trial ``number``, and up to ``limit`` in all if that loses nothing."""
        self._catch_up()
        points, label = self._choose(rng, number, pending, limit)
        if limit == 1:
            running = running_points(pending)
            points = unseen_neighbour(points[0], self.space, self.history, running, rng)[None]
        if self._unannounced:
            label = label._replace(endings=list(self._unannounced.items())[:_ENDINGS_PER_LABEL])
        return Proposal(points, label)

    def tell(
        self,
        label: Label | None,
        points: np.ndarray,
        scores: np.ndarray,
        numbers: Sequence[int] | np.ndarray,
        measures: np.ndarray | None = None,
    ) -> None:
        """Take the results of one proposal, or of points from elsewhere if there is no label."""
        if label is None:
            self._take_foreign(self.history.append(points, scores, numbers, measures))
            self._needs_planning = True
            return
        self._catch_up()
        for key, fate in label.endings:
            if key not in self.fates or fate == MERGED:
                self.retire(key, fate)
            if fate == MERGED or self.fates[key] != MERGED:
                self._unannounced.pop(key, None)
        arm = self.arms.get(label.arm) or self._adopt(label.arm)
        rows = self.history.append(points, scores, numbers, measures)
        self.ledger.charge(label.arm, len(rows))
        if arm is not None:
            self._take_own(arm, rows, label)
        elif label.arm == EXPLORER_KEY:
            self._take_explored(rows, label)
        else:
            self._take_foreign(rows)
        self._needs_planning = True

    def found(
        self,
        key: ArmKey,
        seeds: np.ndarray,
        center: np.ndarray | None = None,
        covariance: np.ndarray | None = None,
        min_population: int = 0,
        *,
        compact: bool = False,
        region: AffineRegion | None = None,
    ) -> Arm:
        """Start an arm from the ranked rows ``seeds`` and a Gaussian in the engine's cube."""
        region, horizon = region or AffineRegion(), self.settings.horizon
        setup = EngineSetup(
            choices=self.space.choices,
            center=center,
            covariance=covariance,
            points=region.to_engine(filled(self.history.points[seeds])),
            values=self.history.scores[seeds],
            min_population=max(min_population, self.strategy.min_population),
            compact=compact,
            budget=horizon and self.settings.remaining(self.history.size),
            seed=hash((self.seed, ord(key.kind), key.root, key.level)) % 2**63,
        )
        arm = Arm(key, self.settings.engine, setup, region, seeds, self.history, self.space)
        self.arms[key] = arm
        return arm

    def found_around(
        self,
        key: ArmKey,
        seeds: np.ndarray,
        members: np.ndarray,
        min_population: int = 0,
        *,
        compact: bool = False,
    ) -> Arm:
        """Start an arm in a region fitted to the points ``members``."""
        region = self.fit_region(members)
        center, covariance = weighted_gaussian(region.to_engine(members))
        covariance = regularised(covariance, len(members))
        return self.found(
            key, seeds, center, covariance, min_population, compact=compact, region=region
        )

    def retire(self, key: ArmKey, fate: str) -> None:
        arm = self.arms.pop(key, None)
        if self.fates.get(key) != fate:
            self.fates[key] = self._unannounced[key] = fate
        if arm is not None:
            self._retired(arm, fate)

    def fit_region(self, members: np.ndarray, without: ArmKey | None = None) -> AffineRegion:
        """A region of the strategy's kind around the members, which are given best first."""
        if self.strategy.region == "affine" or not len(self.space.ordered):
            return AffineRegion()
        others = [arm.region for key, arm in self.arms.items() if key != without]
        rng = np.random.default_rng([self.seed, self.history.size, len(others)])
        variance = self.strategy.region_variance
        return ProjectiveRegion(members, self.space.ordered, others, variance, rng)

    def follow(self, arm: Arm) -> bool:
        """Move the arm's region if its members have drifted. Returns whether it moved."""
        if not isinstance(arm.region, ProjectiveRegion):
            return False
        members = arm.member_points()
        if not arm.region.is_outgrown_by(members):
            return False
        arm.move(self.fit_region(members, without=arm.key))
        return True

    def _catch_up(self) -> None:
        # Planning waits for the next proposal or its result. That is the same moment in a
        # replay, and it lets a long run of foreign trials be weighed all at once.
        if self._needs_planning:
            self._needs_planning = False
            self._plan()

    def _exploit(
        self, arm: Arm, rng: np.random.Generator, pending: Sequence[Pending], limit: int
    ) -> Proposal:
        own = [label for _, label in pending if label is not None and label.arm == arm.key]
        tickets = [label.tickets[0] for label in own if label.tickets[0] is not None]
        if self.uses_model:
            rivals = self._better_rows(arm)
            proposal = self._surrogate.propose(arm, rng, pending, tickets, rivals)
            if proposal is not None:
                return proposal
        try:
            count = 1 if self.uses_model else max(1, min(limit, arm.engine.batch_size))
            points, issued = arm.ask(rng, count, tickets)
        except BREAKDOWNS:
            points = rng.random((1, self.space.dimension))
            return Proposal(points, Label(arm.key, [None], BY_BREAKDOWN))
        return Proposal(points, Label(arm.key, issued))

    def _take_own(self, arm: Arm, rows: range, label: Label) -> None:
        if label.move == BY_BREAKDOWN:
            self.retire(arm.key, BROKEN)
            return
        best_before = arm.best_score
        try:
            finished_generation = arm.tell(rows, label.tickets)
            if label.move == BY_QUADRATIC:
                arm.note_quadratic(improved=arm.best_score < best_before)
            if finished_generation:
                self._review(arm)
        except BREAKDOWNS:
            self.retire(arm.key, BROKEN)

    def _hand_over(self, arm: Arm, row: int) -> None:
        try:
            arm.tell(range(row, row + 1), [None], own=False)
        except BREAKDOWNS:
            self.retire(arm.key, BROKEN)

    # What follows is what subclasses change.

    def _choose(
        self, rng: np.random.Generator, number: int, pending: Sequence[Pending], limit: int
    ) -> Proposal:
        key = self.ledger.choose(pending)
        if key == EXPLORER_KEY:
            return self._explore(rng, number, pending, limit)
        return self._exploit(self.arms[key], rng, pending, limit)

    def _plan(self) -> None:
        """Found the arms that are due, and set the shares."""
        if not self.arms and self.history.size >= self.n_startup:
            rows = self.history.ranked(range(self.history.size))
            key = ArmKey(SINGLE, level=len(self.fates))
            center = covariance = None
            if len(rows) > 10 * self.space.dimension:
                elite = filled(self.history.points[rows[: 2 * self.space.dimension + 4]])
                center, covariance = weighted_gaussian(elite)
                covariance += 1e-4 * np.eye(len(center))
            self.found(key, rows[:1000], center, covariance)
            self.ledger.share({key: 1.0})

    def _explore(
        self, rng: np.random.Generator, number: int, pending: Sequence[Pending], limit: int
    ) -> Proposal:
        count = max(1, min(limit, self.n_startup - self.history.size))
        points = rng.random((count, self.space.dimension))
        return Proposal(points, Label(EXPLORER_KEY, [0] * count))

    def _take_explored(self, rows: range, label: Label) -> None:
        self._take_foreign(rows)

    def _take_foreign(self, rows: range) -> None:
        for row in rows:
            for arm in list(self.arms.values()):
                self._hand_over(arm, row)

    def _adopt(self, key: ArmKey) -> Arm | None:
        """Found an arm that another worker, or an earlier release, has been pulling."""
        return None

    def _review(self, arm: Arm) -> None:
        """Look at an arm that has finished a generation."""

    def _retired(self, arm: Arm, fate: str) -> None:
        """Take note of an arm that has ended."""

    def _better_rows(self, arm: Arm) -> list[int]:
        """The tops of better regions, from which the arm should keep away."""
        return [other.best_row for other in self.arms.values() if other.best_score < arm.best_score]
