"""A user's engine, sound or not, and bad arguments."""

import numpy as np
import pytest

from optuna_roi import ROISampler, Strategy, get_regions, minimize
from optuna_roi_adapters import ACO, CMA, PSO
from studies import STRATEGIES, rastrigin, run, sphere


class Climber:
    """Gaussian steps from the best point, with the one-fifth rule."""

    population_size = batch_size = 1

    def __init__(self, setup):
        self.best, self.value, self.step = np.full(setup.dimension, 0.5), np.inf, 0.2
        self.told = 0
        if len(setup.values):
            self.best, self.value = setup.points[0], setup.values[0]

    def ask(self, rng, count, pending):
        return self.best + self.step * rng.standard_normal((count, len(self.best))), [0] * count

    def tell(self, points, values, tickets):
        for point, value in zip(points, values, strict=True):
            self.told += 1
            self.step *= 1.5 if value < self.value else 1.5**-0.25
            if value < self.value:
                self.best, self.value = point, value


class FailsInTell(Climber):
    def tell(self, points, values, tickets):
        super().tell(points, values, tickets)
        if self.told > 10:
            raise np.linalg.LinAlgError


class ProposesNaN(Climber):
    def ask(self, rng, count, pending):
        points, tickets = super().ask(rng, count, pending)
        return points * (np.nan if self.told > 10 else 1), tickets


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_users_engine_plugs_in(strategy):
    n_trials = 60 if strategy == "default" else 900
    assert run(sphere, n_trials, engine=Climber, strategy=strategy).best_value < 1e-3


@pytest.mark.parametrize("engine", [FailsInTell, ProposesNaN])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_breakdown_retires_the_arm_and_the_study_goes_on(engine, strategy):
    study = run(rastrigin, 120, engine=engine, strategy=strategy, n_startup_trials=8)
    assert all(trial.value is not None for trial in study.trials)
    assert sum(region.status == "broken" for region in get_regions(study)) > 1


def test_an_engine_of_the_wrong_shape_is_named():
    class Flat(Climber):
        def ask(self, rng, count, pending):
            return self.best, [0]

    with pytest.raises(ValueError, match=r"Flat\.ask must return points of shape"):
        run(sphere, 10, engine=Flat)
    with pytest.raises(TypeError, match="not an Engine: it lacks ask"):
        run(sphere, 10, engine=lambda setup: 5)


@pytest.mark.parametrize("engine", [CMA(population_size=12), PSO(swarm_size=10), ACO(rotate=True)])
def test_settings_objects_are_engines(engine):
    result = minimize(
        lambda x: x @ x, [(-1, 3)] * 2, engine=engine, strategy="single", target=1e-9, seed=0
    )
    assert result.success


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ROISampler(engine="cmaes"), "engine must be one of 'cma', 'pso', 'aco'.*'cmaes'"),
        (lambda: ROISampler(engine=None), "engine must be"),
        (lambda: ROISampler(engine=CMA), r"engine.*CMA\(\)"),
        (
            lambda: ROISampler(strategy="fast"),
            "strategy must be one of 'default', 'thesis', 'single'",
        ),
        (lambda: ROISampler(goal="all"), "goal must be one of 'best', 'all_optima'"),
        (lambda: ROISampler(n_trials=0), "n_trials must be an integer of at least 1"),
        (lambda: ROISampler(n_startup_trials=-1), "n_startup_trials"),
        (lambda: ROISampler(seed=1.5), "seed"),
        (lambda: Strategy(region="round"), "region must be one of 'affine', 'projective'"),
        (lambda: Strategy(archive="no"), "archive"),
        (lambda: Strategy(model_trials=-1), "model_trials"),
        (lambda: CMA(population_size=1), "population_size"),
        (lambda: ACO(spread=0), "spread"),
    ],
)
def test_a_bad_argument_is_named_with_its_choices(build, message):
    with pytest.raises(ValueError, match=message):
        build()
