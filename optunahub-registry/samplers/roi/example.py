"""Load the sampler from this folder and list the minima of Himmelblau's function."""

from pathlib import Path

import optuna
import optunahub


def objective(trial: optuna.Trial) -> float:
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


if __name__ == "__main__":
    registry = Path(__file__).resolve().parents[2]
    roi = optunahub.load_local_module("samplers/roi", registry_root=str(registry))
    study = optuna.create_study(sampler=roi.ROISampler(seed=0))
    study.optimize(objective, n_trials=150)
    for optimum in roi.get_optima(study):
        print(f"{optimum.value:.3g} at {optimum.params}")
