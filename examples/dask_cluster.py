"""The workers of a Dask cluster share one search through DaskStorage.

Needs distributed and optuna-integration. Usage: python examples/dask_cluster.py
"""

import optuna
from distributed import Client, LocalCluster
from optuna_integration import DaskStorage

from optuna_roi import ROISampler, get_optima

N_WORKERS = 2
TRIALS_PER_WORKER = 35


def objective(trial: optuna.Trial) -> float:
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def work(study: optuna.Study) -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study.optimize(objective, n_trials=TRIALS_PER_WORKER)


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    # For a real cluster, give Client the scheduler's address instead.
    cluster = LocalCluster(
        n_workers=N_WORKERS, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        study = optuna.create_study(storage=DaskStorage(), sampler=ROISampler(seed=0))
        # Each task replays the study once, so a few long tasks cost less than one per trial.
        client.gather([client.submit(work, study, pure=False) for _ in range(N_WORKERS)])
        print(f"{len(study.trials)} trials, best value {study.best_value:.3g}")
        for optimum in get_optima(study):
            print(f"{optimum.value:.3g} at {optimum.params}")


if __name__ == "__main__":
    main()
