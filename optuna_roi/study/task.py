"""What the user asked of the search, stored with the study so that its results can heed it."""

from __future__ import annotations

import re
from typing import NamedTuple

from optuna.study import Study

from optuna_roi.core.strategy import GOALS
from optuna_roi.knowledge.allowed.rule import Allowed
from optuna_roi.trials import storage


class Task(NamedTuple):
    """``forbidden`` has a bit for each trial that breaks the rule but ended without our say."""

    goal: str = "best"
    has_rule: bool = False
    has_cost: bool = False
    forbidden: int = 0


class TaskHolder:
    """Our sampler, as results may see it. No storage can hold the rule's function."""

    def _task_and_rule(self) -> tuple[Task, Allowed | None]:
        raise NotImplementedError


def stored_task(study: Study) -> Task | None:
    match storage.read_task(study):
        case {"goal": goal, "allowed": bool(rule), "cost": bool(cost), "forbidden": str(mask)}:
            if goal in GOALS and re.fullmatch("[0-9a-f]+", mask):
                return Task(goal, rule, cost, int(mask, 16))
    return None


def store_task(study: Study, task: Task) -> None:
    """A cost counts for good, as the ground that it kept the search from stays untried."""
    before = stored_task(study) or Task()
    if (task := task._replace(has_cost=task.has_cost or before.has_cost)) != before:
        stored = {"goal": task.goal, "allowed": task.has_rule, "cost": task.has_cost}
        storage.write_task(study, stored | {"forbidden": f"{task.forbidden:x}"})


def task_of(study: Study) -> tuple[Task, Allowed | None]:
    """With the rule, if it is at hand. A study from before format 5 has only its sampler's word."""
    ours = (own for own in storage.samplers_within(study.sampler) if isinstance(own, TaskHolder))
    task, allowed = next((own._task_and_rule() for own in ours), (Task(), None))
    return stored_task(study) or task, allowed
