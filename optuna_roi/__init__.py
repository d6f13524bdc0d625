"""An Optuna sampler for landscapes with many optima. Only the names in ``__all__`` are public."""

from optuna_roi._minimize import minimize
from optuna_roi.core.switches import Strategy
from optuna_roi.sampler import ROISampler
from optuna_roi.study.report import Optimum, Region, get_optima, get_regions

__all__ = ["Optimum", "ROISampler", "Region", "Strategy", "get_optima", "get_regions", "minimize"]
