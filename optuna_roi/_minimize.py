"""The search with no Optuna in the loop."""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.messages import ArmKey, Request
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space
from optuna_roi.core.switches import Goal, Strategy
from optuna_roi_adapters import EngineFactory
from optuna_roi_adapters.toolkit import check_count

if TYPE_CHECKING:
    from scipy.optimize import Bounds, OptimizeResult


def minimize(
    fun: Callable[[np.ndarray], Any],
    bounds: Sequence[Sequence[float]] | np.ndarray | Bounds,
    *,
    max_evals: int = 20_000,
    target: float | None = None,
    seed: int | None = None,
    engine: str | EngineFactory = "cma",
    strategy: str | Strategy = "default",
    goal: Goal = "best",
    vectorized: bool = False,
) -> OptimizeResult:
    """Minimise a function over a box, for objectives too cheap to be worth a study.

    Example:
        >>> result = minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 2, max_evals=200, seed=0)
        >>> result.x.round(3)
        array([1., 1.])

    Args:
        fun: Takes a point and returns a number. NaN counts as a failure; exceptions propagate.
        bounds: A finite ``(low, high)`` per variable, or a ``scipy.optimize.Bounds``.
        max_evals: The budget. It is spent in full unless ``target`` is reached.
        target: Stop at the first value this low.
        seed: Makes the run repeatable.
        engine: As for :class:`ROISampler`.
        strategy: As for :class:`ROISampler`.
        goal: As for :class:`ROISampler`.
        vectorized: ``fun`` takes an array of shape ``(n, D)`` and returns ``n`` values.

    Returns:
        An ``OptimizeResult`` with the best point ``x``, its value ``fun``, ``nfev``, and the
        distinct optima ``xl`` and ``funl``, best first; with ``goal="all_optima"``, only the
        global ones. ``success`` is false if ``target`` was missed or no value was below inf.
    """
    from optuna_roi.optima.distinct import best_trials, find_optima, global_tolerance
    from optuna_roi.optima.overview import Overview
    from optuna_roi.strategies.factory import create_search

    check_count("max_evals", max_evals, 1)
    if not callable(fun):
        raise TypeError(f"fun must be callable, not {fun!r}.")
    if target is not None and (not isinstance(target, Real) or math.isnan(target)):
        raise ValueError(f"target must be a number or None, not {target!r}.")
    settings = Settings.checked(
        engine=engine, strategy=strategy, goal=goal, seed=seed, n_trials=max_evals
    )
    box = _Box(bounds)
    space, history = Space([None] * box.dimension), History(box.dimension)
    seed = secrets.randbits(63) if seed is None else int(seed)
    search, rng = create_search(settings, space, history, seed), np.random.default_rng(seed)
    evaluate = _evaluate_together if vectorized else _evaluate_in_turn
    stop_at = math.nan if target is None else target
    arm_of_row: list[ArmKey] = []
    while history.size < max_evals:
        points, label = search.ask(Request(rng, history.size, limit=max_evals - history.size))
        values = evaluate(fun, box.to_user(points), stop_at)
        count = len(values)
        if count < len(points):
            points, label = points[:count], label._replace(tickets=label.tickets[:count])
        scores = np.where(values < np.inf, values.clip(-LARGEST_VALUE, LARGEST_VALUE), np.inf)
        search.tell(
            label, points, scores, np.arange(history.size, history.size + count), values[:, None]
        )
        arm_of_row += [label.arm] * count
        if history.measures[history.best_row, 0] <= stop_at:
            break
    tolerance = global_tolerance(history, arm_of_row) if goal == "all_optima" else math.inf
    overview = Overview(space, history)
    optima = find_optima(space, history, overview, arm_of_row, search.roster.fates, tolerance)
    return _result(box, history, best_trials(space, history, overview, optima).tolist(), target)


class _Box:
    """The user's bounds. A variable whose bounds are equal is left out of the search."""

    def __init__(self, bounds: Any) -> None:
        try:
            pairs = np.transpose([bounds.lb, bounds.ub]) if hasattr(bounds, "lb") else bounds
            self._low, self._high = np.array(pairs, dtype=float, ndmin=2).T
            well_formed = np.ndim(pairs) == 2 and len(pairs) > 0
        except (TypeError, ValueError):
            well_formed = False
        if not well_formed:
            raise ValueError(f"bounds must be one (low, high) pair per variable, not {bounds!r}.")
        for index, (low, high) in enumerate(
            zip(self._low.tolist(), self._high.tolist(), strict=True)
        ):
            if not math.isfinite(high - low):
                raise ValueError(f"bounds[{index}] must be finite, not ({low}, {high}).")
            if low > high:
                raise ValueError(f"bounds[{index}] is reversed: ({low}, {high}) has low > high.")
        self._widths = self._high - self._low
        self._free = np.flatnonzero(self._widths)
        if not len(self._free):
            raise ValueError("bounds leave nothing to search: each low equals its high.")
        self.dimension = len(self._free)

    def to_user(self, points: np.ndarray) -> np.ndarray:
        if self.dimension < len(self._low):
            free, points = points, np.zeros((len(points), len(self._low)))
            points[:, self._free] = free
        return np.minimum(self._low + points * self._widths, self._high)


def _evaluate_in_turn(fun: Callable[..., Any], points: np.ndarray, target: float) -> np.ndarray:
    values = []
    for point in points:
        value = fun(point)
        values.append(value if isinstance(value, float) else _as_values(value, 1)[0])
        if values[-1] <= target:
            break
    return np.array(values)


def _evaluate_together(fun: Callable[..., Any], points: np.ndarray, target: float) -> np.ndarray:
    return _as_values(fun(points), len(points))


def _as_values(returned: Any, count: int) -> np.ndarray:
    if (
        isinstance(returned, tuple)
        and len(returned) == 2
        and np.ndim(returned[1]) > np.ndim(returned[0])
    ):
        raise ValueError(
            "fun returned a pair, which looks like a value and its gradient. The search uses no "
            "gradients, so return the value alone."
        )
    try:
        values = np.asarray(returned)
    except ValueError:  # Ragged.
        values = np.empty(0)
    if values.dtype == object and all(isinstance(value, Real | Decimal) for value in values.flat):
        values = values.astype(float)
    if values.size != count or values.dtype.kind not in "biuf":
        raise ValueError(
            f"fun must return one real number per point, but for {count} it returned {returned!r}."
        )
    return values.astype(float).ravel()


def _result(box: _Box, history: History, rows: list[int], target: float | None) -> OptimizeResult:
    from scipy.optimize import OptimizeResult

    best = float(history.measures[history.best_row, 0])
    if not best < math.inf:
        success, message = False, "No evaluation gave a value below infinity."
    elif target is None:
        success, message = True, "The budget was spent."
    else:
        success = best <= target
        message = "The target was reached." if success else "The budget ended before the target."
    return OptimizeResult(
        x=box.to_user(history.points[[history.best_row]])[0],
        fun=best,
        nfev=history.size,
        xl=box.to_user(history.points[rows]),
        funl=history.measures[rows, 0],
        success=success,
        message=message,
    )
