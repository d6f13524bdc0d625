"""The score to expect of a search's predictions on new data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from optuna_roi.results.new_data import LEAST_STEPS, half_width, optimism
from optuna_roi.sklearn.candidate import Candidate
from optuna_roi.sklearn.library import Library
from optuna_roi.sklearn.tuning import Tuning


def on_new_data(tuning: Tuning, best: Candidate, n_models: int) -> tuple[float, float] | None:
    """Of an ensemble of so many models, or with 1 of the ``best`` trial."""
    if len(tuning.splits) < LEAST_STEPS or not (best.is_complete and np.isfinite(best.score)):
        return None
    whole = [own.scores for own in tuning.finished if own.is_complete and own.is_eligible]
    table = np.array([own for own in whole if np.isfinite(own).all()])
    if n_models > 1:
        scores, luck = _crossed_scores(tuning.library, n_models), 0.0
    else:
        scores = np.array(best.scores)
        luck = max(optimism(-table), _most_luck(table, best.scores, len(tuning.finished)))
    # A few folds may agree by chance, and a race favours a trial whose folds do.
    width = max(half_width(scores), float(np.median([*map(half_width, table)])))
    # A row that is tested again, as in repeated folds, tells nothing new.
    tested = np.concatenate([test for _, test in tuning.splits])
    width *= (len(tested) / len(np.unique(tested))) ** 0.5
    # Luck lowers only one end, as training on all rows may make up for it.
    low, high = float(scores.mean() - width - luck), float(scores.mean() + width)
    return (low, high) if np.isfinite(low) else None


def _crossed_scores(library: Library, size: int) -> np.ndarray:
    """Each half of the folds is scored by the ensemble that the other half selects."""
    assert library.rows is not None
    folds = range(len(library.rows.folds))
    scores = np.empty(len(folds))
    for half in (0, 1):
        blend = library.blend(library.select(folds[1 - half :: 2], size))
        scores[half::2] = library.scores_of(blend)[half::2]
    return scores


def _most_luck(table: np.ndarray, scores: Sequence[float], n_trials: int) -> float:
    """Resampling misses the trials that the race stopped. At worst all were alike but for luck."""
    deviations = (table - scores).std(axis=1, ddof=1) / 2**0.5
    deviation = np.median(deviations[deviations > 0]) if deviations.any() else 0.0
    return float(deviation / len(scores) ** 0.5 * ndtri(1 - 0.5 / n_trials))
