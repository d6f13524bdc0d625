"""The switches of the pipeline."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from optuna_roi_adapters.toolkit import (
    check_count,
    check_option,
    check_population,
    check_positive,
)

Goal = Literal["best", "all_optima", "local_optima"]
GOALS = ("best", "all_optima", "local_optima")


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """The parts of the search. ``Strategy()`` is the default; :meth:`named` gives the others.

    Attributes:
        founding: Where regions come from. ``"explore"``: an exploring arm keeps finding hills
            and finished regions retire. ``"recluster"``: one large start-up sample, then splits
            and merges, as in Peng's thesis. ``"none"``: one engine on the whole space.
        region: ``"affine"`` regions are Gaussians that the engine may leave. ``"projective"``
            regions confine the engine and are refitted when its best points drift.
        allocation: How trials are shared. ``"progress"`` favours regions that rank well and
            still improve; ``"rank"`` is the thesis's bandit; ``"round_robin"`` and
            ``"best_first"`` are baselines.
        model_trials: For how many trials models help to choose the points.
            Raise it when trials are costly and many; 0 turns the models off.
        archive: Remember finished regions, and keep later ones from repeating them.
        early_retirement: Retire regions that cannot catch up with the best.
        growth: Also found regions with ever larger populations.
        min_population: The least population of any engine.
        region_variance: The variance that a projective region gives its members, per axis.

    ``archive``, ``early_retirement`` and ``growth`` apply only with ``founding="explore"``.
    """

    founding: Literal["explore", "recluster", "none"] = "explore"
    region: Literal["affine", "projective"] = "affine"
    allocation: Literal["progress", "rank", "round_robin", "best_first"] = "progress"
    model_trials: int = 1000
    archive: bool = True
    early_retirement: bool = True
    growth: bool = True
    min_population: int = 0
    region_variance: float = 0.03

    def __post_init__(self) -> None:
        check_option("founding", self.founding, "explore", "recluster", "none")
        check_option("region", self.region, "affine", "projective")
        check_option("allocation", self.allocation, "progress", "rank", "round_robin", "best_first")
        check_count("model_trials", self.model_trials, 0)
        for name in ("archive", "early_retirement", "growth"):
            check_option(name, getattr(self, name), True, False)
        check_population("min_population", self.min_population, 0)
        check_positive("region_variance", self.region_variance)

    @staticmethod
    def named(name: str) -> Strategy:
        """Return ``"default"``, ``"thesis"`` or ``"single"``, for ``dataclasses.replace``."""
        if not isinstance(name, str) or name not in _NAMED:
            names = ", ".join(map(repr, _NAMED))
            raise ValueError(f"strategy must be one of {names} or a Strategy, not {name!r}.")
        return _NAMED[name]


_NAMED = {
    "default": Strategy(),
    "thesis": Strategy(
        founding="recluster",
        region="projective",
        allocation="rank",
        model_trials=0,
        min_population=30,
    ),
    "single": Strategy(founding="none", model_trials=0),
}
