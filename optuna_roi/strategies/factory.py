"""Choosing the strategy that the settings describe.

This module pulls in SciPy's linear algebra and optimizers, so import it when a search begins.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

from optuna_roi.core.history import History
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.search.loop import Search, SearchStrategy
from optuna_roi.search.roster import Roster
from optuna_roi.strategies.default.strategy import DefaultStrategy
from optuna_roi.strategies.front.strategy import FrontStrategy
from optuna_roi.strategies.single import SingleStrategy
from optuna_roi.strategies.thesis.strategy import ThesisStrategy
from optuna_roi.strategies.wide.focus import FocusedSearch, is_wide

_BY_FOUNDING: dict[str, Callable[[Roster], SearchStrategy]] = {
    "explore": DefaultStrategy,
    "recluster": ThesisStrategy,
    "none": SingleStrategy,
}


def create_search(
    settings: Settings, space: Space, history: History, seed: int
) -> Search | FocusedSearch:
    if settings.strategy.founding == "explore" and history.n_objectives == 1 and is_wide(space):
        create = functools.partial(_plain_search, settings, seed=seed)
        return FocusedSearch(space, history, create, settings.n_startup_trials)
    return _plain_search(settings, space, history, seed)


def _plain_search(settings: Settings, space: Space, history: History, seed: int) -> Search:
    roster, founding = Roster(settings, space, history, seed), settings.strategy.founding
    if history.n_objectives > 1 and founding == "explore":
        return Search(roster, FrontStrategy(roster))
    return Search(roster, _BY_FOUNDING[founding](roster))
