"""Luck is what near neighbours differ by beyond the trend."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optuna_roi.model.luck import Luck, estimate_luck

LANDSCAPES = {
    "bowl": lambda radii: radii**2,
    "cone": lambda radii: radii,
    "ripples": lambda radii: radii + 0.1 * (1 - np.cos(60 * radii)),
    "needle": lambda radii: 0.1 * radii - np.exp(-((radii / 0.02) ** 2)),
}


def closing_in(seed):
    """Points ever nearer to a top, as a search leaves them, and their distances from it."""
    rng = np.random.default_rng(seed)
    offsets = rng.standard_normal((80, 3)) * np.geomspace(0.3, 0.003, 80)[:, None]
    return 0.5 + offsets, np.linalg.norm(offsets, axis=1), rng


@pytest.mark.parametrize("name", LANDSCAPES)
def test_a_landscape_is_not_luck(name):
    samples = map(closing_in, range(20))
    weights = [
        estimate_luck(points, LANDSCAPES[name](radii)).weight for points, radii, _ in samples
    ]
    assert np.median(weights) < 0.2


@pytest.mark.parametrize("deviation", [0.01, 0.1])
def test_its_size_follows_the_luck_on_a_bowl(deviation):
    sizes, weights = np.transpose(
        [
            estimate_luck(points, radii**2 + deviation * rng.standard_normal(len(radii)))
            for points, radii, rng in map(closing_in, range(20))
        ]
    )
    assert 0.2 < np.median(sizes) / deviation < 1.5 and np.median(weights) > 0.8


def test_twins_that_agree_do_not_hide_it():
    points, radii, rng = closing_in(0)
    values = radii**2 + 0.1 * rng.standard_normal(len(radii))
    twinned = estimate_luck(np.vstack([points, points + 1e-8]), np.append(values, values + 1e-9))
    assert twinned.size == pytest.approx(estimate_luck(points, values).size, rel=1e-4)
    assert twinned.size > 0


@pytest.mark.parametrize("values", [np.arange(5.0), np.ones(80), np.full(80, np.inf)])
def test_few_level_or_failed_trials_show_none(values):
    assert estimate_luck(closing_in(0)[0][: len(values)], values) == Luck(0.0, 0.0)


@given(st.integers(0, 99), st.floats(1e-3, 1e3), st.floats(-1e3, 1e3))
def test_it_scales_with_the_values_and_ignores_their_offset(seed, factor, offset):
    points, radii, rng = closing_in(seed)
    values = radii**2 + 0.01 * rng.standard_normal(len(radii))
    size, weight = estimate_luck(points, values)
    moved = estimate_luck(points, factor * values + offset)
    assert moved == pytest.approx((factor * size, weight), rel=1e-4, abs=1e-6)
