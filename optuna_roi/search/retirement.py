"""When an arm has nothing more to give. No rule depends on the scale or offset of the values."""

from __future__ import annotations

import numpy as np

from optuna_roi.search._t import T
from optuna_roi.search.arm import Arm
from optuna_roi.search.messages import CONVERGED, OUTRUN, STALLED

_ROUNDING = 4e-16


def has_converged(arm: Arm, tolerance: float) -> bool:
    recent = arm.bests[-3:]
    if len(recent) < 3:
        return False
    span = max(*recent, arm.medians[-1]) - arm.best_score
    if span <= _ROUNDING * abs(arm.best_score):
        return True
    return span <= tolerance and arm.radius() < T("convr", 1e-5)


def is_pinned_down(arm: Arm, scores: np.ndarray, tolerance: float) -> bool:
    """A model can land on the top, twice, long before the engine's population has shrunk."""
    if len(arm.bests) < 2 or min(arm.bests[:-1]) - arm.best_score > tolerance:
        return False
    first, second = arm.member_points()[:2]
    gap = float(scores[arm.members[1]]) - arm.best_score
    return gap <= tolerance and 0 < np.abs(first - second).max() < 1e-5


def is_outrun(arm: Arm, best_score: float) -> bool:
    """Whether the gap to the best is several times all that the arm has lately spanned."""
    recent = arm.bests[-T("outg", 5):]
    if len(recent) < T("outmin", 3):
        return False
    span = max(*recent, arm.medians[-1]) - min(recent)
    return arm.best_score - best_score > T("outf", 3) * span


def has_stalled(arm: Arm, dimension: int) -> bool:
    """Neither the best nor the typical result has improved for long, as under noise."""
    patience = T("stall", 5) + T("stalld", 15) * dimension // arm.generation_size
    if len(arm.rows) - arm.pulls_at_best < 2 * patience * arm.generation_size:
        return False
    earlier, later = arm.medians[-2 * patience : -patience], arm.medians[-patience:]
    gain = sorted(earlier)[patience // 2] - sorted(later)[patience // 2]
    return not gain > 1e-3 * (min(later) - arm.best_score)


def fate_of(arm: Arm, dimension: int, tolerance: float, score_to_reach: float) -> str | None:
    if has_converged(arm, tolerance):
        return CONVERGED
    if is_outrun(arm, score_to_reach):
        return OUTRUN
    if has_stalled(arm, dimension):
        return STALLED
    return None
