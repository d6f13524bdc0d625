"""What the trials have cost, and from that what the next one may. None of it is stored."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from optuna.distributions import IntDistribution
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.history import History
from optuna_roi.core.prices import Prices
from optuna_roi.core.space import Space, unstretch
from optuna_roi.study.knowledge.cost import Cost, cost_of
from optuna_roi.study.parameters.axes import Axis, ChoiceAxis

if TYPE_CHECKING:
    from optuna_roi.surrogates.cost_model import Basis, CostModel

# Shares of all that has been spent, so they grow with the study and need no budget. With a cap of
# 0.1 or a knee of 0.03, the search loses on measured trainings and live tunings.
_KNEE, _CAP = 0.004, 0.03
# One trial in b may cost b times the cap, up to this. Without such trials, a study whose best
# settings are the costliest takes hundreds of trials to get there.
_BOLDEST = 4.0
# Always within the cap: the cheapest tenth of random settings, and all within a fifth of the
# cheapest, so that costs which hardly differ bar nothing.
_CHEAP_SHARE, _CHEAP_MARGIN, _SAMPLES = 0.1, 0.2, 128
# Where on its log scale a count starts. Not at the bottom: a small batch makes a long job.
_MODEST_POSITIONS = 0.25, 0.55
# The model is fitted again once the trials or their costs have grown by this share.
_REFIT_SHARE = 0.08
# It takes so many of the latest trials, which lie where the search is, and as many from before.
_LATEST = 100


class _Fit(NamedTuple):
    size: int
    model: CostModel
    spent: float
    cheap: float


class Ledger:
    """It has an entry for each row of the ``history``. A cost is 0 where there is none."""

    def __init__(self, cost: Cost, space: Space, history: History, axes: Sequence[Axis]) -> None:
        self._cost, self._space, self._history = cost, space, history
        self._basis = cost_basis(space, axes)
        sample = np.random.default_rng(0).random((_SAMPLES, space.dimension))
        self._sample = unstretch(sample, np.array([*map(_log_span, axes)]))
        self._costs, self._log_steps = array("d"), array("d")
        self._is_pruned, self._modelled = array("b"), array("q")
        self._total = self._total_at_fit = 0.0
        self._fit_size = 0
        self._fit: _Fit | None = None

    def add(self, trial: FrozenTrial) -> None:
        """A trial that failed was paid for, but does not tell what a whole one costs."""
        cost = cost_of(trial, self._cost)
        step, is_pruned = trial.last_step, trial.state == TrialState.PRUNED
        if cost and (trial.state == TrialState.COMPLETE or (is_pruned and step is not None)):
            self._modelled.append(len(self._costs))
        self._costs.append(cost)
        self._log_steps.append(math.nan if step is None else math.log1p(step))
        self._is_pruned.append(is_pruned)
        self._total += cost
        size, growth = len(self._costs), 1 + _REFIT_SHARE
        if size > growth * self._fit_size or self._total > growth * self._total_at_fit:
            self._fit_size, self._total_at_fit = size, self._total

    def prices(self, rng: np.random.Generator) -> Prices | None:
        """None until a trial has shown what it costs."""
        if not self._modelled or self._modelled[0] >= self._fit_size:
            return None
        if self._fit is None or self._fit.size != self._fit_size:
            self._fit = self._fitted(self._fit_size)
        size, model, spent, cheap = self._fit
        if self._space.conditions or self._space.pins:
            cheap = _cheap_level(model.logs(self._space.snap(self._sample)))
        log_spent = math.log(spent + np.minimum(self._costs[size:], model.ceiling).sum())
        boldness = min(1 / (1 - rng.random()), _BOLDEST)
        # Costs are of whole trials, of which a pruner lets only a share be paid.
        knee = math.log(_KNEE * boldness**2) - model.log_paid
        cap = max(math.log(_CAP * boldness) - model.log_paid, cheap - log_spent)
        return Prices(lambda points: model.logs(points) - log_spent, knee, cap)

    def _fitted(self, size: int) -> _Fit:
        from optuna_roi.surrogates.cost_model import CostModel

        rows, costs = np.array(self._modelled), np.array(self._costs[:size])
        rows = rows[rows < size]
        rows = np.union1d(rows[:: 1 + len(rows) // _LATEST], rows[-_LATEST:])
        model = CostModel(
            self._basis,
            self._history.points[rows],
            costs[rows],
            np.array(self._log_steps)[rows],
            np.array(self._is_pruned, dtype=bool)[rows],
        )
        cheap = _cheap_level(model.logs(self._space.round(self._sample)))
        return _Fit(size, model, float(np.minimum(costs, model.ceiling).sum()), cheap)


def cost_basis(space: Space, axes: Sequence[Axis]) -> Basis:
    from optuna_roi.surrogates.cost_model import Basis

    return Basis(space, np.array([*map(_is_count, axes)]), np.array([*map(_log_span, axes)]))


def modest_position(axis: Axis, draw: float) -> float:
    """For a parameter of which nothing is known yet: a count starts small."""
    if not _is_count(axis):
        return draw
    position = np.interp(draw, (0, 1), _MODEST_POSITIONS)
    return float(unstretch(np.array(position), np.array(_log_span(axis))))


def _cheap_level(logs: np.ndarray) -> float:
    logs = np.sort(logs)
    return float(max(logs[int(_CHEAP_SHARE * len(logs))], logs[0] + _CHEAP_MARGIN))


def _is_count(axis: Axis) -> bool:
    """Whether the parameter takes whole numbers, as the sizes of a job do."""
    if isinstance(axis, ChoiceAxis):
        choices = axis.distribution.choices
        return not axis.grid.categorical and all(isinstance(choice, int) for choice in choices)
    return isinstance(axis.distribution, IntDistribution)


def _log_span(axis: Axis) -> float:
    """How many e-folds a linear range of counts spans, and 0 for any other parameter."""
    own = axis.distribution
    if isinstance(own, IntDistribution) and own.low > 0 and not own.log:
        return math.log(own.high) - math.log(own.low)
    return 0.0
