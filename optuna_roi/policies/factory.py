"""Choosing the policy that the settings describe.

This module pulls in SciPy's linear algebra and optimizers, so import it when a search begins.
"""

from __future__ import annotations

import functools

from optuna_roi.core.history import History
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.policies import default, multi_objective, single, thesis
from optuna_roi.policies.coordinates import MappedSearch
from optuna_roi.policies.search import Search
from optuna_roi.policies.subspace import SubspaceSearch, is_wide


def create_search(
    settings: Settings, space: Space, history: History, seed: int
) -> Search | MappedSearch:
    explore = default.DEFAULT if history.n_objectives == 1 else multi_objective.MULTI_OBJECTIVE
    policies = {"explore": explore, "recluster": thesis.THESIS, "none": single.SINGLE_ENGINE}
    policy = policies[settings.strategy.founding]
    create = functools.partial(Search, policy, settings, seed=seed)
    if policy is default.DEFAULT:
        return (SubspaceSearch if is_wide(space) else MappedSearch)(space, history, create)
    is_mapped = policy is multi_objective.MULTI_OBJECTIVE
    return MappedSearch(space, history, create) if is_mapped else create(space, history)
