"""The suites. To add one, write a module that defines ``SUITE`` and list it in ``SUITES``.

The suite ``module.variant`` is the module's constant ``VARIANT``.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.tables import BySolver, wins_report

# How --data reaches the worker processes.
DATA_VARIABLE = "OPTUNA_ROI_BENCHMARK_DATA"
# Their runs on the measured tables and the live tunings are kept in benchmarks/rivals.
RIVALS = ("tpe", "gp", "roi@5b14ac7")

SUITES = {
    "measured": "51 tables of measured tunings, laboratory experiments and run times",
    "measured.fronts": "5 measured tables with two or three objectives",
    "models": "12 tunings of LightGBM, forests, SVMs and pipelines, by cross-validation",
    "timed": "6 tables of network trainings, with a budget of their measured times",
    "timed.median": "8 tables of learning curves under MedianPruner, with a budget of time",
    "timed.hyperband": "the same under HyperbandPruner",
    "timed.live": "6 tunings of LightGBM, a forest and a network, by the real clock",
    "designs": "10 engineering designs with several objectives, 6 of them constrained",
    "cec2005": "the 25 CEC 2005 functions, beside published results",
    "cec2017": "the 29 CEC 2017 functions, against the winners of the recent contests",
    "cec2022": "the 12 CEC 2022 functions, against the same",
    "bbob": "COCO's 24 noiseless functions",
    "bbob.wide": "12 of them in 30-D",
    "bbob.hidden": "the same 12 in 5-D, hidden among 50 parameters",
    "pbo": "25 problems of 36 switches",
    "cec2011": "10 engineering problems with 12 to 40 parameters",
    "bbob-mixint": "the bbob functions with four fifths of the variables as integers",
    "hpo-tables": "15 tables of recorded neural network trainings",
    "hpo-tables.choices": "the same tables with every parameter a list of choices",
    "yahpo": "20 tunings of neural networks, XGBoost and decision trees from YAHPO Gym",
    "yahpo.lcbench": "17 tunings of neural networks",
    "yahpo.noisy": "lcbench with noise of one point of accuracy, scored without it",
    "yahpo.median": "lcbench under MedianPruner; the budget counts full trainings",
    "yahpo.hyperband": "lcbench under HyperbandPruner; the budget counts full trainings",
    "yahpo.size": "lcbench with the network's size as a second objective",
    "yahpo.expected": "lcbench with noise of two points: how good is the pick by expected value?",
    "deepest-well": "4 to 8 wells of unequal depth, with and without idle parameters",
    "equal-optima": "8 landscapes with 2 to 8 equal optima: recall and precision of get_optima",
    "equal-optima.idle": "the same with four parameters that do nothing",
    "equal-optima.noisy": "the same with noise of 1% of the scale",
    "equal-optima.local": "the wells of unequal depth, with goal=local_optima",
    "solutions": "7 models with several solutions, by their residuals or the norm of those",
    "solutions.peaks": "a fit of three peaks, which can change places in six ways",
    "nist": "NIST's 27 nonlinear regressions, from bounds alone",
    "nist.digits": "the same left to end: are parameters and standard errors as certified?",
    "pitfalls": "unlucky runs, timings on a busy machine, a forgotten log, an optimum close to 1",
    "pitfalls.drift": "a noisy bowl whose values fall or rise with time, or that moves midway",
    "pitfalls.fronts": "two bowls with crashes, a penalty, values over decades or a forgotten log",
    "false-reports": "outages, thin constraints, bad luck and roughness: is get_optima right?",
    "claims": "safe ranges and ranges to widen on bowls, checked against the objective",
    "claims.lcbench": "safe ranges on lcbench, checked against the objective",
    "claims.stopping": "StopWhenConverged on lcbench, against the best of the whole budget",
    "live-claims": "safe ranges on 15 live tunings, pruned or not, checked by training again",
    "live-claims.stopping": "StopWhenConverged on them, against the best of the whole budget",
    "new-data": "8 live tunings that report their folds: does on_new_data hold the test loss?",
    "instances": "results of 0 or 1 on shuffled instances, under WilcoxonPruner",
    "costly-stops": "StopWhenConverged with cost, where the best settings are the costliest",
    "knowledge": "lcbench with another task's study as a prior or as source trials, good or bad",
    "knowledge.openml": "the same on the OpenML tables, from another table of the same model",
    "knowledge.kernels": "the measured kernels, with their forbidden settings given as allowed",
    "rules": "ten weights with a sum, or ten ordered numbers: allowed against constraints",
    "penalty": "a sphere cut by a zone that returns 1e10 or infinity",
    "multi-objective": "ZDT and DTLZ problems with two and three objectives",
    "constrained": "three constrained engineering designs",
    "niching": "the 20 CEC 2013 niching problems: find every global optimum",
    "classic": "sphere, Rastrigin, Ackley and Griewank, beside Alam's results",
    "mixed": "functions of real and categorical variables, beside Liao's results",
    "engineering": "the constrained designs until their best known costs, beside Liao's results",
}


@dataclass(frozen=True)
class Suite:
    """``budget`` takes a problem's name and the dimension. The first of ``dims`` is the default.

    ``data`` names what ``--data`` must hold, and a file in it. ``groups`` are names for several
    problems, and ``solvers`` run if the command names none. ``unit`` is that of the budget.
    """

    problems: Sequence[str]
    make_problem: Callable[[Run], Problem]
    budget: Callable[[str, int], int]
    runs: int
    measure: Literal["error", "best value", "hypervolume", "front", "optima"] = "best value"
    report: Callable[[BySolver, bool], list[str]] = wins_report
    dims: Sequence[int] = (0,)
    instances: Sequence[int] = (0,)
    needs_optuna: bool = False
    data: tuple[str, str] | None = None
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    solvers: Sequence[str] = ("roi", "tpe")
    unit: str = "evaluation"


def load_suite(name: str) -> Suite:
    module, _, variant = name.replace("-", "_").partition(".")
    return getattr(importlib.import_module(f"{__name__}.{module}"), variant.upper() or "SUITE")
