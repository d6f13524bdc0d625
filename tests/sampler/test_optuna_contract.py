import functools

import pytest

from optuna_roi import ROISampler
from studies import ENGINES

pytest_samplers = pytest.importorskip("optuna.testing.pytest_samplers")


class TestROISampler(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture(params=ENGINES)
    def sampler(self, request):
        # One start-up trial, so that these short studies reach the engine.
        return functools.partial(ROISampler, engine=request.param, n_startup_trials=1)
