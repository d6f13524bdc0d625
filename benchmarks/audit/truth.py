"""A drawn space and landscape. A place has one share of its range for each parameter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from optuna import Trial

LANDSCAPES = ("bowl", "wells", "plateau", "cliff", "slope")
_GRID_SHARE, _IDLE_SHARE, _BRANCHED_SHARE = 0.15, 0.3, 0.25
_SAMPLES = 2000


class Parameter(NamedTuple):
    """No range ends at 0 or 1, where it may end for good. One with a ``branch`` needs that choice
    of the last parameter."""

    name: str
    kind: str
    levels: int = 0
    branch: int | None = None

    def value(self, share: float) -> Any:
        if self.levels:
            level = round(share * (self.levels - 1))
            return "abcdef"[level] if self.kind == "choice" else 20 + level
        return 10 ** (3 * share - 4) if self.kind == "log" else 2 + 5 * share

    def share(self, value: Any) -> float:
        if self.levels:
            level = "abcdef".index(value) if self.kind == "choice" else value - 20
            return level / (self.levels - 1)
        return (math.log10(value) + 4) / 3 if self.kind == "log" else (value - 2) / 5

    def suggest(self, trial: Trial, top: float = 1.0) -> Any:
        if self.kind == "choice":
            return trial.suggest_categorical(self.name, list("abcdef"[: self.levels]))
        if self.kind == "int":
            return trial.suggest_int(self.name, self.value(0), self.value(top))
        return trial.suggest_float(
            self.name, self.value(0), self.value(top), log=self.kind == "log"
        )

    def at(self, draws: np.ndarray) -> np.ndarray:
        """The shares that even draws from [0, 1) stand for."""
        return np.floor(draws * self.levels) / (self.levels - 1) if self.levels else draws


def _draw_space(rng: np.random.Generator) -> list[Parameter]:
    is_grid = rng.random() < _GRID_SHARE
    size = int(rng.integers(2, 5) if is_grid else math.exp(rng.uniform(math.log(2), math.log(16))))
    kinds = ["int", "int", "choice"] if is_grid else ["float", "float", "log", "int", "choice"]
    space = []
    for axis in range(size):
        kind = str(rng.choice(kinds if axis else kinds[:-1]))
        levels = {"int": rng.integers(3, 7 if is_grid else 40), "choice": rng.integers(2, 6)}
        space.append(Parameter(f"x{axis}", kind, int(levels.get(kind, 0))))
    if size >= 4 and rng.random() < _BRANCHED_SHARE:
        space[-3:-1] = space[-3]._replace(branch=0), space[-2]._replace(branch=1)
        space[-1] = Parameter(space[-1].name, "choice", 2)
    return space


class Truth:
    """The trend is 0 at ``best`` and 1 at the median setting. The first parameter matters."""

    def __init__(self, landscape: str, rng: np.random.Generator) -> None:
        self.landscape, self.space = landscape, _draw_space(rng)
        size, kinds = len(self.space), np.array([own.kind for own in self.space])
        self.is_branched = any(own.branch is not None for own in self.space)
        matters = np.append(True, rng.random(size - 1) > _IDLE_SHARE)
        weights = 10 ** rng.uniform(-1, 0, size) * matters
        weights /= weights.sum()
        self._weights = weights * (kinds != "choice")
        self._offsets = {
            axis: weights[axis] * rng.permutation(own.levels) / (own.levels - 1) / 4
            for axis, own in enumerate(self.space)
            if own.kind == "choice"
        }
        n_wells = int(rng.integers(2, 5)) if landscape == "wells" else 1
        self._centers = rng.uniform(0.1, 0.9, (n_wells, size))
        self._depths = np.append(0.0, rng.uniform(0.0, 0.4, n_wells - 1))
        if landscape == "slope":
            is_cut = np.append(True, rng.random(size - 1) < 0.2)
            beyond = 0.5 + rng.choice([-1, 1], size) * rng.uniform(0.65, 1.0, size)
            self._centers[0, is_cut] = beyond[is_cut]
        self.samples = self.places(rng.random((_SAMPLES, size)))
        self._floor, self._cliff, self._zero, self._unit = 0.0, 0.0, 0.0, 1.0
        self._width = float(np.median(self._squares(self.samples)[:, 0]))
        self.best = self._find_best()
        self._side = 1 if self.best[0] < 0.5 else -1
        self._edge = self.best[0] + self._side * rng.uniform(0.05, 0.35)
        if landscape == "plateau":
            self._floor = float(np.quantile(self.trend(self.samples), rng.uniform(0.05, 0.3)))
        if landscape == "cliff":
            self._cliff = rng.uniform(1, 5) * float(np.median(self.trend(self.samples)))
        self._zero = float(self.trend(self.best[None])[0])
        gaps = self.trend(self.samples)
        self._unit = float(np.median(gaps) or gaps.mean() or 1.0)

    def places(self, draws: np.ndarray) -> np.ndarray:
        return np.column_stack([own.at(row) for own, row in zip(self.space, draws.T, strict=True)])

    def place(self, params: Mapping[str, Any]) -> np.ndarray:
        return np.array(
            [own.share(params[own.name]) if own.name in params else 0.0 for own in self.space]
        )

    def is_active(self, places: np.ndarray) -> np.ndarray:
        columns = [(places[:, -1] == own.branch) | (own.branch is None) for own in self.space]
        return np.column_stack(columns)

    def _squares(self, places: np.ndarray) -> np.ndarray:
        weights = self._weights * self.is_active(places)
        return ((places[:, None] - self._centers) ** 2 * weights[:, None]).sum(axis=2)

    def _heights(self, places: np.ndarray) -> np.ndarray:
        """A column for each well."""
        squares = self._squares(places)
        if self.landscape != "wells":
            return squares
        return self._width * (1 - (1 - self._depths) * np.exp(-3 * squares / self._width))

    def trend(self, places: np.ndarray) -> np.ndarray:
        heights, is_active = self._heights(places).min(axis=1), self.is_active(places)
        for axis, offsets in self._offsets.items():
            levels = np.rint(places[:, axis] * (len(offsets) - 1)).astype(int)
            heights += offsets[levels] * is_active[:, axis]
        if self._cliff:
            heights += self._cliff * (self._side * (places[:, 0] - self._edge) > 0)
        return (np.maximum(heights, self._floor) - self._zero) / self._unit

    def _bottom(self, well: int, branch: float) -> np.ndarray:
        place = self._centers[well].clip(0, 1)
        for axis, own in enumerate(self.space):
            if own.levels:
                nearest = round(place[axis] * (own.levels - 1))
                level = self._offsets[axis].argmin() if own.kind == "choice" else nearest
                place[axis] = level / (own.levels - 1)
        if self.is_branched:
            place[-1] = branch
        return place

    def _find_best(self) -> np.ndarray:
        wells = range(len(self._centers))
        bottoms = np.array([self._bottom(well, branch) for well in wells for branch in (0, 1)])
        return bottoms[self.trend(bottoms).argmin()]

    def hill_of(self, place: np.ndarray) -> tuple[int, float]:
        """The well in which a descent ends, and the branch. A well's bottom may lie in another."""
        branch, well = place[-1] * self.is_branched, int(self._heights(place[None]).argmin())
        for _ in self._centers:
            well = int(self._heights(self._bottom(well, branch)[None]).argmin())
        return well, branch
