"""Reading optima and regions from a study."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from optuna.distributions import CategoricalDistribution
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optuna_roi.core import messages
from optuna_roi.core.history import History
from optuna_roi.core.messages import ArmKey
from optuna_roi.core.scores import LARGEST_VALUE
from optuna_roi.core.space import Space
from optuna_roi.report.landscape import thinned
from optuna_roi.study.outcomes import Outcomes
from optuna_roi.study.parameters.choices import choice_key
from optuna_roi.study.parameters.conditions import learn_conditions
from optuna_roi.study.parameters.layout import Layout
from optuna_roi.study.record import read_record
from optuna_roi.study.storage import all_trials
from optuna_roi_adapters.toolkit import check_option, public

if TYPE_CHECKING:
    from optuna_roi.report.overview import Overview

_KIND_NAMES = {
    messages.HILL: "hill",
    messages.WIDE: "wide",
    messages.AROUND: "around",
    messages.CLUSTER: "cluster",
    messages.SINGLE: "single",
}


@public
@dataclass(frozen=True, kw_only=True)
class Optimum:
    """The best trial of one hill.

    Attributes:
        value: The trial's value.
        params: The trial's parameters.
        trial: The trial itself.
        converged: The search closed in on this point. If false, the top may lie a little off.
        n_trials: The complete, feasible trials that lie nearer to it than to another optimum
            as good as they are.
        extent: Where the better half of those trials lie: ``(low, high)`` for a number, and the
            choices that occur for a categorical parameter.
        expected_value: What a rerun of ``params`` should give; ``value`` if there is no noise.
        uncertainty: The standard error of ``expected_value``; 0 if there is no noise.
        free_params: The names of the parameters that make no difference here.
    """

    value: float
    params: dict[str, Any]
    trial: FrozenTrial = field(repr=False)
    converged: bool
    n_trials: int
    extent: dict[str, tuple[Any, ...]] = field(repr=False)
    # With defaults, as programs and pickles of the first release make optima without them.
    expected_value: float = math.nan
    uncertainty: float = math.nan
    free_params: tuple[str, ...] = ()


@public
@dataclass(frozen=True, kw_only=True)
class Region:
    """A part of the space that had an optimizer of its own.

    Attributes:
        number: Its place in the order of founding, from 0.
        kind: ``"hill"``, ``"wide"`` or ``"around"`` under the default strategy, ``"cluster"``
            under the thesis's, and ``"single"`` for one engine on the whole space.
        status: ``"active"``, or why it ended: ``"converged"``, ``"stalled"``, ``"outrun"`` by a
            better region, ``"merged"`` with another on the same hill, or ``"broken"``.
        trial_numbers: The trials it was given, in order.
        ended_at: The first trial to start after it ended, or None while it is active.
        best_trial: Its best complete, feasible trial; None if there is none, or if the study has
            several objectives.
        extent: Where the better half of its trials lie, as for :class:`Optimum`.
    """

    number: int
    kind: str
    status: str
    trial_numbers: tuple[int, ...] = field(repr=False)
    ended_at: int | None
    best_trial: FrozenTrial | None = field(repr=False)
    extent: dict[str, tuple[Any, ...]] = field(repr=False)


def get_optima(
    study: Study,
    *,
    tolerance: float | None = None,
    by: Literal["observed", "expected"] = "observed",
) -> list[Optimum]:
    """Return the distinct optima among a study's complete, feasible trials, best first.

    It works on a study of any sampler, and evaluates nothing.

    Args:
        study: A study with one objective.
        tolerance: Keep only the optima whose value is within this distance of the best.
        by: ``"observed"`` takes each hill's best value, which under noise is its luckiest.
            ``"expected"`` picks, orders and applies ``tolerance`` by ``expected_value``.
    """
    check_option("by", by, "observed", "expected")
    if tolerance is not None and not (isinstance(tolerance, Real) and tolerance >= 0):
        raise ValueError(f"tolerance must be a number of at least 0 or None, not {tolerance!r}.")
    reading = _Reading(study)
    if len(study.directions) > 1:
        raise ValueError(
            f"get_optima needs a study with one objective, and this one has "
            f"{len(study.directions)}. Its Pareto front is in study.best_trials."
        )
    sign = -1.0 if study.direction == StudyDirection.MAXIMIZE else 1.0
    optima = _optima(reading, sign, by)

    def rank(optimum: Optimum) -> float:
        return sign * (optimum.expected_value if by == "expected" else optimum.value)

    optima.sort(key=rank)
    if tolerance is None:
        return optima
    return [o for o in optima if o is optima[0] or rank(o) <= rank(optima[0]) + tolerance]


def _optima(reading: _Reading, sign: float, by: str) -> list[Optimum]:
    # These pull in SciPy, which would double the time to import this package.
    from optuna_roi.report.distinct import find_optima, hill_members

    history = reading.history
    if history.best_score > LARGEST_VALUE:
        return []
    overview = reading.overview()
    found = find_optima(reading.space, history, overview, reading.arm_of_row, reading.fates)
    hills = hill_members(reading.space, history, overview, [top for top, _ in found])
    optima = []
    for (top, converged), members in zip(found, hills, strict=True):
        row, error = top, 0.0
        expected = reading.trials[top].values[0]
        if overview.is_noisy:
            rows = overview.nearest(top, members) if by == "expected" else members[:1]
            means, errors = overview.expectations(top, rows)
            pick = means.argmin()
            row, expected, error = int(rows[pick]), sign * float(means[pick]), float(errors[pick])
        trial = copy.deepcopy(reading.trials[row])
        optimum = Optimum(
            value=trial.values[0],
            params=dict(trial.params),
            trial=trial,
            converged=bool(converged),
            n_trials=len(members),
            extent=reading.extent(members),
            expected_value=expected,
            uncertainty=error,
            free_params=reading.free_params(overview.free_axes(row), trial),
        )
        optima.append(optimum)
    return optima


def parameter_effects(study: Study) -> dict[str, float]:
    """How much each parameter matters, by its name as a string; 0 if it makes no difference."""
    reading = _Reading(study)
    if reading.history.best_score > LARGEST_VALUE:
        return {}
    overview = reading.overview()
    return dict(zip(reading.names, (overview.effects * ~overview.is_idle).tolist(), strict=True))


def get_regions(study: Study) -> list[Region]:
    """Return the regions that ``ROISampler`` gave trials to, in the order they were founded.

    Start-up, exploring and enqueued trials, and those of other samplers, belong to no region.
    """
    reading = _Reading(study)
    rows_of = defaultdict(list)
    for row, key in enumerate(reading.arm_of_row):
        rows_of[key].append(row)
    regions: list[Region] = []
    for key, numbers in reading.numbers_of_arm.items():
        rows = reading.history.ranked(rows_of[key])
        rows = rows[reading.history.scores[rows] <= LARGEST_VALUE]
        has_best = len(rows) and len(study.directions) == 1
        region = Region(
            number=len(regions),
            kind=_KIND_NAMES[key.kind],
            status=reading.fates.get(key, "active"),
            trial_numbers=tuple(numbers),
            ended_at=reading.ended_at.get(key),
            best_trial=copy.deepcopy(reading.trials[rows[0]]) if has_best else None,
            extent=reading.extent(rows),
        )
        regions.append(region)
    return regions


class _Reading:
    """A study's complete and failed trials as a history, with what their records say."""

    def __init__(self, study: Study) -> None:
        self.trials: list[FrozenTrial] = []
        self.arm_of_row: list[ArmKey | None] = []
        self.numbers_of_arm: dict[ArmKey, list[int]] = defaultdict(list)
        self.fates: dict[ArmKey, str] = {}
        self.ended_at: dict[ArmKey, int] = {}
        layout = Layout(adapts=False)
        for trial in all_trials(study):
            arm = self._note_record(trial)
            if trial.state == TrialState.COMPLETE or (
                trial.state == TrialState.FAIL and trial.params
            ):
                layout.observe(trial)
                self.trials.append(trial)
                self.arm_of_row.append(arm)
        self.names, self._grids = list(layout.axes), [axis.grid for axis in layout.axes.values()]
        self.space = Space(self._grids)
        self.history = History(self.space.dimension)
        if self.trials:
            outcomes = Outcomes(study.directions, layout.constraint_names)
            self.history.append(
                np.array([layout.encode(t.params, t.distributions) for t in self.trials]),
                np.array([outcomes.score(trial)[0] for trial in self.trials]),
                [trial.number for trial in self.trials],
            )

    def overview(self) -> Overview:
        from optuna_roi.report.overview import Overview

        history = self.history
        points = history.points[: history.size][history.scores[: history.size] < np.inf]
        self.space.conditions = tuple(learn_conditions(points, self._grids))
        return Overview(self.space, history)

    def _note_record(self, trial: FrozenTrial) -> ArmKey | None:
        record = read_record(trial)
        if record is None:
            return None
        for key, fate in record.label.endings:
            self.ended_at.setdefault(key, trial.number)
            if self.fates.get(key) != messages.MERGED:
                self.fates[key] = fate
        if record.label.arm.kind in _KIND_NAMES:
            self.numbers_of_arm[record.label.arm].append(trial.number)
        return record.label.arm

    def free_params(self, is_free: np.ndarray, trial: FrozenTrial) -> tuple[str, ...]:
        names = {name for name, free in zip(self.names, is_free, strict=True) if free}
        return tuple(name for name in trial.params if str(name) in names)

    def extent(self, ranked: np.ndarray) -> dict[str, tuple[Any, ...]]:
        distinct = ranked[thinned(self.space.embed(self.history.points[ranked]))]
        values: dict[str, list[Any]] = defaultdict(list)
        choices = set()
        for row in distinct[: (len(distinct) + 1) // 2]:
            trial = self.trials[row]
            for name, value in trial.params.items():
                values[name].append(value)
                if isinstance(trial.distributions[name], CategoricalDistribution):
                    choices.add(name)
        return {
            name: _distinct(seen) if name in choices else (min(seen), max(seen))
            for name, seen in values.items()
        }


def _distinct(choices: Sequence[Any]) -> tuple[Any, ...]:
    return tuple({choice_key(choice): choice for choice in choices}.values())
