"""Small data and estimators for the tests of ``ROISearchCV``."""

import time

import numpy as np
from scipy.stats import randint, uniform
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.datasets import make_classification, make_friedman1
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from optuna_roi.sklearn import ROISearchCV

NUMBERS = make_friedman1(300, n_features=6, noise=1, random_state=0)
LABELS = make_classification(300, 8, n_informative=5, random_state=0)
TREES = {"min_samples_leaf": randint(1, 40), "max_features": uniform(0.3, 0.7)}


def tree_search(is_classifier=False, space=TREES, **arguments):
    tree = DecisionTreeClassifier if is_classifier else DecisionTreeRegressor
    arguments = {"random_state": 0, "n_iter": 12, **arguments}
    return ROISearchCV(tree(random_state=0, max_features=1.0), space, **arguments)


class Offset(RegressorMixin, BaseEstimator):
    """It predicts the first feature, which is the target, and misses by ``miss``."""

    def __init__(self, miss=1.0, fails_above=np.inf, seconds=0.0):
        self.miss, self.fails_above, self.seconds = miss, fails_above, seconds

    def fit(self, X, y):
        time.sleep(self.seconds)
        if self.miss > self.fails_above:
            raise ArithmeticError("it diverged")
        self.is_fitted_ = True
        return self

    def predict(self, X):
        return X[:, 0] + self.miss


def offset_search(space, estimator=None, **arguments):
    arguments = {"scoring": "neg_mean_squared_error", "random_state": 0, **arguments}
    return ROISearchCV(estimator or Offset(), space, **arguments)


LINE = np.arange(200.0)[:, None], np.arange(200.0)
