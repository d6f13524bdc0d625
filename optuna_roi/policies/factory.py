"""Choosing the strategy that the settings describe.

This module pulls in SciPy's linear algebra and optimizers, so import it when a search begins.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

from optuna_roi.core.history import History
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.policies.default.strategy import DefaultPolicy
from optuna_roi.policies.front.strategy import FrontPolicy
from optuna_roi.policies.search import Policy, Search
from optuna_roi.policies.single import SinglePolicy
from optuna_roi.policies.thesis.strategy import ThesisPolicy
from optuna_roi.policies.wide.focus import FocusedSearch, is_wide
from optuna_roi.regions.regions import Regions

_BY_FOUNDING: dict[str, Callable[[Regions], Policy]] = {
    "explore": DefaultPolicy,
    "recluster": ThesisPolicy,
    "none": SinglePolicy,
}


def create_search(
    settings: Settings, space: Space, history: History, seed: int
) -> Search | FocusedSearch:
    if settings.strategy.founding == "explore" and history.n_objectives == 1 and is_wide(space):
        create = functools.partial(_plain_search, settings, seed=seed)
        return FocusedSearch(space, history, create, settings.n_startup_trials)
    return _plain_search(settings, space, history, seed)


def _plain_search(settings: Settings, space: Space, history: History, seed: int) -> Search:
    regions, founding = Regions(settings, space, history, seed), settings.strategy.founding
    if history.n_objectives > 1 and founding == "explore":
        return Search(regions, FrontPolicy(regions))
    return Search(regions, _BY_FOUNDING[founding](regions))
