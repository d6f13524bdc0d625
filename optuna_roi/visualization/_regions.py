"""The chart of ``plot_regions``."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState
from scipy.spatial import ConvexHull, QhullError

from optuna_roi.results.optima import Optimum, Region, optima_of, parameter_effects, regions_of
from optuna_roi.results.reading import Reading
from optuna_roi.results.text.wording import shown, told_apart
from optuna_roi.visualization._chart import (
    JITTER,
    LINE_LENGTH,
    Axis,
    Chart,
    Layer,
    Lines,
    Markers,
    Panel,
    Symbol,
    short_text,
)
from optuna_roi.visualization._colours import GREY, INK, colour_groups, region_name
from optuna_roi.visualization._optima import expectation_text, values_of
from optuna_roi.visualization._scale import Scale, checked_parameters, leading_parameters

_TITLE = "Regions"
_NUMBERED_OPTIMA = 10
_MOST_TICKS = 20
_CELLS = 50
_BULK = 0.7
# A choice that a region only glanced at is no part of its bulk.
_LEAST_OUTLINED = 0.25
_SYMBOLS: dict[TrialState, Symbol] = {
    TrialState.COMPLETE: "circle",
    TrialState.PRUNED: "ring",
    TrialState.FAIL: "cross",
}
# Colours tell regions apart, so good values show as a halo, so many times a dot's size.
_HALO, _HALO_SIZE = "#f7e08a", 2.4


def regions_chart(study: Study, params: Sequence[str] | None) -> Chart:
    return chart_of_regions(Reading(study), params)


def chart_of_regions(
    reading: Reading, params: Sequence[str] | None, optima: Sequence[Optimum] | None = None
) -> Chart:
    """``optima`` spares reading them again."""
    study, regions = reading.study, regions_of(reading)
    trials = [trial for trial in reading.all_trials if trial.state.is_finished()]
    names = _default_pair(reading, trials) if params is None else checked_parameters(params, trials)
    if len(names) > 2:
        raise ValueError(f"params must name one or two parameters, not {len(names)}.")
    if not any(trial.params for trial in trials):
        return Chart(_TITLE, "The study has no finished trial with a parameter yet.")
    if optima is None:
        optima = optima_of(reading) if len(study.directions) == 1 else []
    plane, labels = _Plane(study, trials, names, optima[:1]), told_apart(names, LINE_LENGTH)
    needs = " and ".join(labels)
    needs += " and a finite value" if len(names) == 1 else ""
    if not plane.trials:
        return Chart(_TITLE, f"No finished trial has both {needs}.")
    notes = [] if regions else ["No trial belongs to a region."]
    if len(plane.trials) < len(trials):
        notes.append(f"{len(plane.trials):,} of {len(trials):,} finished trials have {needs}.")
    states = {trial.state for trial in plane.trials}
    if TrialState.PRUNED in states:
        notes.append(f"Rings were pruned{', at their last value' * plane.shows_value}.")
    if TrialState.FAIL in states:
        notes.append("Crosses failed.")
    is_free = [all(name in own.free_params for own in optima) for name in names]
    if optima and any(is_free):
        notes.append(f"No difference is made by {' or '.join(compress(labels, is_free))}.")
    layers = [*_trial_layers(plane, regions), *_optimum_layers(plane, optima)]
    if optima and not plane.shows_value:
        halos, last_value = _halos(plane, reading)
        layers.insert(0, halos)
        notes.append(f"A halo marks a value of {last_value:.4g} or better.")
    return Chart(_TITLE, " ".join(notes), [Panel(plane.x, plane.y, layers)])


def _default_pair(reading: Reading, trials: Sequence[FrozenTrial]) -> list[str]:
    """The two that matter most, of those that come together, in the objective's own order."""
    effects = parameter_effects(reading)
    first = leading_parameters(trials, effects)[:1]
    if not first:
        return []
    together = [trial for trial in trials if first[0] in trial.params]
    others = [name for name in leading_parameters(together, effects) if name not in first]
    order = list(dict.fromkeys(name for trial in together for name in trial.params))
    return sorted(first + others[:1], key=order.index)


