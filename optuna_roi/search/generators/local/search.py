"""Candidates near a region's best point, pre-screened by a local Gaussian process."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import ArmKey, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import UNIFORM_SPREAD, filled
from optuna_roi.model.ascent import BATCH, mutate
from optuna_roi.model.gaussian_process import REFIT_PERIOD, refit_size
from optuna_roi.model.local.ellipsoid import elite_size, fit_ellipsoid
from optuna_roi.model.local.process import LocalProcess, Metric, fit_metric
from optuna_roi.search.generators.base import Shares
from optuna_roi.search.generators.curiosity import curiosity
from optuna_roi.search.generators.local.surroundings import (
    LocalGenerator,
    Surroundings,
    local_verdicts,
)
from optuna_roi.search.regions.arm import Arm
from optuna_roi.search.state import Phase
from optuna_roi_adapters.toolkit import product

# From about this many parameters on, a step along all of them nearly always spoils one.
_MANY_AXES = 10
# A local model gains about three times as often as a plain engine.
_RATE = 0.15
# Mutants come from so many of a region's best trials.
_PARENTS = 3
# On the log of a candidate's promise. Under luck the model's favourite is hardly better than the
# next ones, and varied trials each draw luck of their own.
_TEMPERATURE = 0.5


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
        candidates, tickets = self._candidates(view.arm, request, metric)
        offsets = view.offsets_of(candidates)
        values = process.acquire(offsets, curiosity(self.space, history)(candidates))
        values += view.penalties(offsets) - request.cost_penalties(candidates)
        values += _TEMPERATURE * self.state.model.luck() * request.rng.gumbel(size=len(values))
        index = view.best_unseen(candidates, values)
        return None if index is None else self.proposal(candidates[index], key, tickets[index])

    def _candidates(
        self, arm: Arm, request: Request, metric: Metric
    ) -> tuple[np.ndarray, list[int | None]]:
        space, points, rng = self.space, self.history.points, request.rng
        own, tickets = arm.ask(request, BATCH)
        scales, (axes, lengths) = 10 ** -rng.random((BATCH, 1)), metric.shape
        near = np.tile(filled(points[arm.best_row], own[0]), (BATCH, 1))
        steps = scales * lengths * rng.standard_normal((BATCH, len(axes)))
        near[:, space.ordered] += product(steps, axes.T)
        parents = points[rng.choice(arm.members[:_PARENTS], BATCH)]
        mutants = mutate(parents, space, rng, UNIFORM_SPREAD * scales)
        return np.vstack([own, near.clip(0.0, 1.0), mutants]), [*tickets, *[None] * (2 * BATCH)]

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
    """Steps along about three axes of the best point."""

    name = "mutation"

    def offers(self, request: Request, shares: Shares) -> Shares:
        weight = self.space.dimension / _MANY_AXES
        # With few axes it still pays in a short study, since the other parameters keep their luck.
        weight *= max(weight, self.state.phase == Phase.GLOBAL)
        return {key: weight * share for key, share in super().offers(request, shares).items()}

    def _candidates(
        self, arm: Arm, request: Request, metric: Metric
    ) -> tuple[np.ndarray, list[int | None]]:
        parents = np.tile(self.history.points[arm.best_row], (2 * BATCH, 1))
        lengths = UNIFORM_SPREAD * 10 ** -request.rng.random((len(parents), 1))
        return mutate(parents, self.space, request.rng, lengths, changes=2), [None] * len(parents)
