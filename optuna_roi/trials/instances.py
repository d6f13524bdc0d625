"""Reports that are folds or instances, not epochs: a trial's value is their mean."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

# As a share of the reports' range. A value may have been rounded, or summed in single precision.
_SAME_MEAN = 1e-3


class Instances:
    """Learns from trials in the order they finished. Values are to be minimised."""

    def __init__(self) -> None:
        self._has_shown, self._is_refuted, self.most_steps = False, False, 0
        # Per step: the sum of its reports' leads over their trials' estimates, and their count.
        self._hardness: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])

    @property
    def are_steps(self) -> bool:
        return self._has_shown and not self._is_refuted

    def observe(self, reports: Mapping[int, float], value: float | None) -> None:
        """``value`` is None for a pruned trial."""
        if self._is_refuted or not reports or not math.isfinite(sum(reports.values())):
            return
        if value is not None:
            span = max(reports.values()) - min(reports.values())
            mean = sum(reports.values()) / len(reports)
            self._is_refuted = not math.isclose(
                value, mean, rel_tol=1e-6, abs_tol=_SAME_MEAN * span
            )
            self._has_shown |= span > 0
            self.most_steps = max(self.most_steps, len(reports))
        mean = self.paired_mean(reports)
        for step, report in reports.items():
            self._hardness[step][0] += report - mean
            self._hardness[step][1] += 1

    def paired_mean(self, reports: Mapping[int, float]) -> float:
        """The mean over all steps, judged by how much harder than others its own have been."""
        total = sum(reports.values())
        if len(reports) < self.most_steps:
            seen = (self._hardness.get(step, (0.0, 0.0)) for step in reports)
            total -= sum(leads / (count + 1) for leads, count in seen)
        return total / len(reports)
