"""Training the chosen models on all rows. A heavy member is trained with several seeds."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.parallel import Parallel

from optuna_roi.sklearn.candidate import Candidate
from optuna_roi.sklearn.ensemble import Ensemble, fit_each
from optuna_roi.sklearn.library import Weights
from optuna_roi.sklearn.tuning import Tuning


def train(
    tuning: Tuning, best: Candidate, weights: Weights, n_models: int, n_jobs: int | None
) -> tuple[Any, Ensemble]:
    """The best estimator, which keeps its own seed, and the ensemble."""
    estimators = {own: tuning.space.estimator_with(own.params) for own in [best, *weights]}
    if n_models > len(weights) and not _seed_matters(tuning, next(iter(weights)), n_jobs):
        n_models = len(weights)
    varies = [weight * bool(_seed_names(estimators[own])) for own, weight in weights.items()]
    seeds, members, shares = itertools.count(), [], []
    for (own, weight), count in zip(weights.items(), _counts(varies, n_models), strict=True):
        for place in range(count):
            is_best = own is best and not place
            members.append(estimators[own] if is_best else _reseeded(estimators[own], next(seeds)))
            shares.append(weight / count)
    task, wanted = tuning.task, {id(own): own for own in [estimators[best], *members]}
    models = fit_each([*wanted.values()], task.X, task.y, task.recipe.options["fit_params"], n_jobs)
    fitted, ensemble = dict(zip(wanted, models, strict=True)), Ensemble(members, shares)
    ensemble.estimators_ = [fitted[id(own)] for own in members]
    return models[0], ensemble


def _counts(weights: Sequence[float], n_models: int) -> list[int]:
    """Each further model goes where it takes most off the variance of the average."""
    counts = np.ones(len(weights), int)
    for _ in range(n_models - len(weights)):
        counts[np.argmax(np.square(weights) / (counts * (counts + 1)))] += 1
    return counts.tolist()


def _seed_names(estimator: Any) -> list[str]:
    return [name for name in estimator.get_params() if name.split("__")[-1] == "random_state"]


def _reseeded(estimator: Any, number: int) -> Any:
    names = _seed_names(estimator)
    seeds = np.random.default_rng(number).integers(2**31, size=len(names)).tolist()
    return clone(estimator).set_params(**dict(zip(names, seeds, strict=True)))


def _seed_matters(tuning: Tuning, candidate: Candidate, n_jobs: int | None) -> bool:
    """A fold runs again, since on its training rows a tree predicts the same with any seed."""
    estimator = tuning.space.estimator_with(candidate.params)
    if not _seed_names(estimator) or not candidate.outputs:
        return False
    job = tuning.task.job(_reseeded(estimator, 0), tuning.splits[0], checks_labels=False)
    outputs, before = Parallel(n_jobs)([job])[0].outputs, candidate.outputs[0]
    return outputs is not None and bool(np.abs(outputs - before).max() > 1e-6 * np.ptp(before))
