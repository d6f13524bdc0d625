"""The trials' predictions, the ensemble that they make, and what a new trial would add to it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optuna_roi.model.ensemble import select_ensemble
from optuna_roi.sklearn.candidate import Candidate
from optuna_roi.sklearn.losses import TestRows

# A trial is judged by the ensemble that gives it this weight. With more, fewer unusual ones finish.
_TRIED_WEIGHT = 0.15
# Predictions are kept for so many whole trials, or twice the ensemble's size if that is more.
_LEAST_KEPT = 40
# A scorer that we have no row losses for selects among so many of the best trials, in so many
# rounds, to stay within a few percent of a search's time.
_MOST_SCORED, _MOST_ROUNDS = 12, 8
# In standard errors. An ensemble is chosen by a smooth loss, and may not score so far below the
# best trial, whose own score is flattered by having been picked.
_MOST_SHORTFALL = 1.5

Weights = dict[Candidate, float]


class Blend(NamedTuple):
    """An average of trials, with its outputs and its losses in each fold."""

    weights: Weights
    outputs: list[np.ndarray]
    losses: list[np.ndarray]


class Library:
    """``best`` is the complete trial with the best score. ``ensemble`` is the latest selected."""

    def __init__(self, rows: TestRows | None, size: int) -> None:
        self.rows, self.size = rows, size
        self.best: Candidate | None = None
        self.ensemble: Blend | None = None
        self._of_best: Blend | None = None
        # With the outputs of all its folds in one array, of which its own are views.
        self._kept: dict[Candidate, np.ndarray] = {}

    @property
    def can_average(self) -> bool:
        return self._of_best is not None and self.size > 1

    @property
    def has_row_losses(self) -> bool:
        """Without them, judging an average takes a slow call of the scorer."""
        return self.rows is not None and self.rows.folds[0].has_row_losses

    @property
    def weights(self) -> Weights:
        """Of the ensemble, or else of the best trial."""
        return self.ensemble.weights if self.ensemble else {self.best: 1.0} if self.best else {}

    def add(self, candidate: Candidate) -> None:
        if not candidate.is_eligible:
            candidate.outputs = None
        elif candidate.is_complete:
            self._compare_with_best(candidate)
        if candidate.outputs:
            whole = self._kept[candidate] = np.concatenate(candidate.outputs)
            candidate.outputs = np.split(
                whole, np.cumsum([*map(len, candidate.outputs[:-1])], dtype=int)
            )
            self._drop_the_worst()

    def _compare_with_best(self, candidate: Candidate) -> None:
        if self.best is not None and candidate.score <= self.best.score:
            return
        self.best, outputs = candidate, candidate.outputs
        if self.rows and outputs and self.rows.give_scores(outputs, candidate.scores):
            self._of_best = self.blend({candidate: 1.0})
        else:
            self._of_best = self.ensemble = None

    def _drop_the_worst(self) -> None:
        assert self.rows is not None
        room = max(_LEAST_KEPT, 2 * self.size) * len(self.rows.folds) if self.size > 1 else 0
        members = [self.best, *self.weights]
        while sum(len(own.scores) for own in self._kept) > room:
            if not (others := [own for own in self._kept if own not in members]):
                return
            worst = min(others, key=lambda own: (own.is_complete, self.lead_of(own)))
            del self._kept[worst]
            worst.outputs = None

    def lead_of(self, candidate: Candidate) -> float:
        """Over the best trial, in the folds that it has run."""
        n_run = len(candidate.scores)
        return candidate.score - (sum(self.best.scores[:n_run]) / n_run if self.best else 0.0)

    def select(self, folds: Sequence[int], size: int) -> Weights:
        assert self.rows is not None
        complete = sorted(
            (own for own in self._kept if own.is_complete), key=lambda own: -own.score
        )
        is_whole = len(folds) == len(self.rows.folds)
        joined = {
            own: self._kept[own] if is_whole else np.concatenate([own.outputs[at] for at in folds])
            for own in complete[: None if self.has_row_losses else _MOST_SCORED]
            if own.outputs
        }
        size = size if self.has_row_losses else min(size, _MOST_ROUNDS)
        return select_ensemble(joined, self.rows.joined(folds).loss, size)

    def blend(self, weights: Weights) -> Blend:
        assert self.rows is not None
        members = [(own.outputs, weight) for own, weight in weights.items() if own.outputs]
        outputs = [
            np.asarray(sum(weight * own[fold] for own, weight in members))
            for fold in range(len(self.rows.folds))
        ]
        losses = [rows.losses(own) for rows, own in zip(self.rows.folds, outputs, strict=True)]
        return Blend(weights, outputs, losses)

    def renew(self, size: int) -> None:
        assert self.rows is not None
        self.ensemble = self.blend(self.select(range(len(self.rows.folds)), size))

    def scores_of(self, blend: Blend) -> np.ndarray:
        assert self.rows is not None
        pairs = zip(self.rows.folds, blend.outputs, strict=True)
        return np.array([rows.score(outputs) for rows, outputs in pairs])

    def final_weights(self, size: int) -> Weights | None:
        """None where the best trial should predict alone."""
        if size == 1:
            return None
        self.renew(size)
        assert self.ensemble is not None and self.best is not None
        leads = self.scores_of(self.ensemble) - self.best.scores
        error = leads.std(ddof=1) / len(leads) ** 0.5 if len(leads) > 1 else 0.0
        return self.ensemble.weights if leads.mean() >= -_MOST_SHORTFALL * error else None

    def excess_in(self, candidate: Candidate, fold: int) -> np.ndarray:
        """How much worse the trial makes the fold's rows, or the fold if rows have no losses.

        That is within the ensemble, once there is one, and otherwise in place of the best trial.
        """
        assert self.best is not None
        rows = self.rows.folds[fold] if self.rows and candidate.outputs else None
        if rows and candidate.outputs and (blend := self.ensemble):
            tried = (1 - _TRIED_WEIGHT) * blend.outputs[fold] + _TRIED_WEIGHT * candidate.outputs[
                fold
            ]
            return rows.losses(tried) - blend.losses[fold]
        if rows and candidate.outputs and self._of_best and self.has_row_losses:
            return rows.losses(candidate.outputs[fold]) - self._of_best.losses[fold]
        return np.array([self.best.scores[fold] - candidate.scores[fold]])

    def gains_of(self, candidate: Candidate) -> list[float]:
        """What it would add to the ensemble in each fold that it has run, if that is known."""
        assert self.ensemble is not None
        if candidate.outputs:
            folds = range(len(candidate.scores))
            return [-float(self.excess_in(candidate, fold).mean()) for fold in folds]
        if len(candidate.losses) < len(candidate.scores):
            return []
        # By a convex loss it gains at least its share of its own lead.
        pairs = zip(self.ensemble.losses, candidate.losses, strict=False)
        return [_TRIED_WEIGHT * (float(blended.mean()) - own) for blended, own in pairs]
