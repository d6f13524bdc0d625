"""Screening by group tests: move some axes of the best point far, and see if the result stays."""

from __future__ import annotations

import math

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import EXPLORER_KEY, SCREENING, Label, Proposal
from optuna_roi.core.request import Request

# A change is negligible below this share of the differences among the best few results.
_NEGLIGIBLE = 1e-6
_BEST_FEW = 10
_ROUNDING = 1e-13
# Tests in a row that may find an effect, so this many are lost where every axis matters.
_PATIENCE = 6
# Trials without a test's result, after which the remaining axes must be ones that cannot move.
_LONGEST_SILENCE = 64
# Any far move will do, so where costs are known the cheapest of so many is taken.
_PRICED_DRAWS = 32


def probe(axes: np.ndarray, request: Request, history: History, row: int | None) -> Proposal | None:
    """This row's point, or the best, with ``axes`` moved a quarter to three quarters round.

    None if the study cannot afford that yet.
    """
    prices, row = request.prices, history.best_row if row is None else row
    count = _PRICED_DRAWS if prices else 1
    points = np.tile(history.points[row], (count, 1))
    points[:, axes] = (points[:, axes] + request.rng.uniform(0.25, 0.75, (count, len(axes)))) % 1.0
    points = points[[np.argmin(request.cost_penalties(points))]]
    if prices and prices.log_shares(request.snap(points))[0] > prices.usual_cap:
        return None
    base = int(history.numbers[row])
    return Proposal(points, Label(EXPLORER_KEY, [base], SCREENING))


def moved_axes(point: np.ndarray, label: Label, history: History) -> np.ndarray:
    base = history.row_of(label.tickets[0] or 0)
    return np.zeros(len(point), bool) if base is None else abs(point - history.points[base]) > 1e-6


def had_effect(row: int, label: Label, history: History) -> bool:
    """Whether a probe changed the objective or a constraint. A failure counts as a change."""
    base, scores = history.row_of(label.tickets[0] or 0), history.scores[: history.size]
    if base is None or not max(scores[row], scores[base]) < np.inf:
        return True
    best = np.unique(scores, return_index=True)[1][:_BEST_FEW]
    measures = history.measures
    if not np.isfinite(measures[[row, base]]).all():
        return True
    gaps = np.nan_to_num(np.abs(measures[best] - measures[base]), posinf=0.0)
    limits = _NEGLIGIBLE * np.median(gaps, axis=0) + _ROUNDING * np.abs(measures[base])
    return bool((np.abs(measures[row] - measures[base]) > limits).any())


class Screening:
    """One round of tests on the axes ``suspects``: groups first, then halves of those that tell.

    Until more are found, groups are sized for ``n_expected`` axes that matter. The tests start from
    the best trial, unless a ``row`` is given.
    """

    def __init__(
        self, suspects: np.ndarray, history: History, n_expected: float, row: int | None = None
    ) -> None:
        self._row = row
        self.suspects, self._history, self._n_expected = suspects, history, n_expected
        self.idle = np.zeros_like(suspects)
        self._undecided = suspects.copy()
        self._untried = suspects.copy()
        # Each holds an axis that matters, and none that is known to.
        self._groups: list[np.ndarray] = []
        self._n_found = 0
        self._patience = _PATIENCE
        self._deadline = np.inf

    @property
    def is_finished(self) -> bool:
        is_overdue = self._history.size > self._deadline
        return is_overdue or self._patience <= 0 or not self._undecided.any()

    def propose(self, request: Request) -> Proposal | None:
        """None if the tests that are running must be waited for, or the next costs too much."""
        free = self._undecided.copy()
        free[list(request.pins)] = False
        running = [(p, own) for p, own in request.pending if own and own.generator == SCREENING]
        for point, label in running:
            free &= point is not None and ~moved_axes(point, label, self._history)
        if len(running) >= self._patience or request.is_racing():
            return None
        expected = max(self._n_found + len(self._groups), self._n_expected)
        # A group tells most if it is as likely idle as not.
        pool, size = free & self._untried, round(math.log(2) * self.suspects.sum() / expected)
        if not pool.any():
            whole = [group for group in self._groups if free[group].all()]
            if whole:
                pool, size = whole[0], int(whole[0].sum()) // 2
            else:
                pool = free & ~np.any([pool, *self._groups], axis=0)
        axes = request.rng.permutation(np.flatnonzero(pool))[: max(size, 1)]
        return probe(axes, request, self._history, self._row) if len(axes) else None

    def observe(self, row: int, label: Label) -> None:
        history = self._history
        moved = moved_axes(history.points[row], label, history)
        group, self._deadline = moved & self._undecided, history.size + _LONGEST_SILENCE
        self._untried &= ~moved
        self._patience -= 1
        if had_effect(row, label, history):
            # The rest of a group that holds this one is no longer under special suspicion.
            self._groups = [group, *(old for old in self._groups if (group & ~old).any())]
        elif group.any():
            self.idle |= group
            self._undecided &= ~group
            self._patience = min(self._patience + 4, _PATIENCE + 2)
        groups = [old & ~self.idle for old in self._groups]
        for alone in (old for old in groups if old.sum() == 1):
            self._undecided &= ~alone
            self._n_found += 1
        self._groups = [old for old in groups if old.any() and self._undecided[old].all()]
