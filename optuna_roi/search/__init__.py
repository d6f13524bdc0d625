"""Internal: the method, on arrays in the unit cube. Nothing here imports Optuna."""
