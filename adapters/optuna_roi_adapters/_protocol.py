"""What the search expects of an engine, and what it hands one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np


@dataclass(frozen=True, kw_only=True, eq=False)
class EngineSetup:
    """Where an engine starts. Engines minimise over the unit cube.

    Attributes:
        choices: Per axis, its number of categories, or 0 for an ordered axis. Category ``i`` of
            ``k`` lies at ``(i + 0.5) / k``. Integer axes are ordered; the search rounds them.
        center: The middle of the region, or None to search the whole cube.
        covariance: The region's shape over all axes, given together with ``center``.
        points: Evaluated points of the region, best first; possibly none.
        values: Their values.
        min_population: The least population that the search wants.
        compact: The region is one of many, so a small population serves better than the
            method's usual one.
        budget: The evaluations left to the whole search, if known.
        seed: For any random choice made in the constructor or in ``tell``.
    """

    choices: tuple[int, ...]
    center: np.ndarray | None = None
    covariance: np.ndarray | None = None
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    min_population: int = 0
    compact: bool = False
    budget: int | None = None
    seed: int = 0

    @property
    def dimension(self) -> int:
        return len(self.choices)

    @cached_property
    def ordered(self) -> np.ndarray:
        """Indices of the axes that are not categorical."""
        return np.flatnonzero(np.equal(self.choices, 0))

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Draw starting points: from the region's Gaussian, or uniformly if there is none."""
        points = rng.random((count, self.dimension))
        if self.center is not None and self.covariance is not None:
            axes = self.ordered
            factor = np.linalg.cholesky(self.covariance[np.ix_(axes, axes)])
            steps = rng.standard_normal((count, len(axes))) @ factor.T
            points[:, axes] = np.clip(self.center[axes] + steps, 0.0, 1.0)
        return points


@runtime_checkable
class Engine(Protocol):
    """An ask/tell minimiser whose state depends only on its setup and on what it was told.

    A stored study is resumed by repeating the calls to ``tell`` with no call to ``ask``, so
    ``ask`` must change nothing. Raise ``ArithmeticError`` or ``numpy.linalg.LinAlgError`` on a
    numerical breakdown: the search retires the engine and goes on.

    An engine may also define ``move(transform)``. It is called when a projective region moves,
    with a function from an array of points in the old cube to the same points in the new one.
    An engine without it is built anew from the region's best points.
    """

    @property
    def population_size(self) -> int:
        """The number of results over which progress can be judged."""

    @property
    def batch_size(self) -> int:
        """How many points can be evaluated now with no loss from not seeing their results."""

    def ask(
        self, rng: np.random.Generator, count: int, pending: Sequence[int]
    ) -> tuple[np.ndarray, Sequence[int]]:
        """Propose ``count`` points in the cube, with a ticket in ``[0, 2**53)`` for each.

        ``count`` may exceed the population, and any of the points may never be evaluated.
        ``pending`` holds the tickets of points still being evaluated. Use only ``rng``.
        """

    def tell(self, points: np.ndarray, values: np.ndarray, tickets: Sequence[int | None]) -> None:
        """Take results, which come late, in any order or never.

        A point is the one evaluated and may differ from the one proposed. Its ticket is None
        if it came from elsewhere, and may be stale or unknown. Values are never NaN: a failure
        is ``inf``, and infeasible points have values above 1e301 that keep their order.
        """


EngineFactory = Callable[[EngineSetup], Engine]
