"""An Optuna sampler for landscapes with many optima. Only the names in ``__all__`` are public."""

from optuna_roi.core.strategy import Strategy
from optuna_roi.function.least_squares import least_squares
from optuna_roi.function.minimize import minimize
from optuna_roi.model.ensemble import select_ensemble
from optuna_roi.results.optima import Optimum, Region, get_optima, get_regions
from optuna_roi.results.stopping import StopWhenConverged
from optuna_roi.results.summarize import summarize
from optuna_roi.results.summary import Setting, Summary
from optuna_roi.sampler import ROISampler

__version__ = "0.2.0"
__all__ = [
    "Optimum",
    "ROISampler",
    "Region",
    "Setting",
    "StopWhenConverged",
    "Strategy",
    "Summary",
    "get_optima",
    "get_regions",
    "least_squares",
    "minimize",
    "select_ensemble",
    "summarize",
]
