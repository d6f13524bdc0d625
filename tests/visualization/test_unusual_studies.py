"""Any study gives a readable figure or a clear message."""

import math

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution
from optuna.trial import TrialState, create_trial

from optuna_roi import Strategy, visualization
from optuna_roi.core.messages import HILL, MERGED, ArmKey, Label
from optuna_roi.study.record import Record, encode_record
from studies import floats, run, sphere

KINDS = ["regions", "allocation", "optima"]
CHEAP = Strategy(model_trials=0)
UNIT = FloatDistribution(0, 1)


def study_of(*trials):
    study = optuna.create_study()
    study.add_trials(trials)
    return study


def complete(value, **params):
    return create_trial(value=value, params=params, distributions=dict.fromkeys(params, UNIT))


def n_trials_drawn(panel):
    return sum(len(points) for name, points in panel.markers.items() if "region" in name)


@pytest.mark.parametrize("kind", KINDS)
def test_a_study_with_nothing_to_show_says_so(plot, kind):
    unfinished = run(sphere, 0)
    sphere(unfinished.ask())
    unfinished.enqueue_trial({"x0": 1.0})
    for study in (study_of(), study_of(complete(1.0)), unfinished):
        picture = plot(kind, study)
        assert not picture.panels
        assert " no " in picture.text and "yet." in picture.text


def test_another_samplers_study_has_optima_but_no_regions(plot):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(sphere, n_trials=30)
    picture = plot("regions", study)
    assert picture.legend == ["no region", "optima, 1 is best"]
    assert "No trial belongs to a region" in picture.text
    assert "no region in this study" in plot("allocation", study).text
    assert len(plot("optima", study).panels) == 3


def test_several_objectives_have_regions_but_no_optima(plot):
    def objective(trial):
        return sphere(trial), abs(trial.params["x0"])

    study = run(objective, 40, strategy=CHEAP, study={"directions": ["minimize"] * 2})
    picture = plot("regions", study)
    assert n_trials_drawn(picture.panels[0]) == 40
    assert not any("optima" in name for name in picture.legend)
    assert plot("regions", study, ["x1"]).panels[0].titles == ("x1", "Objective 0")
    assert "Allocation" in plot("allocation", study).text
    with pytest.raises(ValueError, match="one objective"):
        plot("optima", study)


def test_parameters_that_never_occur_together(plot):
    study = study_of(complete(1.0, a=0.5), complete(2.0, b=0.5))
    assert "No finished trial has both a and b" in plot("regions", study, ["a", "b"]).text
    assert plot("regions", study).panels[0].titles == ("a", "Objective value")
    assert len(plot("optima", study, ["a", "b"]).panels) == 2


def test_failed_pruned_and_infinite_trials_are_placed_but_have_no_value(plot):
    place = {"params": {"a": 0.1, "b": 0.2}, "distributions": {"a": UNIT, "b": UNIT}}
    study = study_of(
        create_trial(state=TrialState.FAIL, **place),
        create_trial(state=TrialState.PRUNED, **place),
        *(complete(value, a=0.5, b=0.5) for value in (math.inf, -math.inf, 1e300)),
    )
    assert n_trials_drawn(plot("regions", study).panels[0]) == 5
    assert "1 of 5 finished trials have a and a finite value" in plot("regions", study, ["a"]).text
    assert plot("optima", study).panels[0].y_ticks == ["1: -inf"]


def test_fixed_parameters_are_passed_over_but_can_be_asked_for(plot):
    def objective(trial):
        return trial.suggest_float("fixed", 2, 2, log=True) + sphere(trial, 2)

    study = run(objective, 30, strategy=CHEAP)
    assert plot("regions", study).panels[0].titles == ("x0", "x1")
    assert n_trials_drawn(plot("regions", study, ["fixed", "x1"]).panels[0]) == 30


def test_a_parameter_that_changed_its_kind_and_choices_that_look_alike(plot):
    choices = CategoricalDistribution([1, "1", math.nan])
    study = study_of(complete(0.0, a=0.25))
    for choice in choices.choices:
        study.add_trial(create_trial(value=1.0, params={"a": choice}, distributions={"a": choices}))
    assert plot("regions", study).panels[0].x_ticks == ["1", "'1'", "nan", "0.25"]


