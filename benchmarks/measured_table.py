"""A table of measurements as an objective: a trial gets the values of the nearest row.

A table is a gzipped CSV file whose headings are ``name:kind``. It lies at
``FOLDER/family/name.csv.gz``. A ``choice`` is suggested as one of its values, a ``level`` as a
place among its sorted values, a ``float`` within its range, and a ``share`` in [0, 1] before all
shares are scaled to sum to 1. A ``min`` is an objective. The nearest row is among those that share
most of the trial's choices.
"""

from __future__ import annotations

import csv
import functools
import gzip
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

if TYPE_CHECKING:
    from optuna import Trial

KINDS = ("choice", "level", "float", "share", "min")


class Number(NamedTuple):
    """A numeric column. ``places`` are its rows within the range, NaN where a cell is empty."""

    name: str
    kind: str
    low: float
    high: float
    places: np.ndarray

    @classmethod
    def read(cls, name: str, kind: str, cells: np.ndarray) -> Number:
        numbers = np.array([float(cell or "nan") for cell in cells])
        is_given = ~np.isnan(numbers)
        if kind == "level":
            numbers[is_given] = np.unique(numbers[is_given], return_inverse=True)[1]
        low, high = (0, 1) if kind == "share" else (np.nanmin(numbers), np.nanmax(numbers))
        return cls(name, kind, float(low), float(high), (numbers - low) / (high - low))

    def suggest(self, trial: Trial) -> float:
        if self.kind == "level":
            return trial.suggest_int(self.name, 0, int(self.high))
        return trial.suggest_float(self.name, self.low, self.high)


class Branch(NamedTuple):
    """The rows that share most of a trial's choices, and the numbers that all of them have."""

    rows: np.ndarray
    numbers: list[Number]
    tree: KDTree | None


class MeasuredTable:
    def __init__(self, path: Path) -> None:
        with gzip.open(path, "rt", encoding="utf-8", newline="") as file:
            headings, *rows = csv.reader(file)
        self.choices: dict[str, np.ndarray] = {}
        self.numbers: list[Number] = []
        objectives = []
        for heading, cells in zip(headings, np.array(rows).T, strict=True):
            name, _, kind = heading.rpartition(":")
            if kind not in KINDS:
                raise ValueError(f"{path}: the heading {heading!r} must end in one of {KINDS}")
            if kind == "min":
                objectives.append(cells.astype(float))
            elif kind == "choice":
                self.choices[name] = cells
            else:
                self.numbers.append(Number.read(name, kind, cells))
        self.values = np.transpose(objectives)
        self._options = {name: np.unique(cells).tolist() for name, cells in self.choices.items()}
        self._branch = functools.cache(self._find_branch)

    def suggest(self, trial: Trial) -> dict[str, Any]:
        params = {name: trial.suggest_categorical(name, own) for name, own in self._options.items()}
        numbers = self._branch(tuple(params.values())).numbers
        return params | {number.name: number.suggest(trial) for number in numbers}

    def look_up(self, params: dict[str, Any]) -> list[float]:
        rows, numbers, tree = self._branch(tuple(params[name] for name in self.choices))
        if tree is None:
            return self.values[rows[0]].tolist()
        place = np.array([(params[n.name] - n.low) / (n.high - n.low) for n in numbers])
        is_share = np.array([number.kind == "share" for number in numbers])
        place[is_share] = (place[is_share] + 1e-12) / (place[is_share] + 1e-12).sum()
        return self.values[rows[tree.query(place)[1]]].tolist()

    def _find_branch(self, chosen: tuple[str, ...]) -> Branch:
        shared = np.zeros(len(self.values), dtype=int)
        for cells, choice in zip(self.choices.values(), chosen, strict=True):
            shared += cells == choice
        rows = np.flatnonzero(shared == shared.max())
        numbers = [number for number in self.numbers if not np.isnan(number.places[rows]).any()]
        places = np.transpose([number.places[rows] for number in numbers])
        return Branch(rows, numbers, KDTree(places, leafsize=16) if numbers else None)
