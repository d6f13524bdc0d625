"""Each search on one task. ``OptunaSearchCV`` goes first, and the others get its time."""

from __future__ import annotations

import itertools
import math
import time
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.search_cv.data import draw
from benchmarks.search_cv.tasks import Task

SHARES = {"tenth": 0.1, "fifth": 0.2, "half": 0.5}
# Ours, by their share of the time and their arguments.
OURS: dict[str, tuple[float, dict[str, Any]]] = {
    "roi": (1.0, {}),
    **{f"roi-{name}": (share, {}) for name, share in SHARES.items()},
    "roi-single": (1.0, {"ensemble_size": 1}),
    "roi-no-race": (1.0, {"race": False}),
}
# The first run gives all three. The time of the ensemble and of the copies is not counted.
OF_OPTUNA = ("optuna", "optuna-ensemble", "optuna-reseeded")
RIVALS = (*OF_OPTUNA, "random", "halving")
_TRIALS, _FOLDS, _COPIES = 50, 5, 8
# Halving has three rounds, from a ninth of the rows. A pilot, which is not counted, sizes it.
_PILOT_CANDIDATES, _FIRST_SHARE = 18, 9

Figures = dict[str, float]


class Contest:
    def __init__(self, task: Task) -> None:
        self.task, self.data = task, draw(task.data, task.seed)
        self.estimator, self.space = task.estimator_and_space()
        self._n_classes = int(self.data.target.max()) + 1
        # Whoever comes first must not pay for imports.
        self._trained({})

    def _trained(self, params: dict[str, Any]) -> Any:
        from sklearn.base import clone

        model = clone(self.estimator).set_params(**clone(params, safe=False))
        return model.fit(self.data.features, self.data.target)

    def _score(self, model: Any, features: np.ndarray, target: np.ndarray) -> float:
        self._last_outputs = self.task.outputs(model, features, self._n_classes)
        return self.task.score_of(self.task.loss(self._last_outputs, target))

    def figures(self, models: Sequence[Any], weights: Any, seconds: float) -> Figures:
        start = time.perf_counter()
        outputs = [
            self.task.outputs(own, self.data.test_features, self._n_classes) for own in models
        ]
        return {
            "predict_seconds": time.perf_counter() - start,
            "loss": self.task.loss(np.average(outputs, 0, weights), self.data.test_target),
            "seconds": seconds,
            "models": len(models),
        }

    def optuna(self) -> dict[str, Figures]:
        from optuna_integration import OptunaSearchCV
        from sklearn.base import is_classifier
        from sklearn.model_selection import check_cv

        from optuna_roi import select_ensemble

        features, _, target, _ = self.data
        kept = []

        def score_and_keep(model: Any, features: np.ndarray, target: np.ndarray) -> float:
            score = self._score(model, features, target)
            kept.append(self._last_outputs)
            return score

        def collect(study: Any, trial: Any) -> None:
            if len(kept) == _FOLDS:
                predictions[trial.number] = np.concatenate(kept)
            kept.clear()

        predictions: dict[int, np.ndarray] = {}
        search = OptunaSearchCV(
            self.estimator,
            {name: _for_optuna(own) for name, own in self.space.items()},
            n_trials=_TRIALS,
            scoring=score_and_keep,
            random_state=self.task.seed,
            callbacks=[collect],
        )
        seconds = _timed(search, features, target)
        splitter = check_cv(_FOLDS, target, classifier=is_classifier(self.estimator))
        tested = np.concatenate([target[test] for _, test in splitter.split(features, target)])
        weights = select_ensemble(predictions, lambda own: self.task.loss(own, tested))
        members = [self._trained(search.study_.trials[number].params) for number in weights]
        seeded = [name for name in self.estimator.get_params() if name.endswith("random_state")]
        copies = [
            self._trained(search.best_params_ | dict.fromkeys(seeded, seed))
            for seed in range(_COPIES)
        ]
        kinds = ([search.best_estimator_], None), (members, [*weights.values()]), (copies, None)
        found = dict(zip(OF_OPTUNA, (self.figures(*own, seconds) for own in kinds), strict=True))
        # As with a timeout, the last trial may overrun it.
        trials = [trial for trial in search.study_.trials if trial.value is not None]
        starts = np.array(
            [(t.datetime_start - trials[0].datetime_start).total_seconds() for t in trials]
        )
        for name, share in SHARES.items():
            best = max(itertools.compress(trials, starts <= share * seconds), key=lambda t: t.value)
            found[f"optuna-{name}"] = self.figures(
                [self._trained(best.params)], None, share * seconds
            )
        return found

    def random(self, budget: float) -> Figures:
        """It has no timeout, so it draws one setting at a time."""
        from sklearn.model_selection import RandomizedSearchCV

        start, draws, scored = time.perf_counter(), np.random.RandomState(self.task.seed), []
        while time.perf_counter() - start < budget:
            search = RandomizedSearchCV(
                self.estimator,
                self.space,
                n_iter=1,
                scoring=self._score,
                refit=False,
                random_state=draws,
            ).fit(self.data.features, self.data.target)
            scored.append((np.nan_to_num(search.best_score_, nan=-math.inf), search.best_params_))
        model = self._trained(max(scored, key=lambda own: own[0])[1])
        return self.figures([model], None, time.perf_counter() - start)

    def halving(self, budget: float) -> Figures:
        from sklearn.experimental import enable_halving_search_cv  # noqa: F401
        from sklearn.model_selection import HalvingRandomSearchCV

        features, _, target, _ = self.data
        search = HalvingRandomSearchCV(
            self.estimator,
            self.space,
            n_candidates=_PILOT_CANDIDATES,
            min_resources=len(target) // _FIRST_SHARE,
            scoring=self._score,
            return_train_score=False,
            random_state=self.task.seed,
        )
        search.n_candidates = round(_PILOT_CANDIDATES * budget / _timed(search, features, target))
        seconds = _timed(search, features, target)
        return self.figures([search.best_estimator_], None, seconds)

    def ours(self, timeout: float, arguments: dict[str, Any]) -> Figures:
        from optuna_roi.sklearn import ROISearchCV

        search = ROISearchCV(
            self.estimator,
            self.space,
            timeout=timeout,
            scoring=self.task.scoring,
            random_state=self.task.seed,
            **arguments,
        )
        seconds = _timed(search, self.data.features, self.data.target)
        figures = self.figures(search.ensemble_.estimators_, search.ensemble_.weights, seconds)
        low, high = search.on_new_data_
        return figures | {
            "low": low,
            "high": high,
            "trials": search.n_trials_,
        }


def _timed(search: Any, features: np.ndarray, target: np.ndarray) -> float:
    start = time.perf_counter()
    search.fit(features, target)
    return time.perf_counter() - start


def _for_optuna(given: Any) -> Any:
    from optuna import distributions

    if isinstance(given, list):
        return distributions.CategoricalDistribution(given)
    if given.dist.name == "randint":
        return distributions.IntDistribution(*map(int, given.support()))
    return distributions.FloatDistribution(
        *map(float, given.support()), log=given.dist.name == "loguniform"
    )


def run(job: tuple[Task, Sequence[str], float | None]) -> dict[str, Figures]:
    """The job names the searches, and the seconds that ``OptunaSearchCV`` took if it has run."""
    import optuna

    task, names, budget = job
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    contest = Contest(task)
    found = contest.optuna() if budget is None else {}
    budget = budget or found["optuna"]["seconds"]
    for name in names:
        if name in OURS:
            found[name] = contest.ours(OURS[name][0] * budget, OURS[name][1])
        elif name not in OF_OPTUNA:
            found[name] = getattr(contest, name)(budget)
    return found
