"""The default strategy: an exploring arm founds regions, and finished ones retire."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from optuna_roi.search import retirement
from optuna_roi.search.archive import Archive
from optuna_roi.search.arm import Arm
from optuna_roi.search.bandit import arm_shares
from optuna_roi.search.explorer import Explorer
from optuna_roi.search.founding import root_to_surround, start_of
from optuna_roi.search.history import History, value_scale
from optuna_roi.search.lanes import Lanes
from optuna_roi.search.loop import Search
from optuna_roi.search.messages import (
    AROUND,
    BY_PROBE,
    CONVERGED,
    EXPLORER_KEY,
    HILL,
    MERGED,
    OUTRUN,
    STALLED,
    WIDE,
    ArmKey,
    Label,
    Pending,
    Proposal,
)
from optuna_roi.search.scores import GLOBAL_TOLERANCE
from optuna_roi.search.settings import Settings
from optuna_roi.search.space import Space

_LIVE_HILLS = 2
# Once the models are off, the shares are revised no more often than this unless an arm ends.
_PLANNING_PERIOD = 40


class ExploringSearch(Search):
    def __init__(self, settings: Settings, space: Space, history: History, seed: int) -> None:
        super().__init__(settings, space, history, seed)
        chosen = settings.n_startup_trials
        # Grids have plateaus, where a first model learns little from each point.
        usual = min(space.dimension + (7 if space.grids else 3), 20)
        self.n_startup = usual if chosen is None else max(chosen, 1)
        self._wants_all = settings.goal == "all_optima"
        self._explorer = Explorer(space, history, seed, self.n_startup, self._wants_all)
        self._archive = Archive(space, history, functools.partial(self.retire, fate=MERGED))
        self._lanes = Lanes(space.dimension, self._wants_all)
        self._next_level = dict.fromkeys((HILL, WIDE, AROUND), 0)
        self._scale = 0.0
        self._best_retired = math.inf
        self._unclaimed_best: int | None = None
        self._scale_due = self._plan_due = 0

    def _choose(
        self, rng: np.random.Generator, number: int, pending: Sequence[Pending], limit: int
    ) -> Proposal:
        # A suspected repeat wastes every trial it gets, so its test goes first.
        probes = self._archive.tests.probes(pending, limit)
        return probes or super()._choose(rng, number, pending, limit)

    def _explore(
        self, rng: np.random.Generator, number: int, pending: Sequence[Pending], limit: int
    ) -> Proposal:
        return self._explorer.ask(rng, number, pending, 1 if self.uses_model else limit)

    def _take_explored(self, rows: range, label: Label) -> None:
        if label.move != BY_PROBE:
            self._take_foreign(rows)
            return
        scores = self.history.scores[rows.start : rows.stop]
        self._archive.tests.tell(label.tickets, scores)
        self._explorer.tests.tell(label.tickets, scores)
        self._note_unowned(rows)

    def _take_foreign(self, rows: range) -> None:
        self._explorer.samples.extend(rows)
        self._note_unowned(rows)

    def _note_unowned(self, rows: range) -> None:
        self._plan_due = 0
        if self.history.best_row in rows:
            self._unclaimed_best = self.history.best_row

    def _plan(self) -> None:
        history = self.history
        if history.size < max(self.n_startup, self._plan_due):
            return
        if history.size >= self._scale_due:
            samples = history.scores[self._explorer.recent_samples()]
            self._scale = value_scale(samples, history.best_score)
            self._scale_due = history.size + 1 + history.size // 4
        self._claim_best()
        leaders = [arm for arm in self.arms.values() if arm.best_score <= history.best_score]
        leader = leaders[0] if leaders and not self._wants_all else None
        if leader is None or leader.freshness < 0.5:
            self._found_hills()
            if self.strategy.growth and self._archive.rows:
                self._found_growing_regions()
        self._set_shares(leader)
        self._plan_due = history.size + (0 if self.uses_model else _PLANNING_PERIOD)

    def _claim_best(self) -> None:
        """A best point that no arm found goes to the region that holds it, or founds one."""
        row, self._unclaimed_best = self._unclaimed_best, None
        if row is None or row != self.history.best_row:
            return
        self._explorer.claim(row)
        if not self._beats_the_retired(self.history.best_score):
            return
        for arm in self.arms.values():
            point, top = self.space.embed(self.history.points[[row, arm.best_row]])
            if np.linalg.norm(point - top) < 2 * arm.radius():
                self._hand_over(arm, row)
                return
        self._found_at(row, HILL, self._hill_level)

    @property
    def _hill_level(self) -> int:
        """Optima that stay hidden round after round may need larger populations."""
        return self._explorer.barren_rounds if self._wants_all and self.strategy.growth else 0

    @property
    def _lacks_hills(self) -> bool:
        return sum(key.kind == HILL for key in self.arms) < _LIVE_HILLS

    @property
    def _global_ceiling(self) -> float:
        return self.history.best_score + GLOBAL_TOLERANCE * self._scale

    def _beats_the_retired(self, score: float) -> bool:
        return score < self._best_retired - 1e-9 * self._scale

    def _found_hills(self) -> None:
        while self._lacks_hills:
            if self._explorer.is_ready_to_survey():
                known = self._archive.rows if self.strategy.archive else []
                self._explorer.survey([arm.best_row for arm in self.arms.values()] + known)
            row = self._explorer.next_hill(1 if self.uses_model else 16, 1e-12 * self._scale)
            if row is None:
                return
            self._found_at(row, HILL, self._hill_level)

    def _found_growing_regions(self) -> None:
        kinds = {key.kind for key in self.arms}
        if WIDE not in kinds and not self._wants_all:
            self._found_at(self.history.best_row, WIDE, self._next_level[WIDE])
        if AROUND not in kinds:
            tops, level = self.history.ranked(self._archive.rows), self._next_level[AROUND]
            if self._wants_all:
                # A near miss may stand beside a global optimum that is still missing.
                tops = tops[self.history.scores[tops] > self._global_ceiling]
            if len(tops):
                self._found_at(root_to_surround(tops, level), AROUND, level)

    def _found_at(self, row: int, kind: str, level: int) -> Arm | None:
        key = ArmKey(kind, 0 if kind == WIDE else int(self.history.numbers[row]), level)
        self._next_level[kind] = max(self._next_level[kind], level + 1)
        if key in self.arms or key in self.fates:
            return None
        rng = np.random.default_rng([self.seed, key.root, level])
        samples = (
            self._explorer.recent_samples(200) + self._archive.rows[-200:] if kind == HILL else []
        )
        center, spreads, population, seeds = start_of(
            key, row, samples, self.space, self.history, rng
        )
        if self.strategy.region == "affine":
            return self.found(key, seeds, center, np.diag(spreads**2), population, compact=True)
        steps = rng.standard_normal((10 * len(center), len(center)))
        return self.found_around(
            key, seeds, (center + spreads * steps).clip(0.0, 1.0), population, compact=True
        )

    def _adopt(self, key: ArmKey) -> Arm | None:
        # A damaged record must not be able to ask for a vast population.
        if key.kind not in self._next_level or key.level > self._next_level[key.kind] + 3:
            return None
        if key in self.fates or not self.history.size:
            return None
        row = self.history.best_row if key.kind == WIDE else self.history.row_of(key.root)
        self._plan_due = 0
        return None if row is None else self._found_at(row, key.kind, key.level)

    def _set_shares(self, leader: Arm | None) -> None:
        arms, allocation = list(self.arms.values()), self.strategy.allocation
        if allocation == "progress":
            leader = leader if leader is not None and leader.key in self.arms else None
            self.ledger.share(
                self._lanes.weights(
                    arms, leader, explores=self._lacks_hills, few_trials=self.uses_model
                )
            )
            return
        # Arms without a result cannot be ranked yet, and get an even share like the explorer.
        weights = dict.fromkeys(self.arms, 1.0)
        ranked = [arm for arm in arms if len(arm.members)]
        remaining = self.settings.remaining(self.history.size)
        shares = arm_shares(allocation, ranked, self.history.scores, remaining)
        for arm, share in zip(ranked, shares, strict=True):
            weights[arm.key] = len(ranked) * share / sum(shares)
        has_hill = any(key.kind == HILL for key in self.arms)
        if not has_hill or (self._lacks_hills and allocation != "best_first"):
            weights[EXPLORER_KEY] = 1.0
        self.ledger.share(weights)

    def _review(self, arm: Arm) -> None:
        fate = self._fate_of(arm)
        if fate is not None:
            self.retire(arm.key, fate)
            return
        self.follow(arm)
        if self.strategy.archive:
            self._archive.check_for_repeat(arm, self._scale)

    def _fate_of(self, arm: Arm) -> str | None:
        # Many optima cannot each be polished as finely as a single best one.
        tolerance = self._scale * (1e-9 if self._wants_all else 1e-13)
        to_reach = self._global_ceiling if self._wants_all else self.history.second_score
        dimension = self.space.dimension
        if retirement.has_converged(arm, tolerance):
            return CONVERGED
        is_done = retirement.is_pinned_down if self.uses_model else retirement.has_gathered
        if is_done(arm, self.history.scores, tolerance):
            return CONVERGED
        if self.strategy.early_retirement and retirement.is_outrun(arm, dimension, to_reach):
            return OUTRUN
        return STALLED if retirement.has_stalled(arm, dimension) else None

    def retire(self, key: ArmKey, fate: str) -> None:
        if self.fates.get(key) in (CONVERGED, STALLED):
            self._archive.remove(key)
        super().retire(key, fate)

    def _retired(self, arm: Arm, fate: str) -> None:
        self._plan_due = 0
        has_paid = False
        if fate != MERGED and arm.best_score < math.inf:
            is_new = self._archive.add(arm, fate, self._scale)
            is_global = self._wants_all and arm.best_score <= self._global_ceiling
            has_paid = self._beats_the_retired(arm.best_score) or (is_global and is_new)
            self._best_retired = min(self._best_retired, arm.best_score)
        if has_paid:
            self._lanes.reward(arm.key.kind)
        if arm.key.kind == HILL:
            self._explorer.note_outcome(len(arm.rows), has_paid)

    def _better_rows(self, arm: Arm) -> list[int]:
        if arm.key.kind != HILL:
            return []
        scores, known = self.history.scores, self._archive.rows if self.strategy.archive else []
        return super()._better_rows(arm) + [row for row in known if scores[row] < arm.best_score]
