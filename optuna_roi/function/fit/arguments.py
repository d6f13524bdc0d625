"""The arguments of SciPy's ``least_squares`` that need checking or translating."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from optuna_roi.core.limits import check_limit
from optuna_roi.function.box import Box
from optuna_roi.function.fit.differences import USUAL_STEP
from optuna_roi.function.fit.refinement import Precision
from optuna_roi.function.options import as_scalar

_FORM = "(low, high), each a number or one for each parameter"


def box_and_guess(bounds: Any, x0: Any) -> tuple[Box, np.ndarray | None]:
    try:
        ends = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
        low, high = (np.array(end, dtype=float, ndmin=1) for end in ends)
        count = max(len(low), len(high), 0 if x0 is None else np.size(x0))
        pairs = np.transpose([np.broadcast_to(low, count), np.broadcast_to(high, count)])
    except (TypeError, ValueError):
        of_guess = "" if x0 is None else " in x0"
        raise ValueError(f"bounds must be {_FORM}{of_guess}, not {bounds!r}.") from None
    for index, (least, most) in enumerate(pairs.tolist()):
        if not np.isfinite(most - least):
            raise ValueError(
                f"The bounds of x[{index}] are ({least}, {most}), but every solution can be sought "
                "only within finite bounds. Pass the widest that make sense."
            )
        if least >= most:
            raise ValueError(
                f"The bounds of x[{index}] are ({least}, {most}), but low must lie below high. "
                f"As in SciPy, bounds are {_FORM}."
            )
    check_limit("parameters with residuals", count)  # Before any worker starts.
    box = Box(pairs, x0=x0)
    return box, None if x0 is None else box.to_user(box.starts)[0]


def precision_of(box: Box, diff_step: Any, **given: Any) -> Precision:
    tolerances: dict[str, float | None] = {}
    for name, value in given.items():
        value = 0.0 if value is None else as_scalar(value)
        if not (isinstance(value, Real) and float(value) >= 0):
            raise ValueError(f"{name} must be None or a number of at least 0, not {value!r}.")
        # SciPy warns of a finer one, and takes it for none.
        tolerances[name] = float(value) if float(value) >= np.finfo(float).eps else None
    if not any(tolerances.values()):
        raise ValueError(
            "At least one of ftol, xtol and gtol must lie above the machine's epsilon."
        )
    try:
        steps = np.broadcast_to(USUAL_STEP if diff_step is None else diff_step, len(box.low))
        is_positive = bool(((steps > 0) & (steps < np.inf)).all())
    except (TypeError, ValueError):
        is_positive = False
    if not is_positive:
        raise ValueError(f"diff_step must be one positive number, or one each, not {diff_step!r}.")
    return Precision(tolerances, steps.astype(float))
