"""Points that are hoped to stand clear of the Pareto front."""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr

from optuna_roi.core.messages import ArmKey, Proposal, Request
from optuna_roi.core.pareto import Front
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import filled, squared_distances
from optuna_roi.generators.base import Generator
from optuna_roi.generators.variation import BATCH, STEPS, first_unseen, mutate
from optuna_roi.regions.archive import N_ELITE
from optuna_roi.regions.regions import CHEAP_BATCH, Regions
from optuna_roi.surrogates.gaussian_process import (
    MOST_LOCAL_POINTS,
    REFIT_PERIOD,
    GaussianProcess,
    Kernel,
    fit_kernel,
    refit_size,
)
from optuna_roi.surrogates.warps import constraint_targets

# Below 1, trade-offs lean towards the ends of the front, which widen it.
_TRADE_OFF_EVENNESS = 0.7
# In standard deviations; the random trade-offs already explore.
_OPTIMISM = 0.5
# A candidate less likely than this to be feasible goes behind all others.
_LEAST_CHANCE = 0.3


class FrontSearch(Generator):
    """The engine follows the Pareto ranks, and competes with variations of the front's members."""

    name = "acquisition"

    def __init__(self, regions: Regions) -> None:
        super().__init__(regions)
        self._front = Front(self.history.n_objectives)
        self._rows_on_front = 0
        self._kernel: tuple[int, Kernel] | None = None

    def _objectives(self, rows: int | np.ndarray) -> np.ndarray:
        return self.history.measures[rows, : self.history.n_objectives].clip(-1e100, 1e100)

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        rng, history, running = request.rng, self.history, request.running
        for row in range(self._rows_on_front, history.size):
            if history.scores[row] <= LARGEST_VALUE:
                self._front.add(self._objectives(row), row)
        self._rows_on_front = history.size
        if not len(self._front.rows):
            return None
        stretch = self._stretch(rng)
        own, issued = self.regions.arms[key].ask(request, CHEAP_BATCH)
        candidates = np.vstack([own, self._variations(stretch, rng, 2 * BATCH)])
        order = rng.permutation(len(candidates))
        if self.regions.uses_models:
            order = np.argsort(-self._merits(candidates, int(stretch[0]), running))
        chosen = order[first_unseen(candidates[order], self.space, history, running) or 0]
        return self.proposal(candidates[chosen], key, issued[chosen] if chosen < len(own) else None)

    def _stretch(self, rng: np.random.Generator) -> np.ndarray:
        """The members of the front that best fit a random trade-off between the objectives."""
        scaled = self._front.normalised(self._front.objectives)
        weights = rng.dirichlet(np.full(scaled.shape[1], _TRADE_OFF_EVENNESS)) + 1e-3
        distances = (scaled / weights).max(axis=1)
        return self._front.rows[distances.argsort(kind="stable")[: N_ELITE // 2]]

    def _variations(self, stretch: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
        points = self.history.points
        parents = points[rng.choice(stretch, count)]
        mates = filled(points[rng.choice(self._front.rows, count)], parents)
        parents = np.where(rng.random(parents.shape) < rng.random((count, 1)) / 2, mates, parents)
        return mutate(parents, self.space, rng, rng.choice(STEPS, (count, 1)), changes=2)

    def _training(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Standardised objectives and constraints, and the objectives' means and spreads."""
        objectives = self._objectives(rows)
        worst = np.fmax.reduce(np.where(objectives < 1e100, objectives, np.nan), initial=-1e100)
        objectives = np.where(objectives < 1e100, objectives, worst)
        means, spreads = objectives.mean(axis=0), objectives.std(axis=0) + 1e-100
        constraints = constraint_targets(self.history.measures[rows, len(means) :])
        return np.hstack([(objectives - means) / spreads, constraints]), means, spreads

    def _merits(self, candidates: np.ndarray, anchor: int, running: list[np.ndarray]) -> np.ndarray:
        """How far each candidate is hoped to stand clear of the front."""
        space, history = self.space, self.history
        features = space.embed(history.points[: history.size])
        known = refit_size(history.size, REFIT_PERIOD)
        if self._kernel is None or self._kernel[0] != known:
            rows = np.arange(max(known - MOST_LOCAL_POINTS, 0), known)
            self._kernel = known, fit_kernel(features[rows], self._training(rows)[0], space)
        kernel = self._kernel[1]
        scaled = kernel.scaled(features)
        rows = squared_distances(scaled[[anchor]], scaled)[0].argsort()[:MOST_LOCAL_POINTS]
        targets, means, spreads = self._training(rows)
        process = GaussianProcess(features[rows], targets, kernel)
        points = space.embed(space.snap(np.vstack([candidates, *running])))
        predicted, deviations = process.predict(points)
        count, n = len(candidates), len(means)
        hopes = (predicted - _OPTIMISM * deviations)[:, :n]
        hoped = self._front.normalised(means + spreads * hopes)
        # Running trials are taken to land where they are hoped to.
        front = np.vstack([self._front.normalised(self._front.objectives), hoped[count:]])
        clearance = (front - hoped[:count, None]).max(axis=2).min(axis=1)
        chance = np.exp(log_ndtr(-predicted[:count, n:] / deviations[:count, n:]).sum(axis=1))
        merits = np.where(clearance > 0, clearance * chance, clearance)
        return merits - (chance < _LEAST_CHANCE) * (2 - chance)
