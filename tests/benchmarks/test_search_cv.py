import numpy as np
import pytest

from benchmarks import cli
from benchmarks.search_cv import data, plot, report
from benchmarks.search_cv.tasks import Task


def test_the_plot_needs_every_share_of_the_time(tmp_path):
    names = [
        f"{line}{share}"
        for line in ("roi", "optuna")
        for share in ("", "-tenth", "-fifth", "-half")
    ]
    with pytest.raises(SystemExit, match="roi-tenth"):
        plot.save({0: {name: {"loss": 1} for name in names[:-1]}}, tmp_path / "loss.png")
    plot.save({0: {name: {"loss": 1} for name in names}}, tmp_path / "loss.png")
    assert (tmp_path / "loss.png").read_bytes().startswith(b"\x89PNG")


def test_wins_and_gains_by_hand():
    pairs = [(0.9, 1.0), (2.0, 2.0), (0.5, 0.4), (0.7, 1.0), (0.8, 1.0)]
    runs = {seed: {"a": {"loss": a}, "b": {"loss": b}} for seed, (a, b) in enumerate(pairs)}
    assert report.compared(runs | {9: {"a": {"loss": 0}}}, "a", "b") == "0.70, +10.0% (5)"


@pytest.mark.parametrize(
    ("name", "kind"),
    [("casp", "smooth"), ("ada", "smooth"), ("ada", "stepped"), ("splice", "stepped")],
)
@pytest.mark.filterwarnings("ignore:::sklearn.feature_selection._univariate_selection")
def test_a_tasks_score_is_the_scorers(name, kind):
    from sklearn.metrics import get_scorer

    task, rows = Task(name, "pipeline", kind, 0), data.draw(name, 0)
    model = task.estimator_and_space()[0].fit(rows.features, rows.target)
    outputs = task.outputs(model, rows.test_features, len(np.unique(rows.target)))
    expected = get_scorer(task.scoring)(model, rows.test_features, rows.test_target)
    assert task.score_of(task.loss(outputs, rows.test_target)) == pytest.approx(expected)


@pytest.mark.long
def test_every_data_set_has_a_larger_test_set():
    for name, n_rows in data.ROWS.items():
        rows = data.draw(name, 0)
        assert len(rows.target) == n_rows < len(rows.test_target)
        assert np.isfinite(rows.features).all()


@pytest.mark.long
def test_the_command_runs_a_task_once(tmp_path, capsys):
    task = ["--problems", "abalone", "--learners", "pipeline", "--out", str(tmp_path)]
    for _ in range(2):
        assert cli.main(["search-cv", *task, "--solvers", "roi-fifth", "optuna"]) == 0
        assert "| roi-fifth |" in capsys.readouterr().out
    assert len((tmp_path / "search-cv.jsonl").read_text().splitlines()) == 1
