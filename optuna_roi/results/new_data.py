"""What new data will give, if the trials report their folds or instances."""

from __future__ import annotations

import numpy as np

from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.results.findings import Baseline
from optuna_roi.results.reading import Reading, is_baseline_only
from optuna_roi.trials.storage import is_enqueued

LEAST_STEPS, _COVERAGE = 3, 0.9
# Folds share most of their training rows, so they vary less than new data does.
_WIDENING = 1.28
_RESAMPLES, _MOST_RIVALS = 200, 200


def _reports(reading: Reading, row: int) -> np.ndarray | None:
    """To be minimised: this trial's, and a row for each good trial that has the same steps."""
    steps = reading.trials[row].intermediate_values.keys()
    if not reading.instances.are_steps or len(steps) < LEAST_STEPS:
        return None
    rivals = reading.history.ranked(reading.results[reading.results != row])[:_MOST_RIVALS]
    curves = (reading.trials[own].intermediate_values for own in [row, *rivals])
    table = reading.signs[0] * np.array(
        [[own[step] for step in steps] for own in curves if own.keys() == steps]
    )
    is_usable = (np.abs(table) < LARGEST_VALUE**0.5).all(axis=1)
    return table[is_usable] if is_usable[0] else None


def optimism(table: np.ndarray) -> float:
    """How much a winner on some steps falls back on the others (Tsamardinos et al., 2018)."""
    count = table.shape[1]
    draws = np.random.default_rng(0).multinomial(count, [1 / count] * count, _RESAMPLES)
    draws = draws[(draws == 0).any(axis=1)]
    # Less each step's own hardness, which would only add noise.
    leads = table - table[table.mean(axis=1).argmin()]
    winners = leads[np.einsum("ij,kj->ik", draws, leads).argmin(axis=1)]
    return max(float(np.mean((winners * (draws == 0)).sum(axis=1) / (draws == 0).sum(axis=1))), 0.0)


def half_width(reports: np.ndarray) -> float:
    from scipy.special import stdtrit

    quantile = stdtrit(len(reports) - 1, (1 + _COVERAGE) / 2)
    return float(_WIDENING * quantile * reports.std(ddof=1) / len(reports) ** 0.5)


def on_new_data(reading: Reading, best: int) -> tuple[float, float] | None:
    if (table := _reports(reading, best)) is None or not np.ptp(table[0]):
        return None
    middle, reach = reading.signs[0] * (table[0].mean() + optimism(table)), half_width(table[0])
    return float(middle - reach), float(middle + reach)


def gain_on_baseline(reading: Reading, best: int, typical: float) -> Baseline | None:
    """If the first trial was enqueued and compares. ``typical`` is the best value without luck."""
    first, sign = reading.all_trials[0], reading.signs[0]
    has_row = reading.trials[0] is first
    has_value = 0 in reading.results if has_row else is_baseline_only(first)
    if (
        not (is_enqueued(first) and has_value and abs(first.values[0]) < LARGEST_VALUE)
        or len(reading.results) < 1 + has_row
        or reading.periods.shift
    ):
        return None
    value, steps = first.values[0], reading.trials[best].intermediate_values.keys()
    gains = (sign * (value - own) for own in (reading.trials[best].values[0], typical))
    baseline, table = Baseline(value, *gains), _reports(reading, best)
    if table is None or (has_row and not best) or first.intermediate_values.keys() != steps:
        return baseline
    leads = sign * np.array([first.intermediate_values[step] for step in steps]) - table[0]
    middle, reach = float(leads.mean()) - optimism(table), half_width(leads)
    return baseline._replace(on_new_data=(middle - reach, middle + reach))
