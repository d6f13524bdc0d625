"""A callback that ends a study once little is left to gain."""

from __future__ import annotations

import logging

from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_roi.results.optima import check_tolerance
from optuna_roi.results.reading import Reading
from optuna_roi.results.text.sentences import reason_of
from optuna_roi.results.verdict import LEAST_TRIALS, judge
from optuna_roi.trials.storage import ask_for_costly_probes

# A look reads the whole study, so it waits until that has grown by about this share.
_GROWTH = 1 / 20


class StopWhenConverged:
    """A callback for ``study.optimize`` that stops when little more is left to gain.

    It stops once the later three fifths of the results have gained less than half of
    ``tolerance``, and a model of them sees no point that is likely to gain more than it. Under
    ``goal="all_optima"`` or ``"local_optima"``, they must also have brought no new optimum. With
    several objectives, they must not have moved the front. If ``ROISampler`` has a ``cost``, it is
    first made to try the costliest settings. The callback logs why it stops through Optuna's
    logger, keeps no state, and works with any sampler.

    Args:
        tolerance: A gain too small to matter, in the objective's units. The default is that of
            ``summarize``, though the checks use only 2% of the way from the best value to a
            typical one, or twice the noise or luck if that is more. It is found for each
            objective by itself.
    """

    def __init__(self, tolerance: float | None = None) -> None:
        check_tolerance(tolerance)
        self._tolerance = tolerance

    def __call__(self, study: Study, trial: FrozenTrial) -> None:
        count = trial.number + 1
        period = 2 ** int(max(_GROWTH * count, 1)).bit_length() // 2
        if count < LEAST_TRIALS or count % period:
            return
        verdict = judge(Reading(study), self._tolerance)
        if verdict.is_held_back:
            ask_for_costly_probes(study)
        if verdict.reason == "settled":
            reason = reason_of(verdict)
            logging.getLogger("optuna.roi").info("Stopping after %d trials: %s.", count, reason)
            study.stop()
