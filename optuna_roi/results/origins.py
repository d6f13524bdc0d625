"""Who made each trial of a study, and whether it gained."""

from __future__ import annotations

from typing import NamedTuple

from optuna.study import Study
from optuna.trial import TrialState

from optuna_roi.core.pareto import Front
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.study.record import read_record
from optuna_roi.trials.outcomes import Outcomes
from optuna_roi.trials.storage import all_trials, constraints_of, is_forbidden


class Origin(NamedTuple):
    """``generator`` is None for a trial that ``ROISampler`` did not choose.

    A trial ``has_gained`` if it is complete and feasible, and no earlier one is as good in every
    objective.
    """

    number: int
    generator: str | None
    has_gained: bool


def origins(study: Study) -> list[Origin]:
    trials = [trial for trial in all_trials(study) if trial.state != TrialState.WAITING]
    names = sorted({name for trial in trials for name in constraints_of(trial)})
    outcomes, front = Outcomes(study.directions, names), Front(len(study.directions))
    found = []
    for trial in trials:
        record, has_gained = read_record(trial), False
        if trial.state == TrialState.COMPLETE and not is_forbidden(trial):
            score, measures = outcomes.score(trial)
            objectives = measures[0, : len(study.directions)]
            has_gained = score <= LARGEST_VALUE and front.add(objectives, trial.number)
        found.append(Origin(trial.number, record and record.label.generator, has_gained))
    return found
