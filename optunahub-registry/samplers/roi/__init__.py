"""The OptunaHub entry of optuna-roi. The code is in the installed package."""

from optuna_roi import ROISampler, StopWhenConverged, Strategy, get_optima, get_regions, summarize

__all__ = ["ROISampler", "StopWhenConverged", "Strategy", "get_optima", "get_regions", "summarize"]
