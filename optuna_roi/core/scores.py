"""One number that orders every kind of result, so that engines need know only minimisation.

Values come first, then pruned trials with no estimate, infeasible trials, and failures (inf).
"""

from __future__ import annotations

import math

LARGEST_VALUE = 1e300
# Of one of several objectives, so that products of a few are finite.
LARGEST_MEASURE = 1e100
# As a share of the values' scale: how near the best value an optimum counts as global.
GLOBAL_TOLERANCE = 1e-6
# Likewise: a ridge lower than this does not make two optima of one.
LEAST_VALLEY = 1e-4
# Likewise: a smaller difference is rounding, or the same optimum refined further.
ROUNDING = 1e-9
# Acquisition values are logarithms; adding this puts a candidate behind all others.
RULED_OUT = -1e3
_UNFINISHED = 1e301
_INFEASIBLE = 1e304


def value_score(value: float) -> float:
    return value if value == math.inf else min(max(value, -LARGEST_VALUE), LARGEST_VALUE)


def unfinished_score(step: int, value: float) -> float:
    """A later step beats an earlier one; at the same step the value decides."""
    within_step = math.asinh(value_score(min(value, LARGEST_VALUE))) / 1400
    return _UNFINISHED * (2 + 1 / (2 + step - within_step))


def infeasible_score(violation: float) -> float:
    return _INFEASIBLE * (1 + math.log1p(min(violation, LARGEST_VALUE)))
