"""What a suite hands to a solver, and the recorder that counts every evaluation."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmarks.scores import SOLVED_ERROR

if TYPE_CHECKING:
    from optuna import Study
    from optuna.pruners import BasePruner
    from optuna.trial import FrozenTrial, Trial

# The user attribute in which a replayed training leaves what it cost.
COST = "cost"


@dataclass(frozen=True)
class Box:
    """A function of a vector whose first ``n_integers`` coordinates are whole numbers.

    With ``constraints``, a point is feasible if none of their values is above 0. ``of_rows`` is
    the same function of many points, for solvers that evaluate them at once. With ``residuals``,
    the function grows with their sum of squares.
    """

    function: Callable[[np.ndarray], Any]
    bounds: Sequence[tuple[float, float]]
    n_integers: int = 0
    constraints: Callable[[np.ndarray], Sequence[float]] | None = None
    of_rows: Callable[[Sequence[Sequence[float]]], Sequence[float]] | None = None
    residuals: Callable[[np.ndarray], np.ndarray] | None = None

    @property
    def integrality(self) -> np.ndarray:
        return np.arange(len(self.bounds)) < self.n_integers

    def suggest(self, trial: Trial) -> np.ndarray:
        return np.array(
            [
                trial.suggest_int(f"x{axis}", int(low), int(high))
                if axis < self.n_integers
                else trial.suggest_float(f"x{axis}", low, high)
                for axis, (low, high) in enumerate(self.bounds)
            ],
            dtype=float,
        )

    def relaxed_bounds(self) -> list[tuple[float, float]]:
        """Bounds for a continuous solver, in which rounding gives each integer an equal share."""
        margin = 0.5 - 1e-9
        return [
            (low - margin, high + margin) if axis < self.n_integers else (low, high)
            for axis, (low, high) in enumerate(self.bounds)
        ]

    def rounded(self, point: Sequence[float]) -> np.ndarray:
        x = np.array(point, dtype=float)
        if self.n_integers:
            x[: self.n_integers] = np.rint(x[: self.n_integers])
        return x


@dataclass(frozen=True)
class Problem:
    """A minimisation task.

    ``suggest`` is apart from ``evaluate`` so that the sampler's time is not booked to the
    objective. Solvers never read ``optimum``. A run ends once it is within ``tolerance`` of it.
    With ``noise_free``, a run scores that value of its best trial's parameters. With
    ``full_steps``, a trial uses the budget in proportion to the steps that it ran.

    With ``tick``, so much cost is one unit of the budget. A trial leaves its cost in ``COST``,
    unless the problem ``is_live``: then the real clock counts, the solver's own time included.
    """

    suggest: Callable[[Trial], Any]
    evaluate: Callable[[Any, Trial], Any]
    box: Box | None = None
    optimum: float | None = None
    tolerance: float = SOLVED_ERROR
    pruner: BasePruner | None = None
    callbacks: Sequence[Callable[[Study, FrozenTrial], None]] = ()
    n_objectives: int = 1
    reference_point: Sequence[float] | None = None
    score_optima: Callable[[Sequence[Sequence[float]]], dict[str, float]] | None = None
    # For the result of ``least_squares``, which is told of no budget unless it ``has_budget``.
    score_fit: Callable[[Any], dict[str, float]] | None = None
    has_budget: bool = True
    reported_within: float | None = None
    score_study: Callable[[Study], dict[str, float]] | None = None
    noise_free: Callable[[Mapping[str, Any]], float] | None = None
    full_steps: int | None = None
    tick: float | None = None
    is_live: bool = False
    # The cheapest values of the parameters that set the cost, for a rival that asks for them.
    cheapest: Mapping[str, Any] = field(default_factory=dict)
    goal: str = "best"
    # From KIND to the arguments of ``ROISampler`` for the solver ``roi:knows=KIND``.
    knowledge: Callable[[str], Mapping[str, Any]] | None = None

    @property
    def cost(self) -> str | Callable[[FrozenTrial], float]:
        """The argument of ``ROISampler``. Where the budget counts trials, each costs 1."""
        return "duration" if self.is_live else lambda trial: trial.user_attrs.get(COST, 1.0)

    @classmethod
    def from_box(cls, box: Box, **fields: Any) -> Problem:
        return cls(box.suggest, lambda x, _trial: box.function(x), box, **fields)

    @classmethod
    def from_residuals(
        cls,
        residuals: Callable[[np.ndarray], np.ndarray],
        bounds: Sequence[tuple[float, float]],
        power: int = 2,
        **fields: Any,
    ) -> Problem:
        """The value is this ``power`` of their norm. ``roi:knows=residuals`` sees the vector."""

        def value(x: np.ndarray) -> float:
            with np.errstate(over="ignore"):
                return float(np.linalg.norm(residuals(x)) ** power)

        def evaluate(x: np.ndarray, trial: Trial) -> float:
            trial.set_user_attr("residuals", residuals(x).tolist())
            return value(x)

        box = Box(value, bounds, residuals=residuals)
        arguments = {"residuals_func": lambda trial: trial.user_attrs["residuals"]}
        return cls(box.suggest, evaluate, box, knowledge=lambda _kind: arguments, **fields)


class RunFinished(Exception):
    """Stops a solver that asks for an evaluation after the run has ended."""


class Recorder:
    """Keeps the value of each evaluation and the time spent in the objective."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem = problem
        self.budget = budget
        self.values: list[Any] = []
        self.noise_free_values: list[float] = []
        # How much of the budget was used up after each evaluation.
        self.spent: list[float] = []
        # When each ended, on a clock that stands still in the objective.
        self.moments: list[float] = []
        self.study: Study | None = None
        self.fit: Any = None
        self.objective_seconds = 0.0
        self._started, self._paid = time.perf_counter(), 0.0
        self.is_solved = False
        self._designs: dict[bytes, tuple[float, np.ndarray]] = {}

    @property
    def finished(self) -> bool:
        return self.is_solved or (bool(self.spent) and self.spent[-1] >= self.budget)

    def evaluate_point(self, point: Sequence[float]) -> float:
        return self._evaluate(self.problem.box.rounded(point))[0]

    def evaluate_residuals(self, point: np.ndarray) -> np.ndarray:
        self.evaluate_point(point)
        started = time.perf_counter()
        residuals = self.problem.box.residuals(point)
        self.objective_seconds += time.perf_counter() - started
        return residuals

    def evaluate_points(self, points: Sequence[Sequence[float]]) -> Sequence[float]:
        """Values past the budget, or past the one that solves the problem, are not recorded."""
        started = time.perf_counter()
        values = self.problem.box.of_rows(points)
        ended = time.perf_counter()
        self.objective_seconds += ended - started
        done, optimum = len(self.values), self.problem.optimum
        kept = [] if self.finished else values[: self.budget - done]
        if kept and optimum is not None and min(kept) - optimum <= self.problem.tolerance:
            is_solved = np.subtract(kept, optimum) <= self.problem.tolerance
            kept, self.is_solved = kept[: is_solved.argmax() + 1], True
        self.values += kept
        self.moments += [ended - self.objective_seconds] * len(kept)
        self.spent += range(done + 1, done + 1 + len(kept))
        return values

    def evaluate_design(self, point: Sequence[float]) -> tuple[float, np.ndarray]:
        """The value and the constraints. Solvers ask for them apart, so a point counts once."""
        x = self.problem.box.rounded(point)
        if x.tobytes() not in self._designs:
            self._designs[x.tobytes()] = self._evaluate(x)
        return self._designs[x.tobytes()]

    def _evaluate(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        if self.finished:
            raise RunFinished(f"the solver went on after evaluation {len(self.values)}")
        started, box = time.perf_counter(), self.problem.box
        value, excesses = float(box.function(x)), box.constraints(x) if box.constraints else ()
        self.objective_seconds += time.perf_counter() - started
        self._record(value if all(excess <= 0 for excess in excesses) else math.inf)
        return value, np.array(excesses)

    def evaluate_trial(self, params: Any, trial: Trial) -> Any:
        started = time.perf_counter()
        try:
            return self.problem.evaluate(params, trial)
        finally:
            self.objective_seconds += time.perf_counter() - started

    def record_trial(self, trial: FrozenTrial) -> None:
        """Count a finished trial; one that is pruned, failed or infeasible earns nothing."""
        constraints = getattr(trial, "constraints", {})  # Optuna 4 has none.
        feasible = all(violation <= 0 for violation in constraints.values())
        counts = feasible and trial.state.name == "COMPLETE"
        values = trial.values if counts else [math.inf] * self.problem.n_objectives
        if self.problem.noise_free:
            self.noise_free_values.append(self.problem.noise_free(trial.params))
        cost = trial.user_attrs.get(COST, 1) if self.problem.tick else 1
        if self.problem.full_steps:
            cost = trial.last_step
        if self.problem.is_live:
            cost = time.perf_counter() - self._started - self._paid
        self._record(values[0] if len(values) == 1 else values, cost)

    def _record(self, value: Any, cost: float = 1) -> None:
        self.values.append(value)
        self.moments.append(time.perf_counter() - self.objective_seconds)
        self._paid += cost
        self.spent.append(self._paid / (self.problem.tick or self.problem.full_steps or 1))
        optimum = self.problem.optimum
        if optimum is not None and value - optimum <= self.problem.tolerance:
            self.is_solved = True
