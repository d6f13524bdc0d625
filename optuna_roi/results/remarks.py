"""The findings that rest on all the trials: states, failures, branches and time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.model.analysis.cells import thinned
from optuna_roi.results.findings import AsGood, Bound, Branch, FailureZone, Switch
from optuna_roi.results.reading import Reading
from optuna_roi.results.text.wording import shown
from optuna_roi.trials.storage import constraints_of

_STATES = {
    TrialState.COMPLETE: "complete",
    TrialState.PRUNED: "pruned",
    TrialState.FAIL: "failed",
    TrialState.RUNNING: "running",
}
# Fewer failures show no place, nor that they have none.
_LEAST_FAILURES = 3
# Fewer ties may be mirror images, which are listed as optima.
_LEAST_TIES = 5
_MOST_SWITCHES, _MOST_BRANCHES = 2, 8
# Factors of time: for a setting to be much faster, and for the trials to call for ``cost``.
_MUCH_FASTER, _FASTER_BY_SETTING, _UNEVEN = 3, 2, 10
# Below this, a trial's time may be mostly the sampler's and the storage's.
_LEAST_SECONDS = 0.2


def count_states(reading: Reading) -> dict[str, int]:
    counts = dict.fromkeys([*_STATES.values(), "infeasible"], 0)
    for trial in reading.all_trials:
        if trial.state in _STATES:
            counts["infeasible" if is_infeasible(reading, trial) else _STATES[trial.state]] += 1
    return counts


def is_infeasible(reading: Reading, trial: FrozenTrial) -> bool:
    return trial.number in reading.forbidden_numbers or (
        reading.has_constraints
        and trial.state == TrialState.COMPLETE
        and not all(value <= 0 for value in constraints_of(trial).values())
    )


def failure_zones(reading: Reading) -> Iterator[FailureZone]:
    from optuna_roi.model.analysis.failures import find_zones

    has_failed = np.array([trial.state == TrialState.FAIL for trial in reading.trials], bool)
    kinds: dict[Any, np.ndarray] = {
        "failed": has_failed,
        "infeasible": np.array([is_infeasible(reading, trial) for trial in reading.trials], bool),
        "no_value": np.isinf(reading.scores) & ~has_failed,
    }
    for outcome, is_such in kinds.items():
        if _LEAST_FAILURES <= is_such.sum() < len(is_such):
            zones, is_inside = find_zones(reading.space, reading.points, is_such)
            bounds = [
                Bound(reading.names[a], how, reading.value_at(row, a)) for a, how, row in zones
            ]
            sides = (is_such & is_inside, is_inside, is_such & ~is_inside, ~is_inside)
            yield FailureZone(outcome, bounds, *(int(own.sum()) for own in sides))


def switches(reading: Reading, importances: Mapping[str, float]) -> Iterator[Switch]:
    """The best of each choice that switches parameters on or off, or else with and without one."""
    space, names = reading.space, reading.names
    parents = {
        own.axis: own.parent
        for own in space.conditions
        if (grid := space.grids.get(own.parent)) and (grid.listed or grid.levels <= _MOST_BRANCHES)
    }
    is_off = np.isnan(reading.points[reading.results])
    firsts = np.unique(is_off, axis=1, return_index=True)[1].tolist() if is_off.size else []
    others = [axis for axis in firsts if is_off[:, axis].any() and axis not in parents]
    order = [str(name) for name in importances]
    choices = sorted(
        set(parents.values()),
        key=lambda axis: (axis in parents, order.index(names[axis]) if names[axis] in order else 0),
    )
    scores = np.where(reading.is_pruned, np.inf, reading.scores)
    for axis in [*choices, *others][:_MOST_SWITCHES]:
        places, is_choice = reading.points[:, axis], axis in choices
        keys = places if is_choice else np.isnan(places)
        groups = [np.flatnonzero(keys == key) for key in dict.fromkeys(keys[keys == keys].tolist())]
        branches = []
        for rows in sorted(groups, key=lambda rows: scores[rows].min()):
            results = reading.history.ranked(np.intersect1d(rows, reading.results))
            choice = reading.value_at(rows[0], axis) if is_choice else not keys[rows[0]]
            best = reading.trials[results[0]] if len(results) else None
            branches.append(Branch(choice, best and best.value, len(rows), best and best.number))
        yield Switch(names[axis], is_choice, branches)


def as_good(reading: Reading, row: int, best: int, importances: Mapping[str, float]) -> AsGood:
    trial, base = reading.trials[row], reading.trials[best].params
    expected = reading.signs[0] * float(reading.model.levels[row])
    gaps = dict(zip(reading.names, np.abs(reading.points[row] - reading.points[best]), strict=True))
    own = trial.params
    new = [name for name in own if name not in base or shown(own[name], 3) != shown(base[name], 3)]
    new.sort(key=lambda n: (not importances.get(n), -np.nan_to_num(gaps.get(str(n), 0), nan=0.5)))
    changes = {name: own[name] for name in new or own}
    return AsGood(
        trial.number, trial.values[0], expected if reading.model.is_noisy else None, changes
    )


def much_faster(
    reading: Reading, best: int, tolerance: float
) -> tuple[int, tuple[float, float]] | None:
    """The fastest trial that is as good as the best, and the two times, if they differ much."""
    if reading.speed is None:
        return None
    rows, (seconds, explained), levels = reading.results, reading.speed, reading.model.levels
    own = int(rows.searchsorted(best))
    # One time may include an import or a pause, so the settings must account for most of the gap.
    is_fast = (seconds * _MUCH_FASTER <= seconds[own]) & (
        explained * _FASTER_BY_SETTING <= explained[own]
    )
    is_fast &= levels[rows] <= levels[best] + tolerance
    if not (seconds[own] >= _LEAST_SECONDS and is_fast.any()):
        return None
    fastest = np.where(is_fast, seconds, np.inf).argmin()
    return int(rows[fastest]), (seconds[fastest], seconds[own])


def uneven_seconds(reading: Reading) -> tuple[float, float] | None:
    if reading.task.has_cost or reading.speed is None:
        return None
    # The extremes may be an import or a pause.
    (fast, slow), (least, most) = (
        np.nanquantile(own, [0.05, 0.95], method="lower") for own in reading.speed
    )
    is_uneven = slow >= max(_UNEVEN * fast, _LEAST_SECONDS) and most >= _MUCH_FASTER * least
    return (fast, slow) if is_uneven else None


def count_ties(reading: Reading) -> int:
    """0 if they are the cloud of a search that has converged."""
    tied = reading.results[reading.scores[reading.results] == reading.history.best_score]
    count = (
        len(thinned(reading.space.embed(reading.points[tied]))) if reading.space.dimension else 0
    )
    return count * (count >= _LEAST_TIES)
