"""The score to expect of a search's predictions on new data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.results.new_data import LEAST_STEPS, half_width, optimism
from optuna_roi.sklearn.candidate import Candidate
from optuna_roi.sklearn.folds import Split
from optuna_roi.sklearn.library import Library


def of_ensemble(library: Library, splits: Sequence[Split], size: int) -> tuple[float, float] | None:
    """Each half of the folds is scored by the ensemble that the other half selects."""
    if len(splits) < LEAST_STEPS:
        return None
    scores, folds = np.empty(len(splits)), range(len(splits))
    for half in (0, 1):
        blend = library.blend(library.select(folds[1 - half :: 2], size))
        scores[half::2] = library.scores_of(blend)[half::2]
    return _interval(scores, splits)


def of_one(
    chosen: Candidate, candidates: Sequence[Candidate], splits: Sequence[Split]
) -> tuple[float, float] | None:
    if len(splits) < LEAST_STEPS or not chosen.is_complete or not np.isfinite(chosen.score):
        return None
    rivals = [own.scores for own in candidates if own.is_complete and own.is_eligible]
    table = np.array([own for own in rivals if np.isfinite(own).all()])
    return _interval(np.array(chosen.scores) - optimism(-table), splits)


def _interval(scores: np.ndarray, splits: Sequence[Split]) -> tuple[float, float] | None:
    if not np.isfinite(scores).all():
        return None
    # A row that is tested again, as in repeated folds, tells nothing new.
    tested = np.concatenate([test for _, test in splits])
    width = half_width(scores) * (len(tested) / len(np.unique(tested))) ** 0.5
    return float(scores.mean() - width), float(scores.mean() + width)
