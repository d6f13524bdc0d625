"""Single steps of the three core engines, worked by hand."""

import cma
import numpy as np
import pytest

from optuna_roi_adapters import ACO, PSO, EngineSetup
from optuna_roi_adapters._choices import choice_weights
from optuna_roi_adapters.ant_colony.aco_r import deviations, guide_weights
from optuna_roi_adapters.evolution_strategy.adaptive_gaussian import AdaptiveGaussian


def test_cma_adapts_exactly_as_the_package_does():
    rng = np.random.default_rng(0)
    options = {
        "verbose": -10,
        "seed": np.nan,
        "CMA_mirrors": 0,
        "randn": lambda *s: rng.normal(size=s),
    }
    plain = cma.CMAEvolutionStrategy(np.full(3, 0.5), 0.1, options)
    ours = AdaptiveGaussian(np.full(3, 0.5), 0.1 * np.eye(3), plain.popsize)
    for _ in range(5):
        points = np.array(plain.ask())
        values = ((points - 0.3) ** 2) @ [1, 5, 25]
        plain.tell(list(points), values.tolist(), check_points=True)
        ours.update(points, values)
    np.testing.assert_allclose(ours.mean, plain.mean, rtol=1e-4)
    np.testing.assert_allclose(ours.factor @ ours.factor.T, plain.sigma**2 * plain.sm.C, rtol=1e-2)


def test_aco_weights_and_deviations():
    # With q·k = 1 the weights are exp(0), exp(-1/2), exp(-2).
    np.testing.assert_allclose(guide_weights(3, 1 / 3), [1, 0.606531, 0.135335], atol=1e-6)
    # Distances 0.1 and 0.3 to two other solutions average 0.2.
    assert deviations(np.array([[0.0], [0.1], [-0.3]]), 0.85)[0] == pytest.approx(0.17)


@pytest.mark.parametrize(("rotate", "low", "high"), [(False, -0.1, 0.1), (True, 0.99, 1)])
def test_rotated_ants_follow_a_diagonal_archive(rotate, low, high):
    points = np.linspace(0.5, 0.6, 5)[:, None] * np.ones(2)
    setup = EngineSetup(choices=(0, 0), points=points, values=np.arange(5.0))
    ants, _ = ACO(archive_size=5, rotate=rotate)(setup).ask(np.random.default_rng(0), 2000, [])
    assert low <= np.corrcoef(ants.T)[0, 1] <= high + 1e-9


def test_category_weights():
    # Category 0 ranks first and fills 2 of 3 places; category 2 ranks second and fills one.
    weights = choice_weights(np.array([0.1, 0.9, 0.2]), np.array([1, 0.1, 0]), 3, novelty=0.3)
    np.testing.assert_allclose(weights, [0.1 + 1.5, 0.1, 0.1 + 0.3])


def test_a_particle_flies_into_its_hypersphere():
    setup = EngineSetup(choices=(0,), points=np.array([[0.5], [0.9]]), values=np.array([0.0, 9.0]))
    engine = PSO(swarm_size=2)(setup)
    engine.tell(np.array([[0.4], [0.9]]), np.array([1.0, 9.0]), [0, 1])
    points, tickets = engine.ask(np.random.default_rng(0), 4000, [])
    # At 0.4 with velocity -0.1 and its own best at 0.5, it drifts to 0.4 - 0.0721 and then
    # anywhere up to twice the distance to the centre, 1.1931 * 0.1 / 2.
    first = points[np.equal(tickets, 0), 0]
    np.testing.assert_allclose([first.min(), first.max()], [0.3279, 0.4472], atol=5e-4)
