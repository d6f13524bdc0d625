"""When the terrain gets a trial in place of the leader's local models, and where it sends it."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import BY_TERRAIN, Label, Request, is_racing
from optuna_roi.generators.posterior import HOPELESS, RULED_OUT, Survey, Surveyor
from optuna_roi.generators.variation import running_points
from optuna_roi.regions.arm import BREAKDOWNS, Arm
from optuna_roi.regions.regions import Regions

# The terrain holds 120 trials. Far past that it misses hills which sampling finds.
_SCOUTED_TRIALS = 300
# Until here no local model has enough trials to beat it.
_EARLY_PER_AXIS, _EARLY_BASE, _EARLY_TRIALS = 3, 4, 22
# Each side's rate of new best values, at first; how fast it is forgotten; and what is added to
# it. The terrain's gains are rarer and larger, so it has the larger allowance.
_FIRST_RATES = (0.2, 0.4)
_FORGETTING = 0.12
_LOCAL_ALLOWANCE, _TERRAIN_ALLOWANCE = 0.03, 0.17
# A leader that is starved could never show that it has more to give.
_MOST_SHARE = 0.9
# With no leader to polish, the growing regions still get a few trials.
_LEADERLESS_SHARE = 0.9
# Its weight rises to 1 between these skills, and is never below the least.
_SKILLS, _LEAST_WEIGHT = (0.0, 0.7), 0.35
# With more axes than this, a blind guess far from the trials gains ever more rarely.
_MOST_GUESSED_AXES = 7
# It underrates hills that it has not seen, so far from the trials it is made more hopeful.
_EARLY_OPTIMISM, _OPTIMISM = 1.3, 1.8
# Within this share of each range from the best point, the local models choose better.
_LEADERS_REACH = 0.24
# A leader less fresh than this has gone three generations without a gain.
STALE = 0.5
MOST_HILLS = 12


class Scout:
    def __init__(self, regions: Regions, surveyor: Surveyor) -> None:
        self._space, self._history, self._surveyor = regions.space, regions.history, surveyor
        self._last_trial = min(regions.settings.strategy.model_trials, _SCOUTED_TRIALS)
        self._n_early = min(_EARLY_BASE + _EARLY_PER_AXIS * self._space.dimension, _EARLY_TRIALS)
        self._least_weight = _LEAST_WEIGHT / max(1, self._space.dimension / _MOST_GUESSED_AXES) ** 2
        self._rates = list(_FIRST_RATES)

    @property
    def is_active(self) -> bool:
        return self._history.size < self._last_trial

    @property
    def is_early(self) -> bool:
        return self._history.size < self._n_early

    def sees_no_slope(self) -> bool:
        """Whether all values are alike, so that nothing is better than filling the space."""
        scores = self._history.scores[: self._history.size]
        return not ((scores > self._history.best_score) & (scores < np.inf)).any()

    def note(self, rows: range, label: Label) -> None:
        """Hear of a result of the terrain or of a local model."""
        side = label.move == BY_TERRAIN
        self._rates[side] += _FORGETTING * ((self._history.best_row in rows) - self._rates[side])

    def share(self, leader: Arm | None) -> float:
        """The chance that the terrain gets a trial, if it predicts well."""
        if self.is_early or leader is None:
            return 1.0 if self.is_early else _LEADERLESS_SHARE
        local, terrain = self._rates[0] + _LOCAL_ALLOWANCE, self._rates[1] + _TERRAIN_ALLOWANCE
        return min(terrain**2 / (terrain**2 + local**2), _MOST_SHARE)

    def turn(self, request: Request, share: float, leader: Arm | None = None) -> Survey | None:
        """A survey, if this trial falls to the terrain."""
        draw = request.rng.random() / share
        if draw > 1 or is_racing(request.pending, BY_TERRAIN):
            return None
        is_sure = self.is_early or draw < self._least_weight
        try:
            if not is_sure and draw > np.interp(self._surveyor.skill(), _SKILLS, (0.0, 1.0)):
                return None
            survey = self._surveyor.survey(running_points(request.pending))
        except BREAKDOWNS:
            return None
        # Only the leader can follow up on a spike.
        if survey is not None and survey.overlooks_best and leader is not None and not is_sure:
            return None
        return survey

    def prospect(
        self, survey: Survey, rng: np.random.Generator, leader: Arm | None
    ) -> np.ndarray | None:
        """The most promising point of all, unless it lies where a fresh leader does better."""
        optimism = _EARLY_OPTIMISM if self.is_early else _OPTIMISM
        points, merits = survey.prospects(rng, survey.tops[:MOST_HILLS], survey.level, optimism)
        if not self.is_early:
            features = survey.embed(points)
            best = self._space.embed(self._history.points[[self._history.best_row]])
            is_near = np.abs(features - best).max(axis=1) < _LEADERS_REACH
            is_near &= survey.hills_of(features) == survey.tops[0]
            if leader is not None and is_near[merits.argmax()] and leader.freshness > STALE:
                return None
            if leader is not None or not is_near.all():
                merits = merits + RULED_OUT * is_near
        return points[merits.argmax()] if merits.max() > HOPELESS else None
