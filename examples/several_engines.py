"""Solve a CEC 2022 function with three engines in one study, and draw what each was given.

Usage: python examples/several_engines.py engines.png

The function comes from minionpy, which the extra "benchmarks" installs.
"""

import argparse
from collections import Counter
from pathlib import Path

# On Python 3.14, Matplotlib cannot load its backend once minionpy has been imported.
import matplotlib.backends.backend_agg  # noqa: F401
import optuna
from minionpy import CEC2022Functions

from optuna_roi import ROISampler, get_regions
from optuna_roi.visualization.matplotlib import plot_allocation

BUDGET, DIMENSION = 30_000, 10
SOLVED = 1e-8  # The contest's rule.
LEVY = 5  # A funnel that is covered with ripples.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path)
    parser.add_argument("--function", type=int, choices=range(1, 13), default=LEVY)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    function = CEC2022Functions(args.function, DIMENSION)

    def objective(trial: optuna.Trial) -> float:
        x = [trial.suggest_float(f"x{axis}", -100, 100) for axis in range(DIMENSION)]
        error = function([x])[0] - function.get_f_opt()
        if error < SOLVED:
            trial.study.stop()
        return error

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = ROISampler(engine=["cma", "pso", "aco"], n_trials=BUDGET, seed=args.seed)
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials=BUDGET)

    print(f"Error {study.best_value:.1e} at trial {study.best_trial.number:,}")
    given: Counter[str | None] = Counter()
    for region in get_regions(study):
        given[region.engine] += len(region.trial_numbers)
    for engine, count in given.most_common():
        print(f"{engine}: {count:,} trials")
    plot_allocation(study, by="engine").figure.savefig(args.picture)
    print(f"Drawn in {args.picture}")


if __name__ == "__main__":
    main()
