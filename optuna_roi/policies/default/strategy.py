"""The default strategy: an exploring arm founds regions, and finished ones retire."""

from __future__ import annotations

import functools
import math

import numpy as np

from optuna_roi.core.history import value_scale
from optuna_roi.core.messages import (
    BY_PROBE,
    BY_TERRAIN,
    CONVERGED,
    EXPLORER,
    EXPLORER_KEY,
    HILL,
    MERGED,
    OFFSPRING_KEY,
    OUTRUN,
    STALLED,
    ArmKey,
    Label,
    Proposal,
    Request,
)
from optuna_roi.core.scores import GLOBAL_TOLERANCE, LARGEST_VALUE
from optuna_roi.generators.acquisition import STALE, Scout
from optuna_roi.generators.crossover import Breeder
from optuna_roi.generators.engine import Climber
from optuna_roi.policies.allocation import arm_shares
from optuna_roi.policies.default.explorer import Explorer
from optuna_roi.policies.default.founder import Founder
from optuna_roi.policies.default.hill_bandit import HillBandit
from optuna_roi.policies.default.progress_bandit import ProgressBandit
from optuna_roi.policies.thesis.record_vector import RecordVector
from optuna_roi.regions import retirement
from optuna_roi.regions.archive import Archive
from optuna_roi.regions.arm import Arm
from optuna_roi.regions.projective import follow
from optuna_roi.regions.regions import Regions
from optuna_roi.regions.taboo import Taboo

# Start-up trials beyond half the dimension: just enough for a first terrain.
_START, _LONGEST_START = 3, 20
# One to climb and one to challenge it; more would only slow each other down.
_LIVE_HILLS = 2
# In radii of a region: beyond this its engine would take a new best point for an outlier.
_CLAIM_REACH = 2
# As shares of the values' scale. Many optima cannot each be polished as finely as one.
# A steep valley makes the scale huge, so the fine one lies below rounding.
_COARSE_POLISH, _FINE_POLISH = 1e-9, 1e-17
# Likewise: smaller differences are rounding, or the same optimum polished further.
_LEAST_GAIN = 1e-9
_PROBE_SLACK = 1e-12
# Valley tests at once when trials are cheap and come in batches.
_BATCHED_TESTS = 16
# Once the models are off, the shares are revised no more often than this unless an arm ends.
_PLANNING_PERIOD = 40


