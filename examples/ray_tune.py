"""Ray Tune takes its suggestions from ROISampler through OptunaSearch.

Needs ray[tune]. Usage: python examples/ray_tune.py

Starting Ray asks the cloud providers' metadata addresses where it runs, even with usage
statistics off. The tests therefore drive the searcher by hand and never call ``main``.
"""

import tempfile

from ray import tune
from ray.tune.search.optuna import OptunaSearch

from optuna_roi import ROISampler

SPACE = {
    "x": tune.uniform(-5, 5),
    "y": tune.uniform(-5, 5),
    "penalty": tune.choice([0, 10, 20]),
}


def evaluate(config: dict[str, float]) -> dict[str, float]:
    x, y = config["x"], config["y"]
    return {"loss": (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2 + config["penalty"]}


def make_searcher() -> OptunaSearch:
    space = OptunaSearch.convert_search_space(SPACE)
    return OptunaSearch(space, metric="loss", mode="min", sampler=ROISampler(seed=0))


def main() -> None:
    config = tune.TuneConfig(search_alg=make_searcher(), num_samples=60, max_concurrent_trials=4)
    with tempfile.TemporaryDirectory() as folder:
        run_config = tune.RunConfig(storage_path=folder, verbose=0)
        results = tune.Tuner(evaluate, tune_config=config, run_config=run_config).fit()
        print(results.get_best_result(metric="loss", mode="min").config)


if __name__ == "__main__":
    main()
