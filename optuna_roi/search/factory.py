"""Choosing the search that a strategy describes.

This module pulls in SciPy's linear algebra and optimizers, so import it when a search begins.
"""

from __future__ import annotations

from optuna_roi.search.exploring import ExploringSearch
from optuna_roi.search.front_search import FrontSearch
from optuna_roi.search.history import History
from optuna_roi.search.loop import Search
from optuna_roi.search.reclustering import ReclusteringSearch
from optuna_roi.search.settings import Settings
from optuna_roi.search.space import Space

_SEARCHES = {"explore": ExploringSearch, "recluster": ReclusteringSearch, "none": Search}


def create_search(settings: Settings, space: Space, history: History, seed: int) -> Search:
    if history.n_objectives > 1 and settings.strategy.founding == "explore":
        return FrontSearch(settings, space, history, seed)
    return _SEARCHES[settings.strategy.founding](settings, space, history, seed)
