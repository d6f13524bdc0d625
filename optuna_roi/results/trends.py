"""The trend along one parameter, with all others held at an optimum's values."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from optuna_roi.results.optima import Optimum
from optuna_roi.results.reading import Reading
from optuna_roi.trials.axes import ChoiceAxis

_STEPS = 81
# The band holds about nineteen in twenty trials at a setting.
_BAND_DEVIATIONS = 2.0
# In deviations of the values. Past the second doubt a model has mostly its prior to go by, and
# would show a way back down where nothing was tried.
_SURE_DOUBT, _MOST_DOUBT = 0.35, 0.7


class Trend(NamedTuple):
    """In the user's units. ``values`` are NaN where a setting fails, leads to another branch, or
    lies too far from all trials.

    ``lucky`` and ``unlucky`` bound the scatter of single trials around them.
    """

    settings: list[Any]
    values: np.ndarray
    lucky: np.ndarray
    unlucky: np.ndarray
    is_sure: np.ndarray


def trend_along(reading: Reading, optimum: Optimum, name: str) -> Trend | None:
    """None if there is no model, or the optimum lacks the parameter."""
    own_axis, row = reading.axes.get(str(name)), reading.row_of(optimum.trial)
    if own_axis is None or reading.model.trend is None:
        return None
    space, point, axis = reading.space, reading.points[row], reading.names.index(str(name))
    if np.isnan(point[axis]):
        return None
    places = np.append(np.linspace(0, 1, _STEPS), point[axis])
    if isinstance(own_axis, ChoiceAxis):
        places = reading.points[~np.isnan(reading.points[:, axis]), axis]
    points = np.tile(point, (len(places := np.unique(places)), 1))
    points[:, axis] = places
    points = space.round(points)
    points = points[np.unique(points[:, axis], return_index=True)[1]]

    trend, features = reading.model.around(row), space.embed(points)
    means, deviations = trend.process.predict(features)
    is_elsewhere = space.leave_branch(point, points)
    is_elsewhere |= deviations > _MOST_DOUBT
    if (feasibility := reading.model.feasibility) is not None:
        is_elsewhere |= feasibility.blocks(features)
    scatter = _BAND_DEVIATIONS * trend.process.noise * bool(reading.model.scatter)
    values, lucky, unlucky = (
        np.where(
            is_elsewhere,
            np.nan,
            reading.signs[0] * (trend.warp.to_values(means + shift) + trend.collapses.excess),
        )
        for shift in (0.0, -scatter, scatter)
    )
    settings = [own_axis.decode(place) for place in points[:, axis].tolist()]
    return Trend(settings, values, lucky, unlucky, deviations <= _SURE_DOUBT)
