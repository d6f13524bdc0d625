"""``summarize``: its claims, and how they read."""

import dataclasses
import json
import math
import pickle
from html.parser import HTMLParser

import numpy as np
import optuna
import pytest
from optuna.samplers import RandomSampler, TPESampler

from benchmarks import runner
from benchmarks.store import Run
from benchmarks.suites import claims, false_reports
from optuna_roi import ROISampler, get_optima, get_regions, summarize
from studies import floats, himmelblau, mixed, run, set_constraints, sphere


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The value nan")
@pytest.mark.parametrize("kind", false_reports.KINDS)
def test_no_false_claim_is_made(kind):
    if kind in ("thin-slab", "two-wedges") and not hasattr(optuna.Trial, "set_constraint"):
        pytest.skip("needs Optuna 5")
    budget = false_reports.SUITE.budget(kind, 0)
    result = runner.execute(Run("false-reports", kind, 0, 0, budget, 1, "roi", 0))
    assert result.scores[false_reports.RIGHT] == 1


@pytest.mark.long
@pytest.mark.parametrize("solver", ["roi", "tpe"])
@pytest.mark.parametrize("n_cut", range(3))
def test_ranges_are_safe_and_wide_and_the_cut_ones_are_named(n_cut, solver):
    scores = runner.execute(Run("claims", f"{n_cut}-cut", 1, 0, 100, 1, solver, 0)).scores
    assert scores[claims.SAFE] >= 0.9 and scores[claims.WIDTH] > 0.6 and scores[claims.WIDEN] == 1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_parabolas_range_worked_by_hand(sign):
    direction = {"direction": "minimize" if sign > 0 else "maximize"}
    study = run(lambda trial: sign * (sphere(trial, 1) + 7), 30, study=direction)
    summary = summarize(study, tolerance=0.25)
    assert summary.optima == get_optima(study) and summary.widen == {}
    assert summary.optima[0].safe_ranges == {"x0": pytest.approx((0.8, 1.8), abs=0.05)}
    low, high = summarize(study, tolerance=0).optima[0].safe_ranges["x0"]
    assert low == high == study.best_params["x0"]
    assert summarize(study, tolerance=math.inf).optima[0].safe_ranges == {"x0": (-5, 5)}


def test_every_kind_of_parameter_gets_its_kind_of_range():
    def objective(trial):
        size = trial.suggest_categorical("size", [64, 16, 32, 128])
        loss = {"a": 0, "b": 0.01, "c": 2}[trial.suggest_categorical("loss", ["a", "b", "c"])]
        return mixed(trial) + loss + 2 * (size == 128) + trial.suggest_int("fixed", 0, 0)

    best = summarize(run(objective, 150), tolerance=0.8).optima[0]
    ranges, rng = best.safe_ranges, np.random.default_rng(0)
    assert ranges.keys() == best.params.keys() and ranges["fixed"] == (0, 0)
    assert (ranges["model"], ranges["loss"]) == (["tree"], ["a", "b"])
    assert 128 not in ranges["size"] and all(type(end) is int for end in ranges["depth"])
    assert ranges["rate"][0] < 0.007 and ranges["rate"][1] > 0.014
    draws = [optuna.trial.FixedTrial(claims.draw_from(best, rng)) for _ in range(200)]
    with pytest.warns(UserWarning, match="out of the range"):  # A share off its steps.
        assert np.mean([objective(draw) <= best.value + 0.8 for draw in draws]) >= 0.9


def test_a_safe_range_keeps_to_the_feasible_side():
    def objective(trial):
        value = sphere(trial, 2)
        set_constraints(trial, [trial.params["x0"] - 1])
        return value

    summary = summarize(run(objective, 80), tolerance=1)
    low, high = summary.optima[0].safe_ranges["x0"]
    assert low < 0.8 and high - 1 < 0.1 * (high - low) and summary.widen == {}


def test_a_range_of_integers_may_be_too_narrow_but_a_list_is_no_range():
    def objective(trial):
        size = trial.suggest_categorical("size", [1, 2, 4])
        return sphere(trial, 1) - trial.suggest_int("depth", 1, 6) - size

    assert summarize(run(objective, 50)).widen == {"depth": "high"}


def test_alternatives_lie_along_a_valley_and_not_along_an_idle_parameter():
    def valley(trial):
        x, y, _ = floats(trial, 3)
        return (x - y) ** 2

    study = optuna.create_study(sampler=RandomSampler(seed=0))
    study.optimize(valley, n_trials=150)
    summary = summarize(study, tolerance=0.2)
    places = sorted(own.params["x0"] for own in [summary.optima[0], *summary.alternatives])
    assert len(summary.alternatives) >= 2 and np.diff(places).min() > 1.3
    assert all(own.value <= study.best_value + 0.2 for own in summary.alternatives)
    bowl = run(lambda trial: (floats(trial, 2)[0] - 1) ** 2, 60)
    assert summarize(bowl, tolerance=0.2).alternatives == []