class _Plane:
    """The trials that have a place over two parameters, or over one and the first objective."""

    def __init__(
        self,
        study: Study,
        trials: Sequence[FrozenTrial],
        names: Sequence[str],
        featured: Sequence[Optimum],
    ) -> None:
        self._scales = [Scale(name, trials) for name in names]
        self.shows_value = len(names) == 1
        self.trials = [trial for trial in trials if self._has_place(trial)]
        self.dot_size = 6 if len(self.trials) <= 2000 else 3
        self._row_of = {trial.number: row for row, trial in enumerate(self.trials)}
        rng = np.random.default_rng(0)
        columns = []
        for scale in self._scales:
            column = scale.positions([trial.params[scale.name] for trial in self.trials])
            if scale.is_categorical:  # Or all the trials of a choice would hide each other.
                column += rng.uniform(-JITTER, JITTER, len(column))
            columns.append(column)
        axes = [scale.axis(_MOST_TICKS, values_of(scale, featured)) for scale in self._scales]
        if self.shows_value:
            columns.append(np.array([_last_value(trial) for trial in self.trials]))
            default = "Objective value" if len(study.directions) == 1 else "Objective 0"
            axes.append(Axis(short_text((study.metric_names or [default])[0])))
        self.points = np.column_stack(columns)
        self.x, self.y = axes

    def _has_place(self, trial: FrozenTrial) -> bool:
        if self.shows_value and not math.isfinite(_last_value(trial)):
            return False
        return all(scale.name in trial.params for scale in self._scales)

    def rows(self, numbers: Sequence[int]) -> list[int]:
        return [self._row_of[number] for number in numbers if number in self._row_of]

    def describe(self, row: int) -> str:
        trial = self.trials[row]
        outcome = trial.state.name.lower()
        if trial.state == TrialState.COMPLETE:
            outcome = ", ".join(f"{value:.6g}" for value in trial.values)
        elif trial.state == TrialState.PRUNED and trial.last_step is not None:
            outcome += f" with {_last_value(trial):.6g} at step {trial.last_step}"
        lines = [f"trial {trial.number}: {outcome}"]
        for scale, axis in zip(self._scales, (self.x, self.y), strict=False):
            value = trial.params[scale.name]
            text = shown(value, 8)
            lines.append(f"{axis.title} = {text}")
        return "\n".join(lines)

    def outlines(self, rows: Sequence[int]) -> list[np.ndarray]:
        """One for each choice, since nothing lies between two choices."""
        groups = defaultdict(list)
        is_categorical = [scale.is_categorical for scale in self._scales]
        for row in rows:
            groups[tuple(self.points[row, is_categorical].round())].append(row)
        least = _LEAST_OUTLINED * max(map(len, groups.values()))
        return [self._outline(group) for group in groups.values() if len(group) >= least]

    def _outline(self, rows: Sequence[int]) -> np.ndarray:
        """The closed path around the bulk of these trials, convex as seen on the axes."""
        points = self.points[rows]
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) < 3:
            return points
        seen = np.column_stack([_fractions(points[:, 0], self.x), _fractions(points[:, 1], self.y)])
        # A converged cloud counts once, and a few far probes must not stretch the outline.
        spots = np.unique(np.floor(seen * _CELLS), axis=0, return_index=True)[1]
        distances = np.linalg.norm(seen[spots] - np.median(seen, axis=0), axis=1)
        bulk = spots[distances <= np.quantile(distances, _BULK, method="higher")]
        try:
            corners = bulk[ConvexHull(seen[bulk]).vertices]
        except QhullError:  # They lie on one line.
            corners = bulk[np.lexsort(seen[bulk].T)[[0, -1]]]
        return points[[*corners, corners[0]]]


def _last_value(trial: FrozenTrial) -> float:
    if trial.state == TrialState.PRUNED and trial.last_step is not None:
        return trial.intermediate_values[trial.last_step]
    return trial.values[0] if trial.state == TrialState.COMPLETE else math.nan


def _fractions(values: np.ndarray, axis: Axis) -> np.ndarray:
    assert axis.limits is not None
    seen = np.array([*axis.limits, *values])
    seen = np.log(seen) if axis.is_log else seen
    return (seen[2:] - seen[0]) / (seen[1] - seen[0])


def _halos(plane: _Plane, reading: Reading) -> tuple[Markers, float]:
    """Around the best quarter of the results, with the worst value among those."""
    ranked = reading.history.ranked(reading.results)
    last = ranked[(len(ranked) - 1) // 4]
    good = ranked[reading.scores[ranked] <= reading.scores[last]]
    rows = plane.rows(reading.history.numbers[good].tolist())
    size, hover = _HALO_SIZE * plane.dot_size, [*map(plane.describe, rows)]
    halos = Markers("", _HALO, plane.points[rows], size=size, hover=hover)
    return halos, reading.trials[last].values[0]


def _trial_layers(plane: _Plane, regions: Sequence[Region]) -> list[Layer]:
    region_of = {row: region for region in regions for row in plane.rows(region.trial_numbers)}

    def markers(name: str, colour: str, rows: list[int]) -> Iterator[Markers]:
        for state, symbol in _SYMBOLS.items():
            if own := [row for row in rows if plane.trials[row].state == state]:
                hover = [
                    plane.describe(row)
                    + (f"\n{region_name(region_of[row])}" if row in region_of else "")
                    for row in own
                ]
                yield Markers(name, colour, plane.points[own], symbol, plane.dot_size, hover)

    rows = [row for row in range(len(plane.trials)) if row not in region_of]
    layers: list[Layer] = [*markers("no region", GREY, rows)]
    for group in colour_groups(regions):
        if rows := [row for region in group.regions for row in plane.rows(region.trial_numbers)]:
            layers += markers(group.name, group.colour, rows)
            if group.is_featured and not plane.shows_value:
                layers.append(Lines(group.name, group.colour, plane.outlines(rows)))
    return layers


def _remarks(optimum: Optimum) -> str:
    lines = [f"expected {expectation_text(optimum)}"] if optimum.uncertainty else []
    if optimum.free_params:
        lines.append(f"free: {short_text(', '.join(map(str, optimum.free_params)), 60)}")
    return "".join(f"\n{line}" for line in lines)


def _optimum_layers(plane: _Plane, optima: Sequence[Optimum]) -> list[Layer]:
    ranked = [
        (rank, row)
        for rank, optimum in enumerate(optima, start=1)
        for row in plane.rows([optimum.trial.number])
    ]
    best, rest = ranked[:_NUMBERED_OPTIMA], ranked[_NUMBERED_OPTIMA:]
    return [
        Markers(
            name,
            INK,
            plane.points[[row for _, row in part]],
            "star",
            size,
            hover=[
                f"optimum {rank}\n{plane.describe(row)}{_remarks(optima[rank - 1])}"
                for rank, row in part
            ],
            labels=[str(rank) for rank, _ in part] if part is best else (),
        )
        for name, part, size in (("further optima", rest, 7), ("optima, 1 is best", best, 12))
        if part
    ]
