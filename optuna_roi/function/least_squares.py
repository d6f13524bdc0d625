"""The search on a vector of residuals, called like SciPy's ``least_squares``."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from optuna_roi.core.settings import Settings
from optuna_roi_adapters.toolkit import check_count, check_option

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from scipy.optimize import Bounds, OptimizeResult

# Without max_nfev a run ends by itself, but after so many calls, or so many for each parameter,
# whatever it finds.
_MOST_CALLS, _MOST_CALLS_EACH = 20_000, 500


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike | None = None,
    jac: str | Callable[..., Any] = "2-point",
    bounds: tuple[ArrayLike, ArrayLike] | Bounds = (-math.inf, math.inf),
    method: str = "trf",
    ftol: float | None = 1e-13,
    xtol: float | None = 1e-11,
    gtol: float | None = None,
    x_scale: Any = None,
    loss: str | Callable[[np.ndarray], Any] = "linear",
    f_scale: float = 1.0,
    diff_step: ArrayLike | None = None,
    tr_solver: str | None = None,
    tr_options: Mapping[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Sequence[Any] = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: int | Callable[..., Any] | None = None,
    *,
    rng: int | np.random.Generator | None = None,
    seed: int | np.random.Generator | np.random.RandomState | None = None,
) -> OptimizeResult:
    """Find every solution of a fit or a system of equations, within finite bounds.

    Example:
        >>> def circle_and_line(x):
        ...     return [x[0] ** 2 + x[1] ** 2 - 25, x[0] - x[1] - 1]
        >>> result = least_squares(circle_and_line, bounds=([-9, -9], [9, 9]), rng=0)
        >>> sorted(result.xl.round(6).tolist())
        [[-3.0, -4.0], [4.0, 3.0]]

    Args:
        fun: ``fun(x, *args, **kwargs)`` returns the residuals. NaN marks a place to avoid.
        x0: A guess. SciPy's descent from it comes first.
        jac: A function like ``fun`` that returns the Jacobian, and is called at every point. With
            one of SciPy's names, the slopes are estimated.
        bounds: ``(low, high)``, each a number or one for each parameter, or a ``Bounds``.
        method: No effect, like ``x_scale``, ``tr_solver``, ``tr_options`` and ``jac_sparsity``.
        ftol: As in SciPy, like ``xtol`` and ``gtol``. They end the descent from ``x0``, and the
            refinement of each solution.
        loss: As in SciPy, like ``f_scale``.
        diff_step: The step of those descents' differences, as a share of each parameter's size.
        max_nfev: The budget. Unlike SciPy's it counts every call, and the search spends it.
            Without it, the run ends once nothing new has turned up for a while.
        verbose: 1 or 2 shows a progress bar.
        args: Further arguments of ``fun`` and ``jac``, like ``kwargs``.
        callback: ``callback(intermediate_result)`` or ``callback(x)``, called at each new best
            point. ``StopIteration`` ends the run.
        workers: As for :func:`minimize`.
        rng: Makes the run repeatable: an integer or a NumPy generator.
        seed: Another name for ``rng``.

    Returns:
        An ``OptimizeResult`` with SciPy's fields for the best solution ``x``, and its standard
        errors ``stderr``, which are infinite where the data cannot fix a parameter. ``xl`` and
        ``costl`` are all distinct solutions that fit about as well, best first. A curve of
        solutions is listed once, and its row of ``loose`` marks the parameters that move along it.

    Raises:
        BaseException: Whatever ``fun`` raises, and Ctrl-C. The result so far is then the
            exception's attribute ``partial_result``.
    """
    # These pull in SciPy, which would double the time to import this package.
    from optuna_roi.function import options
    from optuna_roi.function.evaluation.evaluators import create_evaluator
    from optuna_roi.function.fit import arguments
    from optuna_roi.function.fit.driver import FitDriver
    from optuna_roi.function.fit.misfit import Loss, ResidualObjective
    from optuna_roi.function.fit.run import FitRun

    if not callable(fun):
        raise TypeError(f"fun must be callable, not {fun!r}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable or None, not {callback!r}.")
    if not callable(jac):
        check_option("jac", jac, "2-point", "3-point", "cs")
    check_option("method", method, "trf", "dogbox", "lm")
    max_nfev = options.as_count(max_nfev)
    check_count("max_nfev", max_nfev, 1, optional=True)
    box, guess = arguments.box_and_guess(bounds, x0)
    precision = arguments.precision_of(box, diff_step, ftol=ftol, xtol=xtol, gtol=gtol)
    settings = Settings.checked(
        engine="cma",
        strategy="default",
        goal="all_optima",
        seed=options.seed_from(seed, rng),
        n_trials=max_nfev or max(_MOST_CALLS, _MOST_CALLS_EACH * box.space.dimension),
    )
    objective = ResidualObjective(
        fun,
        options.as_arguments(args),
        dict(kwargs or {}),
        jac if callable(jac) else None,
        Loss(loss, options.as_scalar(f_scale)),
    )
    workers = 1 if workers is None else options.as_scalar(workers)
    evaluator = create_evaluator(objective, math.nan, workers, False, is_scipys=False)
    run = FitRun(settings, box, evaluator, objective)
    return FitDriver(
        run, precision, callback, ends_by_itself=max_nfev is None, shows_progress=bool(verbose)
    ).drive(guess)
