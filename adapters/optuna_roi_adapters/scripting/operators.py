"""What Alam's evolutionary programs and bee colonies share."""

from __future__ import annotations

import numpy as np

# Values above this stand for failed or infeasible trials.
LARGEST_VALUE = 1e300


def fitness(values: np.ndarray) -> np.ndarray:
    """Positive, and higher for lower values. Only for roulettes and annealing: it is coarse."""
    sizes = 1 + np.minimum(np.abs(values), LARGEST_VALUE)
    return np.where(values >= 0, 1 / sizes, sizes)


def log_normal(rng: np.random.Generator, steps: np.ndarray) -> np.ndarray:
    """Schwefel's self-adaptation of each row of step sizes."""
    count, dimension = steps.shape
    shared = rng.standard_normal((count, 1)) / (2 * dimension) ** 0.5
    own = rng.standard_normal(steps.shape) / (2 * dimension**0.5) ** 0.5
    return steps * np.exp(shared + own)
