"""Matrix products in pieces so small that BLAS keeps to the calling thread.

At our sizes its threads gain nothing, and when the cores are busy with trials each hand-over
waits for the scheduler: a tenfold slowdown. Setting its thread count would affect the user's code.
"""

from __future__ import annotations

import numpy as np

# OpenBLAS starts threads a little above this many multiplications.
_MOST_MULTIPLICATIONS = 230_000


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left @ right`` for two matrices."""
    rows = _MOST_MULTIPLICATIONS // max(right.size, 1)
    if rows >= len(left) or rows < 4:
        return left @ right
    result = np.empty((len(left), right.shape[1]))
    for start in range(0, len(left), rows):
        np.matmul(left[start : start + rows], right, out=result[start : start + rows])
    return result
