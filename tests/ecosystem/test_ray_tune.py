"""The example's searcher, driven as Tune drives it. Ray is not started: see the example."""

import runpy
from pathlib import Path

import pytest

pytestmark = pytest.mark.long

EXAMPLE = Path(__file__).parents[2] / "examples" / "ray_tune.py"


def run_batches(searcher, evaluate, batches):
    configs = []
    for batch in batches:
        running = {f"{batch}-{slot}": searcher.suggest(f"{batch}-{slot}") for slot in range(4)}
        for name, config in reversed(running.items()):
            searcher.on_trial_complete(name, evaluate(config))
        configs += running.values()
    return configs


def test_optuna_search_converges_and_continues_from_a_checkpoint(tmp_path):
    example = runpy.run_path(str(EXAMPLE))
    searcher, restored = example["make_searcher"](), example["make_searcher"]()
    evaluate, checkpoint = example["evaluate"], str(tmp_path / "searcher.pickle")
    run_batches(searcher, evaluate, range(10))
    searcher.save(checkpoint)
    restored.restore(checkpoint)

    configs = run_batches(searcher, evaluate, range(10, 30))
    assert run_batches(restored, evaluate, range(10, 30)) == configs
    assert min(evaluate(config)["loss"] for config in configs) < 0.5
