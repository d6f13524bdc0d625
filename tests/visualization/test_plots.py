"""The pictures agree with get_regions and get_optima."""

import html
from collections import Counter

import numpy as np
import pytest

import optuna_roi.visualization
from optuna_roi import Strategy, get_optima, get_regions
from optuna_roi_adapters import ACO
from studies import floats, himmelblau, mixed, run

CHEAP = Strategy(model_trials=0)


@pytest.fixture(scope="module")
def study():
    study = run(himmelblau, 0, strategy=CHEAP, goal="all_optima")
    while len(get_optima(study)) < 2 or not any(r.ended_at for r in get_regions(study)):
        assert len(study.trials) < 3000
        study.optimize(himmelblau, n_trials=200)
    return study


@pytest.fixture(scope="module")
def mixed_study():
    return run(mixed, 80)


def name_of(region):
    return f"region {region.number} ({region.kind})"


def largest_regions(study):
    return sorted(get_regions(study), key=lambda region: -len(region.trial_numbers))[:2]


def area(polygon):
    x, y = polygon.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def test_every_trial_is_drawn_once_in_its_region(plot, study):
    (panel,) = plot("regions", study, ["x1", "x0"]).panels
    points = [(t.params["x1"], t.params["x0"]) for t in study.get_trials(deepcopy=False)]
    assert panel.titles == ("x1", "x0")
    for region in largest_regions(study):
        assert panel.markers[name_of(region)] == [points[n] for n in region.trial_numbers]
    drawn = [p for name, some in panel.markers.items() if "region" in name for p in some]
    assert sorted(drawn) == sorted(points)
    optima = panel.markers["optima, 1 is best"] + panel.markers["further optima"]
    assert optima == [points[optimum.trial.number] for optimum in get_optima(study)]


def test_an_outline_holds_most_of_its_region(plot, study):
    (panel,) = plot("regions", study).panels
    for region in largest_regions(study):
        (outline,) = panel.paths[name_of(region)]
        points = panel.markers[name_of(region)]
        assert set(map(tuple, outline.tolist())) <= set(points)
        # Trials that nearly coincide count as one, so some lie just outside.
        is_inside = (points > outline.min(axis=0) - 0.25) & (points < outline.max(axis=0) + 0.25)
        assert is_inside.all(axis=1).mean() > 0.5


def test_log_and_categorical_axes(plot, mixed_study):
    (panel,) = plot("regions", mixed_study, ["rate", "model"]).panels
    assert panel.is_log == (True, False)
    assert panel.y_ticks == ["linear", "tree", "None"]
    drawn = {(x, panel.y_ticks[round(y)]) for some in panel.markers.values() for x, y in some}
    assert drawn == {(t.params["rate"], str(t.params["model"])) for t in mixed_study.trials}


def test_trials_without_a_conditional_parameter_are_counted_in_a_note(plot, mixed_study):
    count = sum("share" in trial.params for trial in mixed_study.trials)
    picture = plot("regions", mixed_study, ["share", "depth"])
    assert f"{count} of 80 finished trials have share and depth" in picture.text
    assert "share" not in plot("regions", mixed_study).panels[0].titles


def test_one_parameter_is_plotted_against_the_maximised_value(plot):
    study = run(lambda t: 3 - floats(t, 1)[0] ** 2, 30, study={"direction": "maximize"})
    (panel,) = plot("regions", study).panels
    assert panel.titles == ("x0", "Objective value")
    assert panel.markers["optima, 1 is best"][0] == (study.best_params["x0"], study.best_value)
    assert plot("optima", study).panels[0].y_ticks[0] == f"1: {study.best_value:.6g}"


def test_the_area_of_a_band_is_its_regions_number_of_trials(plot, study):
    shares, _ = plot("allocation", study).panels
    for region in largest_regions(study):
        (band,) = shares.paths[name_of(region)]
        assert area(band) == pytest.approx(len(region.trial_numbers))
    total = sum(area(band) for bands in shares.paths.values() for band in bands)
    assert total == pytest.approx(len(study.trials))


