"""The history as seen from a region's best point."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.messages import ArmKey
from optuna_roi.core.request import Request
from optuna_roi.core.scores import LARGEST_VALUE, RULED_OUT
from optuna_roi.core.space import squared_distances
from optuna_roi.model.plateaus import log_novelty
from optuna_roi.search.finish import first_unseen
from optuna_roi.search.generators.base import Generator, Shares
from optuna_roi.search.regions.regions import Regions


class LocalGenerator(Generator):
    """A generator that fits a model around the best point of a region."""

    def offers(self, request: Request, shares: Shares) -> Shares:
        arms, has_trials = self.regions.arms, self.history.size >= 3
        return {
            key: own for key, own in shares.items() if has_trials and arms[key].best_score < np.inf
        }


def local_verdicts(regions: Regions, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Which trials are walls, and which have values. An infeasible one has: it is modelled."""
    history = regions.history
    scores, measures = history.scores[:size], history.measures[:size]
    is_infeasible = (scores > LARGEST_VALUE) & (measures[:, 0] < np.inf)
    # ``minimize`` learns the constraints of such a point, but not its value.
    is_infeasible |= (scores < np.inf) & (measures[:, history.n_objectives :] > 0).any(axis=1)
    is_wall, is_mishap = regions.state.model.verdicts(size)
    has_value = is_infeasible | ~(is_wall | is_mishap)
    return is_wall & ~is_infeasible, has_value | ~has_value.any()


class Surroundings:
    """``offsets`` are the trials' features less those of the region's best point."""

    def __init__(self, regions: Regions, key: ArmKey, request: Request) -> None:
        space, history = regions.space, regions.history
        self.arm, self._request, self._history = regions.arms[key], request, history
        features = space.embed(history.points[: history.size])
        self._origin = features[self.arm.best_row]
        self.offsets = features - self._origin
        self.running = self.offsets_of(np.reshape(request.running, (-1, space.dimension)))
        is_wall, self.has_value = local_verdicts(regions, history.size)
        self._feasibility = regions.state.model.walls.feasibility(is_wall)
        self._step_rates = regions.state.model.step_rates()
        self._rivals = self.offsets[regions.better_tops(self.arm)]

    def offsets_of(self, points: np.ndarray) -> np.ndarray:
        return self._request.features(points) - self._origin

    def penalties(self, offsets: np.ndarray) -> np.ndarray:
        """For lying near a wall, or nearer to a better region's top than to this one's."""
        to_rival = squared_distances(offsets, self._rivals).min(axis=1, initial=np.inf)
        penalties = RULED_OUT * (to_rival < np.einsum("ij,ij->i", offsets, offsets))
        if self._step_rates is not None:
            penalties += log_novelty(offsets, self.offsets, self._step_rates)
        if self._feasibility is not None:
            penalties += self._feasibility.log_clearance(offsets + self._origin)
        return penalties

    def best_unseen(self, candidates: np.ndarray, values: np.ndarray) -> int | None:
        order = np.argsort(-values, kind="stable")
        index = first_unseen(candidates[order], self._request, self._history.holds)
        return None if index is None else int(order[index])
