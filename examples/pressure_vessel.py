"""Design the cheapest pressure vessel: two stepped and two real variables, three constraints.

The engine is CES_MV from Tianjun Liao's 2013 thesis. The best known cost is 6059.7143.
Needs Optuna 5, for ``Trial.set_constraint``.
"""

import math

import optuna

from optuna_roi import ROISampler

PLATE = 0.0625  # Steel comes in sixteenths of an inch.
VOLUME = 750 * 12**3


def objective(trial: optuna.Trial) -> float:
    shell = trial.suggest_float("shell", PLATE, 99 * PLATE, step=PLATE)
    head = trial.suggest_float("head", PLATE, 99 * PLATE, step=PLATE)
    radius = trial.suggest_float("radius", 10, 200)
    length = trial.suggest_float("length", 10, 200)

    # A design is feasible when each of these is at most zero.
    trial.set_constraint("shell", 0.0193 * radius - shell)
    trial.set_constraint("head", 0.00954 * radius - head)
    trial.set_constraint("volume", 1 - math.pi * radius**2 * (length + 4 / 3 * radius) / VOLUME)

    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + shell**2 * (3.1661 * length + 19.84 * radius)


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=ROISampler(engine="ces-mv", strategy="single", seed=0))
    study.optimize(objective, n_trials=8000)
    print(f"Cost {study.best_value:.4f} (best known: 6059.7143)")
    for name, inches in study.best_params.items():
        print(f"{name:>8} {inches:9.4f} in")
