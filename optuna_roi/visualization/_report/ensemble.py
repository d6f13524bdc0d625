"""The ensemble that a study notes in its user attributes, as ``ROISearchCV`` does."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.results.reading import Reading


class Ensemble(NamedTuple):
    """``members`` have their weights, the heaviest first."""

    members: list[tuple[FrozenTrial, float]]
    on_new_data: tuple[float, float] | None


def ensemble_of(reading: Reading) -> Ensemble | None:
    """None also if users keep something else under these names."""
    attributes = reading.study.user_attrs
    trials = {own.number: own for own in reading.all_trials if own.state == TrialState.COMPLETE}
    try:
        weights = dict(attributes["ensemble"])
        # A storage turns the keys of a dict into text.
        members = [(trials[int(number)], float(weight)) for number, weight in weights.items()]
    except (KeyError, OverflowError, TypeError, ValueError):
        return None
    if not np.isclose(sum(weight for _, weight in members), 1.0):
        return None
    members.sort(key=lambda member: -member[1])
    match attributes.get("ensemble_on_new_data"):
        case [float(low), float(high)]:
            return Ensemble(members, (low, high))
    return Ensemble(members, None)
