"""Whether the study's sampler, which may wrap ours, asks ours for each value."""

from __future__ import annotations

from collections.abc import Mapping

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, PartialFixedSampler

from optuna_roi.trials.storage import samplers_within


class Wrapper:
    """``forwarded`` are the parameters for which it has called our ``sample_independent``."""

    def __init__(self, sampler: BaseSampler, ours: BaseSampler) -> None:
        self.sampler, self.forwarded = sampler, set[str]()
        around = (own for own in samplers_within(sampler) if own is not ours)
        self._forwards_all = all(type(own) is PartialFixedSampler for own in around)

    def keeps(self, space: Mapping[str, BaseDistribution]) -> dict[str, BaseDistribution]:
        """The parameters that it may sample by itself, unless it is given their values ahead."""
        if self._forwards_all:
            return {}
        return {name: own for name, own in space.items() if str(name) not in self.forwarded}
