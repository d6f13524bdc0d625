"""Which parameters matter: how far the trend moves along each, and what the trials show of that."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from optuna_roi.core.space import filled
from optuna_roi.model.gaussian_process import GaussianProcess

if TYPE_CHECKING:
    from optuna_roi.model.analysis.study_model import StudyModel

# Log odds of an effect. Luck gave an idle parameter the first in one tuning of twenty, and below
# the second its scatter may have lent it all that it has.
_SHOWING_ODDS, _LENT_ODDS = 2.0, 1.0
# Each range is swept in so many steps from so many trials, most of them good, and random points.
_STEPS, _MOST_CHOICES, _SWEPT_TRIALS = 9, 64, 16
# The largest effect is named if no other, with its doubt, can be this much larger.
_CLEARLY_LARGER = 1.6
# As shares of the gap: an effect that makes no difference, the doubt with which that is ruled out,
# which may be larger if reruns have measured the noise, and an effect that a pair of trials shows.
_NEGLIGIBLE, _MOST_DOUBTS, _LEAST_SHOWN = 0.03, (0.005, 0.015), 0.002
# No axis is idle if the model misses its trials by more deviations than these, without and with
# noise, or if it has varied by less than this. Noise hides an effect of so many times its size.
_MOST_MISFIT, _MOST_NOISE, _LEAST_VARIED, _HIDDEN_PER_NOISE = 0.15, 0.6, 0.3, 1.25
# Good trials span a range if they come this near to both ends.
_NEAR_END = 0.15
_MOST_COMPARED = 1200


class Effects:
    """Per axis, ``sizes`` are the trend's deviations along it, and ``are_shown`` says whether the
    trials bear that out. One that ``is_idle`` shows too little effect anywhere to part two optima.
    """

    def __init__(self, model: StudyModel) -> None:
        self._model, self._space, dimension = model, model.space, model.space.dimension
        self.sizes, self._possible, spans = np.zeros((3, dimension))
        self.are_shown, self.is_idle = np.zeros((2, dimension), bool)
        self.are_flat, self.free_axes = (
            functools.cache(self._are_flat),
            functools.cache(self._free_axes),
        )
        if (trend := model.trend) is None:
            return
        process, warp = trend.process, trend.warp
        self._process, self._is_smooth = process, trend.is_smooth
        self._ranked = ranked = model.points[model.modelled][process.fitted.argsort(kind="stable")]
        # The best trials, others down to the worst, and the best to have each parameter.
        firsts = np.isnan(ranked).argmin(axis=0)
        starts = ranked[
            np.union1d(np.geomspace(1, len(ranked), _SWEPT_TRIALS).astype(int) - 1, firsts)
        ]
        self._usual = filled(ranked[firsts, np.arange(dimension)])
        anywhere = self._space.snap(np.random.default_rng(0).random((_SWEPT_TRIALS, dimension)))
        for axis in range(dimension):
            spans[axis] = np.ptp(self._sweep(starts, axis)[0], axis=1).max()
            # An effect that the search has learnt to avoid shows only away from its trials.
            means, doubts = self._sweep(np.vstack([starts[::3], anywhere]), axis)
            values = warp.to_values(means.clip(process.targets.min(), process.targets.max()))
            peak = np.abs(values).max() or 1.0  # The squares of huge values would overflow.
            self.sizes[axis] = peak * (values / peak).std(axis=1).mean()
            unsureness = doubts.mean() / (means.std(axis=1).mean() or 1.0)
            self._possible[axis] = self.sizes[axis] * np.hypot(1, unsureness)
        odds = np.array([self._misfit_without(axis) for axis in range(dimension)]) - process.misfit
        self.are_shown = odds > _SHOWING_ODDS
        for condition in self._space.conditions[::-1]:
            self.are_shown[condition.parent] |= self.are_shown[condition.axis]
        misfit = max(process.noise, trend.misfit) / _MOST_MISFIT
        fits = (process.noise / _MOST_NOISE if model.is_noisy else misfit) < 1
        has_varied = np.fmax.reduce(ranked) - np.fmin.reduce(ranked) > _LEAST_VARIED
        self._can_judge = has_varied & (fits and model.has_ample_trials)
        self._is_real = (odds > _LENT_ODDS) | (not model.scatter)
        lowest = warp.to_values(process.fitted.min())
        self._per_gap = (
            np.ptp(warp.to_targets(lowest + np.array([0, _NEGLIGIBLE * model.gap]))) / _NEGLIGIBLE
        )
        self._spans = spans * self._is_real
        self.is_idle = self._are_negligible(self._spans, starts[:1])
        self.are_shown &= ~self.is_idle

    def shares(self) -> np.ndarray:
        """They sum to 1. If the trials cannot tell which matters most, they are all 0."""
        sizes = self.sizes * self.are_shown * self._model.has_ample_trials
        if (
            not sizes.any()
            or np.delete(self._possible, sizes.argmax()).max(initial=0)
            > _CLEARLY_LARGER * sizes.max()
        ):
            return np.zeros_like(sizes)
        return sizes / sizes.sum()

    def _lines(self, starts: np.ndarray, axis: int) -> np.ndarray:
        """A parameter that a sweep switches on gets its value in the best trial that has it."""
        space, places = self._space, np.linspace(0, 1, _STEPS)
        if space.choices[axis]:
            places = np.unique(filled(self._ranked[:, axis], self._usual[axis]))[:_MOST_CHOICES]
        is_switched = np.isin(np.arange(space.dimension), [own.axis for own in space.conditions])
        points = np.repeat(
            np.where(is_switched, filled(starts, self._usual), starts), len(places), 0
        )
        points[:, axis] = np.tile(places, len(starts))
        return space.features(points).reshape(len(starts), len(places), -1)

    def _sweep(self, starts: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """Per start, the targets along the axis and their doubt. Both are 0 if it lacks that."""
        means, doubts = self._process.along(self._lines(starts, axis))
        has_axis = ~np.isnan(starts[:, axis])
        return means * has_axis[:, None], doubts * has_axis

    def _misfit_without(self, axis: int) -> float:
        process, kernel = self._process, self._process.kernel
        kernel = kernel._replace(scales=kernel.scales * (self._space.feature_axes != axis))
        return GaussianProcess(process.features, process.targets, kernel, process.more_noise).misfit

    def _are_negligible(self, spans: np.ndarray, start: np.ndarray) -> np.ndarray:
        """An axis that leads from the start into a wall matters, whatever the values do."""
        is_noisy, walls = self._model.is_noisy, self._model.feasibility
        least = _NEGLIGIBLE * self._per_gap + _HIDDEN_PER_NOISE * self._process.noise * is_noisy
        is_idle = (spans < least) & self._can_judge
        for axis in np.flatnonzero(is_idle).tolist():
            is_blocked = walls and walls.blocks(self._lines(start, axis)[0]).any()
            is_idle[axis] = not is_blocked and (is_noisy or not self._pair_shows(axis))
        for condition in self._space.conditions[::-1]:
            # A switch matters if what it switches on does.
            is_idle[condition.parent] &= self._spans[condition.axis] < least
        return is_idle

    def _pair_shows(self, axis: int) -> bool:
        """Whether two trials that differ on this grid axis alone have different values."""
        model, firsts = self._model, dict[bytes, float]()
        rows = model.measured[: _MOST_COMPARED * (axis in self._space.grids)]
        rest = filled(np.delete(model.points[rows], axis, axis=1), -1.0)
        return any(
            abs(value - firsts.setdefault(others.tobytes(), value)) > _LEAST_SHOWN * model.gap
            for others, value in zip(rest, model.values[rows].tolist(), strict=True)
        )

    def _are_flat(self, row: int) -> np.ndarray:
        """The axes that show no effect on a trial's own hill."""
        # A sample of a long study is too coarse to tell one hill from the others.
        if not self._model.is_whole:
            return self.is_idle
        start = self._model.points[[row]]
        spans = [np.ptp(self._sweep(start, axis)[0]) for axis in range(self._space.dimension)]
        return self.is_idle | self._are_negligible(spans * self._is_real, start)

    def _free_axes(self, row: int) -> np.ndarray:
        """The flat axes along whose whole range an effect is ruled out."""
        start = self._model.points[[row]]
        is_free = self.are_flat(row) & ~np.isnan(start[0])
        for axis in np.flatnonzero(is_free).tolist():
            means, (doubt,) = self._sweep(start, axis)
            is_free[axis] = (
                np.ptp(means) < _NEGLIGIBLE * self._per_gap
                and (
                    self._is_smooth
                    or doubt < _MOST_DOUBTS[self._model.reruns_differ] * self._per_gap
                )
                and self._good_trials_span(axis)
            )
        return is_free

    def _good_trials_span(self, axis: int) -> bool:
        """Whether trials that beat a typical one have had every choice, or come near both ends."""
        model, grid, places = self._model, self._space.grids.get(axis), self._model.points[:, axis]
        # A model that is all but exact has accounted for the bad trials too.
        is_good = (model.levels <= model.levels.min() + model.gap) | self._is_smooth
        is_good &= ~model.has_no_value
        good = places[is_good & ~np.isnan(places)]
        if grid and grid.categorical:
            return len(np.unique(good)) == grid.levels
        reach, low, high = (
            max(_NEAR_END, self._space.cell_widths[axis]),
            good.min(initial=1),
            good.max(initial=0),
        )
        # Whatever went wrong beyond them may be this parameter's doing.
        has_failed = model.has_no_value[(places < low) | (places > high)].any()
        return low <= reach and high >= 1 - reach and not has_failed