def test_many_parameters_are_cut_short_with_a_note(plot):
    picture = plot("optima", run(lambda trial: floats(trial, 30).sum(), 3))
    assert len(picture.panels) == 12
    assert "12 of 30 parameters" in picture.text


def markup_study():
    name, choices = "<b>$\\oops{$</b>", ["$\\oops{$", "<i>x</i>", "a&amp;b", "two\nlines", "y" * 99]

    def objective(trial):
        return choices.index(trial.suggest_categorical(name, choices))

    return name, choices, run(objective, 5)


@pytest.mark.parametrize("kind", ["regions", "optima"])
def test_users_text_is_shown_as_typed(plot, kind):
    name, choices, study = markup_study()
    (panel,) = plot(kind, study).panels
    assert panel.titles[0] == name
    assert panel.x_ticks == [*choices[:3], "two\\nlines", "..." + "y" * 17]


@pytest.mark.parametrize("draw", [visualization.plot_regions, visualization.plot_optima])
def test_no_markup_of_a_user_reaches_plotly(draw):
    figure = draw(markup_study()[2])
    text = repr(figure.to_dict())
    assert "oops" in text
    assert not any(markup in text for markup in ("<b>", "<i>", "$"))


@pytest.mark.parametrize("kind", ["regions", "optima"])
@pytest.mark.parametrize(
    ("params", "error", "message"),
    [
        ("a", TypeError, "list of names"),
        ([], ValueError, "at least one"),
        (["a", "a"], ValueError, "each once"),
        (["z"], ValueError, r"parameter 'z'. They have \['a', 'b', 'c'\]"),
    ],
)
def test_bad_params(plot, kind, params, error, message):
    with pytest.raises(error, match=message):
        plot(kind, study_of(complete(0.0, a=0.1, b=0.2, c=0.3)), params)


def test_three_parameters_are_too_many_for_a_plane(plot):
    with pytest.raises(ValueError, match="one or two"):
        plot("regions", study_of(complete(0.0, a=0.1, b=0.2, c=0.3)), ["a", "b", "c"])


@pytest.fixture(scope="module")
def crowded_study():
    """300 regions of 20 trials, each merged as the next begins."""
    rng, trials = np.random.default_rng(0), []
    for root in range(0, 6000, 20):
        center, endings = rng.uniform(0.1, 0.9, 2), [(ArmKey(HILL, root - 20), MERGED)] * (root > 0)
        for a, b in rng.uniform(center - 0.05, center + 0.05, (20, 2)).tolist():
            record = Record(0, Label(ArmKey(HILL, root), [None], "engine", endings=endings))
            trial = complete(a + b, a=a, b=b)
            trial.system_attrs["roi"] = encode_record(len(trials), record)
            trials.append(trial)
    return study_of(*trials)


def test_hundreds_of_regions_keep_a_short_legend(plot, crowded_study):
    regions, allocation = plot("regions", crowded_study), plot("allocation", crowded_study)
    assert n_trials_drawn(regions.panels[0]) == 6000
    assert len(allocation.panels[1].markers["merged"]) == 299
    for picture in (regions, allocation):
        assert "other regions (290)" in picture.legend
        assert len(picture.legend) < 15


def test_values_and_pruned_trials_can_both_be_seen(plot):
    def objective(trial):
        value = sphere(trial, 2)
        trial.report(value, 0)
        if trial.number % 4:
            raise optuna.TrialPruned
        return value

    study = run(objective, 32)
    second = sorted(study.trials[::4], key=lambda trial: trial.value)[1]
    picture = plot("regions", study, ["x0", "x1"])
    good = next(iter(picture.panels[0].markers.values()))
    assert f"A halo marks a value of {second.value:.4g} or better" in picture.text
    assert good == [tuple(trial.params.values()) for trial in (study.best_trial, second)]
    assert "Rings were pruned" in picture.text
    (panel,) = plot("regions", study, ["x0"]).panels
    heights = [y for name, own in panel.markers.items() if "region" in name for _, y in own]
    assert sorted(heights) == sorted(trial.intermediate_values[0] for trial in study.trials)
    traces = visualization.plot_regions(study).data
    assert sum(len(own.x) for own in traces if own.marker.symbol == "circle-open") == 24
