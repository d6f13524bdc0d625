"""What ``write_report`` says, and how it treats the file."""

import datetime
import json
import math
import os
import resource
import signal
import sys
from html.parser import HTMLParser

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import create_trial

from optuna_roi import summarize
from optuna_roi.results.text.sentences import on_verdict, remarks
from optuna_roi.visualization import write_report
from reported import KINDS, study_of
from studies import floats, lucky_loss, run


class Report(HTMLParser):
    """The texts of each kind of element, and the plots' data by section."""

    def __init__(self, path):
        super().__init__()
        self.texts, self.plots, self._tag = {}, {}, None
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self._tag = "plot" if ("type", "application/json") in attributes else tag

    def handle_endtag(self, tag):
        self._tag = None

    def handle_data(self, data):
        self.texts.setdefault(self._tag, []).append(data)
        if self._tag == "plot":
            plot = json.loads(data, parse_constant=pytest.fail)
            self.plots.setdefault(self.texts["h2"][-1], []).append(plot)


@pytest.fixture
def report(tmp_path):
    def read(study, **options):
        write_report(study, tmp_path / "study.html", **options)
        return Report(tmp_path / "study.html")

    return read


def timed_study(rows, **options):
    """A row has a value, and the minutes at which its trial started and ended."""
    study, zero = optuna.create_study(**options), datetime.datetime(2025, 1, 1)
    for place, (value, *minutes) in enumerate(rows):
        distributions = {"x": FloatDistribution(0, 10)}
        trial = create_trial(value=value, params={"x": place}, distributions=distributions)
        times = (zero + datetime.timedelta(minutes=own) for own in minutes)
        trial.datetime_start, trial.datetime_complete = times
        study.add_trial(trial)
    return study


USUAL = ["Verdict", "Best settings"]
SECTIONS = {
    "pruned": [*USUAL, "Notes", "Progress", "Ranges", "Regions"],
    "two objectives": [*USUAL, "Pareto front", "Progress"],
    "four optima": [*USUAL, "Progress", "Ranges", "Optima", "Regions"],
    "of TPE": [*USUAL, "Progress", "Ranges"],
    "one trial": [*USUAL, "Progress", "Ranges"],
    "empty": ["Verdict"],
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_report_says_what_the_summary_does(report, kind):
    study = study_of(kind)
    page, summary = report(study), summarize(study)
    if kind in SECTIONS:
        # A busy machine may bring a note on the trials' times.
        assert [h for h in page.texts["h2"] if h != "Notes" or h in SECTIONS[kind]] == SECTIONS[
            kind
        ]
    assert set(filter(None, [on_verdict(summary), *remarks(summary)])) <= set(page.texts["p"])
    if best := summary.knee or next(iter(summary.optima), None):
        copied = {}
        exec(page.texts["code"][0], copied)
        assert copied["params"] == best.params


def test_unusual_choices_are_copied_as_python(report):
    study = optuna.create_study()
    choices = {"a": math.inf, "b": None, "c": np.float64(0.1), "d": "it's\n"}
    study.optimize(lambda t: len([t.suggest_categorical(n, [c]) for n, c in choices.items()]), 1)
    copied = {}
    exec(report(study).texts["code"][0], copied)
    assert copied["params"] == choices


def test_time_leaves_out_pauses_and_counts_parallel_trials_once(report):
    # The second trial runs beside the first and ends before it. A night passes before the third.
    rows = [(5, 0, 10), (3, 2, 4), (4, 600, 605), (7, 605, 608)]
    page = report(timed_study(rows, direction="maximize"))
    by_trial, by_time = (plot["data"][-1] for plot in page.plots["Progress"])
    assert (by_trial["x"], by_trial["y"]) == ([0, 3, 3, 3], [5, 5, 7, 7])
    assert (by_time["x"], by_time["y"]) == ([4, 10, 10, 18, 18, 18], [3, 3, 5, 5, 7, 7])
    assert "18 min" in page.texts["dd"]


def test_added_trials_have_no_plot_by_time(report):
    page = report(timed_study([(1, 0, 0), (2, 5, 5)]))
    assert len(page.plots["Progress"]) == 1 and "Time" not in page.texts["dt"]


@pytest.mark.parametrize(
    "values",
    [
        [0, 0, 0],
        [math.inf, 1, 2],
        [-math.inf, 1, 2, 3],
        [1e308, -1e308, 0, 1],
        [1e-320, 0, 5e-324],
        [1e15, 1e15 + 0.125, 1e15],
    ],
)
def test_extreme_values_have_finite_axes(report, values):
    page = report(timed_study([(value, 0, 1) for value in values]))
    ranges = [plot["layout"]["yaxis"]["range"] for own in page.plots.values() for plot in own]
    assert len(ranges) >= 3 and all(low < high for low, high in ranges)


def test_the_front_is_drawn_in_the_users_directions(report):
    study = study_of("two objectives")
    _, front, knee = report(study).plots["Pareto front"][0]["data"]
    drawn = sorted(map(list, zip(front["x"], front["y"], strict=True)))
    assert drawn == sorted(trial.values for trial in study.best_trials)
    assert (*knee["x"], *knee["y"]) == summarize(study).knee.values


def test_the_tolerance_is_the_users(report):
    assert "tolerance of 0.75:" in " ".join(report(study_of("pruned"), tolerance=0.75).texts["p"])
    with pytest.raises(ValueError, match="tolerance"):
        report(study_of("pruned"), tolerance=-1)


def test_a_full_disk_leaves_the_earlier_file_whole(tmp_path):
    path = tmp_path / "study.html"
    write_report(study_of("empty"), path)
    earlier = path.read_bytes()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            write_report(study_of("one trial"), path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert path.read_bytes() == earlier and os.listdir(tmp_path) == ["study.html"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("pom.xml", "<project></project>"),
        ("index.html", "<!DOCTYPE html>\n<html><p>Written by optuna-roi fans</p></html>"),
        ("notes.html", "earlier"),
    ],
)
def test_only_a_report_of_ours_is_replaced(name, text, tmp_path):
    (path := tmp_path / name).write_text(text)
    with pytest.raises(FileExistsError, match="no report of optuna-roi"):
        write_report(study_of("empty"), path)
    assert path.read_text() == text
    path.unlink()
    for kind in ("one trial", "empty"):
        write_report(study_of(kind), path)
    assert "The study is empty" in path.read_text()


def test_a_replaced_file_keeps_its_link_and_its_permissions(tmp_path):
    path, link = tmp_path / "study.html", tmp_path / "latest.html"
    path.touch(mode=0o600)
    link.symlink_to(path)
    write_report(study_of("empty"), str(link))
    assert link.is_symlink() and "empty" in path.read_text()
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_path_that_cannot_be_a_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="missing"):
        write_report(study_of("empty"), tmp_path / "missing" / "study.html")
    for folder in (tmp_path, f"{tmp_path}/new/"):
        with pytest.raises(IsADirectoryError):
            write_report(study_of("empty"), folder)
    assert os.listdir(tmp_path) == []


