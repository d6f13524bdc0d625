"""Studies that invite a false claim in a summary."""

import math

import numpy as np
import optuna
import pytest
from optuna.samplers import TPESampler

from benchmarks import runner
from benchmarks.store import Run
from benchmarks.suites import claims, live_claims
from optuna_roi import ROISampler, get_optima, summarize
from studies import BEST_IS_FEASIBLE, floats, himmelblau, lucky_loss, run, sphere, text_of


def draws(summary, count=300):
    rng = np.random.default_rng(0)
    return [claims.draw_from(summary.optima[0], rng) for _ in range(count)]


def without_sampler(study):
    copy = optuna.create_study(directions=study.directions)
    copy.add_trials(study.trials)
    return copy


@pytest.mark.long
@pytest.mark.parametrize("problem", ["lightgbm-cancer", "lightgbm-parity+pruner"])
def test_live_tunings_get_ranges_that_keep_their_promise(problem):
    # The course of one study depends on rounding, and so on the processor and its threads.
    runs = [Run("live-claims", problem, 0, 0, 80, 1, "roi", seed) for seed in range(4)]
    scores = [runner.execute(own).scores for own in runs]
    assert np.nanmean([own[live_claims.KEPT] for own in scores]) >= 0.7
    assert np.mean([own[live_claims.WIDTH] for own in scores]) > 0.08


@pytest.mark.parametrize("sign", [1, -1])
def test_luck_is_told_from_the_trend(sign):
    direction = {"direction": "minimize" if sign > 0 else "maximize"}
    study = run(lambda trial: sign * lucky_loss(floats(trial, 3, 0, 1)), 80, study=direction)
    summary = summarize(study)
    (best,) = summary.optima
    assert best.expected_value == best.value and summary.noise == 0
    assert summary.luck == pytest.approx(0.03, abs=0.012) and summary.tolerance > summary.luck
    trend = ((np.array([*best.params.values()]) - 0.4) ** 2).sum()
    assert sign * summary.typical_value == pytest.approx(trend, abs=0.025)
    assert "of the best value is luck" in text_of(summary)
    # Ranges would take a tolerance of half the way to a typical setting, so they are only offered.
    assert claims.mean_width(best) == 0
    assert "luck leaves no room" in text_of(summary) and "nine" not in text_of(summary)

    wide = summarize(study, tolerance=summary.to_dict()["no_ranges"]["enough_tolerance"])
    losses = [lucky_loss(np.array([*own.values()])) for own in draws(wide)]
    assert np.mean(losses <= np.array(sign * best.value + wide.tolerance)) > 0.8
    assert claims.mean_width(wide.optima[0]) > 0.1

    narrow = summarize(study, tolerance=0.01)
    assert claims.mean_width(narrow.optima[0]) == 0
    assert "luck leaves no room" in text_of(narrow) and "nine" not in text_of(narrow)


@pytest.mark.parametrize("n_trials", [20, 32, 100])
@pytest.mark.parametrize(
    "objective", [himmelblau, sphere, lambda trial: np.linalg.norm(floats(trial, 3) - 1)]
)
def test_a_smooth_hill_has_no_luck(objective, n_trials):
    study = run(objective, n_trials)
    summary = summarize(study)
    assert summary.luck == 0 and summary.typical_value == study.best_value
    assert "luck" not in text_of(summary)


@pytest.mark.parametrize("seed", [61, 73, 91])
def test_the_tip_of_a_cone_is_not_luck(seed):
    rng = np.random.default_rng(seed)
    tip = rng.uniform(-3, 3, rng.integers(2, 6))
    study = run(lambda trial: np.linalg.norm(floats(trial, len(tip)) - tip), 60, seed=seed)
    summary = summarize(study)
    assert summary.luck == 0 and summary.typical_value == study.best_value < 1e-6


def test_a_promise_is_checked_against_the_trials_in_the_box():
    def loss(x):
        return (x - 0.5) ** 2 + 0.02 * (0.55 < x < 0.7)

    study, distribution = optuna.create_study(), optuna.distributions.FloatDistribution(0, 1)
    for x in np.random.default_rng(0).random(1500).tolist():
        ranges = {"x": distribution}
        study.add_trial(optuna.create_trial(params={"x": x}, distributions=ranges, value=loss(x)))
    summary = summarize(study, tolerance=0.02)
    assert np.mean([loss(own["x"]) <= 0.02 for own in draws(summary)]) >= 0.85


