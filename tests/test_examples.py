"""The sequential examples, run as a user would. The others are with their subjects."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import optuna
import pytest

from studies import HIMMELBLAU_MINIMA

pytestmark = pytest.mark.long

EXAMPLES = Path(__file__).parents[1] / "examples"


def output_of(name, folder, *arguments):
    command = [sys.executable, EXAMPLES / name, *arguments]
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    assert finished.stderr == "" and list(folder.iterdir()) == []
    return finished.stdout


def test_the_model_is_tuned(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    command = [sys.executable, EXAMPLES / "tune_model.py", "demo.html"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    printed, last = done.stdout.strip().rsplit("\n\n", 1)
    assert "80/80" in done.stderr and "Warning" not in done.stderr
    assert "<h1>odd digits</h1>" in Path(last.partition(": ")[2]).read_text("utf-8")
    best = re.search(r"^log loss +(\S+)", printed, re.MULTILINE)
    assert "80 trials" in printed and len(printed.splitlines()) <= 24
    assert float(best[1]) < 0.04 and re.search(r"is\s+luck", printed) and "pruned" in printed
    assert re.search(r"^trial .*\nlearning_rate +\S+ \[\S+, \S+\]", printed, re.MULTILINE)


def test_the_noisy_tuning_sees_through_luck(tmp_path):
    first, *lines = output_of("noisy_tuning.py", tmp_path).splitlines()
    luckiest, expected = float(re.search(r"scored (\S+)\.", first)[1]), float(lines[0].split()[0])
    assert 0.96 < expected < luckiest
    assert "model=svm" in lines[0]


def test_the_race_by_the_clock_is_drawn(tmp_path, tmp_path_factory):
    picture = tmp_path_factory.mktemp("pictures") / "race.png"
    printed = output_of("tune_by_the_clock.py", tmp_path, picture, "--seconds", "1.5")
    assert re.search(r'cost="duration"\): \d+ trials in 1.5 s', printed) and "TPESampler" in printed
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_contest_function_is_solved_and_the_engines_are_drawn(tmp_path, tmp_path_factory):
    picture = tmp_path_factory.mktemp("pictures") / "engines.png"
    printed = output_of("several_engines.py", tmp_path, picture, "--function", "1")
    assert float(printed.split()[1]) <= 1e-8 and re.search(r"^cma: \S+ trials", printed, re.M)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_both_explanations_are_printed_and_drawn(tmp_path, tmp_path_factory):
    picture = tmp_path_factory.mktemp("pictures") / "both.png"
    message, *rates = output_of("two_explanations.py", tmp_path, picture).splitlines()[:3]
    assert message.startswith("Found 2 solutions.") and picture.read_bytes().startswith(b"\x89PNG")
    assert all("0.149" in line and "0.716" in line for line in rates)


def test_himmelblaus_four_minima_are_printed(tmp_path):
    points = re.findall(r"f\((.*),(.*)\)", output_of("himmelblau.py", tmp_path))
    found = sorted((float(x), float(y)) for x, y in points)
    np.testing.assert_allclose(found, sorted(HIMMELBLAU_MINIMA.tolist()), atol=1e-3)


def test_shuberts_eighteen_minima_are_counted(tmp_path):
    assert output_of("minimize_function.py", tmp_path).startswith("18 global minima of -186.7309")


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_the_pressure_vessel_is_near_the_best_known(tmp_path):
    cost = float(output_of("pressure_vessel.py", tmp_path).split()[1])
    assert 6059.7 < cost < 6500


def test_the_forests_run_from_tiny_to_accurate(tmp_path):
    printed = re.findall(r"accuracy (\S+) with +(\d+)", output_of("accuracy_and_size.py", tmp_path))
    accuracies, sizes = np.array(printed, dtype=float).T
    assert len(sizes) >= 10 and sizes[0] < 50 and accuracies[-1] > 0.96


def test_the_tuned_ensemble_beats_its_members_within_the_rule(tmp_path):
    numbers = [
        float(line.split()[-1]) for line in output_of("ensemble_weights.py", tmp_path).splitlines()
    ]
    single, equal, tuned, *weights = numbers
    assert tuned < min(single, equal) - 0.01 and len(weights) == 8 and sum(weights) < 1.005


def test_one_changed_name_gives_a_better_pipeline(tmp_path):
    printed = output_of("search_pipeline.py", tmp_path, "--trials", "8")
    losses = dict(re.findall(r"^(\w+) +(0\.\d+) ", printed, re.MULTILINE))
    assert len(losses) == 3 and min(losses, key=losses.get) == "ROISearchCV"


def test_the_ensemble_of_a_plain_study_beats_its_best_trial(tmp_path):
    lines = output_of("ensemble_of_trials.py", tmp_path).splitlines()
    best, ensemble = (float(line.split()[-1]) for line in lines[1:])
    assert ensemble < best
