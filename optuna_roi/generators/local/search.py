"""Candidates near a region's best point, pre-screened by a local Gaussian process."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import ArmKey, Proposal, Request
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import UNIFORM_SPREAD, filled
from optuna_roi.generators.base import Shares
from optuna_roi.generators.local.surroundings import LocalGenerator, Surroundings, local_verdicts
from optuna_roi.generators.variation import BATCH, Acquire, curiosity, mutate, wariness_of_bounds
from optuna_roi.regions.archive import KNOWN
from optuna_roi.regions.arm import Arm
from optuna_roi.surrogates.gaussian_process import REFIT_PERIOD, refit_size
from optuna_roi.surrogates.local.ellipsoid import elite_size, fit_ellipsoid
from optuna_roi.surrogates.local.process import LocalProcess, Metric, fit_metric
from optuna_roi_adapters.toolkit import product

# The best candidates are refined by this share of the region's size. Once more gained nothing.
_REFINEMENT = 0.2
# From about this many parameters on, a step along all of them nearly always spoils one.
_MANY_AXES = 10
# A local model gains about three times as often as a plain engine.
_RATE = 0.15
# On a spike no other generator can gain, so the zoom takes most of the trials.
_SPIKE_SHARE = 20


class LocalSearch(LocalGenerator):
    """The engine's candidates compete with variations of the best points."""

    name = "local_search"

    def expected_rate(self) -> float:
        return _RATE

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        view, history = Surroundings(self.regions, key, request), self.history
        metric, rows = self._metric(view.arm), np.flatnonzero(view.has_value)
        scores = history.scores[rows]
        is_own = (view.arm.best_score <= scores) & (scores <= LARGEST_VALUE)
        offsets, measures = view.offsets[rows], self._measures(rows)
        process = LocalProcess(offsets, view.running, measures, is_own, metric, self.space)
        wariness = wariness_of_bounds(self.space, history)

        def acquire(points: np.ndarray) -> np.ndarray:
            offsets = view.offsets_of(points)
            values = process.acquire(offsets, curiosity(points, self.space, wariness))
            return values + view.penalties(offsets) - self.space.tolls(points)

        candidates, values, tickets = self._candidates(view.arm, request, metric, acquire)
        index = view.best_unseen(candidates, values)
        return None if index is None else self.proposal(candidates[index], key, tickets[index])

    def _candidates(
        self, arm: Arm, request: Request, metric: Metric, acquire: Acquire
    ) -> tuple[np.ndarray, np.ndarray, list[int | None]]:
        space, points, rng = self.space, self.history.points, request.rng
        own, issued = arm.ask(request, BATCH)
        scales = 10 ** -rng.random((BATCH, 1))
        near = filled(points[arm.best_row], own[0]) + self._steps(metric, rng) * scales
        parents = points[rng.choice(arm.members[:3], BATCH)]
        mutants = mutate(parents, space, rng, UNIFORM_SPREAD * scales)
        candidates = np.vstack([own, near.clip(0.0, 1.0), mutants])
        values, tickets = acquire(candidates), [*issued, *[None] * (2 * BATCH)]
        best = np.resize(np.argsort(-values, kind="stable")[:2], BATCH)
        if len(space.continuous):
            refined = (candidates[best] + _REFINEMENT * self._steps(metric, rng)).clip(0.0, 1.0)
        else:
            refined = mutate(candidates[best], space, rng, _REFINEMENT, changes=_REFINEMENT)
        tickets += [tickets[parent] for parent in best]
        return np.vstack([candidates, refined]), np.append(values, acquire(refined)), tickets

    def _steps(self, metric: Metric, rng: np.random.Generator) -> np.ndarray:
        axes, lengths = metric.shape
        steps = np.zeros((BATCH, self.space.dimension))
        along_axes = rng.standard_normal((BATCH, len(axes))) * lengths
        steps[:, self.space.ordered] = product(along_axes, axes.T)
        return steps

    def _metric(self, arm: Arm) -> Metric:
        """Refitted at fixed counts of pulls, from the history up to there, so resuming is exact."""
        pulls = refit_size(len(arm.rows), REFIT_PERIOD, first=0 if arm.first_rows else 1)
        if arm.metric is None or arm.metric[0] != pulls:
            space, points = self.space, self.history.points
            elite = points[arm.elite(elite_size(space), pulls)]
            size = arm.rows[pulls - 1] + 1 if pulls else arm.born
            rows = np.flatnonzero(local_verdicts(self.regions, size)[1])
            offsets = space.embed(points[rows]) - space.embed(elite[:1])
            shape = fit_ellipsoid(elite, arm.first_radius, space)
            arm.metric = pulls, fit_metric(offsets, self._measures(rows), shape, space)
        return arm.metric[1]

    def _measures(self, rows: np.ndarray) -> np.ndarray:
        """With several objectives, the Pareto rank stands for them."""
        measures, n = self.history.measures[rows], self.history.n_objectives
        return measures if n == 1 else np.column_stack([self.history.scores[rows], measures[:, n:]])


class Mutation(LocalSearch):
    """Steps along about three axes of the best point. On a spike they zoom in to fit it."""

    name = "mutation"

    def offers(self, shares: Shares) -> Shares:
        weight, arms = self.space.dimension / _MANY_AXES, self.regions.arms
        # With few axes it still pays in a short study, since the other parameters keep their luck.
        weight *= max(weight, self.regions.uses_global_model)
        offers = {key: weight * share for key, share in super().offers(shares).items()}
        return offers | {key: _SPIKE_SHARE for key in offers if self._spike_step(arms[key])}

    def _spike_step(self, arm: Arm) -> float:
        """A share of the way to the nearest trial off the spike, until enough lie on it."""
        history = self.history
        is_on = history.scores[: history.size] < self.regions.model.spike_level()
        if arm.best_row != history.best_row or not 0 < is_on.sum() <= elite_size(self.space):
            return 0.0
        features = self.space.embed(history.points[: history.size])
        distances = np.linalg.norm(features[~is_on] - features[arm.best_row], axis=1)
        step = UNIFORM_SPREAD * float(distances.min())
        return step * (step > KNOWN and len(self.space.continuous) > 0)

    def _candidates(
        self, arm: Arm, request: Request, metric: Metric, acquire: Acquire
    ) -> tuple[np.ndarray, np.ndarray, list[int | None]]:
        count, step = (1, step) if (step := self._spike_step(arm)) else (2 * BATCH, UNIFORM_SPREAD)
        parents = np.tile(self.history.points[arm.best_row], (count, 1))
        lengths = step * 10 ** -request.rng.random((count, 1)) if count > 1 else step
        candidates = mutate(parents, self.space, request.rng, lengths, changes=2)
        return candidates, acquire(candidates), [None] * count
