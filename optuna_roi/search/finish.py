"""The one step of the search that may move a point after a generator has chosen it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from optuna_roi.core.history import History, point_key
from optuna_roi.core.messages import Proposal
from optuna_roi.core.request import Pending, Request
from optuna_roi.core.scores import ROUNDING
from optuna_roi.core.space import Space, filled
from optuna_roi.model.ascent import BATCH, ascend, mutate

# A corner is the one point that two workers may both choose by chance, so they stay this far in.
_RACING_MARGIN = 1e-3
# Nearest first, so that a repeat is changed as little as will make it new.
_NEIGHBOUR_STEPS = np.geomspace(1e-3, 0.5, 48)[:, None]
# Listing a larger grid would cost more than a trial should.
_LARGEST_LISTED = 4096
# Against a squared distance. It outweighs any move along an axis that has a say in the cost.
_EXCESS_WEIGHT = 5.0

IsTried = Callable[[np.ndarray], bool]


def finished(
    propose: Callable[[Request], Proposal],
    request: Request,
    history: History,
    is_like_a_trial: IsTried | None = None,
) -> Proposal:
    """A proposal that is affordable, new, and apart from running trials. A batch stays whole."""
    points, label = propose(request)
    if request.limit > 1:
        return Proposal(points, label)
    if _may_complete(points, request):
        request = request._replace(pending=[*request.pending, Pending(None, None)])
        points, label = propose(request)
    points = _affordable(points[:1], request)
    if any(trial.point is None for trial in request.pending):
        margins = _RACING_MARGIN * request.rng.random(points.shape)
        points = points.clip(margins, 1 - margins)
    tests = [is_like_a_trial, history.holds] if is_like_a_trial else [history.holds]
    return Proposal(_unseen(points, request, history.size, tests), label)


def _may_complete(points: np.ndarray, request: Request) -> bool:
    """Whether a trial that has stored only some of its values may be bound for this point."""
    unfinished = [other for other in request.running if np.isnan(other).any()]
    if not unfinished:
        return False
    point, is_missing = request.snap(points)[0], np.isnan(unfinished)
    agrees = (is_missing | (np.abs(point - unfinished) < ROUNDING)).all(axis=1)
    return bool((agrees & (is_missing & ~np.isnan(point)).any(axis=1)).any())


def _affordable(points: np.ndarray, request: Request) -> np.ndarray:
    prices = request.prices
    if prices is None or prices.log_shares(snapped := request.snap(points))[0] <= prices.cap:
        return points
    origin, is_choice = filled(snapped), np.greater(request.space.choices, 0)

    def closeness(points: np.ndarray) -> np.ndarray:
        gaps = filled(points := request.snap(points)) - origin
        excesses = np.maximum(prices.log_shares(points) - prices.cap, 0.0)
        return -np.where(is_choice, gaps != 0, gaps**2).sum(axis=1) - _EXCESS_WEIGHT * excesses

    return ascend(closeness, points, request)[0]


def first_unseen(candidates: np.ndarray, request: Request, is_tried: IsTried) -> int | None:
    """The first that is new, and that the user allows."""
    taken, allows = set(map(point_key, request.running)), request.allows
    for index, point in enumerate(request.snap(candidates)):
        if not (is_tried(point) or point_key(point) in taken) and (not allows or allows(point)):
            return index
    return None


def _unseen(
    points: np.ndarray, request: Request, n_tried: int, tests: Sequence[IsTried]
) -> np.ndarray:
    """The point itself if it is new; else a near one, by the strictest test that leaves any."""
    space, rng = request.space, request.rng
    for is_tried in tests:
        if first_unseen(points, request, is_tried) is not None:
            break
        near = mutate(np.tile(points, (len(_NEIGHBOUR_STEPS), 1)), space, rng, _NEIGHBOUR_STEPS)
        candidates = np.vstack([near, _far_candidates(space, n_tried, rng)])
        if (index := first_unseen(candidates, request, is_tried)) is not None:
            return candidates[[index]]
    return points


def _far_candidates(space: Space, n_seen: int, rng: np.random.Generator) -> np.ndarray:
    """Random points; on a small grid that is filling up, all of it, so that none is missed."""
    size = math.prod(grid.levels for grid in space.grids.values())
    if len(space.continuous) or not size / 8 < n_seen < 2 * size or size > _LARGEST_LISTED:
        return rng.random((BATCH, space.dimension))
    axes = [grid.position(np.arange(grid.levels)) for grid in space.grids.values()]
    return rng.permutation(np.stack(np.meshgrid(*axes), axis=-1).reshape(size, -1))
