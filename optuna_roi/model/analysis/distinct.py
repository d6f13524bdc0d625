"""The distinct optima among evaluated points, judged from the data alone."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optuna_roi.core.history import History, value_scale
from optuna_roi.core.messages import CONVERGED, EXPLORER_KEY, HILL, MERGED, ArmKey
from optuna_roi.core.scores import GLOBAL_TOLERANCE, LARGEST_VALUE
from optuna_roi.core.space import squared_distances
from optuna_roi.model.analysis import valleys
from optuna_roi.model.analysis.cells import CELL
from optuna_roi.model.analysis.landscape import MOST_CANDIDATES, Landscape
from optuna_roi.model.analysis.study_model import StudyModel
from optuna_roi_adapters.toolkit import standard_population

# The values' scale comes from the early trials that no region chose, or else from the first.
_MOST_SCALE_ROWS, _LEAST_EXPLORED, _FIRST_ROWS = 5000, 6, 200
# So many come before a model can lead to an optimum again and again.
_BLIND_ROWS = 12
# A doubtful point of a long study costs a model of its own, and one of a short study little.
_MOST_CLOSE_UPS, _MOST_DOUBTFUL = 30, 100
# In a short study a hill may have only a few trials to be the best of.
_FEW_NEIGHBOURS = 3
# A set of conditional parameters with fewer trials has not been searched.
_LEAST_PEERS = 4
# In standard deviations: how sure a valley must be. A converged top is evidence of its own.
_SURENESS, _SURENESS_IF_CONVERGED = 1.5, -1.0
# In deviations of the targets. The valleys of a model that misses its trials by more are its own.
_MOST_MISFIT = 0.3


class FoundOptimum(NamedTuple):
    row: int
    converged: bool


def _scale(history: History, arm_of_row: Sequence[ArmKey | None]) -> float:
    early = enumerate(arm_of_row[:_MOST_SCALE_ROWS])
    explored = [row for row, arm in early if arm in (None, EXPLORER_KEY)]
    rows = explored if len(explored) >= _LEAST_EXPLORED else slice(min(history.size, _FIRST_ROWS))
    scores, best = history.scores[rows], history.best_score
    # Later ones may jump right onto one optimum after another, and those are not typical.
    ties = best + GLOBAL_TOLERANCE * value_scale(scores[:_BLIND_ROWS], best)
    return value_scale(scores[scores > ties], best)


def global_tolerance(history: History, arm_of_row: Sequence[ArmKey | None]) -> float:
    """How far above the best value an optimum may lie and still count as global."""
    return GLOBAL_TOLERANCE * _scale(history, arm_of_row)


def find_optima(
    model: StudyModel,
    arm_of_row: Sequence[ArmKey | None],
    fates: Mapping[ArmKey, str],
    tolerance: float = math.inf,
    is_no_top: np.ndarray | bool = False,
) -> list[FoundOptimum]:
    """The tops of the hills within ``tolerance`` of the best value, best first.

    A top beats its neighbours, and a model shows a valley around it. A region that converged is
    trusted instead, since probes told it apart from its nearest neighbour.
    """
    if (history := model.history).best_score > LARGEST_VALUE:
        return []
    if model.effects.is_idle.all():
        return [FoundOptimum(history.best_row, converged=not model.is_noisy)]
    judge = _Judge(model, _scale(history, arm_of_row))
    landscape = judge.landscape
    is_wanted = landscape.scores <= min(history.best_score + tolerance, LARGEST_VALUE)
    is_wanted &= ~(model.has_no_value | model.is_estimate | is_no_top)[landscape.rows]
    candidates = np.flatnonzero(is_wanted)
    finished: set[int] = set()
    if len(judge.space.continuous) and not model.is_noisy:
        finished, candidates = _finished_tops(landscape, history, candidates, arm_of_row, fates)
    size = _FEW_NEIGHBOURS if model.is_whole else standard_population(judge.space.dimension) - 1
    tops = landscape.neighbourhood_tops(candidates[:MOST_CANDIDATES], size)
    # Other tops that are still being climbed can pass for level ground, but not with such a model.
    is_exact = model.is_whole and model.trend is not None and model.trend.is_smooth
    kept: list[int] = []
    found, patience = [], _MOST_DOUBTFUL if judge.sees_all else _MOST_CLOSE_UPS
    contenders = sorted({0, *finished, *tops})
    settled = [
        index
        for index in contenders
        if index in finished or (not model.is_noisy and landscape.has_converged(index))
    ]
    for index in contenders:
        if landscape.repeats(index, kept) or judge.lies_along(index, kept):
            continue
        converged = index in settled
        if kept:
            if not (converged or (patience and judge.is_credible)):
                continue
            if landscape.is_level_with(index, kept, contenders if is_exact else [0, *settled]):
                continue
            if not landscape.has_worse_between(index, kept):
                continue
            is_top = converged and not landscape.lies_on_plateau(index)
            if not (is_top and index in finished):
                patience -= not converged
                if not judge.stands_apart(index, kept, is_top):
                    continue
        kept.append(index)
        found.append(FoundOptimum(int(landscape.rows[index]), converged))
    return found


def _finished_tops(
    landscape: Landscape,
    history: History,
    candidates: np.ndarray,
    arm_of_row: Sequence[ArmKey | None],
    fates: Mapping[ArmKey, str],
) -> tuple[set[int], np.ndarray]:
    """The tops of converged regions, and the candidates for which no finished region speaks."""
    top_of = {arm_of_row[row]: row for row in history.ranked(range(history.size))[::-1].tolist()}
    tops = [row for arm, row in top_of.items() if arm and fates.get(arm) == CONVERGED]
    # A region that was founded right on its top may never have bettered it.
    row_of = dict(zip(history.numbers[: history.size].tolist(), range(history.size), strict=True))
    tops += [
        root
        for arm, fate in fates.items()
        if (arm.kind, fate) == (HILL, CONVERGED) and arm in top_of
        if (root := row_of.get(arm.root)) is not None
        if history.scores[root] < history.scores[top_of[arm]]
    ]
    finished = set(candidates[landscape.stand_for(candidates, tops)].tolist())
    rows = landscape.rows[candidates].tolist()
    if len(rows) < MOST_CANDIDATES:
        return finished, candidates
    arms = [arm_of_row[row] for row in rows]
    is_settled = np.array([bool(arm and fates.get(arm) in (CONVERGED, MERGED)) for arm in arms])
    # A finished region speaks for its own hill, not for other choices that it tried.
    is_settled &= landscape.share_choices(candidates, [top_of[arm] for arm in arms])
    return finished, candidates[~is_settled]


class _Judge:
    """Works without the parameters that make no difference, which must never part two optima."""

    def __init__(self, model: StudyModel, scale: float) -> None:
        space, history = model.space, model.history
        self._full_space, self._points, self._model = space, history.points, model
        axes, size = np.flatnonzero(~model.effects.is_idle), history.size
        self.space, reduced = space.restricted(axes), history
        if model.effects.is_idle.any():
            reduced, points = History(len(axes)), history.points[:size, axes]
            reduced.append(points, history.scores[:size], history.numbers[:size])
        self.landscape = Landscape(self.space, reduced, model.levels, scale)
        # Under noise a closer look would show no more than the model does.
        self.sees_all = model.is_whole or model.is_noisy
        misfit = model.trend.misfit if model.trend and model.is_whole and not model.scatter else 0.0
        self.is_credible = model.has_ample_trials and misfit < _MOST_MISFIT
        self._scales: np.ndarray | float = 1.0
        if self.sees_all and model.trend is not None:
            self._scales = model.trend.process.kernel.scales[
                ~model.effects.is_idle[space.feature_axes]
            ]

    def lies_along(self, index: int, kept: list[int]) -> bool:
        """Whether it differs from a kept top only in parameters that are free on that hill."""
        rows, model = self.landscape.rows, self._model
        if not model.is_whole:
            return False
        is_far = np.abs(self._points[rows[kept]] - self._points[rows[index]]) > 2 * CELL
        return any(
            far[~model.effects.is_idle].any() and model.effects.are_flat(top)[far].all()
            for top, far in zip(rows[kept].tolist(), is_far, strict=True)
        )

    def stands_apart(self, index: int, kept: list[int], is_top: bool) -> bool:
        """Whether a valley parts the point from the nearest better ones with its parameters."""
        landscape, model = self.landscape, self._model
        peers = landscape.peers(index, self._scales)
        rivals = landscape.rivals(index, peers, kept)
        if not len(rivals):
            return is_top or len(peers) >= _LEAST_PEERS
        if model.is_wall.any():
            is_cut = [landscape.is_walled_off(index, rival, model.is_wall) for rival in rivals]
            rivals = rivals[np.logical_not(is_cut)]
            if not len(rivals):
                return True
        point = self._points[landscape.rows[index]]
        if self.sees_all and model.trend is not None:
            space, process, misfit = self._full_space, model.trend.process, model.trend.misfit
            points = self._points[landscape.rows[[index, *rivals]]]
            points[:, model.effects.is_idle] = point[model.effects.is_idle]
            ends = space.embed(points)
        else:
            space, point = self.space, point[~model.effects.is_idle]
            peers = peers[~model.has_no_value[landscape.rows[peers]]]
            known = landscape.surroundings(index, peers, rivals)
            ends = landscape.features[[index, *rivals]]
            view = valleys.close_up(space, landscape.features[known], landscape.scores[known], ends)
            if view is None:
                return False
            (process, ends), misfit = view, 0.0
        start, sureness = ends[0], _SURENESS_IF_CONVERGED
        if not (is_top and len(self.space.continuous)):
            sureness = 0.0 if is_top else _SURENESS
            start = valleys.slide_down(process, start, ~np.isnan(point[space.ordered]))
        if self.sees_all and valleys.has_better_choice(process, space, start):
            return False
        return all(
            valleys.is_parted(process, space, start, end, sureness, misfit) for end in ends[1:]
        )


def hill_members(model: StudyModel, tops: Sequence[int]) -> list[np.ndarray]:
    """Per top, the ranked rows that lie nearest to it among those at least as good."""
    space, history = model.space, model.history
    rows = history.ranked(np.arange(history.size))
    rows = rows[(history.scores[rows] <= LARGEST_VALUE) & ~model.is_estimate[rows]]
    if len(tops) == 1:
        return [rows]
    points = np.where(model.effects.is_idle, 0.5, history.points[: history.size])
    squares = squared_distances(space.embed(points[rows]), space.embed(points[list(tops)]))
    # A trial with other parameters belongs to another hill, if there is one that has them.
    is_inactive = np.isnan(points).astype(float)
    if is_inactive.any():
        squares += space.dimension * squared_distances(is_inactive[rows], is_inactive[list(tops)])
    squares[model.levels[rows, None] < model.levels[list(tops)]] = np.inf
    nearest = squares.argmin(axis=1)
    for index, top in enumerate(tops):
        nearest[rows == top] = index
    return [rows[nearest == index] for index in range(len(tops))]


def best_trials(model: StudyModel, optima: Sequence[FoundOptimum]) -> np.ndarray:
    """The row with the best observed value on each hill, best first."""
    tops = [optimum.row for optimum in optima]
    if model.is_noisy:
        tops = [members[0] for members in hill_members(model, tops)]
    return model.history.ranked(tops)
