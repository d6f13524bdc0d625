"""Studies of each kind that a report must show."""

import functools
import math

import numpy as np
import optuna

from studies import floats, himmelblau, luck_of, run, set_constraints, sphere

# Each would run code, load something, or end the element that holds it.
HOSTILE = [
    "</script><script>window.ran = 1</script>",
    '<img src="x.png" onerror="window.ran = 1">',
    '<a href="javascript:window.ran = 1">link</a>',
    "<!--<script>",
    "\"'><b>$x$ %{y} &lt; \\ \u2028 \x1b \ud800",
]


def training(trial):
    rate = math.log10(trial.suggest_float("learning_rate", 1e-4, 1, log=True))
    depth, dropout = trial.suggest_int("depth", 1, 12), trial.suggest_float("dropout", 0, 0.8)
    loss = 0.2 + 0.1 * (rate + 2) ** 2 + 0.004 * (depth - 7) ** 2
    loss += 0.01 * luck_of(np.array([rate, depth, dropout]))
    if dropout > 0.7:
        raise MemoryError
    for step in range(4):
        trial.report(loss + 1 / (1 + step) - 0.25, step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


def pipeline(trial):
    scaled = trial.suggest_categorical("scaler", ["standard", "robust", None]) is not None
    if trial.suggest_categorical("model", ["svm", "forest"]) == "svm":
        penalty = math.log10(trial.suggest_float("C", 1e-3, 1e3, log=True))
        return 0.88 + 0.08 * scaled - 0.01 * (penalty - 1) ** 2
    return 0.93 - 0.2 / trial.suggest_int("trees", 2, 300, log=True)


def two_bowls(trial):
    x = floats(trial, 3, 0, 1)
    return float(((x - 0.2) ** 2).sum()), -float(((x - 0.8) ** 2).sum())


def hostile(trial):
    x, y = (trial.suggest_float(name, -5, 5) for name in HOSTILE[:2])
    choices = [trial.suggest_categorical(name, HOSTILE) for name in HOSTILE[2:4]]
    return (x**2 - 9) ** 2 + y**2 + HOSTILE.index(choices[0])


def constrained(trial):
    value = sphere(trial, 2)
    set_constraints(trial, [trial.params["x0"]])
    return value


def six_wells(trial):
    x, y = floats(trial, 2, -1, 1)
    return 1 - math.cos(3 * math.pi * x) + 20 * (y**2 - 0.36) ** 2


def early_stopping(trial):
    import lightgbm
    from sklearn.datasets import load_diabetes

    rows, target = load_diabetes(return_X_y=True)
    rate = trial.suggest_float("learning_rate", 0.03, 1, log=True)
    settings = {"learning_rate": rate, "early_stopping_round": 5, "num_threads": 1, "verbose": -1}
    train, valid = (lightgbm.Dataset(rows[own], target[own]) for own in np.s_[:300, 300:])
    model = lightgbm.train(settings, train, 500, [valid])
    trial.set_user_attr("n_estimators", np.int64(model.best_iteration))
    trial.set_user_attr("token", "a private text")
    return model.best_score["valid_0"]["l2"]


PREFIX = "preprocessor__text__tfidf__"
ENCODERS = [f"sentence-transformers/all-MiniLM-L{depth}-v2-multilingual" for depth in range(10)]


def long_names(trial):
    least = trial.suggest_float(f"{PREFIX}min_df", 1e-5, 0.1, log=True)
    most = trial.suggest_int(f"{PREFIX}max_features", 100, 100_000, log=True)
    other = trial.suggest_float("preprocessor__title__tfidf__min_df", 0, 1)
    encoder = ENCODERS.index(trial.suggest_categorical("embedding__encoder__model_name", ENCODERS))
    loss = (math.log10(least) + 3) ** 2 + (math.log10(most) - 4) ** 2 + 4 * (other - 0.3) ** 2
    return loss + 0.5 * abs(encoder - 7)


def three_branches():
    """The second best has too few trials for an optimum of its own."""
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    levels = {"boosting": 0.1, "network": 0.2, "linear": 0.5}

    def objective(trial):
        model = trial.suggest_categorical("model", list(levels))
        return levels[model] + 0.1 * (trial.suggest_float(f"{model}_strength", 0, 1) - 0.4) ** 2

    for model in ["boosting", "linear"] * 20 + ["network"] * 2:
        study.enqueue_trial({"model": model})
    study.optimize(objective, 42)
    return study


@functools.cache
def fitted_search():
    from sklearn.datasets import load_diabetes
    from sklearn.tree import DecisionTreeRegressor

    from optuna_roi.sklearn import ROISearchCV

    space = {
        "max_depth": range(1, 9),
        "min_samples_leaf": range(1, 60),
        "max_features": range(1, 11),
    }
    search = ROISearchCV(DecisionTreeRegressor(random_state=0), space, n_iter=40, random_state=0)
    return search.fit(*load_diabetes(return_X_y=True))


def _named(study, names):
    study.set_metric_names(names)
    return study


def _of_tpe():
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(sphere, n_trials=30)
    return study


_MAKERS = {
    "pruned": lambda: run(training, 60, catch=MemoryError, study={"study_name": "network"}),
    "conditional": lambda: _named(run(pipeline, 50, study={"direction": "maximize"}), ["accuracy"]),
    "two objectives": lambda: _named(
        run(two_bowls, 30, study={"directions": ["minimize", "maximize"]}), ["error", "speed"]
    ),
    "four optima": lambda: run(himmelblau, 100, goal="all_optima"),
    "six optima": lambda: run(six_wells, 160, goal="all_optima"),
    "early stopping": lambda: run(early_stopping, 8),
    "long names": lambda: run(long_names, 70),
    "three branches": three_branches,
    "ensemble": lambda: fitted_search().study_,
    "constrained": lambda: run(constrained, 30),
    "of TPE": _of_tpe,
    "one trial": lambda: run(sphere, 1),
    "empty": optuna.create_study,
    "hostile": lambda: _named(
        run(hostile, 60, goal="all_optima", study={"study_name": HOSTILE[0]}), HOSTILE[-1:]
    ),
}
KINDS = list(_MAKERS)


@functools.cache
def study_of(kind):
    """Shared among tests, so none may change it."""
    return _MAKERS[kind]()
