"""Turning the arms' shares into a sequence of trials."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from optuna_roi.core.messages import EXPLORER_KEY, ArmKey
from optuna_roi.core.request import Pending


class RecordVector:
    """The record vector of Peng's section 6.4: what each arm is owed of its share."""

    def __init__(self) -> None:
        self._shares = {EXPLORER_KEY: 1.0}
        self._owed = {EXPLORER_KEY: 0.0}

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
