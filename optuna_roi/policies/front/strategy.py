"""The default strategy for several objectives: each stretch of the Pareto front is a region."""

from __future__ import annotations

import contextlib

import numpy as np

from optuna_roi.core.messages import ArmKey, Label, Proposal, Request
from optuna_roi.core.pareto import Front
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import filled, squared_distances
from optuna_roi.generators.variation import first_unseen, mutate, running_points
from optuna_roi.policies.single import SinglePolicy
from optuna_roi.regions.arm import BREAKDOWNS
from optuna_roi.regions.regions import Regions
from optuna_roi.surrogates.gaussian_process import GaussianProcess, fit_kernel, log_feasibility
from optuna_roi.surrogates.warps import constraint_targets

_LONGEST_START = 30
# These keep a trial cheaper than TPE's.
_TRAINING_SIZE = 80
_REFIT_PERIOD = 10
_ENGINE_CANDIDATES = 16
_VARIATIONS = 128
# Below 1, trade-offs lean towards the ends of the front, which widen it.
_TRADE_OFF_EVENNESS = 0.7
_STRETCH_SIZE = 5
# Variations range from polishing a member to jumping a gap in the front.
_LONGEST_STEP = 0.5
_STEP_DECADES = 1.5
_FURTHER_CHANGES = 1.5
# The standard deviation of a uniform coordinate, about.
_SPREAD = 0.3
# In standard deviations; the random trade-offs already explore.
_OPTIMISM = 0.5
# A candidate less likely than this to be feasible goes behind all others.
_LEAST_CHANCE = 0.3


class FrontPolicy:
    """An engine follows the Pareto ranks, and competes with variations of the front's members."""

    def __init__(self, regions: Regions) -> None:
        self._regions, self._space, self._history = regions, regions.space, regions.history
        self._single = SinglePolicy(regions, min(2 * regions.space.dimension + 2, _LONGEST_START))
        self._front = Front(regions.history.n_objectives)
        self._rows_on_front = 0
        self._kernel: tuple[int, np.ndarray, float] | None = None

    def plan(self) -> None:
        history = self._history
        for row in range(self._rows_on_front, history.size):
            if history.scores[row] <= LARGEST_VALUE:
                self._front.add(self._objectives(row), row)
        self._rows_on_front = history.size
        self._single.plan()

    def _objectives(self, rows: int | np.ndarray) -> np.ndarray:
        return self._history.measures[rows, : self._history.n_objectives].clip(-1e100, 1e100)

    def adopt(self, key: ArmKey) -> None:
        self._single.adopt(key)

    def learn(self, rows: range, label: Label | None) -> None:
        self._single.learn(rows, label)

    def propose(self, request: Request) -> Proposal:
        rng, pending = request.rng, request.pending
        arm = next(iter(self._regions.arms.values()), None)
        if arm is None or not len(self._front.rows):
            return self._single.propose(request)
        stretch = self._stretch(rng)
        try:
            own, issued = arm.ask(rng, _ENGINE_CANDIDATES, [])
        except BREAKDOWNS:
            return self._single.propose(request)
        candidates = np.vstack([own, self._variations(stretch, rng, _VARIATIONS)])
        order = rng.permutation(len(candidates))
        running = running_points(pending)
        if self._single.climber.uses_models:
            with contextlib.suppress(*BREAKDOWNS):
                order = np.argsort(-self._merits(candidates, int(stretch[0]), running))
        chosen = order[first_unseen(candidates[order], self._space, self._history, running) or 0]
        ticket = issued[chosen] if chosen < len(own) else None
        return Proposal(candidates[chosen][None], Label(arm.key, [ticket]))

    def _stretch(self, rng: np.random.Generator) -> np.ndarray:
        """The members of the front that best fit a random trade-off between the objectives."""
        scaled = self._front.normalised(self._front.objectives)
        weights = rng.dirichlet(np.full(scaled.shape[1], _TRADE_OFF_EVENNESS)) + 1e-3
        distances = (scaled / weights).max(axis=1)
        return self._front.rows[distances.argsort(kind="stable")[:_STRETCH_SIZE]]

    def _variations(self, stretch: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
        points = self._history.points
        parents = points[rng.choice(stretch, count)]
        mates = filled(points[rng.choice(self._front.rows, count)], parents)
        parents = np.where(rng.random(parents.shape) < rng.random((count, 1)) / 2, mates, parents)
        steps = _LONGEST_STEP * 10 ** rng.uniform(-_STEP_DECADES, 0, (count, 1))
        return mutate(parents, self._space, rng, steps, _FURTHER_CHANGES)

    def _training(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Standardised objectives and constraints, the objectives' means and spreads, limits."""
        objectives = self._objectives(rows)
        worst = np.fmax.reduce(np.where(objectives < 1e100, objectives, np.nan), initial=-1e100)
        objectives = np.where(objectives < 1e100, objectives, worst)
        means, spreads = objectives.mean(axis=0), objectives.std(axis=0) + 1e-100
        constraints, limits = constraint_targets(self._history.measures[rows, len(means) :])
        return np.hstack([(objectives - means) / spreads, constraints]), means, spreads, limits

    def _merits(self, candidates: np.ndarray, anchor: int, running: list[np.ndarray]) -> np.ndarray:
        """How far each candidate is hoped to stand clear of the front."""
        space, history = self._space, self._history
        features = space.embed(history.points[: history.size])
        known = history.size - history.size % _REFIT_PERIOD or history.size
        if self._kernel is None or self._kernel[0] != known:
            rows = np.arange(max(known - _TRAINING_SIZE, 0), known)
            kernel = fit_kernel(
                features[rows] / _SPREAD, space.feature_axes, self._training(rows)[0]
            )
            self._kernel = known, kernel.scales / _SPREAD, max(kernel.noise, 1e-6)
        _, scales, noise = self._kernel
        features *= scales
        rows = squared_distances(features[[anchor]], features)[0].argsort()[:_TRAINING_SIZE]
        targets, means, spreads, limits = self._training(rows)
        process = GaussianProcess(features[rows], targets, noise)
        points = space.embed(space.snap(np.vstack([candidates, *running]))) * scales
        predicted, deviations = process.predict(points)
        count, n = len(candidates), len(means)
        hoped = self._front.normalised(
            means + spreads * (predicted - _OPTIMISM * deviations)[:, :n]
        )
        # Running trials are taken to land where they are hoped to.
        front = np.vstack([self._front.normalised(self._front.objectives), hoped[count:]])
        clearance = (front - hoped[:count, None]).max(axis=2).min(axis=1)
        chance = np.exp(log_feasibility(predicted[:count, n:], deviations[:count, n:], limits))
        return np.where(clearance > 0, clearance * chance, clearance) - (chance < _LEAST_CHANCE) * (
            2 - chance
        )
