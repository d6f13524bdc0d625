"""SciPy's ``polish``: a last descent by gradients from the best point."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.function.run import BudgetSpent, Run

# As shares of a range: a step for central differences, and how far to keep inside the edges of
# the constraints, in turn until the descent ends on the feasible side.
_STEP, _MARGINS = 1e-6, (1e-13, 1e-11, 1e-9, 1e-7)
# Descents end well within so many steps, unless the function is rough.
_MOST_ITERATIONS, _MOST_LINE_STEPS = 200, 8


def polish(
    run: Run, method: bool | Callable[..., Any], their_constraints: Any
) -> np.ndarray | None:
    """Every point counts as one of the run's. Returns the gradient at the best, if it is known."""
    box, start = run.box, run.history.points[run.history.best_row].copy()
    if not len(box.space.continuous) or not abs(run.history.best_score) < np.inf:
        return None
    with contextlib.suppress(BudgetSpent):
        if callable(method):
            return _their_polish(run, method, their_constraints, start).get("jac")
        if not run.constraints.count:
            return _Descent(run, start).downhill()
        _Descent(run, start).along_edges()
    return None


def _their_polish(
    run: Run, method: Callable[..., Any], constraints: Any, start: np.ndarray
) -> OptimizeResult:
    box, x = run.box, run.box.to_user(start[None])[0]
    bounds = Bounds(np.where(box.is_integer, x, box.low), np.where(box.is_integer, x, box.high))

    def function(point: np.ndarray, *_args: Any) -> float:
        return float(run.evaluate(box.to_unit(np.array(point, ndmin=2)))[0])

    result = method(function, x, bounds=bounds, constraints=constraints)
    if not isinstance(result, OptimizeResult):
        raise ValueError(f"polish must return an OptimizeResult, not {type(result).__name__}.")
    function(result.x)
    return result


class _Descent:
    """Over the continuous axes of the unit cube."""

    def __init__(self, run: Run, start: np.ndarray) -> None:
        self._run, self._start, self._axes = run, start, run.box.space.continuous
        self._known: dict[bytes, float] = {}
        self._bounds = [(0.0, 1.0)] * len(self._axes)
        if run.history.best_score <= LARGEST_VALUE:
            self._known[start.tobytes()] = run.best_value

    def _whole(self, places: np.ndarray) -> np.ndarray:
        points = np.tile(self._start, (len(places), 1))
        points[:, self._axes] = places.clip(0.0, 1.0)
        return points

    def _values(self, places: np.ndarray) -> np.ndarray:
        points = self._whole(places)
        new = [point for point in points if point.tobytes() not in self._known]
        if new:
            values = self._run.evaluate(np.array(new)).tolist()
            self._known.update(zip((point.tobytes() for point in new), values, strict=True))
        values = np.array([self._known[point.tobytes()] for point in points])
        if not (np.abs(values) < LARGEST_VALUE).all():
            raise BudgetSpent  # Gradients lead no further where the function has no value.
        return values

    def _excesses(self, places: np.ndarray) -> np.ndarray:
        points = self._run.box.to_user(self._whole(places))
        return np.array([self._run.constraints.excesses(point) for point in points]).clip(
            -1e100, 1e100
        )

    @staticmethod
    def _slopes(function: Callable[[np.ndarray], np.ndarray], place: np.ndarray) -> np.ndarray:
        steps = _STEP * np.eye(len(place))
        lows, highs = (place - steps).clip(0.0, 1.0), (place + steps).clip(0.0, 1.0)
        below, above = np.split(function(np.vstack([lows, highs])), 2)
        return (above - below).T / (highs - lows).diagonal()

    def downhill(self) -> np.ndarray | None:
        box = self._run.box
        widths = box.widths[self._axes]
        # SciPy's own limit on the gradient, in the user's units, made a hundred times finer.
        options = {"maxiter": _MOST_ITERATIONS, "maxls": _MOST_LINE_STEPS, "ftol": 1e-12}
        result = minimize(
            lambda place: self._values(place[None])[0],
            self._start[self._axes],
            jac=lambda place: self._slopes(self._values, place),
            method="L-BFGS-B",
            bounds=self._bounds,
            options=options | {"gtol": 1e-7 * widths.min()},
        )
        return result.jac / widths if len(widths) == len(box.low) else None

    def along_edges(self) -> None:
        place = self._start[self._axes]
        unit = float(np.linalg.norm(self._slopes(self._values, place))) or 1.0
        units = np.linalg.norm(self._slopes(self._excesses, place), axis=1)
        units[units == 0] = 1.0
        level = self._values(place[None])[0]
        for margin in _MARGINS:
            edges = {
                "type": "ineq",
                "fun": lambda own, margin=margin: -self._excesses(own[None])[0] / units - margin,
                "jac": lambda own: -self._slopes(self._excesses, own) / units[:, None],
            }
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Values in x were outside bounds")
                place = minimize(
                    lambda own: (self._values(own[None])[0] - level) / unit,
                    place,
                    jac=lambda own: self._slopes(self._values, own) / unit,
                    method="SLSQP",
                    bounds=self._bounds,
                    constraints=edges,
                    options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-15},
                ).x
            if not np.isfinite(place).all() or (self._excesses(place[None]) <= 0).all():
                return
