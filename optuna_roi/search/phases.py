"""What runs when: for each kind of search and each phase, the generators with their shares.

The allocator weighs a share by how often its generator gains. To take one out, delete its line.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from optuna_roi.search.generators.acquisition import Acquisition, HillAscent
from optuna_roi.search.generators.base import Generator
from optuna_roi.search.generators.costly_probe import CostlyProbe
from optuna_roi.search.generators.crossover import Crossover
from optuna_roi.search.generators.design import Exploration, Filling, FlatFilling, RandomDesign
from optuna_roi.search.generators.engine import EngineStep, Evolution
from optuna_roi.search.generators.front import FrontAcquisition, FrontCrossover
from optuna_roi.search.generators.gauss_newton import GaussNewton
from optuna_roi.search.generators.local.polynomial import PolynomialStep
from optuna_roi.search.generators.local.search import LocalSearch, Mutation
from optuna_roi.search.generators.local.zoom import Zoom
from optuna_roi.search.generators.symmetry import Symmetry
from optuna_roi.search.generators.twin import Twin
from optuna_roi.search.generators.valley_probe import ValleyProbe
from optuna_roi.search.state import Phase

Lineup = dict[type[Generator], float]
Table = Mapping[Phase, Lineup]

# One that is first goes whenever it offers a point, and the last only if all others decline.
# Of two with the same such share, the one listed later is asked before the other.
FIRST, LAST = math.inf, 0.0
# Local models gain often but little, and would starve the engines and the search for new hills.
LATE = 1 / 30

_NEAR_THE_BEST: Lineup = {
    PolynomialStep: 1.0,
    LocalSearch: 1.0,
    Mutation: 1.0,
    Zoom: 200.0,  # On a spike no other generator can gain.
}
_LATE_NEAR_THE_BEST = _NEAR_THE_BEST | {PolynomialStep: LATE, LocalSearch: LATE, Mutation: LATE}
_AMONG_HILLS = {
    CostlyProbe: FIRST,
    ValleyProbe: 4.0,  # A test is short, and a region waits on its verdict.
    GaussNewton: 1.0,  # This and the next need residuals.
    Symmetry: FIRST,
}

BEST: Table = {
    Phase.START: {Filling: FIRST},
    Phase.GLOBAL: {
        FlatFilling: FIRST,
        Exploration: 0.35,  # It seldom sets a record itself, but it finds the deeper wells.
        EngineStep: LAST,
        Acquisition: 1.0,
        HillAscent: 1.0,
        **_NEAR_THE_BEST,
        Twin: FIRST,
        **_AMONG_HILLS,
    },
    Phase.LOCAL: {
        Filling: 2.0,  # New hills are worth more while local models climb them quickly.
        EngineStep: 1.0,
        **_LATE_NEAR_THE_BEST,
        **_AMONG_HILLS,
        Crossover: 1.0,
    },
    Phase.ENGINES: {
        Filling: 0.5,
        EngineStep: 1.0,
        Evolution: FIRST,
        **_AMONG_HILLS,
        Crossover: 1.0,
    },
}
# The hills take the acquisition's part, and more.
SEVERAL_OPTIMA: Table = {
    **BEST,
    Phase.GLOBAL: {
        FlatFilling: FIRST,
        Exploration: 2.0,
        EngineStep: LAST,
        HillAscent: 3.0,
        **_NEAR_THE_BEST,
        Twin: FIRST,
        **_AMONG_HILLS,
    },
}

_FRONT_WITH_MODELS = {
    FlatFilling: FIRST,
    Filling: LAST,
    EngineStep: LAST,
    FrontCrossover: LAST,
    FrontAcquisition: 1.0,
    CostlyProbe: FIRST,
}
FRONT: Table = {
    Phase.START: {Filling: FIRST},
    Phase.GLOBAL: _FRONT_WITH_MODELS,
    Phase.LOCAL: _FRONT_WITH_MODELS,
    Phase.ENGINES: {Filling: LAST, EngineStep: 1.0, FrontCrossover: 1.0, CostlyProbe: FIRST},
}

# For one engine alone and for the thesis's clusters. As published, both skip the two middle phases.
PUBLISHED: Table = {
    Phase.START: {RandomDesign: FIRST},
    Phase.GLOBAL: {
        RandomDesign: LAST,
        EngineStep: LAST,
        Acquisition: 1.0,
        **_NEAR_THE_BEST,
        Twin: FIRST,
    },
    Phase.LOCAL: {RandomDesign: LAST, EngineStep: 1.0, **_LATE_NEAR_THE_BEST},
    Phase.ENGINES: {RandomDesign: LAST, EngineStep: 1.0},
}
