"""The stretch of a long study that is planned for differential evolution.

It looks hopeless until its population has shrunk, so a bandit on gains would starve it. A run's
key has its first trial as the root, and its length as the level.
"""

from __future__ import annotations

from optuna_roi.core.messages import EVOLUTION, ArmKey
from optuna_roi.core.settings import Settings
from optuna_roi.core.space import Space

# Shares of the horizon that the regions keep: the start, in which they are far ahead, and the end.
_LEAD, _TAIL = 0.1, 0.02
# From so many parameters on it gets all the rest. In fewer, restarts find as much.
_FULL_AXES = 15
# Without a horizon the study may end before a run does, so it gets less.
_OPEN_SHARE = 0.5
# A shorter run converges before it has seen the landscape.
_LEAST_TRIALS_PER_AXIS = 3000
# The paper's 20 members per axis suit 10,000 trials per axis. Longer runs do better with more.
_TRIALS_PER_MEMBER, _MOST_MEMBERS_PER_AXIS = 440, 200
# A run ends while its population is still a twentieth of the first. A refinement does the rest.
_OVERRUN = 1.045
# A search that arrives late plans from the last of so many marks, so that its workers agree.
_MARKS = 50


def planned_run(settings: Settings, space: Space, spent: int) -> ArmKey | None:
    """The run on the way to the present horizon, or what is left of it after ``spent`` trials."""
    n_axes, end = len(space.continuous), spent + settings.remaining(spent)
    if settings.engines.planned is None or len(space.categorical) or not n_axes:
        return None
    start, share = int(_LEAD * end), min(n_axes / _FULL_AXES, 1.0)
    if end != settings.horizon:
        start, share = end // 2, share * _OPEN_SHARE
    length, late = int(share * ((1 - _TAIL) * end - start)), max(spent - start, 0)
    missed = late - late % (1 + length // _MARKS)
    if length - missed < _LEAST_TRIALS_PER_AXIS * n_axes:
        return None
    return ArmKey(EVOLUTION, start + missed, length - missed)


def run_due(settings: Settings, space: Space, spent: int) -> ArmKey | None:
    key = planned_run(settings, space, spent)
    return key if key is not None and key.root <= spent else None


def is_plausible(key: ArmKey, settings: Settings, spent: int) -> bool:
    """Whether some horizon gives this run now. A damaged record must not take all trials."""
    is_in_proportion = 0 < _LEAD * key.level <= key.root <= 2 * spent
    return settings.engines.planned is not None and is_in_proportion


def sizes_of(key: ArmKey, dimension: int) -> tuple[int, int]:
    """The least population of a run, and the budget over which it shrinks."""
    population = min(key.level // _TRIALS_PER_MEMBER, _MOST_MEMBERS_PER_AXIS * dimension)
    return population, int(_OVERRUN * key.level)
