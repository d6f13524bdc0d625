"""An optimum's safe ranges in the parameters' own units, or why it has none."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
from optuna.distributions import CategoricalDistribution

from optuna_roi.results.findings import NoRanges
from optuna_roi.results.optima import Optimum
from optuna_roi.results.reading import Reading
from optuna_roi.trials.axes import ChoiceAxis, NumberAxis

if TYPE_CHECKING:
    from optuna_roi.model.analysis.safe_ranges import SafeBox

# Another tolerance is worth naming if it is so many times this one.
_CLEARLY_MORE = 1.1
# As a share of a range. A narrower one is no more than a point, unless the model is exact.
_NARROWEST = 0.01


def with_ranges(
    reading: Reading, optimum: Optimum, tolerance: float, *, may_fit: bool, is_current: bool
) -> tuple[Optimum, NoRanges | None]:
    """A parameter whose safe range leaves something out has an effect, at this tolerance."""
    ranges, reason = _safe_ranges(
        reading, optimum, tolerance, may_fit=may_fit, is_current=is_current
    )

    def is_whole(name: str) -> bool:
        own, safe = optimum.trial.distributions[name], ranges[name]
        if isinstance(own, CategoricalDistribution):
            return len(safe) == len(own.choices)
        return safe == (vars(own)["low"], vars(own)["high"])

    free = tuple(name for name in optimum.free_params if reason or is_whole(name))
    return dataclasses.replace(optimum, safe_ranges=ranges, free_params=free), reason


def _safe_ranges(
    reading: Reading, optimum: Optimum, tolerance: float, *, may_fit: bool, is_current: bool
) -> tuple[dict[str, Any], NoRanges | None]:
    """With the reason for their being a single point, if they are."""
    from optuna_roi.model.analysis.safe_ranges import Obstacle, SafeBox, safe_box
    from optuna_roi.model.analysis.tolerances import covering
    from optuna_roi.results.periods import overstepped_ends

    row, level = reading.row_of(optimum.trial), reading.signs[0] * optimum.expected_value
    model = reading.model
    alone = _in_own_units(reading, optimum, SafeBox.around(reading.space, reading.points[[row]]))
    if not is_current:
        return alone, NoRanges("outside" if any(overstepped_ends(optimum.trial)) else "outdated")
    if not (model.has_ample_trials and (may_fit or model.is_whole)):
        return alone, NoRanges("no_model")
    box, obstacle = safe_box(model, row, level, tolerance)
    if not model.around(row).is_smooth:
        is_point = box.high - box.low < _NARROWEST
        low, high = np.where(is_point, reading.points[row], [box.low, box.high])
        box = box._replace(low=low, high=high)
    ranges = _in_own_units(reading, optimum, box)
    if any(len(own) > 1 if isinstance(own, list) else own[0] < own[1] for own in ranges.values()):
        return ranges, None
    if obstacle is not Obstacle.MODEL:
        return ranges, NoRanges("blocked" if obstacle is Obstacle.BARRIER else "trials_miss")
    enough = covering(model, row)
    return ranges, NoRanges(
        "noise" if model.is_noisy else "luck" if model.scatter else "unsure",
        enough if enough > _CLEARLY_MORE * tolerance else None,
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