class DefaultPolicy:
    def __init__(self, regions: Regions) -> None:
        settings, space, history, seed = (
            regions.settings,
            regions.space,
            regions.history,
            regions.seed,
        )
        self._regions, self._space, self._history = regions, space, history
        self._switches = settings.strategy
        self._climber, self._ledger = Climber(regions), RecordVector()
        regions.on_ending.append(self._note_ending)
        chosen = settings.n_startup_trials
        usual = min(space.dimension // 2 + _START, _LONGEST_START)
        self._n_startup = usual if chosen is None else max(chosen, 1)
        self._wants_all = settings.goal != "best"
        self._wants_local = settings.goal == "local_optima"
        self._explorer = Explorer(space, history, seed, self._n_startup, self._wants_all)
        self._archive = Archive(
            space, history, functools.partial(self._regions.retire, fate=MERGED)
        )
        self._bandit = ProgressBandit(space.dimension, self._wants_all)
        self._taboo, self._breeder = Taboo(space, history), Breeder(space, history, self._wants_all)
        self._founder = Founder(regions, self._explorer, self._archive, self._breeder)
        self._scout = Scout(regions, self._climber.surveyor)
        self._hills = HillBandit(regions, self._scout)
        self._leader: Arm | None = None
        self._scale = 0.0
        self._best_retired = math.inf
        self._unclaimed_best: int | None = None
        self._scale_due = self._plan_due = 0

    def propose(self, request: Request) -> Proposal:
        rng, number, pending, limit = request
        is_scouting = self._scout.is_active and self._history.size >= self._n_startup
        if is_scouting and self._scout.sees_no_slope():
            return self._explorer.ask(rng, number, pending, 1)
        by_promise = is_scouting and self._switches.allocation == "progress"
        if by_promise:
            if proposal := self._hills.propose(request, self._leader):
                return proposal
            if self._leader is not None:
                return self._climber.propose(self._leader, request, self._better_rows)
        # A suspected repeat wastes every trial it gets, so its test goes first.
        if not is_scouting and (probes := self._archive.tests.probes(pending, limit)):
            return probes
        key = self._ledger.choose(pending)
        if key == OFFSPRING_KEY:
            return self._breeder.ask(request, self._parents)
        if key != EXPLORER_KEY:
            arm = self._regions.arms[key]
            keeps_out = key.kind == HILL and self._taboo.rows and not self._is_global(arm)
            clearances = self._taboo.clearances if keeps_out else None
            return self._climber.propose(arm, request, self._better_rows, clearances)
        if is_scouting and not by_promise and (proposal := self._hills.explore(request)):
            return proposal
        return self._explorer.ask(rng, number, pending, 1 if self._climber.uses_models else limit)

    def learn(self, rows: range, label: Label | None) -> None:
        if label is None:
            self._explorer.samples.extend(rows)
        else:
            if label.move == BY_TERRAIN or label.arm.kind == HILL:
                self._scout.note(rows, label)
            if label.move != BY_TERRAIN:
                self._ledger.charge(label.arm, len(rows))
            elif self._switches.allocation != "progress":
                self._ledger.charge(EXPLORER_KEY, len(rows))
            if label.arm in self._regions.arms:
                self._climber.learn(self._regions.arms[label.arm], rows, label, self._review)
                return
            if (label.arm, label.move) == (EXPLORER_KEY, BY_PROBE):
                scores = self._history.scores[rows.start : rows.stop]
                self._archive.tests.tell(label.tickets, scores)
                self._explorer.tests.tell(label.tickets, scores)
            elif label.arm == OFFSPRING_KEY:
                self._breeder.learn(rows, self._scale)
            else:
                self._explorer.samples.extend(rows)
        self._plan_due = 0
        if self._history.best_row in rows:
            self._unclaimed_best = self._history.best_row

    def plan(self) -> None:
        history = self._history
        if history.size < max(self._n_startup, self._plan_due):
            return
        if history.size >= self._scale_due:
            samples = history.scores[self._explorer.recent_samples()]
            self._scale = value_scale(samples, history.best_score)
            self._scale_due = history.size + 1 + history.size // 4
        self._claim_best()
        leaders = [
            arm for arm in self._regions.arms.values() if arm.best_score <= history.best_score
        ]
        leader = leaders[0] if leaders and not self._wants_all else None
        if leader is None or leader.freshness < STALE:
            if not self._scout.is_active:
                self._found_hills()
            if self._switches.growth and self._archive.rows:
                self._founder.found_growing_regions(self._global_ceiling)
        self._leader = leader if leader is not None and leader.key in self._regions.arms else None
        self._set_shares(self._leader)
        self._plan_due = history.size + (0 if self._climber.uses_models else _PLANNING_PERIOD)

    def _claim_best(self) -> None:
        """A best point that no arm found goes to the region that holds it, or founds one."""
        row, self._unclaimed_best = self._unclaimed_best, None
        if row is None or row != self._history.best_row:
            return
        self._explorer.claim(row)
        if not self._beats_the_retired(self._history.best_score):
            return
        for arm in self._regions.arms.values():
            # A large population would not stop for one point.
            if arm.key.kind != HILL and self._climber.uses_models:
                continue
            point, top = self._space.embed(self._history.points[[row, arm.best_row]])
            if np.linalg.norm(point - top) < _CLAIM_REACH * arm.radius():
                self._regions.hand_over(arm, row)
                return
        self._founder.found_hill(row)

    @property
    def _parents(self) -> list[int]:
        return self._taboo.rows if self._wants_all else self._archive.rows

    @property
    def _lacks_hills(self) -> bool:
        return sum(key.kind == HILL for key in self._regions.arms) < _LIVE_HILLS

    @property
    def _global_ceiling(self) -> float:
        """The worst score that a wanted optimum may have."""
        if self._wants_local:
            return LARGEST_VALUE
        return self._history.best_score + GLOBAL_TOLERANCE * self._scale

    def _is_global(self, arm: Arm) -> bool:
        return arm.best_score <= self._global_ceiling

    def _beats_the_retired(self, score: float) -> bool:
        return score < self._best_retired - _LEAST_GAIN * self._scale

    def _found_hills(self) -> None:
        while self._lacks_hills:
            tops = [arm.best_row for arm in self._regions.arms.values()]
            if self._explorer.is_ready_to_survey():
                self._explorer.survey(tops + (self._archive.rows if self._switches.archive else []))
            row = self._breeder.next_hit(tops + self._taboo.rows)
            if row is None:
                at_once = 1 if self._climber.uses_models else _BATCHED_TESTS
                row = self._explorer.next_hill(at_once, _PROBE_SLACK * self._scale)
            if row is None:
                return
            self._founder.found_hill(row)

    def adopt(self, key: ArmKey) -> None:
        if key.kind != EXPLORER and key not in self._regions.fates:
            self._plan_due = 0
            self._founder.adopt(key)

    def _set_shares(self, leader: Arm | None) -> None:
        arms, allocation = list(self._regions.arms.values()), self._switches.allocation
        if allocation == "progress":
            weights = self._bandit.weights(
                arms, leader, explores=self._lacks_hills, few_trials=self._climber.uses_models
            )
            if self._switches.archive and self._parents and not self._scout.is_active:
                weights[OFFSPRING_KEY] = self._breeder.weight * sum(weights.values())
            self._ledger.share(weights)
            return
        # Arms without a result cannot be ranked yet, and get an even share like the explorer.
        weights = dict.fromkeys(self._regions.arms, 1.0)
        ranked = [arm for arm in arms if len(arm.members)]
        remaining = self._regions.settings.remaining(self._history.size)
        shares = arm_shares(allocation, ranked, self._history.scores, remaining)
        for arm, share in zip(ranked, shares, strict=True):
            weights[arm.key] = len(ranked) * share / sum(shares)
        has_hill = any(key.kind == HILL for key in self._regions.arms)
        explores = self._lacks_hills or self._scout.is_active
        if not has_hill or (explores and allocation != "best_first"):
            weights[EXPLORER_KEY] = 1.0
        self._ledger.share(weights)

    def _review(self, arm: Arm) -> None:
        fate = self._fate_of(arm)
        if fate is not None:
            self._regions.retire(arm.key, fate)
            return
        follow(self._regions, arm)
        if self._switches.archive:
            self._archive.check_for_repeat(arm, self._scale)

    def _fate_of(self, arm: Arm) -> str | None:
        tolerance = self._scale * (_COARSE_POLISH if self._wants_all else _FINE_POLISH)
        to_reach = self._global_ceiling if self._wants_all else self._history.second_score
        dimension = self._space.dimension
        if retirement.has_converged(arm, tolerance):
            return CONVERGED
        is_done = (
            retirement.is_pinned_down if self._climber.uses_models else retirement.has_gathered
        )
        if is_done(arm, self._history.scores, tolerance):
            return CONVERGED
        if self._switches.early_retirement and retirement.is_outrun(arm, dimension, to_reach):
            return OUTRUN
        return STALLED if retirement.has_stalled(arm, dimension) else None

    def _note_ending(self, key: ArmKey, arm: Arm | None) -> None:
        if arm is None:
            self._archive.remove(key)
            return
        fate, self._plan_due = self._regions.fates[key], 0
        has_paid = False
        if fate != MERGED and arm.best_score < math.inf:
            is_new = self._archive.add(arm, fate, self._scale)
            is_global = self._wants_all and self._is_global(arm)
            has_paid = self._beats_the_retired(arm.best_score) or (is_global and is_new)
            self._best_retired = min(self._best_retired, arm.best_score)
        if has_paid:
            self._bandit.reward(arm.key.kind)
            self._breeder.note_gain(arm.first_rows[0] if arm.first_rows else None)
        if self._wants_all and self._switches.archive:
            if has_paid and fate == CONVERGED:
                self._taboo.add(arm.best_row)
            elif key.kind == HILL:
                self._taboo.note_miss(arm, is_repeat=fate == MERGED or self._is_global(arm))
        if arm.key.kind == HILL:
            self._explorer.note_outcome(len(arm.rows), has_paid)

    def _better_rows(self, arm: Arm) -> list[int]:
        if arm.key.kind != HILL:
            return []
        scores, known = self._history.scores, self._archive.rows if self._switches.archive else []
        return self._regions.better_tops(arm) + [
            row for row in known if scores[row] < arm.best_score
        ]
