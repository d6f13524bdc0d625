"""Several processes share one search through a journal file.

Usage: python examples/parallel_processes.py
"""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from optuna_roi import ROISampler, get_optima

N_WORKERS = 3
TRIALS_PER_WORKER = 30


def objective(trial: optuna.Trial) -> float:
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def open_study(journal: Path) -> optuna.Study:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    return optuna.create_study(
        study_name="himmelblau",
        # Across machines, give a database URL instead.
        storage=JournalStorage(JournalFileBackend(str(journal))),
        # Workers may share a seed: every trial still gets a point of its own.
        sampler=ROISampler(seed=0),
        load_if_exists=True,
    )


def work(journal: Path) -> None:
    open_study(journal).optimize(objective, n_trials=TRIALS_PER_WORKER)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder) / "journal.log"
        study = open_study(journal)
        with ProcessPoolExecutor(N_WORKERS, multiprocessing.get_context("spawn")) as pool:
            list(pool.map(work, [journal] * N_WORKERS))
        print(f"{len(study.trials)} trials, best value {study.best_value:.3g}")
        for optimum in get_optima(study):
            print(f"{optimum.value:.3g} at {optimum.params}")


if __name__ == "__main__":
    main()
