"""The bandit that shares the trials among the generators, and learns which of them pay."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from optuna_roi.core.messages import EXPLORER, HILL, ArmKey, Label
from optuna_roi.core.request import Request
from optuna_roi.search.generators.base import Generator
from optuna_roi.search.regions.regions import Regions
from optuna_roi.search.regions.starts import GOLDEN
from optuna_roi.search.state import Phase

# An untried generator is taken to gain this often, so that each gets a hearing.
_FIRST_RATE = 0.2
# Rates are averages over about this many of a generator's trials, and this share of the study's.
_MEMORY, _MEMORY_SHARE = 8, 0.01
# A miss by so many distinct values counts a third. From 3 to 8, results were alike.
_NEAR_RANKS = 6


class Allocator:
    """An offer weighs its share times the square of a rate of gains: the expected plus the seen.

    Rates are kept per generator and kind of region. Only ``"progress"`` learns them.
    """

    def __init__(self, regions: Regions, table: Mapping[Phase, Mapping[Generator, float]]) -> None:
        self._regions, self._state, self._table = regions, regions.state, table
        self._learns = self._state.settings.strategy.allocation == "progress"
        self._rates: dict[tuple[str, str], float] = defaultdict(lambda: _FIRST_RATE * self._learns)

    def order(self, request: Request) -> Iterator[tuple[Generator, ArmKey]]:
        """The offers in the order in which they are asked, until one proposes."""
        shares, weights = self._regions.shares(request.pending), {}
        for generator, share in [*self._table[self._state.phase].items()][::-1]:
            for key, part in generator.offers(request, shares).items():
                rate = generator.expected_rate() + self._rates[_lane(generator.name, key)]
                batch = min(request.limit, generator.batch_size(key)) if request.limit > 1 else 1
                weights[generator, key] = (
                    share if share == math.inf else share * part * rate**2 / batch
                )
        # Successive trials cover [0, 1) evenly, so shares are met closely and workers spread out.
        draw = request.number * GOLDEN % 1 if request.limit == 1 else None
        while weights:
            chosen, total = next(iter(weights)), sum(weights.values())
            if total == math.inf:
                chosen = max(weights, key=weights.__getitem__)
            elif total > weights[chosen]:
                left = total * (request.rng.random() if draw is None else draw)
                for chosen in weights:
                    if (left := left - weights[chosen]) < 0:
                        break
                draw = None
            del weights[chosen]
            yield chosen

    def observe(self, label: Label, scores: np.ndarray) -> None:
        """Hear of results, before the history and the regions do."""
        if self._learns:
            lane = _lane(label.generator, label.arm)
            memory = _MEMORY + _MEMORY_SHARE * self._state.history.size
            self._rates[lane] *= (1 - 1 / memory) ** len(scores)
            self._rates[lane] += self._gain(label.arm, scores.min()) / memory

    def _gain(self, key: ArmKey, score: float) -> float:
        """1 for a new best value. Under luck a near miss counts too, as it might have been one."""
        state, history, arms = self._state, self._state.history, self._regions.arms
        is_own = state.wants_several and state.phase < Phase.ENGINES and key.kind == HILL
        is_record = score < (arms.get(key, history) if is_own else history).best_score
        if is_record or state.phase != Phase.GLOBAL or history.n_objectives > 1:
            return float(is_record)
        scores = history.scores[: history.size]
        better = set(scores[scores <= score].tolist())
        return (score not in better) * state.luck() * math.exp(-len(better) / _NEAR_RANKS)


def _lane(generator: str, key: ArmKey) -> tuple[str, str]:
    """A point from the whole space may fall to a hill's region, and still counts as before."""
    return generator, HILL if key.kind == EXPLORER else key.kind
