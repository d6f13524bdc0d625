"""SciPy's constraint objects, as columns that are at most 0 where a point is feasible."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, lsq_linear, nnls

from optuna_roi.function.box import Box
from optuna_roi.function.evaluation.evaluators import unmasked

# No float meets an equation exactly. This is a share of its right side, or of 1 if that is more.
_EQUALITY_SLACK = 1e-9
# A linear one is met by a projection: to this share of its largest terms, whatever their unit.
_LINEAR_SLACK, _ROUNDING = 1e-11, 1e-13
# How much more an equation's error weighs than a move of the point, in widths of the box.
_EQUATION_WEIGHT = 1e7
# A smaller residual means that the linear constraints leave no point at all.
_NO_WAY = 1e-6


class Constraints:
    """Each function is called once here, to learn how many values it returns."""

    def __init__(self, constraints: Any, box: Box) -> None:
        if constraints is None:
            constraints = ()
        elif isinstance(constraints, dict) or not isinstance(constraints, Iterable):
            constraints = [constraints]
        self._box = box
        # Off the very centre, which may be a pole.
        middle = np.linspace(0.51, 0.52, box.space.dimension)
        example = box.to_user(np.vstack([box.starts, middle])[:1])[0]
        self._functions: list[Callable[[np.ndarray], Any]] = []
        limits, slopes = [np.empty((2, 0))], [np.empty((0, len(example)))]
        for index, constraint in enumerate(constraints):
            matrix = _matrix_of(constraint, index, len(example))
            self._functions.append(constraint.fun if matrix is None else matrix.dot)
            count = len(_numbers(self._functions[-1](example.copy()), index))
            limits.append(_limits_of(constraint, index, count))
            slopes.append(np.zeros((count, len(example))) if matrix is None else matrix)
        self._counts = [own.shape[1] for own in limits[1:]]
        low, high = np.hstack(limits)
        self._limits, is_equation = np.append(-low, high), np.isfinite(low) & (low == high)
        self._is_used = self._limits < np.inf
        matrix = np.vstack(slopes)
        sizes = np.abs(matrix) @ np.maximum(np.abs(box.low), np.abs(box.high))
        slack = _EQUALITY_SLACK * np.maximum(np.abs(low), 1.0)
        slack = np.where(is_equation, np.where(sizes, _LINEAR_SLACK * sizes, slack), 0.0)
        self._slack = np.tile(slack, 2)[self._is_used]
        self.count = len(self._slack)
        self._movable = ~box.is_integer & (box.low < box.high)
        is_solvable = matrix[:, self._movable].any(axis=1)
        self._equations = matrix[is_solvable & is_equation]
        self._sides = low[is_solvable & is_equation]
        # Every linear limit as a row of ``faces @ x <= ceilings``, with room for rounding.
        is_face = self._is_used & np.tile(is_solvable, 2)
        room = np.tile(np.where(is_equation, slack / 2, -_ROUNDING * sizes), 2)
        self._faces = np.vstack([-matrix, matrix])[is_face]
        self._ceilings = (self._limits + room)[is_face]
        self._has_inequalities = is_face.sum() > 2 * len(self._sides)

    def excesses(self, point: np.ndarray) -> np.ndarray:
        """A value that is NaN counts as infinitely far out."""
        parts = [_numbers(function(point.copy()), i) for i, function in enumerate(self._functions)]
        for index, (part, count) in enumerate(zip(parts, self._counts, strict=True)):
            if len(part) != count:
                raise ValueError(
                    f"constraints[{index}] returned {count} values at first, and now {len(part)}."
                )
        values = np.concatenate(parts)
        excesses = np.append(-values, values)[self._is_used] - self._limits[self._is_used]
        return np.where(np.isnan(excesses), np.inf, excesses - self._slack)

    def largest_violation(self, excesses: np.ndarray) -> float:
        return float((excesses + self._slack).max()) if (excesses > 0).any() else 0.0

    def violations(self, excesses: np.ndarray) -> list[np.ndarray]:
        """SciPy's ``constr``: for each constraint, by how much each of its values is out."""
        both_sides = np.zeros(len(self._limits))
        both_sides[self._is_used] = np.where(excesses > 0, excesses + self._slack, 0.0)
        return np.split(both_sides.reshape(2, -1).sum(axis=0), np.cumsum(self._counts)[:-1])

    def repaired(self, points: np.ndarray) -> np.ndarray:
        """The nearest positions that meet the linear constraints. No search would hit an
        equation, and few points lie near the corners where inequalities meet."""
        if self._has_inequalities:
            points = self._within_faces(points)
        return self._on_equations(points) if len(self._sides) else points

    def _within_faces(self, points: np.ndarray) -> np.ndarray:
        """By Lawson and Hanson's reduction of the shortest step to non-negative least squares."""
        box, movable, values = self._box, self._movable, self._box.to_user(points)
        widths, points = (box.high - box.low)[movable], points.copy()
        slopes, identity = self._faces[:, movable] * widths, np.eye(len(widths))
        norms = np.linalg.norm(slopes, axis=1)
        normals = np.vstack([slopes / norms[:, None], identity, -identity])
        for row in np.flatnonzero((values @ self._faces.T > self._ceilings).any(axis=1)):
            value = values[row]
            to_bounds = [(box.high - value)[movable] / widths, (value - box.low)[movable] / widths]
            room = np.concatenate([(self._ceilings - self._faces @ value) / norms, *to_bounds])
            system, goal = -np.vstack([normals.T, room]), np.eye(len(widths) + 1)[-1]
            with contextlib.suppress(RuntimeError, np.linalg.LinAlgError):
                residual = system @ nnls(system, goal)[0] - goal
                if residual[-1] < -_NO_WAY:
                    value[movable] -= widths * residual[:-1] / residual[-1]
                    points[row] = box.to_unit(value[None])[0]
        return points

    def _on_equations(self, points: np.ndarray) -> np.ndarray:
        box, movable, values = self._box, self._movable, self._box.to_user(points)
        widths = (box.high - box.low)[movable]
        slopes = self._equations[:, movable] * widths
        weights = _EQUATION_WEIGHT / np.linalg.norm(slopes, axis=1)
        system = np.vstack([weights[:, None] * slopes, np.eye(len(widths))])
        for value in values:
            errors = np.append(weights * (self._sides - self._equations @ value), 0 * widths)
            room = [(limit - value)[movable] / widths for limit in (box.low, box.high)]
            value[movable] += widths * lsq_linear(system, errors, room, method="bvls").x
        return box.to_unit(values)


