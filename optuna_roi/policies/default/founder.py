"""Founding the default strategy's regions, for this worker or after another."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import AROUND, HILL, WIDE, ArmKey
from optuna_roi.generators.crossover import Breeder
from optuna_roi.policies.default.explorer import Explorer
from optuna_roi.regions.archive import Archive
from optuna_roi.regions.projective import found_around
from optuna_roi.regions.regions import Regions
from optuna_roi.regions.starts import hill_spread, root_to_surround, start_of

# The latest samples and tops, which tell how wide a hill may be.
_NEIGHBOURS = 200
# Racing workers can be this many levels ahead of each other.
_MOST_SKIPPED_LEVELS = 3


class Founder:
    def __init__(
        self, regions: Regions, explorer: Explorer, archive: Archive, breeder: Breeder
    ) -> None:
        self._regions, self._space, self._history = regions, regions.space, regions.history
        self._explorer, self._archive, self._breeder = explorer, archive, breeder
        self._wants_all = regions.settings.goal != "best"
        self._next_level = dict.fromkeys((HILL, WIDE, AROUND), 0)

    def found_hill(self, row: int) -> None:
        """Optima that stay hidden round after round may need larger populations."""
        grows = self._wants_all and self._regions.settings.strategy.growth
        is_child = self._breeder.spread_at(row) is not None
        self._found(row, HILL, self._explorer.barren_rounds if grows and not is_child else 0)

    def found_growing_regions(self, global_ceiling: float) -> None:
        kinds = {key.kind for key in self._regions.arms}
        if WIDE not in kinds and not self._wants_all:
            self._found(self._history.best_row, WIDE, self._next_level[WIDE])
        if AROUND not in kinds:
            level = self._next_level[AROUND]
            if self._wants_all:
                # A top far from any better one is the bottom so far of a funnel of its own.
                tops = np.take(self._archive.rows, np.argsort(-self._archive.isolations))
                tops = tops[self._history.scores[tops] > global_ceiling]
            else:
                tops = self._history.ranked(self._archive.rows)
            if len(tops):
                self._found(root_to_surround(tops, level), AROUND, level)

    def adopt(self, key: ArmKey) -> None:
        # A damaged record must not be able to ask for a vast population.
        if key.level > self._next_level.get(key.kind, -np.inf) + _MOST_SKIPPED_LEVELS:
            return
        if key in self._regions.fates or not self._history.size:
            return
        row = self._history.best_row if key.kind == WIDE else self._history.row_of(key.root)
        if row is not None:
            self._found(row, key.kind, key.level)

    def _found(self, row: int, kind: str, level: int) -> None:
        regions, space, history = self._regions, self._space, self._history
        key = ArmKey(kind, 0 if kind == WIDE else int(history.numbers[row]), level)
        self._next_level[kind] = max(self._next_level[kind], level + 1)
        if key in regions.arms or key in regions.fates:
            return
        rng = np.random.default_rng([regions.seed, key.root, level])
        spread = self._hill_spread(row) if kind == HILL else 0.0
        center, spreads, population, seeds = start_of(key, row, spread, space, history, rng)
        if regions.settings.strategy.region == "affine":
            regions.found(key, seeds, center, np.diag(spreads**2), population, compact=True)
            return
        cloud = center + spreads * rng.standard_normal((10 * len(center), len(center)))
        found_around(regions, key, seeds, cloud.clip(0.0, 1.0), population, compact=True)

    def _hill_spread(self, row: int) -> float:
        samples = self._explorer.recent_samples(_NEIGHBOURS) + self._archive.rows[-_NEIGHBOURS:]
        return self._breeder.spread_at(row) or hill_spread(row, samples, self._space, self._history)
