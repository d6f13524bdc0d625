"""Engineering designs with several objectives: four from jMetalPy, and six with constraints from
pymoo."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from benchmarks import fronts
from benchmarks.problem import Box, Problem
from benchmarks.store import Run
from benchmarks.suites import RIVALS, Suite

if TYPE_CHECKING:
    from optuna import Trial

GROUPS = {
    "unconstrained": ["Subasi2016", "Ganesan2013", "Gao2020", "Xu2020"],
    "constrained": ["welded_beam", "truss2d", "carside", "bnh", "osy", "tnk"],
}


def unconstrained(name: str) -> Problem:
    from jmetal.problem.multiobjective import rwa

    design = getattr(rwa, name)()

    def objectives(x: np.ndarray) -> list[float]:
        solution = design.create_solution()
        solution.variables = x.tolist()
        return [float(value) for value in design.evaluate(solution).objectives]

    box = Box(objectives, list(zip(design.lower_bound, design.upper_bound, strict=True)))
    return Problem.from_box(box, n_objectives=design.number_of_objectives())


def constrained(name: str) -> Problem:
    from pymoo.problems import get_problem

    design = get_problem(name)

    def evaluate(x: np.ndarray, trial: Trial) -> list[float]:
        objectives, excesses = design.evaluate(x, return_values_of=["F", "G"])
        for index, excess in enumerate(excesses.tolist()):
            trial.set_constraint(f"c{index}", excess)
        return objectives.tolist()

    box = Box(design.evaluate, list(zip(design.xl.tolist(), design.xu.tolist(), strict=True)))
    return Problem(box.suggest, evaluate, n_objectives=design.n_obj)


def make_problem(run: Run) -> Problem:
    return (constrained if run.problem in GROUPS["constrained"] else unconstrained)(run.problem)


SUITE = Suite(
    problems=[name for names in GROUPS.values() for name in names],
    make_problem=make_problem,
    budget=lambda _problem, _dim: 50,
    runs=10,
    measure="front",
    report=functools.partial(fronts.report, groups=GROUPS),
    needs_optuna=True,
    groups=GROUPS,
    solvers=("roi", *RIVALS, "nsga2"),
)
