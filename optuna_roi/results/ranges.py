"""An optimum's safe ranges in the parameters' own units, or why it has none."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from optuna.distributions import CategoricalDistribution

from optuna_roi.results.findings import NoRanges
from optuna_roi.results.optima import Optimum
from optuna_roi.results.reading import Reading
from optuna_roi.trials.axes import ChoiceAxis, NumberAxis

if TYPE_CHECKING:
    from optuna_roi.model.analysis.safe_ranges import SafeBox


def safe_ranges(
    reading: Reading, optimum: Optimum, tolerance: float, *, may_fit: bool
) -> tuple[dict[str, Any], NoRanges | None]:
    """With the reason for their being a single point, if they are."""
    from optuna_roi.model.analysis.safe_ranges import Obstacle, SafeBox, safe_box

    row, level = reading.row_of(optimum.trial), reading.signs[0] * optimum.expected_value
    point = reading.points[row]
    alone = _in_own_units(reading, optimum, SafeBox.around(reading.space, point[None]))
    if reading.overview.process is None or not (may_fit or reading.overview.is_whole):
        return alone, NoRanges("no_model")
    posterior = reading.posterior(row)
    box, obstacle = safe_box(posterior, point, level, tolerance)
    ranges = _in_own_units(reading, optimum, box)
    if any(len(own) > 1 if isinstance(own, list) else own[0] < own[1] for own in ranges.values()):
        return ranges, None
    if obstacle is not Obstacle.MODEL:
        return ranges, NoRanges("blocked" if obstacle is Obstacle.BARRIER else "trials_miss")
    enough = posterior.covering_tolerance(point, level)
    return ranges, NoRanges(
        "noise" if reading.overview.is_noisy else "luck" if posterior.is_scattered else "unsure",
        enough if enough > tolerance else None,
    )


def _in_own_units(reading: Reading, optimum: Optimum, box: SafeBox) -> dict[str, Any]:
    """Within the ranges that the optimum's trial had."""
    ranges: dict[str, Any] = {}
    for name, value in optimum.params.items():
        own, axis = optimum.trial.distributions[name], reading.axes.get(str(name))
        index = reading.names.index(str(name)) if axis else 0
        is_known = axis is not None and not np.isnan(box.low[index])
        if isinstance(own, CategoricalDistribution):
            ranges[name] = [value]
            if is_known and isinstance(axis, ChoiceAxis):
                low, high = box.low[index], box.high[index]
                places = box.choices.get(index, (low, high))
                ranges[name] = [
                    choice
                    for choice in own.choices
                    if (place := axis.encode(choice)) in places
                    or (index not in box.choices and low <= place <= high)
                ]
        elif is_known and isinstance(axis, NumberAxis) and box.low[index] < box.high[index]:
            low, high = (_number_at(axis, float(end[index])) for end in (box.low, box.high))
            low, high = max(low, vars(own)["low"]), min(high, vars(own)["high"])
            ranges[name] = min(low, value), max(high, value)
        else:
            ranges[name] = value, value
    return ranges


def _number_at(axis: NumberAxis, position: float) -> Any:
    """The very end of a range, where a suggestion would stay a hair inside."""
    ends = {0.0: axis.distribution.low, 1.0: axis.distribution.high}
    return ends[position] if position in ends else axis.decode(position)
