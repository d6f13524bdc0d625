"""One model of a whole study: how noisy its values are, and which parameters matter."""

from __future__ import annotations

import functools

import numpy as np
from scipy.special import bdtrc

from optuna_roi.core.history import History
from optuna_roi.core.request import Allows
from optuna_roi.core.space import Space, filled, squared_distances
from optuna_roi.model.analysis.valleys import report_warp
from optuna_roi.model.gaussian_process import GaussianProcess, Kernel, fit_kernel
from optuna_roi.model.global_model import GlobalModel
from optuna_roi.model.neighbour_graph import spread_out, squares_to_earlier
from optuna_roi.model.twins import twin_pairs
from optuna_roi.model.walls import Feasibility, fit_walls, suspected_walls

# A study with few distinct trials is modelled whole. Of a longer one a sample must do, and a
# smaller one leaves time for a closer look at each doubtful optimum.
_MOST_WHOLE, _SAMPLE_SIZE, _SAMPLED_FROM = 320, 200, 1200
_RESOLUTION = 0.005
# From here on, sizes are in deviations of the targets. Less noise than this is the model's misfit.
_LEAST_NOISE = 0.03
# So is noise that the closest pairs of trials do not show: roughness shrinks with the distance.
_PAIRED_TRIALS, _PAIRS, _AGREEING_PAIRS, _AGREEMENT = 300, 9, 0.7, 0.25
# Twins settle that: without noise they agree to this share of it, and seldom by chance.
_TWINS_AGREEMENT, _MOST_TIE_CHANCE = 1e-3, 0.1
# So do a few of them that agree to this share, if noise would seldom allow as many.
_CLOSE_TWINS, _MOST_CHANCE = 0.02, 0.03
# A parameter makes no difference if its whole range moves the model less than this plus the
# noise. That is said only with enough trials, by a model that fits them, of one that has varied.
_LEAST_EFFECT, _EFFECT_PER_NOISE = 0.04, 1.25
_TRIALS_PER_PARAMETER = 3
# A pair of trials needs no model, so it can show a much smaller effect.
_LEAST_SHOWN = 0.004
_MOST_MISFIT = 0.15
# Under noise, a fit that finds no effect proves nothing. One must be ruled out by these log
# odds, and beyond so much noise the model is not worth asking.
_EVIDENCE, _MOST_NOISE = 1.0, 0.6
_LEAST_VARIED = 0.3
_SWEEP_STEPS, _SWEPT_TRIALS, _SWEPT_AT_ONCE = 7, 10, 32
# An expectation rests on this many trials around its hill's top.
_MOST_AVERAGED = 400
# The model takes its own length scales and smoothness for certain. On noisy tunings its errors
# were this much larger than it said.
OVERCONFIDENCE = 1.5


def _verdicts(space: Space, history: History) -> tuple[np.ndarray, np.ndarray]:
    """The walls, and all trials that say nothing of the landscape's values."""
    if history.size > _SAMPLED_FROM or not space.dimension:
        return suspected_walls(history, history.size)
    is_wall, is_mishap = GlobalModel(space, history).verdicts(history.size)
    return is_wall, is_wall | is_mishap


def without_axis(kernel: Kernel, space: Space, axis: int) -> Kernel:
    return kernel._replace(scales=kernel.scales * np.where(space.feature_axes == axis, 1e-2, 1))


def _simplest_kernel(features: np.ndarray, targets: np.ndarray, space: Space) -> Kernel:
    """Noise lends any axis some effect, so those are dropped that add too little likelihood."""
    kernel = fit_kernel(features, targets, space, thorough=True)
    process = GaussianProcess(features, targets, kernel)
    for axis in range(space.dimension if process.noise > _LEAST_NOISE else 0):
        without = without_axis(kernel, space, axis)
        simpler = GaussianProcess(features, targets, without)
        if simpler.misfit < process.misfit + _EVIDENCE:
            kernel, process = without, simpler
    return kernel


