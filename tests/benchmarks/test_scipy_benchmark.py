import math

import numpy as np
import pytest

from benchmarks import break_even, runner, scipy_solvers
from benchmarks.cli import main
from benchmarks.problem import Box, Problem, Recorder
from benchmarks.store import Result, Run

RUN = Run("constrained", "pressure-vessel", 0, 0, 120, 1, "", 0)


@pytest.mark.parametrize("solver", [*scipy_solvers.NAMES, "minimize"])
def test_a_solver_spends_the_budget_and_scores_only_feasible_designs(solver):
    result = runner.execute(RUN._replace(solver=solver))
    assert 110 <= result.evaluations <= 120
    assert 6059.714 < result.value < math.inf
    times = list(result.clock.values())
    assert times == sorted(times) and times[-1] == pytest.approx(result.solver_seconds, abs=1e-4)


def test_a_design_counts_once_and_an_infeasible_one_earns_nothing():
    box = Box(lambda x: x[0], [(0, 9)], n_integers=1, constraints=lambda x: [3 - x[0]])
    recorder = Recorder(Problem.from_box(box), 10)
    penalised = scipy_solvers.penalised(recorder)
    values = [penalised(np.array([x])) for x in (5.0, 1.0, 4.8)]
    assert values == [5, 1 + 2 * scipy_solvers.PENALTY, 5]
    assert recorder.values == [5, math.inf]


def test_the_break_even_by_hand():
    """An error of 1 costs us 10 evaluations and 1 s, and them 100 and 0.1 s: 0.9 s over 90."""
    ours = Result(RUN, 100, 5.0, {10: 1.0, 100: 1e-3}, {}, {10: 1.0, 100: 5.0})
    theirs = Result(RUN, 100, 0.1, {10: 50.0, 100: 1.0}, {}, {10: 0.01, 100: 0.1})
    assert break_even.table({"ours": [ours], "theirs": [theirs]}).endswith("| 0.1 | 10 | 10 |")
    assert "| 5 | - | - |" in break_even.table({"theirs": [theirs], "ours": [ours]})


def test_the_break_even_needs_known_optima(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["constrained", "--solvers", "direct", "--break-even", "--out", str(tmp_path)])
    assert "no known optima" in capsys.readouterr().err
