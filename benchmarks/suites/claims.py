"""What ``summarize`` and ``StopWhenConverged`` claim, checked by running the objective again."""

from __future__ import annotations

import dataclasses
import math
import types
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks import tables
from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import Suite, yahpo

if TYPE_CHECKING:
    from optuna import Study

    from optuna_roi import Optimum

SAFE, WIDTH, WIDEN = "Safe share", "Width", "Widen is right"
_DRAWS = 400
# In points of accuracy.
_SAFE_TOLERANCE, _STOP_TOLERANCE = 1.0, 0.5


def draw_from(optimum: Optimum, rng: np.random.Generator) -> dict[str, Any]:
    """A setting from the safe ranges, each on its parameter's own scale."""
    params = {}
    for name, safe in optimum.safe_ranges.items():
        own = optimum.trial.distributions[name]
        if isinstance(safe, list):
            params[name] = safe[rng.integers(len(safe))]
            continue
        margin = 0.5 * (own.step == 1)
        ends = np.add(safe, [-margin, margin])
        value = math.exp(rng.uniform(*np.log(ends))) if own.log else rng.uniform(*ends)
        params[name] = round(value) if margin else value
    return params


def _safe_share(optimum: Optimum, loss: Callable[[dict[str, Any]], float], slack: float) -> float:
    rng = np.random.default_rng(0)
    losses = [loss(draw_from(optimum, rng)) for _ in range(_DRAWS)]
    return float(np.mean(np.less_equal(losses, optimum.value + slack)))


def _largest_safe_widths(weights: np.ndarray, center: np.ndarray, ceiling: float) -> np.ndarray:
    """Of the box in which every axis adds alike and nine points in ten are safe, within bounds."""
    shares = np.random.default_rng(0).random((20_000, len(weights)))
    top = center.clip(0, 1)
    floor = weights @ (top - center) ** 2
    slack = ceiling - floor
    least, most = 0.0, 4 * slack
    for _ in range(20):
        allowance = (least + most) / 2
        reach = np.sqrt((top - center) ** 2 + allowance / weights)
        low, high = (center - reach).clip(0, 1), (center + reach).clip(0, 1)
        is_safe = np.mean((low + shares * (high - low) - center) ** 2 @ weights <= ceiling) > 0.9
        least, most = (allowance, most) if is_safe else (least, allowance)
    return high - low


def bowl(run: Run) -> Problem:
    """Four axes of unlike steepness and an idle one. The name says how many ranges are cut."""
    rng, n_cut = np.random.default_rng(run.instance), int(run.problem[0])
    weights, center = 10 ** rng.uniform(-0.5, 0.5, 4), rng.uniform(0.15, 0.85, 4)
    is_high, beyond = rng.random(n_cut) < 0.5, rng.uniform(0.1, 0.3, n_cut)
    center[:n_cut] = np.where(is_high, 1 + beyond, -beyond)
    slack = float(10 ** rng.uniform(-2, -1))
    # Away from 0 and 1, where a range may end for good.
    box = Box(lambda x: float(weights @ (x[:4] - 2 - center) ** 2), [(2.0, 3.0)] * 5)

    def score(study: Study) -> dict[str, float]:
        from optuna_roi import summarize

        summary = summarize(study, tolerance=slack)
        best = summary.optima[0]
        widths = np.diff(list(best.safe_ranges.values()))[:, 0]
        largest = np.append(_largest_safe_widths(weights, center, best.value + slack), 1.0)
        cut = {f"x{axis}": "high" if high else "low" for axis, high in enumerate(is_high)}
        return {
            SAFE: _safe_share(best, lambda p: box.function(np.array([*p.values()])), slack),
            WIDTH: float(np.prod(widths / largest) ** (1 / 5)),
            WIDEN: float(summary.widen == cut),
        }

    return Problem.from_box(box, score_study=score)


def mean_width(optimum: Optimum) -> float:
    """As a share of each range on its own scale, or of the choices besides the optimum's."""
    widths = []
    for name, safe in optimum.safe_ranges.items():
        own = optimum.trial.distributions[name]
        if isinstance(safe, list):
            widths.append((len(safe) - 1) / (len(own.choices) - 1))
        else:
            scale = np.log if own.log else np.asarray
            widths.append(np.ptp(scale(safe)) / np.ptp(scale([own.low, own.high])))
    return float(np.mean(widths))


def safe_tuning(run: Run) -> Problem:
    task = yahpo.Task(run.problem)

    def score(study: Study) -> dict[str, float]:
        from optuna_roi import summarize

        best = summarize(study, tolerance=_SAFE_TOLERANCE).optima[0]
        return {SAFE: _safe_share(best, task.loss, _SAFE_TOLERANCE), "Mean width": mean_width(best)}

    return dataclasses.replace(yahpo.plain(run), score_study=score)


def until_stopped(study: Study, tolerance: float | None) -> Study:
    """The callback hears the trials one by one, in a study that notes its call to stop."""
    import optuna

    from optuna_roi import StopWhenConverged

    replay, stops = optuna.create_study(), []
    replay.stop = types.MethodType(stops.append, replay)
    for trial in study.get_trials(deepcopy=False):
        replay.add_trial(trial)
        StopWhenConverged(tolerance)(replay, trial)
        if stops:
            break
    return replay


def is_close(stopped: Study, whole: Study, tolerance: float) -> bool:
    return stopped.best_value - whole.best_value <= tolerance


def stop_scores(stopped: Study, whole: Study, tolerance: float) -> dict[str, float]:
    return {
        "Close enough": float(is_close(stopped, whole, tolerance)),
        "Share of the trials": len(stopped.trials) / len(whole.trials),
    }


def stopped_tuning(run: Run) -> Problem:
    def score(study: Study) -> dict[str, float]:
        return stop_scores(until_stopped(study, _STOP_TOLERANCE), study, _STOP_TOLERANCE)

    return dataclasses.replace(yahpo.plain(run), score_study=score)


SUITE = Suite(
    problems=["0-cut", "1-cut", "2-cut"],
    make_problem=bowl,
    budget=lambda _problem, _dim: 100,
    runs=1,
    report=tables.scores_report,
    instances=range(1, 13),
    needs_optuna=True,
)
_ON_LCBENCH = dataclasses.replace(yahpo.LCBENCH, report=tables.scores_report, solvers=("roi",))
LCBENCH = dataclasses.replace(_ON_LCBENCH, make_problem=safe_tuning)
STOPPING = dataclasses.replace(
    _ON_LCBENCH, make_problem=stopped_tuning, budget=lambda _problem, _dim: 300
)
