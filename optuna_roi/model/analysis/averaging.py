"""A kernel averaged over all that the trials allow, in place of the likeliest one.

With few trials for each parameter, the likeliest kernel explains chance and drops real effects, and
is then sure of both. A short Metropolis chain visits the others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optuna_roi.core.space import Space
from optuna_roi.model.gaussian_process import Kernel, kernel_misfit, typical_kernel

# Steps for each length scale and noise, and in all. The first third only leave the start behind.
_TURNS, _MOST_STEPS = 18, 400
# In logarithms. Scales are taken to lie evenly from so far below the typical one up to it.
_STEP, _LOG_RANGE = 0.9, 4.0
# The log of the noise's variance over the signal's, and its deviation: with no sign of scatter,
# and with one.
_NOISE_PRIORS = ((-9.0, 5.0), (-4.0, 2.5))
_LEAST_NOISE = -18.0


class Averaged(NamedTuple):
    """``of_estimates`` is the noise that a pruned trial's estimate has beyond the kernel's. The
    kernel's is seldom below ``least_noise``."""

    kernel: Kernel
    of_estimates: float
    least_noise: float


def average_kernel(
    space: Space,
    features: np.ndarray,
    targets: np.ndarray,
    is_estimate: np.ndarray,
    start: Kernel,
    *,
    expects_scatter: bool,
) -> Averaged:
    rng, axes = np.random.default_rng(0), space.feature_axes
    typical, logs = np.zeros((2, space.dimension + 2))
    typical[axes], logs[axes] = np.log([typical_kernel(space).scales, start.scales])
    typical[-2:], deviation = _NOISE_PRIORS[expects_scatter]
    logs[-2:] = np.log(start.noise)
    lowest = np.append(np.minimum(typical[:-2] - _LOG_RANGE, logs[:-2]), [_LEAST_NOISE] * 2)

    def loss(logs: np.ndarray) -> float:
        if (logs < lowest).any():
            return np.inf
        noises = np.exp(logs[-2]) + np.exp(logs[-1]) * is_estimate
        offsets = logs - typical
        offsets = np.append(np.maximum(offsets[:-2], 0.0), offsets[-2:] / deviation)
        return (
            kernel_misfit(features * np.exp(logs[axes]), targets, noises, start.is_smooth)
            + offsets @ offsets / 2
        )

    # The noises get more turns, as all else hinges on them.
    order = [*range(space.dimension), -2, -2, *[-1] * (2 * is_estimate.any())]
    n_steps, current, visited = min(_TURNS * len(order), _MOST_STEPS), loss(logs), []
    for place in np.resize(order, n_steps):
        moved = logs.copy()
        moved[place] += _STEP * (1 + (place < 0)) * rng.standard_normal()
        if (tried := loss(moved)) < current + rng.exponential():
            logs, current = moved, tried
        visited.append(logs)
    kept = np.exp(visited[n_steps // 3 :])
    scales, noises = np.sqrt((kept[:, axes] ** 2).mean(axis=0)), kept[:, -2:].mean(axis=0)
    return Averaged(
        start._replace(scales=scales, noise=noises[0]), noises[1], np.quantile(kept[:, -2], 0.1)
    )