def _matrix_of(constraint: Any, index: int, n_variables: int) -> np.ndarray | None:
    """None if the constraint is not linear."""
    if isinstance(constraint, NonlinearConstraint):
        return None
    if isinstance(constraint, Bounds):
        return np.eye(n_variables)
    if not isinstance(constraint, LinearConstraint):
        raise ValueError(
            f"constraints[{index}] must be a LinearConstraint, a NonlinearConstraint or Bounds, "
            f"not {constraint!r}."
        )
    is_sparse = hasattr(constraint.A, "toarray")
    matrix = np.array(constraint.A.toarray() if is_sparse else constraint.A, dtype=float, ndmin=2)
    if matrix.shape[1] != n_variables:
        raise ValueError(
            f"constraints[{index}] has {matrix.shape[1]} columns for {n_variables} variables."
        )
    return matrix


def _limits_of(constraint: Any, index: int, count: int) -> np.ndarray:
    try:
        sides = [np.broadcast_to(np.ravel(side), count) for side in (constraint.lb, constraint.ub)]
        limits = np.array(sides, dtype=float)
    except (TypeError, ValueError):
        limits = np.full((2, 1), np.nan)
    if np.isnan(limits).any():
        raise ValueError(
            f"constraints[{index}] has {count} values, so lb and ub must each be one number or "
            f"{count}, not {constraint.lb!r} and {constraint.ub!r}."
        )
    return limits


def _numbers(returned: Any, index: int) -> np.ndarray:
    try:
        if returned is not None:
            return np.asarray(unmasked(returned), dtype=float).ravel()
    except (TypeError, ValueError):
        pass
    raise ValueError(f"constraints[{index}] must return real numbers, not {returned!r}.")
