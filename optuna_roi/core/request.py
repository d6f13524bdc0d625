"""A call for a point, with all that holds for that trial alone: pins, knowledge and prices."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from optuna_roi.core.messages import Label
from optuna_roi.core.space import Space

Mapper = Callable[[np.ndarray], np.ndarray]
Allows = Callable[[np.ndarray], bool]

# Beyond the cap, a gain counts as if divided by this power of the cost.
_WALL = 10.0


class Belief(NamedTuple):
    """``guess`` gives how bad points should be, in about standard deviations of the results.

    ``hints`` are its best points, best first, and NaN on the axes of which it says nothing.
    """

    guess: Mapper
    hints: np.ndarray


class Prices(NamedTuple):
    """``log_shares`` gives the log of each point's expected cost, as a share of the spent.

    Below the ``knee`` a cost is of little account, and above the ``cap`` it is too high. It lies
    above the ``usual_cap`` on the way to costlier settings. It ``holds_back`` the search while much
    of the space costs more than any trial has. With a ``probe_floor``, this trial should go there.
    """

    log_shares: Mapper
    knee: float
    cap: float
    usual_cap: float
    holds_back: bool = False
    probe_floor: float | None = None


class Pending(NamedTuple):
    """A running trial, as far as it is known."""

    point: np.ndarray | None
    label: Label | None


class Request(NamedTuple):
    """A call for trial ``number``, and for up to ``limit`` in all if that loses nothing.

    ``pins`` are the positions of axes that the user has fixed. ``allows`` takes one snapped point.
    """

    space: Space
    rng: np.random.Generator
    number: int = 0
    pending: Sequence[Pending] = ()
    limit: int = 1
    pins: Mapping[int, float] = {}
    allows: Allows | None = None
    beliefs: Sequence[Belief] = ()
    prices: Prices | None = None

    @property
    def running(self) -> list[np.ndarray]:
        return [trial.point for trial in self.pending if trial.point is not None]

    def labels_of(self, generator: str) -> list[Label]:
        """Those of the running trials that this generator made."""
        return [label for _, label in self.pending if label and label.generator == generator]

    def is_racing(self, generator: str | None = None) -> bool:
        """Whether a trial is choosing its point right now, or has told only that ``generator`` did.

        It may pick the same probe or the same minimum of a model, so only random moves are safe.
        """
        return any(
            point is None and (label is None or label.generator == generator)
            for point, label in self.pending
        )

    def snap(self, points: np.ndarray) -> np.ndarray:
        return self.space.snap(points, self.pins)

    def features(self, points: np.ndarray) -> np.ndarray:
        """Candidates as they would be evaluated, embedded."""
        return self.space.embed(self.snap(points))

    def first_allowed(self, points: np.ndarray) -> int | None:
        """Asking the user's function costs time, so candidates come best first."""
        if self.allows is None:
            return 0
        return next((i for i, point in enumerate(self.snap(points)) if self.allows(point)), None)

    def cost_penalties(self, points: np.ndarray) -> np.ndarray | float:
        """To be taken from the log of an expected gain, which makes that a gain per cost."""
        if self.prices is None:
            return 0.0
        logs = self.prices.log_shares(self.snap(points))
        # The cap is a steep wall, which can be climbed where nothing else is left. It levels off
        # so that the costliest candidate stays ahead of those that are ruled out.
        excesses = (logs - self.prices.cap).clip(0.0, _WALL)
        return np.logaddexp(0.0, logs - self.prices.knee) + _WALL * excesses
