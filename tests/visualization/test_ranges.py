"""``plot_ranges``, in both libraries."""

import functools

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from optuna_roi import summarize
from reported import HOSTILE, study_of
from studies import run


@functools.cache
def dome():
    def height(trial):
        flat, steep = trial.suggest_float("flat", -5, 5), trial.suggest_float("steep", -5, 5)
        return 100 - (flat + 2) ** 2 - 5 * (steep - 1) ** 2

    return run(height, 50, study={"direction": "maximize"})


def panels_of(picture):
    return {panel.titles[0].rpartition(" (")[0]: panel for panel in picture.panels}


def test_the_trend_is_the_objective_and_the_range_is_the_summarys(plot):
    panels = panels_of(plot("ranges", dome(), tolerance=5))
    safe = summarize(dome(), tolerance=5).optima[0].safe_ranges
    assert list(panels) == ["steep", "flat"]
    for name, (weight, top) in {"steep": (5, 1), "flat": (1, -2)}.items():
        paths = panels[name].paths
        x, y = np.vstack(paths["trend"]).T
        assert len(x) > 20 and "luck" not in paths
        np.testing.assert_allclose(y, 100 - weight * (x - top) ** 2, atol=1.5)
        (box,), (line,) = paths["safe range"], paths["tolerance"]
        assert (box[:, 0].min(), box[:, 0].max()) == safe[name]
        assert line[:, 1] == pytest.approx(dome().best_value - 5)
        assert panels[name].markers["best trial"] == [(dome().best_params[name], dome().best_value)]


def test_every_trial_is_drawn_and_only_results_at_a_value(plot):
    study = study_of("pruned")
    panel = plot("ranges", study, ["dropout"]).panels[0]
    assert {"pruned", "failed"} <= set(panel.y_ticks)
    results = {
        (t.params["dropout"], t.value) for t in study.get_trials(states=[TrialState.COMPLETE])
    }
    assert set(panel.markers["trial"]) <= results
    drawn = [x for name, own in panel.markers.items() if name != "best trial" for x, _ in own]
    assert sorted(drawn) == sorted(trial.params["dropout"] for trial in study.trials)


def test_the_band_is_as_wide_as_the_luck(plot):
    panel = plot("ranges", study_of("pruned"), ["learning_rate"]).panels[0]
    band = np.vstack(panel.paths["luck"])
    x = band[np.abs(np.log10(band[:, 0]) + 2.3).argmin(), 0]
    assert panel.is_log[0] and 0.02 < np.ptp(band[band[:, 0] == x, 1]) < 0.08


def test_no_trend_or_range_leads_into_another_branch(plot):
    panels = panels_of(plot("ranges", study_of("conditional")))
    assert list(panels)[-1] == "trees" and panels["trees"].paths.keys() <= {"tolerance"}
    for name in ("trend", "safe range"):
        assert np.abs(np.vstack(panels["model"].paths[name])[:, 0]).max() < 0.5
    assert panels["model"].x_ticks == ["svm", "forest"]


def test_an_infeasible_trial_never_looks_better_than_the_best(plot):
    picture = plot("ranges", study_of("constrained"))
    markers = picture.panels[0].markers
    assert "infeasible" in picture.panels[0].y_ticks
    assert min(y for own in markers.values() for _, y in own) == markers["best trial"][0][1]


def test_a_long_study_is_drawn_from_a_sample_and_says_so(plot):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    study.optimize(lambda trial: trial.suggest_float("x", -1, 1) ** 2, n_trials=1500)
    picture = plot("ranges", study)
    n_drawn = sum(map(len, picture.panels[0].markers.values())) - 1
    assert n_drawn <= 1000 and f"{n_drawn} of 1,500 trials" in picture.text


def test_names_stay_text(plot):
    picture = plot("ranges", study_of("hostile"), ["<!--<script>"])
    assert picture.panels[0].titles[0].startswith(HOSTILE[3])
    assert HOSTILE[3] in picture.panels[0].x_ticks


def test_too_few_trials_promise_nothing(plot):
    assert "no complete" in plot("ranges", study_of("empty")).text
    picture = plot("ranges", study_of("one trial"))
    assert len(picture.panels) == 3 and not any(panel.paths for panel in picture.panels)


def test_wrong_arguments_are_named(plot):
    with pytest.raises(ValueError, match="plot_ranges needs a study with one objective"):
        plot("ranges", study_of("two objectives"))
    with pytest.raises(ValueError, match="'depth'"):
        plot("ranges", dome(), ["depth"])
    with pytest.raises(ValueError, match="tolerance"):
        plot("ranges", dome(), tolerance=-1)
