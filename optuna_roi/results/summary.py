"""The objects that ``summarize`` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from optuna.trial import FrozenTrial

from optuna_roi.results.findings import Findings
from optuna_roi.results.optima import Optimum
from optuna_roi.results.text import views

_NO_FINDINGS = Findings()
_OPTIMUM_COLUMNS = ("value", "expected_value", "uncertainty", "converged", "n_trials")


@dataclass(frozen=True, kw_only=True)
class Setting:
    """A trial worth a look. ``value`` is None if the study has several objectives."""

    value: float | None
    values: tuple[float, ...]
    params: dict[str, Any]
    trial: FrozenTrial

    def __repr__(self) -> str:
        result = f"values={self.values}" if self.value is None else f"value={self.value}"
        return f"Setting({result}, params={self.params})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Summary:
    """What a study has found. It prints as a short report, and is a table in a notebook.

    Attributes:
        study_name: The study's name.
        directions: ``"minimize"`` or ``"maximize"`` for each objective.
        n_trials: All its trials, whatever their state.
        n_complete: Those that are complete and feasible.
        counts: The trials that are ``"complete"``, ``"pruned"``, ``"failed"``, ``"running"``, or
            complete but ``"infeasible"``. None is counted twice, and a waiting one not at all.
        is_settled: Whether ``StopWhenConverged``, with the same ``tolerance``, would end it.
        tolerance: How much worse than an optimum still counts as good, in the objective's units.
            None if the study has several objectives, or if it has no results and none was given.
        noise: The standard deviation of reruns near the best optimum; 0 if none shows.
        luck: That of nearby settings around their trend, if reruns agree; 0 if none shows.
        typical_value: What the settings near the best optimum typically give.
        on_new_data: ``(low, high)`` for the best trial's value on new data, nine times in ten. None
            unless the trials report folds or instances, and return their mean.
        importances: Each parameter's share of the effect on the values, the largest first. It is
            0 if the trials show no effect. They sum to 1. It is empty if the trials cannot tell
            which parameter matters most.
        optima: What ``get_optima`` gives, each with its ``safe_ranges``.
        alternatives: Up to three more trials within ``tolerance`` of the best, which differ
            from the optima and from each other in parameters that matter.
        widen: ``"low"`` or ``"high"`` for each range whose end cuts the best optimum off.
        front: With several objectives, every trial on the Pareto front, by the first objective.
        ends: With several objectives, the front's best trial for each of them.
        knee: With several objectives, the front's best compromise.
    """

    study_name: str
    directions: tuple[str, ...]
    n_trials: int
    n_complete: int
    tolerance: float | None = None
    noise: float = 0.0
    optima: list[Optimum] = field(default_factory=list)
    alternatives: list[Setting] = field(default_factory=list)
    widen: dict[str, str] = field(default_factory=dict)
    ends: list[Setting] = field(default_factory=list)
    knee: Setting | None = None
    front: list[Setting] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    importances: dict[str, float] = field(default_factory=dict)
    is_settled: bool = False
    luck: float = 0.0
    typical_value: float | None = None
    on_new_data: tuple[float, float] | None = None
    _findings: Findings = _NO_FINDINGS

    def __repr__(self) -> str:
        return views.as_text(self)

    def _repr_html_(self) -> str:
        return views.as_html(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values. An infinite number becomes None, and an unusual choice its repr."""
        names = [own.name for own in fields(self) if not own.name.startswith("_")]
        return dict(
            _plain({name: getattr(self, name) for name in names} | self._findings._asdict())
        )

    def to_dataframe(self) -> Any:
        """A pandas ``DataFrame`` of the optima, or of a front: its ends, its knee and the rest."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_dataframe needs pandas; to_dict does without it.") from error
        rows = [
            {"number": optimum.trial.number}
            | {name: getattr(optimum, name) for name in (*_OPTIMUM_COLUMNS, "free_params")}
            | _prefixed("params", optimum.params)
            | _prefixed("safe_ranges", optimum.safe_ranges)
            for optimum in self.optima
        ]
        roles = [(f"end {index}", end) for index, end in enumerate(self.ends)]
        roles += [("knee", self.knee)] if self.knee else []
        named = {setting.trial.number for _, setting in roles}
        roles += [("front", own) for own in self.front if own.trial.number not in named]
        rows += [
            {"number": setting.trial.number, "role": role}
            | _prefixed("values", dict(enumerate(setting.values)))
            | _prefixed("params", setting.params)
            for role, setting in roles
        ]
        return pd.DataFrame(rows, columns=None if rows else ["number", *_OPTIMUM_COLUMNS])


def _prefixed(prefix: str, values: dict[Any, Any]) -> dict[str, Any]:
    return {f"{prefix}_{name}": value for name, value in values.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, Optimum | Setting):
        held = {name: own for name, own in vars(value).items() if name != "trial"}
        return _plain({"number": value.trial.number} | held)
    if hasattr(value, "_asdict"):
        return _plain(value._asdict())
    if isinstance(value, dict):
        return {str(key): _plain(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(own) for own in value]
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return repr(value)
