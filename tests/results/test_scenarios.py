"""Studies as users run them, in which a summary once claimed more than the trials show."""

import math
import re

import numpy as np
import optuna
import pytest
from optuna.samplers import RandomSampler, TPESampler
from optuna.trial import TrialState

from benchmarks.suites.claims import draw_from
from optuna_roi import ROISampler, StopWhenConverged, get_optima, minimize, summarize
from optuna_roi.knowledge.cost.spending import CostHistory
from optuna_roi.results.reading import Reading
from optuna_roi.trials.outcomes import Outcomes
from studies import floats, run, text_of


def searched(sampler, objective, n_trials, first=None, callbacks=(), **study):
    study = optuna.create_study(sampler=sampler, **study)
    if first:
        study.enqueue_trial(first)
    study.optimize(objective, n_trials=n_trials, catch=MemoryError, callbacks=callbacks)
    return study


def safe_draws(summary):
    rng = np.random.default_rng(0)
    return [draw_from(summary.optima[0], rng) for _ in range(200)]


def bowl(trial, dimension=3):
    return float(((floats(trial, dimension, 0, 1) - 0.3) ** 2).sum())


@pytest.mark.parametrize("seed", range(4))
def test_a_parameter_that_can_ruin_a_run_has_an_effect(seed):
    def accuracy(trial):
        rate = trial.suggest_float("rate", 1e-4, 1, log=True)
        has_diverged = trial.suggest_float("momentum", 0, 0.99) > 0.9
        return 0.22 if has_diverged else 0.97 - 0.02 * (math.log10(rate) + 2) ** 2

    study = searched(TPESampler(seed=seed), accuracy, 50, direction="maximize")
    assert study.trials_dataframe().value.min() == 0.22
    assert get_optima(study)[0].free_params == summarize(study).optima[0].free_params == ()


def test_no_effect_never_stands_beside_a_narrower_range():
    study = run(lambda trial: bowl(trial, 2) + 0.001 * trial.suggest_float("slight", 0, 1), 60)
    loose, strict = (summarize(study, tolerance=own).optima[0] for own in (0.02, 0.0005))
    assert loose.free_params == ("slight",) and loose.safe_ranges["slight"] == (0, 1)
    assert strict.free_params == () and strict.safe_ranges["slight"] != (0, 1)


@pytest.mark.parametrize("seed", range(4))
def test_a_short_lucky_study_names_no_idle_parameter_first_and_no_range(seed):
    def objective(trial):
        x = floats(trial, 8, 0, 1)
        return 0.1 * (x[0] - 0.3) ** 2 + np.random.default_rng((1e9 * x).astype(int)).normal(
            0, 0.03
        )

    summary = summarize(run(objective, 24, seed=seed))
    assert list(summary.importances)[:1] in ([], ["x0"])
    assert summary.to_dict()["no_ranges"] and "about 48 more would do" in text_of(summary)


def test_so_many_more_trials_do_give_a_verdict():
    study = run(bowl, 13)
    study.optimize(bowl, n_trials=summarize(study).to_dict()["verdict"]["n_more"] - 1)
    assert summarize(study).to_dict()["verdict"]["n_more"] == 1
    study.optimize(bowl, n_trials=1)
    assert summarize(study).to_dict()["verdict"]["reason"] != "too_few"


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_a_stop_promises_only_what_it_has_checked(seed):
    def objective(trial):
        penalty = 0.5 * (trial.suggest_categorical("kind", ["a", "b", "c"]) != "b")
        return (
            (trial.suggest_float("x", -5, 5) - 1) ** 2 + 1 / trial.suggest_int("n", 1, 50) + penalty
        )

    study = searched(TPESampler(seed=seed), objective, 150, callbacks=[StopWhenConverged(1e-4)])
    assert len(study.trials) == 150 or study.best_value - 1 / 50 <= 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_reruns_are_the_first_evidence_of_noise(seed):
    noise = np.random.default_rng(seed)

    def objective(trial):
        penalty = trial.suggest_categorical("kind", ["a", "b", "c"]) != "b"
        return (trial.suggest_int("n", 1, 5) - 2) ** 2 + penalty + noise.normal(0, 0.15)

    summary = summarize(run(objective, 50, seed=seed))
    best = summary.optima[0]
    assert summary.noise == pytest.approx(0.15, abs=0.06) and best.value < -0.1
    assert abs(best.expected_value) < 2.5 * best.uncertainty < 0.3


