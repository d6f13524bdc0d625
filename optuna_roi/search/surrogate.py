"""Local models that choose among an arm's candidates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optuna_roi.search._t import T
from optuna_roi.search.arm import BREAKDOWNS, Arm
from optuna_roi.search.history import History
from optuna_roi.search.messages import BY_QUADRATIC, ArmKey, Label, Pending, Proposal, is_racing
from optuna_roi.search.scores import LARGEST_VALUE
from optuna_roi.search.space import Space, filled, squared_distances
from optuna_roi.search.targets import compress, constraint_targets
from optuna_roi.search.variation import first_unseen, mutate


def schedule_quadratic(arm: Arm, *, improved: bool) -> None:
    arm.quadratic_misses = 0 if improved else arm.quadratic_misses + 1
    arm.quadratic_due = len(arm.rows) + min(T("qwait0", 0) + arm.quadratic_misses, T("qwait", 4))


class Metric(NamedTuple):
    whitener: np.ndarray  # features -> coordinates in which the region is round
    transform: np.ndarray  # features -> kernel's coordinates
    noise: float


class Surrogate:
    def __init__(self, space: Space, history: History, model_trials: int) -> None:
        self._space, self._history, self._model_trials = space, history, model_trials
        self._metrics: dict[ArmKey, tuple[int, Metric]] = {}
        self._size = min(T("gpn0", 30) + T("gpn", 8) * space.dimension, 100)
        if space.grids:
            self._size = 100

    def forget(self, key: ArmKey) -> None:
        self._metrics.pop(key, None)

    def propose(
        self,
        arm: Arm,
        rng: np.random.Generator,
        pending: Sequence[Pending],
        tickets: Sequence[int],
        rivals: Sequence[int],
    ) -> Proposal | None:
        history = self._history
        if history.size < 3 or arm.best_score == np.inf:
            return None
        if arm.best_score > history.scores[arm.first_row] and len(arm.rows) < T("warm", 0) * arm.generation_size:
            return None
        running = [trial.point for trial in pending if trial.point is not None]
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise", under="ignore"):
                features = self._space.embed(history.points[: history.size])
                features -= features[arm.best_row].copy()
                point = self._zoom_point(arm, features, rng) if T("zoom", 1) else None
                if point is not None:
                    return Proposal(point, Label(arm.key, [None]))
                busy = any(l and l.arm == arm.key and l.move == BY_QUADRATIC for _, l in pending)
                if len(arm.rows) >= arm.quadratic_due and not busy and not is_racing(pending) and T("quad", 1):
                    point = self._quadratic_point(arm, features, rivals)
                    if point is not None and first_unseen(point, self._space, history, running) == 0:
                        return Proposal(point, Label(arm.key, [None], BY_QUADRATIC))
                return self._screen(arm, rng, features, self._metric(arm), running, tickets, rivals)
        except BREAKDOWNS:
            return None

    def _zoom_point(self, arm: Arm, features: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
        """A step close to a best point that stands far out, which a smooth model takes for noise."""
        space = self._space
        scores = self._history.scores[arm.members]
        idle = len(arm.rows) - arm.pulls_at_best
        if len(arm.rows) % 2 or not 2 < idle < 20 or not len(space.continuous) or len(scores) < arm.generation_size:
            return None
        middle = scores[len(scores) // 2]
        if not scores[-1] <= LARGEST_VALUE or middle - scores[0] <= T("zoomf", 8) * (scores[-1] - middle):
            return None
        nearest = np.sqrt(np.partition(np.einsum("ij,ij->i", features, features), 1)[1])
        is_alone = scores[1] - scores[0] > middle - scores[1]
        point = filled(self._history.points[arm.best_row])
        steps = rng.standard_normal(len(space.continuous)) / len(space.continuous) ** 0.5
        point[space.continuous] += (0.2 if is_alone else 1.5) * nearest * steps
        return point.clip(0.0, 1.0)[None]

    def _shape(self, arm: Arm, pulls: int, size: int) -> tuple[int, np.ndarray, np.ndarray]:
        """The best row, and the axes and lengths of the region, as they were after ``pulls``."""
        space, history = self._space, self._history
        n = len(space.ordered)
        rows = history.ranked(arm.rows[:pulls] + [arm.first_row] * (arm.key.kind != "w" and arm.key.kind != "r" or not pulls))
        elite = rows[: T("el0", 5) + T("el", 3) * n]
        offsets = filled(history.points[elite][:, space.ordered])
        offsets -= offsets[0].copy()
        weights = np.log(len(elite) + 0.5) - np.log(np.arange(1, len(elite) + 1))
        weights = weights ** T("elw", 1.0)
        covariance = (offsets.T * weights) @ offsets / weights.sum()
        prior = max(0.0, 1 - len(elite) / (2 * n + 2))
        variance = prior * arm.first_radius**2 / max(n, 1) + T("reg", 1e-6) * covariance.trace() + 1e-32
        if n > 20:
            covariance = np.diag(covariance.diagonal())
            variance += covariance.trace() / n
        covariance.flat[:: n + 1] += variance + 0.25 * space.cell_widths[space.ordered] ** 2
        variances, axes = np.linalg.eigh(covariance)
        return int(rows[0]), axes, np.sqrt(np.maximum(variances, variance))

    def _metric(self, arm: Arm) -> Metric:
        """Refitted every few pulls, from what was known then, so a new process gets the same."""
        from optuna_roi.search.gaussian_process import fit_kernel

        period = T("period", 6) if self._history.size < 300 else 12
        pulls = len(arm.rows) - len(arm.rows) % (period if len(arm.rows) > 12 else 3)
        if arm.key in self._metrics and self._metrics[arm.key][0] == pulls:
            return self._metrics[arm.key][1]
        space, history = self._space, self._history
        size = arm.rows[pulls - 1] + 1 if pulls else max(arm.born, 1)
        best, axes, lengths = self._shape(arm, pulls, size)
        features = space.embed(history.points[:size])
        features -= features[best].copy()
        n, width = len(space.ordered), features.shape[1]
        whitener = np.eye(width)
        whitener[:n, :n] = axes / lengths
        rows = _nearest(features @ whitener, self._size)
        targets = self._targets(rows)[0]
        groups = np.unique(space.feature_axes, return_inverse=True)[1]
        frames = []
        if T("rot", 1) and len(space.continuous) > 1 and 2 * n < len(rows) and n <= 20:
            frames.append(whitener)
        if not frames or T("both", 1):
            frames.append(np.eye(width))
        fits = []
        for frame in frames:
            points = features[rows] @ frame
            spreads = np.sqrt((points**2).mean(axis=0)) if T("rms", 0) else points.std(axis=0)
            spreads = np.maximum(spreads, 1e-3 * spreads[:n].max(initial=0) + 1e-30)
            if frame is not whitener:
                spreads[:n] = np.maximum(spreads[:n], 0.3 * space.cell_widths[space.ordered])
                if space.grids and T("iso", 1):
                    spreads[:n] = np.maximum(spreads[:n], 0.25 * (space.cell_widths[space.ordered] > 0))
            spreads[n:] = T("cats", 0.5)
            kernel = fit_kernel(points / spreads, groups, targets)
            fits.append((kernel.loss, Metric(whitener, frame * (kernel.scales / spreads), kernel.noise)))
        metric = min(fits, key=lambda fit: fit[0])[1]
        self._metrics[arm.key] = pulls, metric
        return metric

    def _targets(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Standardised objective and constraints, and the level at which each constraint binds."""
        measures = self._history.measures[rows]
        constraints, limits = constraint_targets(measures[:, self._history.n_objectives :])
        return np.column_stack([compress(measures[:, 0]), constraints]), limits

    def _quadratic_point(self, arm: Arm, features: np.ndarray, rivals: Sequence[int]) -> np.ndarray | None:
        from optuna_roi.search.quadratic import best_quadratic, minimum_given, step_within_walls

        space, history = self._space, self._history
        n = len(space.ordered)
        center = history.points[arm.best_row]
        if not n or arm.best_score > LARGEST_VALUE or (history.measures.shape[1] > 1) or (not len(space.continuous) and not T("qdisc", 0)):
            return None
        active = ~np.isnan(center[space.ordered])
        if not active.any():
            return None
        usable = history.scores[: history.size] <= LARGEST_VALUE
        if len(space.categorical):
            usable &= ~features[:, n:].any(axis=1)
        _, axes, lengths = self._shape(arm, len(arm.rows), history.size)
        if T("qpow", 1.0) != 1:
            lengths = lengths ** T("qpow", 1.0) * np.exp(np.log(lengths).mean()) ** (1 - T("qpow", 1.0))
        if not active.all() or usable.sum() < (n + 1) * (n + 2) // 2 + 2 or n > 12:
            lengths = np.sqrt(((axes * lengths) ** 2).sum(axis=1))[active]
            axes = np.eye(len(lengths))
        offsets = features[usable][:, :n][:, active] @ (axes / lengths)
        rows = _nearest(offsets, 320)
        offsets, values = offsets[rows], history.scores[: history.size][usable][rows] - arm.best_score
        if not values.any():
            return None
        model = best_quadratic(offsets, values / np.abs(values).max())
        if model is None:
            return None
        radius = T("qr", 2.0) * np.linalg.norm(offsets[min(T("qrk", 2) * len(lengths), len(rows) - 1)]) * T("qshrink", 0.6) ** (arm.quadratic_misses % 4) + 1e-30
        free, basis = space.ordered[active], axes * lengths
        point = filled(center)
        point[free] = step_within_walls(center[free], basis, *model, radius)
        on_grid = space.cell_widths[free] > 0
        if on_grid.any() and not on_grid.all():
            cells = space.round(point[None])[0, free[on_grid]]
            point[free] = minimum_given(center[free], basis, *model, radius, on_grid, cells).clip(0, 1)
        offset = space.embed(space.snap(point[None])) - space.embed(center[None])
        if len(rivals) and squared_distances(offset, features[rivals]).min() < T("vor", 1.0) * (offset**2).sum():
            return None
        return point[None]

    def _screen(
        self,
        arm: Arm,
        rng: np.random.Generator,
        features: np.ndarray,
        metric: Metric,
        running: list[np.ndarray],
        tickets: Sequence[int],
        rivals: Sequence[int],
    ) -> Proposal | None:
        from optuna_roi.search.gaussian_process import (
            GaussianProcess,
            log_expected_improvement,
            log_feasibility,
        )

        space, history = self._space, self._history
        origin = space.embed(history.points[arm.best_row : arm.best_row + 1])
        rows = _nearest(features @ metric.whitener, self._size)
        targets, limits = self._targets(rows)
        known = features[rows]
        if running:
            known = np.vstack([known, space.embed(np.array(running[-64:])) - origin])
        process = GaussianProcess(known @ metric.transform, targets, metric.noise)
        feasible = history.scores[rows] <= LARGEST_VALUE
        mine = feasible & (history.scores[rows] >= arm.best_score)
        incumbent = process.fitted[mine, 0].min() if mine.any() else None
        if T("obsinc", 0) and mine.any():
            incumbent = targets[mine, 0].min()
        failed = ~np.isfinite(history.measures[rows, 0])
        rival_features = features[rivals]

        def merit(candidates: np.ndarray) -> np.ndarray:
            offsets = space.embed(space.snap(candidates)) - origin
            means, deviations = process.predict(offsets @ metric.transform)
            merits = np.zeros(len(candidates))
            if T("obs", 0):
                deviations = np.sqrt(deviations**2 + T("obs", 0) * metric.noise * process.amplitudes**2)
            if incumbent is not None:
                merits += log_expected_improvement(incumbent - means[:, 0], T("sd", 1.0) * deviations[:, 0])
            if len(limits):
                merits += log_feasibility(means[:, 1:], deviations[:, 1:], limits)
            if failed.any():
                distances = squared_distances(offsets @ metric.whitener, features[rows] @ metric.whitener)
                merits -= 1e3 * (distances[:, failed].min(axis=1) < 2 * distances[:, ~failed].min(axis=1, initial=np.inf))
            if len(rivals):
                nearest = squared_distances(offsets, rival_features).min(axis=1)
                merits -= 1e6 * (nearest < T("vor", 1.0) * (offsets**2).sum(axis=1))
            return merits

        candidates, issued = arm.ask(rng, T("nc", 64), tickets)
        issued = list(issued)
        cloud = candidates - candidates.mean(axis=0)
        cloud[:, space.categorical] = 0
        extra = []
        best = filled(history.points[arm.best_row], candidates[0])
        if T("nloc", 32):
            k = T("nloc", 32)
            n = len(space.ordered)
            steps = np.zeros((k, space.dimension))
            steps[:, space.ordered] = rng.standard_normal((k, n)) @ (metric.whitener[:n, :n] / (metric.whitener[:n, :n] ** 2).sum(axis=0)).T
            extra.append((best + steps * T("locs", 1.0) * 10 ** rng.uniform(-1, 0, (k, 1))).clip(0, 1))
        k = T("nmut_d", 96) if space.grids else T("nmut", 32)
        if k:
            parents = history.points[arm.members[rng.integers(min(3, len(arm.members)), size=k)]]
            extra.append(mutate(parents, space, rng, T("muts", 0.3) * 10 ** rng.uniform(-T("mutr", 1), 0, (k, 1))))
        k = T("nuni_d", 32) if space.grids else T("nuni", 0)
        if k:
            extra.append(rng.random((k, space.dimension)))
        candidates = np.vstack([candidates, *extra])
        issued += [None] * (len(candidates) - len(issued))
        merits = merit(candidates)
        for step in T("refine", [0.3, 0.1]) if len(space.continuous) else T("refine_d", [0.3]):
            k = T("nref", 32)
            parents = np.resize(np.argsort(-merits)[:2], k)
            if len(space.continuous):
                reach = step * (cloud[rng.permutation(len(cloud))[:k]] if not T("refown", 1) else steps[rng.permutation(len(steps))[:k]] * rng.choice([-1, 1], (k, 1)))
                moved = (candidates[parents] + reach).clip(0, 1)
            else:
                moved = mutate(candidates[parents], space, rng, 0.1, 0.3)
            candidates = np.vstack([candidates, moved])
            merits = np.append(merits, merit(moved))
            issued += [issued[parent] for parent in parents]
        order = np.argsort(-merits, kind="stable")
        index = first_unseen(candidates[order], space, history, running)
        if index is None:
            return None
        chosen = order[index]
        return Proposal(candidates[chosen][None], Label(arm.key, [issued[chosen]]))


def _nearest(offsets: np.ndarray, count: int) -> np.ndarray:
    return np.einsum("ij,ij->i", offsets, offsets).argsort(kind="stable")[:count]
