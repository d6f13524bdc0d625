"""An engine in its region, with the record of how it fares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optuna_roi.core.breakdowns import BREAKDOWNS, EngineBreakdown
from optuna_roi.core.history import History
from optuna_roi.core.messages import ArmKey
from optuna_roi.core.request import Request
from optuna_roi.core.space import UNIFORM_SPREAD, Space, filled
from optuna_roi.model.local.process import Metric
from optuna_roi.search.regions.frame import AffineRegion
from optuna_roi_adapters import Engine, EngineFactory, EngineSetup
from optuna_roi_adapters.toolkit import standard_population

# Engines often go a few generations without a gain, so an idle arm fades slowly and never to 0.
_FRESH_GENERATIONS, _MOST_HALVINGS = 3, 2
# Wide enough that the engine still searches the axis once it is switched on.
_INACTIVE_SPREAD = 0.1


class Arm:
    """Progress is judged per generation: as many of the arm's results as its population."""

    def __init__(
        self,
        key: ArmKey,
        engine_name: str,
        factory: EngineFactory,
        setup: EngineSetup,
        region: AffineRegion,
        seeds: np.ndarray,
        history: History,
        space: Space,
    ) -> None:
        self.key, self.engine_name = key, engine_name
        self.region = region
        self._factory, self._setup = factory, setup
        self._history, self._space = history, space
        self.engine = _checked(factory(setup))
        self.generation_size = max(
            self.engine.population_size, standard_population(space.dimension)
        )
        self._members = seeds[: self.generation_size]
        self._unranked: list[int] = []
        self.rows: list[int] = []
        self.best_row = int(seeds[0]) if len(seeds) else history.best_row
        self.best_score = float(history.scores[seeds[0]]) if len(seeds) else np.inf
        self.first_rows: list[int] = seeds[:1].tolist()
        self.born = history.size
        self.first_radius = UNIFORM_SPREAD * len(space.ordered) ** 0.5
        if setup.covariance is not None and type(region) is AffineRegion:
            self.first_radius = float(setup.covariance.diagonal()[space.ordered].sum()) ** 0.5
        self.pulls_at_best = 0
        # A cache: the local model's metric, with the count of pulls from which it was fitted.
        self.metric: tuple[int, Metric] | None = None
        self._pulls_at_lowest_median, self._lowest_median = 0, np.inf
        # One entry per finished generation.
        self.bests: list[float] = []
        self.medians: list[float] = []

    @property
    def members(self) -> np.ndarray:
        """The rows of the best points, best first: the arm's cluster."""
        if self._unranked:
            rows = np.concatenate([self._unranked[::-1], self._members])
            self._members = self._history.ranked(rows)[: self.generation_size]
            self._unranked = []
        return self._members

    @property
    def freshness(self) -> float:
        """1 after a new best or lowest median, then halving every three generations to 1/4."""
        last_gain = max(self.pulls_at_best, self._pulls_at_lowest_median)
        idle = (len(self.rows) - last_gain) / self.generation_size
        return 0.5 ** min(idle / _FRESH_GENERATIONS, _MOST_HALVINGS)

    def elite(self, count: int, pulls: int | None = None) -> np.ndarray:
        """The best rows among the arm's root and its first ``pulls`` results."""
        return self._history.ranked(self.rows[:pulls] + self.first_rows)[:count]

    def keep_only(self, members: np.ndarray) -> None:
        self._members, self._unranked = members, []

    def member_points(self) -> np.ndarray:
        return filled(self._history.points[self.members])

    def tops_agree(self, tolerance: float, radius: float, count: int = 2) -> bool:
        """Whether the best ``count`` members are distinct, yet this close in value and in place."""
        rows = self.members[:count]
        if len(rows) < count or not self._history.scores[rows[-1]] <= self.best_score + tolerance:
            return False
        return bool(0 < np.ptp(filled(self._history.points[rows]), axis=0).max() < radius)

    def radius(self) -> float:
        """The typical distance of the last generation from its middle, over the ordered axes."""
        if len(self.rows) < self.generation_size:
            return self.first_radius
        points = self._history.points[self.rows[-self.generation_size :]]
        offsets = self._space.embed(points)[:, : len(self._space.ordered)]
        offsets -= offsets.sum(axis=0) / len(offsets)
        return float(np.vdot(offsets, offsets) / len(offsets)) ** 0.5

    def ask(self, request: Request, count: int) -> tuple[np.ndarray, Sequence[int]]:
        own = [label.tickets[0] for _, label in request.pending if label and label.arm == self.key]
        try:
            points, tickets = self.engine.ask(request.rng, count, [t for t in own if t is not None])
        except BREAKDOWNS as error:
            raise EngineBreakdown(repr(error)) from error
        points = np.asarray(points, dtype=float)
        if points.shape != (count, self._space.dimension) or len(tickets) != count:
            raise ValueError(
                f"{type(self.engine).__name__}.ask must return points of shape "
                f"{(count, self._space.dimension)} and {count} tickets, not {points.shape} and "
                f"{len(tickets)}."
            )
        if not np.isfinite(points.sum()):
            raise EngineBreakdown("it proposed a point that is not finite")
        return self.region.to_space(np.minimum(np.maximum(points, 0.0), 1.0)), tickets

    def tell(self, rows: range, tickets: Sequence[int | None], *, own: bool = True) -> bool:
        """Pass results to the engine. Returns whether they finished a generation."""
        scores = self._history.scores[rows.start : rows.stop]
        self._unranked.extend(rows)
        if own:
            self.rows.extend(rows)
        best = int(scores.argmin())
        if scores[best] < self.best_score:
            self.best_row, self.best_score = rows[best], float(scores[best])
            self.pulls_at_best = len(self.rows)
        self.engine.tell(self._engine_points(rows), scores.copy(), tickets)
        if len(self.rows) // self.generation_size == len(self.bests):
            return False
        while len(self.rows) // self.generation_size > len(self.bests):
            start = len(self.bests) * self.generation_size
            generation = self.rows[start : start + self.generation_size]
            values = sorted(self._history.scores[generation].tolist())
            self.bests.append(values[0])
            self.medians.append(values[len(values) // 2])
            if self.medians[-1] < self._lowest_median:
                self._lowest_median = self.medians[-1]
                self._pulls_at_lowest_median = start + self.generation_size
        return True

    def change_engine(self, name: str, factory: EngineFactory) -> None:
        """Only before its first result."""
        self.engine_name, self._factory = name, factory
        self.engine = _checked(factory(self._setup))

    def move(self, region: AffineRegion) -> None:
        old, self.region = self.region, region
        if hasattr(self.engine, "move"):
            self.engine.move(lambda points: region.to_engine(old.to_space(points)))
        else:
            self.restart()

    def restart(self, spread: np.ndarray | None = None) -> None:
        """A new engine from the members; at the best, given a covariance of the ordered axes."""
        points = self.region.to_engine(self.member_points())
        values = self._history.scores[self.members]
        setup = replace(self._setup, center=None, covariance=None, points=points, values=values)
        if spread is not None and type(self.region) is AffineRegion:
            covariance = UNIFORM_SPREAD**2 * np.eye(self._space.dimension)
            covariance[np.ix_(self._space.ordered, self._space.ordered)] = spread
            setup = replace(setup, center=points[0], covariance=covariance)
        self.engine = self._factory(setup)

    def _engine_points(self, rows: range) -> np.ndarray:
        points = self._history.points[rows.start : rows.stop].copy()
        inactive = np.isnan(points)
        if self._space.grids or inactive.any():
            rng = np.random.default_rng([self._setup.seed, rows.start])
            points = self._space.blur(points, rng)
            # An inactive axis says nothing, so it should neither move nor shrink the engine.
            anchor = filled(self._history.points[self.best_row])
            spread = np.minimum(
                np.maximum(anchor + rng.normal(0, _INACTIVE_SPREAD, points.shape), 0.0), 1.0
            )
            points = np.where(inactive, spread, points)
        return self.region.to_engine(points)


def _checked(engine: Engine) -> Engine:
    missing = [
        n for n in ("ask", "tell", "population_size", "batch_size") if not hasattr(engine, n)
    ]
    if missing:
        raise TypeError(
            f"The engine factory returned a {type(engine).__name__}, which is not an Engine: "
            f"it lacks {', '.join(missing)}."
        )
    return engine