@pytest.mark.parametrize("seed", range(4))
def test_runs_that_often_fall_short_are_compared_by_their_means(seed):
    rng = np.random.default_rng(seed)

    def chance(params):
        return 0.85 * math.exp(-4 * sum((own - 0.3) ** 2 for own in params.values()))

    def objective(trial):
        floats(trial, 3, 0, 1)
        return 75.0 if rng.random() < chance(trial.params) else rng.uniform(-100, 30)

    summary = summarize(run(objective, 100, seed=seed, study={"direction": "maximize"}))
    best, span = 110 * chance(summary.optima[0].params), 110 * 0.85
    assert summary.tolerance < span / 3
    assert all(110 * chance(own.params) > best - span / 3 for own in summary.alternatives)
    assert not summary.is_settled or best > span * 2 / 3


def test_runs_that_collapse_count_in_the_expected_value():
    rng = np.random.default_rng(0)
    summary = summarize(run(lambda trial: max(bowl(trial), 2.0 * (rng.random() < 0.2)), 120))
    best = summary.optima[0]
    assert abs(best.expected_value - 0.4) < 2 * best.uncertainty < 0.25
    assert "of the runs collapse" in text_of(summary) and len(summary.optima) == 1


@pytest.mark.parametrize(("seed", "n_calls"), [(7, 500), (14, 800), (3031, 500)])
def test_the_ridges_of_a_rugged_landscape_are_no_collapses(seed, n_calls):
    options = {"goal": "all_optima", "max_evals": n_calls, "seed": seed}
    result = minimize(lambda x: (np.sin(x) ** 2).sum(), [(-15, 15)] * 2, **options)
    assert len(result.xl) >= 5 and result.funl.max() < 1e-6


@pytest.mark.parametrize("seed", range(2))
def test_ties_are_counted_and_the_ranges_cover_them(seed):
    def objective(trial):
        x = floats(trial, 14, 0, 1)
        return float(math.ceil(10 * max(x[0] - 0.3, 0)) + math.ceil(10 * max(0.6 - x[1], 0)))

    study = searched(TPESampler(seed=seed), objective, 100)
    summary, n_ties = summarize(study), sum(own.value == 0 for own in study.trials)
    assert f"{n_ties} settings tie for the best value" in text_of(summary)
    assert np.ptp([*summary.optima[0].safe_ranges.values()], axis=1).min() > 0.2
    assert np.mean([own["x0"] <= 0.3 and own["x1"] >= 0.6 for own in safe_draws(summary)]) >= 0.9


@pytest.mark.parametrize("seed", range(5))
def test_safe_draws_fit_in_memory_where_bigger_is_better(seed):
    def fits(params):
        return params["batch"] * params["width"] * params["layers"] <= 120_000

    def objective(trial):
        batch, width = (trial.suggest_int(own, 16, 512, log=True) for own in ("batch", "width"))
        loss = (
            bowl(trial, 1)
            + 2 / batch**0.5
            + 3 / width**0.5
            + 0.5 / trial.suggest_int("layers", 1, 8)
        )
        if not fits(trial.params):
            raise MemoryError
        return loss

    summary = summarize(searched(ROISampler(seed=seed), objective, 80))
    assert np.mean([*map(fits, safe_draws(summary))]) >= 0.9


