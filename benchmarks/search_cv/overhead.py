"""The search's own time and memory, and its interval where the labels say nothing."""

from __future__ import annotations

import time
import tracemalloc
from typing import Any

import numpy as np
from scipy.stats import randint, uniform
from sklearn.datasets import make_classification
from sklearn.tree import DecisionTreeClassifier

from benchmarks import tables
from optuna_roi.sklearn import ROISearchCV

_SPACE = {
    "min_samples_leaf": randint(1, 100),
    "max_depth": randint(2, 12),
    "max_features": uniform(0.2, 0.8),
    "criterion": ["gini", "entropy"],
    "ccp_alpha": uniform(0, 0.01),
}
_FOLD_SECONDS, _SHUFFLED_RUNS = 0.1, 40


class _SlowTree(DecisionTreeClassifier):
    """Each fit takes the same time. All instances add to one clock."""

    seconds = 0.0

    def fit(self, X: Any, y: Any) -> _SlowTree:
        start = time.perf_counter()
        super().fit(X, y)
        time.sleep(max(start + _FOLD_SECONDS - time.perf_counter(), 0))
        _SlowTree.seconds += time.perf_counter() - start
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        start = time.perf_counter()
        probabilities = super().predict_proba(X)
        _SlowTree.seconds += time.perf_counter() - start
        return probabilities

    def predict(self, X: Any) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


def _data(n_rows: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    return make_classification(n_rows, 10, n_informative=6, n_classes=3, random_state=seed)


def _own_share(scoring: str, timeout: float) -> float:
    search = ROISearchCV(_SlowTree(random_state=0), _SPACE, timeout=timeout, scoring=scoring)
    data, _SlowTree.seconds, start = _data(3000), 0.0, time.perf_counter()
    search.fit(*data)
    return 1 - _SlowTree.seconds / (time.perf_counter() - start)


def _peak_bytes(n_rows: int, n_trials: int) -> int:
    tree = DecisionTreeClassifier(random_state=0)
    search = ROISearchCV(tree, _SPACE, n_iter=n_trials, scoring="neg_log_loss", random_state=0)
    tracemalloc.start()
    search.fit(*_data(n_rows))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _holds_chance(ensemble_size: int, seed: int) -> bool:
    features, labels = _data(600, seed)
    tree, shuffled = (
        DecisionTreeClassifier(random_state=0),
        np.random.default_rng(seed).permutation(labels),
    )
    search = ROISearchCV(tree, _SPACE, n_iter=40, ensemble_size=ensemble_size, random_state=seed)
    low, high = search.fit(features, shuffled).on_new_data_
    return low <= 1 / 3 <= high


def print_table(timeout: float = 25.0) -> None:
    _holds_chance(20, 0)  # So that no figure includes imports.
    peak = _peak_bytes(10_000, 30)
    figures = {
        **{
            f"Share of the time outside fits of 0.1 s, by {scoring}": _own_share(scoring, timeout)
            for scoring in ("neg_log_loss", "f1_macro")
        },
        "Peak memory at 10,000 rows over that at 1,000": peak / _peak_bytes(1000, 30),
        "Peak memory at 300 trials over that at 30": _peak_bytes(10_000, 300) / peak,
        **{
            f"on_new_data_ holds for shuffled labels, with ensemble_size={size}": tables.mean(
                [_holds_chance(size, seed) for seed in range(_SHUFFLED_RUNS)]
            )
            for size in (20, 1)
        },
    }
    rows = [[name, f"{value:.3g}"] for name, value in figures.items()]
    print(tables.markdown("Tuning a decision tree.", ["Measure", "Figure"], rows))
