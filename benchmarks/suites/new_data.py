"""Live tunings that report five folds of 500 rows: does ``on_new_data`` hold the test loss?

Each run draws its own rows. With ``+shuffled`` the labels say nothing, so any gain is luck.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks import costly_learners, tables
from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import Suite, models

if TYPE_CHECKING:
    from optuna import Study, Trial

_TUNINGS = [
    *("tree-digits", "svm-parity", "lightgbm-affairs", "tree-visits"),
    *("svm-digits", "tree-affairs", "lightgbm-parity", "svm-visits"),
]
_SHUFFLED = "+shuffled"
_ROWS, _MOST_TESTED, _FOLDS = 500, 2000, 5


def draw_data(name: str, rng: np.random.Generator, *, is_shuffled: bool) -> models.Data:
    first, second, first_target, second_target = costly_learners.load_data(name)
    rows = rng.permutation(len(first) + len(second))[: _ROWS + _MOST_TESTED]
    features, target = (
        np.vstack([first, second])[rows],
        np.append(first_target, second_target)[rows],
    )
    if name in ("affairs", "visits"):
        features = (features - features.mean(axis=0)) / features.std(axis=0)
    train, test = np.split(np.arange(len(rows)), [_ROWS])
    folds = [(np.setdiff1d(train, held), held) for held in np.split(train, _FOLDS)]
    target = rng.permutation(target) if is_shuffled else target
    return models.Data(features, target, name == "visits", folds, (train, test))


def make_problem(run: Run) -> Problem:
    from optuna.trial import FixedTrial
    from scipy import stats

    learner, name = run.problem.removesuffix(_SHUFFLED).split("-")
    rng = np.random.default_rng(run.random_seed)
    data = draw_data(name, rng, is_shuffled=run.problem.endswith(_SHUFFLED))
    suggest = models.suggester(learner, data)

    def cross_validate(model: Any, trial: Trial) -> float:
        losses = [models.loss_on(model, data, *fold) for fold in data.folds]
        for step, loss in enumerate(losses):
            trial.report(loss, step)
        return float(np.mean(losses))

    def score(study: Study) -> dict[str, float]:
        from optuna_roi import summarize

        summary = summarize(study)
        (low, high), best = summary.on_new_data, summary.optima[0]
        loss = models.loss_on(suggest(FixedTrial(best.params)), data, *data.train_and_test)
        plain = stats.ttest_1samp(
            [*best.trial.intermediate_values.values()], 0
        ).confidence_interval(0.9)
        return {
            "Holds": float(low <= loss <= high),
            "A plain t-interval holds": float(plain.low <= loss <= plain.high),
            "Width against it": (high - low) / (plain.high - plain.low),
        }

    return Problem(suggest, cross_validate, score_study=score)


SUITE = Suite(
    problems=[name + labels for name in _TUNINGS for labels in ("", _SHUFFLED)],
    make_problem=make_problem,
    budget=lambda _problem, _dim: 50,
    runs=5,
    report=tables.scores_report,
    needs_optuna=True,
    groups={
        "real": _TUNINGS,
        "shuffled": [name + _SHUFFLED for name in _TUNINGS],
        "tuning": [name + labels for name in _TUNINGS[:4] for labels in ("", _SHUFFLED)],
    },
    solvers=("roi",),
)
