"""The bandit of Peng 2017, section 5.3, in closed form.

With N points ranked and R evaluations left, an arm whose points rank from b to w has a model
for each way of adding up to R better and R worse ranks. Only those that reach the very top can
win: one in R + b, each spanning h = R + w ... N + 2R ranks.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.search.regions.arm import Arm
from optuna_roi.search.regions.shares import arm_shares
from optuna_roi.search.state import State

_QUADRATURE = np.polynomial.legendre.leggauss(8)


def _spans(worst: np.ndarray, ranked: int, remaining: int) -> tuple[np.ndarray, np.ndarray]:
    """Values of h per arm, with weights that give the mean over them."""
    low, high = (remaining + worst)[:, None], ranked + 2 * remaining
    if high - low.min() < 64:
        spans = np.arange(low.min(), high + 1.0)
        return np.tile(spans, (len(worst), 1)), (spans >= low) / (high - low + 1)
    nodes, weights = _QUADRATURE
    spans = low - 0.5 + (high - low + 1) * (nodes + 1) / 2
    return spans, np.tile(weights / 2, (len(worst), 1))


def miss_probabilities(
    pulls: np.ndarray, best: np.ndarray, worst: np.ndarray, ranked: int, remaining: int
) -> np.ndarray:
    """The chance that each arm misses the top rank. ``pulls`` is (arms, any number of counts)."""
    spans, weights = _spans(worst, ranked, remaining)
    missed = np.exp(pulls[:, :, None] * np.log1p(-1 / spans)[:, None, :]) @ weights[:, :, None]
    return 1 - (1 - missed[:, :, 0]) / (remaining + best)[:, None]


def allocate(best: np.ndarray, worst: np.ndarray, ranked: int, remaining: int) -> np.ndarray:
    """The split of the remaining evaluations that is least likely to miss the top rank.

    Each arm's log-probability is convex in its pulls, so taking the largest gains is exact.
    Past 64 evaluations the gains are those of 64 equal portions, and are interpolated.
    """
    portions = min(remaining, 64)
    pulls = np.tile(np.linspace(0, remaining, portions + 1), (len(best), 1))
    gains = -np.diff(np.log(miss_probabilities(pulls, best, worst, ranked, remaining)), axis=1)
    taken = np.argsort(-gains, axis=None, kind="stable")[:portions]
    if portions == remaining:
        return np.bincount(taken // portions, minlength=len(best)).astype(float)
    level, middles = gains.flat[taken[-1]], np.arange(portions) + 0.5
    amounts = np.array([np.interp(-level, -row, middles, left=0.0) for row in gains])
    return amounts * remaining / amounts.sum()


def shares_by_rank(state: State, arms: Sequence[Arm]) -> list[float]:
    """From the ranks of the arms' members among them all, unless another allocation was chosen."""
    history, allocation = state.history, state.settings.strategy.allocation
    if allocation != "rank" or len(arms) <= 1:
        return arm_shares(allocation, arms)
    members = [history.scores[arm.members] for arm in arms]
    ranked = np.sort(np.concatenate(members))
    best = ranked.searchsorted([own[0] for own in members]) + 1
    worst = ranked.searchsorted([own[-1] for own in members], side="right")
    return allocate(best, worst, len(ranked), state.settings.remaining(history.size)).tolist()
