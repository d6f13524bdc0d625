import pytest

from optuna_roi.search.guided_steps import least_spacing


def test_the_least_spacing_shrinks_to_nothing():
    assert least_spacing(4, 0) == pytest.approx(0.134)
    assert least_spacing(4, 52) == pytest.approx(0.067)
    assert least_spacing(4, 104) == least_spacing(100, 130) == least_spacing(0, 0) == 0
