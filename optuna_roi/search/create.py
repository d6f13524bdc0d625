"""Choosing the regions and the table of phases that the settings describe.

This module pulls in SciPy's linear algebra and optimizers, so import it when a search begins.
"""

from __future__ import annotations

import functools

from optuna_roi.core.history import History
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.search import phases
from optuna_roi.search.coordinates import MappedSearch
from optuna_roi.search.loop import Search
from optuna_roi.search.regions.long_study import LongRegions
from optuna_roi.search.regions.single import FrontRegion, SingleRegion
from optuna_roi.search.state import Phase
from optuna_roi.search.subspace import SubspaceSearch, is_wide
from optuna_roi.search.thesis.clusters import ClusterRegions
from optuna_roi.search.thesis.hills import ThesisHills


def create_search(
    settings: Settings, space: Space, history: History, seed: int
) -> Search | MappedSearch:
    strategy, is_front = settings.strategy, history.n_objectives > 1
    if strategy.founding != "explore":
        # Pareto ranks are no values for the global model.
        table = {**phases.PUBLISHED, Phase.GLOBAL: phases.PUBLISHED[Phase.LOCAL]}
        published = SingleRegion if strategy.founding == "none" else ClusterRegions
        return Search(
            published, table if is_front else phases.PUBLISHED, settings, space, history, seed
        )
    if is_front:
        create = functools.partial(Search, FrontRegion, phases.FRONT, settings, seed=seed)
        return MappedSearch(space, history, create)
    is_mixed = strategy.region == "projective" or strategy.allocation == "rank"
    regions = ThesisHills if is_mixed else LongRegions
    hills = phases.BEST if settings.goal == "best" else phases.SEVERAL_OPTIMA
    create = functools.partial(Search, regions, hills, settings, seed=seed)
    if history.residuals is not None:
        # A descent finds the scale of each axis by itself, and a change of terms would end it.
        return create(space, history)
    # Each of several optima would pay for the idle axes again.
    screens = is_wide(space) or settings.goal != "best"
    return (SubspaceSearch if screens else MappedSearch)(space, history, create)
