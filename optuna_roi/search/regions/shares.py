"""The values of ``Strategy.allocation``: a share for each region."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from optuna_roi.core.messages import AROUND, EVOLUTION, FRESH, HILL, REFINEMENT, WIDE, ArmKey
from optuna_roi.search.regions.archive import KNOWN
from optuna_roi.search.regions.arm import Arm
from optuna_roi.search.regions.regions import Regions
from optuna_roi.search.state import Phase

# Sampling finds narrow basins in few dimensions. From about these on, a wide region earns as much
# as all hills, and one around an optimum does, if the best or if several are wanted. More
# would starve the hills.
_WIDE_AXES, _AROUND_AXES = 3, (4, 10)
# In a short study, the share that is left to a region whose work can wait.
_BACKGROUND = 0.05
# That of a growing region while the models are on, as it seldom finishes so soon.
_GROWING = 0.15
# A refinement is short, and may have only the last trials of a study.
_REFINEMENT = 8.0


def arm_shares(allocation: str, arms: Sequence[Arm]) -> list[float]:
    if len(arms) <= 1:
        return [1.0] * len(arms)
    if allocation == "progress":
        order = sorted(arms, key=lambda arm: arm.best_score)
        return [arm.freshness / (1 + order.index(arm)) ** 2 for arm in arms]
    if allocation == "best_first":
        best = min(arms, key=lambda arm: arm.best_score)
        return [float(arm is best) for arm in arms]
    return [1.0] * len(arms)


def hill_shares(
    regions: Regions, scale: float, weigh: Callable[[Sequence[Arm]], list[float]]
) -> dict[ArmKey, float]:
    """The hills share one part, and each growing region has its own."""
    state, history, dimension = regions.state, regions.history, regions.space.dimension
    around = min(dimension / _AROUND_AXES[state.wants_several], 1)
    by_kind = {WIDE: min(dimension / _WIDE_AXES, 1) ** 3, AROUND: around}
    by_kind |= {FRESH: by_kind[WIDE], REFINEMENT: _REFINEMENT}
    allocation = state.settings.strategy.allocation
    arms = [arm for arm in regions.arms.values() if arm.key.kind != EVOLUTION]
    shares = {
        arm.key: _GROWING if state.phase < Phase.ENGINES else by_kind.get(arm.key.kind, 1.0)
        for arm in arms
    }
    ranked = [
        arm
        for arm in arms
        if len(arm.members) and (arm.key.kind == HILL or allocation != "progress")
    ]
    weights = weigh(ranked)
    shares |= {arm.key: weight / sum(weights) for arm, weight in zip(ranked, weights, strict=True)}
    for arm in arms if state.phase == Phase.GLOBAL else ():
        # Of several optima the last digits can wait, and for one best value the other hills can.
        # Only the values need agree, as idle parameters never do.
        is_refined = arm.tops_agree(KNOWN * scale, np.inf)
        if is_refined if state.wants_several else arm.best_score > history.best_score:
            shares[arm.key] *= _BACKGROUND
    return shares
