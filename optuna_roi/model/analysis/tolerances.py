"""How much worse than the best still counts as good, unless the user says."""

from __future__ import annotations

import numpy as np

from optuna_roi.model.analysis.safe_ranges import LEAST_TIES
from optuna_roi.model.analysis.study_model import FINEST_DETAIL, StudyModel
from optuna_roi.model.twins import TWIN_REACH

# A tolerance lies between these shares of the gap. A wider one would say nothing.
_FINEST_SHARE, _WIDEST_SHARE = 0.02, 0.21
# Within those it is what two trials at one setting often differ by. For ranges it also covers the
# settings beside the best up to so many deviations, which leaves them room.
_PER_SCATTER, _COVERED_DEVIATIONS = 2.0, 2.3
# Values come in steps if this share of the trials repeat one. Ranges then reach the next step.
_STEPPED_SHARE, _STEPS_COVERED = 0.1, 1.5
# A top is refined if so many trials lie beside it, closer than the model sees.
_LEAST_REFINED = 3


def within_gap(gap: float, wanted: float = 0.0) -> float:
    """To two digits, as it is shown."""
    return float(f"{np.clip(wanted, _FINEST_SHARE * gap, _WIDEST_SHARE * gap):.2g}")


def of_trials(model: StudyModel) -> float:
    return within_gap(model.gap, _PER_SCATTER * model.scatter)


def of_ranges(model: StudyModel) -> float:
    """It must reach from a lucky best to its unlucky neighbours, so it is the larger."""
    best, wanted = model.history.best_row, [_PER_SCATTER * model.scatter]
    levels = np.unique(model.values[model.modelled])
    is_stepped = 1 < len(levels) < (1 - _STEPPED_SHARE) * len(model.modelled)
    if is_stepped and np.sum(model.values[model.modelled] == levels[0]) < LEAST_TIES:
        wanted.append(_STEPS_COVERED * float(np.median(np.diff(levels[:6]))))
    offsets = model.features(model.nearest_peers(best)) - model.features([best])
    gaps = np.abs(offsets).max(axis=1, initial=0)
    is_refined = np.sum((gaps > TWIN_REACH) & (gaps < 2 * FINEST_DETAIL)) >= _LEAST_REFINED
    # Around a refined top the trials know better than the model.
    if model.trend is not None and (model.scatter or not is_refined):
        wanted.append(covering(model, best))
    return within_gap(model.gap, max(wanted))


def covering(model: StudyModel, row: int) -> float:
    """Enough for the model to vouch for the settings right beside a trial."""
    cautious = model.around(row).cautious_values(model.points[[row]], _COVERED_DEVIATIONS)
    return float((cautious - model.expectations(row, np.array([row]))[0])[0])
