"""The values of ``Strategy.allocation``: a share for each region."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.messages import AROUND, EVOLUTION, FRESH, HILL, POLISH, WIDE, ArmKey
from optuna_roi.regions.archive import KNOWN
from optuna_roi.regions.arm import Arm
from optuna_roi.regions.regions import Regions
from optuna_roi.regions.thesis.rank_bandit import allocate

# Sampling finds narrow basins in few dimensions. From about these on, a wide region earns as much
# as all hills, and one around an optimum does, if the best or if several are wanted. More
# would starve the hills.
_WIDE_AXES, _AROUND_AXES = 3, (4, 10)
# In a short study, the share that is left to a region whose work can wait.
_BACKGROUND = 0.05
# That of a growing region while the models are on, as it seldom finishes so soon.
_GROWING = 0.15
# A polish is short, and may have only the last trials of a study.
_POLISH = 8.0


def rank_shares(arms: Sequence[Arm], scores: np.ndarray, remaining: int) -> list[float]:
    """The thesis's allocation, from the ranks of the arms' members among them all."""
    members = [scores[arm.members] for arm in arms]
    ranked = np.sort(np.concatenate(members))
    best = ranked.searchsorted([own[0] for own in members]) + 1
    worst = ranked.searchsorted([own[-1] for own in members], side="right")
    return allocate(best, worst, len(ranked), remaining).tolist()


def arm_shares(
    allocation: str, arms: Sequence[Arm], scores: np.ndarray, remaining: int
) -> list[float]:
    if len(arms) <= 1:
        return [1.0] * len(arms)
    if allocation == "progress":
        order = sorted(arms, key=lambda arm: arm.best_score)
        return [arm.freshness / (1 + order.index(arm)) ** 2 for arm in arms]
    if allocation == "rank":
        return rank_shares(arms, scores, remaining)
    if allocation == "best_first":
        best = min(arms, key=lambda arm: arm.best_score)
        return [float(arm is best) for arm in arms]
    return [1.0] * len(arms)


def hill_shares(regions: Regions) -> dict[ArmKey, float]:
    """The hills share one part, and each growing region has its own."""
    settings, history, dimension = regions.settings, regions.history, regions.space.dimension
    around = min(dimension / _AROUND_AXES[regions.wants_several], 1)
    by_kind = {WIDE: min(dimension / _WIDE_AXES, 1) ** 3, AROUND: around}
    by_kind |= {FRESH: by_kind[WIDE], POLISH: _POLISH}
    allocation = settings.strategy.allocation
    arms = [arm for arm in regions.arms.values() if arm.key.kind != EVOLUTION]
    shares = {
        arm.key: _GROWING if regions.uses_models else by_kind.get(arm.key.kind, 1.0) for arm in arms
    }
    ranked = [
        arm
        for arm in arms
        if len(arm.members) and (arm.key.kind == HILL or allocation != "progress")
    ]
    weights = arm_shares(allocation, ranked, history.scores, settings.remaining(history.size))
    shares |= {arm.key: weight / sum(weights) for arm, weight in zip(ranked, weights, strict=True)}
    for arm in arms if regions.uses_global_model else ():
        # Of several optima the last digits can wait, and for one best value the other hills can.
        # Only the values need agree, as idle parameters never do.
        is_polished = arm.tops_agree(KNOWN * regions.scale, np.inf)
        if is_polished if regions.wants_several else arm.best_score > history.best_score:
            shares[arm.key] *= _BACKGROUND
    return shares
