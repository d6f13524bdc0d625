"""The regions of a search: those that are alive, and how the others ended."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from optuna_roi.core.breakdowns import BREAKDOWNS, log_breakdown
from optuna_roi.core.history import History
from optuna_roi.core.messages import (
    BROKEN,
    CONVERGED,
    EVOLUTION,
    EXPLORER_KEY,
    MERGED,
    ArmKey,
    Label,
    Pending,
    Request,
)
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space, filled
from optuna_roi.regions.arm import Arm
from optuna_roi.regions.engine_bandit import EngineBandit
from optuna_roi.regions.frame import AffineRegion
from optuna_roi.regions.valley_tests import ValleyTests
from optuna_roi.surrogates.global_model import GlobalModel, Posterior
from optuna_roi_adapters import EngineSetup

# Keeps a trial's record small; further endings go out with the next trials.
_ENDINGS_PER_LABEL = 2
# The global surrogate holds 120 trials. Far past that it misses hills which sampling finds.
_GLOBAL_TRIALS = 300
# Probes or children at once, when trials are cheap and come in batches.
CHEAP_BATCH = 16


class Regions:
    """What all generators may read. Each policy's subclass says when regions begin and end.

    ``known_optima`` are the rows of finished tops, and ``scale`` is the unit of value tolerances.
    """

    def __init__(self, settings: Settings, space: Space, history: History, seed: int) -> None:
        self.settings, self.space, self.history, self.seed = settings, space, history, seed
        self.arms: dict[ArmKey, Arm] = {}
        self.fates: dict[ArmKey, str] = {}
        self.wants_several = settings.goal != "best"
        self.model = GlobalModel(space, history, is_keen=self.wants_several)
        self.tests = ValleyTests(space, history)
        self.known_optima: list[int] = []
        self.n_startup, self.scale = 0, 0.0
        self._unannounced: dict[ArmKey, str] = {}
        self._bandit = EngineBandit(settings.engines.choices, history)
        self._model_trials = settings.strategy.model_trials

    @property
    def uses_models(self) -> bool:
        return self.history.size < self._model_trials

    @property
    def is_early(self) -> bool:
        """Whether a model can still take in the whole study."""
        return self.uses_models and self.n_startup <= self.history.size < _GLOBAL_TRIALS

    @property
    def uses_global_model(self) -> bool:
        """With several objectives there is no one value for it to model."""
        return self.is_early and self.history.n_objectives == 1

    @property
    def n_samples_due(self) -> int:
        """How many space-filling points the founding of regions waits for."""
        return self.n_startup - self.history.size

    def plan(self) -> None:
        """Found the regions that are due, after new results."""

    def adopt(self, key: ArmKey) -> None:
        """Found, if it can, a region that another worker or an earlier release has been using."""

    def take_stray(self, rows: range, label: Label | None) -> None:
        """Take results that belong to no live region."""

    def take_hits(self, rows: range) -> bool:
        """Look for new optima among points bred from known ones. Returns whether one is."""
        return False

    def review(self, arm: Arm) -> None:
        """Look at a region that has finished a generation."""

    def is_solved(self, arm: Arm) -> bool:
        """Whether a region may end before its generation does."""
        return False

    def settled_tops(self) -> list[int]:
        """The rows of the tops to which the global surrogate can add nothing."""
        return []

    def shares(self, pending: Sequence[Pending]) -> dict[ArmKey, float]:
        """How the work within regions is split among them."""
        return dict.fromkeys(self.arms, 1.0)

    def home_of(self, point: np.ndarray, posterior: Posterior, generator: str) -> Label:
        """The label of a point that the global surrogate chose."""
        return Label(next(iter(self.arms), EXPLORER_KEY), [None], generator)

    def learn(self, rows: range, label: Label | None) -> None:
        """Take new rows of the history. They came from elsewhere if there is no label."""
        if label is None or label.arm not in self.arms:
            self.take_stray(rows, label)
            return
        try:
            if (arm := self.arms[label.arm]).tell(rows, label.tickets):
                self.review(arm)
            elif self.is_solved(arm):
                self.retire(arm.key, CONVERGED)
        except BREAKDOWNS as error:
            self._break(label.arm, error)

    def _break(self, key: ArmKey, error: Exception) -> None:
        log_breakdown("An engine", error)
        self.retire(key, BROKEN)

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
        budget: int | None = None,
    ) -> Arm:
        """Start an arm from the ranked rows ``seeds`` and a Gaussian in the engine's cube."""
        region, horizon = region or AffineRegion(), self.settings.horizon
        setup = EngineSetup(
            choices=self.space.choices,
            center=center,
            covariance=covariance,
            points=region.to_engine(filled(self.history.points[seeds])),
            values=self.history.scores[seeds],
            min_population=max(min_population, self.settings.strategy.min_population),
            compact=compact,
            budget=budget or (horizon and self.settings.remaining(self.history.size)),
            seed=hash((self.seed, ord(key.kind), key.root, key.level)) % 2**63,
        )
        name = self._choose_engine(key)
        factory = self.settings.engines.factories[name]
        arm = Arm(key, name, factory, setup, region, seeds, self.history, self.space)
        if not self.arms and not self.fates:
            # Models may choose for long before the engine does, and its faults should show at once.
            with contextlib.suppress(*BREAKDOWNS):
                arm.ask(Request(np.random.default_rng(0), 0), 1)
        self.arms[key] = arm
        return arm

    def _choose_engine(self, key: ArmKey) -> str:
        planned = self.settings.engines.planned if key.kind == EVOLUTION else None
        return planned or self._bandit.choose(key, self.arms.values(), self._model_trials)

    def engine_of(self, key: ArmKey) -> str | None:
        """The engine that a region has, or that it would get."""
        if key == EXPLORER_KEY:
            return None
        return self.arms[key].engine_name if key in self.arms else self._choose_engine(key)

    def hear_of_engine(self, key: ArmKey, name: str | None) -> None:
        """Take a region's engine from a trial's label. Another worker may have chosen otherwise."""
        arm = self.arms.get(key)
        if arm is None or not arm.rows:
            self._bandit.hear(key, name)
            if arm is not None and (chosen := self._choose_engine(key)) != arm.engine_name:
                arm.change_engine(chosen, self.settings.engines.factories[chosen])

    def retire(self, key: ArmKey, fate: str) -> None:
        if (arm := self.arms.pop(key, None)) is not None:
            self._bandit.note_ending(arm, self._model_trials)
        if self.fates.get(key) != fate:
            self.fates[key] = self._unannounced[key] = fate

    def succeed(self, earlier: Regions, best_number: int) -> None:
        """Take over from the regions of another space. Only an arm of the best trial may return."""
        self.fates, self._unannounced = earlier.fates, earlier._unannounced
        self._model_trials *= earlier.uses_models
        for key in earlier.arms:
            if key.root != best_number:
                self.retire(key, MERGED)

    def hand_over(self, arm: Arm, row: int) -> None:
        """Tell an arm of a result that is not its own."""
        try:
            arm.tell(range(row, row + 1), [None], own=False)
        except BREAKDOWNS as error:
            self._break(arm.key, error)

    def news(self, decided: Sequence[tuple[ArmKey, str]]) -> list[tuple[ArmKey, str]]:
        """Endings that no finished trial has carried yet, then those just ``decided``."""
        return [*self._unannounced.items(), *decided][:_ENDINGS_PER_LABEL]

    def hear(self, key: ArmKey, fate: str) -> None:
        """Take an ending from a trial's label. Only a merge overrules an earlier fate."""
        if key not in self.fates or fate == MERGED:
            self.retire(key, fate)
        if fate == MERGED or self.fates[key] != MERGED:
            self._unannounced.pop(key, None)

    def better_tops(self, arm: Arm) -> list[int]:
        """The rows that a region should keep away from."""
        return [other.best_row for other in self.arms.values() if other.best_score < arm.best_score]
