"""An axis of the objective that shows the good trials closely, and the others in rows beyond."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from optuna.study import Study

from optuna_roi.results.text.wording import told_apart
from optuna_roi.visualization._chart import LINE_LENGTH, MARGIN, Axis

# As a share of the span of the values.
_ROW_HEIGHT = 0.11
_MOST_TICKS = 5


def objective_names(study: Study) -> list[str]:
    count = len(study.directions)
    usual = ["Objective value"] if count == 1 else [f"objective {own}" for own in range(count)]
    return told_apart(study.metric_names or usual, LINE_LENGTH)


class ValueScale:
    """From ``best`` to ``worst``, and past that a labelled row for each kind of other trial."""

    def __init__(self, best: float, worst: float, sign: float, rows: Sequence[str]) -> None:
        self._best, self._sign = best, sign
        self._span = abs(worst - best) or abs(best) or 1.0
        self._worst = best + sign * self._span
        self._low, self._high = sorted((best - sign * MARGIN * self._span, self._worst))
        self.rows = {
            name: self._worst + sign * self._span * _ROW_HEIGHT * place
            for place, name in enumerate(rows, start=1)
        }

    def holds(self, values: np.ndarray) -> np.ndarray:
        return self._sign * values <= self._sign * self._worst

    def clip(self, values: np.ndarray) -> np.ndarray:
        return values.clip(self._low, self._high)

    def axis(self, title: str) -> Axis:
        ends = [self._best, self._worst, *self.rows.values()]
        limits = min(ends) - MARGIN * self._span, max(ends) + MARGIN * self._span
        if not self.rows:
            return Axis(title, limits)
        ticks = _round_numbers(self._low, self._high)
        return Axis(title, limits, ticks=ticks | {row: name for name, row in self.rows.items()})


def _round_numbers(low: float, high: float) -> dict[float, str]:
    if not (least := (high - low) / _MOST_TICKS) > 1e-15 * max(-low, high):
        return {low: f"{low:g}"}
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * own for own in (1, 2, 5, 10, 20) if power * own >= least)
    digits = max(6, 2 + math.ceil(math.log10(max(-low, high) / step)))
    steps = range(math.ceil(low / step), math.floor(high / step) + 1)
    return {own * step: f"{own * step:.{digits}g}" for own in steps}


def log_ticks(low: float, high: float) -> dict[float, str]:
    """Few enough for a narrow panel, where the libraries' own run together."""
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    for leads in ((1, 2, 5), (1, 3), (1,)):
        every = (float(f"{lead}e{power}") for power in powers for lead in leads)
        if len(ticks := [own for own in every if low <= own <= high]) <= _MOST_TICKS:
            break
    if len(ticks) < 2:
        return _round_numbers(low, high)
    return {own: f"{own:g}" for own in ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]}
