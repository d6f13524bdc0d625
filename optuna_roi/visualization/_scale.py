"""Which parameters to show, and where their values lie on an axis."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

from optuna_roi.results.text.wording import apart_from, whole_name
from optuna_roi.trials.axes import are_same
from optuna_roi.trials.choices import choice_key
from optuna_roi.visualization._chart import LINE_LENGTH, MARGIN, Axis, folded

# Margins must not carry a log axis beyond what a float can hold.
_TINY, _VAST = 1e-305, 1e305
# So many labels fit under a narrow plot when they are turned.
_CHOICE_LENGTH, _MOST_CHOICES = 20, 14


def leading_parameters(trials: Sequence[FrozenTrial], effects: Mapping[str, float]) -> list[str]:
    """All names: first those that matter most, in the most trials; last those with one value."""
    counts = Counter(name for trial in trials for name in trial.params)
    varying: set[str] = set()
    for trial in trials:
        unsettled = trial.distributions.keys() - varying
        varying.update(name for name in unsettled if not trial.distributions[name].single())

    def rank(name: str) -> tuple[bool, float, int]:
        return name not in varying, -effects.get(str(name), 0.0) * counts[name], -counts[name]

    return sorted(counts, key=rank)


def checked_parameters(params: Sequence[str], trials: Sequence[FrozenTrial]) -> list[str]:
    if isinstance(params, str):
        raise TypeError(f"params must be a list of names, such as [{params!r}].")
    names = list(params)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"params must name at least one parameter, each once, not {names!r}.")
    known = dict.fromkeys(name for trial in trials for name in trial.params)
    for name in names:
        if known and name not in known:
            raise ValueError(f"No finished trial has a parameter {name!r}. They have {[*known]}.")
    return names


class Scale:
    """One parameter over every range it has had. Choices lie at 0, 1, 2 and so on."""

    def __init__(self, name: str, trials: Sequence[FrozenTrial]) -> None:
        self.name, self._trials = name, trials
        distributions: list[BaseDistribution] = []
        values = []
        for trial in trials:
            if name in trial.params:
                values.append(trial.params[name])
                if not (distributions and are_same(trial.distributions[name], distributions[-1])):
                    distributions.append(trial.distributions[name])
        ranges = [d for d in distributions if isinstance(d, FloatDistribution | IntDistribution)]
        self.is_categorical = len(ranges) < len(distributions)
        self.is_log = not self.is_categorical and all(d.log for d in ranges)
        self._is_integer = all(isinstance(d, IntDistribution) for d in ranges)
        if self.is_categorical:
            lists = [d.choices for d in distributions if isinstance(d, CategoricalDistribution)]
            self._choices = {choice_key(c): c for each in [*lists, values] for c in each}
            self._places = {key: place for place, key in enumerate(self._choices)}
        else:
            # An enqueued value may lie outside every range.
            ends = [*values, *(d.low for d in ranges), *(d.high for d in ranges)]
            self._low, self._high = (float(f(filter(math.isfinite, ends))) for f in (min, max))

    def holds(self, values: Sequence[Any]) -> bool:
        """A model may name a choice that only another list had."""
        return not self.is_categorical or all(choice_key(own) in self._places for own in values)

    def positions(self, values: Sequence[Any]) -> np.ndarray:
        if self.is_categorical:
            values = [self._places[choice_key(value)] for value in values]
        return np.array(values, dtype=float)

    def label(self, length: int) -> str:
        """Its name, cut so that it stays apart from the others."""
        if len(name := whole_name(self.name)) <= length:
            return name
        names = set[str]().union(*(trial.params for trial in self._trials))
        return folded(apart_from(map(whole_name, names), name, length))

    def axis(self, most_ticks: int, featured: Sequence[Any] = ()) -> Axis:
        """Of many choices only some have a label, among them the ``featured``."""
        title = self.label(LINE_LENGTH)
        if self.is_categorical:
            labels = [str(choice) for choice in self._choices.values()]
            if len(set(labels)) < len(labels):
                labels = [repr(choice) for choice in self._choices.values()]
            labels = [*map(whole_name, labels)]
            stride = math.ceil(len(labels) / max(most_ticks, _MOST_CHOICES))
            places = [*map(int, self.positions(featured))]
            for place in range(0, len(labels), stride):
                places += [place] * all(abs(place - other) >= stride for other in places)
            ticks = {
                float(at): apart_from(labels, labels[at], _CHOICE_LENGTH) for at in sorted(places)
            }
            return Axis(title, (-0.5, len(labels) - 0.5), ticks=ticks)
        low, high = self._low, self._high
        whole = None
        if self._is_integer and high - low < min(most_ticks, 10):
            whole = {float(value): str(value) for value in range(int(low), int(high) + 1)}
        if self.is_log:
            factor = math.exp(MARGIN * (math.log(high) - math.log(low))) if low < high else 2
            return Axis(
                title,
                (max(low / factor, min(low, _TINY)), min(high * factor, max(high, _VAST))),
                is_log=True,
                ticks=whole,
            )
        margin = MARGIN * (high - low) or abs(low) / 2 or 1
        return Axis(title, (low - margin, high + margin), ticks=whole)
