import numpy as np
import pytest

from benchmarks import runner
from benchmarks.cli import main
from benchmarks.store import Run
from benchmarks.suites import nist, solutions

# y = 2 x^3 at three points, where the middle one is off by 1.
HEADER = """\
  b1 =   1    3    2.0E+00  1.0E-02
  b2 =   1    4    3.0E+00  2.0E-02
Residual Sum of Squares:    1.0E+00"""
ROWS = "2 1\n17 2\n54 3\n"


@pytest.fixture
def folder(tmp_path):
    for name in "Bennett5", "DanWood":
        (tmp_path / f"{name}.dat").write_text(HEADER + "\n" * 58 + ROWS)
    return tmp_path


def test_a_file_gives_its_residuals_and_certified_values(folder):
    regression = nist.read(folder / "DanWood.dat")
    assert regression.residuals(regression.parameters).tolist() == [0, -1, 0]
    assert regression.errors.tolist() == [0.01, 0.02] and regression.sum_of_squares == 1


def test_the_command_counts_solved_runs(folder, capsys):
    main(f"nist --problems DanWood --runs 2 --jobs 1 --data {folder} --out {folder}".split())
    printed = capsys.readouterr().out
    assert "| least-squares | all | 2 | 1.000 | 1.000 | 1.000 |" in printed
    assert "| fit-restarts | all | 2 | " in printed


def test_a_solution_listed_twice_or_wrongly_is_not_true_and_distinct():
    problem = solutions.make_problem(Run("solutions", "three-quadrics", 0, 0, 50, 1, "roi", 0))
    scores = problem.score_optima([[1, 1, 1], [1, 1, 1.001], [-3, -3, -3], [0, 0, 0]])
    assert scores == {"Found": 2 / 8, "All found": 0, "True and distinct": 0.5}


@pytest.mark.parametrize("solver", ["least-squares", "fit-restarts", "roi:knows=residuals"])
def test_every_call_counts(solver):
    result = runner.execute(Run("solutions", "merlet", 0, 0, 50, 1, solver, 0))
    assert 40 < result.evaluations <= 50 and 0 < result.scores["Found"] < 1


def test_three_peaks_fit_alike_in_any_order():
    box = solutions.three_peaks(Run("solutions.peaks", "three-peaks", 0, 0, 1000, 1, "roi", 0)).box
    x = np.random.default_rng(0).uniform(*np.transpose(box.bounds))
    np.testing.assert_allclose(box.residuals(x), box.residuals(np.roll(x, 3)))