def test_without_plotly_one_line_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    with pytest.raises(ImportError, match=r"^This report needs plotly.*`pip install plotly`\.$"):
        write_report(study_of("empty"), tmp_path / "study.html")
    assert os.listdir(tmp_path) == []


def test_a_typical_value_has_the_digits_that_its_luck_calls_for(report):
    study = run(lambda trial: 12345 + lucky_loss(floats(trial, 2, 0, 1)), 60)
    page, summary = report(study), summarize(study)
    scatter = summary.luck or summary.noise
    for text in (page.texts["dd"][1], str(summary).partition("settings give")[2]):
        assert float(text.split()[0]) == pytest.approx(summary.typical_value, abs=scatter / 2)


@pytest.mark.parametrize(
    ("stored", "is_shown"),
    [
        ([[0, 0.25], [1, 0.75]], True),
        ({"0": 0.25, "1": 0.75}, True),
        *((own, False) for own in ("forest", 3, [], [[0, 0.25]], [[7, 1.0]], [[0, None]])),
    ],
)
def test_an_ensemble_is_shown_only_if_the_attribute_is_one(report, stored, is_shown):
    study = timed_study([(1, 0, 1), (2, 1, 2)])
    study.set_user_attr("ensemble", stored)
    assert ("Ensemble" in report(study).texts["h2"]) == is_shown


@pytest.mark.long
@pytest.mark.parametrize(("n_objectives", "n_trials"), [(1, 10_000), (2, 5_000)])
def test_a_large_study_stays_under_eight_megabytes(tmp_path, n_objectives, n_trials):
    study = optuna.create_study(directions=["minimize"] * n_objectives)
    distributions = {f"parameter_{axis}": FloatDistribution(0, 1) for axis in range(20)}
    for x in np.random.default_rng(0).random((n_trials, 20)):
        values = [x @ x] if n_objectives == 1 else [x[0], 1 - x[0]]
        params = dict(zip(distributions, x.tolist(), strict=True))
        study.add_trial(create_trial(values=values, params=params, distributions=distributions))
    write_report(study, tmp_path / "study.html")
    assert (tmp_path / "study.html").stat().st_size < 8e6
