"""A table of learning curves as an objective: a trial replays the nearest training.

A table is ``name.json.gz``. Its ``space`` maps names to ``["int" or "float", low, high, "log" or
"linear"]``, and its ``result`` says whether the ``"last"`` or the ``"best"`` step counts. Each of
its ``runs`` has ``params``, ``values`` (null once diverged) and perhaps the ``costs`` so far.
Distances are measured with all ranges scaled to one.
"""

from __future__ import annotations

import gzip
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from benchmarks.problem import COST

if TYPE_CHECKING:
    from optuna import Trial


class CurveTable:
    def __init__(self, path: Path) -> None:
        with gzip.open(path, "rt", encoding="utf-8") as file:
            table = json.load(file)
        self.space, self._returns_best = table["space"], table["result"] == "best"
        runs = table["runs"]
        self._curves = [run["values"] for run in runs]
        self._costs = [run.get("costs") or range(1, len(run["values"]) + 1) for run in runs]
        self._tree = KDTree([self._place(run["params"]) for run in runs])
        self.mean_cost = float(np.mean([costs[-1] for costs in self._costs]))

    def _place(self, params: dict[str, Any]) -> list[float]:
        place = []
        for name, (_, low, high, scale) in self.space.items():
            numbers = np.array([low, params[name], high], dtype=float)
            low, number, high = np.log(numbers) if scale == "log" else numbers
            place.append((number - low) / (high - low))
        return place

    def suggest(self, trial: Trial) -> dict[str, Any]:
        params = {}
        for name, (kind, low, high, scale) in self.space.items():
            draw = trial.suggest_int if kind == "int" else trial.suggest_float
            params[name] = draw(name, low, high, log=scale == "log")
        return params

    def train(self, params: dict[str, Any], trial: Trial) -> float:
        """NaN if the training diverges. The steps that ran are paid for, however it ends."""
        import optuna

        row = self._tree.query(self._place(params))[1]
        curve = self._curves[row]
        for step, loss in enumerate(curve, start=1):
            trial.set_user_attr(COST, self._costs[row][step - 1])
            if loss is None:
                return math.nan
            trial.report(loss, step)
            if step < len(curve) and trial.should_prune():
                raise optuna.TrialPruned
        return min(curve) if self._returns_best else curve[-1]

    @property
    def n_steps(self) -> int:
        return max(map(len, self._curves))
