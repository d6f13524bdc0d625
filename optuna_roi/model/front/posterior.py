"""One look at the models of a study with several objectives: what a point may add to its front."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.pareto import Front
from optuna_roi.core.scores import RULED_OUT
from optuna_roi.core.space import Space, squared_distances
from optuna_roi.model.front.hypervolume import Improvement
from optuna_roi.model.measure_model import MeasureModel

# The reference point lies this share of the front's width beyond it, and no nearer than the
# worst result. A front that began narrow could otherwise never widen.
_MARGIN = 0.3
# An infeasible trial adds nothing, so its chance counts twice.
_CAUTION = 2.0
# The trapezoid rule over a prediction, in standard deviations. Gains lie in its low tail.
_DEVIATES = np.linspace(-4, 3, 11)
_WEIGHTS = np.exp(-(_DEVIATES**2) / 2) / np.exp(-(_DEVIATES**2) / 2).sum()
# In units of the way to the reference point. A logarithmic warp makes a tail's hopes boundless.
_GREATEST_LEAD = 3.0
# Where objectives lie on their floors, a front has a rim, and hypervolume would keep the search
# there. From so many members on, the margin fills the middle. Without floors that only loses.
_MEMBERS_OF_A_RIM = 20


class FrontPosterior:
    """Its processes take the first of ``rows``. Running trials count as ending where expected."""

    def __init__(
        self,
        space: Space,
        history: History,
        models: Sequence[MeasureModel],
        front: Front,
        rows: np.ndarray,
        running: Sequence[np.ndarray],
    ) -> None:
        size, n = history.size, history.n_objectives
        self._seen = space.embed(np.vstack([history.points[:size], *running]))
        verdicts = [model.verdicts(size) for model in models[:n]]
        # A failure is a wall of every objective, and is modelled once.
        walls = {own.tobytes(): (models[i].walls, own) for i, (own, _) in enumerate(verdicts)}
        self._walls = [wall for kind, own in walls.values() if (wall := kind.feasibility(own))]
        binding = (n + np.flatnonzero((history.measures[:size, n:] > 0).any(axis=0))).tolist()
        self._constraints = [p for i in binding if (p := models[i].predict_from(rows, running))]
        self._objectives = [p for model in models[:n] if (p := model.predict_from(rows, running))]
        has_values = ~np.any([is_left_out for _, is_left_out in verdicts], axis=0)
        members, self._improvement = front.objectives[has_values[front.rows]], None
        if len(members) and len(self._objectives) == n:
            results = history.objectives(np.flatnonzero(has_values))
            self._best, widths = members.min(axis=0), np.ptp(members, axis=0)
            self._units = np.maximum((1 + _MARGIN) * widths, results.max(axis=0) - self._best)
            self._units[self._units <= 0] = 1.0
            # A smooth model would keep hoping for values below a floor.
            has_floor = [own.has_floor for own in self._objectives]
            self._leads = np.where(has_floor, 0.0, _GREATEST_LEAD * self._units)
            expected = self._scaled_draws(self._seen[size:], np.zeros(1))[:, :, 0].T
            members = np.vstack([(members - self._best) / self._units, expected])
            has_rim = n > 2 and sum(has_floor) > 1 and len(members) >= _MEMBERS_OF_A_RIM
            self._improvement = Improvement(members, np.ones(n), by_margin=has_rim)

    @property
    def is_blank(self) -> bool:
        return self._improvement is None and not self._constraints

    def _scaled_draws(self, features: np.ndarray, deviates: np.ndarray) -> np.ndarray:
        draws = np.array([own.quantiles(features, deviates) for own in self._objectives])
        best, units = self._best[:, None, None], self._units[:, None, None]
        return (draws - best).clip(-self._leads[:, None, None], units) / units

    def acquire(self, features: np.ndarray, bonus: np.ndarray) -> np.ndarray:
        """Rises with the gain expected. Until a trial is feasible, with the chance of that."""
        logs = bonus.copy()
        for constraint in self._constraints:
            logs += _CAUTION * constraint.log_chance_met(features)
        if self._improvement is not None:
            gains = self._improvement.expected(self._scaled_draws(features, _DEVIATES), _WEIGHTS)
            logs += np.log(gains + np.finfo(float).eps)
        for wall in self._walls:
            logs += wall.log_clearance(features)
        is_repeat = squared_distances(features, self._seen).min(axis=1) == 0
        # However remote a chance is, it must stay ahead of a repeat.
        return np.arcsinh(logs) + RULED_OUT * is_repeat
