"""The settings that one trial is bound for, kept allowed as the objective asks for them."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.knowledge.allowed.rule import Allowed, Rule, refuses, verdict
from optuna_roi.trials.axes import Axis, are_same, axis_of
from optuna_roi.trials.choices import choice_key
from optuna_roi.trials.storage import enqueued_params

# A value that does not fit is replaced by one of its neighbours, or all that is open is drawn anew.
_MOST_NEIGHBOURS, _MOST_DRAWS = 200, 4096


class Hope(NamedTuple):
    """For a trial that starts with no allowed setting in sight, as the objective may offer more.

    If it ``awaits_names`` it runs whatever comes. Else it is pruned where no value fits, or ends
    with the ``refusal`` if no range has ever changed.
    """

    awaits_names: bool
    refusal: str


class Plan:
    """``chosen`` has a value for each parameter that the objective may ask for."""

    def __init__(
        self, rule: Rule, chosen: dict[str, Any], rng: np.random.Generator, hope: Hope | None
    ) -> None:
        self._rule, self._chosen, self._rng, self._hope = rule, chosen, rng, hope
        self._has_news = rule.structure.has_varying_ranges
        self._params, self.has_fixed_values = rule.forecast(chosen), rule.is_enqueued
        self._verdict = verdict(rule.allowed, self._params)

    @property
    def is_undecided(self) -> bool:
        return self._verdict is None

    def is_fulfilled_by(self, params: Mapping[Any, Any]) -> bool:
        return self._params.keys() <= set(map(str, params))

    def value(
        self, name: str, distribution: BaseDistribution, wanted: Any, so_far: Mapping[str, Any]
    ) -> Any:
        """The wanted value, or the nearest that leaves an allowed way to finish the trial."""
        rule, expected = self._rule, self._params | dict(so_far) | {name: wanted}
        if self._verdict is not False and _are_alike(expected, self._params):
            return wanted
        known, hope = rule.axes.get(name), self._hope
        self._has_news |= known is None or not are_same(known.distribution, distribution)
        changes = self._changes(name, axis_of(name, distribution), wanted, so_far)
        for value, others in changes if self._has_news or hope is None else ():
            chosen = self._chosen | others | {name: value}
            params = rule.forecast(chosen, {**so_far, name: value})
            if (own := verdict(rule.allowed, params)) is not False:
                self._chosen, self._params, self._verdict = chosen, params, own
                return value
        to_come = (self._params.keys() & rule.axes.keys()) - {name, *so_far}
        if rule.is_enqueued or (hope and (hope.awaits_names or to_come)):
            return wanted
        if hope and not self._has_news:
            raise ValueError(hope.refusal)
        raise optuna.TrialPruned(f"allowed refused every value of {name!r} after {dict(so_far)}.")

    def planned(self, name: str, distribution: BaseDistribution) -> list[Any]:
        axis = axis_of(name, distribution)
        is_held = name in self._params and axis.holds(self._params[name])
        return [axis.nearest(self._params[name])] if is_held else []

    def _changes(
        self, name: str, axis: Axis, wanted: Any, so_far: Mapping[str, Any]
    ) -> Iterator[tuple[Any, dict[str, Any]]]:
        planned = self.planned(name, axis.distribution)
        neighbours = itertools.islice(axis.neighbours(wanted), _MOST_NEIGHBOURS)
        yield from ((value, {}) for value in itertools.chain([wanted], planned, neighbours))
        taken = {name, *so_far, *self._rule.fixed}
        axes = {key: own for key, own in self._rule.axes.items() if key not in taken}
        for _ in range(_MOST_DRAWS):
            others = {key: own.decode(self._rng.random()) for key, own in axes.items()}
            yield axis.decode(self._rng.random()), others


def first_allowed(
    allowed: Allowed, name: str, axis: Axis, wanted: Any, others: Mapping[str, Any]
) -> Any:
    """Before any parameter is known: the nearest value that the rule does not refuse so far.

    If it refuses all, parameters to come may yet satisfy it.
    """
    neighbours = itertools.islice(axis.neighbours(wanted), _MOST_NEIGHBOURS)
    spread = map(axis.decode, np.linspace(0, 1, _MOST_NEIGHBOURS).tolist())
    values = itertools.chain([wanted], neighbours, spread)
    return next((own for own in values if not refuses(allowed, {**others, name: own})), wanted)


def has_broken(allowed: Allowed, trial: FrozenTrial, state: TrialState, plan: Plan | None) -> bool:
    """Whether the parameters that a trial has ended with break the rule."""
    params = {str(name): own for name, own in trial.params.items()}
    is_complete = state == TrialState.COMPLETE
    if not (is_complete or trial.intermediate_values or (plan and plan.is_fulfilled_by(params))):
        return False  # It may have stopped before the parameters that would have met the rule.
    if is_complete and plan and plan.is_undecided:
        # No more parameters will come, so the function's KeyError is the user's to see.
        allowed(dict(params))
    return verdict(allowed, params) is False


def warn_of_breach(trial: FrozenTrial, plan: Plan | None) -> None:
    cause = "The objective did not ask for the parameters or ranges that were expected."
    if enqueued_params(trial) or (plan and plan.has_fixed_values):
        cause = "Enqueued and fixed values run as they are."
    elif plan is None:
        cause = "No parameter was known when it began."
    warnings.warn(
        f"Trial {trial.number} broke the rule allowed with {trial.params}, and is stored as "
        f"infeasible. {cause}",
        stacklevel=3,
    )


def _are_alike(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    return first.keys() == second.keys() and all(
        choice_key(value) == choice_key(second[name]) for name, value in first.items()
    )
