"""The default bandit: shares for each kind of region, and for the arms within a kind."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.messages import AROUND, EXPLORER_KEY, HILL, WIDE, ArmKey
from optuna_roi.policies.allocation import progress_shares
from optuna_roi.regions.arm import Arm

# With few trials a large population never gets going.
_SHARES_FOR_FEW_TRIALS = {HILL: 1.0, WIDE: 1.0, AROUND: 1.0}
# Sampling finds narrow basins in few dimensions; in more, large populations do better.
_WIDE_AXES, _WIDE_SHARES = (1, 2, 3, 5), (0.1, 0.45, 1.0, 5.0)
# If all optima are wanted, a funnel's bottom takes more of the search the more axes it has.
_AROUND_AXES, _AROUND_SHARES = (3, 10), (0.3, 1.0)
# The explorer counts like a hill region of the second rank.
_EXPLORER_WEIGHT = 0.25
_LEADER_BOOST = 10
# What a kind earned fades with each later payoff.
_PAYOFF_MEMORY = 0.7
# For an arm that was adopted although its kind has no share.
_TRICKLE = 0.1


class ProgressBandit:
    """A kind of region whose arms paid off lately gets up to three times its base share."""

    def __init__(self, dimension: int, wants_all: bool) -> None:
        self._shares = {
            HILL: 1.0,
            WIDE: float(np.interp(dimension, _WIDE_AXES, _WIDE_SHARES)),
            AROUND: min(dimension / 4, 1.0),
        }
        self._early_shares = _SHARES_FOR_FEW_TRIALS
        if wants_all:
            # A wide region would keep returning to the largest basin.
            around = float(np.interp(dimension, _AROUND_AXES, _AROUND_SHARES))
            self._shares = self._early_shares = {HILL: 1.0, WIDE: 0.0, AROUND: around}
        self._payoffs = dict.fromkeys(self._shares, 0.0)

    def reward(self, kind: str) -> None:
        for lane in self._payoffs:
            self._payoffs[lane] *= _PAYOFF_MEMORY
        self._payoffs[kind] += 1

    def weights(
        self, arms: Sequence[Arm], leader: Arm | None, *, explores: bool, few_trials: bool
    ) -> dict[ArmKey, float]:
        """A weight per arm. A leader that still improves takes nine trials in ten."""
        base = self._early_shares if few_trials else self._shares
        paid = sum(self._payoffs.values()) or 1.0
        lanes = {kind: base[kind] * (1 + 2 * self._payoffs[kind] / paid) for kind in base}
        hills = [arm for arm in arms if arm.key.kind == HILL]
        within = dict(zip((arm.key for arm in hills), progress_shares(hills), strict=True))
        if explores:
            within[EXPLORER_KEY] = _EXPLORER_WEIGHT
        weights = {arm.key: lanes[arm.key.kind] or _TRICKLE for arm in arms}
        total = sum(within.values())
        weights |= {key: lanes[HILL] * weight / total for key, weight in within.items()}
        if leader is not None:
            weights[leader.key] += _LEADER_BOOST * sum(weights.values()) * leader.freshness**2
        return weights
