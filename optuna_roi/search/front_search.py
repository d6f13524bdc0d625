"""The default strategy for several objectives: each stretch of the Pareto front is a region."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from optuna_roi.search.arm import BREAKDOWNS, Arm
from optuna_roi.search.gaussian_process import GaussianProcess, fit_kernel, log_feasibility
from optuna_roi.search.history import History
from optuna_roi.search.loop import Search
from optuna_roi.search.messages import Label, Pending, Proposal
from optuna_roi.search.pareto import Front
from optuna_roi.search.scores import LARGEST_VALUE
from optuna_roi.search.settings import Settings
from optuna_roi.search.space import Space, filled, squared_distances
from optuna_roi.search.targets import constraint_targets
from optuna_roi.search.variation import first_unseen, mutate, running_points

_TRAINING_SIZE = 80
_REFIT_PERIOD = 10


class FrontSearch(Search):
    """An engine follows the Pareto ranks, and competes with variations of the front's members."""

    def __init__(self, settings: Settings, space: Space, history: History, seed: int) -> None:
        super().__init__(settings, space, history, seed)
        chosen = settings.n_startup_trials
        self.n_startup = min(2 * space.dimension + 2, 30) if chosen is None else chosen
        self._front = Front(history.n_objectives)
        self._rows_on_front = 0
        self._kernel: tuple[int, np.ndarray, float] | None = None

    def _plan(self) -> None:
        history = self.history
        for row in range(self._rows_on_front, history.size):
            if history.scores[row] <= LARGEST_VALUE:
                self._front.add(self._objectives(row), row)
        self._rows_on_front = history.size
        super()._plan()

    def _objectives(self, rows: int | np.ndarray) -> np.ndarray:
        return self.history.measures[rows, : self.history.n_objectives].clip(-1e100, 1e100)

    def _exploit(
        self, arm: Arm, rng: np.random.Generator, pending: Sequence[Pending], limit: int
    ) -> Proposal:
        if not len(self._front.rows):
            return super()._exploit(arm, rng, pending, limit)
        stretch = self._stretch(rng)
        try:
            own, issued = arm.ask(rng, 16, [])
        except BREAKDOWNS:
            return super()._exploit(arm, rng, pending, limit)
        candidates = np.vstack([own, self._variations(stretch, rng, 128)])
        order = rng.permutation(len(candidates))
        running = running_points(pending)
        if self.uses_model:
            with contextlib.suppress(*BREAKDOWNS):
                order = np.argsort(-self._merits(candidates, int(stretch[0]), running))
        chosen = order[first_unseen(candidates[order], self.space, self.history, running) or 0]
        ticket = issued[chosen] if chosen < len(own) else None
        return Proposal(candidates[chosen][None], Label(arm.key, [ticket]))

    def _stretch(self, rng: np.random.Generator) -> np.ndarray:
        """The members of the front that best fit a random trade-off between the objectives."""
        scaled = self._front.normalised(self._front.objectives)
        weights = rng.dirichlet(np.full(scaled.shape[1], 0.7)) + 1e-3
        distances = (scaled / weights).max(axis=1)
        return self._front.rows[distances.argsort(kind="stable")[:5]]

    def _variations(self, stretch: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
        points = self.history.points
        parents = points[rng.choice(stretch, count)]
        mates = filled(points[rng.choice(self._front.rows, count)], parents)
        parents = np.where(rng.random(parents.shape) < rng.random((count, 1)) / 2, mates, parents)
        return mutate(parents, self.space, rng, 0.5 * 10 ** rng.uniform(-1.5, 0, (count, 1)), 1.5)

    def _training(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Standardised objectives and constraints, the objectives' means and spreads, limits."""
        objectives = self._objectives(rows)
        worst = np.fmax.reduce(np.where(objectives < 1e100, objectives, np.nan), initial=-1e100)
        objectives = np.where(objectives < 1e100, objectives, worst)
        means, spreads = objectives.mean(axis=0), objectives.std(axis=0) + 1e-100
        constraints, limits = constraint_targets(self.history.measures[rows, len(means) :])
        return np.hstack([(objectives - means) / spreads, constraints]), means, spreads, limits

    def _merits(self, candidates: np.ndarray, anchor: int, running: list[np.ndarray]) -> np.ndarray:
        """How far each candidate is hoped to stand clear of the front."""
        space, history = self.space, self.history
        features = space.embed(history.points[: history.size])
        known = history.size - history.size % _REFIT_PERIOD or history.size
        if self._kernel is None or self._kernel[0] != known:
            rows = np.arange(max(known - _TRAINING_SIZE, 0), known)
            kernel = fit_kernel(features[rows] / 0.3, space.feature_axes, self._training(rows)[0])
            self._kernel = known, kernel.scales / 0.3, max(kernel.noise, 1e-6)
        _, scales, noise = self._kernel
        features *= scales
        rows = squared_distances(features[[anchor]], features)[0].argsort()[:_TRAINING_SIZE]
        targets, means, spreads, limits = self._training(rows)
        process = GaussianProcess(features[rows], targets, noise)
        points = space.embed(space.snap(np.vstack([candidates, *running]))) * scales
        predicted, deviations = process.predict(points)
        count, n = len(candidates), len(means)
        hoped = self._front.normalised(means + spreads * (predicted - 0.5 * deviations)[:, :n])
        # Running trials are taken to land where they are hoped to.
        front = np.vstack([self._front.normalised(self._front.objectives), hoped[count:]])
        clearance = (front - hoped[:count, None]).max(axis=2).min(axis=1)
        chance = np.exp(log_feasibility(predicted[:count, n:], deviations[:count, n:], limits))
        return np.where(clearance > 0, clearance * chance, clearance) - (chance < 0.3) * (
            2 - chance
        )
