import numpy as np
import pytest

from optuna_roi_adapters.toolkit import product


@pytest.mark.parametrize("shape", [(3, 2, 4), (301, 100, 100), (10, 400, 400), (0, 5, 5)])
def test_a_product_in_pieces_is_the_whole_product(shape):
    rng = np.random.default_rng(0)
    left, right = rng.random(shape[:2]), rng.random(shape[1:])
    np.testing.assert_allclose(product(left, right), left @ right)
