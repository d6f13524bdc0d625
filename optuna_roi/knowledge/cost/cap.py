"""What the next trial may cost. No budget is known, so all is a share of what has been spent."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.request import Allows, Prices, Request
from optuna_roi.knowledge.cost.spending import EARLY_TRIALS, Spending

# With a cap of 0.1 or a knee of 0.03, the search loses on measured trainings and live tunings.
_KNEE, _CAP = 0.004, 0.03
# One trial in b may cost b times the cap, up to this.
_BOLDEST = 4.0
# Always within the cap: the cheapest tenth of random settings, and all within a fifth of the
# cheapest, so that costs which hardly differ bar nothing.
_CHEAP_SHARE, _CHEAP_MARGIN = 0.1, 0.2
# Trials that report steps are free up to this factor above those. A pruner makes bad ones cheap
# anyway, and short trainings that complete first make it prune the long ones, which start slower.
_FREE_IF_PRUNABLE = 5.0
# A best trial within the first factor of the costliest shows a trend towards costlier settings.
# The next may then cost the second factor times as much, but no more than all before it.
_NEARLY_COSTLIEST, _TREND_STEP = 3.0, 2.0
# The cap holds the search back while this share of the space costs clearly more than any trial.
_UNREACHED_SHARE, _CLEARLY_MORE = 0.05, 1.25
# The cap of the probes that go there once the study is about to stop. Small steps would cost more
# in all. A search that probed whenever it stalled lost 0.03 of its wins on measured trainings.
_PROBE_CAP = 0.5


def prices_of(
    spending: Spending,
    history: History,
    request: Request,
    wants_probes: Callable[[], bool],
) -> Prices:
    model, spent, logs = spending.model, spending.spent, np.sort(spending.of_sample)
    boldness = min(1 / (1 - request.rng.random()), _BOLDEST)
    cheap = max(logs[int(_CHEAP_SHARE * len(logs))], logs[0] + _CHEAP_MARGIN) - spent
    # Costs are of whole trials, of which a pruner lets only a share be paid.
    knee = math.log(_KNEE * boldness**2) - model.log_paid
    cap = max(math.log(_CAP * boldness) - model.log_paid, cheap)
    if spending.has_steps:
        knee, cap = (max(own, cheap + math.log(_FREE_IF_PRUNABLE)) for own in (knee, cap))
    usual_cap = cap
    if history.size >= EARLY_TRIALS and _NEARLY_COSTLIEST * spending.of_best >= model.ceiling:
        best = model.logs(history.points[[history.best_row]])[0] - spent
        rise = max(min(best + math.log(_TREND_STEP), 0.0) - cap, 0.0)
        knee, cap = knee + rise, cap + rise
    holds_back, probe_floor = _holds_back(spending, request.allows), None
    if holds_back and wants_probes():
        cap, probe_floor = max(cap, math.log(_PROBE_CAP)), spending.reach - spent
    return Prices(
        lambda points: model.logs(points) - spent, knee, cap, usual_cap, holds_back, probe_floor
    )


def _holds_back(spending: Spending, allows: Allows | None) -> bool:
    is_unreached = spending.of_sample > spending.reach + math.log(_CLEARLY_MORE)
    if allows is not None and is_unreached.any():
        is_unreached = is_unreached[[*map(allows, spending.sample)]]
    return bool(is_unreached.sum() > _UNREACHED_SHARE * len(is_unreached))
