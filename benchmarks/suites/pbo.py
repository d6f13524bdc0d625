"""The pseudo-Boolean problems of ioh, as studies of True/False parameters. They are negated."""

from __future__ import annotations

from typing import TYPE_CHECKING

from benchmarks.problem import Problem
from benchmarks.store import Run
from benchmarks.suites import Suite

if TYPE_CHECKING:
    from optuna import Trial


def make_problem(run: Run) -> Problem:
    import ioh

    function = ioh.get_problem(int(run.problem[1:]), run.instance, run.dim, ioh.ProblemClass.PBO)

    def suggest(trial: Trial) -> list[int]:
        return [int(trial.suggest_categorical(f"x{i}", [False, True])) for i in range(run.dim)]

    return Problem(suggest, lambda switches, _trial: -function(switches))


SUITE = Suite(
    problems=[f"F{number}" for number in range(1, 26)],
    make_problem=make_problem,
    budget=lambda _problem, _dim: 200,
    runs=1,
    # Some problems lay their switches out on a square.
    dims=(36, 16, 64, 100),
    # Instances 2-50 flip some of the switches, and 51-100 permute them.
    instances=range(2, 6),
    needs_optuna=True,
)
