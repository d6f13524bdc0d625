"""Whole studies drawn at random. Whatever runs with RandomSampler must run with us.

For a long run, set OPTUNA_ROI_DRAWN_STUDIES to a range of seeds, such as 1000-3000.
"""

import json
import math
import os
import random
import re
import warnings
import zlib

import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.samplers import RandomSampler
from optuna.storages import InMemoryStorage, JournalStorage
from optuna.trial import TrialState

from journals import JournalFileBackend
from optuna_roi import ROISampler, Strategy, get_optima, get_regions, summarize, visualization
from studies import set_constraints

FIRST, LAST = map(int, os.environ.get("OPTUNA_ROI_DRAWN_STUDIES", "0-23").split("-"))
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FLOATS = [(0, 1), (-5, 5), (-1e300, 1e300), (1e-300, 1e-290), (1e9, 1e9 + 1e-3), (3, 3), (-1e-9, 0)]
LOG_FLOATS = [(1e-5, 1), (1e-300, 1e300), (1, 1 + 1e-9)]
STEPPED = [(0, 1, 0.1), (-3, 3, 1.5), (0.1, 0.7, 0.2), (0, 1e6, 1e-4), (0, 1, 1)]
INTEGERS = [(0, 1, 1), (-3, 9, 1), (0, 100, 25), (5, 5, 1), (1, 2**63 - 1, 1), (-(10**12), 0, 1000)]
LOG_INTEGERS = [(1, 4), (16, 512), (1, 2**31 - 1), (1, 2**62), (10**6, 10**6 + 9)]
CHOICES = [
    ["a", "b", "c"],
    [True, False],
    [None],
    [1, 1.0, True, 0.5],
    [64, 16, 32, -1, -2],
    [math.inf, 0.0, -math.inf],
    [math.nan, None, "", "<b>$x$"],
    [(1,), (1, 2), ()],
    [[1], {"a": [1]}, {}],
    [f"word{index}" for index in range(60)],
]
SHAPES = [
    lambda x: x,
    lambda x: -x,
    lambda x: 0.0,
    lambda x: round(x, 1),
    lambda x: 1e-200 * x,
    lambda x: 1e300 * math.tanh(x),
    lambda x: 1e12 + x,
    lambda x: math.exp(min(200 * x, 700)),
    lambda x: x + math.sin(40 * x),
]


def draw_distribution(rng):
    match rng.randrange(7):
        case 0 | 1:
            return FloatDistribution(*rng.choice(FLOATS))
        case 2:
            return FloatDistribution(*rng.choice(LOG_FLOATS), log=True)
        case 3:
            low, high, step = rng.choice(STEPPED)
            return FloatDistribution(low, high, step=step)
        case 4:
            low, high, step = rng.choice(INTEGERS)
            return IntDistribution(low, high, step=step)
        case 5:
            return IntDistribution(*rng.choice(LOG_INTEGERS), log=True)
    return CategoricalDistribution(rng.choice(CHOICES))


def suggest(trial, name, d):
    """Ask for a value, and return it as a share of its range."""
    if isinstance(d, CategoricalDistribution):
        return d.to_internal_repr(trial.suggest_categorical(name, d.choices)) / len(d.choices)
    ask = trial.suggest_int if isinstance(d, IntDistribution) else trial.suggest_float
    value = ask(name, d.low, d.high, step=d.step, log=d.log)
    assert type(value) is type(d.low)
    if isinstance(trial.study.sampler, ROISampler) and "fixed" not in trial.user_attrs:
        assert d.low <= value <= d.high
        assert d.step or d.single() or d.low < value < d.high
    scale = math.log if d.log else float
    return (scale(value) - scale(d.low)) / ((scale(d.high) - scale(d.low)) or 1)


def _by_lot(params):
    numbers = sorted((name, value) for name, value in params.items() if type(value) is int)
    return zlib.crc32(repr(numbers).encode()) % 3 > 0