def test_a_best_trial_outside_the_ranges_is_no_luck():
    def objective(trial):
        return bowl(trial, 2) + 0.1 * math.log(trial.suggest_int("leaf", 5, 100))

    with pytest.warns(UserWarning, match="Fixed parameter"):
        study = searched(ROISampler(seed=0), objective, 60, {"x0": 0.3, "x1": 0.3, "leaf": 1})
    summary = summarize(study)
    assert summary.optima[0].value == summary.typical_value == 0 == summary.luck == summary.noise
    assert summary.widen == {"leaf": "low"} and "outside the ranges" in text_of(summary)


@pytest.mark.parametrize("sampler", [ROISampler, TPESampler])
def test_a_shift_of_all_results_is_named_and_is_no_noise(sampler):
    noise = np.random.default_rng(0)

    def objective(trial):
        return bowl(trial) + noise.normal(0, 0.002) + 0.25 * (trial.number >= 35)

    summary = summarize(searched(sampler(seed=0), objective, 80))
    assert "The results rose by 0.25 at trial 35" in text_of(summary) and summary.noise < 0.01
    assert summary.optima[0].value == pytest.approx(0.25, abs=0.02)


def test_reports_that_run_against_the_values_are_named():
    def objective(trial):
        loss = bowl(trial)
        for epoch in range(5):
            trial.report(loss + 1 / (epoch + 1), epoch)
            if trial.should_prune():
                raise optuna.TrialPruned
        return 1 - loss

    summary = summarize(run(objective, 80, study={"direction": "maximize"}))
    assert not summary.is_settled and "the reports run against the values" in text_of(summary)


def test_advice_is_for_todays_space():
    def objective(trial, top):
        old = trial.suggest_float("old", 2, 3) if top == 4 else 3
        return bowl(trial, 1) + 0.1 * (trial.suggest_float("width", 2, top) - 5) ** 2 + old / 10

    study = run(lambda trial: objective(trial, 4), 40)
    assert summarize(study).widen == {"old": "low", "width": "high"}
    study.optimize(lambda trial: objective(trial, 8) + 0.1, n_trials=15)
    summary = summarize(study)
    assert summary.widen == {} and "old" not in summary.importances
    assert not re.search(r"^old", str(summary), re.MULTILINE)


def test_every_equal_optimum_is_shown_with_the_digits_of_the_tolerance():
    def objective(trial):
        return 1234567.003 + 100 * math.cos(5 * math.pi * trial.suggest_float("x", 0, 1)) ** 2

    text = text_of(summarize(run(objective, 80, goal="all_optima"), tolerance=1))
    assert "5 optima" in text and "Optimum 5" in text and "1234567" in text and "e+06" not in text


def folds_of(trial, hardness=(0.3, 0.1, 0.2, 0.15, 0.25), luck=0.0):
    trend, rng = bowl(trial), np.random.default_rng(trial.number)
    losses = [trend + own + rng.normal(0, luck) for own in hardness]
    for step, loss in enumerate(losses):
        trial.report(loss, step)
    return float(np.mean(losses))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_winner_of_all_folds_gets_a_widened_t_interval(sign):
    direction = "minimize" if sign > 0 else "maximize"
    study, ranges = (
        optuna.create_study(direction=direction),
        {"x": optuna.distributions.IntDistribution(0, 1)},
    )
    for x in (0, 1):
        reports = {step: sign * (x + own) for step, own in enumerate([1.0, 2.0, 3.0])}
        trial = {"value": sign * (x + 2.0), "intermediate_values": reports}
        study.add_trial(optuna.create_trial(params={"x": x}, distributions=ranges, **trial))
    reach = 1.28 * 2.92 / 3**0.5
    assert summarize(study).on_new_data == pytest.approx((2 * sign - reach, 2 * sign + reach), 1e-2)