class Overview:
    """``process`` is None if the values are too few or all alike.

    It holds the rows ``modelled``, and ``is_whole`` if those are all distinct trials. ``effects``
    say how much each axis matters at most, and ``is_idle`` whether that is not at all. A score
    that ``is_estimate``, as a pruned trial's is, shapes the model but is never reported. A trial
    that ``is_exempt`` may have broken a rule that the others kept to. If the study ``hides_rule``,
    it had one that is not at hand.
    """

    def __init__(
        self,
        space: Space,
        history: History,
        is_estimate: np.ndarray | None = None,
        is_exempt: np.ndarray | None = None,
        *,
        allows: Allows | None = None,
        has_rule: bool = False,
    ):
        self._space, self._history = space, history
        self.allows, self.hides_rule = allows, has_rule and allows is None
        points, scores = history.points[: history.size], history.scores[: history.size]
        self.is_wall, self.has_no_value = _verdicts(space, history)
        self.is_estimate = np.zeros(history.size, bool) if is_estimate is None else is_estimate
        self.is_exempt = np.zeros(history.size, bool) if is_exempt is None else is_exempt
        self._rows = usable = np.flatnonzero(~self.has_no_value)
        self._measured = usable[~self.is_estimate[usable]]
        self.process: GaussianProcess | None = None
        self.is_whole = self.is_noisy = self._can_judge = False
        self.effects = np.zeros(space.dimension)
        self.is_idle = np.zeros(space.dimension, dtype=bool)
        # The order of the trials decides which stand in for their neighbours, as the values
        # would pick the lucky ones.
        rows = usable[:: 1 + len(usable) // _SAMPLED_FROM]
        kept = spread_out(space.embed(points[rows]), _MOST_WHOLE + 1, _RESOLUTION)
        is_whole = len(rows) == len(usable) and len(kept) <= _MOST_WHOLE
        if not is_whole:
            kept = spread_out(space.embed(points[rows]), _SAMPLE_SIZE, _RESOLUTION)
        self.modelled = rows = rows[kept]
        if len(rows) < 3 or scores[rows].min() == scores[rows].max() or not space.dimension:
            return
        self._warp = report_warp(scores[rows])
        features, targets = space.embed(points[rows]), self._warp.to_targets(scores[rows])
        self._kernel = _simplest_kernel(features, targets, space)
        self.process = process = GaussianProcess(features, targets, self._kernel)
        self.is_whole = is_whole
        self.is_noisy = process.noise > _LEAST_NOISE and not self._close_pairs_agree(process)
        # A process can pass through every rough value, and still predict none.
        misfit = max(process.noise, np.median(np.abs(process.leave_one_out()[0])))
        self._can_judge = len(rows) > _TRIALS_PER_PARAMETER * (space.dimension + 1) and (
            process.noise < _MOST_NOISE if self.is_noisy else misfit < _MOST_MISFIT
        )
        self._has_varied = (
            np.fmax.reduce(points[rows]) - np.fmin.reduce(points[rows]) > _LEAST_VARIED
        )
        ranked = rows[process.fitted.argsort()]
        # The best trials, others down to the worst, and the best to have each parameter.
        places = np.geomspace(1, len(ranked), _SWEPT_TRIALS).astype(int) - 1
        swept = ranked[np.union1d(places, np.isnan(points[ranked]).argmin(axis=0))]
        self.effects = np.fmax.reduce([self._effects_at(process, row) for row in swept], initial=0)
        self.is_idle = self._are_negligible(process, self.effects)

    def free_axes(self, row: int) -> np.ndarray:
        """Which of a trial's axes make no difference there."""
        is_free = self.is_idle
        # A sample of a long study is too coarse to tell one hill from the others.
        if self.process is not None and self.is_whole:
            effects = self._effects_at(self.process, row)
            is_free = is_free | self._are_negligible(self.process, effects)
        return is_free & ~np.isnan(self._history.points[row])

    @functools.cached_property
    def levels(self) -> np.ndarray:
        """Every trial's score, less its noise."""
        history = self._history
        if self.process is None or not self.is_noisy:
            return history.scores[: history.size]
        chunks = np.array_split(history.points[: history.size], 1 + history.size // _SAMPLED_FROM)
        means = np.concatenate([self.process.means(self._space.embed(chunk)) for chunk in chunks])
        levels = np.where(self.has_no_value, np.inf, self._warp.to_values(means))
        least = np.nextafter(levels[self._measured].min(), np.inf)
        return np.where(self.is_estimate, np.maximum(levels, least), levels)

    @functools.cached_property
    def feasibility(self) -> Feasibility | None:
        """Where the walls run, if they have a place."""
        known = self._space, self._history, self.is_wall
        kernel = fit_walls(*known) if self.is_wall.any() else None
        return kernel and Feasibility(*known, kernel)

    def expectations(self, top: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Under noise: what reruns of these trials near ``top`` should give, and the errors."""
        space, history = self._space, self._history
        near = self.nearest(top, self._rows, _MOST_AVERAGED)
        features = space.embed(history.points[near])
        targets = self._warp.to_targets(history.scores[near])
        process = GaussianProcess(features, targets, self._kernel)
        means, deviations = process.predict(space.embed(history.points[rows]))
        values = self._warp.to_values(means)
        return values, self._warp.to_values(means + OVERCONFIDENCE * deviations) - values

    def nearest(self, row: int, rows: np.ndarray, count: int = _MOST_AVERAGED) -> np.ndarray:
        squares = squared_distances(self._scaled([row]), self._scaled(rows))[0]
        return rows[squares.argsort(kind="stable")[:count]]

    def _scaled(self, rows: list[int] | np.ndarray) -> np.ndarray:
        """The rows' features, in the process's length scales."""
        return self._space.embed(self._history.points[rows]) * self._kernel.scales

    def _close_pairs_agree(self, process: GaussianProcess) -> bool:
        if len(self._measured) < 2:
            return True
        values = self._history.scores[self._measured]
        twins = twin_pairs(self._space.embed(self._history.points[self._measured]))
        differences = np.abs(np.diff(self._warp.to_targets(values[twins])))
        # A twin's small step can draw other luck, but noise would let none of them agree.
        n_close = np.count_nonzero(differences < _CLOSE_TWINS * process.noise)
        apart = np.sort(np.delete(values, twins[:, 1]))[: 1 + len(values) // 2]
        ties = np.unique(apart, return_counts=True)[1]
        chance = _CLOSE_TWINS / 2 + ties @ (ties - 1) / len(apart) ** 2
        if n_close and bdtrc(n_close - 1, len(twins), min(chance, 1.0)) < _MOST_CHANCE:
            return True
        lead = 2 * np.count_nonzero(differences < _TWINS_AGREEMENT * process.noise) - len(twins)
        # Good results that take few values would often agree by chance.
        counts = np.unique(np.sort(values)[: 1 + len(values) // 2], return_counts=True)[1]
        tie_chance = counts @ counts / counts.sum() ** 2
        if lead < 0 or tie_chance**lead < _MOST_TIE_CHANCE:
            return bool(lead > 0)
        rows = self.nearest(self._history.best_row, self._measured, _PAIRED_TRIALS)
        squares = squares_to_earlier(self._scaled(rows))
        closest = squares.min(axis=1).argsort(kind="stable")[: min(_PAIRS, len(rows) - 1)]
        targets = self._warp.to_targets(self._history.scores[rows])
        differences = np.abs(targets[closest] - targets[squares[closest].argmin(axis=1)])
        return bool(np.quantile(differences, _AGREEING_PAIRS) < _AGREEMENT * process.noise)

    def _effects_at(self, process: GaussianProcess, row: int) -> np.ndarray:
        """Per axis, the span of the model's mean over its range; NaN where it is inactive."""
        space, point = self._space, self._history.points[row]
        effects = np.empty(space.dimension)
        for axes in np.array_split(range(space.dimension), 1 + space.dimension // _SWEPT_AT_ONCE):
            sweeps = np.tile(point, (len(axes), _SWEEP_STEPS, 1))
            sweeps[np.arange(len(axes)), :, axes] = np.linspace(0, 1, _SWEEP_STEPS)
            means = process.means(space.embed(sweeps.reshape(-1, space.dimension)))
            effects[axes] = np.ptp(means.reshape(len(axes), -1), axis=1)
        for axis in space.categorical[np.greater(space.choices, _SWEEP_STEPS)[space.categorical]]:
            tried = np.unique(self._history.points[self._rows, axis])[:_MOST_WHOLE]
            sweep = np.tile(point, (len(tried), 1))
            sweep[:, axis] = tried
            effects[axis] = np.ptp(process.means(space.embed(sweep)))
        return np.where(np.isnan(point), np.nan, effects)

    def _has_shown_an_effect(self, axis: int) -> bool:
        """Whether two trials that differ on this grid axis alone have different values."""
        if axis not in self._space.grids:
            return False
        rows = self._measured[:_SAMPLED_FROM]
        rest = filled(np.delete(self._history.points[rows], axis, axis=1), -1.0)
        firsts: dict[bytes, float] = {}
        targets = self._warp.to_targets(self._history.scores[rows]).tolist()
        return any(
            abs(target - firsts.setdefault(others.tobytes(), target)) > _LEAST_SHOWN
            for others, target in zip(rest, targets, strict=True)
        )

    def _rules_out_an_effect(self, process: GaussianProcess, axis: int, least: float) -> bool:
        """Whether the values are clearly less likely if the axis moves them by twice ``least``."""
        scale = least / process.amplitude
        is_own = self._space.feature_axes == axis
        if self._kernel.scales[is_own].min() > scale:
            return True  # The model had room for such an effect, and found none.
        scales = np.where(is_own, 2 * scale, self._kernel.scales)
        rival = GaussianProcess(
            process.features, process.targets, self._kernel._replace(scales=scales)
        )
        return rival.misfit - process.misfit > _EVIDENCE

    def _are_negligible(self, process: GaussianProcess, effects: np.ndarray) -> np.ndarray:
        least = _LEAST_EFFECT + _EFFECT_PER_NOISE * process.noise * self.is_noisy
        is_free = (effects < least) & self._has_varied & self._can_judge
        for axis in np.flatnonzero(is_free).tolist():
            if self.is_noisy:
                is_free[axis] = self._rules_out_an_effect(process, axis, least)
            else:
                is_free[axis] = not self._has_shown_an_effect(axis)
        for condition in self._space.conditions[::-1]:
            # A switch matters if what it switches on does.
            is_free[condition.parent] &= self.effects[condition.axis] < least
        return is_free
