"""The search with no Optuna in the loop, called like SciPy's global optimizers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from optuna_roi.core.settings import Settings
from optuna_roi.core.switches import Goal, Strategy
from optuna_roi_adapters import EngineFactory
from optuna_roi_adapters.toolkit import check_count

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from scipy.optimize import Bounds, OptimizeResult


def minimize(
    fun: Callable[..., Any] | None = None,
    bounds: Sequence[Sequence[float]] | np.ndarray | Bounds | None = None,
    args: Sequence[Any] = (),
    x0: ArrayLike | None = None,
    callback: Callable[..., Any] | None = None,
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    workers: int | Callable[..., Any] = 1,
    disp: bool = False,
    *,
    max_evals: int = 20_000,
    target: float | None = None,
    seed: int | np.random.Generator | np.random.RandomState | None = None,
    rng: int | np.random.Generator | None = None,
    engine: str | EngineFactory = "cma",
    strategy: str | Strategy = "default",
    goal: Goal = "best",
    vectorized: bool = False,
    **others: Any,
) -> OptimizeResult:
    """Minimise a function over a box, in the place of SciPy's ``differential_evolution``.

    Example:
        >>> result = minimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 2, max_evals=200, seed=0)
        >>> result.x.round(3)
        array([1., 1.])

    Args:
        fun: ``fun(x, *args)`` returns a number; NaN counts as a failure. It may be passed as
            ``func``, and is never called at an infeasible point.
        bounds: A finite ``(low, high)`` per variable, or a ``scipy.optimize.Bounds``.
        args: Further arguments of ``fun``.
        x0: A guess, which is tried first.
        callback: ``callback(intermediate_result)`` or ``callback(x, convergence)``, called every
            few evaluations. A true result or ``StopIteration`` ends the run.
        constraints: A ``LinearConstraint``, ``NonlinearConstraint`` or ``Bounds``, or several.
        integrality: For each variable, whether it takes whole numbers only.
        workers: A count of processes, -1 for all cores, or a map such as ``Pool.map``.
        disp: Show a progress bar with the best value and the number of optima.
        max_evals: The budget, which counts infeasible points too.
        target: Stop at the first value this low.
        seed: Makes the run repeatable: an integer or a NumPy generator.
        rng: Another name for ``seed``.
        engine: As for :class:`ROISampler`.
        strategy: As for :class:`ROISampler`.
        goal: As for :class:`ROISampler`.
        vectorized: ``fun`` takes an array of shape ``(n, D)`` and returns ``n`` values. That is
            the transpose of SciPy's. It is ignored with ``workers``.
        others: Refused by name, with what to use instead.

    Returns:
        An ``OptimizeResult`` with the best point ``x``, its value ``fun`` and largest violation
        ``maxcv``, ``nfev``, ``nit``, and the distinct optima ``xl`` and ``funl``, best first; with
        ``goal="all_optima"``, only the global ones. ``success`` is false if ``target`` was
        missed, the callback stopped the run, or no feasible point had a value below inf.

    Raises:
        BaseException: Whatever ``fun`` raises, and Ctrl-C. The result so far is then the
            exception's attribute ``partial_result``.
    """
    # These pull in SciPy, which would double the time to import this package.
    from optuna_roi.function import options
    from optuna_roi.function.box import Box
    from optuna_roi.function.constraints import Constraints
    from optuna_roi.function.driver import drive
    from optuna_roi.function.evaluators import Objective, create_evaluator
    from optuna_roi.function.run import Run

    if fun is None:
        fun = others.pop("func", None)
    options.refuse(others)
    options.refuse_their_strategy(strategy)
    check_count("max_evals", max_evals, 1)
    if not callable(fun):
        raise TypeError(f"fun must be callable, not {fun!r}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable or None, not {callback!r}.")
    if target is not None and (not isinstance(target, Real) or math.isnan(target)):
        raise ValueError(f"target must be a number or None, not {target!r}.")
    settings = Settings.checked(
        engine=engine,
        strategy=strategy,
        goal=goal,
        seed=options.seed_from(seed, rng),
        n_trials=max_evals,
    )
    box, stop_at = Box(bounds, integrality, x0), math.nan if target is None else target
    limits, objective = Constraints(constraints, box), Objective(fun, options.as_arguments(args))
    evaluator = create_evaluator(objective, stop_at, workers, vectorized)
    return drive(Run(settings, box, limits, evaluator), stop_at, callback, disp)
