"""One engine on the whole space."""

from optuna_roi.generators.acquisition import Acquisition
from optuna_roi.generators.design import RandomDesign
from optuna_roi.generators.engine import EngineStep
from optuna_roi.generators.local.polynomial import PolynomialStep
from optuna_roi.generators.local.search import LocalSearch, Mutation
from optuna_roi.generators.local.zoom import Zoom
from optuna_roi.generators.twin import Twin
from optuna_roi.policies.search import Policy
from optuna_roi.regions.whole.single import SingleRegion

SINGLE_ENGINE = Policy(
    SingleRegion,
    [RandomDesign, EngineStep, Acquisition, PolynomialStep, LocalSearch, Mutation, Zoom, Twin],
)
