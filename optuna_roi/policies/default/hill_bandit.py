"""The bandit of short studies: the terrain tells each hill's promise, and founds its region."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import (
    BY_TERRAIN,
    EXPLORER_KEY,
    HILL,
    MERGED,
    ArmKey,
    Label,
    Proposal,
    Request,
)
from optuna_roi.generators.acquisition import MOST_HILLS, STALE, Scout
from optuna_roi.generators.posterior import Survey
from optuna_roi.regions.arm import Arm
from optuna_roi.regions.regions import Regions

# The share of the terrain's trials that climb a known hill, if one has promise left; the others
# look for new hills. A half-climbed hill looks shallower than it is, so most do.
_CLIMBING_SHARE = 0.75
# A hill's promise is the log of the gain expected on its own top, less a handicap times its
# height above the best. Both are in deviations of the targets.
_HANDICAP = 0.6
_LEAST_PROMISE = -5.0
# When every hill is wanted, the terrain's share while it has a hill to climb, and after that.
_BUSY_SHARE, _IDLE_SHARE = 0.9, 0.75
# New hills are sought in the gaps between the trials: always if every hill is wanted, and else
# in this share of the turns without a fresh leader. Hills of any height need the most hope.
_GAP_SHARE = 0.45
_GAP_OPTIMISM = 3.0
_LOCAL_OPTIMISM = 8.0
# In length scales: a trial this near a top belongs to its region.
_REGION_REACH = 0.5


class HillBandit:
    def __init__(self, regions: Regions, scout: Scout) -> None:
        self._regions, self._scout, self._goal = regions, scout, regions.settings.goal

    def propose(self, request: Request, leader: Arm | None) -> Proposal | None:
        """None leaves the trial to a region's local models."""
        wants_best = self._goal == "best"
        share = self._scout.share(leader) if wants_best or self._scout.is_early else _BUSY_SHARE
        survey = self._scout.turn(request, share, leader)
        if survey is None:
            return None
        rng = request.rng
        point = self._for_best(survey, rng, leader) if wants_best else self._for_all(survey, rng)
        return None if point is None else self._proposal(survey, point)

    def explore(self, request: Request) -> Proposal | None:
        """The explorer's turn under a bandit that knows no promise: found a region, or look on."""
        survey = self._scout.turn(request, 1.0)
        if survey is None:
            return None
        point = None
        if unowned := [top for top in survey.tops[1:MOST_HILLS] if not self._owners(survey, top)]:
            point = self._climb(survey, request.rng, np.array(unowned), 0.0)
        if point is None:
            point = self._scout.prospect(survey, request.rng, None)
        return None if point is None else self._proposal(survey, point)

    def _for_best(
        self, survey: Survey, rng: np.random.Generator, leader: Arm | None
    ) -> np.ndarray | None:
        challengers = survey.tops[1:MOST_HILLS]
        if len(challengers) and not self._scout.is_early and rng.random() < _CLIMBING_SHARE:
            point = self._climb(survey, rng, challengers, _HANDICAP)
            if point is not None:
                return point
        is_idle = not self._scout.is_early and (leader is None or leader.freshness <= STALE)
        if is_idle and rng.random() < _GAP_SHARE * self._innerness():
            return survey.gap(rng, _GAP_OPTIMISM)
        return self._scout.prospect(survey, rng, leader)

    def _innerness(self) -> float:
        """1 if the best trial touches no bound, and 0 if it touches half of them or more.

        Where the best settings lie on faces, so do their rivals, and the inner gaps hold little.
        """
        history, axes = self._regions.history, self._regions.space.continuous
        n_bounds = np.isin(history.points[history.best_row, axes], (0.0, 1.0)).sum()
        return max(1 - 2 * int(n_bounds) / max(len(axes), 1), 0.0)

    def _for_all(self, survey: Survey, rng: np.random.Generator) -> np.ndarray | None:
        tops, is_local = survey.tops[:MOST_HILLS], self._goal == "local_optima"
        if rng.random() < _CLIMBING_SHARE:
            handicap = 0.0 if is_local else _HANDICAP
            point = self._climb(survey, rng, tops, handicap)
            if point is not None or rng.random() > _IDLE_SHARE:
                return point
        return survey.gap(rng, _LOCAL_OPTIMISM if is_local else _GAP_OPTIMISM)

    @staticmethod
    def _climb(
        survey: Survey, rng: np.random.Generator, tops: np.ndarray, handicap: float
    ) -> np.ndarray | None:
        points, merits = survey.climbs(rng, tops)
        promises = merits - handicap * (survey.terrain.fitted[tops] - survey.level)
        return points[promises.argmax()] if promises.max() > _LEAST_PROMISE else None

    def _owners(self, survey: Survey, top: int) -> list[Arm]:
        """The live regions on a hill, best first."""
        arms = [arm for arm in self._regions.arms.values() if arm.key.kind == HILL]
        points = self._regions.history.points[[arm.best_row for arm in arms]]
        homes = survey.hills_of(self._regions.space.embed(points))
        owners = [arm for arm, home in zip(arms, homes, strict=True) if home == top]
        return sorted(owners, key=lambda arm: arm.best_score)

    def _proposal(self, survey: Survey, point: np.ndarray) -> Proposal:
        """The label founds the hill's region if it has none, and merges it if it has two."""
        features, terrain = survey.embed(point[None]), survey.terrain
        top = int(survey.hills_of(features)[0])
        owners, key = self._owners(survey, top), EXPLORER_KEY
        if np.linalg.norm((features[0] - terrain.features[top]) * terrain.scales) < _REGION_REACH:
            row = int(survey.rows[top])
            newcomer = ArmKey(HILL, int(self._regions.history.numbers[row]))
            if owners:
                key = owners[0].key
            elif newcomer not in self._regions.fates and row not in self._regions.finished_tops:
                key = newcomer
        endings = [(arm.key, MERGED) for arm in owners[1:2]]
        return Proposal(point[None], Label(key, [None], BY_TERRAIN, endings))
