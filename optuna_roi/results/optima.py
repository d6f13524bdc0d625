"""Reading optima and regions from a study."""

from __future__ import annotations

import copy
import reprlib
from collections import defaultdict
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Literal

import numpy as np
from optuna.study import Study
from optuna.trial import FrozenTrial

from optuna_roi.core.messages import KINDS
from optuna_roi.results.reading import Reading
from optuna_roi_adapters.toolkit import check_option

# A longer list of parameters would not fit on two lines.
_MOST_SHOWN = 6
# Each period between two edits of the space takes a model of its own.
_MOST_PERIODS = 4


def _short(value: Any) -> str:
    if isinstance(value, dict):
        items = [f"{_short(name)}: {_short(own)}" for name, own in value.items()]
        return "{" + ", ".join(items[:_MOST_SHOWN] + ["..."] * (len(items) > _MOST_SHOWN)) + "}"
    return f"{value:.6g}" if isinstance(value, float) else reprlib.repr(value)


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
        safe_ranges: Per parameter, ``(low, high)`` or a list of choices: nine in ten settings
            from this box are within the tolerance of the optimum. Only ``summarize`` fills it.
    """

    value: float
    params: dict[str, Any]
    trial: FrozenTrial = field(repr=False)
    converged: bool
    n_trials: int
    extent: dict[str, tuple[Any, ...]] = field(repr=False)
    expected_value: float
    uncertainty: float
    free_params: tuple[str, ...]
    safe_ranges: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)

    def __repr__(self) -> str:
        """Short: numbers are rounded, and what goes without saying is left out."""
        shown = [f"value={_short(self.value)}", f"params={_short(self.params)}"]
        shown += [f"converged={self.converged}", f"n_trials={self.n_trials}"]
        if self.uncertainty > 0:
            shown.append(f"expected_value={_short(self.expected_value)}")
            shown.append(f"uncertainty={self.uncertainty:.2g}")
        if self.free_params:
            shown.append(f"free_params={_short(self.free_params)}")
        return f"Optimum({', '.join(shown)})"


@dataclass(frozen=True, kw_only=True)
class Region:
    """A part of the space that had an optimizer of its own.

    Attributes:
        number: Its place in the order of founding, from 0.
        kind: ``"hill"``, ``"wide"`` or ``"around"`` under the default strategy, and in a long
            study also ``"fresh"``, ``"refinement"`` or ``"evolution"``. ``"cluster"`` under the
            thesis's, and ``"single"`` for one engine on the whole space.
        status: ``"active"``, or why it ended: ``"converged"``, ``"stalled"``, ``"outrun"`` by a
            better region, ``"merged"`` with another on the same hill, or ``"broken"``.
        trial_numbers: The trials it was given, in order.
        ended_at: The first trial to start after it ended, or None while it is active.
        best_trial: Its best complete, feasible trial; None if there is none, or if the study has
            several objectives.
        extent: Where the better half of its trials lie, as for :class:`Optimum`.
        engine: The name of its optimizer, such as ``"cma"``. One of your own goes by the name of
            its class or function, or by None in a study from before engines were recorded.
    """

    number: int
    kind: str
    status: str
    trial_numbers: tuple[int, ...] = field(repr=False)
    ended_at: int | None
    best_trial: FrozenTrial | None = field(repr=False)
    extent: dict[str, tuple[Any, ...]] = field(repr=False)
    engine: str | None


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
    check_tolerance(tolerance)
    return optima_of(Reading(study), tolerance, by)


def optima_of(
    reading: Reading, tolerance: float | None = None, by: str = "observed"
) -> list[Optimum]:
    check_one_objective(reading, "get_optima")
    optima = [optimum for _, optimum in optima_by_period(reading, by)]
    if tolerance is None:
        return optima
    ranks = [_rank(optimum, reading, by) for optimum in optima]
    return [
        o for o, r in zip(optima, ranks, strict=True) if o is optima[0] or r <= ranks[0] + tolerance
    ]


def check_one_objective(reading: Reading, caller: str) -> None:
    if len(reading.signs) > 1:
        raise ValueError(
            f"{caller} needs a study with one objective, and this one has "
            f"{len(reading.signs)}. Its Pareto front is in study.best_trials."
        )


def check_tolerance(tolerance: object) -> None:
    if tolerance is not None and not (isinstance(tolerance, Real) and float(tolerance) >= 0):
        raise ValueError(f"tolerance must be a number of at least 0 or None, not {tolerance!r}.")


def _rank(optimum: Optimum, reading: Reading, by: str) -> float:
    return reading.signs[0] * (optimum.expected_value if by == "expected" else optimum.value)


def optima_by_period(reading: Reading, by: str) -> list[tuple[Reading, Optimum]]:
    """Best first. A hill that was found before an edit of the space and after it comes once."""
    kept: list[tuple[Reading, Optimum]] = []
    for period in reading.periods.ranked[:_MOST_PERIODS]:
        optima = _read_optima(period, by)
        if period is not reading.periods.latest:  # Its trials say nothing of today's objective.
            optima = [replace(own, free_params=()) for own in optima]
        for _, known in kept:
            if optima:
                optima.pop(int(np.argmin([_distance(reading, known, own) for own in optima])))
        kept += [(period, optimum) for optimum in optima]
    return sorted(kept, key=lambda pair: _rank(pair[1], reading, by))


def _distance(reading: Reading, first: Optimum, second: Optimum) -> float:
    """In the parameters that both have."""
    gaps = np.abs(np.subtract(*(reading.points[reading.row_of(o.trial)] for o in (first, second))))
    return float(np.nansum(np.where(reading.space.choices, np.sign(gaps), gaps) ** 2))


def _read_optima(reading: Reading, by: str) -> list[Optimum]:
    # These pull in SciPy, which would double the time to import this package.
    from optuna_roi.model.analysis.distinct import hill_members

    sign = reading.signs[0]
    if not len(reading.results):
        return []
    model = reading.model
    found = reading.tops()
    hills = hill_members(model, [top for top, _ in found])
    optima = []
    for (top, converged), members in zip(found, hills, strict=True):
        row, error = top, 0.0
        expected = reading.trials[top].values[0]
        if model.is_noisy:
            rows = model.nearest(top, members) if by == "expected" else members[:1]
            means, errors = model.expectations(top, rows)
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
            free_params=reading.free_params(model.effects.free_axes(row), trial),
        )
        optima.append(optimum)
    return sorted(optima, key=lambda optimum: _rank(optimum, reading, by))


def parameter_effects(whole: Reading) -> dict[str, float]:
    """How much each parameter matters, by its name as a string; 0 if it makes no difference."""
    reading = whole.periods.ranked[0]
    if not len(reading.results):
        return {}
    effects = reading.model.effects
    return dict(zip(reading.names, (effects.sizes * ~effects.is_idle).tolist(), strict=True))


def get_regions(study: Study) -> list[Region]:
    """Return the regions that ``ROISampler`` gave trials to, in the order they were founded.

    Start-up, exploring and enqueued trials, and those of other samplers, belong to no region.
    """
    return regions_of(Reading(study))


def regions_of(reading: Reading) -> list[Region]:
    rows_of = defaultdict(list)
    for row in reading.results.tolist():
        rows_of[reading.arm_of_row[row]].append(row)
    regions: list[Region] = []
    for key, numbers in reading.numbers_of_arm.items():
        rows = reading.history.ranked(rows_of[key])
        has_best = len(rows) and len(reading.signs) == 1
        region = Region(
            number=len(regions),
            kind=KINDS[key.kind],
            status=reading.fates.get(key, "active"),
            trial_numbers=tuple(numbers),
            ended_at=reading.ended_at.get(key),
            best_trial=copy.deepcopy(reading.trials[rows[0]]) if has_best else None,
            extent=reading.extent(rows),
            engine=reading.engines[key],
        )
        regions.append(region)
    return regions