def test_the_luckiest_of_many_is_expected_to_fall_back():
    study = searched(RandomSampler(0), lambda trial: folds_of(trial, [0] * 5, luck=30), 200)
    low, high = summarize(study).on_new_data
    assert study.best_value < -30 and (low + high) / 2 > study.best_value / 2 and low < 0 < high


def test_gains_below_the_spread_of_the_folds_would_not_show():
    text = text_of(summarize(run(folds_of, 40)))
    assert "unlikely to help on new data" in text and "On new data, expect" in text
    assert "tuning data" not in text


def test_epochs_give_no_interval_and_a_word_on_how_to_get_one():
    def objective(trial):
        return folds_of(trial, luck=0.05) - 0.1

    summary = summarize(run(objective, 40))
    assert summary.on_new_data is None and "report each fold" in text_of(summary)
    assert "tuning data" not in text_of(summarize(run(bowl, 40)))


def test_what_tuning_gained_on_an_enqueued_baseline():
    first = dict.fromkeys(["x0", "x1", "x2"], 0.5)
    plain = summarize(searched(ROISampler(seed=0), bowl, 30, first))
    assert "Tuning gained 0.12 on the enqueued first trial's 0.12." in text_of(plain)
    folded = summarize(
        searched(ROISampler(seed=0), lambda own: folds_of(own, luck=0.02), 30, first)
    )
    low, high = folded.to_dict()["baseline"]["on_new_data"]
    assert 0.05 < low < 0.12 < high < 0.2
    assert summarize(run(bowl, 30)).to_dict()["baseline"] is None


def test_a_baseline_from_before_a_shift_does_not_compare():
    noise = np.random.default_rng(0)

    def objective(trial):
        return bowl(trial) + noise.normal(0, 0.002) - 0.25 * (trial.number >= 35)

    first = dict.fromkeys(["x0", "x1", "x2"], 0.5)
    found = summarize(searched(ROISampler(seed=0), objective, 80, first)).to_dict()
    assert found["shift"] and found["baseline"] is None


def test_a_trial_that_is_cut_short_is_judged_by_all_its_instances():
    """Instance 0 is harder by 1 than the mean, and 2 is easier by 1, which is half believed."""
    outcomes = Outcomes([optuna.study.StudyDirection.MINIMIZE], [])
    whole = optuna.create_trial(value=2.0, intermediate_values={0: 3.0, 1: 2.0, 2: 1.0})
    pruned = optuna.create_trial(state=TrialState.PRUNED, intermediate_values={1: 6.0, 2: 4.0})
    returned = optuna.create_trial(value=9.0, intermediate_values={0: 9.0})
    scores = [outcomes.score(own)[0] for own in (whole, pruned, returned)]
    assert scores == pytest.approx([2.0, 5.25, 8.5])


@pytest.mark.filterwarnings("ignore:WilcoxonPruner is experimental")
def test_shuffled_instances_cost_by_their_count():
    order = np.random.default_rng(0)

    def objective(trial):
        losses, trend = [], bowl(trial)
        for step in order.permutation(30).tolist():
            losses.append(trend + step % 3)
            trial.report(losses[-1], step)
            if len(losses) >= 6 and trial.should_prune():
                raise optuna.TrialPruned
        return float(np.mean(losses))

    sampler = ROISampler(seed=0, cost=lambda trial: len(trial.intermediate_values))
    study = searched(sampler, objective, 40, pruner=optuna.pruners.WilcoxonPruner())
    reading = Reading(study)
    truth = 1 + ((reading.points - 0.3) ** 2).sum(axis=1)
    assert reading.is_pruned.sum() > 15 and np.corrcoef(reading.scores, truth)[0, 1] > 0.9
    costs = CostHistory(
        sampler_cost := lambda own: len(own.intermediate_values),
        reading.space,
        reading.history,
        [*reading.axes.values()],
        reading._reader.outcomes,
    )
    for trial in study.trials:
        costs.add(trial)
    assert np.exp(costs._log_steps) == pytest.approx([*map(sampler_cost, study.trials)])