@pytest.mark.parametrize("seed", range(3))
def test_pruned_ground_is_not_safe(seed):
    def objective(trial):
        rate = trial.suggest_float("rate", 1e-5, 1, log=True)
        dropout = trial.suggest_float("dropout", 0, 1)
        if rate > 0.01:
            trial.report(math.nan, 0)
            raise optuna.TrialPruned
        return 0.1 * (math.log10(rate) + 1.5) ** 2 + (dropout - 0.3) ** 2

    summary = summarize(run(objective, 35, seed=seed))
    assert np.mean([own["rate"] <= 0.01 for own in draws(summary)]) >= 0.85
    assert summary.optima[0].trial.state.name == "COMPLETE" and summary.counts["pruned"] > 0


RULES = {
    "sum": ([0.8, 0.7], lambda p: p["x0"] + p["x1"] <= 1, None),
    "slanted": ([0.8, 0.7], lambda p: 2.3 * p["x0"] + p["x1"] <= 1.5, None),
    "three": ([0.7, 0.6, 0.6], lambda p: sum(p.values()) <= 1.2, None),
    "beside the best": ([0.45, 0.45], lambda p: p["x0"] + p["x1"] <= 1, 0.1),
}


def test_a_first_trial_that_broke_the_rule_is_no_optimum():
    center, allowed, _ = RULES["sum"]
    study = optuna.create_study(sampler=ROISampler(seed=0, allowed=allowed))
    study.enqueue_trial({"x0": 0.8, "x1": 0.7})
    study.optimize(lambda trial: ((floats(trial, 2, 0, 1) - center) ** 2).sum(), n_trials=50)
    summary = summarize(study)
    assert all(allowed(own.params) for own in summary.optima) and summary.counts["infeasible"] == 1
    alone = summarize(without_sampler(study))
    best = min(study.trials[1:], key=lambda trial: trial.value)
    assert alone.optima[0].params == summary.optima[0].params == best.params
    if BEST_IS_FEASIBLE:
        assert summary.optima[0].params == study.best_params
    assert alone.counts == summary.counts and np.mean([*map(allowed, draws(alone))]) >= 0.9


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", RULES)
def test_forbidden_ground_is_not_safe_with_or_without_the_sampler(kind, seed):
    center, allowed, tolerance = RULES[kind]

    def objective(trial):
        return float(((floats(trial, len(center), 0, 1) - center) ** 2).sum())

    study = run(objective, 60, seed=seed, allowed=allowed)
    for own in (study, without_sampler(study)):
        summary = summarize(own, tolerance=tolerance)
        assert np.mean([*map(allowed, draws(summary))]) >= 0.88
        assert own is not study or claims.mean_width(summary.optima[0]) > 0


def edited(x=("x", 0, 5), y=("y", 0, 1)):
    def objective(trial):
        share = trial.suggest_float(*y) if y else 0.5
        return (trial.suggest_float(*x) - 3) ** 2 + 4 * (share - 0.8) ** 2

    return objective


def branching(has_y):
    def objective(trial):
        if trial.suggest_categorical("model", ["plain", "poor"]) == "poor":
            return 30.0
        return edited(y=("y", 0, 1) if has_y else None)(trial)

    return objective


EDITS = {
    "added": (edited(y=None), edited()),
    "removed": (edited(), edited(y=None)),
    "renamed": (edited(), edited(x=("width", 0, 5))),
    "narrowed": (edited(), edited(x=("x", 0, 2))),
    "fixed": (edited(), edited(y=("y", 0.5, 0.5))),
    "moved": (edited(x=("x", 0, 1)), edited(x=("x", 2, 5))),
    "added to a branch": (branching(False), branching(True)),
}


