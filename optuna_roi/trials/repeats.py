"""The last guard against repeats, on the values that the objective really gets.

The search never proposes a point twice, but it cannot foresee every objective: one may round two
points to the same values, or stop before it has asked for the parameter that told them apart.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from optuna.trial import FrozenTrial, TrialState

from optuna_roi.trials.axes import axis_of
from optuna_roi.trials.choices import choice_key


def fingerprint(params: Mapping[Any, Any]) -> int:
    """A sum over the parameters, so that their order is no matter and one can be added."""
    return sum(_mark(name, value) for name, value in params.items())


def chosen_params(trial: FrozenTrial) -> dict[str, Any]:
    """Those with more than one value to choose from; Optuna sets the others itself."""
    # In-memory trials are shared with the threads that are still filling them in.
    params, distributions = dict(trial.params), dict(trial.distributions)
    return {n: v for n, v in params.items() if n in distributions and not distributions[n].single()}


def _mark(name: Any, value: Any) -> int:
    key = choice_key(value)
    # Numbers hash to themselves, with -1 as -2, and the hashes of tuples of them add up alike.
    return hash(f"{name} {hash(key)} {key == -1}")


class Repeats:
    """The fingerprints of finished trials, and of beginnings whose every ending has been tried."""

    def __init__(self, *, counts_endings: bool = False) -> None:
        """Counting costs memory, so it waits for a dependent range or a first repeat."""
        self.counts_endings = counts_endings
        # No fingerprint here has fewer parameters.
        self.shortest = math.inf
        self._spent: set[int] = set()
        self._failed: set[int] = set()
        self._n_tried: Counter[tuple[int, str]] = Counter()

    def add(self, trial: FrozenTrial) -> None:
        marks = self._failed if trial.state == TrialState.FAIL else self._spent
        self._spend(trial, chosen_params(trial), marks)

    def _spend(self, trial: FrozenTrial, params: Mapping[str, Any], marks: set[int]) -> None:
        whole = fingerprint(params)
        is_new = whole not in self._spent and whole not in self._failed
        marks.add(whole)
        self.shortest = min(self.shortest, len(params))
        # Storages forget the order of asking, so any parameter may have been the last.
        for name in params if self.counts_endings and is_new else ():
            if getattr(trial.distributions[name], "step", 1) is None:
                continue
            size = axis_of(name, trial.distributions[name]).size
            if size < math.inf:
                beginning = whole - _mark(name, params[name]), str(name)
                self._n_tried[beginning] += 1
                if self._n_tried[beginning] == size:
                    rest = {other: value for other, value in params.items() if other != name}
                    self._spend(trial, rest, self._spent)

    def is_spent(self, mark: int) -> bool:
        return mark in self._spent

    def has_failed(self, mark: int) -> bool:
        return mark in self._failed