def test_each_engine_has_a_band_as_large_as_its_trials_and_its_name_stays_text(plot):
    def own(setup):
        return ACO()(setup)

    own.__name__ = "<b>$\\oops{$</b>"
    study = run(himmelblau, 50, goal="all_optima", engine=[own, "cma"])
    picture, given = plot("allocation", study, by="engine"), Counter()
    for region in get_regions(study):
        given[region.engine] += len(region.trial_numbers)

    assert set(given) == {own.__name__, "cma"}
    bands = {html.unescape(name): band for name, band in picture.panels[0].paths.items()}
    for engine, count in given.items():
        assert area(bands[f"{engine}: {count} trials"][0]) == pytest.approx(count)
    legend = " ".join(plot("allocation", study).legend)
    assert "(hill, cma)" in legend and "oops" in legend
    assert "<b>" not in repr(optuna_roi.visualization.plot_allocation(study, by="engine").to_dict())


def test_foundings_and_endings_are_marked(plot, study):
    _, lives = plot("allocation", study).panels
    regions = get_regions(study)
    assert lives.markers.pop("founded") == [(r.trial_numbers[0], r.number) for r in regions]
    endings = {(status, *point) for status, points in lives.markers.items() for point in points}
    assert endings == {(r.status, r.ended_at, r.number) for r in regions if r.ended_at}


def test_optima_have_a_row_each_and_parameters_a_panel_each(plot, study):
    optima = get_optima(study)
    panels = plot("optima", study).panels
    assert [panel.titles[0] for panel in panels] == ["x0", "x1"]
    for panel in panels:
        name = panel.titles[0]
        drawn = {(kind, *point) for kind, points in panel.markers.items() for point in points}
        assert drawn == {
            ("converged" if o.converged else "not converged", o.params[name], rank)
            for rank, o in enumerate(optima, start=1)
        }
        bars = [tuple(bar[:, 0]) for bar in panel.paths["better half of its trials"]]
        assert bars == [optimum.extent[name] for optimum in optima]


def test_optima_can_be_narrowed_down(plot, study):
    (panel,) = plot("optima", study, ["x1"], tolerance=0).panels
    assert panel.titles[0] == "x1"
    assert len(panel.y_ticks) == len(get_optima(study, tolerance=0))


@pytest.fixture(scope="module")
def noisy_study():
    noise = np.random.default_rng(0)

    def objective(trial):
        trial.suggest_float("idle", 0, 1)
        trial.suggest_categorical("kind", ["a", "b", "c"])
        return himmelblau(trial) + noise.normal(0, 2)

    return run(objective, 120, goal="all_optima")


def test_by_default_the_plots_show_what_matters(plot, noisy_study):
    assert plot("regions", noisy_study).panels[0].titles == ("x0", "x1")
    picture = plot("optima", noisy_study)
    assert [panel.titles[0] for panel in picture.panels] == ["x0", "x1", "Objective value"]
    assert "Free, and not shown: idle, kind" in picture.text
    (panel, _) = plot("optima", noisy_study, ["idle"]).panels
    assert len(panel.paths["makes no difference"]) == len(get_optima(noisy_study))


def test_uncertainty_is_drawn(plot, noisy_study):
    panel = plot("optima", noisy_study).panels[-1]
    bars = [tuple(bar[:, 0]) for bar in panel.paths["two standard errors"]]
    assert bars == [
        (o.expected_value - 2 * o.uncertainty, o.expected_value + 2 * o.uncertainty)
        for o in get_optima(noisy_study)
    ]


def test_an_outline_never_spans_two_choices(plot, noisy_study):
    (panel,) = plot("regions", noisy_study, ["x0", "kind"]).panels
    outlines = [path for paths in panel.paths.values() for path in paths]
    assert {len(set(outline[:, 1].round())) for outline in outlines} == {1}


def test_each_trial_lies_in_its_generators_row_and_gains_are_ringed(plot, mixed_study):
    (panel,) = plot("allocation", mixed_study, by="generator").panels
    for trial in mixed_study.trials[1:]:
        name = trial.system_attrs["roi"]["by"]
        (row,) = [y for x, y in panel.markers[name] if x == trial.number]
        assert panel.y_ticks[int(row)].startswith(f"{name}: ")
    values = [trial.value for trial in mixed_study.trials]
    records = [n for n, value in enumerate(values) if value < min(values[:n], default=np.inf)]
    assert sorted(x for x, _ in panel.markers["gained"]) == records


def test_an_unknown_grouping_is_refused(plot, mixed_study):
    with pytest.raises(ValueError, match=r"by must be .*'generator'"):
        plot("allocation", mixed_study, by="colour")