@pytest.mark.parametrize("kind", EDITS)
def test_an_edit_of_the_space_is_neither_a_branch_nor_a_hill(kind):
    study = run(EDITS[kind][0], 25)
    study.optimize(EDITS[kind][1], n_trials=25)
    summary = summarize(study)
    assert [own.value for own in summary.optima if own.value < 30] == [study.best_value]
    assert summary.optima == get_optima(study)
    assert "Best by y" not in text_of(summary) and "Best by x" not in text_of(summary)


def test_the_hills_from_before_an_edit_are_kept():
    study = run(himmelblau, 150, goal="all_optima")
    study.optimize(lambda t: himmelblau(t) - t.suggest_float("bonus", 0, 1), n_trials=20)
    assert len(get_optima(study)) == 4 and get_optima(study)[0].value == study.best_value < 0


@pytest.mark.parametrize("seed", range(6))
def test_a_seed_is_never_to_be_widened(seed):
    def objective(trial):
        luck = np.random.default_rng(trial.suggest_int("seed", 0, 9999)).normal(0, 0.03)
        return float((floats(trial, 2, -1, 1) ** 2).sum() + luck)

    summary = summarize(run(objective, 45, seed=seed))
    # With seed 4, the trials cannot tell which of the two equal parameters matters most.
    last = ["seed"] if seed != 4 or summary.importances else []
    assert summary.widen == {} and list(summary.importances)[-1:] == last


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("loss", [lambda n: 1 / n, lambda n: math.exp(-n / 100)])
def test_two_widths_that_count_as_their_sum_get_the_same_advice(loss, seed):
    def objective(trial):
        total = trial.suggest_int("first", 8, 256) + trial.suggest_int("second", 8, 256)
        return loss(total) + 0.01 * (trial.suggest_float("x", -1, 1) - 0.2) ** 2

    summary = summarize(run(objective, 60, seed=seed))
    free = summary.optima[0].free_params
    assert ("first" in free) == ("second" in free)
    assert summary.widen.get("first") == summary.widen.get("second")


@pytest.mark.parametrize("sampler", [ROISampler, TPESampler])
def test_importances_agree_with_the_other_advice(sampler):
    def objective(trial):
        x = floats(trial, 4)
        return float(10 * (x[2] - 1) ** 2 + 2 * x[0] ** 2 - 6 * x[3])

    study = optuna.create_study(sampler=sampler(seed=0))
    study.optimize(objective, n_trials=80)
    summary = summarize(study)
    shares = summary.importances
    assert [*shares][::3] == ["x2", "x1"] and sum(shares.values()) == pytest.approx(1)
    assert [*shares.values()] == sorted(shares.values(), reverse=True)
    # TPE never tries the lowest third of x1, from Optuna 5 on.
    is_spanned = sampler is ROISampler or optuna.__version__.startswith(("3.", "4."))
    assert summary.optima[0].free_params == ("x1",) * is_spanned and shares["x1"] == 0
    assert summary.widen == {"x3": "high"} and shares["x3"] > 0.05
    rows = [line.split() for line in str(summary).splitlines() if line[:1] == "x"]
    assert [row[0] for row in rows] == [*shares] and rows[-1][-1] == ("unclear", "0%")[is_spanned]


def test_an_effect_that_hides_in_the_luck_is_not_called_none():
    def objective(trial):
        x = floats(trial, 3, 0, 1)
        luck = np.random.default_rng((1e12 * x).astype(int)).normal(0, 0.2)
        return float(8 * (x[0] - 0.3) ** 2 + 0.05 * x[1] + 0.05 * x[2] + luck)

    study = optuna.create_study(sampler=TPESampler(seed=0))
    study.optimize(objective, n_trials=40)
    summary = summarize(study)
    last = [line.split() for line in str(summary).splitlines() if line[:1] == "x"][-1]
    assert summary.importances[last[0]] == 0 and last[-1] == "unclear"


def test_no_advice_leads_past_0_or_past_the_1_of_a_fraction():
    def objective(trial):
        lower = trial.suggest_float("dropout", 0, 0.5) + trial.suggest_float("decay", 0.2, 1)
        higher = trial.suggest_float("fraction", 0.4, 1) + trial.suggest_float("shift", -1, 1)
        return lower - higher

    assert summarize(run(objective, 50)).widen == {"decay": "low", "shift": "high"}
