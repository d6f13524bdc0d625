"""Sharing trials among arms."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from optuna_roi.search.arm import Arm
from optuna_roi.search.messages import ArmKey, Pending
from optuna_roi.search.rank_bandit import allocate


class Ledger:
    """The record vector of Peng's section 6.4: what each arm is owed of its share."""

    def __init__(self) -> None:
        self._shares: dict[ArmKey, float] = {}
        self._owed: dict[ArmKey, float] = {}

    def share(self, weights: Mapping[ArmKey, float]) -> None:
        total = sum(weights.values())
        self._shares = {key: weight / total for key, weight in weights.items() if weight > 0}
        if self._shares.keys() != self._owed.keys():
            owed = {key: self._owed.get(key, 0.0) for key in self._shares}
            # What departed arms were owed must not turn into a burst for the next newcomer.
            surplus = sum(owed.values())
            self._owed = {key: owed[key] - surplus * share for key, share in self._shares.items()}

    def clear(self) -> None:
        self._owed = dict.fromkeys(self._shares, 0.0)

    def charge(self, pulled: ArmKey, count: int) -> None:
        if pulled in self._owed:
            for key, share in self._shares.items():
                self._owed[key] += share * count
            self._owed[pulled] -= count

    def choose(self, pending: Sequence[Pending]) -> ArmKey:
        """The arm that is owed most once the running trials and this one are counted."""
        owed = {
            key: self._owed[key] + share * (len(pending) + 1) for key, share in self._shares.items()
        }
        for _, label in pending:
            if label is not None and label.arm in owed:
                owed[label.arm] -= 1
        return max(owed, key=owed.__getitem__)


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
