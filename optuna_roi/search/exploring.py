"""The default strategy: an exploring arm founds regions, and finished ones retire."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from optuna_roi.search._t import T
from optuna_roi.search.archive import Archive, Top
from optuna_roi.search.arm import Arm
from optuna_roi.search.bandit import arm_shares
from optuna_roi.search.explorer import Explorer
from optuna_roi.search.history import History, value_scale
from optuna_roi.search.loop import Search
from optuna_roi.search.mdl import regularised, weighted_gaussian
from optuna_roi.search.messages import (
    AROUND,
    BY_PROBE,
    CONVERGED,
    EXPLORER_KEY,
    HILL,
    MERGED,
    STALLED,
    WIDE,
    ArmKey,
    Label,
    Pending,
    Proposal,
    is_racing,
)
from optuna_roi.search.retirement import fate_of, is_pinned_down
from optuna_roi.search.scores import GLOBAL_TOLERANCE
from optuna_roi.search.settings import Settings
from optuna_roi.search.space import Space, filled
from optuna_roi.search.valleys import ValleyTests
from optuna_roi.search.variation import latin_hypercube, lattice_points
from optuna_roi_adapters._common import standard_population

_GOLDEN = (math.sqrt(5) - 1) / 2


class ExploringSearch(Search):
    def __init__(self, settings: Settings, space: Space, history: History, seed: int) -> None:
        super().__init__(settings, space, history, seed)
        chosen = settings.n_startup_trials
        self.n_startup = min(space.dimension + T("n0", 3), 20) if chosen is None else max(chosen, 1)
        self._wants_all = settings.goal == "all_optima"
        self._can_probe = len(space.continuous) > 0 and T("probe", 1)
        self.explorer = Explorer(space, history, self._can_probe)
        self.archive = Archive(space, history)
        self._repeat_tests = ValleyTests(space, history)
        self._shift = np.random.default_rng([seed, 0]).random(space.dimension)
        self._founded = dict.fromkeys((HILL, WIDE, AROUND), 0)
        self._payoffs = dict.fromkeys((HILL, WIDE, AROUND), 0.0)
        self._spent = dict.fromkeys((HILL, WIDE, AROUND), 0)
        self._scale = 0.0
        self._scale_due = 0
        self._unclaimed_best: int | None = None
        self._fruitless_pulls = 0
        self._round_paid = True
        self._hill_level = 0
        self._best_retired = math.inf
        self._plan_due = 0

    def ask(
        self, rng: np.random.Generator, number: int, pending: Sequence[Pending] = (), limit: int = 1
    ) -> Proposal:
        self._catch_up()
        probes = self._probes(self._repeat_tests, pending, limit)
        return probes or super().ask(rng, number, pending, limit)

    def _probes(
        self, tests: ValleyTests, pending: Sequence[Pending], limit: int
    ) -> Proposal | None:
        if not tests or is_racing(pending):
            return None
        running = {label.tickets[0] for _, label in pending if label and label.move == BY_PROBE}
        points, tickets = tests.probes(running, limit)
        return Proposal(points, Label(EXPLORER_KEY, tickets, BY_PROBE)) if tickets else None

    def _explore(
        self, rng: np.random.Generator, number: int, pending: Sequence[Pending], limit: int
    ) -> Proposal:
        probes = self._probes(self.explorer.tests, pending, limit)
        if probes:
            return probes
        if number < self.n_startup <= 1000:
            design = latin_hypercube(
                np.random.default_rng([self.seed, 1]), self.n_startup, self.space.dimension
            )
            design = 0.5 + (design - 0.5) * T("lhs", 1.0)
            if T("centre", 0):
                design[1:2] = 0.5
            points = design[number : number + limit]
        else:
            count = 1 if self.uses_model else max(1, min(limit, self.explorer.samples_due, 256))
            points = lattice_points(self._shift, number, count)
            if len(self.space.categorical) and self.history.size:
                # A good choice tends to be good elsewhere too.
                best = filled(self.history.points[self.history.best_row], points)
                kept = (rng.random((count, 1)) < T("keepcat", 0.6)) & np.greater(self.space.choices, 0)
                points = np.where(kept, best, points)
        return Proposal(points, Label(EXPLORER_KEY, [0] * len(points)))

    def _take_explored(self, rows: range, label: Label) -> None:
        if label.move == BY_PROBE:
            scores = self.history.scores[rows.start : rows.stop]
            self._repeat_tests.tell(label.tickets, scores)
            self.explorer.tests.tell(label.tickets, scores)
            self._note_best(rows)
        else:
            self._take_foreign(rows)
        self._plan_due = 0

    def _take_foreign(self, rows: range) -> None:
        self.explorer.samples.extend(rows)
        self._note_best(rows)
        self._plan_due = 0

    def _note_best(self, rows: range) -> None:
        if self.history.best_row in rows:
            self._unclaimed_best = self.history.best_row

    def _plan(self) -> None:
        size = self.history.size
        if size < max(self.n_startup, self._plan_due):
            return
        if size >= self._scale_due:
            scores = self.history.scores[self.explorer.recent_samples()]
            self._scale = value_scale(scores, self.history.best_score)
            self._scale_due = size + 1 + size // 4
        self._claim_best()
        leader = next((a for a in self.arms.values() if a.best_score <= self.history.best_score), None)
        if self._wants_all or leader is None or leader.freshness < T("open", 0.5):
            self._fill_hill_lane()
            if self.strategy.growth and self.archive.rows:
                self._fill_growing_lanes()
        self._set_shares(None if self._wants_all else leader)
        self._plan_due = size + (0 if self.uses_model else 40)

    def _claim_best(self) -> None:
        """A best point that no arm found goes to the region that holds it, or founds one."""
        row, self._unclaimed_best = self._unclaimed_best, None
        if row is None or row != self.history.best_row:
            return
        self.explorer.claim(row)
        if self.history.best_score >= self._best_retired - self._scale * 1e-9 and self.archive.rows:
            return
        point = self.space.embed(self.history.points[row : row + 1])
        for arm in self.arms.values():
            top = self.space.embed(self.history.points[arm.best_row : arm.best_row + 1])
            if np.linalg.norm(point - top) < 2 * arm.radius():
                self._hand_over(arm, row)
                return
        self._found_kind(ArmKey(HILL, int(self.history.numbers[row]), self._hill_level), row)

    def _fill_hill_lane(self) -> None:
        explorer = self.explorer
        while sum(key.kind == HILL for key in self.arms) < T("live", 2):
            if self._fruitless_pulls > T("fruitless_all" if self._wants_all else "fruitless", 8 if self._wants_all else 3) * explorer.round_size and explorer.samples_due <= explorer.round_size and explorer.rounds:
                explorer.drop_leads()
            if not explorer.has_leads and explorer.samples_due <= 0:
                self._survey()
            explorer.seek_hills(1 if self.uses_model else 16, 1e-12 * self._scale)
            if not explorer.hills:
                return
            row = explorer.take_hill()
            self._found_kind(ArmKey(HILL, int(self.history.numbers[row]), self._hill_level), row)

    def _survey(self) -> None:
        tops = [arm.best_row for arm in self.arms.values()]
        if self.strategy.archive:
            tops += self.archive.rows
        self.explorer.survey(tops, probing=T("modelprobe", 1) or not self.uses_model)
        if not self._round_paid or T("alwaysgrow", 0):
            self.explorer.grow_round()
            self._hill_level += self.strategy.growth and self._wants_all
        self._round_paid, self._fruitless_pulls = False, 0

    def _fill_growing_lanes(self) -> None:
        kinds = {key.kind for key in self.arms}
        if WIDE not in kinds and self._base_share(WIDE):
            self._found_kind(ArmKey(WIDE, 0, self._founded[WIDE]), self.history.best_row)
        if AROUND not in kinds and self._base_share(AROUND):
            level = self._founded[AROUND]
            rows = self.history.ranked(self.archive.rows)
            if self._wants_all:
                rows = rows[self.history.scores[rows] > self._global_ceiling()]
            if len(rows):
                rank = int(min(len(rows), T("arank", 8)) * (level * math.sqrt(2) % 1) ** T("apow", 3))
                row = int(rows[rank])
                self._found_kind(ArmKey(AROUND, int(self.history.numbers[row]), level), row)

    def _found_kind(self, key: ArmKey, row: int) -> Arm | None:
        if key in self.arms or key in self.fates:
            return None
        self._founded[key.kind] = max(self._founded[key.kind], key.level + 1)
        dimension = self.space.dimension
        population = standard_population(dimension)
        center, seeds = filled(self.history.points[row]), np.empty(0, dtype=int)
        rng = np.random.default_rng([self.seed, key.root, key.level])
        if key.kind == HILL:
            seeds, spread = np.array([row]), self._hill_spread(row)
            population = int(population * (1 + T("hillgrow", 0.15) * key.level))
        elif key.kind == WIDE:
            center, spread = rng.uniform(0.2, 0.8, dimension), T("wides", 0.25)
            population = int(population * T("wide0", 2) * T("widef", 2) ** min(key.level, 8))
        else:
            spread = T("as_hi", 0.1) * T("as_ratio", 0.03) ** (key.level * _GOLDEN % 1)
            center = (center + T("aoff", 1) * spread * rng.standard_normal(dimension)).clip(0.0, 1.0)
            population = int(population * T("apop0", 1) * (2 + key.level * T("apopg", 1)) ** (rng.random() * T("apop", 0.7)))
        spreads = np.maximum(spread, 0.5 * self.space.cell_widths)
        covariance, region = np.diag(spreads**2), None
        if self.strategy.region == "projective":
            members = (center + spreads * rng.standard_normal((10 * dimension, dimension))).clip(0, 1)
            members[0] = center
            region = self.fit_region(members)
            center, covariance = weighted_gaussian(region.to_engine(members))
            covariance = regularised(covariance, len(members))
        return self.found(
            key, seeds, center, covariance, min_population=population, compact=True, region=region
        )

    def _hill_spread(self, row: int) -> float:
        """A hill is taken to be about as wide as the gaps between the samples around it."""
        rows = self.explorer.samples[-2 * self.explorer.round_size - 200 :] + self.archive.rows[-200:]
        offsets = self.space.embed(self.history.points[rows]) - self.space.embed(
            self.history.points[row : row + 1]
        )
        squares = np.einsum("ij,ij->i", offsets, offsets)
        squares = squares[squares > 0]
        if not len(squares):
            return 0.2
        rank = min(T("hk", 2), len(squares) - 1)
        gap = math.sqrt(np.partition(squares, rank)[rank] / self.space.dimension)
        factor = T("hs", 0.5) if self.archive.rows else T("hs0", 0.5)
        return min(max(factor * gap, 1e-6), 0.3)

    def _adopt(self, key: ArmKey) -> Arm | None:
        if key.kind not in self._founded or key in self.fates:
            return None
        row = self.history.row_of(key.root) if key.kind != WIDE else self.history.best_row
        if row is None or not self.history.size or key.level > self._founded[key.kind] + 3:
            return None
        self._plan_due = 0
        return self._found_kind(key, row)

    def _base_share(self, kind: str) -> float:
        if self._wants_all:
            return {HILL: 1.0, WIDE: T("all_w", 0.0), AROUND: T("all_r", 0.3)}[kind]
        if self.uses_model:
            return {HILL: 1.0, WIDE: T("m_w", 1.0), AROUND: T("m_r", 1.0)}[kind]
        return {HILL: T("b_h", 1.0), WIDE: T("b_w", 1.0), AROUND: T("b_r", 1.0)}[kind]

    def _set_shares(self, leader: Arm | None) -> None:
        allocation, remaining = self.strategy.allocation, self.settings.remaining(self.history.size)
        hills = [arm for key, arm in self.arms.items() if key.kind == HILL]
        explores = len(hills) < T("live", 2)
        if allocation != "progress":
            arms = [arm for arm in self.arms.values() if len(arm.members)]
            weights = dict.fromkeys(self.arms, 1 / max(len(self.arms), 1))
            if arms:
                shares = arm_shares(allocation, arms, self.history.scores, remaining)
                weights.update({a.key: s / sum(shares) for a, s in zip(arms, shares, strict=True)})
            if explores and (allocation != "best_first" or not hills):
                weights[EXPLORER_KEY] = 1 / max(len(self.arms), 1)
            self.ledger.share(weights)
            return
        paid = sum(self._payoffs.values()) + 1e-9
        lanes = {
            kind: self._base_share(kind) * (1 + T("pay", 2) * payoff / paid)
            for kind, payoff in self._payoffs.items()
        }
        weights = {key: lanes[key.kind] + 1e-3 for key in self.arms}
        shares = arm_shares(allocation, hills, self.history.scores, remaining)
        exploring = T("xs", 0.25) if explores else 0.0
        for arm, share in zip(hills, shares, strict=True):
            weights[arm.key] *= share / (sum(shares) + exploring)
        if explores:
            weights[EXPLORER_KEY] = lanes[HILL] * exploring / (sum(shares) + exploring)
        if leader is not None and leader.key in weights:
            weights[leader.key] += T("boost", 10) * sum(weights.values()) * leader.freshness**2
        self.ledger.share(weights)

    def _global_ceiling(self) -> float:
        return self.history.best_score + GLOBAL_TOLERANCE * self._scale

    def _review(self, arm: Arm) -> None:
        to_reach = self._global_ceiling() if self._wants_all else self.history.second_score
        tolerance = self._scale * (T("tol_all", 1e-9) if self._wants_all else T("tol", 1e-13))
        fate = fate_of(
            arm,
            self.space.dimension,
            tolerance,
            to_reach if self.strategy.early_retirement else math.inf,
        )
        if fate is None and self.uses_model and is_pinned_down(arm, self.history.scores, tolerance):
            fate = CONVERGED
        if fate is not None:
            self.retire(arm.key, fate)
            return
        self.follow(arm)
        if self.strategy.archive and (self._wants_all or arm.key.kind != WIDE):
            self._check_for_repeat(arm)

    def _check_for_repeat(self, arm: Arm) -> None:
        """Test an arm that closes in on a known optimum, again each time it is much nearer."""
        if len(arm.bests) < 2 or len(arm.bests) % 2:
            return
        nearest = self.archive.nearest(arm.best_row)
        if nearest is None:
            return
        top, distance = nearest
        if not top.converged or top.score > arm.best_score or distance >= arm.tested_distance / 2:
            return
        radius = arm.radius()
        if distance < T("repr", 3) * radius and (arm.key.kind == HILL or radius < T("reps", 0.2) * arm.first_radius):
            arm.tested_distance = distance
            self._compare(arm.best_row, top, distance, arm.key)

    def _compare(self, row: int, top: Top, distance: float, loser: ArmKey) -> None:
        """Merge ``loser`` away if ``row`` and ``top`` turn out to share a basin."""
        on_verdict = functools.partial(self._merge_if, loser)
        if distance < 1e-7:
            on_verdict(True)
        elif self._can_probe:
            tolerance = (1e-9 if loser in self.arms else 1e-4) * self._scale + 2 * top.noise
            self._repeat_tests.start(row, top.row, T("rprobes", 3), tolerance, on_verdict)

    def _merge_if(self, key: ArmKey, shares_basin: bool) -> None:
        if shares_basin:
            self.retire(key, MERGED)

    def retire(self, key: ArmKey, fate: str) -> None:
        if fate == MERGED and self.fates.get(key) in (CONVERGED, STALLED):
            self.archive.remove(key)
        super().retire(key, fate)

    def _retired(self, arm: Arm, fate: str) -> None:
        self._plan_due = 0
        if arm.key.kind == HILL:
            self._fruitless_pulls += len(arm.rows)
        if fate == MERGED or arm.best_score == math.inf:
            return
        self.archive.rows.append(arm.best_row)
        is_new = True
        if fate in (CONVERGED, STALLED):
            noise = max(arm.medians[-1] - arm.bests[-1], 0.0) if arm.bests else 0.0
            top = Top(arm.key, arm.best_row, arm.best_score, noise, fate == CONVERGED)
            nearest = self.archive.nearest(top.row)
            self.archive.add(top)
            if nearest is not None:
                other, distance = nearest
                is_new = distance > 1e-4
                loser = other if top.score < other.score else top
                self._compare(top.row, other, distance, loser.key)
        margin = 1e-9 * self._scale
        improved = arm.best_score < self._best_retired - margin
        if improved or (self._wants_all and is_new and arm.best_score <= self._global_ceiling()):
            self._reward(arm.key.kind)
        self._best_retired = min(self._best_retired, arm.best_score)

    def _reward(self, kind: str) -> None:
        for lane in self._payoffs:
            self._payoffs[lane] *= 0.7
        self._payoffs[kind] += 1
        if kind == HILL:
            self._round_paid, self._fruitless_pulls = self._wants_all, 0

    def _better_rows(self, arm: Arm) -> list[int]:
        if arm.key.kind != HILL and not T("repelall", 0):
            return []
        scores = self.history.scores
        known = self.archive.rows if self.strategy.archive else []
        return super()._better_rows(arm) + [row for row in known if scores[row] < arm.best_score]
