"""What ``summarize`` and ``StopWhenConverged`` claim of live tunings, checked by training again.

A problem is a tuning of ``models`` or a boosted model with early stopping. With ``+pruner`` it
runs under ``MedianPruner``, which hears of each fold or of each round.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks import tables
from benchmarks.problem import Problem
from benchmarks.store import Result, Run
from benchmarks.suites import Suite, claims, models

if TYPE_CHECKING:
    from optuna import Study, Trial

    from optuna_roi import Optimum

KEPT, WIDTH, RANDOM, RANGED = "Keep the promise", "Mean width", "Random ones too", "With ranges"
_PRUNER = "+pruner"
_BOOSTED = ["boosted-cancer", "boosted-diabetes", "boosted-parity"]
_HALVES = {
    "tuning": [*models.HALVES["tuning"], *_BOOSTED[:2]],
    "held-out": [*models.HALVES["held-out"], *_BOOSTED[2:]],
}
_DRAWS, _RANDOM_DRAWS = 40, 100
_MOST_ROUNDS, _PATIENCE, _WARMUP_ROUNDS = 150, 15, 10


def _report(trial: Trial | None, step: int, value: float) -> None:
    from optuna import TrialPruned

    if trial is not None:
        trial.report(value, step)
        if trial.should_prune():
            raise TrialPruned


def _suggest_booster(trial: Trial) -> dict[str, Any]:
    return {
        "learning_rate": trial.suggest_float("learning_rate", 1e-3, 1.0, log=True),
        "num_leaves": trial.suggest_int("num_leaves", 2, 256, log=True),
        "min_data_in_leaf": trial.suggest_int("min_data_in_leaf", 5, 100),
        "feature_fraction": trial.suggest_float("feature_fraction", 0.4, 1.0),
        "bagging_fraction": trial.suggest_float("bagging_fraction", 0.4, 1.0),
        "bagging_freq": trial.suggest_int("bagging_freq", 1, 7),
        "lambda_l1": trial.suggest_float("lambda_l1", 1e-8, 10.0, log=True),
        "lambda_l2": trial.suggest_float("lambda_l2", 1e-8, 10.0, log=True),
    }


def _boost(data: models.Data, settings: dict[str, Any], trial: Trial | None) -> float:
    """The loss on the held-back rows, at the best round."""
    import lightgbm

    train, valid = (lightgbm.Dataset(data.features[r], data.target[r]) for r in data.train_and_test)
    fixed = {"objective": "l2" if data.is_regression else "binary", "max_bin": 31, "seed": 0}
    fixed |= {"num_threads": 1, "deterministic": True, "force_col_wise": True, "verbosity": -1}
    callbacks = [
        lightgbm.early_stopping(_PATIENCE, verbose=False),
        lambda state: _report(trial, state.iteration, state.evaluation_result_list[0][2]),
    ]
    booster = lightgbm.train(settings | fixed, train, _MOST_ROUNDS, [valid], callbacks=callbacks)
    (loss,) = booster.best_score["valid_0"].values()
    return float(loss)


def _cross_validate(data: models.Data, model: Any, trial: Trial | None) -> float:
    losses = []
    for step, fold in enumerate(data.folds):
        losses.append(models.loss_on(model, data, *fold))
        if len(losses) < len(data.folds):
            _report(trial, step, float(np.mean(losses)))
    return round(float(np.mean(losses)), 12)


def tuning(name: str) -> Problem:
    from optuna.pruners import MedianPruner

    plain = name.removesuffix(_PRUNER)
    learner, data_name = plain.split("-")
    data, is_boosted = models.load_data(data_name), learner == "boosted"
    suggest = _suggest_booster if is_boosted else models.suggester(learner, data)
    train = functools.partial(_boost if is_boosted else _cross_validate, data)
    if name == plain:
        return Problem(suggest, lambda model, _trial: train(model, None))
    return Problem(suggest, train, pruner=MedianPruner(n_warmup_steps=_WARMUP_ROUNDS * is_boosted))


def retrained(name: str, params: Mapping[str, Any]) -> float:
    from optuna.trial import FixedTrial

    problem = tuning(name.removesuffix(_PRUNER))
    return float(problem.evaluate(problem.suggest(FixedTrial(dict(params))), None))


@functools.cache
def random_losses(name: str) -> np.ndarray:
    import optuna

    study, problem = optuna.create_study(sampler=optuna.samplers.RandomSampler(0)), tuning(name)
    settings = (problem.suggest(study.ask()) for _ in range(_RANDOM_DRAWS))
    return np.array([problem.evaluate(setting, None) for setting in settings])


def promise_scores(name: str, best: Optimum, tolerance: float) -> dict[str, float]:
    """Ranges that are a single point promise nothing: they have no width, and keep no promise."""
    rng, ceiling = np.random.default_rng(0), best.expected_value + tolerance
    width = claims.mean_width(best)
    losses = [retrained(name, claims.draw_from(best, rng)) for _ in range(_DRAWS * (width > 0))]
    return {
        KEPT: tables.mean([loss <= ceiling for loss in losses]),
        WIDTH: width,
        RANDOM: float(np.mean(random_losses(name.removesuffix(_PRUNER)) <= ceiling)),
        RANGED: float(width > 0),
    }


def _scored(run: Run, score: Callable[[Study], dict[str, float]]) -> Problem:
    return dataclasses.replace(tuning(run.problem), score_study=score)


def safe_tuning(run: Run) -> Problem:
    def score(study: Study) -> dict[str, float]:
        from optuna_roi import summarize

        summary = summarize(study)
        return promise_scores(run.problem, summary.optima[0], summary.tolerance)

    return _scored(run, score)


def stopped_tuning(run: Run) -> Problem:
    def score(study: Study) -> dict[str, float]:
        from optuna_roi import summarize

        stopped = claims.until_stopped(study, None)
        tolerance = summarize(stopped).tolerance
        is_closer = claims.is_close(stopped, study, tolerance / 2)
        return claims.stop_scores(stopped, study, tolerance) | {"Within half": float(is_closer)}

    return _scored(run, score)


def report(results: tables.BySolver, per_problem: bool) -> list[str]:
    def row(solver: str, group: str, runs: list[Result]) -> list[tables.Cell]:
        scores = ([r.scores[name] for r in runs] for name in names)
        means = (tables.mean([s for s in own if not math.isnan(s)]) for own in scores)
        return [solver, group, len(runs), *map(tables.share, means)]

    names, problems = list(next(iter(results.values()))[0].scores), tables.problems_in(results)
    groups = {
        "no pruner": [name for name in problems if _PRUNER not in name],
        "pruner": [name for name in problems if _PRUNER in name],
    }
    groups |= {name: [name] for name in problems if per_problem}
    rows = [row("all", "all", [result for runs in results.values() for result in runs])]
    rows += [
        row(solver, group, own)
        for group, members in groups.items()
        for solver, runs in results.items()
        if (own := tables.only(runs, members))
    ]
    return [tables.markdown("Means over the runs.", ["Solver", "Problems", "Runs", *names], rows)]


_GROUPS = {
    half: [name + pruner for name in names for pruner in ("", _PRUNER)]
    for half, names in _HALVES.items()
}
SUITE = Suite(
    problems=[name for names in _GROUPS.values() for name in names],
    make_problem=safe_tuning,
    budget=lambda _problem, _dim: 80,
    runs=2,
    report=report,
    needs_optuna=True,
    groups=_GROUPS,
)
STOPPING = dataclasses.replace(
    SUITE, make_problem=stopped_tuning, budget=lambda _problem, _dim: 200, solvers=("roi",)
)
