"""The settings of an estimator that are searched, and how a study stores them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import BaseTrial
from sklearn.base import clone

from optuna_roi.core.limits import check_limit
from optuna_roi.sklearn.distributions import Parameter, parameter_of

# The study's parameter that picks one of a list of dicts. No estimator's can have a space.
_BRANCH = "search space"


class SearchSpace:
    """A branch for each dict: from a name in the study to the estimator's name and its values."""

    def __init__(self, estimator: Any, distributions: Any, seed: int) -> None:
        self._estimator = estimator
        dicts = [distributions] if isinstance(distributions, Mapping) else list(distributions)
        if not dicts or not all(isinstance(own, Mapping) for own in dicts):
            raise TypeError(
                f"param_distributions must be a dict or a list of dicts, not {distributions!r:.80}."
            )
        self._labels = [f"#{place + 1}" for place in range(len(dicts))]
        self._branches: list[dict[str, tuple[str, Parameter]]] = []
        seen: dict[str, BaseDistribution] = {}
        for label, given in zip(self._labels, dicts, strict=True):
            self._branches.append({})
            for name in given:
                if not isinstance(name, str):
                    raise TypeError(f"A parameter's name must be a string, not {name!r}.")
                own = parameter_of(name, given[name], seed)
                # A study has one distribution for a name.
                is_shared = seen.setdefault(name, own.distribution) == own.distribution
                self._branches[-1][name if is_shared else f"{name} {label}"] = name, own
        check_limit("parameters", len({key for branch in self._branches for key in branch}))
        for branch in self._branches:
            self._check_names(dict(branch.values()))

    def _check_names(self, parameters: dict[str, Parameter]) -> None:
        """A name within a step must suit each estimator that may take that step's place."""
        first = {name: own.value(_first(own.distribution)) for name, own in parameters.items()}
        self.estimator_with(first)
        for name, own in parameters.items():
            if any(other.startswith(f"{name}__") for other in parameters):
                for step in own.by_label.values():
                    self.estimator_with(first | {name: step})

    @property
    def size(self) -> float:
        return sum(math.prod(own.size for _, own in branch.values()) for branch in self._branches)

    def estimator_with(self, params: Mapping[str, Any]) -> Any:
        return clone(self._estimator).set_params(**clone(dict(params), safe=False))

    def suggest(self, trial: BaseTrial) -> dict[str, Any]:
        """The estimator's parameters."""
        branch = self._branches[0]
        if len(self._branches) > 1:
            label = trial.suggest_categorical(_BRANCH, self._labels)
            branch = self._branches[self._labels.index(label)]
        return {
            name: own.value(suggest(trial, key, own.distribution))
            for key, (name, own) in branch.items()
        }

    def as_given(self) -> dict[str, Any]:
        """The estimator's own values of the parameters that are searched."""
        given = self._estimator.get_params()
        names = (name for branch in self._branches for name, _ in branch.values())
        return {name: given[name] for name in names if name in given}

    def stored_as_given(self) -> dict[str, Any] | None:
        """The study's parameters for the estimator as given, or None if it lies outside."""
        given = self.as_given()
        for label, branch in zip(self._labels, self._branches, strict=True):
            stored = {
                key: value
                for key, (name, own) in branch.items()
                for value in (own.stored(given[name]) if name in given else ())
            }
            if len(stored) == len(branch):
                return stored | ({_BRANCH: label} if len(self._branches) > 1 else {})
        return None

    def nearest_as_given(self) -> dict[str, Any]:
        """The study's parameters that come nearest to the estimator's. The others are left open."""
        given, found = self.as_given(), []
        for label, branch in zip(self._labels, self._branches, strict=True):
            nearest = {
                key: value
                for key, (name, own) in branch.items()
                for value in (own.nearest(given[name]) if name in given else ())
            }
            found.append(nearest | ({_BRANCH: label} if nearest and len(self._labels) > 1 else {}))
        return max(found, key=len)

    def holds(self, distributions: Mapping[str, BaseDistribution]) -> bool:
        """Whether an earlier trial was drawn from this space."""
        own = {key: value for key, value in distributions.items() if key != _BRANCH}
        return any(
            own == {key: parameter.distribution for key, (_, parameter) in branch.items()}
            for branch in self._branches
        )


def suggest(trial: BaseTrial, name: str, distribution: BaseDistribution) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return trial.suggest_categorical(name, distribution.choices)
    arguments = vars(distribution)
    is_whole = isinstance(arguments["low"], int)
    return (trial.suggest_int if is_whole else trial.suggest_float)(name, **arguments)


def _first(distribution: BaseDistribution) -> Any:
    is_choice = isinstance(distribution, CategoricalDistribution)
    return vars(distribution)["choices"][0] if is_choice else vars(distribution)["low"]
