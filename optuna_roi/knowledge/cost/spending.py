"""What the trials have cost, and a model of what other settings would."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.history import History
from optuna_roi.core.request import Request
from optuna_roi.core.space import Space, unstretch
from optuna_roi.knowledge.cost.argument import Cost, cost_of
from optuna_roi.knowledge.cost.counts import cost_basis, log_span
from optuna_roi.trials.axes import Axis
from optuna_roi.trials.outcomes import Outcomes

if TYPE_CHECKING:
    from optuna_roi.knowledge.cost.model import CostModel

# So many random settings stand for the space.
_SAMPLES = 128
# The model is fitted again once the trials or their costs have grown by this share.
_REFIT_SHARE = 0.08
# It takes so many of the latest trials, which lie where the search is, and as many from before.
_LATEST = 100
# The first trials show little of their costs' worth, as their other settings are poor.
EARLY_TRIALS = 12


class Spending(NamedTuple):
    """All costs but ``of_best`` are logs, and of whole trials, as the model expects them.

    ``of_sample`` are those of the ``sample``, and ``reach`` is the highest past the early trials.
    """

    model: CostModel
    spent: float
    sample: np.ndarray
    of_sample: np.ndarray
    reach: float
    of_best: float = 0.0
    has_steps: bool = False


class CostHistory:
    """It has an entry for each row of the ``history``. A cost is 0 where there is none."""

    def __init__(
        self, cost: Cost, space: Space, history: History, axes: Sequence[Axis], outcomes: Outcomes
    ) -> None:
        self._outcomes = outcomes
        self._cost, self._space, self._history = cost, space, history
        self._basis = cost_basis(space, axes)
        sample = np.random.default_rng(0).random((_SAMPLES, space.dimension))
        self._sample = space.round(unstretch(sample, np.array([*map(log_span, axes)])))
        self._costs, self._log_steps = array("d"), array("d")
        self._is_pruned, self._modelled = array("b"), array("q")
        self._total = self._total_at_fit = 0.0
        self._fit_size = 0
        self._fit: tuple[int, Spending] | None = None

    def add(self, trial: FrozenTrial) -> None:
        """A trial that failed was paid for, but does not tell what a whole one costs."""
        cost = cost_of(trial, self._cost)
        step, is_pruned = trial.last_step, self._outcomes.is_cut_short(trial)
        if step is not None and self._outcomes.instances.are_steps:
            step = len(trial.intermediate_values) - 1  # They may come in any order.
        if cost and (trial.state == TrialState.COMPLETE or (is_pruned and step is not None)):
            self._modelled.append(len(self._costs))
        self._costs.append(cost)
        self._log_steps.append(math.nan if step is None else math.log1p(step))
        self._is_pruned.append(is_pruned)
        self._total += cost
        size, growth = len(self._costs), 1 + _REFIT_SHARE
        if size > growth * self._fit_size or self._total > growth * self._total_at_fit:
            self._fit_size, self._total_at_fit = size, self._total

    def spending(self, request: Request) -> Spending | None:
        """None until a trial has shown what it costs."""
        space, history, size = self._space, self._history, self._fit_size
        if not self._modelled or self._modelled[0] >= size:
            return None
        if self._fit is None or self._fit[0] != size:
            self._fit = size, self._fitted(size)
        model, spent, sample, of_sample, reach, *_ = self._fit[1]
        if space.conditions or request.pins:
            of_sample = model.logs(sample := request.snap(sample))
        since = np.minimum(self._costs[size:], model.ceiling).sum()
        # A search that has reached the costliest settings need not be watched between fits.
        if reach < of_sample.max():
            reach = model.logs(history.points[size : history.size][-_LATEST:]).max(initial=reach)
        has_steps = not math.isnan(self._log_steps[self._modelled[0]])
        spent, of_best = math.log(math.exp(spent) + since), self._costs[history.best_row]
        return Spending(model, spent, sample, of_sample, reach, of_best, has_steps)

    def _fitted(self, size: int) -> Spending:
        from optuna_roi.knowledge.cost.model import CostModel

        rows, costs, points = (
            np.array(self._modelled),
            np.array(self._costs[:size]),
            self._history.points,
        )
        rows = rows[rows < size]
        rows = np.union1d(rows[:: 1 + len(rows) // _LATEST], rows[-_LATEST:])
        steps, is_pruned = np.array(self._log_steps), np.array(self._is_pruned, dtype=bool)
        model = CostModel(self._basis, points[rows], costs[rows], steps[rows], is_pruned[rows])
        spent = math.log(np.minimum(costs, model.ceiling).sum())
        # Pruned and failed trials have been there too.
        reach = model.logs(points[min(size // 2, EARLY_TRIALS) : size]).max()
        return Spending(model, spent, self._sample, model.logs(self._sample), reach)
