"""The sentences of a summary that rest on all the trials: states, failures, branches and time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.results.reading import Reading
from optuna_roi.results.text.wording import counted, listed, printable, shown
from optuna_roi.study.storage import constraints_of

_STATES = {
    TrialState.COMPLETE: "complete",
    TrialState.PRUNED: "pruned",
    TrialState.FAIL: "failed",
    TrialState.RUNNING: "running",
}
# Fewer failures show no place, nor that they have none.
_LEAST_FAILURES = 3
_MOST_SWITCHES, _MOST_BRANCHES, _MOST_CHANGES = 2, 8, 3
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


def on_states(reading: Reading, counts: Mapping[str, int]) -> Iterator[str]:
    n_trials = len(reading.all_trials)
    if len(reading.results) == n_trials:
        return
    counts = {**counts, "waiting": n_trials - sum(counts.values())}
    names = (
        {"complete": "complete and feasible"}
        if reading.has_constraints or counts["infeasible"]
        else {}
    )
    states = ", ".join(f"{n:,} {names.get(state, state)}" for state, n in counts.items() if n)
    n_infinite = counts["complete"] - len(reading.results)
    infinite = f" Of the complete, {n_infinite:,} gave an infinite value." * (n_infinite > 0)
    yield f"Trials: {states}.{infinite}"
    has_failed = np.array([trial.state == TrialState.FAIL for trial in reading.trials], bool)
    are_infeasible = np.array([is_infeasible(reading, trial) for trial in reading.trials], bool)
    yield from _on_place(reading, "failed", has_failed)
    yield from _on_place(reading, "were infeasible", are_infeasible)
    yield from _on_place(reading, "gave no usable value", np.isinf(reading.scores) & ~has_failed)


def _on_place(reading: Reading, did: str, is_such: np.ndarray) -> Iterator[str]:
    if is_such.sum() < _LEAST_FAILURES or is_such.all():
        return
    from optuna_roi.analysis.failures import failure_zones

    zones, is_inside = failure_zones(reading.space, reading.points, is_such)
    if not zones:
        yield f"No single parameter sets apart the trials that {did}."
        return
    place = " or ".join(
        f"{printable(reading.names[axis])} {relation} {shown(reading.value_at(row, axis), 3)}"
        for axis, relation, row in zones
    )
    there, elsewhere = (
        f"{is_such[own].sum():,} of {own.sum():,}" for own in (is_inside, ~is_inside)
    )
    yield f"Where {place}, {there} trials {did}; elsewhere {elsewhere}."


def on_branches(reading: Reading, importances: Mapping[str, float]) -> Iterator[str]:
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
    switches = sorted(
        set(parents.values()),
        key=lambda axis: (axis in parents, order.index(names[axis]) if names[axis] in order else 0),
    )
    for axis in [*switches, *others][:_MOST_SWITCHES]:
        branches = defaultdict(list)
        for row, place in enumerate(reading.points[:, axis].tolist()):
            if axis not in switches:
                branches["with it" if place == place else "without it"].append(row)
            elif place == place:
                branches[shown(reading.value_at(row, axis))].append(row)
        scores = np.where(reading.is_pruned, np.inf, reading.scores)
        ranked = sorted(branches.items(), key=lambda pair: scores[pair[1]].min())
        bests = [f"{label} {_best_of(reading, rows)}" for label, rows in ranked]
        yield f"Best by {printable(names[axis])}: {listed(bests, _MOST_BRANCHES)}."


def _best_of(reading: Reading, rows: list[int]) -> str:
    results = reading.history.ranked(np.intersect1d(rows, reading.results))
    best = shown(reading.trials[results[0]].values[0], 6) if len(results) else "no result"
    return f"{best} ({counted(len(rows), 'trial')})"


def on_other(reading: Reading, row: int, best: int, importances: Mapping[str, float]) -> str:
    """A trial's value, and how it differs from the best in the parameters that matter most."""
    trial, base = reading.trials[row], reading.trials[best].params
    value = shown(trial.values[0], 6)
    if reading.overview.is_noisy:
        expected = reading.signs[0] * float(reading.overview.levels[row])
        value = f"expected {shown(expected)} (it ran {value})"
    own = {name: shown(value, 3) for name, value in trial.params.items()}
    gaps = dict(zip(reading.names, np.abs(reading.points[row] - reading.points[best]), strict=True))
    new = [name for name in own if name not in base or own[name] != shown(base[name], 3)]
    new.sort(key=lambda n: (not importances.get(n), -np.nan_to_num(gaps.get(str(n), 0), nan=0.5)))
    changes = listed([f"{printable(name)}={own[name]}" for name in new or own], _MOST_CHANGES)
    return f"trial {trial.number}, {value}, with {changes}"


def much_faster(reading: Reading, best: int, tolerance: float) -> tuple[int, str] | None:
    """The fastest trial that is as good as the best, and the two times, if they differ much."""
    if reading.speed is None:
        return None
    rows, (seconds, explained), levels = reading.results, reading.speed, reading.overview.levels
    own = int(rows.searchsorted(best))
    # One time may include an import or a pause, so the settings must account for most of the gap.
    is_fast = (seconds * _MUCH_FASTER <= seconds[own]) & (
        explained * _FASTER_BY_SETTING <= explained[own]
    )
    is_fast &= levels[rows] <= levels[best] + tolerance
    if not (seconds[own] >= _LEAST_SECONDS and is_fast.any()):
        return None
    fastest = np.where(is_fast, seconds, np.inf).argmin()
    return int(rows[fastest]), f"{time_text(seconds[fastest])} instead of {time_text(seconds[own])}"


def on_cost(reading: Reading) -> Iterator[str]:
    if reading.task.has_cost or reading.speed is None:
        return
    # The extremes may be an import or a pause.
    (fast, slow), (least, most) = (
        np.nanquantile(own, [0.05, 0.95], method="lower") for own in reading.speed
    )
    if slow >= max(_UNEVEN * fast, _LEAST_SECONDS) and most >= _MUCH_FASTER * least:
        yield (
            f"Trials took {time_text(fast)} to {time_text(slow)}. "
            'If your budget is time, use ROISampler(cost="duration").'
        )


def time_text(seconds: float) -> str:
    size, unit = (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{float(f'{seconds / size:.2g}'):g} {unit}"
