"""Internal: between Optuna's studies and the arrays of the search."""
