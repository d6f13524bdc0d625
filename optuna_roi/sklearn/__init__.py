"""A search for scikit-learn estimators. It needs the extra ``sklearn``."""

from optuna_roi.sklearn.search_cv import ROISearchCV

__all__ = ["ROISearchCV"]
