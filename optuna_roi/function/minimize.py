"""The search with no Optuna in the loop, called like SciPy's global optimizers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from optuna_roi.core.engines import EngineArgument
from optuna_roi.core.settings import Settings
from optuna_roi.core.strategy import Goal, Strategy
from optuna_roi_adapters.toolkit import check_count

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from scipy.optimize import Bounds, OptimizeResult

_USUAL_BUDGET = 20_000
# A model takes milliseconds for one point. For a vectorized function with such a budget, the usual
# thousand would take longer than all the rest of the run.
_CHEAP_BUDGET, _CHEAP_MODEL_TRIALS = 100_000, 100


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
    max_evals: int | None = None,
    target: float | None = None,
    seed: int | np.random.Generator | np.random.RandomState | None = None,
    rng: int | np.random.Generator | None = None,
    engine: EngineArgument = "default",
    strategy: str | Strategy | Callable[..., Any] = "default",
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
            ``func``, and only a ``polish`` calls it at an infeasible point.
        bounds: A finite ``(low, high)`` per variable, or a ``scipy.optimize.Bounds``.
        args: Further arguments of ``fun``.
        x0: A guess, which is tried first.
        callback: ``callback(intermediate_result)`` or ``callback(x, convergence)``, called every
            few evaluations. A true result or ``StopIteration`` ends the run.
        constraints: A ``LinearConstraint``, ``NonlinearConstraint`` or ``Bounds``, or several.
        integrality: For each variable, whether it takes whole numbers only.
        workers: A count of processes, -1 for all cores, or a map such as ``Pool.map``.
        disp: Show a progress bar with the best value and the number of optima.
        max_evals: The budget, which counts infeasible points too. By default it is 20,000, or
            what SciPy's keywords give.
        target: Stop at the first value this low.
        seed: Makes the run repeatable: an integer or a NumPy generator.
        rng: Another name for ``seed``.
        engine: As for :class:`ROISampler`.
        strategy: As for :class:`ROISampler`, or one of SciPy's, which stands for our default.
        goal: As for :class:`ROISampler`.
        vectorized: ``fun`` takes an array of shape ``(n, D)`` and returns ``n`` values. With
            SciPy's keywords it takes ``(D, n)``, as there. It is ignored with ``workers``. With a
            ``max_evals`` of 100,000 or more, the default strategy's models stop after 100 points.
        others: SciPy's keywords. With any of them, or one of its strategies, all take SciPy's
            defaults: ``maxiter`` and ``popsize`` set the budget, ``tol`` and ``atol`` end the
            run, an array for ``init`` gives start points, and ``polish`` ends with a descent by
            gradients. ``mutation``, ``recombination`` and ``updating`` have no effect.

    Returns:
        An ``OptimizeResult`` with the best point ``x``, its value ``fun`` and largest violation
        ``maxcv``, ``nfev``, ``nit``, and the distinct optima ``xl`` and ``funl``, best first; with
        ``goal="all_optima"``, only the global ones. ``success`` is false if ``target`` was
        missed, the callback stopped the run, no feasible point had a value below inf, or a call
        with SciPy's keywords did not converge.

    Raises:
        BaseException: Whatever ``fun`` raises, and Ctrl-C. The result so far is then the
            exception's attribute ``partial_result``.
    """
    # These pull in SciPy, which would double the time to import this package.
    from optuna_roi.function import options
    from optuna_roi.function.box import Box
    from optuna_roi.function.constraints import Constraints
    from optuna_roi.function.driver import Driver
    from optuna_roi.function.evaluation.evaluators import Objective, create_evaluator
    from optuna_roi.function.run import Run

    if fun is None:
        fun = others.pop("func", None)
    theirs = options.TheirOptions.of(others, strategy)
    max_evals, target, workers = map(options.as_scalar, (max_evals, target, workers))
    check_count("max_evals", max_evals, 1, optional=True)
    if not callable(fun):
        raise TypeError(f"fun must be callable, not {fun!r}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable or None, not {callback!r}.")
    if target is not None and (not isinstance(target, Real) or math.isnan(target)):
        raise ValueError(f"target must be a number or None, not {target!r}.")
    box = Box(bounds, integrality, x0, theirs and theirs.start_points)
    budget = max_evals or _USUAL_BUDGET
    if theirs:
        budget = theirs.search_budget(box.space, len(box.starts), max_evals)
    if callable(strategy) or options.is_their_strategy(strategy):
        strategy = "default"
    is_cheap = vectorized and workers == 1 and (max_evals or 0) >= _CHEAP_BUDGET
    if is_cheap and isinstance(strategy, str) and strategy == "default":
        strategy = Strategy(model_trials=_CHEAP_MODEL_TRIALS)
    settings = Settings.checked(
        engine=engine,
        strategy=strategy,
        goal=goal,
        seed=options.seed_from(seed, rng),
        n_trials=budget,
    )
    stop_at = math.nan if target is None else target
    limits, objective = Constraints(constraints, box), Objective(fun, options.as_arguments(args))
    evaluator = create_evaluator(objective, stop_at, workers, vectorized, is_scipys=bool(theirs))
    run = Run(settings, box, limits, evaluator, max_evals or math.inf)
    return Driver(run, stop_at, callback, disp, theirs).drive(constraints)
