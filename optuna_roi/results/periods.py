"""The parts of a study whose results compare. No model spans two."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from optuna.trial import FrozenTrial

from optuna_roi.model.drift import fit_change
from optuna_roi.results.findings import Shift
from optuna_roi.trials.axes import Numeric

if TYPE_CHECKING:
    from optuna_roi.results.reading import Reading

# In standard errors: a jump in the study's own model that is worth the fits which would prove it.
_SUSPECT_JUMP = 3.0
# The first few trials may differ from all later ones just because the search has moved on.
_LEAST_BEFORE = 8
# As a share of the gap. The estimates of pruned trials wander by less.
_LEAST_JUMP = 0.1


class Periods(NamedTuple):
    """``latest`` is in today's space, and after any ``shift`` of the results. ``ranked`` are those
    whose results still count, best first. Trials outside their ranges are a part of their own."""

    latest: Reading
    ranked: list[Reading]
    shift: Shift | None


def find_periods(whole: Reading) -> Periods:
    outside = [own for own in whole.trials if any(overstepped_ends(own))]
    numbers = {own.number for own in outside}
    spans = itertools.pairwise([0, *whole.edits, len(whole.trials)])
    insides = ([own for own in whole.trials[a:b] if own.number not in numbers] for a, b in spans)
    parts = [whole.part(own) for own in (outside, *insides) if own] or [whole]
    latest, shift = parts[-1], None
    if found := _find_shift(latest):
        row, size = found
        shift = Shift(latest.trials[row].number, latest.signs[0] * size)
        latest = whole.part(latest.trials[row:])
        parts = [latest] if len(latest.results) else parts
    ranked = [own for own in reversed(parts) if len(own.results)]
    return Periods(latest, sorted(ranked, key=lambda own: own.history.best_score) or [whole], shift)


def overstepped_ends(trial: FrozenTrial) -> Iterator[tuple[Any, str]]:
    """The parameters with an enqueued value beyond their range, and on which side."""
    for name, own in trial.distributions.items():
        if (
            isinstance(own, Numeric)
            and not own.single()
            and not own.low <= trial.params[name] <= own.high
        ):
            yield name, "low" if trial.params[name] < own.low else "high"


def _find_shift(reading: Reading) -> tuple[int, float] | None:
    """The row from which on all results were higher or lower, and by how much."""
    if len(reading.signs) > 1 or not len(reading.results) or (trend := reading.model.trend) is None:
        return None
    model = reading.model
    rows = model.modelled
    sizes, errors = trend.process.coefficients(1.0 * (rows[:, None] >= rows[1:]))
    if np.abs(sizes / errors).max() < _SUSPECT_JUMP and not model.has_collapsed.any():
        return None
    rows = np.flatnonzero(~model.has_no_value | model.has_collapsed)
    change = fit_change(model.space, model.features(rows), model.values[rows], rows)
    if (
        change is None
        or change.first_row < _LEAST_BEFORE
        or abs(change.size) < _LEAST_JUMP * model.gap
    ):
        return None
    return change.first_row, change.size
