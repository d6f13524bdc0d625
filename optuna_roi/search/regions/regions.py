"""The regions of a search: those that are alive, and how the others ended."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optuna_roi.core.breakdowns import BREAKDOWNS, log_breakdown
from optuna_roi.core.messages import (
    BROKEN,
    CONVERGED,
    EXPLORER_KEY,
    GAUSS_NEWTON,
    MERGED,
    ArmKey,
    Label,
)
from optuna_roi.core.request import Pending, Request
from optuna_roi.core.space import filled
from optuna_roi.model.global_model import Posterior
from optuna_roi.search.regions.arm import Arm
from optuna_roi.search.regions.engine_bandit import EngineBandit
from optuna_roi.search.regions.frame import AffineRegion
from optuna_roi.search.state import State
from optuna_roi_adapters import EngineSetup

# Probes or children at once, when trials are cheap and come in batches.
CHEAP_BATCH = 16
# In trials. The start grows with the dimension, to just enough for a first surrogate.
SHORTEST_START, LONGEST_START = 3, 20


class Bottom(NamedTuple):
    """Where a descent by the residuals has ended. At a root they all but vanish.

    It ``is_blocked`` by noise, a kink or an edge, where other ways to search may still gain. It
    ``is_flat`` if no parameter has a say there, as when a model's peak misses the data.
    """

    row: int
    sum_of_squares: float
    has_converged: bool
    is_root: bool
    is_blocked: bool
    is_flat: bool

    @property
    def level(self) -> float:
        """The sums of roots differ only by where each descent has left off."""
        return 0.0 if self.is_root else self.sum_of_squares


class Fates(dict[ArmKey, str]):
    """Why each region ended. Other workers hear of it from the labels of the next trials."""

    def __init__(self) -> None:
        self._unannounced: dict[ArmKey, str] = {}

    def decide(self, key: ArmKey, fate: str) -> None:
        if self.get(key) != fate:
            self[key] = self._unannounced[key] = fate

    def news(self, decided: Sequence[tuple[ArmKey, str]]) -> list[tuple[ArmKey, str]]:
        """The oldest two, which keeps a trial's record small, and then those just ``decided``."""
        return [*self._unannounced.items(), *decided][:2]

    def note_announced(self, key: ArmKey, fate: str) -> None:
        if fate == MERGED or self[key] != MERGED:
            self._unannounced.pop(key, None)


class Regions:
    """Each kind of search has a subclass, which says when regions begin and end."""

    def __init__(self, state: State) -> None:
        self.state, self.settings = state, state.settings
        self.space, self.history = state.space, state.history
        self.arms: dict[ArmKey, Arm] = {}
        self.fates = Fates()
        self.bottoms: list[Bottom] = []
        self._bandit = EngineBandit(state, self.arms)

    @staticmethod
    def startup_size(chosen: int | None, dimension: int) -> int:
        return chosen or 0

    @property
    def n_samples_due(self) -> int:
        """How many space-filling points the founding of regions waits for."""
        return self.state.n_startup - self.history.size

    def plan(self) -> None:
        """Found the regions that are due, after new results."""

    def adopt(self, key: ArmKey) -> None:
        """Found, if it can, a region that another worker or an earlier release has been using."""

    def take_stray(self, rows: range, label: Label | None) -> None:
        """Take results that belong to no live region."""

    def review(self, arm: Arm) -> None:
        """Look at a region that has finished a generation."""

    def is_solved(self, arm: Arm) -> bool:
        """Whether a region may end before its generation does."""
        return False

    def shares(self, pending: Sequence[Pending]) -> dict[ArmKey, float]:
        """How the work within regions is split among them."""
        return dict.fromkeys(self.arms, 1.0)

    def home_of(self, features: np.ndarray, posterior: Posterior, generator: str) -> Label:
        """The label of a point that the global surrogate chose."""
        return Label(next(iter(self.arms), EXPLORER_KEY), [None], generator)

    def learn(self, rows: range, label: Label | None) -> None:
        """Take new rows of the history. They came from elsewhere if there is no label."""
        if label is None or label.arm not in self.arms:
            self.take_stray(rows, label)
            return
        try:
            ends_generation = (arm := self.arms[label.arm]).tell(rows, label.tickets)
            if label.generator == GAUSS_NEWTON:  # A descent knows best when it is over.
                return
            if ends_generation:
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
            seed=hash((self.state.seed, ord(key.kind), key.root, key.level)) % 2**63,
        )
        name = self._bandit.choose(key)
        factory = self.settings.engines.factories[name]
        arm = Arm(key, name, factory, setup, region, seeds, self.history, self.space)
        if not self.arms and not self.fates:
            # Models may choose for long before the engine does, and its faults should show at once.
            with contextlib.suppress(*BREAKDOWNS):
                arm.ask(Request(self.space, np.random.default_rng(0)), 1)
        self.arms[key] = arm
        return arm

    def engine_of(self, key: ArmKey) -> str | None:
        """The engine that a region has, or that it would get."""
        if key == EXPLORER_KEY:
            return None
        return self.arms[key].engine_name if key in self.arms else self._bandit.choose(key)

    def hear_of_engine(self, key: ArmKey, name: str | None) -> None:
        """Take a region's engine from a trial's label. Another worker may have chosen otherwise."""
        arm = self.arms.get(key)
        if arm is None or not arm.rows:
            self._bandit.hear(key, name)
            if arm is not None and (chosen := self._bandit.choose(key)) != arm.engine_name:
                arm.change_engine(chosen, self.settings.engines.factories[chosen])

    def retire(self, key: ArmKey, fate: str) -> None:
        if (arm := self.arms.pop(key, None)) is not None:
            self._bandit.note_ending(arm)
        self.fates.decide(key, fate)

    def succeed(self, earlier: Regions, best_number: int) -> None:
        """Take over from the regions of another space. Only an arm of the best trial may return."""
        self.fates = earlier.fates
        for key in earlier.arms:
            if key.root != best_number:
                self.retire(key, MERGED)

    def hand_over(self, arm: Arm, row: int) -> None:
        """Tell an arm of a result that is not its own."""
        try:
            arm.tell(range(row, row + 1), [None], own=False)
        except BREAKDOWNS as error:
            self._break(arm.key, error)

    def hear(self, key: ArmKey, fate: str) -> None:
        """Take an ending from a trial's label. Only a merge overrules an earlier fate."""
        if key not in self.fates or fate == MERGED:
            self.retire(key, fate)
        self.fates.note_announced(key, fate)

    def better_tops(self, arm: Arm) -> list[int]:
        """The rows that a region should keep away from."""
        return [other.best_row for other in self.arms.values() if other.best_score < arm.best_score]