class Plan:
    def __init__(self, seed):
        rng = random.Random(seed)
        self.seed = seed
        self.space = {f"p{i}": draw_distribution(rng) for i in range(rng.choice([1, 2, 3, 5, 8]))}
        self.roles = {
            name: rng.choice(["plain"] * 5 + ["conditional", "dependent", "idle"])
            for name in self.space
        }
        self.shape, self.noise = rng.choice(SHAPES), rng.choice([0, 0, 0, 0.1])
        self.trouble = rng.choice([None] * 4 + ["fail", "flaky", "prune", "stop", "inf", "penalty"])
        self.is_constrained = rng.random() < 0.15
        self.directions = rng.choices(["minimize", "maximize"], k=1 + (rng.random() < 0.12))
        self.n_trials = rng.choice([8, 30, 45, 70])
        self.events = {
            rng.randrange(self.n_trials): rng.choice(["enqueue", "add", "die"])
            for _ in range(rng.randrange(3))
        }
        self.resume_at = rng.randrange(self.n_trials)
        self.options = {
            "engine": rng.choice(["cma", "cma", "pso", "aco"]),
            "goal": rng.choice(["best", "best", "all_optima", "local_optima"]),
            "strategy": rng.choice(
                ["default"] * 6 + ["single", "thesis", Strategy(model_trials=20)]
            ),
            "n_startup_trials": rng.choice([None, None, 0, 5]),
        }
        self.on_journal = rng.random() < 0.3
        self.batch = rng.choice([1, 1, 1, 3])
        self.rule = rng.choice([None, None, None, self._first_is_low, self._sum_is_low, _by_lot])
        self.knowledge = {
            "allowed": self.rule,
            "prior": rng.choice([None, None, self._guesses(rng)]),
            "cost": rng.choice([None, None, None, lambda trial: 1 + len(repr(trial.params)) % 7]),
        }

    def _guesses(self, rng):
        guesses = {}
        for name, own in self.space.items():
            if self.roles[name] == "dependent":
                guesses[name] = 10  # Whatever it depends on, its range holds that.
            elif isinstance(own, CategoricalDistribution):
                guesses[name] = [rng.choice(own.choices)]
            else:
                guesses[name] = rng.choice([own.low, own.high, (own.low, own.high)])
        return {name: guess for name, guess in guesses.items() if rng.random() < 0.6}

    def _shares(self, params):
        """Added trials may have other ranges, and other kinds too."""
        shares = {}
        for name, own in self.space.items():
            value = params.get(name)
            low, high = (0, 30) if self.roles[name] == "dependent" else (0, 0)
            if self.roles[name] != "dependent" and not isinstance(own, CategoricalDistribution):
                low, high = own.low, own.high
            if type(value) in (int, float) and low < high:
                shares[name] = (value / 2 - low / 2) / (high / 2 - low / 2)
        return shares

    def _first_is_low(self, params):
        return self._shares(params).get("p0", 0) < 0.7

    def _sum_is_low(self, params):
        return sum(self._shares(params).values()) < 0.9

    def objective(self, trial):
        luck, total, share = random.Random(f"{self.seed} {trial.number}"), 0.0, 0.5
        for name, distribution in self.space.items():
            role = self.roles[name]
            if role == "conditional" and share < 0.4:
                continue
            if role == "dependent":
                distribution = IntDistribution(round(10 * share), 10 + round(20 * share**2))
            share = suggest(trial, name, distribution)
            total += (role != "idle") * (share - zlib.crc32(name.encode()) % 11 / 10) ** 2
            if self.trouble == "stop" and share > 0.8:
                raise optuna.TrialPruned
        if self.is_constrained:
            set_constraints(trial, [0.3 - share])
        if (self.trouble, share > 0.6) == ("fail", True) or (
            self.trouble == "flaky" and luck.random() < 0.3
        ):
            raise ZeroDivisionError
        if self.trouble in ("inf", "penalty") and share > 0.6:
            total = {"inf": luck.choice([math.inf, -math.inf, math.nan]), "penalty": 1e10}[
                self.trouble
            ]
        else:
            total = self.shape(total + self.noise * luck.gauss(0, 1))
        for step in range(3 if self.trouble == "prune" and len(self.directions) == 1 else 0):
            trial.report(total / (1 + step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return [total, share][: len(self.directions)]

    def run(self, make_sampler, storage, resume_at=None):
        def load():
            return optuna.create_study(
                study_name="s",
                storage=storage,
                sampler=make_sampler(),
                directions=self.directions,
                load_if_exists=True,
            )

        study = load()
        for first in range(0, self.n_trials, self.batch):
            steps = range(first, first + self.batch)
            study = load() if resume_at in steps else study
            for step in steps:
                self._interfere(study, step)
            if self.batch == 1:
                study.optimize(self.objective, n_trials=1, catch=(ZeroDivisionError,))
                continue
            trials = [study.ask() for _ in steps]
            for trial, outcome in [(trial, self._outcome(trial)) for trial in trials][::-1]:
                study.tell(trial, **outcome)
        return study

    def _outcome(self, trial):
        try:
            return {"values": self.objective(trial)}
        except optuna.TrialPruned:
            return {"state": TrialState.PRUNED}
        except ZeroDivisionError:
            return {"state": TrialState.FAIL}

    def _interfere(self, study, step):
        event, (name, distribution) = self.events.get(step), next(iter(self.space.items()))
        if event == "die":
            study.ask()
        elif event == "enqueue" and self.roles[name] != "dependent":
            value = (
                distribution.choices[0] if hasattr(distribution, "choices") else distribution.low
            )
            if not isinstance(value, tuple):  # A journal would hand Optuna a list.
                study.enqueue_trial({name: value}, user_attrs={"fixed": True})
        elif event == "add" and not (
            self.on_journal and (step % 2 or "dependent" in self.roles.values())
        ):
            # A journal refuses a name whose kind has changed, whichever sampler asks.
            other = optuna.create_study(
                sampler=RandomSampler(seed=step), directions=self.directions
            )
            other.optimize(
                Plan(self.seed + 1 if step % 2 else self.seed)._plain(len(self.directions)),
                n_trials=3,
            )
            study.add_trials(other.trials)

    def _plain(self, n_objectives):
        return lambda t: [sum(suggest(t, n, d) for n, d in self.space.items())] * n_objectives


def has_many_points(plan):
    """Whether the first parameter alone has more values than a study has trials."""
    (name, distribution), *_ = plan.space.items()
    is_range = plan.roles[name] != "dependent" and not hasattr(distribution, "choices")
    return is_range and distribution.high - distribution.low > 200 * (distribution.step or 0)


def check_the_rule(plan, study, messages):
    broken = {
        t.number for t in study.trials if t.state == TrialState.COMPLETE and not plan.rule(t.params)
    }
    assert broken <= {int(text.split()[1]) for text in messages if "broke the rule" in text}
    if set(plan.roles.values()) <= {"plain", "idle"} and plan.trouble != "stop":
        chosen = [t for t in study.trials if "roi" in t.system_attrs and not t.user_attrs]
        assert not broken & {t.number for t in chosen}


def check_the_summary(study):
    summary = summarize(study)
    assert sum(summary.counts.values()) == summary.n_trials and summary._repr_html_()
    assert not summary.importances or sum(summary.importances.values()) == pytest.approx(1)
    assert f"{summary.n_trials} trials" in str(summary)
    json.dumps(summary.to_dict(), allow_nan=False)
    for optimum in summary.optima:
        for name, safe in optimum.safe_ranges.items():
            assert (
                len(safe) if isinstance(safe, list) else safe[0] <= optimum.params[name] <= safe[1]
            )


@pytest.mark.long
@pytest.mark.parametrize("seed", range(FIRST, LAST + 1))
def test_a_drawn_study(seed, tmp_path):
    plan = Plan(seed)

    def storage(name):
        path = str(tmp_path / name)
        return JournalStorage(JournalFileBackend(path)) if plan.on_journal else InMemoryStorage()

    def sampler():
        return ROISampler(seed=seed, **plan.options, **plan.knowledge)

    try:
        oracle = plan.run(lambda: RandomSampler(seed=seed), storage("oracle"))
    except (ValueError, OverflowError, RuntimeWarning) as error:
        pytest.skip(f"Optuna itself refuses this study: {error}")
    # Added trials of another space may leave the rule nothing, and the guesses out of range.
    if "add" in plan.events.values():
        plan.knowledge |= {"allowed": None, "prior": None}
    if plan.rule and sum(plan.rule(t.params) for t in oracle.trials if t.values) < 3:
        plan.knowledge["allowed"] = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        study = plan.run(sampler, storage("unbroken"))
    if plan.knowledge["allowed"]:
        check_the_rule(plan, study, [str(own.message) for own in caught])
    check_the_summary(study)
    resumed = plan.run(sampler, storage("resumed"), plan.resume_at)
    assert [repr(t.params) for t in resumed.trials] == [repr(t.params) for t in study.trials]

    ours = [
        repr(t.params)
        for t in study.trials
        if "roi" in t.system_attrs and t.state != TrialState.FAIL
    ]
    # Within a batch, nobody knows where a running trial will stop, or which names it will skip.
    is_foreseeable = plan.batch == 1 or not (
        plan.trouble == "stop" or "add" in plan.events.values()
    )
    if has_many_points(plan) and is_foreseeable:
        assert len(ours) - len(set(ours)) <= 3
    assert all(region.trial_numbers for region in get_regions(study))
    assert visualization.plot_regions(study).layout and visualization.plot_allocation(study).layout
    visualization.write_report(study, tmp_path / "study.html")
    page = (tmp_path / "study.html").read_text("utf-8").partition("</main>")[0]
    assert "Verdict" in page and not re.search(r"[\[,:-](NaN|Infinity)[],}]", page)
    if len(plan.directions) == 1:
        assert visualization.plot_optima(study).layout
        for by in ("observed", "expected"):
            optima = get_optima(study, by=by)
            assert all(o.uncertainty >= 0 and not math.isnan(o.expected_value) for o in optima)
            assert len({optimum.trial.number for optimum in optima}) == len(optima)
