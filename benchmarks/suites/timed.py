"""Tunings with a budget of time, in which a trial counts once it has ended.

The budget is in ticks. The whole time, that of so many random trainings, is 300 of them.
"""

from __future__ import annotations

import functools
import itertools
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks import costly_learners, tables
from benchmarks.curve_table import CurveTable
from benchmarks.problem import COST, Problem
from benchmarks.store import Result, Run
from benchmarks.suites import DATA_VARIABLE, Suite, hpo_tables

if TYPE_CHECKING:
    from optuna import Trial

_TICKS = 300
_TRAININGS, _CURVE_TRAININGS = 30, 25
_SOLVERS = ("roi:cost=True", "roi", "tpe", "blendsearch")

# Those at even places of the package's lists, counted from 0.
_TABLES = ("car", "vehicle", "kc1", "blood_transfusion", "naval_propulsion", "protein_structure")
_CURVES = """deberta-base imagenet-alexnet text-patch128-lstm128-avg-bs64
    text-patch128-lstm128-embed128-bs64 text-patch32-gru64-avg-bs128
    text-patch32-irnn64-relu-last-bs128 text-patch32-lstm128-bs128
    text-patch32-vrnn64-relu-avg-bs128""".split()  # noqa: SIM905
_LIVE = (
    *("lightgbm-visits", "lightgbm-parity", "loglightgbm-affairs"),
    *("forest-visits", "network-digits", "loglightgbm-digits"),
)


@functools.cache
def _timed_table(name: str) -> tuple[Any, str, float]:
    """The table, its main metric, and the mean time of all its trainings."""
    import hpo_benchmarks

    family = getattr(hpo_benchmarks, hpo_tables.FAMILY_OF[name])
    metric = next(own for own in ("val_acc", "val_loss") if own in family.available_metric_names)
    table = family(name, metric_names=[metric, "train_time"])
    return (
        table,
        metric,
        float(np.mean([np.mean(r["train_time"]) for r in table._dataset.values()])),
    )


def measured_trainings(run: Run) -> Problem:
    table, metric, mean_time = _timed_table(run.problem)
    table.reseed(run.random_seed + 1)  # Not the stream that the solver draws from.
    sign = 1.0 if table.directions[metric] == "minimize" else -1.0

    def train(params: dict[str, Any], trial: Trial) -> float:
        result = table(params)
        trial.set_user_attr(COST, result["train_time"])
        return sign * result[metric]

    sizes = table.search_space.keys() & {"width", "depth", "n_units_1", "n_units_2"}
    cheapest = dict.fromkeys(sizes, 0) | {"batch_size": len(table.search_space["batch_size"]) - 1}
    suggest = functools.partial(hpo_tables.suggest, table)
    return Problem(suggest, train, tick=_TRAININGS * mean_time / _TICKS, cheapest=cheapest)


_curve_table = functools.cache(CurveTable)


def curves(run: Run, pruner_name: str) -> Problem:
    import optuna

    table = _curve_table(Path(os.environ[DATA_VARIABLE]) / f"{run.problem}.json.gz")
    pruner = optuna.pruners.MedianPruner()
    if pruner_name == "hyperband":
        pruner = optuna.pruners.HyperbandPruner(min_resource=1, max_resource=table.n_steps)
    cheapest = {name: own[1] for name, own in table.space.items() if name == "epochs"}
    tick = _CURVE_TRAININGS * table.mean_cost / _TICKS
    return Problem(table.suggest, table.train, pruner=pruner, tick=tick, cheapest=cheapest)


def _live_tuning(name: str) -> tuple[Callable[[Trial], Any], Callable[..., float], Any]:
    learner_name, data_name = name.split("-")
    learner, cheapest = costly_learners.LEARNERS[learner_name]
    data = costly_learners.load_data(data_name)
    return (
        lambda trial: learner(trial, data.train_target.dtype == float),
        lambda model, _trial: costly_learners.loss(model, data),
        cheapest,
    )


@functools.cache
def _whole_time(name: str) -> float:
    """Each process times the same random trainings, so a faster machine gets fewer seconds."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    suggest, train, _ = _live_tuning(name)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    models = [suggest(study.ask()) for _ in range(_TRAININGS)]
    train(models[0], None)  # For the imports.
    started = time.perf_counter()
    while models:
        train(models.pop(), None)
    return time.perf_counter() - started


def live(run: Run) -> Problem:
    suggest, train, cheapest = _live_tuning(run.problem)
    tick = _whole_time(run.problem) / _TICKS
    return Problem(suggest, train, tick=tick, cheapest=cheapest, is_live=True)


def report(results: tables.BySolver, per_problem: bool) -> list[str]:
    first, *rivals = results
    if not rivals:
        return tables.wins_report(results, per_problem)
    whole = max(results[first][0].curve)
    moments = {"A tenth": whole // 10, "A third": whole // 3, "All": whole}
    spans = {name: (own, own) for name, own in moments.items() if own in results[first][0].curve}
    if "A third" in spans:
        spans["A third against all"] = whole // 3, whole

    def row(solver: str, rival: str, task: str, own: Sequence[Result]) -> list[tables.Cell]:
        wins = (tables.wins(_at(own, a), _at(results[rival], b)) for a, b in spans.values())
        trials = tables.median([result.evaluations for result in own])
        return [solver, rival, task, len(own), trials, *map(tables.share, wins)]

    rows = [row(a, b, "all", results[a]) for a, b in itertools.combinations(results, 2)]
    rows += [
        row(first, rival, task, tables.only(results[first], [task]))
        for rival in rivals
        for task in tables.problems_in(results)
        if per_problem
    ]
    header = ["Solver", "Against", "Tasks", "Runs", "Median trials", *spans]
    return [tables.markdown("Wins after a share of the time.", header, rows)]


def _at(runs: Sequence[Result], ticks: int) -> list[Result]:
    return [result.at(ticks) for result in runs]


def _suite(problems: Sequence[str], make_problem: Callable[[Run], Problem], **fields: Any) -> Suite:
    return Suite(
        problems=problems,
        make_problem=make_problem,
        budget=lambda _problem, _dim: _TICKS,
        runs=20,
        report=report,
        needs_optuna=True,
        solvers=_SOLVERS,
        unit="tick",
        **fields,
    )


_CURVE_DATA = "the learning curves", "deberta-base.json.gz"
SUITE = _suite(_TABLES, measured_trainings)
MEDIAN = _suite(_CURVES, functools.partial(curves, pruner_name="median"), data=_CURVE_DATA)
HYPERBAND = _suite(_CURVES, functools.partial(curves, pruner_name="hyperband"), data=_CURVE_DATA)
LIVE = _suite(_LIVE, live)
