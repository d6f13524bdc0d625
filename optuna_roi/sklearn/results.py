"""The trials as scikit-learn's ``cv_results_``."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.model_selection import RandomizedSearchCV
from sklearn.model_selection._search import _yield_masked_array_for_each_param

from optuna_roi.sklearn.candidate import Candidate


def _series(
    reports: Sequence[dict[str, Any]], metrics: Sequence[Any]
) -> Iterator[tuple[str, list[float]]]:
    """Each measure of a trial, with its value in each fold that has run."""
    for name in ("fit_time", "score_time"):
        yield name, [float(own[name]) for own in reports]
    for part in ("test", "train"):
        if f"{part}_scores" in reports[0]:
            scores = [own[f"{part}_scores"] for own in reports]
            for metric in metrics or ["score"]:
                # A failed fit gives one number for all.
                values = (own[metric] if isinstance(own, dict) else own for own in scores)
                yield f"{part}_{metric}", [*map(float, values)]


def metrics_of(candidates: Sequence[Candidate]) -> list[Any]:
    """The names of the scores, or none if the scorer gives a plain number."""
    scores = (report["test_scores"] for own in candidates for report in own.reports)
    return list(next((own for own in scores if isinstance(own, dict)), ()))


def attributes_of(candidate: Candidate) -> dict[str, float]:
    """For its trial, as ``OptunaSearchCV`` names them."""
    attributes: dict[str, float] = {}
    for name, values in _series(candidate.reports, metrics_of([candidate])):
        if not name.endswith("_time"):
            attributes |= {f"split{fold}_{name}": own for fold, own in enumerate(values)}
        mean = attributes[f"mean_{name}"] = sum(values) / len(values)
        attributes[f"std_{name}"] = math.hypot(*(own - mean for own in values)) / len(values) ** 0.5
    # Not every storage takes the others.
    return {name: own for name, own in attributes.items() if math.isfinite(own)}


def cv_results(candidates: Sequence[Candidate], n_splits: int) -> dict[str, Any]:
    metrics, tables = metrics_of(candidates), dict[str, np.ndarray]()
    for row, candidate in enumerate(candidates):
        for name, values in _series(candidate.reports, metrics):
            if name not in tables:
                tables[name] = np.full((len(candidates), n_splits), np.nan)
            tables[name][row, : len(values)] = values
    n_run = np.array([len(own.scores) for own in candidates])
    has_run = np.arange(n_splits) < n_run[:, None]
    is_eligible = np.array([own.is_eligible for own in candidates])
    params = [own.params for own in candidates]
    results = {**dict(_yield_masked_array_for_each_param(params)), "params": params}
    for name, table in tables.items():
        if not name.endswith("_time"):
            results |= {f"split{fold}_{name}": own for fold, own in enumerate(table.T)}
        with np.errstate(invalid="ignore"):
            means, deviations = table.mean(axis=1, where=has_run), table.std(axis=1, where=has_run)
        if name.startswith("test_"):
            means = _with_estimates(table, means, has_run, is_eligible)
        results |= {f"mean_{name}": means, f"std_{name}": deviations}
        if name.startswith("test_"):
            order = np.where(is_eligible & ~np.isnan(means), -means, np.inf)
            results[f"rank_{name}"] = rankdata(order, method="min").astype(np.int32)
    return results | {"n_splits_run": n_run}


def _with_estimates(
    table: np.ndarray, means: np.ndarray, has_run: np.ndarray, is_eligible: np.ndarray
) -> np.ndarray:
    """A trial that was stopped trails the best one as far as it did in the folds that it ran."""
    is_whole = has_run.all(axis=1)
    rivals = np.flatnonzero(is_whole & is_eligible & np.isfinite(means))
    if not len(rivals):
        return np.where(is_whole, means, np.nan)
    best = rivals[means[rivals].argmax()]
    estimates = means[best] + (table - table[best]).mean(axis=1, where=has_run)
    return np.where(is_whole, means, np.minimum(estimates, np.nextafter(means[best], -np.inf)))


def best_index(
    results: dict[str, Any], candidates: Sequence[Candidate], refit: Any, metric: Any
) -> int:
    """A function ``refit`` sees only the trials that may be chosen."""
    rows = [row for row, own in enumerate(candidates) if own.is_eligible]
    if not rows:
        raise ValueError("No trial can be chosen: each has failed, or has broken a constraint.")
    if not any(candidates[row].is_complete for row in rows):
        warnings.warn("No trial has a score, so the first is chosen.", UserWarning, stacklevel=5)
    offered = {
        name: [own[row] for row in rows] if name == "params" else own[rows]
        for name, own in results.items()
    }
    return rows[RandomizedSearchCV._select_best_index(refit, metric, offered)]
