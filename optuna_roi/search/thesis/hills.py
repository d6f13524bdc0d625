"""The default regions with a part of the thesis: its projective regions, or its bandit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.messages import ArmKey
from optuna_roi.search.regions.arm import Arm
from optuna_roi.search.regions.long_study import LongRegions
from optuna_roi.search.regions.starts import Start
from optuna_roi.search.thesis.projective import follow, found_around
from optuna_roi.search.thesis.rank_bandit import shares_by_rank


class ThesisHills(LongRegions):
    def _start(self, key: ArmKey, start: Start, rng: np.random.Generator) -> None:
        if self.settings.strategy.region == "affine":
            super()._start(key, start, rng)
            return
        center, spreads, population, seeds = start
        cloud = center + spreads * rng.standard_normal((10 * len(center), len(center)))
        found_around(self, key, seeds, cloud.clip(0.0, 1.0), population, compact=True)

    def _follow(self, arm: Arm) -> None:
        follow(self, arm)

    def _arm_shares(self, arms: Sequence[Arm]) -> list[float]:
        return shares_by_rank(self.state, arms)
