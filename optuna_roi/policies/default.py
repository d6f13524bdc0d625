"""The default policy. To take a generator out, delete its line."""

from optuna_roi.generators.acquisition import Acquisition, HillAscent
from optuna_roi.generators.costly_probe import CostlyProbe
from optuna_roi.generators.crossover import Crossover
from optuna_roi.generators.design import Design
from optuna_roi.generators.engine import EngineStep
from optuna_roi.generators.evolution import Evolution
from optuna_roi.generators.local.polynomial import PolynomialStep
from optuna_roi.generators.local.search import LocalSearch, Mutation
from optuna_roi.generators.local.zoom import Zoom
from optuna_roi.generators.twin import Twin
from optuna_roi.generators.valley_probe import ValleyProbe
from optuna_roi.policies.search import Policy
from optuna_roi.regions.long.regions import LongRegions

DEFAULT = Policy(
    LongRegions,
    [
        Design,
        EngineStep,
        Evolution,
        Acquisition,
        HillAscent,
        PolynomialStep,
        LocalSearch,
        Mutation,
        Zoom,
        Twin,
        CostlyProbe,
        ValleyProbe,
        Crossover,
    ],
)
