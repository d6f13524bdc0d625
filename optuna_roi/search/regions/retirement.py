"""When an arm has nothing more to give. No rule depends on the scale or offset of the values."""

from __future__ import annotations

from optuna_roi.search.regions.arm import Arm

# Two units in the last place.
_ROUNDING = 4e-16
# Values also agree on a plateau, so the points must agree too.
CONVERGED_RADIUS = 1e-5
# Fewer generations can agree by chance.
_AGREEING_GENERATIONS = 3
# A smaller gain of the typical result, as a share of its gap to the best, is drift.
_LEAST_GAIN = 1e-3


def has_converged(arm: Arm, tolerance: float) -> bool:
    recent = arm.bests[-_AGREEING_GENERATIONS:]
    if len(recent) < _AGREEING_GENERATIONS:
        return False
    span = max(*recent, arm.medians[-1]) - arm.best_score
    if span <= _ROUNDING * abs(arm.best_score):
        return True
    return span <= tolerance and arm.radius() < CONVERGED_RADIUS


def is_outrun(arm: Arm, dimension: int, score_to_reach: float) -> bool:
    """Whether the gap to close is several times all that the arm has lately spanned.

    Progress per generation falls with the dimension, so the patience grows with it.
    """
    recent = arm.bests[-(3 + dimension) :]
    if len(recent) < 2 + 3 * dimension // 4:
        return False
    span = max(*recent, arm.medians[-1]) - min(recent)
    return arm.best_score - score_to_reach > (3 + dimension / 6) * span


def has_stalled(arm: Arm, dimension: int) -> bool:
    """Neither the best nor the typical result has improved for long, as under noise."""
    patience = 5 + 15 * dimension // arm.generation_size
    if len(arm.rows) - arm.pulls_at_best < 2 * patience * arm.generation_size:
        return False
    earlier, later = arm.medians[-2 * patience : -patience], arm.medians[-patience:]
    gain = sorted(earlier)[patience // 2] - sorted(later)[patience // 2]
    return not gain > _LEAST_GAIN * (min(later) - arm.best_score)
