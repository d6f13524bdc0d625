"""CEC 2017 and 2022, and the winners that we are compared with."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import contest_winners, store
from benchmarks.cli import RIVALS_FOLDER
from benchmarks.problem import Recorder
from benchmarks.solvers import Solver
from benchmarks.store import Run
from benchmarks.suites import load_suite


def problem_of(suite, name):
    return load_suite(suite).make_problem(Run(suite, name, 0, 10, 0, 1, "", 0))


@pytest.mark.parametrize(
    ("name", "size", "budget"), [("cec2017", 29, 300_000), ("cec2022", 12, 200_000)]
)
def test_every_rival_is_kept_on_every_function_at_the_official_budget(name, size, budget):
    suite, kept = load_suite(name), store.load(RIVALS_FOLDER / f"{name}.csv.gz")
    assert len(suite.problems) == size and suite.budget("F1", suite.dims[0]) == budget
    assert sorted([*suite.groups["tuning"], *suite.groups["held-out"]]) == sorted(suite.problems)
    assert {(run.solver, run.problem, run.budget) for run in kept} == {
        (rival, problem, budget) for rival in contest_winners.CLASSES for problem in suite.problems
    }


@pytest.mark.parametrize("rival", contest_winners.CLASSES)
def test_a_rival_gets_its_budget_and_stays_in_the_box(rival):
    problem, seen = problem_of("cec2022", "F9"), []

    def watched(points):
        seen.extend(points)
        return problem.box.of_rows(points)

    recorder = Recorder(replace(problem, box=replace(problem.box, of_rows=watched)), 5000)
    Solver.parse(rival).solve(recorder, seed=1)
    assert len(recorder.values) == 5000 and np.abs(seen).max() <= 100
    assert recorder.values[:3] == [problem.box.function(np.array(x)) for x in seen[:3]]


def test_a_run_that_ends_early_is_the_start_of_the_whole_one():
    whole, start = (Recorder(problem_of("cec2017", "F5"), 600) for _ in range(2))
    Solver.parse("minimize:model_trials=0").solve(whole, seed=0)
    Solver.parse("minimize:model_trials=0,until=300").solve(start, seed=0)
    assert 300 <= len(start.values) < 350 and start.values == whole.values[: len(start.values)]
