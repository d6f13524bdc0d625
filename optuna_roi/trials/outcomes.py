"""A finished trial as numbers to minimise."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core.pareto import ParetoRanks
from optuna_roi.core.scores import LARGEST_VALUE, infeasible_score, unfinished_score, value_score
from optuna_roi.trials.instances import Instances
from optuna_roi.trials.storage import constraints_of

# The latest complete trials, against which a pruned one is judged.
_MOST_PEERS = 100
# Pruned trials that look too good keep this share of their gaps. Ties would pass for steps.
_KEPT_ORDER = 0.01


def checked_constraints(returned: Sequence[float]) -> tuple[float, ...]:
    """What a ``constraints_func`` returned, as plain floats that any storage takes."""
    try:
        constraints = tuple(float(np.asarray(value).item()) for value in returned)
    except (TypeError, ValueError):
        raise TypeError(
            f"constraints_func must return a sequence of numbers, not {returned!r}."
        ) from None
    if any(map(math.isnan, constraints)):
        raise ValueError(f"Constraint values cannot be NaN, but constraints_func gave {returned}.")
    return constraints


def signs_of(directions: Sequence[StudyDirection]) -> list[float]:
    """The factors that make each objective one to minimise."""
    return [-1.0 if own == StudyDirection.MAXIMIZE else 1.0 for own in directions]


class Outcomes:
    """Scores trials in the order they finished; a pruned one is judged by the complete ones."""

    def __init__(
        self, directions: Sequence[StudyDirection], constraint_names: Sequence[str]
    ) -> None:
        self._signs = signs_of(directions)
        self._constraint_names = tuple(constraint_names)
        self._ranks = ParetoRanks(len(directions)) if len(directions) > 1 else None
        self._complete: deque[tuple[dict[int, float], float]] = deque(maxlen=_MOST_PEERS)
        self.instances = Instances()

    def is_cut_short(self, trial: FrozenTrial) -> bool:
        """Pruned, or returned after some of its instances, as ``WilcoxonPruner`` suggests."""
        is_partial = 0 < len(trial.intermediate_values) < self.instances.most_steps
        return trial.state == TrialState.PRUNED or (
            is_partial and self.instances.are_steps and trial.state == TrialState.COMPLETE
        )

    def score(self, trial: FrozenTrial) -> tuple[float, np.ndarray]:
        """The trial's score, and its objectives followed by its constraints."""
        objectives = [math.nan] * len(self._signs)
        score = math.inf
        is_complete, sign = trial.state == TrialState.COMPLETE, self._signs[0]
        reports = {step: sign * own for step, own in trial.intermediate_values.items()}
        if trial.state != TrialState.FAIL:
            self.instances.observe(reports, sign * trial.values[0] if is_complete else None)
        if is_complete and not self.is_cut_short(trial):
            objectives = [s * value for s, value in zip(self._signs, trial.values, strict=True)]
            score = value_score(objectives[0]) if max(objectives) < math.inf else math.inf
            if reports and abs(score) < LARGEST_VALUE:
                self._complete.append((trial.intermediate_values, score))
        elif reports and trial.state != TrialState.FAIL:
            score = self._estimate(reports)
            objectives[0] = score if score <= LARGEST_VALUE else math.nan
        constraints = constraints_of(trial) if self._constraint_names else {}
        violation = sum(c if c > 0 else math.inf for c in constraints.values() if not c <= 0)
        if violation and trial.state != TrialState.FAIL:
            score = infeasible_score(violation)
        elif self._ranks is not None and score < math.inf:
            score = self._ranks.score(np.array(objectives))
        limits = [constraints.get(name, math.nan) for name in self._constraint_names]
        return score, np.array([objectives + limits], dtype=float)

    def _estimate(self, reports: dict[int, float]) -> float:
        """Where a trial that was cut short would have ended."""
        value = reports[step := max(reports)]
        if self.instances.are_steps and self._complete:
            value = self.instances.paired_mean(reports)
            least = min(final for _, final in self._complete)
            return _behind(value, least, least) if value < math.inf else math.inf
        if not value < math.inf:
            return math.inf
        sign = self._signs[0]
        peers = [(sign * curve[step], final) for curve, final in self._complete if step in curve]
        peers = [peer for peer in peers if abs(peer[0]) < LARGEST_VALUE]
        if not peers:
            return unfinished_score(step, value)
        # It ends near the complete trial that it was most like.
        at_step, finals = (sorted(column) for column in zip(*peers, strict=True))
        nearest, final = min(peers, key=lambda peer: abs(peer[0] - value))
        # Curves draw together as they level off, and a gap shrinks with them.
        width = at_step[-1] - at_step[0]
        shrinkage = min((finals[-1] - finals[0]) / width, 1.0) if width else 1.0
        estimate = final + (shrinkage or 1.0) * (value - nearest)
        return _behind(estimate, finals[len(finals) // 4], finals[0])


def _behind(estimate: float, floor: float, best: float) -> float:
    """Being pruned is bad news in itself, so it never counts as one of the very best."""
    least = math.nextafter(floor, math.inf)
    return value_score(max(estimate, least + _KEPT_ORDER * max(estimate - best, 0.0)))
