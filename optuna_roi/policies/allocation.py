"""The values of ``Strategy.allocation``: a weight for each arm."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.policies.thesis.rank_bandit import allocate
from optuna_roi.regions.arm import Arm


def rank_shares(arms: Sequence[Arm], scores: np.ndarray, remaining: int) -> list[float]:
    """The thesis's allocation, from the ranks of the arms' members among them all."""
    members = [scores[arm.members] for arm in arms]
    ranked = np.sort(np.concatenate(members))
    best = ranked.searchsorted([own[0] for own in members]) + 1
    worst = ranked.searchsorted([own[-1] for own in members], side="right")
    return allocate(best, worst, len(ranked), remaining).tolist()


def progress_shares(arms: Sequence[Arm]) -> list[float]:
    """Weights that fall with an arm's rank and with the time since it last improved."""
    order = sorted(arms, key=lambda arm: arm.best_score)
    return [arm.freshness / (1 + order.index(arm)) ** 2 for arm in arms]


def arm_shares(
    allocation: str, arms: Sequence[Arm], scores: np.ndarray, remaining: int
) -> list[float]:
    if len(arms) <= 1:
        return [1.0] * len(arms)
    if allocation == "progress":
        return progress_shares(arms)
    if allocation == "rank":
        return rank_shares(arms, scores, remaining)
    if allocation == "best_first":
        best = min(arms, key=lambda arm: arm.best_score)
        return [float(arm is best) for arm in arms]
    return [1.0] * len(arms)
