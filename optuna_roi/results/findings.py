"""What a summary has found beyond its public fields, as plain data. text/ words it."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple


class Verdict(NamedTuple):
    """Of the last ``n_late`` results, which gained ``gain``. Fields that do not apply are None.

    ``bound`` is what may be left to gain, and ``front_steps`` is that for each objective.
    ``since_trial`` last changed the space or the results, and ``n_more`` trials would give a
    verdict. The study ``is_held_back`` if its gains have ceased, but some settings have been too
    costly to try. What is left to gain ``is_below_new_data`` if it would not show there.
    The best optimum is the ``tied_trial`` if it only matches the last gain.
    """

    reason: Literal[
        "settled",
        "no_result",
        "all_alike",
        "too_few",
        "no_model",
        "still_gaining",
        "promising",
        "unclear",
        "reports_opposed",
        "new_optimum",
        "front_moving",
        "costly_untried",
    ]
    n_late: int | None = None
    gain: float | None = None
    bound: float | None = None
    front_steps: tuple[float, ...] | None = None
    n_optima: int | None = None
    since_trial: int | None = None
    n_more: int | None = None
    is_held_back: bool = False
    is_below_new_data: bool = False
    tied_trial: int | None = None


class NoRanges(NamedTuple):
    """Why the best optimum has no safe ranges, and a tolerance that would give it some."""

    reason: Literal[
        "no_model", "blocked", "trials_miss", "noise", "luck", "unsure", "outdated", "outside"
    ]
    enough_tolerance: float | None = None


class Bound(NamedTuple):
    param: str
    relation: str
    value: Any


class FailureZone(NamedTuple):
    """Such trials lie mostly within any of the ``bounds``. With none, they have no place."""

    outcome: Literal["failed", "infeasible", "no_value"]
    bounds: list[Bound]
    n_such_inside: int
    n_inside: int
    n_such_outside: int
    n_outside: int


class Branch(NamedTuple):
    choice: Any
    best_value: float | None
    n_trials: int
    best_trial: int | None = None


class Switch(NamedTuple):
    """Its branches, best first. Unless it ``is_choice``, they are with it (True) and without."""

    param: str
    is_choice: bool
    branches: list[Branch]


class AsGood(NamedTuple):
    """``changes`` from the best trial, the weightiest first. If faster, its time and the best's."""

    number: int
    value: float
    expected_value: float | None
    changes: dict[str, Any]
    seconds: tuple[float, float] | None = None


class Shift(NamedTuple):
    """From this trial on, all results were higher by ``size``, so earlier ones do not compare."""

    first_trial: int
    size: float


class Baseline(NamedTuple):
    """The first trial, which was enqueued. Gains on it are positive, in either direction."""

    value: float
    gain: float
    gain_without_luck: float
    on_new_data: tuple[float, float] | None = None


class Findings(NamedTuple):
    """``advice_trials`` are the first and last on which the advice rests, if not all.

    ``uneven_seconds`` are a fast and a slow trial's, if the study would gain from ``cost``.
    ``n_ties`` distinct settings share the best value. That ``may_be_overfitted`` unless the values
    look like a formula's.
    """

    metric_names: tuple[str, ...] = ()
    has_constraints: bool = False
    verdict: Verdict | None = None
    last_gain_trial: int | None = None
    no_ranges: NoRanges | None = None
    failure_zones: tuple[FailureZone, ...] = ()
    switches: tuple[Switch, ...] = ()
    removed_params: tuple[str, ...] = ()
    shift: Shift | None = None
    collapse_chance: float = 0.0
    n_ties: int = 0
    baseline: Baseline | None = None
    may_be_overfitted: bool = False
    advice_trials: tuple[int, int] | None = None
    as_good: tuple[AsGood, ...] = ()
    uneven_seconds: tuple[float, float] | None = None
