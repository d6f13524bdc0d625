"""How far a belief counts: as far as it has predicted the study's own results."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.pareto import n_dominating
from optuna_roi.core.request import Mapper, Request
from optuna_roi.model.neighbour_graph import MOST_COMPARED

# Before any result a belief is taken to agree this well, with the weight of so many results.
_FIRST_AGREEMENT, _FIRST_WEIGHT = 0.7, 4
# What a belief that agrees fully adds to an acquisition at first. More pins the search to it.
_STRENGTH = 0.5
# The study's own model knows ever more, so a belief's pull halves by so many results.
_HALF_LIFE = 30
# Trust lowers the acquisition's optimism at this rate, down to this share.
_RELIEF, _LEAST_NEED = 3.0, 0.3
_MOST_JUDGED = MOST_COMPARED // 8


def agreements(request: Request, history: History) -> np.ndarray:
    """For each belief, its rank correlation with the results, from 0 to 1."""
    rows = np.flatnonzero(history.scores[: history.size] < np.inf)[:_MOST_JUDGED]
    results = history.scores[rows]
    if history.n_objectives > 1:
        objectives = history.objectives(rows)
        results = n_dominating(objectives, objectives)
    order, seen = np.sign(results[:, None] - results), []
    for belief in request.beliefs:
        guesses = belief.guess(history.points[rows]) if len(rows) else np.empty(0)
        signs = order * np.sign(guesses[:, None] - guesses)
        seen.append(len(rows) * signs.sum() / max(np.abs(signs).sum(), 1))
    return (np.add(seen, _FIRST_WEIGHT * _FIRST_AGREEMENT) / (len(rows) + _FIRST_WEIGHT)).clip(0)


def trusts(request: Request, history: History) -> np.ndarray:
    """The agreements, fading as the study learns for itself."""
    if not request.beliefs:
        return np.empty(0)
    return agreements(request, history) / (1 + (history.size / _HALF_LIFE) ** 2)


def need_to_explore(trusted: np.ndarray) -> float:
    """From 1 down: a trusted belief has done part of the looking around."""
    return max(1 - _RELIEF * float(trusted.max(initial=0.0)), _LEAST_NEED)


def belief_bonus(request: Request, trusted: np.ndarray) -> Mapper:
    """What the beliefs add to the acquisition of each point."""
    beliefs, weights = request.beliefs, _STRENGTH * trusted

    def bonus(points: np.ndarray) -> np.ndarray:
        total = np.zeros(len(points))
        for belief, weight in zip(beliefs, weights, strict=True):
            if weight:
                total -= weight * belief.guess(request.snap(points))
        return total

    return bonus
