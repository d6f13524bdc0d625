"""One call of ``minimize``: points go out to an evaluator, and results back to the search."""

from __future__ import annotations

import math
import secrets
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.spatial import KDTree

from optuna_roi.core.history import History, point_key
from optuna_roi.core.messages import ArmKey, Label
from optuna_roi.core.request import Pending, Request
from optuna_roi.core.residuals import ResidualLog
from optuna_roi.core.scores import LARGEST_VALUE, infeasible_score
from optuna_roi.core.settings import Settings
from optuna_roi.function import last_digits
from optuna_roi.function.box import Box
from optuna_roi.function.constraints import Constraints
from optuna_roi.function.evaluation.evaluators import InTurn
from optuna_roi.function.thinning import thinned
from optuna_roi.model.analysis.distinct import best_trials, find_optima, global_tolerance
from optuna_roi.model.analysis.study_model import StudyModel
from optuna_roi.search.create import create_search


class BudgetSpent(Exception):
    """Ends a polish from within SciPy's loop."""


class Batch(NamedTuple):
    """Only the points at ``feasible`` go to the objective."""

    label: Label | None
    first_number: int
    points: np.ndarray
    excesses: np.ndarray
    feasible: np.ndarray


class Run:
    """The budget, ``settings.horizon``, counts every point, and ``nfev`` the feasible ones.

    A polish may go on up to ``limit`` points.
    """

    def __init__(
        self,
        settings: Settings,
        box: Box,
        constraints: Constraints,
        evaluator: InTurn,
        limit: float,
        residuals: ResidualLog | None = None,
    ) -> None:
        self._limit = limit
        self.box, self.constraints, self._evaluator = box, constraints, evaluator
        self.budget, self.goal = settings.horizon or 0, settings.goal
        self.history = History(box.space.dimension, 1, constraints.count, self.budget)
        self.history.residuals = residuals
        seed = secrets.randbits(63) if settings.seed is None else int(settings.seed)
        self._search = create_search(settings, box.space, self.history, seed)
        self._rng = np.random.default_rng(seed)
        self._open: deque[Batch] = deque()
        self._arms: list[ArmKey | None] = []
        self._n_asked = self.nfev = 0
        self._grid_points: set[int] = set()
        self._elite = 0, np.empty(0, dtype=int)
        self._digits: last_digits.LastDigits | None = None
        wants_digits = settings.goal == "best" and not constraints.count
        self._digits_due = self.budget - wants_digits * last_digits.n_evaluations(box, self.budget)

    @property
    def best_value(self) -> float:
        history = self.history
        if not history.size or LARGEST_VALUE < history.best_score < math.inf:
            return math.inf
        return float(history.measures[history.best_row, 0])

    @property
    def has_tried_all(self) -> bool:
        return len(self._grid_points) >= self.box.size

    @property
    def is_over(self) -> bool:
        return not (self._open or self._may_ask)

    @property
    def _may_ask(self) -> bool:
        return self._n_asked < self.budget and not self.has_tried_all

    def advance(self) -> None:
        """Keep the evaluator busy, and learn from the next results."""
        if self._digits_due <= self._n_asked < self.budget:
            self._digits_due = self.budget
            self._digits = last_digits.LastDigits.if_needed(self.box, self.history)
        if self._digits is not None:
            self._seek_digits(self._digits)
            return
        while self._may_ask and len(self._open) < max(self._evaluator.width, 1):
            batch = self._ask()
            if not len(batch.feasible):
                self._tell(batch, [], learns=True)
                return
            self._open.append(batch)
            self._evaluator.submit(self.box.to_user(batch.points[batch.feasible]))
        self._evaluator.advance()
        self._collect(learns=True)

    def _seek_digits(self, digits: last_digits.LastDigits) -> None:
        self.finish_open()
        history, first = self.history, self.history.size
        values = digits.ask(self._rng, self.budget - self._n_asked)
        points = self.box.to_unit(values)
        try:
            self._evaluate(points, values)
        finally:
            self._collect(learns=False)
            if history.best_row >= first:
                self.box.remember(
                    points[history.best_row - first], values[history.best_row - first]
                )
        digits.tell(history.scores[first : history.size])

    def close(self, *, waits: bool) -> None:
        """Keep every value that has been computed."""
        try:
            self._evaluator.close(waits=waits)
        finally:
            self._collect(learns=False)

    def _ask(self) -> Batch:
        box, number, label = self.box, self._n_asked, None
        if number < len(box.starts):
            points = box.starts[number : number + 1]
        else:
            # Only single points are checked against those that are running, or done on a grid.
            is_single = self._evaluator.width or box.size < math.inf
            pending = [Pending(batch.points[0], batch.label) for batch in self._open]
            limit = 1 if is_single else self.budget - number
            points, label = self._search.ask(Request(box.space, self._rng, number, pending, limit))
            points = self.constraints.repaired(box.space.snap(points))
        self._n_asked += len(points)
        if box.size <= self.budget:
            self._grid_points.update(map(point_key, points))
        if not self.constraints.count:
            return Batch(label, number, points, points[:, :0], np.arange(len(points)))
        excesses = np.array([self.constraints.excesses(point) for point in box.to_user(points)])
        return Batch(label, number, points, excesses, np.flatnonzero(excesses.max(axis=1) <= 0))

    def finish_open(self, *, learns: bool = False) -> None:
        while self._open:
            self._evaluator.advance()
            self._collect(learns=learns)

    def evaluate(self, points: np.ndarray) -> np.ndarray:
        """For a polish, which needs the values of infeasible points too."""
        if self._n_asked + len(points) > self._limit:
            raise BudgetSpent
        return self._evaluate(points, self.box.to_user(points))

    def _evaluate(self, points: np.ndarray, settings: np.ndarray) -> np.ndarray:
        first = self.history.size
        for point, x in zip(points, settings, strict=True):
            excesses = self.constraints.excesses(x) if self.constraints.count else np.empty(0)
            self._open.append(Batch(None, self._n_asked, point[None], excesses[None], np.arange(1)))
            self._n_asked += 1
        self._evaluator.target = math.nan  # A gradient needs all of its points.
        self._evaluator.submit(settings)
        self.finish_open()
        return self.history.measures[first : self.history.size, 0]

    def _collect(self, *, learns: bool) -> None:
        values = self._evaluator.values
        while values and self._open:
            batch = self._open.popleft()
            own, values[:] = values[: len(batch.feasible)], values[len(batch.feasible) :]
            if own[0] is not None:
                self._tell(batch, own, learns=learns)

    def _tell(self, batch: Batch, values: list[float | None], *, learns: bool) -> None:
        """A batch may have been cut short, by the target or by an exception."""
        label, number, points, excesses, feasible = batch
        count = feasible[len(values)] if len(values) < len(feasible) else len(points)
        measures = np.full((count, 1 + excesses.shape[1]), np.nan)
        measures[feasible[: len(values)], 0] = values
        objective = measures[:, 0]
        scores = np.where(objective < np.inf, objective.clip(-LARGEST_VALUE, LARGEST_VALUE), np.inf)
        if excesses.shape[1]:
            measures[:, 1:] = excesses[:count]
            violations = excesses[:count].clip(0.0, LARGEST_VALUE).sum(axis=1)
            for row in np.flatnonzero(violations):
                scores[row] = infeasible_score(violations[row])
        self.nfev += len(values)
        self._arms += [label and label.arm] * count
        results = points[:count], scores, np.arange(number, number + count), measures
        if not learns:
            self.history.append(*results)
            return
        if label is not None and count < len(points):
            label = label._replace(tickets=label.tickets[:count])
        self._search.tell(label, *results)

    def best(self) -> OptimizeResult:
        """The best feasible point, or else the least infeasible."""
        history = self.history
        if not history.size:
            nowhere = np.full(len(self.box.low), np.nan)
            return OptimizeResult(x=nowhere, fun=math.inf, nfev=0, maxcv=math.nan)
        excesses = history.measures[history.best_row, 1:]
        result = OptimizeResult(
            x=self.box.to_user(history.points[[history.best_row]])[0],
            fun=self.best_value,
            nfev=self.nfev,
            maxcv=self.constraints.largest_violation(excesses),
        )
        if self.constraints.count:
            result.update(
                constr=self.constraints.violations(excesses), constr_violation=result.maxcv
            )
        return result

    def elite(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The best points and their values, which are infinite for one that is infeasible."""
        history = self.history
        # A callback asks often, so only the new rows compete with the last answer.
        size, rows = self._elite if len(self._elite[1]) >= count else (0, self._elite[1][:0])
        rows = history.ranked(np.append(rows, np.arange(size, history.size)))[:count]
        self._elite = history.size, rows
        values = np.where(history.scores[rows] <= LARGEST_VALUE, history.measures[rows, 0], np.inf)
        return self.box.to_user(history.points[rows]), values

    def optima(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct optima and their values, best first."""
        space, history, rows = self.box.space, self.history, np.empty(0, dtype=int)
        if history.best_score <= LARGEST_VALUE:
            arms = self._arms[: history.size]
            if self.goal == "best":
                history, arms = thinned(history, arms)
            tolerance = global_tolerance(history, arms) if self.goal == "all_optima" else math.inf
            model = StudyModel(space, history)
            found = find_optima(model, arms, self._search.fates, tolerance)
            rows = best_trials(model, found)
        return self.box.to_user(history.points[rows]), history.measures[rows, 0]

    def last_found_at(self, optima: np.ndarray) -> int:
        """How many points it took to come within the tolerance of each of these global optima."""
        history, embed = self.history, self.box.space.embed
        level = history.best_score + global_tolerance(history, self._arms[: history.size])
        rows = np.flatnonzero(history.scores[: history.size] <= level)
        tops = KDTree(embed(self.box.to_unit(optima)))
        firsts = np.unique(tops.query(embed(history.points[rows]))[1], return_index=True)[1]
        return int(rows[firsts].max()) + 1
