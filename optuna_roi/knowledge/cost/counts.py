"""Parameters that take whole numbers, as the sizes of a job do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from optuna.distributions import IntDistribution

from optuna_roi.core.space import Space, unstretch
from optuna_roi.trials.axes import Axis, ChoiceAxis

if TYPE_CHECKING:
    from optuna_roi.knowledge.cost.model import Basis

# Where on its log scale a count starts. Not at the bottom: a small batch makes a long job.
_MODEST_POSITIONS = 0.25, 0.55


def cost_basis(space: Space, axes: Sequence[Axis]) -> Basis:
    from optuna_roi.knowledge.cost.model import Basis

    return Basis(space, np.array([*map(_is_count, axes)]), np.array([*map(log_span, axes)]))


def modest_position(axis: Axis, draw: float) -> float:
    """For a parameter of which nothing is known yet: a count starts small."""
    if not _is_count(axis):
        return draw
    position = np.interp(draw, (0, 1), _MODEST_POSITIONS)
    return float(unstretch(np.array(position), np.array(log_span(axis))))


def _is_count(axis: Axis) -> bool:
    if isinstance(axis, ChoiceAxis):
        choices = axis.distribution.choices
        return not axis.grid.categorical and all(isinstance(choice, int) for choice in choices)
    return isinstance(axis.distribution, IntDistribution)


def log_span(axis: Axis) -> float:
    """How many e-folds a linear range of counts spans, and 0 for any other parameter."""
    own = axis.distribution
    if isinstance(own, IntDistribution) and own.low > 0 and not own.log:
        return math.log(own.high) - math.log(own.low)
    return 0.0
