"""Real tunings, predicted by the surrogates of YAHPO Gym. Accuracies are negated.

A task is named by its scenario and its place among that scenario's sorted ids. Only even places
are offered: the odd ones are kept for independent checks.
"""

from __future__ import annotations

import dataclasses
import functools
import json
import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from benchmarks import tables
from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import DATA_VARIABLE, Suite

if TYPE_CHECKING:
    from optuna import Study, Trial

EPOCHS = 52
IMPUTATION = "num.impute.selected.cpo"
FULL_TRAINING = {"epoch": EPOCHS, "trainsize": 1.0, "repl": 10}


class Scenario(NamedTuple):
    """The inputs of a surrogate in their order; the first category is the task."""

    folder: str
    categories: Sequence[str]
    numbers: Sequence[str]
    accuracy_output: int


SCENARIOS = {
    "lcbench": Scenario(
        "lcbench",
        ["OpenML_task_id"],
        [
            *("epoch", "batch_size", "learning_rate", "momentum", "weight_decay"),
            *("num_layers", "max_units", "max_dropout"),
        ],
        1,
    ),
    "rpart": Scenario(
        "rbv2_rpart",
        ["task_id", IMPUTATION],
        ["cp", "maxdepth", "minbucket", "minsplit", "trainsize", "repl"],
        0,
    ),
    "xgboost": Scenario(
        "rbv2_xgboost",
        ["task_id", "booster", IMPUTATION],
        [
            *("nrounds", "eta", "gamma", "lambda", "alpha", "subsample", "max_depth"),
            *("min_child_weight", "colsample_bytree", "colsample_bylevel", "rate_drop"),
            *("skip_drop", "trainsize", "repl"),
        ],
        0,
    ),
}


@functools.cache
def _load(folder: Path) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    space, codes = (
        json.loads((folder / name).read_text(encoding="utf-8"))
        for name in ("config_space.json", "encoding.json")
    )
    return onnxruntime.InferenceSession(folder / "model.onnx", options), space, codes


class Task:
    def __init__(self, name: str) -> None:
        scenario_name, place = name.split("-")
        self._scenario = scenario = SCENARIOS[scenario_name]
        self._model, space, self._codes = _load(Path(os.environ[DATA_VARIABLE]) / scenario.folder)
        ranges = {entry["name"]: entry for entry in space["hyperparameters"]}
        task_key = scenario.categories[0]
        task_id = sorted(ranges[task_key]["choices"], key=int)[int(place)]
        self._fixed = FULL_TRAINING | {task_key: task_id}
        self._ranges = [entry for name, entry in ranges.items() if name not in self._fixed]
        self._conditions = {entry["child"]: entry for entry in space["conditions"]}

    def suggest(self, trial: Trial) -> dict[str, Any]:
        params: dict[str, Any] = {}
        for entry in self._ranges:  # Parents come before their children.
            name, rule = entry["name"], self._conditions.get(entry["name"])
            if rule and params[rule["parent"]] not in rule.get("values", [rule.get("value")]):
                continue
            if entry["type"] == "categorical":
                params[name] = trial.suggest_categorical(name, entry["choices"])
            else:
                draw = trial.suggest_int if entry["type"] == "uniform_int" else trial.suggest_float
                params[name] = draw(name, entry["lower"], entry["upper"], log=entry["log"])
        return params

    def loss(self, params: Mapping[str, Any]) -> float:
        return self.losses([params])[0]

    def losses(self, configurations: Sequence[Mapping[str, Any]]) -> list[float]:
        rows, scenario = [self._fixed | dict(params) for params in configurations], self._scenario
        codes = [[self._codes[name][row[name]] for name in scenario.categories] for row in rows]
        numbers = [[row.get(name, 0) for name in scenario.numbers] for row in rows]
        inputs = {"x_cat": np.array(codes, np.int32), "x_cont": np.array(numbers, np.float32)}
        return (-self._model.run(None, inputs)[0][:, scenario.accuracy_output]).tolist()


def plain(run: Run) -> Problem:
    task = Task(run.problem)
    return Problem(task.suggest, lambda params, _trial: task.loss(params))


def noisy(run: Run, deviation: float) -> Problem:
    task, noise = Task(run.problem), np.random.default_rng([run.random_seed, 1])
    return Problem(
        task.suggest,
        lambda params, _trial: task.loss(params) + noise.normal(0, deviation),
        noise_free=task.loss,
    )


def pruned(run: Run, pruner_name: str) -> Problem:
    import optuna

    task = Task(run.problem)

    def train(params: dict[str, Any], trial: Trial) -> float:
        epochs = range(1, EPOCHS + 1)
        curve = task.losses([params | {"epoch": epoch} for epoch in epochs])
        for epoch, loss in zip(epochs, curve, strict=True):
            trial.report(loss, epoch)
            if epoch < EPOCHS and trial.should_prune():
                raise optuna.TrialPruned
        return curve[-1]

    pruner = optuna.pruners.MedianPruner()
    if pruner_name == "hyperband":
        pruner = optuna.pruners.HyperbandPruner(min_resource=1, max_resource=EPOCHS)
    return Problem(task.suggest, train, pruner=pruner, full_steps=EPOCHS)


def with_size(run: Run) -> Problem:
    """The second objective is the logarithm of layers times units."""
    task = Task(run.problem)

    def evaluate(params: dict[str, Any], _trial: Trial) -> tuple[float, float]:
        return task.loss(params), math.log2(params["num_layers"] * params["max_units"])

    return Problem(task.suggest, evaluate, n_objectives=2, reference_point=(0.0, 13.0))


def with_expected_pick(run: Run) -> Problem:
    problem = noisy(run, deviation=2.0)

    def score(study: Study) -> dict[str, float]:
        from optuna_roi import get_optima

        pick = get_optima(study, by="expected")[0]
        ours, luckiest = problem.noise_free(pick.params), problem.noise_free(study.best_params)
        error = abs(pick.expected_value - ours)
        return {
            "Pick is better": (ours < luckiest) + (ours == luckiest) / 2,
            "Error of expected_value": error,
            "Error of best_value": abs(study.best_value - luckiest),
            "Within two uncertainties": float(error <= 2 * pick.uncertainty),
        }

    return dataclasses.replace(problem, score_study=score)


def _suite(make_problem: Callable[[Run], Problem], budget: int = 100, **fields: Any) -> Suite:
    fields.setdefault("problems", [f"lcbench-{place}" for place in range(0, 34, 2)])
    return Suite(
        make_problem=make_problem,
        budget=lambda _problem, _dim: budget,
        runs=4,
        needs_optuna=True,
        data=("yahpo_data", "lcbench/model.onnx"),
        **fields,
    )


SUITE = _suite(
    plain,
    problems=[
        *(f"lcbench-{place}" for place in range(0, 32, 4)),
        *(f"{name}-{place}" for name in ("xgboost", "rpart") for place in range(0, 120, 20)),
    ],
)
LCBENCH = _suite(plain)
NOISY = _suite(functools.partial(noisy, deviation=1.0))
MEDIAN = _suite(functools.partial(pruned, pruner_name="median"), budget=25)
HYPERBAND = _suite(functools.partial(pruned, pruner_name="hyperband"), budget=25)
SIZE = _suite(with_size, measure="hypervolume", report=tables.hypervolume_wins_report)
EXPECTED = _suite(with_expected_pick, report=tables.scores_report)
