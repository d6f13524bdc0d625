"""The default rule: each hill gets a region, finished ones retire, and growing ones follow."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from optuna_roi.core.history import value_scale
from optuna_roi.core.messages import (
    AROUND,
    CONVERGED,
    CROSSOVER,
    EVOLUTION,
    EXPLORER_KEY,
    FRESH,
    HILL,
    MERGED,
    OUTRUN,
    STALLED,
    VALLEY_PROBE,
    WIDE,
    ArmKey,
    Label,
)
from optuna_roi.core.request import Pending
from optuna_roi.core.scores import GLOBAL_TOLERANCE, LARGEST_VALUE, LEAST_VALLEY, ROUNDING
from optuna_roi.core.space import squared_distances
from optuna_roi.model.global_model import Posterior
from optuna_roi.model.neighbour_graph import CHUNK, RESOLUTION
from optuna_roi.search.regions import retirement
from optuna_roi.search.regions.archive import KNOWN, Archive
from optuna_roi.search.regions.arm import Arm
from optuna_roi.search.regions.hill_finder import HillFinder
from optuna_roi.search.regions.regions import CHEAP_BATCH, LONGEST_START, SHORTEST_START, Regions
from optuna_roi.search.regions.shares import arm_shares, hill_shares
from optuna_roi.search.regions.starts import Start, hill_spread, root_to_surround, start_of
from optuna_roi.search.regions.valley_tests import ValleyTests
from optuna_roi.search.state import Phase, State

# One to climb and one to challenge it; more would only slow each other down.
_LIVE_HILLS = 2
# In radii of a region: beyond this its engine would take a new best point for an outlier.
_CLAIM_REACH = 2
# In length scales: a trial this near a top belongs to its region.
_REGION_REACH = 0.5
# As a share of the values' scale, which a steep valley makes huge.
_FINEST = 1e-17
# Once the models are off, plans are revised no more often than this unless a region ends.
_PLANNING_PERIOD = 40
# A bred point is all but on its top: more so if it is a copy of known ones than if it is a record.
_CHILD_SPREADS = (3e-3, 1e-4)
# Racing workers can be this many levels ahead of each other.
_MOST_SKIPPED_LEVELS = 3
# These start at a random place, not at a trial.
_ROOTLESS = (WIDE, FRESH)


class HillRegions(Regions):
    """``known_optima`` are the rows of finished tops, and ``scale`` is the unit of tolerances."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        space, history, self.wants_several = state.space, state.history, state.wants_several
        self._switches, self.scale = state.settings.strategy, 0.0
        self.tests = ValleyTests(space, history)
        self.known_optima: list[int] = []
        self._finder = HillFinder(space, history, self.tests, self.wants_several)
        self._archive = Archive(space, history, self.tests, lambda key: self.retire(key, MERGED))
        self._next_level = dict.fromkeys((HILL, WIDE, AROUND, FRESH), 0)
        self._shares: dict[ArmKey, float] = {}
        self._hits: list[int] = []
        self._children: set[int] = set()
        self._best_retired = math.inf
        self._unclaimed_best: int | None = None
        self._seeks_hills = False
        self._scale_due = self._plan_due = 0

    @staticmethod
    def startup_size(chosen: int | None, dimension: int) -> int:
        return (
            min(dimension // 2 + SHORTEST_START, LONGEST_START)
            if chosen is None
            else max(chosen, 1)
        )

    @property
    def uses_models(self) -> bool:
        return self.state.phase < Phase.ENGINES

    @property
    def n_samples_due(self) -> int:
        return max(super().n_samples_due, self._finder.n_samples_due * self._seeks_hills)

    @property
    def _global_ceiling(self) -> float:
        """The worst score that a wanted optimum may have."""
        if self.settings.goal == "local_optima":
            return LARGEST_VALUE
        return self.history.best_score + GLOBAL_TOLERANCE * self.scale

    @property
    def _tolerance(self) -> float:
        """Many optima cannot each be refined as finely as one."""
        return self.scale * (ROUNDING if self.wants_several else _FINEST)

    @property
    def _live_tops(self) -> list[int]:
        return [arm.best_row for arm in self.arms.values()]

    def _beats_the_retired(self, score: float) -> bool:
        return score < self._best_retired - ROUNDING * self.scale

    def shares(self, pending: Sequence[Pending]) -> dict[ArmKey, float]:
        return self._shares

    def take_stray(self, rows: range, label: Label | None) -> None:
        if label is None or label.generator not in (VALLEY_PROBE, CROSSOVER):
            self._finder.samples.extend(rows)
        self._plan_due = 0
        if self.history.best_row in rows:
            self._unclaimed_best = self.history.best_row

    def take_hits(self, rows: range) -> bool:
        """Look for new optima among points bred from known ones. Returns whether one is."""
        history, hits = self.history, []
        if self.wants_several:
            level = history.best_score + LEAST_VALLEY * self.scale
            for row in (row for row in rows if history.scores[row] <= level):
                known = self.known_optima + self._hits + self._live_tops
                features = self.space.embed(history.points[[row, *known]])
                if (squared_distances(features[:1], features[1:]) > KNOWN**2).all():
                    self._hits.append(row)
                    hits.append(row)
        elif history.best_row in rows:
            hits = [history.best_row]
        self._children.update(hits)
        return bool(hits)

    def plan(self) -> None:
        history = self.history
        if history.size < max(self.state.n_startup, self._plan_due):
            return
        if history.size >= self._scale_due:
            samples = history.scores[self._finder.recent_samples()]
            self.scale = value_scale(samples, history.best_score)
            self._scale_due = history.size + 1 + history.size // 4
        self._found_for_best()
        # A leader that has gained within three generations is not disturbed.
        is_busy = not self.wants_several and any(
            arm.best_score <= history.best_score and arm.freshness >= 0.5
            for arm in self.arms.values()
        )
        self._seeks_hills = not is_busy and self.state.phase > Phase.GLOBAL and self._found_hills()
        if not is_busy and self._switches.growth and self._archive.rows:
            self._found_growing_regions()
        self._shares = hill_shares(self, self.scale, self._arm_shares)
        self._plan_due = history.size + (0 if self.uses_models else _PLANNING_PERIOD)

    def _arm_shares(self, arms: Sequence[Arm]) -> list[float]:
        return arm_shares(self._switches.allocation, arms)

    def _found_for_best(self) -> None:
        """A best point that no region found goes to the one that holds it, or founds one."""
        row, self._unclaimed_best = self._unclaimed_best, None
        if row is None or row != self.history.best_row:
            return
        self._finder.claim(row)
        if not self._beats_the_retired(self.history.best_score):
            return
        for arm in self.arms.values():
            # A large population would not stop for one point.
            if arm.key.kind == EVOLUTION or (arm.key.kind != HILL and self.uses_models):
                continue
            point, top = self.space.embed(self.history.points[[row, arm.best_row]])
            if np.linalg.norm(point - top) < _CLAIM_REACH * arm.radius():
                self.hand_over(arm, row)
                return
        self._found_hill(row)

    def _found_hills(self) -> bool:
        """Returns whether there are still too few."""
        while sum(key.kind == HILL for key in self.arms) < _LIVE_HILLS:
            if self._finder.is_ready_to_cluster():
                self._finder.cluster(self._live_tops + self._archive.rows * self._switches.archive)
            at_once, slack = 1 if self.uses_models else CHEAP_BATCH, ROUNDING * self.scale
            row = self._hits.pop(0) if self._hits else self._finder.next_hill(at_once, slack)
            if row is None:
                return True
            self._found_hill(row)
        return False

    def _found_hill(self, row: int) -> None:
        """Optima that stay hidden round after round may need larger populations."""
        grows = self.wants_several and self._switches.growth and row not in self._children
        self._found(row, HILL, self._finder.barren_rounds * grows)

    def _found_growing_regions(self) -> None:
        kinds = {key.kind for key in self.arms}
        # A wide region would keep returning to the largest basin.
        if WIDE not in kinds and not self.wants_several:
            self._found(self.history.best_row, WIDE, self._next_level[WIDE])
        # Large populations all take one way down a funnel. Small ones part at its lower ridges.
        needs_fresh = self._finder.is_blind and not (self.wants_several or self.uses_models)
        if FRESH not in kinds and needs_fresh:
            self._found(self.history.best_row, FRESH, self._next_level[FRESH])
        if AROUND not in kinds:
            level = self._next_level[AROUND]
            if self.wants_several:
                # A top far from any better one is the bottom so far of a funnel of its own.
                tops = self._archive.by_isolation()
                tops = tops[self.history.scores[tops] > self._global_ceiling]
            else:
                tops = self.history.ranked(self._archive.rows)
            if len(tops):
                self._found(root_to_surround(tops, level), AROUND, level)

    def adopt(self, key: ArmKey) -> None:
        # A damaged record must not be able to ask for a vast population.
        if key.level > self._next_level.get(key.kind, -np.inf) + _MOST_SKIPPED_LEVELS:
            return
        row = self.history.best_row if key.kind in _ROOTLESS else self.history.row_of(key.root)
        if row is not None and self.history.size and key not in self.fates:
            self._plan_due = 0
            self._found(row, key.kind, key.level)

    def _found(self, row: int, kind: str, level: int) -> None:
        space, history = self.space, self.history
        key = ArmKey(kind, 0 if kind in _ROOTLESS else int(history.numbers[row]), level)
        self._next_level[kind] = max(self._next_level[kind], level + 1)
        if key in self.arms or key in self.fates:
            return
        rng, spread = np.random.default_rng([self.state.seed, key.root, level]), 0.0
        if row in self._children:
            spread = _CHILD_SPREADS[self.wants_several]
        elif kind == HILL:
            around = self._finder.recent_samples(CHUNK) + self._archive.rows[-CHUNK:]
            spread = hill_spread(row, around, space, history)
        self._start(key, start_of(key, row, spread, space, history, rng), rng)

    def _start(self, key: ArmKey, start: Start, rng: np.random.Generator) -> None:
        center, spreads, population, seeds = start
        self.found(key, seeds, center, np.diag(spreads**2), population, compact=True)

    def home_of(self, features: np.ndarray, posterior: Posterior, generator: str) -> Label:
        """The label founds the hill's region if it has none, and merges it if it has two."""
        space, history, process = self.space, self.history, posterior.process
        arms = sorted(self.arms.values(), key=lambda arm: arm.best_score)
        top, key = int(posterior.hills_of(features)[0]), EXPLORER_KEY

        def lie_on_it(rows: list[int]) -> np.ndarray:
            return posterior.hills_of(space.embed(history.points[rows])) == top

        is_on = lie_on_it([arm.best_row for arm in arms])
        owners = [arm.key for arm in itertools.compress(arms, is_on) if arm.key.kind == HILL]
        if np.linalg.norm(process.kernel.scaled(features - process.features[top])) < _REGION_REACH:
            newcomer = ArmKey(HILL, int(history.numbers[posterior.rows[top]]))
            if owners:
                key = owners[0]
            elif newcomer not in self.fates and not lie_on_it(self._archive.rows).any():
                key = newcomer
        return Label(key, [None], generator, [(owner, MERGED) for owner in owners[1:2]])

    def better_tops(self, arm: Arm) -> list[int]:
        if arm.key.kind != HILL:
            return []
        scores, known = self.history.scores, self._archive.rows * self._switches.archive
        return super().better_tops(arm) + [row for row in known if scores[row] < arm.best_score]

    def review(self, arm: Arm) -> None:
        if fate := self._fate_of(arm):
            self.retire(arm.key, fate)
            return
        self._follow(arm)
        if self._switches.archive:
            self._archive.check_for_repeat(arm, self.scale)

    def _follow(self, arm: Arm) -> None:
        """An affine region need not move with its members, as its engine may leave it."""

    def is_solved(self, arm: Arm) -> bool:
        """The best points can agree long before a population does. With a model, two suffice."""
        is_old = min(arm.bests[:-1], default=np.inf) <= arm.best_score + self._tolerance
        count = 2 if self.uses_models else arm.generation_size
        is_tight = arm.tops_agree(self._tolerance, retirement.CONVERGED_RADIUS, count)
        return is_tight and (is_old or self.wants_several)

    def settled_tops(self) -> list[int]:
        """The rows of the tops to which the global model can add nothing."""
        live = [arm.best_row for arm in self.arms.values() if arm.tops_agree(np.inf, RESOLUTION)]
        return (self._archive.rows + live) if self.wants_several else []

    def _fate_of(self, arm: Arm) -> str | None:
        if self.is_solved(arm) or retirement.has_converged(arm, self._tolerance):
            return CONVERGED
        return self._setback_of(arm)

    def _setback_of(self, arm: Arm) -> str | None:
        dimension = self.space.dimension
        to_reach = self._global_ceiling if self.wants_several else self.history.second_score
        if self._switches.early_retirement and retirement.is_outrun(arm, dimension, to_reach):
            return OUTRUN
        return STALLED if retirement.has_stalled(arm, dimension) else None

    def retire(self, key: ArmKey, fate: str) -> None:
        arm = self.arms.get(key)
        super().retire(key, fate)
        if arm is None:
            self._archive.remove(key)
            return
        self._plan_due, has_paid = 0, False
        if fate != MERGED and arm.best_score < math.inf:
            is_new = self._archive.add(arm, fate, self.scale)
            is_wanted = self.wants_several and arm.best_score <= self._global_ceiling
            has_paid = self._beats_the_retired(arm.best_score) or (is_wanted and is_new)
            self._best_retired = min(self._best_retired, arm.best_score)
            is_parent = not self.wants_several or (has_paid and fate == CONVERGED)
            if self._switches.archive and is_parent:
                self.known_optima.append(arm.best_row)
        if key.kind == HILL:
            self._finder.note_outcome(len(arm.rows), has_paid)
