"""Find all four minima of Himmelblau's function in one study."""

import optuna

from optuna_roi import ROISampler, get_optima


def objective(trial: optuna.Trial) -> float:
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=ROISampler(goal="all_optima", seed=0))
    study.optimize(objective, n_trials=300)
    optima = get_optima(study, tolerance=0.01)
    print(f"{len(optima)} minima of Himmelblau's function:")
    for optimum in optima:
        x, y = optimum.params["x"], optimum.params["y"]
        print(f"  f({x:9.6f}, {y:9.6f}) = {optimum.value:.1e} from trial {optimum.trial.number}")


if __name__ == "__main__":
    main()
