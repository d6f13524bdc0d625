"""The three kinds of knowledge, fitted to one study's parameters."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.request import Belief
from optuna_roi.core.space import Space
from optuna_roi.knowledge.allowed.plan import first_allowed
from optuna_roi.knowledge.allowed.rule import Allowed, Rule, breaks
from optuna_roi.knowledge.allowed.structure import Structure
from optuna_roi.knowledge.cost.argument import Cost
from optuna_roi.knowledge.prior import Prior
from optuna_roi.knowledge.residuals import ResidualsFunction
from optuna_roi.knowledge.source import Source
from optuna_roi.trials.axes import Axis, axis_of
from optuna_roi.trials.layout import Layout
from optuna_roi.trials.reader import has_run
from optuna_roi.trials.storage import is_forbidden

# A name may be conditional. It counts as unknown once each value of every parameter with so few
# has been tried, or after so many trials.
_FEW_VALUES, _LEAST_TRIALS, _ENOUGH_TRIALS = 8, 3, 20


class Known(NamedTuple):
    """The sampler's arguments."""

    allowed: Allowed | None = None
    prior: Mapping[str, Any] | None = None
    source_trials: Sequence[FrozenTrial] = ()
    cost: Cost | None = None
    residuals_func: ResidualsFunction | None = None


class Adviser:
    def __init__(self, known: Known, directions: Sequence[StudyDirection]) -> None:
        self._allowed, self._prior = known.allowed, Prior(known.prior) if known.prior else None
        self._source = Source(known.source_trials, directions) if known.source_trials else None
        self._beliefs: tuple[dict[str, Axis | None], list[Belief]] = {}, []
        self._structure, self.has_cost = Structure(), known.cost is not None
        self._unused = set(known.prior or ())
        self._tried: dict[str, set[float]] = {}
        self._n_complete = 0
        # A bit for each trial that breaks the rule, but is not stored as such.
        self.forbidden = 0

    def observe(self, trial: FrozenTrial, layout: Layout) -> None:
        if self._allowed is not None and has_run(trial):
            self._structure.observe(trial)
            self.forbidden |= (
                not is_forbidden(trial) and breaks(self._allowed, trial)
            ) << trial.number
        if self._prior is not None:
            self._prior.observe(trial)
        self._unused -= set(map(str, trial.params))
        if not self._unused or trial.state != TrialState.COMPLETE:
            return
        self._n_complete += 1
        switches = {name: axis for name, axis in layout.axes.items() if axis.size <= _FEW_VALUES}
        for name in switches.keys() & trial.params.keys():
            self._tried.setdefault(name, set()).add(switches[name].encode(trial.params[name]))

    def warn_of_unused_names(self, layout: Layout) -> None:
        if not self._unused or self._n_complete < _LEAST_TRIALS:
            return
        sizes = {name: axis.size for name, axis in layout.axes.items() if axis.size <= _FEW_VALUES}
        has_seen_all = all(len(self._tried.get(name, ())) >= size for name, size in sizes.items())
        if has_seen_all or self._n_complete >= _ENOUGH_TRIALS:
            names, self._unused = ", ".join(map(repr, sorted(self._unused))), set()
            warnings.warn(f"prior names {names}, which no trial has used so far.", stacklevel=2)

    def check_prior(self, name: str, distribution: BaseDistribution, trial: FrozenTrial) -> None:
        if self._prior is not None:
            self._prior.check(name, distribution, trial)

    def first_value(self, name: str, distribution: BaseDistribution) -> list[Any]:
        """For a parameter that the search does not know yet; empty if nothing is known of it."""
        values = self._prior.first_value(name, distribution) if self._prior else []
        return values or (self._source.first_value(name, distribution) if self._source else [])

    def first_allowed(
        self, name: str, axis: Axis, wanted: Any, fixed: Mapping[str, Any], trial: FrozenTrial
    ) -> Any:
        """For a trial that has no plan."""
        if self._allowed is None:
            return wanted
        return first_allowed(self._allowed, name, axis, wanted, {**fixed, **trial.params})

    def beliefs(self, layout: Layout, space: Space) -> list[Belief]:
        if self._prior is None and self._source is None:
            return []
        axes = {name: None if p.is_dependent else p.axis for name, p in layout.parameters.items()}
        if axes != self._beliefs[0]:
            found = [self._prior.belief(axes)] if self._prior else []
            found += [self._source.belief(axes, space)] if self._source else []
            self._beliefs = axes, [belief for belief in found if belief]
        return self._beliefs[1]

    def rule(self, layout: Layout, fixed: Mapping[str, Any]) -> Rule | None:
        if self._allowed is None:
            return None
        return Rule(self._allowed, layout.axes, self._structure, fixed, layout.dependent_names)

    def early_rule(self, running: Sequence[FrozenTrial], fixed: Mapping[str, Any]) -> Rule | None:
        """Before the search knows a parameter, the running trials may show some."""
        if self._allowed is None or not running:
            return None
        # In-memory trials are shared with the threads that are still filling them in.
        fullest, structure = max(running, key=lambda trial: len(trial.distributions)), Structure()
        ranges = sorted((str(name), own) for name, own in dict(fullest.distributions).items())
        axes = {name: axis_of(name, own) for name, own in ranges if not own.single()}
        structure.observe(fullest)
        return Rule(self._allowed, axes, structure, fixed) if axes else None
