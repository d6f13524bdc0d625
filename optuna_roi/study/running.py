"""What is known of the running trials: from the storage, and more if they are this process's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.request import Pending
from optuna_roi.core.space import Space, filled
from optuna_roi.study.finish import Suggestion
from optuna_roi.study.replay import Replay
from optuna_roi.trials.repeats import chosen_params, fingerprint


class Running:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._suggestions: dict[int, tuple[datetime | None, Suggestion]] = {}
        # The values given so far to each trial that started before any result.
        self.first_batch: list[Mapping[str, Any]] = []

    def add(self, trial: FrozenTrial, suggestion: Suggestion) -> None:
        self._suggestions[trial.number] = trial.datetime_start, suggestion

    def remove(self, trial: FrozenTrial) -> None:
        self._suggestions.pop(trial.number, None)

    def suggestion(self, trial: FrozenTrial) -> Suggestion | None:
        started, suggestion = self._suggestions.get(trial.number, (None, None))
        return suggestion if started == trial.datetime_start else None

    def pending(self, running: Sequence[FrozenTrial], number: int, space: Space) -> list[Pending]:
        replay, pending = self._replay, []
        for trial in running:
            # In-memory trials are shared with the threads that are still filling them in.
            distributions = dict(trial.distributions)
            params = {k: v for k, v in dict(trial.params).items() if k in distributions}
            point, label = replay.layout.encode(params, distributions), replay.own_label(trial)
            if (suggestion := self.suggestion(trial)) is not None:
                point = filled(point, suggestion.point_on(replay.layout.axes))
            if not np.isnan(point).all():
                pending.append(Pending(space.snap(point[None])[0], label))
            elif label is not None or trial.number < number:
                # Of two that choose at once the later gives way, as only it must see the other.
                pending.append(Pending(None, label))
        if replay.timeline.may_seem_lost(number):
            # No other trial will give way to this one.
            pending.append(Pending(None, None))
        return pending

    def fingerprints(self, running: Sequence[FrozenTrial]) -> frozenset[int]:
        """Of those that have all their values. One with fewer may only have begun to ask."""
        latest, usual = self._replay.timeline.finished[-1], len(self._replay.layout.parameters)
        # Added trials may have brought axes that the objective never asks for.
        if latest.state == TrialState.COMPLETE:
            usual = min(usual, len(chosen_params(latest)))
        so_far = map(self._params_so_far, running)
        return frozenset(fingerprint(own) for own in so_far if len(own) >= usual)

    def _params_so_far(self, trial: FrozenTrial) -> dict[str, Any]:
        """The study was read at ``ask``, and a batch may have drawn its values since."""
        suggestion = self.suggestion(trial)
        return (suggestion.given if suggestion else {}) | chosen_params(trial)
