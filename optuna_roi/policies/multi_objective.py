"""The default policy for several objectives."""

from optuna_roi.generators.costly_probe import CostlyProbe
from optuna_roi.generators.design import Design
from optuna_roi.generators.engine import EngineStep
from optuna_roi.generators.front import FrontAcquisition, FrontCrossover
from optuna_roi.policies.search import Policy
from optuna_roi.regions.whole.front import FrontRegion

MULTI_OBJECTIVE = Policy(
    FrontRegion, [Design, EngineStep, FrontCrossover, FrontAcquisition, CostlyProbe]
)
