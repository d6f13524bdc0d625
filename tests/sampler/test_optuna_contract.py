import functools

import pytest

from optuna_roi import ROISampler

pytest_samplers = pytest.importorskip("optuna.testing.pytest_samplers")


class TestROISampler(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        # One start-up trial, so that these short studies get past the design.
        return functools.partial(ROISampler, n_startup_trials=1)