def test_the_default_tolerance_follows_the_scale_and_the_noise():
    noise = np.random.default_rng(0)
    plain, scaled, noisy = (
        summarize(run(objective, 80))
        for objective in (
            lambda trial: sphere(trial, 2),
            lambda trial: 1000 * sphere(trial, 2),
            lambda trial: sphere(trial, 2) + noise.normal(),
        )
    )
    assert 500 < scaled.tolerance / plain.tolerance < 2000 and plain.noise == 0
    assert 0.6 < noisy.noise < 1.5 and noisy.noise < noisy.tolerance < 2.1 * noisy.noise
    assert f"tolerance of {noisy.tolerance:g}" in str(noisy) and "+/-" in str(noisy)


def test_a_front_has_ends_and_a_knee():
    study = optuna.create_study(directions=["minimize", "maximize"])
    distribution = {"x": optuna.distributions.IntDistribution(0, 9)}
    for x, values in enumerate([(0, 0), (1, 80), (5, 90), (10, 100), (11, 100), (0, -5)]):
        trial = optuna.trial.create_trial(
            params={"x": x}, distributions=distribution, values=values
        )
        study.add_trial(trial)
    summary = summarize(study)
    assert [end.values for end in summary.ends] == [(0, 0), (10, 100)]
    assert summary.knee.params == {"x": 1} and summary.optima == [] and "Knee" in str(summary)
    assert summary.to_dataframe()["number"].tolist() == [0, 3, 1, 2]
    assert summary.to_dataframe()["role"].tolist() == ["end 0", "end 1", "knee", "front"]
    assert summary.to_dict()["knee"]["values"] == [1, 80]


def test_tables_and_json_hold_every_optimum():
    summary = summarize(run(himmelblau, 150, goal="all_optima"))
    frame, plain = summary.to_dataframe(), summary.to_dict()
    assert frame["params_x0"].tolist() == [optimum.params["x0"] for optimum in summary.optima]
    assert len(plain["optima"]) == 4 and json.loads(json.dumps(plain, allow_nan=False)) == plain
    assert plain["optima"][0]["safe_ranges"]["x0"] == list(summary.optima[0].safe_ranges["x0"])
    assert pickle.loads(pickle.dumps(summary)).to_dict() == plain


@pytest.mark.filterwarnings("ignore:The value nan")
@pytest.mark.parametrize("n_trials", [0, 1, 2, 12])
@pytest.mark.parametrize(
    "objective",
    [
        sphere,
        lambda trial: 3.0,
        lambda trial: sphere(trial) * 0,
        lambda trial: sphere(trial) * math.nan,
        lambda trial: sphere(trial) * 1e306,
        lambda trial: -math.inf if sphere(trial) < 30 else 1,
        lambda trial: float(trial.suggest_categorical("a", "xyz") == "x"),
    ],
)
def test_odd_studies_get_a_summary(objective, n_trials):
    study = run(objective, n_trials)
    summary = summarize(study)
    assert summary.optima == get_optima(study) and f"{n_trials} trial" in str(summary)
    assert len(summary.to_dataframe()) == len(summary.to_dict()["optima"])
    assert ("nothing to report" in summary._repr_html_()) == (not summary.optima)
    json.dumps(summary.to_dict(), allow_nan=False)


def test_everything_prints_briefly():
    study = optuna.create_study(sampler=TPESampler(seed=0))
    study.optimize(lambda trial: sphere(trial, 30), n_trials=20)
    study.sampler = ROISampler(seed=0)
    study.optimize(lambda trial: sphere(trial, 30), n_trials=20)
    lines = str(summarize(study)).splitlines()
    assert len(lines) <= 30 and max(map(len, lines)) <= 100 and "18 parameters" in "".join(lines)
    for own in (get_optima(study)[0], get_regions(study)[0]):
        assert dataclasses.is_dataclass(own) and len(repr(own)) < 250


@pytest.mark.filterwarnings("ignore:Choices")
def test_names_and_choices_stay_text():
    name, choice = "<script>$a$</script>", "<b>\x1b[2J&amp;"

    def objective(trial):
        return sphere(trial, 1) + (trial.suggest_categorical(name, [choice, (1, 2)]) != choice)

    summary = summarize(run(objective, 20, study={"study_name": "<i>"}))
    parser, tags, texts = HTMLParser(), set(), []
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(summary._repr_html_())
    assert tags == {"div", "p", "table", "thead", "tbody", "tr", "th", "td", "span"}
    assert name in "".join(texts) and r"<b>\x1b[2J&amp;" in "".join(texts)
    assert "\x1b" not in str(summary)


def test_bad_requests():
    for tolerance in (-1, math.nan, "1"):
        with pytest.raises(ValueError, match="tolerance"):
            summarize(optuna.create_study(), tolerance=tolerance)
    with pytest.raises(TypeError, match=r"optuna\.Study"):
        summarize("study.db")
