"""Training the ensemble's members on all rows. A heavy one is trained with several seeds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.utils import _safe_indexing

from optuna_roi.sklearn.ensemble import Ensemble

# A seed has no effect if two models agree on so many rows.
_COMPARED_ROWS = 200

FitEach = Callable[[Sequence[Any]], list[Any]]


def train(
    best: Any,
    members: Sequence[Any],
    weights: Sequence[float],
    n_models: int,
    fit_each: FitEach,
    X: Any,
) -> tuple[Any, Ensemble]:
    """The ``best`` estimator as it is, and the ensemble. That may be one of the ``members``."""
    seeds = iter(range(1, 2 * n_models + 1))
    counts = _counts(weights, n_models if _seed_names(members[0]) else 0)
    copies = [
        [own if own is best and not at else _reseeded(own, next(seeds)) for at in range(count)]
        for own, count in zip(members, counts, strict=True)
    ]
    # The heaviest member's second copy shows whether more are worth their time.
    first = [*dict.fromkeys([best, *(own[0] for own in copies), *copies[0][1:2]])]
    fitted = dict(zip(first, fit_each(first), strict=True))
    if len(copies[0]) > 1 and _agree(fitted[copies[0][0]], fitted[copies[0][1]], X):
        copies = [own[:1] for own in copies]
    rest = [copy for own in copies for copy in own if copy not in fitted]
    fitted |= zip(rest, fit_each(rest), strict=True)
    ensemble = Ensemble(
        [copy for own in copies for copy in own],
        [weight / len(own) for own, weight in zip(copies, weights, strict=True) for _ in own],
    )
    ensemble.estimators_ = [fitted[own] for own in ensemble.estimators]
    return fitted[best], ensemble


def _counts(weights: Sequence[float], n_models: int) -> np.ndarray:
    """Each further model goes where it takes most off the variance of the average."""
    counts = np.ones(len(weights), int)
    for _ in range(n_models - len(weights)):
        counts[np.argmax(np.square(weights) / (counts * (counts + 1)))] += 1
    return counts


def _seed_names(estimator: Any) -> list[str]:
    return [name for name in estimator.get_params() if name.split("__")[-1] == "random_state"]


def _reseeded(estimator: Any, seed: int) -> Any:
    names = _seed_names(estimator)
    seeds = np.random.default_rng(seed).integers(2**31, size=len(names)).tolist()
    return clone(estimator).set_params(**dict(zip(names, seeds, strict=True)))


def _agree(first: Any, second: Any, X: Any) -> bool:
    rows = _safe_indexing(X, slice(_COMPARED_ROWS))
    method = "predict_proba" if is_classifier(first) else "predict"
    return np.allclose(
        getattr(first, method)(rows), getattr(second, method)(rows), rtol=1e-9, atol=0
    )
