"""The suites of measured tables, live tunings, real models and flawed objectives."""

import numpy as np
import pytest

from benchmarks import cli, fronts, runner, store
from benchmarks.store import Run
from benchmarks.suites import RIVALS, load_suite, solutions

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", ["measured", "models"])
def test_the_kept_rivals_cover_every_task(name):
    suite, kept = load_suite(name), store.load(cli.RIVALS_FOLDER / f"{name}.csv.gz")
    covered = {(run.problem, run.solver, run.budget) for run in kept}
    assert covered == {(problem, rival, 100) for problem in suite.problems for rival in RIVALS}
    assert sorted([*suite.groups["tuning"], *suite.groups["held-out"]]) == sorted(suite.problems)


def test_a_live_tuning_is_scored_against_the_kept_rivals(tmp_path, capsys):
    command = ["models", "--problems", "tree-digits", "--runs", "1", "--jobs", "1"]
    assert cli.main([*command, "--out", str(tmp_path)]) == 0
    assert [run.solver for run in store.load(tmp_path / "models.csv")] == ["roi"]
    printed = capsys.readouterr().out
    assert "unseen test data" in printed and all(f"Wins vs {rival}" in printed for rival in RIVALS)


def test_the_measured_tables_are_asked_for(tmp_path, capsys):
    with pytest.raises(SystemExit):
        cli.main(["measured", "--out", str(tmp_path)])
    assert "--data must name a copy of the measured tables" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "count"), [("himmelblau-gradient", 9), ("planar-arm", 2)])
def test_the_true_solutions_are_all_known(name, count):
    assert len(solutions.true_solutions(name)) == count


def test_restarts_find_some_solutions_within_the_budget():
    result = runner.execute(Run("solutions", "himmelblau-gradient", 0, 0, 200, 1, "restarts", 0))
    assert result.evaluations == 200 and 0 < result.scores["Found"] < 1


def test_only_advances_of_the_front_are_kept():
    values = np.array([[2.0, 2], [3, 3], [1, 4], [np.inf, np.inf], [0, 0]])
    assert fronts.advances(values) == [[1, 2, 2], [3, 1, 4], [5, 0, 0]]
