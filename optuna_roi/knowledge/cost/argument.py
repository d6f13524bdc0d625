"""What one trial cost, by the clock or by the user's function."""

from __future__ import annotations

import copy
import logging
import math
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any, Literal

from optuna.trial import FrozenTrial, TrialState

from optuna_roi.trials.durations import spans_of

CostFunction = Callable[[FrozenTrial], float | timedelta | None]
Cost = Literal["duration"] | CostFunction


def checked_cost(cost: Any) -> Cost | None:
    if cost is None or callable(cost) or (isinstance(cost, str) and cost == "duration"):
        return cost
    raise ValueError(f'cost must be "duration", a function of a trial or None, not {cost!r}.')


def cost_of(trial: FrozenTrial, cost: Cost) -> float:
    """0 if the finished trial has no cost that can be learnt from."""
    if not callable(cost):
        start, end = spans_of([trial])[0]
        amount = end - start
    else:
        try:
            answer = cost(trial)
        except Exception as error:
            # A trial that ended early or is from before may lack whatever the function reads.
            logging.getLogger("optuna.roi").debug("Trial %d has no cost: %r", trial.number, error)
            return 0.0
        amount = _amount(answer, trial)
    return amount if 0 < amount < math.inf else 0.0


def check_ending(
    trial: FrozenTrial, state: TrialState, values: Sequence[float] | None, function: CostFunction
) -> None:
    """Raise for a bad cost at once. A trial that has run to its end has no excuse for an error."""
    # Optuna shows a sampler the trial just before it stores how that ended.
    finished = copy.copy(trial)
    finished.state, finished.values = state, values and list(values)
    finished.datetime_complete = datetime.now(getattr(trial.datetime_start, "tzinfo", None))
    if state == TrialState.COMPLETE:
        _amount(function(finished), finished)
    else:
        cost_of(finished, function)


def _amount(answer: Any, trial: FrozenTrial) -> float:
    if _is_missing(answer):
        return 0.0
    try:
        amount = answer.total_seconds() if isinstance(answer, timedelta) else float(answer)
    except (TypeError, ValueError):
        amount = math.nan
    except OverflowError:
        amount = math.inf if answer > 0 else -math.inf
    if isinstance(answer, str | bytes) or not amount >= 0:
        raise ValueError(
            f"The cost of trial {trial.number} is {answer!r}, but a cost must be a number that is "
            "not negative. Let the cost function return None for a trial that has none."
        )
    return amount


def _is_missing(answer: Any) -> bool:
    """None, NaN, or pandas's NaT and NA. NA refuses to say whether it equals itself."""
    try:
        return answer is None or bool(answer != answer)
    except TypeError:
        return True
    except ValueError:  # An array.
        return False
