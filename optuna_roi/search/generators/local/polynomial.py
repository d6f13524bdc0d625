"""The minimum of polynomials that are fitted around a region's best point."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import ArmKey, Proposal
from optuna_roi.core.request import Request
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import filled
from optuna_roi.model.local.constrained import Quadratics, best_step
from optuna_roi.model.local.ellipsoid import elite_size, fit_ellipsoid, nearest_rows
from optuna_roi.model.local.polynomial import (
    MOST_FULL_AXES,
    Regression,
    best_polynomial,
    has_cross_terms,
)
from optuna_roi.model.local.trust_region import minimum_given, step_within_bounds
from optuna_roi.search.generators.base import Shares
from optuna_roi.search.generators.local.surroundings import LocalGenerator, Surroundings
from optuna_roi_adapters.toolkit import product

# A step may go four times as far as the fitted points reach. Each miss shortens it, but it starts
# over before it is too short to leave a false bottom.
_TRUST_REACH, _TRUST_SHRINKAGE, _TRUST_CYCLE = 4, 0.6, 4
# Enough to follow a valley as far as its model can be trusted.
_NEWTON_STEPS = 6
# So short that a smooth top changes by less than its rounding.
_CONFIRMING_STEP = 1e-9
# Powers of ten: a curved edge needs a wide margin at first, and a thin one to be followed.
_MARGINS = (-4, -1)
# It declines unless its model predicts well, so it often gains when it does propose.
_RATE = 0.4
# Below 1, since even a poor model's step often gains on a slope that is steep on one side.
_SKILL_POWER = 0.7


class PolynomialStep(LocalGenerator):
    name = "polynomial"

    def expected_rate(self) -> float:
        """Half under luck, which is not worth refining. A narrow valley can pass for it."""
        return _RATE * (1 - self.state.model.luck() / 2)

    def offers(self, request: Request, shares: Shares) -> Shares:
        applies = len(self.space.continuous) and self.history.n_objectives == 1
        return super().offers(request, shares) if applies else {}

    def propose(self, request: Request, key: ArmKey) -> Proposal | None:
        is_running = any(own.arm == key for own in request.labels_of(self.name))
        if is_running or request.is_racing():
            return None
        space, view = self.space, Surroundings(self.regions, key, request)
        center = self.history.points[best := view.arm.best_row]
        is_movable = ~np.isnan(center[space.ordered]) & ~np.isin(space.ordered, list(request.pins))
        if view.arm.best_score > LARGEST_VALUE or not (view.has_value[best] and is_movable.any()):
            return None
        n = len(space.ordered)
        rows = np.flatnonzero(view.has_value & ~view.offsets[:, n:].any(axis=1))
        n_misses = len(view.arm.rows) - view.arm.pulls_at_best
        trust = _TRUST_SHRINKAGE ** (n_misses % _TRUST_CYCLE)
        step = self._along_edges if self.history.measures.shape[1] > 1 else self._downhill
        point = step(view, rows, is_movable, trust, request.rng)
        if point is None:
            return None
        value = view.penalties(view.offsets_of(point[None]))
        is_open = value[0] > -request.rng.exponential()
        is_new = view.best_unseen(point[None], value) is not None
        return self.proposal(point, key) if is_open and is_new else None

    def _downhill(
        self,
        view: Surroundings,
        rows: np.ndarray,
        is_movable: np.ndarray,
        trust: float,
        rng: np.random.Generator,
    ) -> np.ndarray | None:
        """The minimum within a trust radius, with a chance that follows the model's skill."""
        space, history, arm, n = self.space, self.history, view.arm, len(is_movable)
        center = history.points[arm.best_row]
        elite = history.points[arm.elite(elite_size(space))]
        axes, lengths = fit_ellipsoid(elite, arm.first_radius, space)
        if not is_movable.all() or not has_cross_terms(len(rows), n):
            # A model without cross terms is of use only along the parameters' own axes.
            lengths = np.linalg.norm(axes * lengths, axis=1)[is_movable]
            axes = np.eye(len(lengths))
        offsets = product(view.offsets[rows][:, :n][:, is_movable], axes / lengths)
        nearest = nearest_rows(offsets, len(offsets))
        offsets, values = offsets[nearest], history.scores[rows[nearest]] - arm.best_score
        if len(rows) < len(lengths) + 3 or not values.any():
            return None
        model, skill = best_polynomial(offsets, values)
        if max(skill, 0.0) ** _SKILL_POWER <= rng.random():
            return None
        reach = float(np.linalg.norm(offsets[min(2 * len(lengths), len(offsets) - 1)]))
        radius = _TRUST_REACH * reach * trust + 1e-30
        free, basis, point = space.ordered[is_movable], axes * lengths, filled(center)
        step, tried = np.zeros(len(free)), []
        for _ in range(_NEWTON_STEPS if model.bends.any() else 1):
            quadratic = model.quadratic_at(step)
            target = step_within_bounds(center[free], basis, *quadratic, radius)
            step = (target - center[free]) @ axes / lengths
            tried.append((model.change(step), target, quadratic))
        _, point[free], quadratic = min(tried, key=lambda attempt: attempt[0])
        on_grid = space.cell_widths[free] > 0
        if on_grid.any() and not on_grid.all():
            cells = space.round(point[None])[0, free[on_grid]]
            point[free] = minimum_given(center[free], basis, *quadratic, radius, on_grid, cells)
        if np.abs(point[free] - center[free]).max() > 1e-15:
            return point.clip(0.0, 1.0)
        # The best trial is the model's top. A second one beside it lets the region retire.
        inner = free[~on_grid & (np.abs(point[free] - 0.5) < 0.5)]
        point[inner] += _CONFIRMING_STEP * rng.standard_normal(len(inner))
        return point.clip(0.0, 1.0) if len(inner) else None

    def _along_edges(
        self,
        view: Surroundings,
        rows: np.ndarray,
        is_movable: np.ndarray,
        trust: float,
        rng: np.random.Generator,
    ) -> np.ndarray | None:
        """The best point that quadratics of the constraints allow, less a margin."""
        space, best = self.space, view.arm.best_row
        center, measures = self.history.points[best], self.history.measures
        free = space.ordered[is_movable]
        if len(free) > MOST_FULL_AXES:
            return None
        offsets = view.offsets[rows][:, : len(is_movable)][:, is_movable]
        changes = measures[rows] - measures[best]
        objective, constraints = _fit(offsets, changes[:, :1]), _fit(offsets, changes[:, 1:])
        if objective is None or constraints is None:
            return None
        radius = 2 * _TRUST_REACH * objective[1] * trust**2
        room = np.array([-center[free], 1 - center[free]]).clip(-radius, radius)
        margin, on_grid = 10 ** rng.uniform(*_MARGINS), space.cell_widths[free] > 0
        models, point = (objective[0], constraints[0], measures[best, 1:]), filled(center)
        step = best_step(*models, room, margin)
        if step is not None and on_grid.any():
            point[free] += step
            rounded = (space.round(point[None])[0] - center)[free[on_grid]]
            for cells in (rounded, 0.0) if rounded.any() else (0.0,):
                room[:, on_grid] = cells
                if (step := best_step(*models, room, margin)) is not None:
                    break
        if step is None:
            return None
        point[free] = center[free] + step
        return point.clip(0.0, 1.0)


def _fit(offsets: np.ndarray, changes: np.ndarray) -> tuple[Quadratics, float] | None:
    """From the nearest points that have values, and with how far those typically are."""
    rows = nearest_rows(offsets, len(offsets))
    rows = rows[(np.abs(changes[rows]) < LARGEST_VALUE).all(axis=1)]
    if len(rows) < offsets.shape[1] + 3:
        return None
    regression = Regression(offsets[rows])
    models = [regression.fit(column) for column in changes[rows].T]
    quadratics = Quadratics(
        np.array([m.gradient for m in models]), np.array([m.hessian / 2 for m in models])
    )
    return quadratics, float(np.linalg.norm(offsets[rows[regression.size // 2]]))
