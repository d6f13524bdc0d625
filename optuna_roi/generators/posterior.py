"""The terrain of a search's history: its hills, and the points that it finds most promising."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_roi.core.history import History
from optuna_roi.core.space import Space, filled, squared_distances
from optuna_roi.generators.variation import lattice_points, mutate
from optuna_roi.surrogates.feasibility import Feasibility, find_walls, wall_targets
from optuna_roi.surrogates.gaussian_process import Kernel
from optuna_roi.surrogates.hills import hill_tops
from optuna_roi.surrogates.local.polynomial import rank_correlation
from optuna_roi.surrogates.terrain import Terrain, fit_terrain_kernel, spread_out
from optuna_roi.surrogates.warps import log_gaps

# A fit is cubic in these, and from 128 points on LAPACK starts threads.
_MOST_TRAINED = 120
_MOST_RUNNING = 64
# The terrain sees no finer than this. A polished cloud would bend its length scales to one hill.
_RESOLUTION = 0.015
# A kernel is refitted after this share of new trials, as its fit is the dearest step.
_REFIT_SHARE = 0.08
# Skill is judged on the best third of the trials, since only their order matters.
_JUDGED_SHARE, _LEAST_JUDGED = 1 / 3, 10
# A best trial missed by this many times the usual error lies on a spike.
_SPIKE = 5
# Candidates are drawn from a box this much wider and clipped, so that many lie on faces.
_CANDIDATES, _OVERHANG = 96, 0.3
_INSET = 0.05
# Half of them are good trials with about this many parameters drawn anew.
_PARENTS, _REDRAWN = 10, 1.75
_STARTS = 8
# Rprop: each axis has a step of its own, which grows until its slope turns. Coarse grids are
# rounded part of the way, so that the other axes can adjust, and then changed cell by cell.
_FIRST_STEP, _GROWTH, _SHRINKAGE = 0.05, 1.3, 0.4
_FREE_TURNS, _ROUNDED_TURNS = 5, 5
_COARSE_CELL = 0.05
_MUTATION_ROUNDS, _MUTANTS = 2, 8
RULED_OUT = -1e3
# With no more merit than this, the terrain would only try ever worse corners.
HOPELESS = -12.0


class Surveyor:
    """Fits the models of the whole space, with kernels that follow from the history alone."""

    def __init__(self, space: Space, history: History) -> None:
        self._space, self._history = space, history
        self._kernels: dict[str, tuple[int, Kernel]] = {}
        self._skill = 0, 0.0

    def find_walls(self, size: int | None = None) -> np.ndarray:
        size = self._history.size if size is None else size
        return find_walls(self._history.points[:size], self._history.scores[:size])

    def survey(self, running: Sequence[np.ndarray]) -> Survey | None:
        """None while there are too few distinct values to model."""
        is_wall = self.find_walls()
        rows, features, targets = self._values(is_wall)
        if len(rows) < 3 or not targets.any():
            return None
        kernel = self._kernel("values")
        if running:
            features = np.vstack([features, self._space.embed(np.array(running[-_MOST_RUNNING:]))])
        terrain = Terrain(features, targets, kernel, len(self._space.ordered))
        return Survey(self._space, self._history, rows, terrain, self.wall_model(is_wall), running)

    def wall_model(self, is_wall: np.ndarray) -> Feasibility | None:
        if is_wall.all() or not is_wall.any():
            return None
        rows, features, _ = self._labels(is_wall)
        return Feasibility(features, is_wall[rows], self._kernel("walls"))

    def _values(self, is_wall: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = self._history.ranked(np.flatnonzero(~is_wall))
        features = self._space.embed(self._history.points[rows])
        kept = spread_out(features, _MOST_TRAINED, _RESOLUTION)
        return rows[kept], features[kept], log_gaps(self._history.scores[rows[kept]])

    def _labels(self, is_wall: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The latest trials, which lie where the search is, the best, and some from all before."""
        size, half = len(is_wall), _MOST_TRAINED // 2
        rows = np.union1d(np.linspace(0, size - 1, half).astype(int), range(size)[-half:])
        rows = np.union1d(rows, self._history.scores[:size].argmin())
        points = self._history.points[rows]
        # A trial that stopped early would have stopped whatever its other parameters were.
        anywhere = lattice_points(np.zeros(points.shape[1]), 0, size)[rows]
        points = np.where(np.isnan(points) & is_wall[rows, None], anywhere, points)
        return rows, self._space.embed(points), wall_targets(is_wall[rows])

    def skill(self) -> float:
        """The rank correlation of the terrain's leave-one-out predictions, at its last fit."""
        size = self._fitted_size()
        if self._skill[0] != size:
            rows, features, targets = self._values(self.find_walls(size))
            self._skill = size, 0.0
            if len(rows) >= 3 and targets.any():
                kernel, n_ordered = self._kernel("values"), len(self._space.ordered)
                self._skill = size, _skill_of(Terrain(features, targets, kernel, n_ordered))
        return self._skill[1]

    def _fitted_size(self) -> int:
        size = 1
        while (following := size + 1 + int(_REFIT_SHARE * size)) <= self._history.size:
            size = following
        return size

    def _kernel(self, kind: str) -> Kernel:
        size = self._fitted_size()
        if kind not in self._kernels or self._kernels[kind][0] != size:
            training = self._values if kind == "values" else self._labels
            _, features, targets = training(self.find_walls(size))
            groups = self._space.feature_axes
            self._kernels[kind] = size, fit_terrain_kernel(features, groups, targets)
        return self._kernels[kind][1]


