"""Stopping a trial whose first folds show that it will be of no use."""

from __future__ import annotations

import numpy as np

from optuna_roi.sklearn.candidate import Candidate
from optuna_roi.sklearn.library import Library

# In standard errors: how far a trial may trail the best one, and how much it may harm an ensemble.
_MOST_DEFICIT, _MOST_HARM = 1.0, 1.0
# Folds of a few rows each are pooled until they have so many, or are so many themselves.
LEAST_ROWS, _ENOUGH_FOLDS = 30, 10
# With more folds than this, a trial is judged ever more rarely, so that judging stays cheap.
_ALWAYS_JUDGED = 16


def has_lost(candidate: Candidate, library: Library, n_rows: int) -> bool:
    """``n_rows`` are those of a fold. A trial that leads the best one always goes on."""
    best, n_run = library.best, len(candidate.scores)
    if (
        best is None
        or (n_run * n_rows < LEAST_ROWS and n_run < _ENOUGH_FOLDS)
        or (n_run > _ALWAYS_JUDGED and n_run.bit_count() > 1)
        or library.lead_of(candidate) >= 0
    ):
        return False
    excess = np.concatenate([library.excess_in(candidate, fold) for fold in range(n_run)])
    # One number has no spread of its own. That of the best trial's folds is wider, and so safe.
    deviation = excess.std(ddof=1) if len(excess) > 1 else np.std(best.scores, ddof=1)
    allowed = _MOST_DEFICIT if library.ensemble is None else _MOST_HARM
    return bool(excess.mean() > allowed * deviation / len(excess) ** 0.5)
