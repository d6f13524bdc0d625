"""The OptunaHub entry of optuna-roi. The code is in the installed package."""

from optuna_roi import ROISampler, Strategy, get_optima, get_regions

__all__ = ["ROISampler", "Strategy", "get_optima", "get_regions"]