def _skill_of(terrain: Terrain) -> float:
    judged = terrain.targets[: max(_LEAST_JUDGED, int(_JUDGED_SHARE * len(terrain.targets)))]
    return rank_correlation(judged - terrain.misses[: len(judged)], judged)


class Survey:
    """One look at the terrain. A hill is known by its top, an index into ``rows``.

    ``tops`` are best first, and ``level`` is the best one's. Merits are logs of expected gains.
    """

    def __init__(
        self,
        space: Space,
        history: History,
        rows: np.ndarray,
        terrain: Terrain,
        walls: Feasibility | None,
        running: Sequence[np.ndarray],
    ) -> None:
        self._space, self._history, self._walls = space, history, walls
        self.rows, self.terrain = rows, terrain
        self._top_of = hill_tops(terrain)
        tops = np.unique(self._top_of)
        self.tops = tops[terrain.fitted[tops].argsort(kind="stable")]
        self.level = float(terrain.fitted[self.tops[0]])
        self.overlooks_best = terrain.misses[0] < -_SPIKE * terrain.misses[1:].std()
        self._seen = space.embed(np.vstack([history.points[: history.size], *running]))

    def embed(self, points: np.ndarray) -> np.ndarray:
        return self._space.embed(self._space.snap(points))

    def hills_of(self, features: np.ndarray) -> np.ndarray:
        scales = self.terrain.scales
        squares = squared_distances(features * scales, self.terrain.features * scales)
        return self._top_of[squares.argmin(axis=1)]

    def prospects(
        self, rng: np.random.Generator, tops: np.ndarray, level: float, optimism: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Local maxima of the expected gain on ``level``, from far and wide and from ``tops``."""
        starts = self._candidates(rng)
        merits = self._merits(starts, np.full(len(starts), level), optimism)
        starts = np.vstack([starts[np.argsort(-merits)[:_STARTS]], self._beside(tops, rng)])
        return self._ascend(starts, np.full(len(starts), level), optimism, rng)

    def gap(self, rng: np.random.Generator, optimism: float) -> np.ndarray | None:
        """The most promising of some random inner points.

        The true maxima of so hopeful a gain all lie in corners, which show little of a new hill.
        """
        space = self._space
        points = rng.random((2 * _CANDIDATES, space.dimension))
        points[:, space.continuous] = _INSET + (1 - 2 * _INSET) * points[:, space.continuous]
        merits = self._merits(points, np.full(len(points), self.level), optimism)
        return points[merits.argmax()] if merits.max() > HOPELESS else None

    def climbs(self, rng: np.random.Generator, tops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each hill, the point that is expected to gain most on its own top."""
        points, merits = self._ascend(self._beside(tops, rng), self.terrain.fitted[tops], 1.0, rng)
        # Beyond its valley, a better hill offers easy gains that say nothing of this one.
        homes = self.hills_of(self.embed(points))
        has_strayed = self.terrain.fitted[homes] < self.terrain.fitted[tops]
        return points, merits + RULED_OUT * has_strayed

    def _merits(self, points: np.ndarray, levels: np.ndarray, optimism: float) -> np.ndarray:
        features = self.embed(points)
        merits = self.terrain.improvement(features, levels, optimism)
        merits += RULED_OUT * (squared_distances(features, self._seen).min(axis=1) < _RESOLUTION**2)
        if self._walls is not None:
            merits += self._walls.log_clearance(features) + RULED_OUT * self._walls.blocks(features)
        return merits

    def _candidates(self, rng: np.random.Generator) -> np.ndarray:
        space = self._space
        points = rng.random((2 * _CANDIDATES, space.dimension))
        stretched = points[:, space.ordered] * (1 + 2 * _OVERHANG) - _OVERHANG
        points[:, space.ordered] = stretched.clip(0.0, 1.0)
        good = self.rows[self.terrain.fitted.argsort()[:_PARENTS]]
        parents = filled(self._history.points[rng.choice(good, _CANDIDATES)], points[:_CANDIDATES])
        is_kept = rng.random(parents.shape) > min(0.5, _REDRAWN / space.dimension)
        points[:_CANDIDATES][is_kept] = parents[is_kept]
        return points

    def _beside(self, tops: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        points = self._history.points[self.rows[tops]]
        points, ordered = filled(points, rng.random(points.shape)), self._space.ordered
        points[:, ordered] += 2 * _RESOLUTION * rng.standard_normal((len(tops), len(ordered)))
        return points.clip(0.0, 1.0)

    def _ascend(
        self, points: np.ndarray, levels: np.ndarray, optimism: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """All starts climb side by side, and each keeps the best point that it passed."""

        def best_of(stages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            flat = stages.reshape(-1, stages.shape[2])
            merits = self._merits(flat, np.tile(levels, len(stages)), optimism)
            merits = merits.reshape(stages.shape[:2])
            return stages[merits.argmax(axis=0), np.arange(len(levels))], merits.max(axis=0)

        points, merits = best_of(np.array([points, *self._slide(points, levels, optimism)]))
        for _ in range(_MUTATION_ROUNDS * (self._space.cell_widths > _COARSE_CELL).any()):
            mutants = mutate(np.tile(points, (_MUTANTS, 1)), self._space, rng, _FIRST_STEP, 0.0)
            points, merits = best_of(np.vstack([points, mutants]).reshape(-1, *points.shape))
        return points, merits

    def _slide(self, points: np.ndarray, levels: np.ndarray, optimism: float) -> list[np.ndarray]:
        space, axes = self._space, self._space.ordered
        features, is_free = self.embed(points), ~np.isnan(space.snap(points)[:, axes])
        is_free[:, np.isin(axes, list(space.pins))] = False
        steps, last, stages = _FIRST_STEP * is_free, np.zeros(is_free.shape), []
        for turn in range(_FREE_TURNS + _ROUNDED_TURNS if len(axes) else 0):
            signs = np.sign(self.terrain.improvement_slopes(features, levels, optimism))
            steps *= np.where(signs * last < 0, _SHRINKAGE, _GROWTH)
            points, last = points.copy(), signs
            points[:, axes] = (points[:, axes] + steps * signs).clip(0.0, 1.0)
            if turn == _FREE_TURNS:
                points = space.round(points)
                steps[:, space.cell_widths[axes] > _COARSE_CELL] = 0.0
            np.copyto(features[:, : len(axes)], points[:, axes], where=is_free)
            stages.append(points)
        # Early stages are of use only if a wall stops the later ones.
        return stages[_FREE_TURNS:] if self._walls is None else stages
